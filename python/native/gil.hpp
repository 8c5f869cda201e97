// Letting Python's other threads run.
#pragma once

#include <Python.h>
#include <unistd.h>

namespace awe::python {

class WithoutGil {
 public:
  explicit WithoutGil(bool releases = true) : state_(releases ? PyEval_SaveThread() : nullptr) {}
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil() {
    if (state_ != nullptr) retake(state_);
  }

 private:
  // Before 3.14, a Python that is exiting ends a daemon thread here by unwinding its stack, and C++ would
  // then abort. The thread sleeps until the process ends instead, as it does in later versions.
  [[gnu::noinline]] static void retake(PyThreadState* state) {
    struct Sleeper {
      bool is_unwinding = true;
      ~Sleeper() {
        if (!is_unwinding) return;
        for (;;) pause();
      }
    } sleeper;
    PyEval_RestoreThread(state);
    sleeper.is_unwinding = false;
  }

  PyThreadState* state_;
};

}  // namespace awe::python
