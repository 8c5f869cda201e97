// The FP64 engine's packing: copies one KC block of some lines into micro-panels of doubles, and then scans
// each micro-panel for its MicroPanelStats.
#pragma once

#include "kernels/cpu/fp64/full_vectors.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// Copies one KC block of an operand into micro-panels, in the order of the operand's memory. A complex
// operand becomes its real equivalent, which load_real() defines.
template <int Side, class Real, int Parts>
class Packer {
 public:
  static constexpr int kLines = Side == kSideA ? kRows : kFp64Nr,
                       kWidth = Side == kSideA ? kRows : kFp64PackNr;

  AWE_INLINE explicit Packer(const PackJob& job)
      : x_(*job.operand),
        data_(static_cast<const Real*>(x_.data) +
              element_index(x_, job.first_line / kLinesEach, job.first_depth / Parts) * Parts),
        lines_(job.lines),
        depth_(job.depth),
        micro_panels_(job.micro_panels),
        stats_(job.stats),
        ahead_(depth_ > kStreams * Parts ? kStreams * x_.depth_stride * Parts : 512 / sizeof(Real)),
        conjugation_(x_.conjugate ? odd_signs() : Bits{}) {}

  AWE_INLINE void copy() const {
    const bool is_along = x_.line_stride != 1 || (runs_along_depth(x_) && depth_ > Parts);
    const int at_once = is_along ? depth_ : kStreams * Parts;
    for (int first = 0; first < depth_; first += at_once) {
      const int end = min(depth_, first + at_once);
      for (int64_t line = 0, micro_panel = 0; line < lines_; line += kLines, ++micro_panel) {
        if (!stats_[micro_panel].is_wanted) continue;
        const Real* const from = data_ + line / kLinesEach * x_.line_stride * Parts;
        double* const to = micro_panels_ + micro_panel * depth_ * kWidth;
        const auto copy_lines = [&](int count) AWE_INLINE_LAMBDA {
          is_along ? copy_along(from, count, to) : copy_across(from, count, first, end, to);
        };
        line + kLines <= lines_ ? copy_lines(kLines) : copy_lines(static_cast<int>(lines_ - line));
      }
    }
  }

 private:
  // Where lines lie side by side, a few positions are read at a time, each as one stream through memory.
  static constexpr int kStreams = 8;
  static constexpr int kLinesEach = Side == kSideA ? Parts : 1;

  static AWE_INLINE Bits odd_signs() { return (Lanes::indices() & 1) << 63; }
  static AWE_INLINE Vector flipped(Vector x, Bits signs) {
    return same_bits<Vector>(same_bits<Bits>(x) ^ signs);
  }

  // Loads `count` numbers, or as many as a vector holds, with zeros after them.
  [[nodiscard]] AWE_INLINE Vector read(const Real* from, int count) const {
    if (count <= 0) return Vector{};
    if constexpr (kIsNarrow<Real>) {
      return NarrowLanes<Real>::load(from, count >= Lanes::kCount ? kEveryLane : (1U << count) - 1);
    } else {
      const Vector x =
          widened(count >= Lanes::kCount ? load<RealsOf<Real>>(from) : Lanes::load_first(from, count));
      return Parts == 2 ? flipped(x, conjugation_) : x;
    }
  }

  // Copies a micro-panel's `lines` lines, each of which is contiguous, by transposing squares.
  AWE_INLINE void copy_along(const Real* from, int lines, double* to) const {
    const auto copy_square = [&](int64_t k, int positions) AWE_INLINE_LAMBDA {
      AWE_UNROLL
      for (int lane = 0; lane < kWidth; lane += Lanes::kCount) {
        Vector square[Lanes::kCount];
        AWE_UNROLL
        for (int i = 0; i < Lanes::kCount; ++i) {
          const int line = lane + i;
          // Each line is too short a stream for the hardware, so those of the next micro-panel are
          // prefetched.
          if (line < lines && i % kLinesEach == 0)
            __builtin_prefetch(from + (line + kLines) / kLinesEach * x_.line_stride * Parts + k);
          const Vector x = line < lines
                               ? read(from + line / kLinesEach * x_.line_stride * Parts + k, positions)
                               : Vector{};
          square[i] = kLinesEach == 1 ? x : (i % 2 == 0 ? flipped(x, odd_signs()) : exchanged<1>(x));
        }
        transpose(square);
        AWE_UNROLL
        for (int i = 0; i < Lanes::kCount; ++i) {
          if (i < positions) store(to + (k + i) * kWidth + lane, square[i]);
        }
      }
    };
    int k = 0;
    for (; k + Lanes::kCount <= depth_; k += Lanes::kCount) copy_square(k, Lanes::kCount);
    if (k < depth_) copy_square(k, depth_ - k);
  }

