#include "src/cpu/fp64/first_pass.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/cpu/strassen.hpp"
#include "src/support/bump_allocator.hpp"

namespace awe::cpu {
namespace {

// The error of one addition of doubles, relative to the sum of the magnitudes of its terms. The margin of
// Fp64Sums::final_error() covers the higher powers of this, for any K that fits a memory.
constexpr double kRoundoff = 0x1p-53;

// Hands out arrays from a pass's memory, or with a null pointer only counts their bytes.
class Arrays {
 public:
  explicit Arrays(std::byte* memory) : memory_(memory) {}

  template <class Item = double>
  Item* take(int64_t count) {
    const int64_t offset = allocator_.take(count * int64_t{sizeof(Item)});
    return memory_ != nullptr ? reinterpret_cast<Item*>(memory_ + offset) : nullptr;
  }
  [[nodiscard]] int64_t bytes() const { return allocator_.used(); }

 private:
  std::byte* const memory_;
  BumpAllocator allocator_;
};

// Each line's factor of the error bound, and its quantum, as PlainSums takes them.
struct LineBounds {
  int64_t count;
  double *bounds, *quanta;

  LineBounds(Arrays& arrays, int64_t lines)
      : count(round_up(lines, kMaxMr)), bounds(arrays.take(count)), quanta(arrays.take(count)) {}

  void fill(double bound, double quantum) const {
    std::fill_n(bounds, count, bound);
    std::fill_n(quanta, count, quantum);
  }
};

// Returns the address in C of the first entry of register tile (i, j).
void* corner_of(const Epilogue& c, int mr, int64_t i, int64_t j) {
  return address_in(c.data, c.type, i * mr + j * kFp64Nr * c.ld);
}

class InPlacePass {
 public:
  InPlacePass(Arrays& arrays, const std::array<int64_t, 2>& block)
      : side_(side_of_weights(block[kSideA], block[kSideB])),
        lines_(static_cast<int>(block[side_])),
        count_(static_cast<int>(block[1 - side_])),
        sums_ld_(round_up(lines_, InPlaceJob::kPadding) + kSkew),
        vectors_(arrays.take(count_ * (kLongestChunk + kSkew))),
        sums_(arrays.take(count_ * sums_ld_)),
        of_chunk_(arrays.take(count_ * sums_ld_)),
        of_weights_(arrays, lines_),
        of_vectors_(arrays, count_) {}

  void run(const Problem& block, const Fp64Kernel& kernel, TileMask* pending) const {
    of_vectors_.fill(0, INFINITY);
    // K is taken in chunks, each of which is summed by itself, so that a term passes through fewer additions.
    // The vectors' chunks stay in L1, and contiguous weights are read in long pieces.
    const bool is_along = runs_along_depth(block.operands[side_]);
    const int streams = InPlaceJob::streams_for(count_), lanes = kernel.mr / 2;
    const int64_t chunk =
        is_along ? std::clamp<int64_t>(round_up(2 * kLongestChunk / count_, InPlaceJob::kPadding), 256,
                                       kLongestChunk)
                 : 32 * streams;
    const int64_t at_once = is_along ? lanes : streams;
    const int64_t additions =
        at_once + ceil_div(min(chunk, block.depth), at_once) + ceil_div(block.depth, chunk);
    Seen weights{0, INFINITY};
    for (int64_t first = 0; first < block.depth && !is_interrupted(block.interruption); first += chunk) {
      const auto depth = static_cast<int>(min(chunk, block.depth - first));
      for (int j = 0; j < count_; ++j) {
        const Seen seen =
            kernel.widen_line(block.operands[1 - side_], j, first, depth, vectors_ + j * (chunk + kSkew));
        of_vectors_.bounds[j] += seen.bound;
        of_vectors_.quanta[j] = min(of_vectors_.quanta[j], seen.quantum);
      }
      double* const to = first == 0 ? sums_ : of_chunk_;
      std::fill_n(to, count_ * sums_ld_, 0.0);
      const Seen seen = kernel.sum_in_place(
          {&block.operands[side_], first, lines_, depth, count_, vectors_, chunk + kSkew, to, sums_ld_});
      if (first > 0) kernel.add_packed(sums_, of_chunk_, count_ * sums_ld_, 1);
      weights = {std::isnan(seen.bound) ? INFINITY : max(weights.bound, seen.bound),
                 min(weights.quantum, seen.quantum)};
    }
    of_weights_.fill(weights.bound * static_cast<double>(additions) * kRoundoff, weights.quantum);
    const LineBounds &rows = side_ == kSideA ? of_weights_ : of_vectors_,
                     &columns = side_ == kSideA ? of_vectors_ : of_weights_;
    const int64_t row_stride = side_ == kSideA ? 1 : sums_ld_, column_stride = side_ == kSideA ? sums_ld_ : 1;
    const int64_t tiles = ceil_div(block.extent[kSideA], kernel.mr);
    for (int64_t j = 0, column = 0; column < block.extent[kSideB] && !is_interrupted(block.interruption);
         ++j, column += kFp64Nr) {
      kernel.round_plain_sums(
          {tiles, sums_ + column * column_stride, kernel.mr * row_stride, row_stride, column_stride,
           rows.bounds, rows.quanta, columns.bounds + column, columns.quanta + column},
          block.output, corner_of(block.output, kernel.mr, 0, j), pending + j * tiles);
    }
  }

