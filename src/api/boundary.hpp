// Where C calls come in: nothing thrown gets out, and the caller's floating-point modes do not get in.
#pragma once

#include "src/api/context.hpp"
#include "src/support/cancellation.hpp"
#include "src/support/error.hpp"
#include "src/support/float_environment.hpp"

namespace awe {

// Inside a catch block: keeps the message for aweGetLastError, and logs it if asked.
aweStatus_t report_current_exception(const char* function, bool logs) noexcept;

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

template <class Body>
aweStatus_t with_handle(const char* function, aweHandle_t handle, const Body& body) noexcept {
  return guarded(function, handle != nullptr && handle->logs, [&] { body(required(handle, "handle")); });
}

// Reads a setting. Only a failure needs the guards, which the BLAS names would otherwise pay for in every
// call.
template <class T, class Read>
aweStatus_t get_setting(const char* function, aweHandle_t handle, T* to, const char* name,
                        const Read& read) noexcept {
  if (handle == nullptr || to == nullptr)
    return with_handle(function, handle, [&](aweContext&) { required(to, name); });
  *to = read(*handle);
  return AWE_STATUS_SUCCESS;
}

}  // namespace awe
