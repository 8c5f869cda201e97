// Times contenders in turn, round after round, so that noise meets them all alike.
#pragma once

#include "tools/bench/peers.hpp"
#include "tools/common/handle.hpp"

namespace awe::tools {

// One product through libawe, on the device if the handle has one.
class OwnProduct {
 public:
  // The workload outlives it.
  OwnProduct(const HandleOptions& options, const Workload& work);

  void run() const;
  // Throws if the last result is wrong.
  const Matrix& checked_result();

  [[nodiscard]] aweEstimate_t estimate() const;
  [[nodiscard]] const Handle& handle() const { return handle_; }
  [[nodiscard]] double multiply_adds() const {
    return static_cast<double>(c_.size()) * static_cast<double>(a_.shape.columns());
  }

 private:
  void pack_a();
  void prepare();

  Handle handle_;
  const Variant& variant_;
  std::vector<uint8_t> packed_a_;
  Matrix c_;
  MatrixView a_, b_, to_;
  std::vector<std::shared_ptr<void>> on_device_;
  std::unique_ptr<awePrepared, decltype(&aweDestroyPrepared)> prepared_{nullptr, aweDestroyPrepared};
};

struct Result {
  std::string suite, name;
  int threads = 0;
  double seconds = 0;
  awePlanInfo_t plan{};
  aweEstimate_t estimate{};  // on a GPU, to set beside the plan's measured stages
  double peak_share = 0;     // of the kernel's rate on data in the first cache; 0 on a GPU

  std::string peer, note;
  double peer_seconds = 0;
  // Our speed over the peer's: the median round, the worst and the best. 0 without a peer.
  double ratio = 0, low = 0, high = 0, target = 0;
  double error = 0, peer_error = 0;  // in ulps, where a suite measures them
  double spread = -1;

  // Those of each round. `peer_work` is the peer's work over ours.
  void take_times(const std::vector<double>& own_times, const std::vector<double>& peer_times,
                  double peer_work = 1);
};

// The mean over enough calls to outlast the clock's and the scheduler's grain.
double seconds_a_call(const std::function<void()>& run);

// `peer_work` is the peer's work over ours, where they differ.
Result race(OwnProduct& ours, const std::optional<Contender>& peer, int rounds, double peer_work = 1);

}  // namespace awe::tools
