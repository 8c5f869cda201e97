// The one kind of GEMM that the back end asks of cuBLASLt: D = A^T B, padded, with 32-bit output.
#pragma once

#include <cublasLt.h>

#include <map>
#include <optional>

#include "common/recipe_data.hpp"
#include "cuda/defects.hpp"
#include "cuda/runtime.hpp"

namespace awe::cuda {

struct MatmulShape {
  Format format;
  int64_t m, n, k;

  auto operator<=>(const MatmulShape&) const = default;
};

// FP4 operands have their block scales right behind them.
struct MatmulOperands {
  const std::byte *a, *b;
  void* d;
};

class Matmul {
 public:
  // For the current device.
  explicit Matmul(int device);

  [[nodiscard]] const Defects& defects() const { return defects_; }

  // Throws NOT_SUPPORTED if cuBLASLt has no sound algorithm.
  void run(const MatmulShape& shape, const MatmulOperands& operands, cudaStream_t stream);

 private:
  using Layout = Owned<cublasLtMatrixLayout_t, cublasLtMatrixLayoutDestroy>;

  struct Described {
    Owned<cublasLtMatmulDesc_t, cublasLtMatmulDescDestroy> operation;
    Layout a, b, d;
    std::optional<cublasLtMatmulAlgo_t> algorithm;
  };

  static Described describe(const MatmulShape& shape);
  cublasLtMatmulAlgo_t choose_algorithm(const MatmulShape& shape, const Described& described);
  void run_whole(const MatmulShape& shape, const MatmulOperands& operands, cudaStream_t stream);

  Defects defects_;
  Owned<cublasLtHandle_t, cublasLtDestroy> handle_;
  Buffer workspace_;
  std::map<MatmulShape, Described> cache_;
};

}  // namespace awe::cuda
