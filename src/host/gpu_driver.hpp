// What can be learnt of NVIDIA's driver without loading it.
#pragma once

namespace awe::host {

// Whether the dynamic linker would find it. This takes the lock of dlopen.
bool is_gpu_driver_installed();

// Tells device and managed memory from the host's, by asking the driver if the program has loaded one. A
// program that has not can have no such memory. Asking makes no context and waits for nothing.
class GpuMemory {
 public:
  GpuMemory();

  [[nodiscard]] bool may_exist() const { return pointer_attributes_ != nullptr; }
  [[nodiscard]] bool holds(const void* pointer) const;

 private:
  // cuPointerGetAttributes. Unlike its singular, it makes no error of the host's memory for a tool to report.
  using PointerAttributes = int(unsigned count, const int* attributes, void* const* values,
                                const void* pointer);
  PointerAttributes* pointer_attributes_;
};

}  // namespace awe::host
