// Puts a handle's calls on their streams, in order, with the memory that they need.
//
// A call first gets all that can be refused: memory, algorithms and its recipe on the device. Only then is
// anything queued, so a call that is refused has left C alone.
#pragma once

#include <utility>

#include "src/backend/backend.hpp"
#include "src/cuda/executor.hpp"
#include "src/cuda/scratch.hpp"
#include "src/cuda/staging.hpp"

namespace awe::cuda {

class DevicePlanes final : public PreparedPlanes {
 public:
  DevicePlanes(const Context& owner, const Plan& plan, int64_t rows);
  DevicePlanes(const DevicePlanes&) = delete;
  DevicePlanes& operator=(const DevicePlanes&) = delete;
  ~DevicePlanes() override;

  // The step counts its tiles from `first_row`.
  [[nodiscard]] Encoded at(Step step, int64_t first_row) const;

  const Context context;

 private:
  PreparedLayout shelf_;
  int64_t rows_;
  Buffer buffer_;
};

struct Task {
  const Batch& batch;
  const Plan& plan;
  const DevicePlanes* planes = nullptr;  // those of A, where it is prepared
  bool only_prepares = false;            // encode A into them, and multiply nothing

  [[nodiscard]] bool reads(int side) const {
    return only_prepares ? side == kSideA : side == kSideB || planes == nullptr;
  }
};

// The context must be current for every use, and for destruction.
class CallQueue {
 public:
  CallQueue(const Context& context, CheckedMatmul& matmul, cudaStream_t own_stream);
  CallQueue(const CallQueue&) = delete;
  CallQueue& operator=(const CallQueue&) = delete;
  ~CallQueue();

  // Returns at once if all the arrays are on the device, and else when C is complete. `limit` is what the
  // workspace was fitted to, and `usual_limit` what that would be if memory were not short.
  void run(const Task& task, const Resources& resources, size_t limit, size_t usual_limit);

  // The stream, after it has been told to follow the handle's earlier calls; nothing during its capture.
  std::optional<cudaStream_t> stream_after_calls(const Resources& resources);
  // Waits, and throws what the data of asynchronous calls has shown.
  void synchronize(const Resources& resources);
  int take_float_exceptions() { return std::exchange(float_exceptions_, 0); }

 private:
  class Submission;

  // Waits, and keeps or throws what the flags say, once.
  void report(Flags* on_device, cudaStream_t stream);
  cudaStream_t usable_stream(const Resources& resources);
  std::shared_ptr<const DeviceRecipe> on_device(const std::shared_ptr<const Recipe>& recipe);

  Context context_;
  CheckedMatmul& matmul_;
  cudaStream_t own_stream_;
  Stream in_place_of_legacy_;
  ScratchOwner scratch_;
  std::shared_ptr<const Buffer> flags_;
  int float_exceptions_ = 0;
  std::map<const Recipe*, std::shared_ptr<const DeviceRecipe>> recipes_;
};

}  // namespace awe::cuda
