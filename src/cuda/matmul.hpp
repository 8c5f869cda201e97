// The one kind of GEMM that the back end asks of cuBLASLt: D = A^T B, padded, with 32-bit output.
#pragma once

#include <cublasLt.h>

#include <map>
#include <optional>
#include <vector>

#include "kernels/common/recipe_data.hpp"
#include "src/cuda/defects.hpp"
#include "src/cuda/runtime.hpp"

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
  std::byte* workspace;  // cuBLASLt's, as large as the algorithm needs
};

struct Algorithm {
  // The value of each CUBLASLT_ALGO_CONFIG attribute. Equal configurations are the same kernel, on any shape.
  using Configuration = std::array<uint32_t, CUBLASLT_ALGO_CONFIG_CLUSTER_SHAPE_ID + 1>;

  cublasLtMatmulAlgo_t opaque;
  Configuration configuration;
  size_t workspace_bytes;  // for one shape
};

class Matmul {
 public:
  // For the current device.
  explicit Matmul(int device);

  [[nodiscard]] const Defects& defects() const { return defects_; }

  // False while a question to cuBLASLt's heuristic would break somebody's capture.
  [[nodiscard]] bool may_ask() const;
  // What the heuristic offers, best first, less what published defects rule out. None if the unit is absent.
  std::vector<Algorithm> candidates(const MatmulShape& shape);
  // The same algorithm for another shape, if it serves that.
  std::optional<Algorithm> fit(Algorithm algorithm, const MatmulShape& shape);

  void run(const MatmulShape& shape, const Algorithm& algorithm, const MatmulOperands& operands,
           cudaStream_t stream);

 private:
  using Layout = Owned<cublasLtMatrixLayout_t, cublasLtMatrixLayoutDestroy>;

  struct Described {
    Owned<cublasLtMatmulDesc_t, cublasLtMatmulDescDestroy> operation;
    Layout a, b, d;
  };

  [[nodiscard]] Described describe(const MatmulShape& shape) const;
  const Described& described(const MatmulShape& shape);

  Defects defects_;
  Owned<cublasLtHandle_t, cublasLtDestroy> handle_;
  // Algorithms are chosen before there are any scales, and cuBLASLt refuses a null address for them.
  Buffer placeholder_{256};
  std::map<MatmulShape, Described> cache_;
};

// Caches of shapes start again at this size, so that a program of ever new shapes does not grow.
constexpr size_t kMostCachedShapes = 1024;

}  // namespace awe::cuda
