// The CUDA kernels' arguments, and the layout of what they read and write.
//
// An accumulator's operand is one matrix for cuBLASLt: each line holds its products' planes end to end along
// K. For FP4, its block scales follow it. Then comes the next accumulator's operand.
#pragma once

#include <cuda_runtime_api.h>

#include "common/problem.hpp"
#include "common/recipe_data.hpp"

namespace awe::cuda {

// What only the data can show. Kernels set these, and never clear them.
struct Flags {
  int32_t out_of_range, overflow;
  int32_t float_overflow, float_invalid;
};

struct RangeJob {
  Operand operand;
  int64_t lines, depth;
  Output output;     // for an alpha of 0 on the device
  int32_t* refused;  // set if this call must not write C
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

// Accumulators and totals are column-major matrices of the padded tile, one after another.
struct FoldJob {
  RecipeView recipe;
  int first_channel, channels;  // those whose accumulators are in memory
  bool has_totals;              // from earlier segments, for those channels
  const int32_t* accumulators;
  std::byte* totals;
  int64_t ld, entries;
};

// Folds the last channels in registers, and writes C.
struct FinishJob {
  FoldJob fold;
  Problem problem;
  const LineSummary* summaries[2];
  bool fits_64_bits;       // the product, before alpha and beta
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
