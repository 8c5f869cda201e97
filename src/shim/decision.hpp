// Whether libawe or cuBLAS serves a call.
#pragma once

#include <cublas_api.h>

#include <functional>

#include "awe_blas.h"
#include "shim/real_library.hpp"

namespace awe::shim {

// A cuBLAS call, as far as the decision needs it.
struct Offer {
  const char* obstacle = nullptr;  // why libawe cannot take it
  const void* owner = nullptr;     // the cuBLAS or cuBLASLt handle
  void* stream = nullptr;
  bool has_device_scalars = false;
  aweType_t type = AWE_TYPE_I8;
  int64_t m = 0, n = 0, k = 0;
  bool is_misaligned = false;  // cuBLAS would refuse it
  std::function<aweStatus_t(aweHandle_t)> run;
};

using Describe = std::function<Offer(const RealLibrary&)>;
using Forward = std::function<cublasStatus_t(const RealLibrary&)>;

// Calls `forward` at most once.
cublasStatus_t intercept(const char* name, const void* caller, const Describe& describe,
                         const Forward& forward) noexcept;

// Frees what was kept for a handle, and forwards.
cublasStatus_t intercept_destroy(const char* name, const void* caller, void* owner) noexcept;

}  // namespace awe::shim
