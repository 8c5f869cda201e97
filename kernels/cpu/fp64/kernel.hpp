// The interface of the FP64 engine's kernels, which implement the precision levels of
// kernels/floating/fp64_sums.hpp.
//
// Operands are packed as in BLIS. A micro-panel holds doubles for MR lines of A or NR lines of B over one KC
// block, position by position. MR is the number of lanes in two SIMD vectors. NR is 6, padded to 8 in memory.
// The micro-kernel multiplies one micro-panel by another into an MR x NR register tile of enclosures.
//
// A complex product runs as a real one with twice the rows and twice the depth: see load_real() in
// kernels/common/problem.hpp. Lines, rows and positions in the packed form are those of that real product.
#pragma once

#include <span>

#include "kernels/floating/fp64_total.hpp"

namespace awe::cpu {

constexpr int kMaxMr = 16, kFp64Nr = 6, kFp64PackNr = 8;
// The longest KC. The bounds of the plain and offset levels hold for it, and the deep level takes it in
// halves.
constexpr int kFp64Kc = 2 * kMaxKc;

// Among this few positions, looking for zeros to skip would cost more than it could save.
constexpr int kFewPositions = 8;

// The statistics that packing gathers about each line of a micro-panel, for the error bounds.
struct alignas(64) MicroPanelStats {
  // Fp64Sums::norm_from() for the finite elements in the current KC block, or 0 if they are all 0. A complex
  // line has one for its even positions and one for its odd ones, so that a part which is 0 gets a bound of
  // 0.
  double norms[2][kMaxMr];
  // Over all KC blocks so far: the least Fp64Sums::quantum_of(), which is just below the value of an
  // element's lowest set bit, and the greatest worst_of(), which is 0 unless an element is infinite or NaN.
  double quantum[kMaxMr];
  int64_t worst[kMaxMr];
  int first, end;  // in the current KC block, every element outside these positions is 0
  bool is_complex;
  bool is_wanted;  // set by the caller; a micro-panel that is not wanted is not packed
  bool is_finite;  // every element in all KC blocks so far is finite
};

// Packs one KC block of some lines into consecutive micro-panels, with zeros beyond the last line. The lines
// and positions of a complex operand must begin and end at whole elements.
struct PackJob {
  const Operand* operand;
  int64_t first_line, first_depth;
  int lines, depth;
  bool is_first_kc_block;
  double* micro_panels;
  MicroPanelStats* stats;
  double scale = 1;  // a power of two; it must scale every element of a wanted line exactly
  bool finds_stats = true;
};

// A set of entries of a register tile. Bit i of each column stands for row i.
struct TileMask {
  uint16_t columns[kFp64Nr];

  [[nodiscard]] AWE_INLINE bool is_empty() const {
    uint32_t pairs[kFp64Nr / 2];
    __builtin_memcpy(pairs, columns, sizeof pairs);
    return (pairs[0] | pairs[1] | pairs[2]) == 0;
  }
};

// Pending entries of a register tile that the vector code leaves to the scalar reference, RealEntry. There
// are none if the epilogue is_usual(). If one of an entry's lines is not finite, `values` holds its sum
// s. Any other entry here has a finite enclosure, which may still decide it.
struct HardResults {
  TileMask entries;
  double values[kFp64Nr][kMaxMr];
};

// The state of one MR x NR tile in memory: the statistics of its two micro-panels, and its enclosures.
struct RegisterTile {
  const MicroPanelStats *rows, *columns;
  int column_count;
  double* enclosures;      // [column][vector][high, low, tail and error][lane]
  int scale_exponent = 0;  // underflow scaling has multiplied the sums by 2 to this power
  const Problem* problem = nullptr;
  int row = 0, column = 0;  // of the tile's first entry, in that problem's real product
  // Null unless the problem has a Profile. For each entry, the greatest worst_of() among the elements of the
  // dense operand that make terms of it.
  int64_t* worst_of_dense = nullptr;  // [column][row]

  [[nodiscard]] AWE_INLINE bool has_finite_lines() const { return rows->is_finite && columns->is_finite; }
};

// Consecutive register tiles of one column, with their micro-panels for one KC block.
struct TileColumn {
  RegisterTile top;
  int tiles, depth;
  const double *a, *b;
  TileMask* pending;
  void* corner;  // the top tile's first entry in C
};

// What Fp64Kernel::store_short_sums has done.
struct Stored {
  int exceptions;    // bits of aweFloatException_t
  bool has_pending;  // some entry has failed the rounding test
  bool has_skipped;  // some tile with pending entries was not tried, because of a line that is not finite
};

// Multiplies a matrix of weights, which is read in place, by a few vectors of doubles. The weights must have
// a real type whose values are all floats. The products are added to `sums`, as [vector][line].
struct InPlaceJob {
  // The kernel takes lines and positions in steps that divide this. It reads no weight beyond the job's, but
  // the vectors and the sums must be padded to a multiple of it, the vectors with zeros.
  static constexpr int kPadding = 32;
  // Weights whose lines are not contiguous are read a few positions at a time, each as one stream through
  // memory. With more vectors, more streams share the cost of adding to the sums.
  static constexpr int kMostStreams = 8;
  static AWE_INLINE int streams_for(int vector_count) {
    return vector_count <= 2 ? kMostStreams / 2 : kMostStreams;
  }

