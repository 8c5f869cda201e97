// Reads a new handle's default settings from the AWE_* environment variables.
#include <fmt/ranges.h>

#include <algorithm>

#include "src/api/context.hpp"
#include "src/support/error.hpp"
#include "src/support/variables.hpp"

namespace awe {
namespace {

// Warns of a bad value once for each variable, however many handles read it.
void warn_once(const char* name, const std::string& message) {
  auto& warned = never_destroyed<GrowingMap<std::string_view, std::atomic<bool>>>();
  if (!warned.find_or_add(name, false).exchange(true))
    print_to_stderr("libawe: ignoring %s\n", message.c_str());
}

unsigned index_among(std::string_view value, std::span<const char* const> words) {
  const auto found = std::ranges::find(words, lower_case(value));
  if (found == words.end()) fail(AWE_STATUS_INVALID_VALUE, "expected one of {}", fmt::join(words, ", "));
  return static_cast<unsigned>(found - words.begin());
}

int number_up_to(std::string_view value, int most, const char* alternative = "") {
  const int number = parse_number<int>(value).value_or(0);
  if (number < 1 || number > most)
    fail(AWE_STATUS_INVALID_VALUE, "expected {}a number from 1 to {}", alternative, most);
  return number;
}

}  // namespace

std::shared_ptr<const Planner> builtin_planner() {
  return never_destroyed<Memo<int, Planner>>().get(0, [] { return Planner(Catalog::builtin()); });
}

void apply_environment(aweContext& context, bool is_lenient, std::optional<aweBackend_t> backend) {
  const auto if_set = [&](const char* name, const auto& apply) {
    const std::string_view value = variable(name);
    try {
      if (!value.empty()) apply(value);
    } catch (const Error& error) {
      const std::string message = fmt::format("{}={}: {}", name, excerpt(value, 200), error.what());
      if (!is_lenient) throw Error(error.status(), message);
      warn_once(name, message);
    }
  };
  context.is_guest = is_lenient;
  if_set("AWE_LOG", [&](auto value) { context.log = LogMode(index_among(value, kLogModeNames)); });
  if_set("AWE_UNIT", [&](auto value) { context.settings.unit = aweUnit_t{index_among(value, kUnitNames)}; });
  if_set("AWE_PRECISION", [&](auto value) {
    if (lower_case(value) != "exact") context.precision = number_up_to(value, AWE_PRECISION_MAX, "exact or ");
  });
  if_set("AWE_ROUNDING", [&](auto value) {
    context.rounding.is_once = index_among(value, std::array{"product", "once"}) == 1;
  });
  if_set("AWE_DATA", [&](auto value) { context.data = aweData_t{index_among(value, kDataNames)}; });
  context.set_threads(std::min(threads_from_variable("OMP_NUM_THREADS"), kMostThreads));
  if_set("AWE_NUM_THREADS", [&](auto value) { context.set_threads(number_up_to(value, kMostThreads)); });
  bool has_kernel = false;
  if_set("AWE_CPU_KERNEL", [&](auto value) {
    context.set_cpu_kernel(lower_case(value));
    has_kernel = true;
  });
  if (!has_kernel) context.set_cpu_kernel("auto");
  context.planner = builtin_planner();
  if_set("AWE_CATALOG", [&](auto value) {
    context.planner = std::make_shared<Planner>(Catalog::with_files(std::string(value)));
  });
  if_set("AWE_SCHEME", [&](auto value) { context.set_scheme(value); });
  const auto backend_named = [](auto value) {
    return aweBackend_t{index_among(value, std::array{"auto", "cpu", "cuda"})};
  };
  // Only the BLAS shim asks for a lenient handle on a given back end. That handle stays on the CPU, and
  // AWE_BACKEND says instead which of its Level 3 calls go to a GPU.
  if (backend && is_lenient) {
    context.for_level_3 = may_have_a_gpu() ? AWE_BACKEND_AUTO : AWE_BACKEND_CPU;
    if_set("AWE_BACKEND", [&](auto value) {
      if (backend_named(value) != AWE_BACKEND_AUTO) context.for_level_3 = backend_named(value);
    });
  }
  if (backend) return context.set_backend(*backend);
  if_set("AWE_BACKEND", [&](auto value) { context.set_backend(backend_named(value)); });
  if (!context.backend) context.set_backend(AWE_BACKEND_AUTO);
}

}  // namespace awe
