// One block of C in the FP64 engine. A block knows which of its entries are still pending, and can
// try them at any precision level. engine.cpp chooses the levels.
//
//   for each KC block of K                                                              sum_kc_blocks()
//     for each MC rows: pack A's micro-panels, which stay in L2
//       for each micro-panel of B, packed for the first MC rows, and each register tile with pending entries
//         run the micro-kernel, which adds to the tile's enclosures
//         after the last KC block, apply the rounding test, and store the entries that pass   try_rounding()
//
// A complex product is seen as a real one with twice the rows and twice the depth.
#pragma once

#include <algorithm>
#include <bit>
#include <utility>

#include "kernels/floating/interval.hpp"
#include "kernels/floating/single_entries.hpp"
#include "src/cpu/fp64/equal_lines.hpp"
#include "src/cpu/fp64/plan.hpp"
#include "src/cpu/fp64/underflow_scaling.hpp"
#include "src/cpu/thread_pool.hpp"

namespace awe::cpu {

class Fp64Block {
 public:
  // Counts of the pending entries, of the register tiles that hold them, and of the lines that must be packed
  // for those tiles. An entry is pending until it has been decided and stored.
  struct Pending {
    int entries, tiles, lines;
  };

  // `problem` is the block alone. The workspace has one Fp64Layout for each segment. All wanted entries start
  // as pending.
  Fp64Block(const Problem& problem, const Fp64Plan& plan, const Kernel& kernel, const Fp64Layout& layout,
            std::byte* workspace)
      : problem_(problem),
        plan_(plan),
        stages_(*kernel.stages),
        kernel_(*stages_.fp64),
        layout_(layout),
        workspace_(workspace),
        buffers_(layout, workspace),
        pending_(reinterpret_cast<TileMask*>(workspace + layout.pending)),
        parts_(parts_of(problem.output.type)),
        entry_bytes_(storage_bits(problem.output.type) / 8),
        rows_(static_cast<int>(problem.extent[kSideA]) * parts_),
        columns_(static_cast<int>(problem.extent[kSideB])),
        down_((rows_ + kernel_.mr - 1) >> std::countr_zero(static_cast<unsigned>(kernel_.mr))),
        across_((columns_ + kFp64Nr - 1) / kFp64Nr) {
    mark_wanted_entries();
  }

  // Stores every entry, and returns true, if the operands are constant. Call it before any level.
  bool store_if_constant() {
    const std::optional<int> raised = store_if_lines_are_equal(problem_, stages_);
    exceptions_ |= raised.value_or(0);
    return raised.has_value();
  }

  // Runs the plan's first pass, and returns true, if it has one that suits the problem. Call it before any
  // level.
  bool try_first_pass() {
    if (plan_.first_pass == FirstPass::none || problem_.profile.exists) return false;
    run_first_pass(plan_.first_pass, problem_, kernel_, workspace_ + layout_.first_pass, pending_);
    return true;
  }

  // Packs the operands, and tries the pending entries at one level. Returns true if none is left.
  bool sum_at(PrecisionLevel level) {
    has_pending_ = false;
    plan_.tiling.segments == 1 ? sum_kc_blocks(level, buffers_, 0, problem_.depth) : sum_segments(level);
    return !has_pending_;
  }

  // Gives each pending entry its exact sum, which always passes the rounding test.
  void sum_exactly() {
    for_each_tile([&](int i, int j) {
      for_each_entry(i, j, pending(i, j), [&](int /*row*/, int /*column*/, int row_in_c, int column_in_c) {
        exceptions_ |= stages_.store_dot(problem_, row_in_c, column_in_c, /*is_exact=*/true);
      });
    });
  }

  // Counts what is pending, and marks the micro-panels that the next level must pack. Call it between two
  // levels.
  Pending count_pending() {
    for (int i = 0; i < down_; ++i) buffers_.stats[kSideA][i].is_wanted = false;
    for (int j = 0; j < across_; ++j) buffers_.stats[kSideB][j].is_wanted = false;
    int entries = 0, tiles = 0, lines = 0;
    for_each_tile([&](int i, int j) {
      if (pending(i, j).is_empty()) return;
      entries += count_of(pending(i, j));
      ++tiles;
      if (!std::exchange(buffers_.stats[kSideA][i].is_wanted, true)) lines += kernel_.mr;
      if (!std::exchange(buffers_.stats[kSideB][j].is_wanted, true)) lines += kFp64Nr;
    });
    return {entries, tiles, lines};
  }

