// The CUDA runtime, with failures thrown and resources owned.
#pragma once

#include <cuda_runtime_api.h>

#include <memory>

#include "support/error.hpp"

namespace awe::cuda {

inline void check(cudaError_t error, const char* what) {
  if (error == cudaSuccess) return;
  cudaGetLastError();  // or the caller's next check would see it
  fail(error == cudaErrorMemoryAllocation ? AWE_STATUS_ALLOC_FAILED : AWE_STATUS_DEVICE_ERROR,
       "{} failed: {}", what, cudaGetErrorString(error));
}

template <auto Destroy>
struct Destroyer {
  template <class T>
  void operator()(T* object) const {
    Destroy(object);
  }
};

template <class Pointer, auto Destroy>
using Owned = std::unique_ptr<std::remove_pointer_t<Pointer>, Destroyer<Destroy>>;

using Stream = Owned<cudaStream_t, cudaStreamDestroy>;
using Event = Owned<cudaEvent_t, cudaEventDestroy>;

// One that neither waits for the caller's default stream nor disturbs a capture.
inline Stream make_stream() {
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "cudaStreamCreateWithFlags");
  return Stream(stream);
}

inline Event make_event(unsigned flags) {
  cudaEvent_t event = nullptr;
  check(cudaEventCreateWithFlags(&event, flags), "cudaEventCreateWithFlags");
  return Event(event);
}

inline void wait_for(cudaStream_t stream) { check(cudaStreamSynchronize(stream), "cudaStreamSynchronize"); }

inline void copy(void* to, const void* from, size_t bytes, cudaStream_t stream) {
  check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDefault, stream), "cudaMemcpyAsync");
}

inline void fill(void* to, int byte, size_t bytes, cudaStream_t stream) {
  check(cudaMemsetAsync(to, byte, bytes, stream), "cudaMemsetAsync");
}

// Runs work that queues copies from or to host memory, and leaves none of them behind, even if it throws.
template <class Work>
void to_completion(cudaStream_t stream, const Work& work) {
  try {
    work();
    wait_for(stream);
  } catch (...) {
    cudaStreamSynchronize(stream);
    throw;
  }
}

class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(size_t bytes) : bytes_(bytes) {
    void* data = nullptr;
    if (bytes > 0)
      check(cudaMalloc(&data, bytes), fmt::format("allocating {} bytes of device memory", bytes).c_str());
    data_.reset(data);
  }

  template <class T = std::byte>
  [[nodiscard]] T* data() const {
    return static_cast<T*>(data_.get());
  }
  [[nodiscard]] size_t size() const { return data_ ? bytes_ : 0; }

 private:
  Owned<void*, cudaFree> data_;
  size_t bytes_ = 0;
};

// Makes a device current, and lets this thread allocate while a stream is being captured.
class DeviceScope {
 public:
  explicit DeviceScope(int device) : device_(device) {
    check(cudaGetDevice(&previous_), "cudaGetDevice");
    if (previous_ != device_) check(cudaSetDevice(device_), "cudaSetDevice");
    cudaThreadExchangeStreamCaptureMode(&mode_);
  }
  DeviceScope(const DeviceScope&) = delete;
  DeviceScope& operator=(const DeviceScope&) = delete;
  ~DeviceScope() {
    cudaThreadExchangeStreamCaptureMode(&mode_);
    if (previous_ != device_) cudaSetDevice(previous_);
  }

 private:
  int device_, previous_ = 0;
  cudaStreamCaptureMode mode_ = cudaStreamCaptureModeRelaxed;
};

inline bool is_capturing(cudaStream_t stream) {
  cudaStreamCaptureStatus status{};
  check(cudaStreamIsCapturing(stream, &status), "cudaStreamIsCapturing");
  return status != cudaStreamCaptureStatusNone;
}

inline int attribute_of(int device, cudaDeviceAttr attribute) {
  int value = 0;
  check(cudaDeviceGetAttribute(&value, attribute, device), "cudaDeviceGetAttribute");
  return value;
}

}  // namespace awe::cuda
