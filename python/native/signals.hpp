// Lets Ctrl-C, or any signal whose handler raises an exception, stop work on the CPU.
//
// Python runs its handlers on the main thread alone, and with the GIL. So work that may be long moves to a
// thread of its own, which never waits for the GIL, while the main thread looks for signals.
#pragma once

#include <functional>

#include "python/native/handles.hpp"

namespace awe::python {

// Work that cannot take longer than this is left on the main thread.
constexpr double kUnnoticedSeconds = 0.1;

// A loop that holds the GIL handles signals after so many elements.
constexpr int64_t kBetweenSignals = 1 << 14;

// With the GIL. Throws what a handler has raised.
inline void handle_signals() {
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
}

bool is_main_thread();

// Runs the work, which calls the C API with that handle on the CPU, without the GIL. If a handler raises an
// exception, this waits until the work has stopped, and throws that.
void run_interruptibly(const BorrowedHandle& handle, const std::function<void()>& work);

}  // namespace awe::python
