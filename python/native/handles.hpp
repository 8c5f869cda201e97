// A pool of libawe handles. Each call borrows one, so any number of threads can multiply at once.
#pragma once

#include <sys/types.h>

#include "python/native/options.hpp"

namespace awe::python {

constexpr int kHost = -1;

// The device that holds a call's arrays, and the CUDA stream on which to queue the call.
struct Place {
  int device = kHost;
  uintptr_t stream = 0;
  bool waits = false;  // wait for the result, because the arrays' library does not follow the stream
};

// A handle from the pool, set up for one call's options. It must be constructed and destroyed with the GIL
// held, since the GIL protects the pool.
class BorrowedHandle {
 public:
  BorrowedHandle(const Options& options, const Place& place);
  BorrowedHandle(const BorrowedHandle&) = delete;
  BorrowedHandle& operator=(const BorrowedHandle&) = delete;
  ~BorrowedHandle() { give_back(); }

  [[nodiscard]] aweHandle_t get() const { return entry_.handle; }
  [[nodiscard]] bool is_on_gpu() const { return entry_.process != 0; }

  struct Entry {
    std::optional<aweBackend_t> wanted;  // the back end that was asked for, if any
    int device = kHost;
    aweHandle_t handle = nullptr;
    pid_t process = 0;  // the process that created a GPU handle; 0 for a CPU handle
    // The handle's initial settings, which apply when a call's options leave them out.
    int precision = 0, threads = 0;
    aweUnit_t unit{};
    aweRounding_t rounding{};
  };

 private:
  void give_back() noexcept;

  Entry entry_;
};

}  // namespace awe::python
