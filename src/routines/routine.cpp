// The entry point of every Routine, which sends it to the code for its kind.
#include "src/routines/routine.hpp"

#include "src/api/boundary.hpp"
#include "src/api/call.hpp"
#include "src/cpu/memory.hpp"
#include "src/routines/gpu_loan.hpp"
#include "src/routines/matrix_copies.hpp"
#include "src/routines/products.hpp"
#include "src/routines/short_path.hpp"
#include "src/routines/sums.hpp"
#include "src/routines/vectors.hpp"
#include "src/support/variables.hpp"

namespace awe::routines {
namespace {

// The settings that the routines without a handle take from the environment. A bad value is ignored here, and
// is reported when a handle is created.
struct Defaults {
  const cpu::Stages* stages = cpu::available_kernels().front()->stages;
  bool logs = log_mode() == LogMode::lines;

  Defaults() {
    const std::string name = lower_case(variable("AWE_CPU_KERNEL"));
    for (const cpu::Kernel* kernel : cpu::available_kernels()) {
      if (name == kernel->name) stages = kernel->stages;
    }
  }
};

// Runs OMATCOPY or IMATCOPY. Only the allocation happens inside the API's boundary, which resets the rounding
// mode, because the scaling must follow the caller's mode.
__attribute__((noinline)) aweStatus_t run_matrix_copy(const Routine& routine, const Defaults& defaults) {
  std::optional<cpu::Workspace> buffer;
  if (const size_t bytes = bytes_to_copy_matrix(routine)) {
    if (const aweStatus_t status =
            guarded(routine.name, defaults.logs, [&] { buffer.emplace(bytes, /*can_do_with_less=*/false); }))
      return status;
  }
  const GradualUnderflow underflow;
  copy_matrix(routine, buffer ? buffer->data() : nullptr, *defaults.stages);
  return AWE_STATUS_SUCCESS;
}

aweStatus_t run_without_a_handle(const Routine& routine, BlasCaller& caller) {
  const Defaults& defaults = never_destroyed<Defaults>();
  const cpu::Stages& stages = *defaults.stages;
  if (routine.is_a_sum()) {
    if (!defaults.logs) enable_short_sums(stages);
    caller.exceptions = run_sum(routine, &caller.direction, stages);
  } else if (routine.copies_a_matrix()) {
    if (const aweStatus_t status = run_matrix_copy(routine, defaults)) return status;
  } else if (routine.kind == Routine::rotg || routine.kind == Routine::rotmg) {
    make_rotation(routine, caller.direction, stages);
  } else {
    run_on_vectors(routine, caller.threads, *stages.vectors);
  }
  if (defaults.logs) print_to_stderr("awe: %s n=%ld backend=cpu\n", routine.name, routine.n);
  return AWE_STATUS_SUCCESS;
}

// Overrides a handle's settings while it serves a call through the BLAS shim, and restores them afterwards. A
// directed rounding mode also forces the exact precision, without which the result would be no bound.
class CallersSettings {
 public:
  CallersSettings(aweContext& context, const BlasCaller& caller)
      : context_(context),
        rounding_(context.rounding),
        precision_(context.precision),
        threads_(context.resources.threads) {
    context.rounding = rule_for(caller.direction, rounding_.is_once);
    if (caller.direction != AWE_DIRECTION_NEAREST) context.precision = AWE_PRECISION_EXACT;
    context.resources.threads = min(caller.threads, kMostThreads);
  }
  CallersSettings(const CallersSettings&) = delete;
  CallersSettings& operator=(const CallersSettings&) = delete;
  ~CallersSettings() {
    context_.rounding = rounding_;
    context_.precision = precision_;
    context_.resources.threads = threads_;
  }

 private:
  aweContext& context_;
  const RoundingRule rounding_;
  const int precision_, threads_;
};

Shape shape_of(const Routine& x) { return {x.transa, x.transb, x.m, x.n, x.k}; }

// The BLAS shim counts its own calls, so this only logs them.
void log_routine(aweContext& context, const Routine& x) {
  if (context.logs()) log_call(x.name, context, shape_of(x), x.batch_count);
}

// Runs a routine for the BLAS shim, on a GPU if that is better. BLAS returns only when C is complete, so this
// waits for any work that has merely been queued on device or managed memory.
void run_for(BlasCaller& caller, aweContext& on_cpu, const Routine& routine) {
  const CallersSettings settings(on_cpu, caller);
  const GpuLoan gpu = borrow_gpu_if_better(on_cpu, routine);
  std::optional<CallersSettings> settings_on_gpu;
  if (gpu.handle != nullptr) settings_on_gpu.emplace(*gpu.handle, caller);
  aweContext& context = gpu.handle != nullptr ? *gpu.handle : on_cpu;
  const auto is_on_host = [&](const void* scalar) {
    return gpu.handle == nullptr || (scalar != nullptr && context.backend->is_on_host(scalar));
  };
  if (routine.m > 0 && routine.n > 0 && is_on_host(routine.alpha) && is_on_host(routine.beta) &&
      routine.changes_nothing()) {
    context.last.reset();
    return log_routine(context, routine);
  }
  run_product(context, routine);
  log_routine(context, routine);
  try {
    context.backend->synchronize(context.resources);
  } catch (const Error& error) {
    throw Error(error.status(), error.what(), /*changed_c=*/true);
  }
  caller.exceptions = context.take_float_exceptions();
}

// This is out of line so that the routines without a handle do not pay for its stack frame.
__attribute__((noinline)) aweStatus_t run_with_a_handle(aweHandle_t handle, const Routine& routine,
                                                        BlasCaller* caller) {
  return with_handle(routine.name, handle, [&](aweContext& context) {
    if (caller != nullptr) return run_for(*caller, context, routine);
    run_and_report(routine.name, context, shape_of(routine), routine.batch_count,
                   [&] { run_product(context, routine); });
  });
}

}  // namespace
}  // namespace awe::routines

aweStatus_t awePrivateCreateOnCpu(aweHandle_t* handle) {
  return awe::guarded(__func__, /*logs=*/false, [&] {
    auto context = std::make_unique<aweContext>();
    awe::apply_environment(*context, /*is_lenient=*/true, AWE_BACKEND_CPU);
    awe::routines::enable_short_path(*context);
    *handle = context.release();
  });
}

aweStatus_t awePrivateRun(aweHandle_t handle, const awe::Routine* routine, awe::BlasCaller* caller) {
  if (!routine->needs_a_handle()) return awe::routines::run_without_a_handle(*routine, *caller);
  return awe::routines::run_with_a_handle(handle, *routine, caller);
}
