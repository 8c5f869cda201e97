#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace awe::host {

// Reads memory of this process that another thread may free or unmap at any moment. The kernel makes the
// copy, so such a read gives zeros instead of a fault. Where a sandbox refuses that, it reads directly.
class MemoryReader {
 public:
  template <class T>
  T read(uintptr_t array, uint64_t index = 0) {
    T value{};
    copy(&value, array + index * sizeof(T), sizeof(T));
    return value;
  }

  std::string text_at(uintptr_t address);
  // It needs no memory.
  bool has_text_at(uintptr_t address, const char* text);

  [[nodiscard]] bool has_failed() const { return has_failed_; }

 private:
  void copy(void* to, uintptr_t from, size_t bytes);
  void fetch_block(uintptr_t start);

  // Neighbouring reads share one system call. An aligned block lies within one page.
  std::array<unsigned char, 1024> block_{};
  uintptr_t start_ = 1;  // no block starts there
  long thread_ = 0;
  bool has_failed_ = false;
};

}  // namespace awe::host
