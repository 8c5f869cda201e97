// Each call borrows a handle, so any number of threads can multiply at once.
#pragma once

#include <sys/types.h>

#include "python/native/options.hpp"

namespace awe::python {

constexpr int kHost = -1;

// Where a call's arrays are.
struct Place {
  int device = kHost;
  uintptr_t stream = 0;
  bool waits = false;  // for a device's result, because the arrays' library does not follow that stream
};

// It is made and destroyed with the GIL, which guards the idle handles.
class BorrowedHandle {
 public:
  BorrowedHandle(const Options& options, const Place& place);
  BorrowedHandle(const BorrowedHandle&) = delete;
  BorrowedHandle& operator=(const BorrowedHandle&) = delete;
  ~BorrowedHandle() { give_back(); }

  [[nodiscard]] aweHandle_t get() const { return entry_.handle; }
  [[nodiscard]] bool is_on_gpu() const { return entry_.process != 0; }

  struct Entry {
    std::optional<aweBackend_t> wanted;
    int device = kHost;
    aweHandle_t handle = nullptr;
    pid_t process = 0;  // the one that made it, if it is on a GPU
    // Its defaults.
    int precision = 0, threads = 0;
    aweUnit_t unit{};
  };

 private:
  void give_back() noexcept;

  Entry entry_;
};

}  // namespace awe::python
