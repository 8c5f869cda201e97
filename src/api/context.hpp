// The handle.
#pragma once

#include <optional>

#include "plan/backend.hpp"
#include "plan/planner.hpp"

namespace awe {

// A plan, with what it was made for.
struct PlannedCall {
  Request request;
  Resources resources;
  Plan plan;
  StageSeconds seconds;
};

}  // namespace awe

struct aweContext {
  std::shared_ptr<const awe::Planner> planner;
  std::unique_ptr<awe::Backend> backend;
  awe::Resources resources;
  aweUnit_t unit = AWE_UNIT_AUTO;
  aweMethod_t method = AWE_METHOD_AUTO;
  aweObjective_t objective = AWE_OBJECTIVE_TIME;
  awePointerMode_t pointer_mode = AWE_POINTER_MODE_HOST;
  int precision = AWE_PRECISION_EXACT;
  std::string scheme;
  std::bitset<awe::kFormats> scheme_formats;
  bool logs = false;

  // The last call that ran. The next call of the same shape reuses its plan.
  std::optional<awe::PlannedCall> last;
  std::string description;

  void set_backend(aweBackend_t kind);
  void set_threads(int threads);
  void set_precision(int bits);
  void set_scheme(std::string_view name);
  void set_cpu_kernel(std::string_view name);
};

namespace awe {

constexpr int kMostThreads = 4096;

// Gives a new handle its catalogue, its back end and its defaults. A bad variable is an error, or if lenient
// a warning.
void apply_environment(aweContext& context, bool is_lenient);

std::shared_ptr<const Planner> builtin_planner();

// Null, with the reason, if there is no plug-in, driver or device. It tests the units that `settings` may
// use.
std::unique_ptr<Backend> make_cuda_backend(const Request& settings, std::string& reason);

}  // namespace awe
