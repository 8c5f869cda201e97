// Queues the steps of a plan on a stream, for operands that are on the device. It never waits.
//
//   check each operand's declared range                        check_range()   survey.cu
//   for each step: a tile of C, and a segment of K             for_each_step()
//     for A and B, unless they are encoded already             encode()
//       summarise the lines                                                    survey.cu
//       encode all the planes                                                  encode.cu
//     for each wave                                            multiply()
//       one cublasLtMatmul for each accumulator
//       fold them into the totals, or after the last wave of all, finish C     reconstruct.cu
//     for reals, sum the unsettled entries directly                            repair.cu
//
// gpu_layout.hpp divides the workspace, and kernels/cuda/jobs.hpp shows the planes within it.
#pragma once

#include "kernels/cuda/jobs.hpp"
#include "src/cuda/checked_matmul.hpp"
#include "src/plan/gpu_layout.hpp"
#include "src/plan/tiling.hpp"

namespace awe::cuda {

// A recipe in device memory, with codes in place of its values and scales.
class DeviceRecipe {
 public:
  DeviceRecipe(std::shared_ptr<const Recipe> recipe, cudaStream_t stream);

  [[nodiscard]] const RecipeView& view() const { return view_; }
  [[nodiscard]] const std::vector<Wave>& waves() const { return waves_; }

 private:
  std::shared_ptr<const Recipe> recipe_;  // keeps its address from being used again
  std::vector<Wave> waves_;
  RecipeView view_;
  Buffer buffer_;
};

struct Executor {
  const Recipe& recipe;
  const DeviceRecipe& on_device;
  GpuLayout layout;
  std::byte *workspace, *library_workspace;
  CheckedMatmul& matmul;
  cudaStream_t stream;
  Flags* flags;
  int32_t* refused;  // where the range checks say that this call must not write C
  bool has_checked_a_range = false;
  bool has_written = false;  // whether a kernel that writes C has been queued

  [[nodiscard]] Encoded in_workspace(int side) const;
  void check_range(const Problem& problem, int side);
  void encode(const Step& step, int side, const Encoded& to) const;
  void multiply(const Step& step, const std::array<Encoded, 2>& operands);
};

// The GEMM of one accumulator in a step of these sizes.
inline MatmulShape shape_of(const Accumulator& accumulator, int64_t rows, int64_t columns, int64_t depth) {
  return {accumulator.format, padded(rows), padded(columns), padded(depth) * accumulator.products};
}

}  // namespace awe::cuda
