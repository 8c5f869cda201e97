#include "src/host/openmp.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>

#include "src/host/loaded_objects.hpp"

namespace awe::host {
namespace {

struct OpenMpRuntime {
  int (*in_parallel)();
  int (*known_threads)(void* location);  // LLVM's and Intel's alone

  template <class Function>
  [[nodiscard]] Function* function(const char* name) const {
    return reinterpret_cast<Function*>(symbol_beside(reinterpret_cast<void*>(in_parallel), name));
  }

  // Any other question would start LLVM's or Intel's runtime, and a second one that starts aborts the
  // program.
  [[nodiscard]] bool has_started() const { return known_threads == nullptr || known_threads(nullptr) > 0; }
};

using OpenMpRuntimes = std::shared_ptr<const std::vector<OpenMpRuntime>>;

OpenMpRuntimes openmp_runtimes() {
  return never_destroyed<LoadMemo<int, OpenMpRuntimes>>().get(0, [] {
    auto runtimes = std::make_shared<std::vector<OpenMpRuntime>>();
    for (void* in_parallel : definitions_of("omp_in_parallel")) {
      OpenMpRuntime& runtime =
          runtimes->emplace_back(OpenMpRuntime{reinterpret_cast<int (*)()>(in_parallel)});
      runtime.known_threads = runtime.function<int(void*)>("__kmpc_global_num_threads");
    }
    return runtimes;
  });
}

}  // namespace

bool is_in_an_openmp_region() {
  return std::ranges::any_of(*openmp_runtimes(), [](const OpenMpRuntime& runtime) {
    return runtime.has_started() && runtime.in_parallel() != 0;
  });
}

std::vector<int> cpus_of_openmp_places() {
  constexpr std::array kBinders = {"OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"};
  if (std::ranges::none_of(kBinders, [](const char* name) { return std::getenv(name) != nullptr; }))
    return {};
  std::vector<int> cpus;
  const auto runtimes = openmp_runtimes();
  for (const OpenMpRuntime& runtime : *runtimes) {
    auto* places = runtime.function<int()>("omp_get_num_places");
    auto* size_of = runtime.function<int(int)>("omp_get_place_num_procs");
    auto* list = runtime.function<void(int, int*)>("omp_get_place_proc_ids");
    if (places == nullptr || size_of == nullptr || list == nullptr || !runtime.has_started()) continue;
    for (int place = 0; place < places(); ++place) {
      const size_t first = cpus.size();
      cpus.resize(first + size_of(place));
      list(place, cpus.data() + first);
    }
  }
  return cpus;
}

}  // namespace awe::host
