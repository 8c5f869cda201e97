// Finds and loads the CUDA back end. It is a plug-in, so that libawe itself does not depend on CUDA.
#include <dlfcn.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "src/api/context.hpp"
#include "src/cpu/backend.hpp"
#include "src/host/gpu_driver.hpp"

namespace awe {
namespace {

constexpr const char* kPlugIn = "libawe_cuda.so";

struct PlugIn {
  CreateBackend* create = nullptr;
  NoGpu failure;
};

// The folder that holds libawe and its plug-in. It is resolved when the library is loaded, because libawe may
// have been found by a relative path, and the program may later change its working directory. If this code is
// running as libblas.so.3, it lives in the subfolder awe-blas, and is usually reached by a symbolic link.
struct OwnFolder {
  std::string path;
  // These are also found at load time. Looking for a driver takes the dynamic linker's lock, and a BLAS call
  // that creates a handle must not wait for that lock.
  bool has_plug_in = false, had_a_driver = false;

  OwnFolder() {
    Dl_info info{};
    if (dladdr(reinterpret_cast<void*>(&make_cuda_backend), &info) == 0) return;
    std::error_code ignored;
    const std::filesystem::path real_folder =
        std::filesystem::canonical(info.dli_fname, ignored).parent_path();
    path = real_folder.filename() == "awe-blas"
               ? real_folder.parent_path() / ""
               : std::filesystem::absolute(info.dli_fname, ignored).remove_filename();
    has_plug_in = access((path + kPlugIn).c_str(), F_OK) == 0;
    had_a_driver = has_plug_in && host::is_gpu_driver_installed();
  }
};

__attribute__((constructor)) void resolve_own_folder() { never_destroyed<OwnFolder>(); }

// The value of AWE_CUDA_PLUGIN, or an empty string. The variable names code to load, so a privileged program
// ignores it.
std::string chosen_plug_in() {
  const char* variable = secure_getenv("AWE_CUDA_PLUGIN");
  return variable != nullptr ? variable : "";
}

std::string own_plug_in() { return never_destroyed<OwnFolder>().path + kPlugIn; }

PlugIn load(const std::string& chosen_path) {
  // The plug-in loads cuBLASLt, which is slow, so check first that there is a driver.
  if (chosen_path.empty() && dlopen("libcuda.so.1", RTLD_LAZY | RTLD_LOCAL) == nullptr) {
    return {nullptr, {std::string("there is no NVIDIA driver: ") + dlerror(), /*is_absent=*/true}};
  }
  const std::string path = chosen_path.empty() ? own_plug_in() : chosen_path;
  void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  void* create = library != nullptr ? dlsym(library, kCreateCudaBackend) : nullptr;
  if (create != nullptr) return {reinterpret_cast<CreateBackend*>(create)};
  const bool is_not_built = chosen_path.empty() && access(path.c_str(), F_OK) != 0;
  return {nullptr, {std::string("the CUDA plug-in cannot be loaded: ") + dlerror(), is_not_built}};
}

// builtin_plan and multiply_on_cpu form the Referee, which the plug-in's self-test borrows from libawe.
std::shared_ptr<Plan> builtin_plan(const Request& request, const Machine& machine) {
  return builtin_planner()->plan(request, machine);
}

void multiply_on_cpu(const Problem& problem, const Request& request) {
  const std::unique_ptr<Backend> cpu = cpu::make_backend();
  cpu->run({1, [&](int64_t) { return problem; }}, *builtin_plan(request, cpu->machine(request.settings, {})),
           nullptr, {});
}

}  // namespace

bool may_have_a_gpu() {
  const OwnFolder& own = never_destroyed<OwnFolder>();
  return !chosen_plug_in().empty() || own.had_a_driver || (own.has_plug_in && host::GpuMemory().may_exist());
}

std::unique_ptr<Backend> make_cuda_backend(int device, const Settings& settings, NoGpu& why) {
  const std::string path = chosen_plug_in();
  const auto plug_in = never_destroyed<Memo<std::string, PlugIn>>().get(path, [&] { return load(path); });
  why = plug_in->failure;
  if (plug_in->create == nullptr) return nullptr;
  prepare_unwinder();
  return std::unique_ptr<Backend>(plug_in->create(
      AWE_VERSION, &why, device, settings,
      {builtin_plan, multiply_on_cpu, &builtin_planner()->catalog().entries_with_misses().front()->record}));
}

}  // namespace awe
