// cuBLASLt's GEMM, with no algorithm that has not passed the trials on this device.
#pragma once

#include "src/cuda/findings.hpp"

namespace awe::cuda {

class CheckedMatmul {
 public:
  // Trials run on `own_stream`.
  CheckedMatmul(Matmul& matmul, Findings& findings, cudaStream_t own_stream)
      : matmul_(matmul), findings_(findings), own_stream_(own_stream) {}

  // The heuristic's best algorithm that is exact, after trying those that are new if `may_try`. Where that is
  // not allowed, memory is too short or the heuristic may not be asked, one that has passed stands in until a
  // later call can.
  struct Choice {
    std::optional<Algorithm> algorithm;
    bool is_final;
    uint64_t chances = 0;  // later calls that could have replaced a stand-in
  };
  Choice choose(const MatmulShape& shape, bool may_try);

  // Chooses for all the shapes of a call, so that it cannot fail for want of an algorithm half way. Returns
  // the bytes of cuBLASLt's workspace that they need. Throws NOT_SUPPORTED if a shape has no exact algorithm.
  size_t prepare(const std::vector<MatmulShape>& shapes, bool may_try);

  [[nodiscard]] std::shared_ptr<const GemmOrder> order() const { return matmul_.order(); }

  // The shape is one of the last that were prepared.
  void run(const MatmulShape& shape, const MatmulOperands& operands, cudaStream_t stream);

 private:
  template <class Visit>
  void for_each_call(const MatmulShape& shape, int64_t members, const Visit& visit) const;
  const Choice& remembered(const MatmulShape& shape, bool may_try);

  Matmul& matmul_;
  Findings& findings_;
  cudaStream_t own_stream_;
  std::map<MatmulShape, Choice> choices_;
};

}  // namespace awe::cuda
