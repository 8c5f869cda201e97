// Finds the cuBLAS that a caller was linked to, without linking to any.
#pragma once

#include <dlfcn.h>

#include "src/host/loaded_objects.hpp"

namespace awe::shim {

using host::CallSite;

class RealLibrary {
 public:
  static RealLibrary of(const CallSite& site);

  [[nodiscard]] bool is_found() const { return function_.address() != nullptr; }
  // cuBLAS itself calls cublasLtMatmul. It has chosen its algorithm, and must get it.
  [[nodiscard]] bool is_called_by_cublas() const { return is_called_by_cublas_; }

  template <class Function>
  [[nodiscard]] Function* intercepted() const {
    return reinterpret_cast<Function*>(function_.address());
  }

  // From the same copy of the library, so that it knows the caller's handles. May be null.
  template <class Function>
  [[nodiscard]] Function* sibling(const char* name) const {
    return library_ != nullptr ? reinterpret_cast<Function*>(dlsym(library_, name)) : nullptr;
  }

  // For LoadMemo.
  bool operator==(const RealLibrary&) const = default;
  [[nodiscard]] bool has_gone() const { return function_.has_gone(); }
  static bool is_final() { return false; }

 private:
  host::Symbol function_;
  void* library_ = nullptr;
  bool is_called_by_cublas_ = false;
};

}  // namespace awe::shim
