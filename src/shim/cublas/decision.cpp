// The cuBLAS shim's policy: its environment variables, its comparison of estimated times, and its fallbacks.
#include "src/shim/cublas/decision.hpp"

#include <utility>

#include "src/report/counted_call.hpp"
#include "src/shim/cublas/companions.hpp"
#include "src/support/cuda_driver.hpp"
#include "src/support/log_mode.hpp"
#include "src/support/memo.hpp"
#include "src/support/variables.hpp"

namespace awe::shim {
namespace {

enum class Mode { automatic, always, off };

struct Settings {
  Mode mode =
      static_cast<Mode>(choice_from_variable("libawe_cublas", "AWE_SHIM", {"auto", "always", "off"}, 2));
  bool serves_floats = choice_from_variable("libawe_cublas", "AWE_SHIM_FLOAT", {"0", "1"}, 0) == 1;
};

const Settings& settings() { return never_destroyed<Settings>(); }

// True while this thread is inside an intercepted call. A cuBLAS function, or a stub in front of cuBLAS, may
// call another intercepted function, and such a nested call is always forwarded.
thread_local bool is_inside = false;

struct Inside {
  bool was_inside = std::exchange(is_inside, true);
  ~Inside() { is_inside = was_inside; }
};

class Decision {
 public:
  Decision(const char* name, const Offer& offer) : name_(name), offer_(offer) {}

  cublasStatus_t make(const std::function<cublasStatus_t()>& forward) {
    if (const std::optional<cublasStatus_t> status = try_to_serve(/*is_refused=*/false)) return *status;
    log("passed on", reason_.c_str());
    const cublasStatus_t status = forward();
    if (status == CUBLAS_STATUS_NOT_SUPPORTED && has_chosen_not_to_) {
      if (const std::optional<cublasStatus_t> ours = try_to_serve(/*is_refused=*/true)) return *ours;
    }
    report::count_as_passed_on(name_, reason_.c_str());
    return status;
  }

 private:
  // Serves the call in libawe and returns its status, or returns nothing to leave the call to cuBLAS.
  // `is_refused` means that cuBLAS has already refused the call as not supported.
  std::optional<cublasStatus_t> try_to_serve(bool is_refused) {
    const std::optional<aweType_t> type = offer_.gemm.type();
    if (offer_.obstacle != nullptr) return decline(offer_.obstacle);
    if (!type) return decline("libawe has no product of these types");
    if (type != AWE_TYPE_I8 && !settings().serves_floats)
      return decline("floating point needs AWE_SHIM_FLOAT=1");
    if (offer_.has_device_scalars && offer_.gemm.scalar_type() == CUDA_R_16F)
      return decline("alpha and beta are FP16 numbers on the device");
    const CudaDriver* driver = CudaDriver::loaded();
    if (driver == nullptr) return decline("no driver of CUDA 12 or later is loaded");

    // If the thread has no context yet, use the context that owns C. Otherwise the CUDA runtime would create
    // a new one on device 0.
    CUcontext context = driver->current_context();
    if (context == nullptr) context = driver->context_of(offer_.gemm.c.data);
    unsigned long long context_id = 0;
    const CurrentContext current(*driver, context);
    if (context == nullptr || !current.is_current() ||
        driver->context_id(context, &context_id) != CUDA_SUCCESS)
      return decline("its CUDA context is not known");

    const auto companion = companion_of(offer_.owner, context_id);
    const std::scoped_lock lock(companion->mutex);
    if (!is_refused && !companion->has_handle() &&
        (driver->is_in_a_capture(offer_.stream) || driver->is_in_a_capture(CU_STREAM_LEGACY)))
      return choose_not_to("the self-test waits for a call outside a capture");
    aweHandle_t handle = companion->handle();
    if (handle == nullptr) return decline(companion->failure().c_str());

    if (is_refused) return serve(handle, "cuBLAS has refused it");
    if (type != AWE_TYPE_I8) return serve(handle, "AWE_SHIM_FLOAT=1");
    if (settings().mode == Mode::always) return serve(handle, "AWE_SHIM=always");
    if (offer_.gemm.is_misaligned()) return serve(handle, "cuBLAS refuses this alignment");
    return serve_if_faster(handle);
  }

