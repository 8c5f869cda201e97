// The few calls of the CUDA driver that the plug-in and the cuBLAS shim need, found without linking to it.
// Unlike the runtime's, they create no context unasked, and every runtime in the process agrees with them.
#pragma once

#include <cuda.h>
#include <dlfcn.h>

#include <atomic>

namespace awe {

class CudaDriver {
 public:
  // Null until the process has loaded a driver.
  static const CudaDriver* loaded() {
    static std::atomic<const CudaDriver*> known = nullptr;
    if (known != nullptr) return known;
    const CudaDriver driver;
    // The newest of the functions, from CUDA 12.0.
    return driver.context_id != nullptr ? known = new CudaDriver(driver) : nullptr;
  }

  // Null if this thread has none.
  [[nodiscard]] CUcontext current_context() const {
    CUcontext context = nullptr;
    return get_current_(&context) == CUDA_SUCCESS ? context : nullptr;
  }

  // Null for memory that CUDA does not know.
  [[nodiscard]] CUcontext context_of(const void* pointer) const {
    CUcontext context = nullptr;
    pointer_attribute_(static_cast<void*>(&context), CU_POINTER_ATTRIBUTE_CONTEXT,
                       reinterpret_cast<CUdeviceptr>(pointer));
    return context;
  }

  // It is never released, as the runtime does not release its own: prepared operands and graphs outlive a
  // handle.
  CUresult retain_primary_context(CUcontext* context, int index) const {
    CUdevice device{};
    const CUresult error = get_device_(&device, index);
    return error != CUDA_SUCCESS ? error : retain_(context, device);
  }

  // Whether the stream is being captured. The legacy stream also says so while any blocking stream is.
  [[nodiscard]] bool is_in_a_capture(CUstream stream) const {
    CUstreamCaptureStatus status{};
    return is_capturing_(stream, &status) != CUDA_SUCCESS || status != CU_STREAM_CAPTURE_STATUS_NONE;
  }

  // An identifier is never used again, whereas an address is after cudaDeviceReset.
  decltype(cuCtxGetId)* const context_id = find<decltype(cuCtxGetId)>("cuCtxGetId");
  decltype(cuCtxPushCurrent)* const push = find<decltype(cuCtxPushCurrent)>("cuCtxPushCurrent_v2");
  decltype(cuCtxPopCurrent)* const pop = find<decltype(cuCtxPopCurrent)>("cuCtxPopCurrent_v2");

 private:
  template <class Function>
  static Function* find(const char* name) {
    void* function = dlsym(RTLD_DEFAULT, name);
    // The runtime opens the driver privately.
    void* library = function == nullptr ? dlopen("libcuda.so.1", RTLD_LAZY | RTLD_NOLOAD) : nullptr;
    return reinterpret_cast<Function*>(library != nullptr ? dlsym(library, name) : function);
  }

  decltype(cuCtxGetCurrent)* get_current_ = find<decltype(cuCtxGetCurrent)>("cuCtxGetCurrent");
  decltype(cuDeviceGet)* get_device_ = find<decltype(cuDeviceGet)>("cuDeviceGet");
  decltype(cuDevicePrimaryCtxRetain)* retain_ =
      find<decltype(cuDevicePrimaryCtxRetain)>("cuDevicePrimaryCtxRetain");
  decltype(cuStreamIsCapturing)* is_capturing_ = find<decltype(cuStreamIsCapturing)>("cuStreamIsCapturing");
  decltype(cuPointerGetAttribute)* pointer_attribute_ =
      find<decltype(cuPointerGetAttribute)>("cuPointerGetAttribute");
};

// Makes a context current for a scope, and leaves the thread as it was, even with no context. cudaSetDevice
// cannot do that: going back to device 0 would create a context there, of some 500 MiB.
class CurrentContext {
 public:
  CurrentContext(const CudaDriver& driver, CUcontext context) : driver_(driver) {
    if (driver.current_context() == context) return;
    is_pushed_ = is_current_ = driver.push(context) == CUDA_SUCCESS;
  }
  CurrentContext(const CurrentContext&) = delete;
  CurrentContext& operator=(const CurrentContext&) = delete;
  ~CurrentContext() {
    CUcontext popped = nullptr;
    if (is_pushed_) driver_.pop(&popped);
  }

  [[nodiscard]] bool is_current() const { return is_current_; }

 private:
  const CudaDriver& driver_;
  bool is_pushed_ = false, is_current_ = true;
};

}  // namespace awe