  // The level to try after `level`. If terms may have underflowed, this scales the operands, and may repeat a
  // level.
  PrecisionLevel next_level(PrecisionLevel level) {
    return scaling_.choose_after(level, {problem_, buffers_.stats, kernel_.mr});
  }

  [[nodiscard]] bool is_scaled() const { return scaling_.exponent() != 0; }
  [[nodiscard]] int tiles() const { return down_ * across_; }
  [[nodiscard]] int exceptions() const { return exceptions_; }

 private:
  // Pointers to the arrays of one Fp64Layout.
  struct Buffers {
    std::array<double*, 2> micro_panels;
    std::array<MicroPanelStats*, 2> stats;
    double* enclosures;
    int64_t* worst_of_dense;

    Buffers(const Fp64Layout& layout, std::byte* start)
        : micro_panels{reinterpret_cast<double*>(start + layout.micro_panels[kSideA]),
                       reinterpret_cast<double*>(start + layout.micro_panels[kSideB])},
          stats{reinterpret_cast<MicroPanelStats*>(start + layout.stats[kSideA]),
                reinterpret_cast<MicroPanelStats*>(start + layout.stats[kSideB])},
          enclosures(reinterpret_cast<double*>(start + layout.enclosures)),
          worst_of_dense(reinterpret_cast<int64_t*>(start + layout.worst_of_dense)) {}
  };

  static int count_of(const TileMask& mask) {
    int count = 0;
    for (const uint16_t column : mask.columns) count += std::popcount(column);
    return count;
  }

  [[nodiscard]] bool must_stop() const { return is_interrupted(problem_.interruption); }

  template <class Visit>
  void for_each_tile(const Visit& visit) const {
    for (int j = 0; j < across_; ++j) {
      for (int i = 0; i < down_; ++i) visit(i, j);
    }
  }

  [[nodiscard]] TileMask& pending(int i, int j) const { return pending_[j * down_ + i]; }
  [[nodiscard]] int columns_in(int j) const { return min(kFp64Nr, columns_ - j * kFp64Nr); }

  [[nodiscard]] TileMask wanted_entries(int i, int j) const {
    const Epilogue& c = problem_.output;
    const int row = i * kernel_.mr, rows = min(kernel_.mr, rows_ - row);
    TileMask mask{};
    for (int column = 0; column < columns_in(j); ++column) {
      unsigned wanted = (1U << rows) - 1;
      if (c.entries != Entries::all) {
        const RowSpan span = wanted_rows(c, row / parts_, rows / parts_, j * kFp64Nr + column);
        wanted = ((1U << span.end * parts_) - 1) >> span.first * parts_ << span.first * parts_;
      }
      mask.columns[column] = static_cast<uint16_t>(wanted);
    }
    return mask;
  }

  // Each thread sums one segment of K into enclosures of its own. Those are merged, and then tested.
  void sum_segments(PrecisionLevel level) {
    const auto buffers_of = [&](int64_t segment) {
      return Buffers(layout_, workspace_ + segment * layout_.bytes);
    };
    const std::array micro_panels = {down_, across_};
    run_tasks(plan_.tiling.segments, plan_.threads, [&](int64_t segment, int /*thread*/) {
      const Buffers buffers = buffers_of(segment);
      for (int side = kSideA; side <= kSideB && segment > 0; ++side) {
        for (int s = 0; s < micro_panels[side]; ++s)
          buffers.stats[side][s].is_wanted = buffers_.stats[side][s].is_wanted;
      }
      const int64_t first = segment * plan_.tiling.segment;
      sum_kc_blocks(level, buffers, first, min(problem_.depth, first + plan_.tiling.segment));
    });
    if (must_stop()) return;
    for (int64_t segment = 1; segment < plan_.tiling.segments; ++segment) {
      const Buffers buffers = buffers_of(segment);
      for (const int side : {kSideA, kSideB}) {
        for (int s = 0; s < micro_panels[side]; ++s)
          merge_stats(buffers_.stats[side][s], buffers.stats[side][s], side == kSideA ? kernel_.mr : kFp64Nr);
      }
      for_each_tile([&](int i, int j) {
        if (!pending(i, j).is_empty()) kernel_.merge(tile_at(buffers_, i, j), tile_at(buffers, i, j));
      });
    }
    for_each_tile([&](int i, int j) {
      if (!pending(i, j).is_empty()) try_rounding(tile_at(buffers_, i, j), i, j);
    });
  }

