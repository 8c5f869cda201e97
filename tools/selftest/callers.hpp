// The ways in which a program reaches libawe: its C API, and through the shims BLAS, cuBLAS and cuBLASLt.
#pragma once

#include <array>
#include <memory>

#include "awe_blas.h"

namespace awe::tools {

enum class Route : uint8_t { api, blas, cublas, cublas_lt };

// C = alpha A^T B + beta C, with no padding. The type is I8, I16, F32 or F64.
struct ProductCall {
  aweType_t type;
  int m, n, k;
  const void *alpha, *beta;  // of C's type
  const void *a, *b;
  void* c;
  bool has_device_scalars = false;
  void* stream = nullptr;
};

constexpr aweType_t output_type(aweType_t input) {
  return input == AWE_TYPE_I8 ? AWE_TYPE_I32 : (input == AWE_TYPE_I16 ? AWE_TYPE_I64 : input);
}

// One handle of one route.
class Caller {
 public:
  // The shims are loaded from beside libawe, and told to serve all that they can.
  explicit Caller(Route route);
  static Caller on_cpu();

  // Only the C API has I16, and BLAS has neither integers, nor streams, nor a pointer mode.
  void multiply(const ProductCall& call) const;

 private:
  Route route_;
  std::shared_ptr<void> handle_;
};

}  // namespace awe::tools
