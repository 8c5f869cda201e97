#include "python/native/device_memory.hpp"

#include <dlfcn.h>
#include <nanobind/ndarray.h>

#include <memory>

#include "python/native/gil.hpp"

namespace awe::python {
namespace {

// Calls a function of the CUDA driver by name, so that this module builds without CUDA's headers. The library
// that created the operands has already loaded and initialised the driver.
template <class... Args>
int call_driver(const char* name, Args... args) noexcept {
  constexpr int kNotInitialised = 3;
  void* const driver = dlopen("libcuda.so.1", RTLD_LAZY | RTLD_NOLOAD);
  void* const function = driver != nullptr ? dlsym(driver, name) : nullptr;
  return function != nullptr ? reinterpret_cast<int (*)(Args...)>(function)(args...) : kNotInitialised;
}

class DeviceMemory {
 public:
  DeviceMemory(int index, size_t bytes) {
    constexpr int kOutOfMemory = 2;
    const WithoutGil released;
    int device = 0;
    int error = call_driver("cuDeviceGet", &device, index);
    if (error == 0) error = call_driver("cuDevicePrimaryCtxRetain", &context_, device);
    // The driver refuses a size of 0.
    if (error == 0) error = call_in_context("cuMemAlloc_v2", &data_, std::max<size_t>(bytes, 1));
    if (error != 0) {
      fail(error == kOutOfMemory ? AWE_STATUS_ALLOC_FAILED : AWE_STATUS_DEVICE_ERROR,
           "allocating {} bytes on GPU {} failed: error {}", bytes, index, error);
    }
  }
  DeviceMemory(const DeviceMemory&) = delete;
  DeviceMemory& operator=(const DeviceMemory&) = delete;
  // The child of a fork must not call CUDA, so only the process that allocated the memory frees it.
  ~DeviceMemory() {
    if (getpid() == maker_) call_in_context("cuMemFree_v2", data_);
  }

  [[nodiscard]] void* data() const { return data_; }

 private:
  template <class... Args>
  int call_in_context(const char* name, Args... args) noexcept {
    if (const int error = call_driver("cuCtxPushCurrent_v2", context_)) return error;
    const int error = call_driver(name, args...);
    void* popped = nullptr;
    call_driver("cuCtxPopCurrent_v2", &popped);
    return error;
  }

  void* context_ = nullptr;
  void* data_ = nullptr;
  pid_t maker_ = getpid();
};

}  // namespace

nb::object device_array(int device, const std::vector<size_t>& shape, const Type& type, bool is_by_columns) {
  std::vector<int64_t> strides(shape.size());
  size_t bytes = type.bytes;
  for (size_t i = 0; i < shape.size(); ++i) {
    const size_t axis = shape.size() - 1 - (is_by_columns && i < 2 ? 1 - i : i);
    strides[axis] = static_cast<int64_t>(bytes / type.bytes);
    if (__builtin_mul_overflow(bytes, shape[axis], &bytes))
      fail(AWE_STATUS_ALLOC_FAILED, "the result is too large");
  }
  auto memory = std::make_unique<DeviceMemory>(device, bytes);
  void* const data = memory->data();
  const nb::capsule owner(memory.release(),
                          [](void* owned) noexcept { delete static_cast<DeviceMemory*>(owned); });
  return nb::ndarray<nb::array_api>(data, shape.size(), shape.data(), owner, strides.data(),
                                    dlpack_type_of(type), nb::device::cuda::value, device)
      .cast();
}

}  // namespace awe::python
