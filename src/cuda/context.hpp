// The device and CUDA context that a handle belongs to.
#pragma once

#include <new>

#include "src/backend/backend.hpp"
#include "src/cuda/runtime.hpp"
#include "src/support/cuda_driver.hpp"

namespace awe::cuda {

struct Context {
  int device = 0;
  const CudaDriver* driver = nullptr;
  CUcontext handle = nullptr;
  unsigned long long id = 0;

  // A device's primary context, or with kCurrentDevice the thread's. A thread that has none then gets that of
  // its current device, as with any call of the runtime.
  static Context of_device(int device);
};

// Surrounds all that the back end asks of CUDA, destructors included. It makes the context current, and lets
// this thread allocate, free and wait on other streams while a stream is being captured.
class ContextScope {
 public:
  ContextScope(const Context& context, std::nothrow_t /*tag*/) : current_(*context.driver, context.handle) {
    cudaThreadExchangeStreamCaptureMode(&mode_);
  }
  explicit ContextScope(const Context& context) : ContextScope(context, std::nothrow) {
    if (!current_.is_current())
      fail(AWE_STATUS_DEVICE_ERROR, "cuCtxPushCurrent failed: the context of device {} is gone",
           context.device);
  }
  ContextScope(const ContextScope&) = delete;
  ContextScope& operator=(const ContextScope&) = delete;
  ~ContextScope() { cudaThreadExchangeStreamCaptureMode(&mode_); }

 private:
  CurrentContext current_;
  cudaStreamCaptureMode mode_ = cudaStreamCaptureModeRelaxed;
};

// Whether the machine has no driver or no visible GPU, as opposed to one that CUDA cannot start.
bool has_no_gpu();

// The bytes that can still be allocated on the current device.
size_t free_memory();

// Throws INVALID_VALUE for memory of another device.
Place place_of(const void* pointer, const Context& context);

}  // namespace awe::cuda
