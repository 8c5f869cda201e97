// A new handle's defaults.
#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>

#include "api/context.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace awe {
namespace {

// An empty variable counts as unset.
std::string_view variable(const char* name) {
  const char* value = std::getenv(name);
  return trimmed(value != nullptr ? value : "");
}

template <class Apply>
void if_set(const char* name, const Apply& apply) {
  const std::string_view value = variable(name);
  if (value.empty()) return;
  try {
    apply(value);
  } catch (const Error& error) {
    fail(error.status(), "{}={}: {}", name, excerpt(value, 200), error.what());
  }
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

// OMP_NUM_THREADS is OpenMP's, and may be a list. A value that is of no use here is not an error here.
int openmp_threads() {
  const std::string_view list = variable("OMP_NUM_THREADS");
  return std::clamp(parse_number<int>(trimmed(list.substr(0, list.find(',')))).value_or(0), 0, kMostThreads);
}

}  // namespace

std::shared_ptr<const Planner> builtin_planner() {
  // Never destroyed: a program may multiply while it exits.
  static const auto* const once = new Memo<int, Planner>;
  return once->get(0, [] { return Planner(Catalog::builtin()); });
}

void apply_environment(aweContext& context) {
  if_set("AWE_LOG", [&](auto value) { context.logs = index_among(value, std::array{"0", "1"}) == 1; });
  if_set("AWE_UNIT", [&](auto value) { context.unit = aweUnit_t{index_among(value, kUnitNames)}; });
  if_set("AWE_PRECISION", [&](auto value) {
    if (lower_case(value) != "exact") context.precision = number_up_to(value, AWE_PRECISION_MAX, "exact or ");
  });
  context.set_threads(openmp_threads());
  if_set("AWE_NUM_THREADS", [&](auto value) { context.set_threads(number_up_to(value, kMostThreads)); });
  if_set("AWE_CPU_KERNEL", [&](auto value) { context.set_cpu_kernel(lower_case(value)); });
  context.planner = builtin_planner();
  if_set("AWE_CATALOG", [&](auto value) {
    context.planner = std::make_shared<Planner>(Catalog::with_files(std::string(value)));
  });
  if_set("AWE_SCHEME", [&](auto value) { context.set_scheme(value); });
  if_set("AWE_BACKEND", [&](auto value) {
    context.set_backend(aweBackend_t{index_among(value, std::array{"auto", "cpu", "cuda"})});
  });
  if (!context.backend) context.set_backend(AWE_BACKEND_AUTO);
}

}  // namespace awe
