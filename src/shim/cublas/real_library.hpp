// Finds the cuBLAS that a caller was linked to, without linking to any.
#pragma once

#include <dlfcn.h>

#include "src/host/loaded_objects.hpp"

namespace awe::shim {

using host::CallSite;

class RealLibrary {
 public:
  static RealLibrary of(const CallSite& site);

  [[nodiscard]] bool is_found() const { return function_ != nullptr; }
  // cuBLAS itself calls cublasLtMatmul. It has chosen its algorithm, and must get it.
  [[nodiscard]] bool is_called_by_cublas() const { return is_called_by_cublas_; }

  template <class Function>
  [[nodiscard]] Function* intercepted() const {
    return reinterpret_cast<Function*>(function_);
  }

  // From the same copy of the library, so that it knows the caller's handles. May be null.
  template <class Function>
  [[nodiscard]] Function* sibling(const char* name) const {
    return library_ != nullptr ? reinterpret_cast<Function*>(dlsym(library_, name)) : nullptr;
  }

 private:
  void* function_ = nullptr;
  void* library_ = nullptr;
  bool is_called_by_cublas_ = false;
};

}  // namespace awe::shim
