// The state behind an aweHandle_t, and the functions that set up a new handle.
#pragma once

#include <optional>

#include "src/api/sample_history.hpp"
#include "src/backend/backend.hpp"
#include "src/plan/plan_cache.hpp"
#include "src/support/log_mode.hpp"
#include "src/wide/memory.hpp"

namespace awe {

// The record of a handle's most recent call, from which aweGetLastPlan answers.
struct LastCall {
  std::shared_ptr<const Plan> plan;  // null if the call ran without a plan, as on the short path
  aweBackend_t backend;
  const char* kernel;
  StageSeconds seconds;
  // For a call without a plan: its type, and the engine whose kernels it ran.
  aweType_t type;
  const Engine* engine;
  int64_t digit_products = 1;  // a wide call takes this many products like the one that `plan` is for
};

}  // namespace awe

struct aweContext {
  std::shared_ptr<const awe::Planner> planner;
  std::unique_ptr<awe::Backend> backend;
  int device = awe::kCurrentDevice;  // the GPU on which a CUDA back end would be created
  // A guest is a handle that works inside a program that does not know of libawe, such as one from
  // aweCreateLenient. On a GPU, a guest never raises its workspace limit to use the free memory.
  bool is_guest = false;
  // A second back end, for products on host arrays that the CPU does faster. Only a guest has one, and only
  // if AWE_BACKEND_AUTO chose its GPU.
  std::unique_ptr<awe::Backend> cpu_beside;
  // The BLAS shim creates its handles on the CPU, and this field says which of their Level 3 calls move to a
  // GPU: none for AWE_BACKEND_CPU, all for AWE_BACKEND_CUDA, and for AWE_BACKEND_AUTO those whose arrays are
  // there or that would be faster there. See src/routines/gpu_loan.hpp.
  aweBackend_t for_level_3 = AWE_BACKEND_CPU;
  std::string gpu_failure;  // why AWE_BACKEND_AUTO fell back to the CPU, if the machine has a GPU
  awe::PlanCache plans;
  awe::SampleHistory sample_history;
  awe::wide::Memory wide_memory;
  awe::Settings settings;
  awe::Resources resources;
  aweData_t data = AWE_DATA_AUTO;
  awePointerMode_t pointer_mode = AWE_POINTER_MODE_HOST;
  int precision = AWE_PRECISION_EXACT;
  awe::RoundingRule rounding{};
  const volatile int* interrupt_flag = nullptr;
  awe::LogMode log = awe::LogMode::off;
  int host_exceptions = 0;  // aweFloatException_t bits from work that a routine did outside any back end

  std::optional<awe::LastCall> last;
  std::string description;  // owns the text that aweGetDeviceDescription returns

  [[nodiscard]] bool logs() const { return log == awe::LogMode::lines; }
  void set_backend(aweBackend_t kind);
  void set_threads(int threads);
  void set_precision(int bits);
  void set_scheme(std::string_view name);
  void set_cpu_kernel(std::string_view name);
  // Returns the aweFloatException_t bits that have been raised on this handle, and clears them.
  int take_float_exceptions();
};

namespace awe {

constexpr int kMostThreads = 4096;

// Initialises a new handle from the environment variables: its catalogue, its default settings and, unless
// `backend` is given, its back end. A bad value is an error, or only a warning if `is_lenient` is set.
void apply_environment(aweContext& context, bool is_lenient, std::optional<aweBackend_t> backend);

// The process-wide planner for the built-in catalogue.
std::shared_ptr<const Planner> builtin_planner();

// True if a CUDA plug-in and a driver for it seem to be installed. Neither is loaded to find that out.
bool may_have_a_gpu();

// Loads the CUDA plug-in and creates its back end, which tests the units that `settings` may use. Returns
// null, with the reason in `why`, if there is no plug-in, driver or usable device.
std::unique_ptr<Backend> make_cuda_backend(int device, const Settings& settings, NoGpu& why);

}  // namespace awe
