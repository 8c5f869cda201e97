#include "src/host/gpu_driver.hpp"

#include <dlfcn.h>

#include <atomic>

#include "src/host/loaded_objects.hpp"

namespace awe::host {
namespace {

// Null until the program has loaded a driver, which then stays.
void* find_pointer_attributes() {
  static std::atomic<void*> known = nullptr;
  if (void* function = known.load(std::memory_order_acquire)) return function;
  return never_destroyed<LoadMemo<int, void*>>().get(0, [] {
    const std::vector<void*> all = definitions_of("cuPointerGetAttributes");
    if (!all.empty() && keep_loaded(all.front()) != nullptr) known = all.front();
    return known.load();
  });
}

}  // namespace

// With RTLD_NOLOAD, glibc still searches for the file, and has an error to report only if it finds none.
bool is_gpu_driver_installed() {
  dlerror();
  return dlopen("libcuda.so.1", RTLD_LAZY | RTLD_NOLOAD) != nullptr || dlerror() == nullptr;
}

GpuMemory::GpuMemory()
    : pointer_attributes_(reinterpret_cast<PointerAttributes*>(find_pointer_attributes())) {}

bool GpuMemory::holds(const void* pointer) const {
  // CU_POINTER_ATTRIBUTE_MEMORY_TYPE, and CU_MEMORYTYPE_DEVICE, which managed memory has too.
  constexpr int kMemoryType = 2;
  constexpr unsigned kDevice = 2;
  unsigned type = 0;
  void* const value = &type;
  return may_exist() && pointer != nullptr && pointer_attributes_(1, &kMemoryType, &value, pointer) == 0 &&
         type == kDevice;
}

}  // namespace awe::host
