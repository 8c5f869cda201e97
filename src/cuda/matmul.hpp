// The one kind of GEMM that the back end asks of cuBLASLt: D = A^T B, padded, with 32-bit output.
#pragma once

#include <cublasLt.h>

#include <map>
#include <optional>
#include <vector>

#include "kernels/common/gpu_planes.hpp"
#include "src/cuda/context.hpp"
#include "src/cuda/defects.hpp"
#include "src/cuda/gemm_order.hpp"

namespace awe::cuda {

struct MatmulShape {
  Format format;
  int64_t m, n, k;
  int64_t members = 1;  // whose lines, scales and columns follow one another

  auto operator<=>(const MatmulShape&) const = default;
};

// The lines of one operand of a GEMM.
struct MatmulInput {
  const std::byte *values, *scales;

  // FP4 has its block scales right behind all of its values.
  MatmulInput(const std::byte* start, Format format, int64_t lines, int64_t k)
      : values(start), scales(start + plane_bytes(format, lines * k)) {}

  // `line` is a multiple of kGpuPadding.
  [[nodiscard]] MatmulInput from_line(int64_t line, const MatmulShape& shape) const {
    MatmulInput rest = *this;
    rest.values += plane_bytes(shape.format, line * shape.k);
    rest.scales += scale_bytes(shape.format, line * shape.k);
    return rest;
  }
};

struct MatmulOperands {
  MatmulInput a, b;
  int32_t* d;
  std::byte* workspace;  // cuBLASLt's, as large as the algorithm needs
};

inline MatmulOperands operands_at(const MatmulShape& shape, const std::byte* a, const std::byte* b,
                                  int32_t* d, std::byte* workspace) {
  return {{a, shape.format, shape.members * shape.m, shape.k},
          {b, shape.format, shape.members * shape.n, shape.k},
          d,
          workspace};
}

struct Algorithm {
  // The value of each CUBLASLT_ALGO_CONFIG attribute. Equal configurations are the same kernel, on any shape.
  using Configuration = std::array<uint32_t, CUBLASLT_ALGO_CONFIG_CLUSTER_SHAPE_ID + 1>;

  cublasLtMatmulAlgo_t opaque;
  Configuration configuration;
  size_t workspace_bytes;  // for one shape
  bool races;              // it is wrong beside the program's own tensor-core kernels (5807900)
};

class Matmul {
 public:
  // The context is current.
  explicit Matmul(const Context& context);

  [[nodiscard]] const Defects& defects() const { return defects_; }
  // Null where GEMMs may overlap. A graph that has a GEMM must keep it.
  [[nodiscard]] std::shared_ptr<const GemmOrder> order() const { return order_; }

  // False while a question to cuBLASLt's heuristic would break somebody's capture.
  [[nodiscard]] bool may_ask() const;
  // What the heuristic offers, best first, less what published defects rule out. None if the unit is absent.
  std::vector<Algorithm> candidates(const MatmulShape& shape);
  // The same algorithm for another shape, if it serves that.
  std::optional<Algorithm> fit(Algorithm algorithm, const MatmulShape& shape);

  // Queues the GEMM so many times in a row. False if cuBLASLt refuses the algorithm, as it may even after
  // fit() has accepted it.
  [[nodiscard]] bool run(const MatmulShape& shape, const Algorithm& algorithm, const MatmulOperands& operands,
                         cudaStream_t stream, int times = 1);

 private:
  using Layout = Owned<cublasLtMatrixLayout_t, cublasLtMatrixLayoutDestroy>;

  struct Described {
    Owned<cublasLtMatmulDesc_t, cublasLtMatmulDescDestroy> operation;
    Layout a, b, d;
  };

  [[nodiscard]] Described describe(const MatmulShape& shape) const;
  const Described& described(const MatmulShape& shape);

  Defects defects_;
  cublasLtHandle_t handle_;
  std::shared_ptr<GemmOrder> order_;
  // Algorithms are chosen before there are any scales, and cuBLASLt refuses a null address for them.
  Buffer placeholder_{256};
  std::map<MatmulShape, Described> cache_;
};

// Caches of shapes start again at this size, so that a program of ever new shapes does not grow.
constexpr size_t kMostCachedShapes = 1024;

}  // namespace awe::cuda
