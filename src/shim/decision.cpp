#include "shim/decision.hpp"

#include <cstdio>
#include <cstdlib>
#include <map>
#include <memory>
#include <mutex>
#include <utility>

#include "support/text.hpp"

namespace awe::shim {
namespace {

enum class Mode { automatic, always, off };

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return lower_case(trimmed(value != nullptr ? value : ""));
}

struct Settings {
  Mode mode = Mode::automatic;
  bool serves_floats = variable("AWE_SHIM_FLOAT") == "1";
  bool logs = variable("AWE_LOG") == "1";

  Settings() {
    const std::string word = variable("AWE_SHIM");
    if (word.empty() || word == "auto") return;
    mode = word == "always" ? Mode::always : Mode::off;
    if (word != "always" && word != "off")
      std::fprintf(stderr, "libawe_cublas: AWE_SHIM=%s is not auto, always or off; taking off\n",
                   excerpt(word).c_str());
  }
};

const Settings& settings() {
  static const Settings once;
  return once;
}

// What is kept for one cuBLAS handle, which threads may share.
struct Companion {
  std::mutex mutex;
  std::unique_ptr<aweContext, decltype(&aweDestroy)> handle{nullptr, aweDestroy};
  std::string failure;

  // A failure is remembered, so that a machine without a usable GPU is not examined on every call.
  bool is_ready() {
    if (handle || !failure.empty()) return failure.empty();
    aweHandle_t made = nullptr;
    if (aweCreate(&made) != AWE_STATUS_SUCCESS || aweSetBackend(made, AWE_BACKEND_CUDA) != AWE_STATUS_SUCCESS)
      failure = aweGetLastError();
    handle.reset(made);
    return failure.empty();
  }
};

std::shared_ptr<Companion> companion_of(const void* owner, bool forgets) {
  // Never destroyed: a program may multiply while it exits.
  static auto* const companions = new std::map<const void*, std::shared_ptr<Companion>>;
  static std::mutex mutex;
  const std::scoped_lock lock(mutex);
  if (forgets) {
    auto node = companions->extract(owner);
    return node ? std::move(node.mapped()) : nullptr;
  }
  auto& companion = (*companions)[owner];
  if (!companion) companion = std::make_shared<Companion>();
  return companion;
}

// cuBLAS calls cublasLtMatmul, and so does libawe. Neither may come back to the shim.
thread_local bool is_inside = false;

struct Inside {
  bool was_inside = std::exchange(is_inside, true);
  ~Inside() { is_inside = was_inside; }
};

class Decision {
 public:
  Decision(const char* name, Offer offer, std::function<cublasStatus_t()> forward)
      : name_(name), offer_(std::move(offer)), forward_(std::move(forward)) {}

  cublasStatus_t make() {
    const bool is_float = offer_.type != AWE_TYPE_I8;
    if (offer_.obstacle != nullptr) return pass_on(offer_.obstacle);
    if (is_float && !settings().serves_floats) return pass_on("floating point needs AWE_SHIM_FLOAT=1");
    const auto companion = companion_of(offer_.owner, false);
    const std::scoped_lock lock(companion->mutex);
    if (!companion->is_ready()) return pass_on(companion->failure.c_str());
    handle_ = companion->handle.get();
    if (is_float) return serve("AWE_SHIM_FLOAT=1");
    if (settings().mode == Mode::always) return serve("AWE_SHIM=always");
    if (offer_.is_misaligned) return serve("cuBLAS refuses this alignment");
    awePlanInfo_t plan{.size = sizeof plan};
    if (aweQueryPlan(handle_, offer_.m, offer_.n, offer_.k, AWE_TYPE_I8, 0, AWE_TYPE_I8, 0, &plan) !=
        AWE_STATUS_SUCCESS)
      return pass_on(aweGetLastError());
    if (plan.unit == AWE_UNIT_FP4) return serve("the planner expects FP4 to be faster");
    const cublasStatus_t status = pass_on("the planner expects INT8 to be faster");
    return status == CUBLAS_STATUS_NOT_SUPPORTED ? serve("cuBLAS has refused it") : status;
  }

 private:
  void log(const char* verdict, const char* reason) const {
    if (settings().logs)
      std::fprintf(stderr, "awe: %s m=%ld n=%ld k=%ld %s: %s\n", name_, offer_.m, offer_.n, offer_.k, verdict,
                   reason);
  }

  cublasStatus_t pass_on(const char* reason) {
    if (!std::exchange(has_forwarded_, true)) {
      log("passed on", reason);
      answer_ = forward_();
    }
    return answer_;
  }

  cublasStatus_t serve(const char* reason) {
    aweSetStream(handle_, offer_.stream);
    aweSetPointerMode(handle_, offer_.has_device_scalars ? AWE_POINTER_MODE_DEVICE : AWE_POINTER_MODE_HOST);
    const aweStatus_t status = offer_.run(handle_);
    // A refused call has changed nothing, and cuBLAS knows best what to make of it.
    if (status == AWE_STATUS_INVALID_VALUE || status == AWE_STATUS_NOT_SUPPORTED)
      return pass_on(aweGetLastError());
    const bool is_done =
        status == AWE_STATUS_SUCCESS || status == AWE_STATUS_OVERFLOW;  // cuBLAS has no word for that
    log(is_done ? "served" : "failed", is_done ? reason : aweGetLastError());
    return is_done ? CUBLAS_STATUS_SUCCESS
                   : (status == AWE_STATUS_ALLOC_FAILED ? CUBLAS_STATUS_ALLOC_FAILED
                                                        : CUBLAS_STATUS_EXECUTION_FAILED);
  }

  const char* name_;
  Offer offer_;
  std::function<cublasStatus_t()> forward_;
  aweHandle_t handle_ = nullptr;
  bool has_forwarded_ = false;
  cublasStatus_t answer_ = CUBLAS_STATUS_SUCCESS;
};

template <class Body>
cublasStatus_t with_real_library(const char* name, const void* caller, const Body& body) noexcept {
  try {
    const RealLibrary real(name, caller);
    return real.is_found() ? body(real) : CUBLAS_STATUS_NOT_INITIALIZED;
  } catch (...) {
    return CUBLAS_STATUS_ALLOC_FAILED;
  }
}

}  // namespace

cublasStatus_t intercept(const char* name, const void* caller, const Describe& describe,
                         const Forward& forward) noexcept {
  return with_real_library(name, caller, [&](const RealLibrary& real) {
    const Inside inside;
    if (inside.was_inside) return forward(real);
    return Decision(name, settings().mode == Mode::off ? Offer{"AWE_SHIM=off"} : describe(real),
                    [&] { return forward(real); })
        .make();
  });
}

cublasStatus_t intercept_destroy(const char* name, const void* caller, void* owner) noexcept {
  return with_real_library(name, caller, [&](const RealLibrary& real) {
    companion_of(owner, true);
    return real.intercepted<cublasStatus_t(void*)>()(owner);
  });
}

}  // namespace awe::shim
