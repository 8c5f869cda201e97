// The host's interface to the CUDA kernels: a launch function for each, and the "job" struct that it takes.
//
// A launch does one step of a plan: one tile of C, over one segment of K. A step may cover several products
// of a strided or pointer-array batch, which are called its members.
//
// An operand's planes for a step form one matrix for each accumulator. Each line of that matrix holds the
// planes of the accumulator's products end to end along K, so that one GEMM sums them all:
//
//   accumulator 0   line 0   | product 0 | product 1 | product 2 |
//                   line 1   | product 0 | product 1 | product 2 |
//                   ...
//                   block scales, for FP4 alone
//   accumulator 1   line 0   | product 3 | product 4 | product 5 |
//
// The accumulators are column-major matrices of the tile's size, stored one after another, and so are the
// totals. In a complex total, the two parts of an entry are adjacent. Every dimension is padded to a multiple
// of kGpuPadding. Each member's lines, columns and LineSummary records follow those of the member before it.
#pragma once

#include <cuda_runtime_api.h>

#include "kernels/common/gpu_dots.hpp"
#include "kernels/common/pass.hpp"
#include "kernels/common/remainder.hpp"
#include "kernels/cuda/planes/recipe_tables.hpp"
#include "kernels/floating/kulisch.hpp"
#include "kernels/floating/sample.hpp"

