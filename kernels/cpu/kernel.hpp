// The interface of the CPU's kernels: the jobs that src/cpu hands to them, the function tables of each
// instruction set, and the packed form of the planes.
//
// Planes are packed into micro-panels, as in BLIS. A micro-panel of A or of B holds 16 lines of one plane
// over KC positions of K. It is a header followed by a sequence of k-steps, all of 64 bytes. Each line has a
// 32-bit lane in every k-step, with four 8-bit or two 16-bit values that are consecutive along K:
//
//                lane 0        lane 1        ...   lane 15
//   header       start value   start value         start value
//   k-step 0     k = 0..3      k = 0..3            k = 0..3
//   k-step 1     k = 4..7      k = 4..7            k = 4..7
//
// Multiplying a k-step of A by one broadcast lane of B therefore adds to 16 sums in a column of C. The sums
// begin at the start values, which cancel the extra terms that some micro-kernels add (see Packing).
#pragma once

#include <span>

#include "kernels/common/corrections.hpp"
#include "kernels/common/remainder.hpp"
#include "kernels/cpu/exact_dot/kernel.hpp"
#include "kernels/cpu/fp64/kernel.hpp"
#include "kernels/cpu/matvec/kernel.hpp"
#include "kernels/cpu/skinny/kernel.hpp"
#include "kernels/cpu/unpacked/kernel.hpp"
#include "kernels/cpu/vector_kernel.hpp"
#include "kernels/floating/scaling.hpp"

namespace awe::cpu {

// kLanes is the number of lines in a micro-panel. It makes a k-step one cache line, and one AVX-512 vector.
constexpr int kLanes = 16;
constexpr int kKStepBytes = kLanes * sizeof(int32_t);
// KC, counted in k-steps. A micro-panel of B then takes 16 KiB, half of a 32 KiB L1 cache, and stays there
// while the micro-panels of A stream past.
constexpr int kKcSteps = 256;
// The encoder reads an operand in runs of this many contiguous elements. For INT8, a run is a cache line.
constexpr int kRunLength = 64;
// The epilogue processes this many rows of C together, or half as many complex rows. The number is also the
// largest MR of any micro-kernel, and MC is a multiple of it.
constexpr int kEpilogueRows = 3 * kLanes;
static_assert(kRunLength % kLanes == 0);
static_assert(kEpilogueRows == Enclosures::kCount);

// Returns the most k-steps that a micro-kernel for small planes may add up in 16 bits, before it must widen
// its sums to 32. Each k-step adds two terms to a sum. A's values are biased by their largest magnitude, so
// they reach twice that magnitude. `largest_term` is the product of the two planes' largest magnitudes.
constexpr int longest_widening_interval(int largest_term) {
  return min(INT16_MAX / (2 * 2 * largest_term), kKcSteps);
}
// The largest term for which 16-bit sums pay. Widening takes two instructions, so widening more often than
// every four k-steps would cost all that the narrow sums save.
constexpr int kLargestSmallTerm = INT16_MAX / (2 * 2 * 4);
static_assert(longest_widening_interval(kLargestSmallTerm) == 4);

// A compiler vector of T that is `Bytes` bytes long.
template <class T, int Bytes>
struct VectorOf {
  using Type __attribute__((vector_size(Bytes))) = T;
};

// The variant of the micro-panel layout that a micro-kernel reads.
struct Packing {
  int lane_values;  // values in a 32-bit lane: 4 of 8 bits, or 2 of 16 bits
  int bias;         // added to A's values, for instructions that take A unsigned; B's start values cancel it

  bool holds_words = false;      // values may be wider than 8 bits, as the INT16 unit and Strassen need
  bool crosses_k_steps = false;  // start values are for Winograd's inner product (planes/micro_kernel.hpp)
  bool pairs_k_steps = false;    // two k-steps hold 8 values of line 0, then 8 of line 1, and so on

