// The CPU's kernels, and the packed form of the planes that they share.
//
// A strip holds 16 lines of a plane over one chunk of K, as 64-byte steps. Each line has a 32-bit lane in a
// step, with four 8-bit or two 16-bit values that are consecutive along K. One more step comes first: the
// amount that each line's sums start from, which undoes what a kernel adds on the way.
#pragma once

#include <span>

#include "common/problem.hpp"
#include "common/recipe_data.hpp"

namespace awe::cpu {

constexpr int kLanes = 16;
constexpr int kStepBytes = 64;
constexpr int kChunkSteps = 256;  // a strip of 16 KiB
// Encoding works on 16 runs of 64 elements that are consecutive in memory.
constexpr int kRun = 64;

struct Packing {
  int lane_values;  // 4 or 2
  int bias;         // added to A's values, for instructions that take A unsigned

  bool holds_words = false;    // whether values may be wider than 8 bits
  bool crosses_steps = false;  // for Winograd's inner product: see multiply.hpp

  bool operator==(const Packing&) const = default;
};

// sums (+)= scale x A B. All of it wraps modulo 2^32.
struct Target {
  int32_t* sums;  // column-major, with 16 x strips rows
  int32_t scale;
  bool overwrite;
};

// Several strips of A times one of B.
struct MultiplyJob {
  const std::byte* a;
  const std::byte* b;
  int64_t strip_bytes;
  int strips, columns, steps;
  int run;  // for 16-bit sums: how many steps cannot overflow them
  std::span<const Target> targets;
  // Two strips that later jobs need, to be brought closer meanwhile.
  const std::byte* upcoming[2];
};

// One chunk of K, for every product and for lines that start at a multiple of kRun.
struct EncodeJob {
  const Operand* operand;
  const RecipeView* recipe;
  const LineSummary* summaries;
  int64_t first_line, first_depth;
  int lines, depth;
  Packing packing;
  std::byte* strips;  // the first line's, of the first product
  int64_t strip_bytes, product_bytes;
};

// Makes a strip of one product ready to multiply: forms Strassen's terms, and writes their start values.
struct SealJob {
  std::byte* strip;  // of the first term
  int64_t term_bytes;
  int side, levels, steps;
  Packing packing;
};

// The channels' running totals for one strip of columns: a column-major block for each channel.
struct Totals {
  std::byte* data;
  int64_t channel_bytes;
  int ld;
};

struct FoldJob {
  const RecipeView* recipe;
  const Channel* channel;
  const Accumulator* accumulator;
  const int32_t* sums;
  std::byte* totals;
  int count;
  bool overwrite;
};

// Writes a block of C of at most kMaxBlockRows x kLanes.
constexpr int kMaxBlockRows = 384;
struct FinishJob {
  const Problem* problem;
  const RecipeView* recipe;
  const LineSummary* summaries[2];
  int64_t first_row, first_column;
  int rows, columns;
  Totals totals;
  bool fits_64_bits;  // alpha x product + beta x C, for any data
};

constexpr int kSummaryLines = 256;  // the most that one call summarises

// A thread's room for the large arrays of a stage. On the stack they would overflow a small one, such as the
// 128 KiB of musl's threads.
constexpr size_t kScratchBytes = size_t{96} << 10;

// Everything but the products, compiled for one instruction set.
struct Stages {
  void (*encode)(const EncodeJob&, std::byte* scratch);
  void (*seal)(const SealJob&);
  void (*fold)(const FoldJob&);
  // Returns bits of aweFloatException_t. Only a recipe of residues needs the scratch.
  int (*finish)(const FinishJob&, std::byte* scratch);
  void (*summarise)(const Operand&, int64_t first_line, int lines, int64_t depth, LineSummary* summaries);
  // Widens [*least, *most] to hold `count` consecutive integers.
  void (*measure)(const Operand&, int64_t first, int64_t count, int64_t* least, int64_t* most);
};

using Multiply = void(const MultiplyJob&);

struct Kernel {
  const char* name;
  bool (*is_available)();
  const Stages* stages;
  Packing packing;
  Multiply* multiply;
  // Faster where the planes are small: sums pairs of 8-bit products in 16 bits. May be null.
  Multiply* multiply_small;
};

// The kernels that this CPU runs, fastest first. The last is portable.
std::span<const Kernel* const> available_kernels();

extern const Stages kBaselineStages;
Multiply multiply_portable;
#if defined(__x86_64__)
extern const Stages kAvx2Stages, kAvx512Stages;
Multiply multiply_avx512_vnni, multiply_avx512, multiply_small_avx512;
Multiply multiply_avx_vnni, multiply_avx2, multiply_small_avx2;
#elif defined(__aarch64__)
Multiply multiply_neon_dot;
#endif

}  // namespace awe::cpu