  // Copies positions `first` to `end` - 1 of a micro-panel's `lines` lines, which lie side by side.
  AWE_INLINE void copy_across(const Real* from, int lines, int first, int end, double* to) const {
    for (int64_t k = first; k < end; k += Parts) {
      const Real* const elements = from + k * x_.depth_stride;
      AWE_UNROLL
      for (size_t byte = 0; byte < sizeof(Real) * kLines * Parts / kLinesEach; byte += 64)
        __builtin_prefetch(reinterpret_cast<const char*>(elements + ahead_) + byte);
      AWE_UNROLL
      for (int lane = 0; lane < kWidth; lane += Lanes::kCount) {
        double* const at = to + k * kWidth + lane;
        if constexpr (Parts == kLinesEach) {
          const Vector x = read(elements + lane, lines - lane);
          store(at, x);
          if constexpr (Parts == 2) store(at + kWidth, exchanged<1>(flipped(x, odd_signs())));
        } else {
          const int count = 2 * (lines - lane);
          const Vector x = read(elements + 2 * int64_t{lane}, count);
          const Vector y = read(elements + 2 * int64_t{lane} + Lanes::kCount, count - Lanes::kCount);
          store(at, shuffled(x, y, [](int i) { return 2 * i; }));
          store(at + kWidth, shuffled(x, y, [](int i) { return 2 * i + 1; }));
        }
      }
    }
  }

  const Operand x_;
  const Real* const data_;
  const int lines_, depth_;
  double* const micro_panels_;
  const MicroPanelStats* const stats_;
  const int64_t
      ahead_;  // how many numbers ahead to prefetch: the next streams, or further along the only ones
  const Bits conjugation_;  // the sign bits of the lanes that conjugation negates
};

// Gathers the statistics of one SIMD vector of a micro-panel's lines, over every other position of a KC
// block.
struct Scan {
  Vector squares{}, quantum = Sums::all(__builtin_inf());

  AWE_INLINE void add(Vector x) {
    quantum = lesser(Sums::quantum_of(x), quantum);
    Lanes::add_product(squares, x, x);
  }

  AWE_INLINE void merge(const Scan& other) {
    quantum = lesser(other.quantum, quantum);
    squares += other.squares;
  }

  [[nodiscard]] AWE_INLINE Bits has_elements() const { return quantum < __builtin_inf(); }
  [[nodiscard]] AWE_INLINE Vector norm() const {
    return has_elements() ? Sums::norm_from(squares) : Vector{};
  }

  // Returns y if x is a NaN.
  static AWE_INLINE Vector lesser(Vector x, Vector y) { return x < y ? x : y; }
};

template <int Width, int Parts>
AWE_INLINE void find_stats(const double* micro_panel, int depth, bool is_first_kc_block,
                           MicroPanelStats& stats) {
  Bits in_any_line{};
  AWE_UNROLL
  for (int lane = 0; lane < Width; lane += Lanes::kCount) {
    Scan even, odd;
    const auto scan = [&](const auto& take) AWE_INLINE_LAMBDA {
      const double* from = micro_panel + lane;
      for (int k = 1; k < depth; k += 2, from += int64_t{2} * Width) {
        even.add(take(load(from)));
        odd.add(take(load(from + Width)));
      }
      if (Parts == 1 && depth % 2 != 0) even.add(take(load(from)));
    };
    scan([](Vector x) AWE_INLINE_LAMBDA { return x; });
    Bits worst = is_first_kc_block ? Bits{} : load<Bits>(stats.worst + lane);
    if (FullVector<double>::non_finite_lanes(even.squares + odd.squares) != 0) {
      even = odd = {};
      scan([&](Vector x) AWE_INLINE_LAMBDA {
        worst = greater(worst, worst_of(x));
        return Sums::pick(Sums::is_finite(x), x, Vector{});
      });
    }
    if (Parts == 2) {
      store(stats.norms[0] + lane, even.norm());
      store(stats.norms[1] + lane, odd.norm());
    }
    even.merge(odd);
    if (Parts == 1) store(stats.norms[0] + lane, even.norm());
    store(stats.quantum + lane,
          is_first_kc_block ? even.quantum : Scan::lesser(load(stats.quantum + lane), even.quantum));
    store(stats.worst + lane, worst);
    in_any_line |= worst;
  }
  stats.is_complex = Parts == 2;
  stats.is_finite = Lanes::mask_of(in_any_line != 0) == 0;
  const auto is_zero_at = [&](int64_t k) AWE_INLINE_LAMBDA {
    Bits non_zero{};
    AWE_UNROLL
    for (int lane = 0; lane < Width; lane += Lanes::kCount)
      non_zero |= load(micro_panel + k * Width + lane) != 0;
    return Lanes::mask_of(non_zero) == 0;
  };
  int first = 0, end = depth;
  while (depth > kFewPositions && first < end && is_zero_at(first)) ++first;
  while (depth > kFewPositions && first < end && is_zero_at(end - 1)) --end;
  stats.first = first;
  stats.end = end;
}

template <int Side, class Real, int Parts>
__attribute__((noinline)) void pack_as(const PackJob& job) {
  using Copier = Packer<Side, Real, Parts>;
  Copier(job).copy();
  if (!job.finds_stats) return;
  for (int64_t micro_panel = 0; micro_panel * Copier::kLines < job.lines; ++micro_panel) {
    if (!job.stats[micro_panel].is_wanted) continue;
    double* const packed = job.micro_panels + micro_panel * job.depth * Copier::kWidth;
    if (job.scale != 1) {
      for (int at = 0; at < job.depth * Copier::kWidth; ++at) packed[at] *= job.scale;
    }
    find_stats<Copier::kWidth, Parts>(packed, job.depth, job.is_first_kc_block, job.stats[micro_panel]);
  }
}

inline void pack(const PackJob& job) {
  dispatch<kExactInDouble>(
      job.operand->type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) AWE_INLINE_LAMBDA {
        job.operand->side == kSideA ? pack_as<kSideA, Real, Parts>(job) : pack_as<kSideB, Real, Parts>(job);
      });
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE
