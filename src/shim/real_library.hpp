// Finds the cuBLAS that a caller was linked to, without linking to any.
#pragma once

#include <dlfcn.h>

namespace awe::shim {

class RealLibrary {
 public:
  // `caller` is an address in the code that called the shim's function `name`.
  RealLibrary(const char* name, const void* caller);

  [[nodiscard]] bool is_found() const { return function_ != nullptr; }

  template <class Function>
  [[nodiscard]] Function* intercepted() const {
    return reinterpret_cast<Function*>(function_);
  }

  // From the same copy of the library, so that it knows the caller's handles. May be null.
  template <class Function>
  [[nodiscard]] Function* sibling(const char* name) const {
    return reinterpret_cast<Function*>(dlsym(library_, name));
  }

 private:
  void* function_ = nullptr;
  void* library_ = nullptr;
};

}  // namespace awe::shim