  std::optional<cublasStatus_t> serve_if_faster(aweHandle_t handle) {
    // Both times are only estimates, so libawe takes the call only if it expects to be clearly faster.
    constexpr double kMargin = 0.8;
    // cuBLAS has its fastest INT8 kernels only for the TN layout. In another layout it was measured to take
    // twice as long (PyTorch's issue 187094), whereas our encoding kernels read every layout equally fast.
    constexpr double kSlowdownUnlessTn = 2;
    const Gemm& gemm = offer_.gemm;
    const auto estimate = [&](int64_t m, int64_t n, int64_t k, int64_t count, aweEstimate_t& found) {
      found.size = sizeof found;
      return aweEstimatePlan(handle, nullptr, m, n, k, AWE_TYPE_I8, 0, AWE_TYPE_I8, 0, count, &found) ==
             AWE_STATUS_SUCCESS;
    };
    aweEstimate_t call{}, launch{};
    if (!estimate(gemm.m, gemm.n, gemm.k, gemm.batch_count, call)) return decline(aweGetLastError());
    if (call.nativeSeconds == 0) return serve(handle, "libawe knows of no INT8 unit here");
    double theirs = call.nativeSeconds;
    if ((gemm.transa == CUBLAS_OP_N || gemm.transb != CUBLAS_OP_N) && estimate(1, 1, 1, 1, launch))
      theirs = launch.nativeSeconds + kSlowdownUnlessTn * (theirs - launch.nativeSeconds);
    return call.encodeSeconds + call.multiplySeconds + call.reconstructSeconds < kMargin * theirs
               ? serve(handle, "the planner expects to be faster than cuBLAS")
               : choose_not_to("the planner expects cuBLAS to be as fast");
  }

  std::optional<cublasStatus_t> serve(aweHandle_t handle, const char* reason) {
    aweSetStream(handle, offer_.stream);
    aweSetPointerMode(handle, offer_.has_device_scalars ? AWE_POINTER_MODE_DEVICE : AWE_POINTER_MODE_HOST);
    const aweStatus_t status = offer_.gemm.run(handle);
    // cuBLAS has no status for an integer overflow, so a wrapped result counts as a success.
    if (status == AWE_STATUS_SUCCESS || status == AWE_STATUS_OVERFLOW) {
      log("served", reason);
      return CUBLAS_STATUS_SUCCESS;
    }
    if (aweLastErrorChangedC() == 0 || offer_.ignores_old_c()) return decline(aweGetLastError());
    log("failed", aweGetLastError());
    return status == AWE_STATUS_ALLOC_FAILED ? CUBLAS_STATUS_ALLOC_FAILED : CUBLAS_STATUS_EXECUTION_FAILED;
  }

  // Leaves the call to cuBLAS, and keeps the reason for the log.
  std::nullopt_t decline(const char* reason) {
    if (log_mode() != LogMode::off) reason_ = reason;
    return std::nullopt;
  }

  // Leaves a call that libawe could serve to cuBLAS. If cuBLAS refuses the call, libawe serves it after all.
  std::nullopt_t choose_not_to(const char* reason) {
    has_chosen_not_to_ = true;
    return decline(reason);
  }

  void log(const char* verdict, const char* reason) const {
    const Gemm& gemm = offer_.gemm;
    if (log_mode() == LogMode::lines)
      print_to_stderr("awe: %s m=%ld n=%ld k=%ld %s: %s\n", name_, gemm.m, gemm.n, gemm.k, verdict, reason);
  }

  const char* name_;
  Offer offer_;
  std::string reason_;
  bool has_chosen_not_to_ = false;
};

// Runs `body` with the caller's own cuBLAS, and turns any exception into a status.
template <class Body>
cublasStatus_t with_real_library(const CallSite& site, const Body& body) noexcept {
  const DeferredCancellation cancellation;
  try {
    const RealLibrary real = RealLibrary::of(site);
    return real.is_found() ? body(real) : CUBLAS_STATUS_NOT_INITIALIZED;
  } catch (...) {
    return CUBLAS_STATUS_ALLOC_FAILED;
  }
}

}  // namespace

cublasStatus_t intercept(const CallSite& site, const Describe& describe, const Forward& forward) noexcept {
  return with_real_library(site, [&](const RealLibrary& real) {
    const Inside inside;
    if (inside.was_inside || real.is_called_by_cublas()) return forward(real);
    const Offer offer = settings().mode == Mode::off ? Offer{.obstacle = "AWE_SHIM=off"} : describe(real);
    return Decision(site.name, offer).make([&] { return forward(real); });
  });
}

cublasStatus_t intercept_destroy(const CallSite& site, void* owner) noexcept {
  return with_real_library(site, [&](const RealLibrary& real) {
    forget_companions(owner);
    return real.intercepted<cublasStatus_t(void*)>()(owner);
  });
}

}  // namespace awe::shim