  [[nodiscard]] RegisterTile tile_at(const Buffers& buffers, int i, int j) const {
    const int64_t place = layout_.holds_every_tile ? j * down_ + i : 0;
    return {buffers.stats[kSideA] + i,
            buffers.stats[kSideB] + j,
            columns_in(j),
            buffers.enclosures + place * kernel_.tile_doubles(),
            scaling_.exponent(),
            &problem_,
            i * kernel_.mr,
            j * kFp64Nr,
            problem_.profile.exists ? buffers.worst_of_dense + place * kernel_.mr * kFp64Nr : nullptr};
  }

  void mark_wanted_entries() {
    if (problem_.output.entries != Entries::all) {
      for_each_tile([&](int i, int j) { pending(i, j) = wanted_entries(i, j); });
      return static_cast<void>(count_pending());
    }
    // Only the last row and the last column of register tiles can be incomplete.
    for (const auto& [first, end] : {std::pair(0, across_ - 1), std::pair(across_ - 1, across_)}) {
      const TileMask top = wanted_entries(0, first), bottom = wanted_entries(down_ - 1, first);
      for (int j = first; j < end; ++j) {
        std::fill_n(&pending(0, j), down_ - 1, top);
        pending(down_ - 1, j) = bottom;
      }
    }
    for (int i = 0; i < down_; ++i) buffers_.stats[kSideA][i].is_wanted = true;
    for (int j = 0; j < across_; ++j) buffers_.stats[kSideB][j].is_wanted = true;
  }

  static void merge_stats(MicroPanelStats& stats, const MicroPanelStats& other, int lines) {
    if (!stats.is_wanted) return;
    stats.is_finite = stats.is_finite && other.is_finite;
    for (int i = 0; i < lines; ++i) {
      stats.quantum[i] = min(stats.quantum[i], other.quantum[i]);
      stats.worst[i] = max(stats.worst[i], other.worst[i]);
    }
  }

  // The KC block that is being summed, in positions of the real product.
  struct KcStep {
    PrecisionLevel level;
    int64_t first;
    int depth;
    bool is_first, is_last;  // the rounding test follows the last
  };

  void sum_kc_blocks(PrecisionLevel level, const Buffers& buffers, int64_t start, int64_t end) {
    const auto& [a, b] = problem_.operands;
    const int mr = kernel_.mr;
    start *= parts_;
    end *= parts_;
    for (int64_t first = start; first < end; first += layout_.kc) {
      const auto depth = static_cast<int>(min<int64_t>(layout_.kc, end - first));
      const KcStep step{level, first, depth, first == start,
                        plan_.tiling.segments == 1 && first + depth == end};
      for (int top = 0; top < down_; top += layout_.held[kSideA]) {
        const int tiles = min(layout_.held[kSideA], down_ - top);
        kernel_.pack({&a, int64_t{top} * mr, first, min(tiles * mr, rows_ - top * mr), depth, step.is_first,
                      buffers.micro_panels[kSideA], buffers.stats[kSideA] + top, scaling_.scale(kSideA)});
        for (int j = 0, place = 0; j < across_;
             ++j, place = place + 1 < layout_.held[kSideB] ? place + 1 : 0) {
          if (must_stop()) return;
          double* const micro_panel_b = buffers.micro_panels[kSideB] + int64_t{place} * depth * kFp64PackNr;
          if (top == 0 && j % Fp64Layout::kMicroPanelsOfB == 0) {
            const int column = j * kFp64Nr;
            kernel_.pack({&b, column, first, min(Fp64Layout::kMicroPanelsOfB * kFp64Nr, columns_ - column),
                          depth, step.is_first, micro_panel_b, buffers.stats[kSideB] + j,
                          scaling_.scale(kSideB)});
          }
          sum_column(step, buffers, top, tiles, j, micro_panel_b);
        }
      }
    }
  }

  // Multiplies A's packed micro-panels, which begin at register tile `top`, by micro-panel j of B.
  AWE_INLINE void sum_column(const KcStep& step, const Buffers& buffers, int top, int tiles, int j,
                             double* b) {
    double* a = buffers.micro_panels[kSideA];
    const bool is_short = step.is_first && step.is_last && suits_short_sums(step.level);
    if (is_short) {
      const Stored stored = kernel_.store_short_sums(
          step.level,
          {tile_at(buffers, top, j), tiles, step.depth, a, b, &pending(top, j), corner_of(top, j)},
          problem_.output);
      exceptions_ |= stored.exceptions;
      has_pending_ = has_pending_ || stored.has_pending;
      if (!stored.has_skipped) return;
    }
    for (int i = top; i < top + tiles; ++i, a += int64_t{step.depth} * kernel_.mr) {
      if (pending(i, j).is_empty()) continue;
      const RegisterTile tile = tile_at(buffers, i, j);
      if (is_short && tile.has_finite_lines()) continue;
      if (step.is_last) prefetch_c(i, j + 1);
      problem_.profile.exists ? kernel_.sum_in_profile(step.level, tile, a, b,
                                                       {step.first, step.first + step.depth}, step.is_first)
                              : kernel_.sum(step.level, tile, a, b, step.depth, step.is_first);
      if (step.is_last) try_rounding(tile, i, j);
    }
  }