 private:
  static constexpr int64_t kLongestChunk = 1024;
  static constexpr int64_t kSkew = 8;  // keeps the rows of an array in different cache sets

  const int side_, lines_, count_;  // the weights' side, their lines, and the number of vectors
  const int64_t sums_ld_;
  double *const vectors_, *const sums_, *const of_chunk_;
  const LineBounds of_weights_, of_vectors_;
};

// The block's rows, its columns and each chunk of K are split in halves, and each of the seven combinations
// is an ordinary packed product. A half is a whole number of micro-panels, so the second may have fewer
// lines.
class StrassenPass {
 public:
  StrassenPass(Arrays& arrays, const Fp64Kernel& kernel, const std::array<int64_t, 2>& block)
      : kernel_(kernel),
        lines_in_panel_{kernel.mr, kFp64Nr},
        width_{kernel.mr, kFp64PackNr},
        half_{ceil_div(block[kSideA], 2 * int64_t{kernel.mr}), ceil_div(block[kSideB], 2 * int64_t{kFp64Nr})},
        packed_{arrays.take(kMc * kKc), arrays.take((half_[kSideB] + 1) * kFp64PackNr * kKc)},
        other_(arrays.take(kMc * kKc)),
        stats_(arrays.take<MicroPanelStats>(kMc / 4)),
        sums_(arrays.take(strassen::kQuarters * half_[kSideA] * half_[kSideB] * kernel.mr * kFp64Nr)),
        pairs_{LineBounds(arrays, half_[kSideA] * kernel.mr), LineBounds(arrays, half_[kSideB] * kFp64Nr)} {}

  void run(const Problem& block, TileMask* pending) const {
    for (const LineBounds& pairs : pairs_) pairs.fill(0, INFINITY);
    const int64_t chunks = ceil_div(block.depth / 2, kKc), kc = ceil_div(block.depth / 2, chunks);
    unsigned begun = 0;
    for (int64_t first = 0; first < block.depth; first += 2 * kc) {
      std::array<unsigned, 2> measured{};
      for (int combination = 0; combination < strassen::kCombinations; ++combination) {
        if (is_interrupted(block.interruption)) return;
        multiply({block, first, static_cast<int>(min(kc, (block.depth - first) / 2)), combination, measured},
                 begun);
        for (int quarter = 0; quarter < strassen::kQuarters; ++quarter) {
          begun |= strassen::kResultSigns[combination][quarter] != 0 ? 1U << quarter : 0;
          for (const int side : {kSideA, kSideB})
            measured[side] |= strassen::kOperandSigns[side][combination][quarter] != 0 ? 1U << quarter : 0;
        }
      }
    }
    // Let a and b be the 2-norms of a pair of rows and a pair of columns, one from each half. An entry takes
    // at most four combinations, and the magnitudes of the terms of each total at most 2 a b. A term is
    // rounded once in each factor, kc times in the micro-kernel, and four times for each chunk in `sums_`.
    const double factor = 8 * static_cast<double>(2 + kc + 4 * chunks) * kRoundoff;
    for (const int side : {kSideA, kSideB}) {
      for (double& bound : std::span(pairs_[side].bounds, pairs_[side].count))
        bound = std::sqrt(bound) * (side == kSideA ? factor : 1);
    }
    const int64_t mr = kernel_.mr, down = ceil_div(block.extent[kSideA], mr);
    for (int64_t j = 0; j * kFp64Nr < block.extent[kSideB] && !is_interrupted(block.interruption); ++j) {
      const int64_t column = j % half_[kSideB] * kFp64Nr;
      for (int64_t i = 0; i < down; i += half_[kSideA]) {
        kernel_.round_plain_sums(
            {min(half_[kSideA], down - i), sums_of(i, j), mr * kFp64Nr, 1, mr, pairs_[kSideA].bounds,
             pairs_[kSideA].quanta, pairs_[kSideB].bounds + column, pairs_[kSideB].quanta + column},
            block.output, corner_of(block.output, kernel_.mr, i, j), pending + j * down + i);
      }
    }
  }

 private:
  // A's micro-panels take 384 KiB, and so stay in L2. One of B's takes 16 KiB, and stays in L1.
  static constexpr int64_t kMc = 192, kKc = 256;

  // One combination, over the 2 x depth positions from `first` on.
  struct Step {
    const Problem& block;
    int64_t first;
    int depth, combination;
    std::array<unsigned, 2>
        measured;  // for A and B, a bit for each quarter that an earlier combination has packed
  };

