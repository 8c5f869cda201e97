// cuBLASLt's GEMM, with no algorithm that has not passed the trials on this device. An algorithm that
// cuBLASLt refuses to launch, in its trial or on a later shape, gives way to the next.
#pragma once

#include <set>

#include "src/cuda/findings.hpp"

namespace awe::cuda {

class CheckedMatmul {
 public:
  // Trials run on `own_stream`.
  CheckedMatmul(Matmul& matmul, Findings& findings, cudaStream_t own_stream)
      : matmul_(matmul), findings_(findings), own_stream_(own_stream) {}

  // Whether some algorithm for the shape passes the trials, at what the findings now claim of its unit.
  bool has_exact_algorithm(const MatmulShape& shape) { return choose(shape, true).algorithm.has_value(); }
  // The unit's multiply-adds a second, or 0 if no algorithm can be launched to time it.
  double rate(Format format);

  // Chooses for all the shapes of a call before any of it is queued. Returns the bytes of cuBLASLt's
  // workspace that they need. Throws NOT_SUPPORTED if a shape has no exact algorithm. `may_try` is false
  // where a trial may not run, as in a capture.
  size_t prepare(const std::vector<MatmulShape>& shapes, bool may_try);

  // Where a call's GEMMs are launched, and with what.
  struct Launching {
    cudaStream_t stream;
    bool may_try;
    // At least so many bytes. They exceed what prepare() said only after an algorithm has been refused.
    std::function<std::byte*(size_t)> workspace;
  };
  // The shape was given to the latest prepare().
  void run(const MatmulShape& shape, const MatmulInput& a, const MatmulInput& b, int32_t* d,
           const Launching& launching);

  [[nodiscard]] std::shared_ptr<const GemmOrder> order() const { return matmul_.order(); }

 private:
  struct Choice {
    std::optional<Algorithm> algorithm;
    bool is_final;  // false if a better one could not be tried, so that a later call should choose again
    uint64_t later_calls = 0;  // while it is not final, those that could have run a trial
  };
  // The heuristic's best algorithm that is exact, after trying those that are new. Where that is not allowed,
  // memory is too short or the heuristic may not be asked, one that has passed stands in.
  Choice choose(const MatmulShape& shape, bool may_try);
  std::optional<Algorithm> passed_before(const UnitFindings::Tried& tried, const MatmulShape& shape,
                                         bool races);
  void compare(Format format, const Algorithm& safe, const Algorithm& racing);
  const Choice& remembered(const MatmulShape& shape, bool may_try);

  template <class Launch>
  bool launch_first_accepted(const MatmulShape& shape, bool may_try, const Launch& launch);
  [[nodiscard]] bool may_batch(const MatmulShape& shape) const;
  template <class Visit>
  void for_each_call(const MatmulShape& shape, int64_t members, const Visit& visit) const;
  [[noreturn]] void give_up_on(const MatmulShape& shape);

  Matmul& matmul_;
  Findings& findings_;
  cudaStream_t own_stream_;
  std::map<MatmulShape, Choice> choices_;
  std::set<std::pair<MatmulShape, Algorithm::Configuration>> refused_;
};

}  // namespace awe::cuda
