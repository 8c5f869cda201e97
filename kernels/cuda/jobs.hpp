// The CUDA kernels' arguments, and the layout of what they read and write.
//
// One operand's planes for a step are a matrix for each accumulator, in which each line holds the planes of
// that accumulator's products end to end along K. So one GEMM sums them all:
//
//   accumulator 0   line 0   | product 0 | product 1 | product 2 |
//                   line 1   | product 0 | product 1 | product 2 |
//                   ...
//                   block scales, for FP4 alone
//   accumulator 1   line 0   | product 3 | product 4 | product 5 |
//
// Accumulators and totals are column-major matrices of the tile, one after another. Every size is padded.
#pragma once

#include <cuda_runtime_api.h>

#include "kernels/common/problem.hpp"
#include "kernels/common/recipe_data.hpp"

namespace awe::cuda {

// What only the data can show. Kernels set these, and never clear them.
struct Flags {
  int32_t out_of_range, overflow;
  int32_t float_overflow, float_invalid;
};

struct RangeJob {
  Operand operand;
  int64_t lines, depth;
  OutputStage output;  // if its alpha is on the device and is 0, the operand is not read
  int32_t* refused;    // set if this call must not write C
  Flags* flags;
};

struct SummariseJob {
  Operand operand;
  int64_t lines, depth;
  bool counts_inexact;
  LineSummary* summaries;
};

// The recipe is the device's copy, whose tables and scales hold the formats' codes.
struct EncodeJob {
  Operand operand;
  RecipeView recipe;
  const LineSummary* summaries;
  int64_t lines, first_depth, depth;
  std::byte* planes;
};

// Adds the accumulators of one wave to their channels' totals.
struct FoldJob {
  RecipeView recipe;
  int first_channel, channels;  // the wave's channels
  bool has_totals;              // whether earlier segments have left totals for them
  const int32_t* accumulators;
  std::byte* totals;
  int64_t ld, entries;
};

// Folds the last wave in registers, and writes C.
struct FinishJob {
  FoldJob fold;
  Problem problem;
  const LineSummary* summaries[2];
  bool is_narrow;          // whether C is stored from digits, and both it and the product fit 64 bits
  const int32_t* refused;  // null unless a range check has run for this call
  uint8_t* unsettled;      // reals: the entries that need an exact dot product
  Flags* flags;
};

cudaError_t check_range(const RangeJob& job, cudaStream_t stream);
cudaError_t summarise(const SummariseJob& job, cudaStream_t stream);
cudaError_t encode(const EncodeJob& job, cudaStream_t stream);
cudaError_t fold(const FoldJob& job, cudaStream_t stream);
cudaError_t finish(const FinishJob& job, cudaStream_t stream);
cudaError_t repair(const FinishJob& job, cudaStream_t stream);

}  // namespace awe::cuda