namespace awe::cuda {

// Conditions that depend on the data, which the kernels report to the host. A kernel only ever sets a flag.
struct Flags {
  int32_t out_of_range, overflow;  // an integer was outside its declared range, or a result did not fit C
  int32_t float_overflow, float_invalid;
};

// Locates A, B or C in each member of a batch, relative to the first member. A job's Operand or Epilogue
// always describes the first member.
struct Spacing {
  int64_t stride = 0;                  // between consecutive members, in elements
  const int64_t* addresses = nullptr;  // for a pointer-array batch: each member's address, in device memory
  bool are_aligned = true;             // true if the addresses differ by multiples of 16 bytes
};

// The submatrix of an operand that a kernel reads in every member of a step: `lines` lines, over `depth`
// positions of K. Both counts are below 2^31.
struct Source {
  Operand operand;
  Spacing spacing;
  int lines, depth, members;
};

// The input to inner equilibration, which real_lines.cuh explains. For each position along K, the arrays hold
// the largest exponent field among A's finite elements and among B's, or 0 if all are zeros. Both pointers
// are null unless the plan equilibrates.
struct Equilibration {
  int32_t* exponents[2] = {};
};

// The survey kernel has three uses. It checks that integers lie in their declared range. For floating point,
// it fills in `summaries`, or fills in `equilibration` if `summaries` is null.
struct SurveyJob {
  Source source;
  LineSummary* summaries;  // one for each line, zeroed before the line's first segment
  Equilibration equilibration;
  int64_t first_depth, whole_depth;  // the source's first position along K, and the whole of K
  bool sums_squares;                 // true if the lines may have a gain, and so need RealLine::squares
  Epilogue output;   // integers: if alpha is 0, which may be known only on the device, nothing is read
  int32_t* refused;  // set if the range check fails, so that the call's later kernels do not write C
  Flags* flags;
};

// The sampling kernel examines `count` entries of a floating-point product, for the planner.
struct SampleJob {
  // One sampled line. Its fields replace `data` and `first` in the operand, which describe line 0 of the
  // batch's first member.
  struct Line {
    const void* data;
    int64_t first;
  };
  Operand operands[2];
  Epilogue output;
  int64_t terms;  // in each part of an entry
  NormLimit norm;
  int count;
  SampledEntry* entries;           // the results
  Line lines[kMostSamples][2];     // each sample's row of A and column of B
  const void* in_c[kMostSamples];  // the address of each sample's entry; null if C is on the host
};

// The kernel that samples integers counts the elements that a scheme misses, in a few positions of each line.
struct MissesJob {
  Operand operands[2];  // of the first member
  int64_t strides[2];   // between consecutive members
  int64_t lines[2];     // in each member; 0 for an operand that is not sampled
  int64_t depth, members;
  MissedDigits misses[2];
  uint32_t turn;           // differs from call to call, so that each looks at other positions
  SampledMisses* results;  // kMostSamples of them
};

// The encoding kernel turns a Source into planes. It also completes each line's LineSummary, which the survey
// kernel has begun for floating point, and which starts as zeros for integers. It also fills in the
// remainder, if there is one.
struct EncodeJob {
  Source source;
  EncodingView encoding;
  LineSummary* summaries;
  bool summarises;  // true if this segment is still to be added to the summaries
  std::byte* planes;
  Equilibration equilibration;
  NormLimit norm;
  Remainder remainder;
  int64_t first_depth;  // the source's first position along K
};

// A fold adds the accumulators of one wave to their channels' totals. A wave is the set of channels whose
// accumulators are in device memory together: either every channel, or just one.
struct FoldJob {
  RecipeView recipe;                   // the device's copy
  const DigitSummand* digit_summands;  // digits: one for each accumulator
  const Summand* summands;             // residues: one for each accumulator
  // Residues: the accumulators are grouped from the last one backwards, and the totals from the first channel
  // onwards. The epilogue needs the last wave's accumulators and the leading channels' totals, so for any
  // size of wave it reads a prefix of each array.
  const SummandGroup *accumulator_groups, *total_groups;
  int first_channel, channels;  // the channels of the wave
  int first_accumulator, accumulators;
  bool has_totals;      // true if earlier segments have left totals for the wave's channels
  const int32_t* sums;  // the GEMMs' results: the accumulators of the wave
  std::byte* totals;
  int64_t entries;  // in one accumulator or total; at most kMostGpuEntries, even with each part counted
  int64_t rows;     // in one accumulator or total
  int64_t columns;  // in each member's share of one
  Remainder remainders[2];
  // If the recipe has misses, what the planes hold of each digit: the digit itself, or 0. The table has 256
  // entries for A and then 256 for B, and its index is the digit's byte.
  const int8_t* held;
};

// The arguments common to every kernel that writes C.
struct Target {
  Problem problem;
  Spacing spacing[3];  // of A, B and C
  int members;
  const int32_t* refused;  // nonzero if this call's range check failed; null if there was no check
  Flags* flags;
};

// A list, in device memory, of the floating-point entries that failed the rounding test and need an exact dot
// product. In an m x n tile, an entry is listed as row + m (column + n member).
struct Undecided {
  uint32_t* count;
  uint32_t* entries;
};

// A list of undecided entries that the remainders' terms may decide, each with its parts' values in the
// scaled product. `count` may pass the capacity, and the further entries then go to the list of Undecided.
struct Repairs {
  uint32_t* count;
  uint32_t* entries;
  Wide* values;
  uint32_t capacity;  // 0 if no entry is repaired
};

// An epilogue kernel combines the totals with the last wave's accumulators in registers, and writes C.
struct EpilogueJob {
  Target target;
  FoldJob fold;
  const LineSummary* summaries[2];
  int sum_bits;           // digits: enough bits for an entry times its denominator, sign included
  int denominator_shift;  // the log2 of the denominator, which all channels share
  Undecided undecided;
  Repairs repairs;
  bool has_operands;  // floating point: true if the target's operands are on the device, over all of K
};

// The dot-product kernels sum entries without planes: every entry of the target, or only those in `listed`.
struct DotsJob {
  Target target;
  Undecided listed{};
  // With a list, the summaries give each line's scale, and the ranges of K in which it has nonzero elements.
  const LineSummary* summaries[2] = {};
  // If whole lines do not fit the device, each launch covers one segment of K (a "cut"), and at most
  // `most_listed` entries of the list from `first_listed` on. `carried` holds their partial sums between
  // launches. The first segment starts the sums, and the last one rounds and stores them.
  CarriedDot* carried = nullptr;
  uint32_t first_listed = 0, most_listed = UINT32_MAX;
  bool is_first_segment = true, is_last_segment = true;
};

struct PassJob {
  Pass pass;
  Flags* flags;
};

// Each of these functions queues one kernel on the stream, and returns the status of the launch.
cudaError_t survey(const SurveyJob& job, cudaStream_t stream);
cudaError_t sample(const SampleJob& job, cudaStream_t stream);
cudaError_t sample_misses(const MissesJob& job, cudaStream_t stream);
cudaError_t encode(const EncodeJob& job, cudaStream_t stream);
cudaError_t fold_digits(const FoldJob& job, cudaStream_t stream);
cudaError_t digits_epilogue(const EpilogueJob& job, cudaStream_t stream);
cudaError_t fold_residues(const FoldJob& job, cudaStream_t stream);
cudaError_t residues_epilogue(const EpilogueJob& job, cudaStream_t stream);
cudaError_t reals_epilogue(const EpilogueJob& job, cudaStream_t stream);
cudaError_t repair(const EpilogueJob& job, cudaStream_t stream);
cudaError_t sum_dots(const DotsJob& job, cudaStream_t stream);
// The problem must be one that the skinny engine accepts: see src/gpu/skinny.
cudaError_t multiply_skinny(const Target& target, cudaStream_t stream);
cudaError_t run_pass(const PassJob& job, cudaStream_t stream);

}  // namespace awe::cuda