  [[nodiscard]] bool suits_short_sums(PrecisionLevel level) const {
    const Epilogue& c = problem_.output;
    const PrecisionLevel lowest = first_level(is_single(c.type));
    return is_usual(c) && !is_scaled() &&
           (level == lowest || level == level_after(lowest, is_single(c.type)));
  }

  // The address in C of the first entry of register tile (i, j).
  [[nodiscard]] char* corner_of(int i, int j) const {
    const Epilogue& c = problem_.output;
    const int64_t first_entry = (int64_t{i} * kernel_.mr >> (parts_ - 1)) + int64_t{j} * kFp64Nr * c.ld;
    return static_cast<char*>(c.data) + first_entry * entry_bytes_;
  }

  AWE_INLINE void prefetch_c(int i, int j) const {
    for (int column = 0; column < columns_in(j); ++column)
      __builtin_prefetch(corner_of(i, j) + column * problem_.output.ld * entry_bytes_, 1);
  }

  AWE_INLINE void try_rounding(const RegisterTile& tile, int i, int j) {
    if (store_decided(tile, i, j)) return;
    if (parts_ == 2 && kernel_.clear_cancelling_parts(tile, pending(i, j)) && store_decided(tile, i, j))
      return;
    has_pending_ = true;
  }

  // Returns true if none of the tile's entries is left.
  AWE_INLINE bool store_decided(const RegisterTile& tile, int i, int j) {
    HardResults hard;
    exceptions_ |= kernel_.try_rounding(tile, problem_.output, corner_of(i, j), pending(i, j), hard);
    if (!hard.entries.is_empty()) store_hard_results(tile, i, j, hard);
    return pending(i, j).is_empty();
  }

  // Calls visit(row, column, row_in_c, column_in_c) for each entry in the mask of register tile (i, j). `row`
  // and `column` locate the entry's first part within the tile.
  template <class Visit>
  void for_each_entry(int i, int j, TileMask mask, const Visit& visit) const {
    for (int column = 0; column < kFp64Nr; ++column) {
      for (unsigned left = mask.columns[column]; left != 0;) {
        const int row = std::countr_zero(left);
        left &= ~0U << (row + parts_);
        visit(row, column, (i * kernel_.mr + row) >> (parts_ - 1), j * kFp64Nr + column);
      }
    }
  }

  // Handles, one at a time, the entries that the vector rounding test could not store. An entry that is still
  // undecided stays pending.
  void store_hard_results(const RegisterTile& tile, int i, int j, const HardResults& hard) {
    const Epilogue& c = problem_.output;
    for_each_entry(i, j, hard.entries, [&](int row, int column, int row_in_c, int column_in_c) {
      const auto worst = static_cast<uint64_t>(kernel_.worst_at(tile, row, column));
      Interval s[2] = {};
      for (int part = 0; part < parts_; ++part)
        s[part] = worst != 0 ? Interval{.non_finite = non_finite_flags(1, hard.values[column][row + part])}
                             : interval_at(tile, row + part, column);
      const int raised = store_if_decided(c, row_in_c, column_in_c, s, worst);
      if (raised == kUndecided) return;
      exceptions_ |= raised;
      pending(i, j).columns[column] ^= ((1U << parts_) - 1) << row;
    });
  }

  [[nodiscard]] Interval interval_at(const RegisterTile& tile, int row, int column) const {
    const auto word = [&](int index) { return kernel_.word_of(tile, row, column, index); };
    return interval_around({word(0), word(1), word(2), word(3)}, -tile.scale_exponent);
  }

  const Problem& problem_;
  const Fp64Plan& plan_;
  const Stages& stages_;
  const Fp64Kernel& kernel_;
  const Fp64Layout& layout_;
  std::byte* const workspace_;
  const Buffers buffers_;
  TileMask* const pending_;
  const int parts_, entry_bytes_;
  const int rows_, columns_;  // the size of the equivalent real product
  const int down_, across_;   // the number of register tiles in a column and in a row
  UnderflowScaling scaling_;
  bool has_pending_ = false;
  int exceptions_ = 0;
};

}  // namespace awe::cpu