  bool operator==(const Packing&) const = default;
};

// The packing for VNNI, whose instruction multiplies unsigned bytes of A by signed bytes of B.
constexpr Packing kUnsignedBySignedBytes = {.lane_values = 4, .bias = 128};

// One destination of a micro-kernel's result: sums += scale x A B, or with `overwrite` sums = scale x A B.
// All the arithmetic wraps modulo 2^32.
struct Target {
  int32_t* sums;  // column-major, with 16 rows for each micro-panel of A
  int64_t ld;
  int32_t scale;
  bool overwrite;
};

// Multiplies consecutive micro-panels of A by one micro-panel of B, and adds the result to every target.
// There are several targets when Strassen's method uses one product in several submatrices of C.
struct MultiplyJob {
  const std::byte* a;
  const std::byte* b;
  int64_t micro_panel_bytes;
  int micro_panels, columns, k_steps;  // micro-panels of A; lines of B, at most kLanes; their length
  int widening_interval;               // k-steps between widenings, for micro-kernels with 16-bit sums
  std::span<const Target> targets;
  // Two micro-panels that later jobs will read. The micro-kernel prefetches them gradually while it works.
  const std::byte* upcoming[2];
};

// Fills in the LineSummary of each of up to kSummaryLines lines. A floating-point line also gets its gain,
// and the list of its inexact elements if the remainder has lists.
struct SummaryJob {
  const Operand* operand;
  int64_t first_line, depth;
  int lines;
  LineSummary* summaries;  // starts at the first line
  NormLimit norm;
  Remainder remainder;
  Interruption* interruption;
};

// Encodes one KC block of some lines of an operand, and packs the planes of every product into micro-panels.
// The lines must start at a multiple of kRunLength.
struct EncodeJob {
  const Operand* operand;
  const RecipeView* recipe;
  const LineSummary* summaries;
  int64_t first_line, first_depth;
  int lines, depth;
  int element_bits;  // the range's bits, plus any NormLimit::headroom
  Packing packing;
  std::byte* micro_panels;  // the micro-panel of the first line, in the first product's plane
  int64_t micro_panel_bytes, product_bytes;
  // If the recipe has misses: the remainder of the segment, and the position along K at which that starts.
  const Remainder* remainder;
  int64_t segment_start;
};

// Completes a packed micro-panel of one product, so that the micro-kernel can read it: forms the combinations
// of Strassen's method, and writes the start values of each.
struct CompletionJob {
  std::byte* micro_panel;  // the first combination's; the others follow at steps of combination_bytes
  int64_t combination_bytes;
  int side, levels, k_steps;
  Packing packing;
};

// The running totals of up to kLanes columns of an MC x NC block. Each channel has a column-major matrix, in
// which the real and imaginary parts of a complex entry are adjacent.
struct Totals {
  std::byte* data;
  int64_t channel_bytes;
  int ld;
};

// Adds `count` sums of an accumulator to its channel's totals.
struct FoldJob {
  const RecipeView* recipe;
  const Channel* channel;
  const Accumulator* accumulator;
  const int32_t* sums;
  std::byte* totals;
  int count;
  bool overwrite;
};

// Rebuilds entries from their totals and writes them to C, for all the rows of an MC x NC block and at most
// kLanes of its columns.
struct EpilogueJob {
  const Problem* problem;
  const RecipeView* recipe;
  const LineSummary* summaries[2];
  const Remainder* remainders;      // of A and B
  int64_t first_row, first_column;  // multiples of kLanes, if the recipe has misses
  int rows, columns;
  Totals totals;
};

// A rectangle of integer entries of C, with what is needed to correct them for the offsets and zero points by
// which their operands were shifted. Each array is indexed by side: rows, then columns.
struct IntegerEntries {
  const Problem* problem;
  Offsets offsets;
  const LineSummary* summaries[2];  // start at the rectangle's first lines; may be null if unneeded
  int64_t first[2];
  int count[2];
  int side;  // the operand whose lines are contiguous in the sums or totals
};

// Writes entries that are each one 32-bit sum, and so need no totals.
struct SumsJob {
  IntegerEntries region;
  const int32_t* sums;
  int64_t ld;
};

// Returns true if C just receives every entry, in 32 bits.
inline bool stores_plain_sums(const Epilogue& c) {
  return c.action == Action::store && c.entries == Entries::all && c.type == AWE_TYPE_I32 &&
         c.alpha.integer == 1 && c.beta.integer == 0;
}

// Returns true if the 32-bit sums already are the entries of C. The micro-kernel can then write C while it
// multiplies, whereas a separate copy would only wait for memory.
inline bool needs_no_epilogue(const Problem& problem, const Offsets& offsets) {
  return !is_shifted(problem, offsets) && stores_plain_sums(problem.output);
}

// The most lines that one call of Stages::summarise takes. Its arrays then need about 10 KiB of stack.
constexpr int kSummaryLines = 256;

// The size of a thread's scratch buffer, which holds the large arrays of the encoder or the epilogue. Those
// would overflow a small stack, such as the 128 KiB of musl's threads. `parts` is 2 for complex, else 1.
constexpr size_t scratch_bytes_for(int parts) { return size_t{parts == 1 ? 96U : 160U} << 10; }

// Every CPU kernel other than the integer micro-kernels, compiled for one instruction set by stages.cpp.
struct Stages {
  void (*encode)(const EncodeJob&, std::byte* scratch);
  void (*complete)(const CompletionJob&);
  void (*fold)(const FoldJob&);
  // Adds the terms of one segment's integer remainders to the job's totals, and writes none of C.
  void (*add_remainder)(const EpilogueJob&);
  // Both epilogues return bits of aweFloatException_t. Only a recipe of residues needs the scratch buffer.
  int (*epilogue)(const EpilogueJob&, std::byte* scratch);
  int (*sums_epilogue)(const SumsJob&);
  void (*summarise)(const SummaryJob&);
  // Sets counts[i] to the number of elements that a scheme misses in each of up to kSummaryLines lines.
  void (*count_misses)(const Operand&, int64_t first_line, int lines, int depth, const MissedDigits&,
                       int32_t* counts);
  // Widens the interval [*least, *most] to hold `count` contiguous integer elements, from index `first` on.
  void (*measure)(const Operand&, int64_t first, int64_t count, Int128* least, Int128* most);
  // Computes and stores one floating-point entry as a dot product, which is the last resort of Ziv's
  // strategy. See store_dot() in kernels/floating/dots.hpp.
  int (*store_dot)(const Problem&, int64_t row, int64_t column, bool is_exact);
  const MatvecKernel* matvec;
  const Fp64Kernel* fp64;
  const VectorKernel* vectors;
  const UnpackedKernel* unpacked;
  const ExactDotKernel* exact_dot;
};

using Multiply = void(const MultiplyJob&);

// All the code for one instruction set, and the packing that its micro-kernel reads.
struct Kernel {
  const char* name;
  bool (*is_available)();
  const Stages* stages;
  Packing packing;
  Multiply* multiply;
  // A faster micro-kernel for planes whose terms are at most kLargestSmallTerm, or null if there is none.
  Multiply* multiply_small;
  const SkinnyKernels* skinny;
};

// Returns the kernels that this CPU can run, fastest first. The last is always the portable one.
std::span<const Kernel* const> available_kernels();
constexpr size_t kMostKernels = 5;

extern const Stages kBaselineStages;
Multiply multiply_portable;
extern const SkinnyKernels kPortableSkinny;
#if defined(__x86_64__)
extern const Stages kAvx2Stages, kAvx512Stages;
Multiply multiply_avx512_vnni, multiply_avx512, multiply_small_avx512;
Multiply multiply_avx_vnni, multiply_avx2, multiply_small_avx2;
extern const SkinnyKernels kAvx512VnniSkinny, kAvx512Skinny, kAvxVnniSkinny, kAvx2Skinny;
#elif defined(__aarch64__)
Multiply multiply_neon_i8mm, multiply_neon_dot;
extern const SkinnyKernels kNeonDotSkinny;
#endif

}  // namespace awe::cpu
