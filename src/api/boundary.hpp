// The boundary between C callers and libawe's C++ code. No exception escapes to the caller, and neither the
// caller's floating-point modes nor a thread cancellation takes effect inside.
#pragma once

#include "src/api/context.hpp"
#include "src/support/cancellation.hpp"
#include "src/support/error.hpp"
#include "src/support/float_environment.hpp"

namespace awe {

// Converts the exception being handled into a status. It saves the message for aweGetLastError, and prints it
// if `logs` is set. Call this only from a catch block.
aweStatus_t report_current_exception(const char* function, bool logs) noexcept;

// Dereferences a pointer argument, or throws INVALID_VALUE with the argument's name if it is null.
template <class T>
T& required(T* pointer, const char* name) {
  if (pointer == nullptr) fail(AWE_STATUS_INVALID_VALUE, "{} is NULL", name);
  return *pointer;
}

template <class Enum>
Enum checked_enum(Enum value, Enum last, const char* name) {
  if (value > last)
    fail(AWE_STATUS_INVALID_VALUE, "{} is {}, not a value from 0 to {}", name, static_cast<int>(value),
         static_cast<int>(last));
  return value;
}

// Runs the body of the entry point `function` inside the boundary, and returns its status.
template <class Body>
aweStatus_t guarded(const char* function, bool logs, const Body& body) noexcept {
  const DefaultFloatEnvironment environment;
  const DeferredCancellation cancellation;
  try {
    body();
    return AWE_STATUS_SUCCESS;
  } catch (...) {
    return report_current_exception(function, logs);
  }
}

// Runs body(context) inside the boundary, after checking that the handle is not null.
template <class Body>
aweStatus_t with_handle(const char* function, aweHandle_t handle, const Body& body) noexcept {
  return guarded(function, handle != nullptr && handle->logs(), [&] { body(required(handle, "handle")); });
}

// Implements a getter of the C API by storing read(context) in *to. Only a failure enters the boundary,
// because the BLAS shim reads a setting in most calls and would otherwise pay for entering it each time.
template <class T, class Read>
aweStatus_t get_setting(const char* function, aweHandle_t handle, T* to, const char* name,
                        const Read& read) noexcept {
  if (handle == nullptr || to == nullptr)
    return with_handle(function, handle, [&](aweContext&) { required(to, name); });
  *to = read(*handle);
  return AWE_STATUS_SUCCESS;
}

}  // namespace awe
