// Queues the steps of a plan on a stream, for operands that are on the device. It never waits.
#pragma once

#include "cuda/jobs.hpp"
#include "cuda/matmul.hpp"
#include "plan/gpu_layout.hpp"
#include "plan/tiling.hpp"

namespace awe::cuda {

// A recipe in device memory, with codes in place of its values and scales.
class DeviceRecipe {
 public:
  DeviceRecipe(std::shared_ptr<const Recipe> recipe, cudaStream_t stream);

  [[nodiscard]] const RecipeView& view() const { return view_; }
  [[nodiscard]] const std::vector<Pass>& passes() const { return passes_; }

 private:
  std::shared_ptr<const Recipe> recipe_;  // keeps its address from being used again
  std::vector<Pass> passes_;
  RecipeView view_;
  Buffer buffer_;
};

struct Executor {
  const Recipe& recipe;
  const DeviceRecipe& on_device;
  GpuLayout layout;
  std::byte* workspace;
  Matmul& matmul;
  cudaStream_t stream;
  Flags* flags;
  bool may_be_refused;

  [[nodiscard]] Encoded in_workspace(int side) const;
  void encode(const Step& step, int side, const Encoded& to) const;
  void multiply(const Step& step, const std::array<Encoded, 2>& operands) const;
};

}  // namespace awe::cuda