  [[nodiscard]] double* sums_of(int64_t i, int64_t j) const {
    return sums_ + (j * 2 * half_[kSideA] + i) * kernel_.mr * kFp64Nr;
  }

  // `begun` has a bit for each quarter of C whose sums already hold a value.
  void multiply(const Step& step, unsigned begun) const {
    constexpr int64_t kPanelsOfB = 4;
    const int64_t panel_of_b = int64_t{step.depth} * kFp64PackNr;
    for (int64_t top = 0, most = kMc / kernel_.mr; top < half_[kSideA]; top += most) {
      const int64_t tiles = min(most, half_[kSideA] - top);
      pack_combination(step, kSideA, top, tiles, packed_[kSideA]);
      for (int64_t j = 0; j < half_[kSideB]; ++j) {
        double* const b = packed_[kSideB] + j * panel_of_b;
        if (top == 0 && j % kPanelsOfB == 0)
          pack_combination(step, kSideB, j, min(kPanelsOfB, half_[kSideB] - j), b);
        std::array<SumsTarget, 2> targets{};
        size_t count = 0;
        for (int quarter = 0; quarter < strassen::kQuarters; ++quarter) {
          if (const int sign = strassen::kResultSigns[step.combination][quarter]; sign != 0)
            targets[count++] = {sums_of(top + quarter / 2 * half_[kSideA], j + quarter % 2 * half_[kSideB]),
                                static_cast<double>(sign), (begun >> quarter & 1) == 0};
        }
        kernel_.sum_plainly(packed_[kSideA], tiles, b, step.depth, std::span(targets).first(count));
      }
    }
  }

  // Packs `count` micro-panels of one operand's combination, from the `first` on.
  void pack_combination(const Step& step, int side, int64_t first, int64_t count, double* to) const {
    const auto& signs = strassen::kOperandSigns[side][step.combination];
    const auto positive = static_cast<int>(std::ranges::find(signs, 1) - signs);
    pack_quarter(step, side, positive, first, count, to);
    for (int quarter = 0; quarter < strassen::kQuarters; ++quarter) {
      if (quarter == positive || signs[quarter] == 0) continue;
      pack_quarter(step, side, quarter, first, count, other_);
      kernel_.add_packed(to, other_, count * width_[side] * step.depth, signs[quarter]);
    }
  }

  void pack_quarter(const Step& step, int side, int quarter, int64_t first, int64_t count, double* to) const {
    const int each = lines_in_panel_[side];
    const int64_t line = (quarter / 2 * half_[side] + first) * each;
    const int64_t lines = std::clamp<int64_t>(step.block.extent[side] - line, 0, count * each),
                  filled = ceil_div(lines, each);
    const int64_t panel = int64_t{width_[side]} * step.depth;
    std::fill(to + filled * panel, to + count * panel, 0.0);
    if (lines == 0) return;
    const bool measures = (step.measured[side] >> quarter & 1) == 0;
    for (MicroPanelStats& stats : std::span(stats_, filled)) stats.is_wanted = true;
    kernel_.pack({&step.block.operands[side], line, step.first + int64_t{quarter % 2} * step.depth,
                  static_cast<int>(lines), step.depth,
                  /*is_first_kc_block=*/true, to, stats_, /*scale=*/1, measures});
    for (int64_t at = 0; measures && at < filled; ++at) {
      for (int i = 0; i < each; ++i) {
        const int64_t pair = (first + at) * each + i;
        pairs_[side].bounds[pair] += stats_[at].norms[0][i] * stats_[at].norms[0][i];
        pairs_[side].quanta[pair] = min(pairs_[side].quanta[pair], stats_[at].quantum[i]);
      }
    }
  }

  const Fp64Kernel& kernel_;
  const std::array<int, 2> lines_in_panel_, width_;
  const std::array<int64_t, 2> half_;  // the micro-panels in half of the rows, and in half of the columns
  const std::array<double*, 2> packed_;
  double* const other_;  // the second quarter of a combination
  MicroPanelStats* const stats_;
  double* const sums_;                     // [tile column][tile row][column][row]
  const std::array<LineBounds, 2> pairs_;  // until the end, their bounds are sums of squares
};

}  // namespace

int64_t first_pass_bytes(FirstPass pass, const Fp64Kernel& kernel, const std::array<int64_t, 2>& block) {
  Arrays arrays(nullptr);
  if (pass == FirstPass::in_place) InPlacePass(arrays, block);
  if (pass == FirstPass::strassen) StrassenPass(arrays, kernel, block);
  return arrays.bytes();
}

void run_first_pass(FirstPass pass, const Problem& block, const Fp64Kernel& kernel, std::byte* memory,
                    TileMask* pending) {
  Arrays arrays(memory);
  const std::array size = {block.extent[kSideA], block.extent[kSideB]};
  if (pass == FirstPass::in_place) InPlacePass(arrays, size).run(block, kernel, pending);
  if (pass == FirstPass::strassen) StrassenPass(arrays, kernel, size).run(block, pending);
}

}  // namespace awe::cpu