  const Operand* weights;
  int64_t first_depth;
  int lines, depth, vector_count;
  const double* vectors;  // [vector][position]
  int64_t vectors_ld;
  double* sums;
  int64_t sums_ld;
};

// What a kernel has seen of some elements: their factor of an error bound, and their quantum, as in
// MicroPanelStats.
struct Seen {
  double bound, quantum;
};

// Consecutive register tiles to which a product is added, as [tile][column][row].
struct SumsTarget {
  double* sums;
  double sign;
  bool is_first;  // the old sums are not read
};

// The plain sums of a column of register tiles, from the first pass of a block. The sum of row i and column j
// errs by at most row_bounds[i] column_bounds[j], and is a multiple of their two quanta's product, as in
// Fp64Sums::final_error().
struct PlainSums {
  int64_t tiles;
  const double* sums;
  int64_t tile_stride, row_stride, column_stride;
  const double *row_bounds, *row_quanta, *column_bounds, *column_quanta;
};

struct Fp64Kernel {
  int mr;
  void (*pack)(const PackJob&);
  // The micro-kernel: adds the products of one KC block to a tile's enclosures. The first block sets them.
  void (*sum)(PrecisionLevel level, const RegisterTile& tile, const double* a, const double* b, int depth,
              bool is_first_kc_block);
  // The form of sum for a problem with a Profile, for the KC block at `positions`. It changes the
  // micro-panels while it runs.
  void (*sum_in_profile)(PrecisionLevel level, const RegisterTile& tile, double* a, double* b,
                         const Span& positions, bool is_first_kc_block);
  // Adds to a tile's enclosures those that `other` holds for the same entries, from another segment of K.
  void (*merge)(const RegisterTile& tile, const RegisterTile& other);
  // Applies the rounding test to a tile's pending entries. Stores those that are decided and need no special
  // care, and removes them from `pending`. `corner` is the tile's first entry in C. Fills in `hard`, and
  // returns bits of aweFloatException_t.
  int (*try_rounding)(const RegisterTile& tile, const Epilogue& c, void* corner, TileMask& pending,
                      HardResults& hard);
  // Sets to exactly 0 the enclosures of those parts of pending complex entries whose terms cancel in pairs.
  // Returns whether there was one.
  bool (*clear_cancelling_parts)(const RegisterTile& tile, const TileMask& pending);
  // Does the work of sum and try_rounding for tiles whose KC block is all of K. It needs the usual rounding
  // rule and no underflow scaling. The level must be a plain one for a C of floats, and else an offset one.
  Stored (*store_short_sums)(PrecisionLevel level, const TileColumn& column, const Epilogue& c);
  // Stores alpha s + beta C in consecutive entries, by the usual rule, for one finite s that is already
  // rounded. Returns bits of aweFloatException_t. If alpha is 0, beta must not be 1.
  int (*store_equal_sums)(const Scalar& s, const Epilogue& c, void* first_in_c, int64_t count);
  StoreEnclosed* store_enclosed;

  // The kernels of a block's first pass, which src/cpu/fp64/first_pass.hpp explains.
  // The bound of the weights is their greatest magnitude.
  Seen (*sum_in_place)(const InPlaceJob&);
  // Copies part of a line as a vector of an InPlaceJob, with its padding. The bound is the sum of its
  // magnitudes.
  Seen (*widen_line)(const Operand& x, int64_t line, int64_t first_depth, int depth, double* to);
  // Adds `sign` times `count` packed doubles to as many others.
  void (*add_packed)(double* to, const double* from, int64_t count, double sign);
  // Adds the products of consecutive micro-panels of A and one of B to one or two targets.
  void (*sum_plainly)(const double* a, int64_t tiles, const double* b, int depth,
                      std::span<const SumsTarget> targets);
  // Stores the pending entries that their plain sums decide, and removes them from `pending`.
  void (*round_plain_sums)(const PlainSums& sums, const Epilogue& c, void* corner, TileMask* pending);

  [[nodiscard]] constexpr int tile_doubles() const { return 4 * kFp64Nr * mr; }
  // Returns the greatest worst_of() among the factors of an entry's terms.
  [[nodiscard]] int64_t worst_at(const RegisterTile& tile, int row, int column) const {
    const int64_t of_row = tile.rows->worst[row], of_column = tile.columns->worst[column];
    if (tile.worst_of_dense == nullptr) return max(of_row, of_column);
    return max(tile.problem->profile.side == kSideA ? of_row : of_column,
               tile.worst_of_dense[column * mr + row]);
  }
  // Returns one word of an entry's enclosure. Words 0 to 3 are high, low, tail and error.
  [[nodiscard]] double word_of(const RegisterTile& tile, int row, int column, int word) const {
    const int lanes = mr / 2;
    return tile.enclosures[((2 * column + row / lanes) * 4 + word) * lanes + row % lanes];
  }
};

extern const Fp64Kernel kBaselineFp64;
#if defined(__x86_64__)
extern const Fp64Kernel kAvx2Fp64, kAvx512Fp64;
#endif

}  // namespace awe::cpu
