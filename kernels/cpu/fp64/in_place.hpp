// Multiplies weights by a few vectors with no packing, in plain FP64 sums. The weights are read once from
// memory, in their own format. Their bits are scanned as integers on the way, for the error bound and the
// quantum.
//
//   for each 4 lines, if those are contiguous, or else for each few positions and each 4 SIMD vectors of
//   lines
//     for as many vectors at a time as the registers hold
//       widen each weight, and multiply it by an element of each vector
#pragma once

#include "kernels/cpu/fp64/pack.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// A register tile has kWays SIMD vectors of weights, and a "run" is as many contiguous weights as those hold.
constexpr int kWays = 4, kRunLength = kWays * Lanes::kCount;
static_assert(InPlaceJob::kPadding % kRunLength == 0);

template <class Real>
AWE_INLINE Vector widened_at(const Real* from) {
  if constexpr (kIsNarrow<Real>) {
    return NarrowLanes<Real>::load(from);
  } else {
    return widened(load<Lanes::Floats>(from));
  }
}

template <int Step = Lanes::kCount / 2>
AWE_INLINE double sum_of_lanes(Vector x) {
  if constexpr (Step == 0) {
    return x[0];
  } else {
    return sum_of_lanes<Step / 2>(x + exchanged<Step>(x));
  }
}

// Finds the greatest magnitude among some runs, and the least one that is not 0.
template <class Real>
class RunScanner {
 public:
  AWE_INLINE void scan(const Real* run) {
    AWE_UNROLL
    for (size_t at = 0; at < kRunLength; at += kInScan) {
      const Patterns sizes = load<Patterns>(run + at) & Traits::kMagnitude, below = sizes - 1;
      largest_ = sizes > largest_ ? sizes : largest_;
      below_least_ = below < below_least_ ? below : below_least_;
    }
  }

  [[nodiscard]] AWE_INLINE Seen seen() const {
    BitsOf<Real> largest = 0, below_least = Traits::kInfinity - 1;
    for (size_t i = 0; i < kInScan; ++i) {
      largest = max<BitsOf<Real>>(largest, largest_[i]);
      below_least = min<BitsOf<Real>>(below_least, below_least_[i]);
    }
    // Every weight is a multiple of the gap below the least one.
    const auto value = [](uint64_t bits) { return awe::widened(with_sign<Real>(bits, /*negative=*/false)); };
    return {value(largest), largest == 0 ? __builtin_inf() : value(below_least + 1) - value(below_least)};
  }

 private:
  using Traits = RealTraits<Real>;
  static constexpr size_t kInScan = min(sizeof(Vector) / sizeof(Real), size_t{kRunLength});
  using Patterns __attribute__((vector_size(kInScan * sizeof(Real)))) = BitsOf<Real>;

  Patterns largest_{}, below_least_ = ~Patterns{};
};

template <class Real>
class InPlaceSums {
 public:
  AWE_INLINE explicit InPlaceSums(const InPlaceJob& job)
      : job_(job),
        data_(static_cast<const Real*>(job.weights->data) + element_index(*job.weights, 0, job.first_depth)) {
  }

  AWE_INLINE Seen run() {
    const Operand& weights = *job_.weights;
    runs_along_depth(weights) ? sum_along(weights.line_stride) : sum_across(weights.depth_stride);
    return scanner_.seen();
  }

 private:
  static constexpr int kMostVectors = Lanes::kRegisters >= 32 ? 4 : 3;

  // Calls take<Count, Scans>(first) for consecutive groups of vectors. Only the first group scans the
  // weights.
  template <class Take>
  AWE_INLINE void for_each_group(const Take& take) const {
    const int count = job_.vector_count;
    if (count == 1) return take.template operator()<1, true>(0);
    take.template operator()<2, true>(0);
    int first = 2;
    for (; first + kMostVectors <= count; first += kMostVectors)
      take.template operator()<kMostVectors, false>(first);
    if (first + 2 <= count) take.template operator()<2, false>(first), first += 2;
    if (first < count) take.template operator()<1, false>(first);
  }

  static AWE_INLINE void prefetch_run(const Real* run) {
    AWE_UNROLL
    for (size_t at = 0; at < kRunLength; at += 64 / sizeof(Real)) __builtin_prefetch(run + at, 0, 2);
  }

  // Copies the first `count` weights of each of some runs, and fills the rest of each with zeros.
  __attribute__((noinline)) static void copy_short_runs(const Real* from, int64_t ld, int runs, int count,
                                                        Real* to) {
    __builtin_memset(to, 0, sizeof(Real) * kRunLength * runs);
    for (int64_t i = 0; i < runs; ++i)
      __builtin_memcpy(to + i * kRunLength, from + i * ld, sizeof(Real) * count);
  }

  AWE_INLINE void sum_along(int64_t ld) {
    const int whole = job_.depth / kRunLength * kRunLength;
    Real last_runs[kWays * kRunLength];
    for (int64_t line = 0; line < job_.lines; line += kWays) {
      const auto lines = static_cast<int>(min<int64_t>(kWays, job_.lines - line));
      if (whole < job_.depth)
        copy_short_runs(data_ + line * ld + whole, ld, lines, job_.depth - whole, last_runs);
      for_each_group([&]<int Count, bool Scans>(int64_t first) AWE_INLINE_LAMBDA {
        add_along<Count, Scans>(data_ + line * ld, ld, lines, last_runs,
                                job_.vectors + first * job_.vectors_ld,
                                job_.sums + first * job_.sums_ld + line);
      });
    }
  }

  // The lanes are terms of one sum. If there are too few lines, the last one is repeated.
  template <int Count, bool Scans>
  __attribute__((noinline)) void add_along(const Real* from, int64_t ld, int lines, const Real* last_runs,
                                           const double* x, double* __restrict to) {
    Vector sums[Count][kWays];
    AWE_UNROLL
    for (int at = 0; at < Count * kWays; ++at) sums[at / kWays][at % kWays] = Vector{};
    RunScanner<Real> scanner = scanner_;
    const int64_t x_ld = job_.vectors_ld;
    // The whole runs come first, and then the copy of the last ones.
    for (int left = job_.depth; left > 0; from = last_runs, ld = kRunLength) {
      const Real* starts[kWays];
      if (left < kRunLength) from = last_runs, ld = kRunLength, left = kRunLength;
      AWE_UNROLL
      for (int i = 0; i < kWays; ++i) starts[i] = from + min(i, lines - 1) * ld;
#pragma GCC unroll 1
      for (int64_t k = 0; left >= kRunLength; left -= kRunLength, k += kRunLength, x += kRunLength) {
        AWE_UNROLL
        for (int i = 0; i < kWays && Scans; ++i)
          scanner.scan(starts[i] + k), prefetch_run(starts[i] + k + kWays * ld);
        AWE_UNROLL
        for (int lane = 0; lane < kRunLength; lane += Lanes::kCount) {
          Vector elements[Count];
          AWE_UNROLL
          for (int j = 0; j < Count; ++j) elements[j] = load(x + j * x_ld + lane);
          AWE_UNROLL
          for (int i = 0; i < kWays; ++i) {
            const Vector weights = widened_at(starts[i] + k + lane);
            AWE_UNROLL
            for (int j = 0; j < Count; ++j) Lanes::add_product(sums[j][i], weights, elements[j]);
          }
        }
      }
    }
    if constexpr (Scans) scanner_ = scanner;
    AWE_UNROLL
    for (int at = 0; at < Count * kWays; ++at)
      to[at / kWays * job_.sums_ld + at % kWays] += sum_of_lanes(sums[at / kWays][at % kWays]);
  }

  AWE_INLINE void sum_across(int64_t ld) {
    const int whole = job_.lines / kRunLength * kRunLength;
    // A piece of all the streams stays in L1 while the later groups of vectors read it.
    const int piece = job_.vector_count <= 2 ? whole : 256;
    Real last_runs[InPlaceJob::kMostStreams * kRunLength];
    for (int64_t k = 0, streams = InPlaceJob::streams_for(job_.vector_count); k < job_.depth; k += streams) {
      const auto positions = static_cast<int>(min(streams, job_.depth - k));
      ahead_ = {data_ + (k + streams) * ld, data_ + (k + streams) * ld + job_.lines};
      const auto add = [&](const Real* from, int64_t its_ld, int line, int lines) AWE_INLINE_LAMBDA {
        for_each_group([&]<int Count, bool Scans>(int64_t first) AWE_INLINE_LAMBDA {
          add_across<Count, Scans>(from, its_ld, positions, lines, job_.vectors + first * job_.vectors_ld + k,
                                   job_.sums + first * job_.sums_ld + line);
        });
      };
      for (int line = 0; line < whole; line += piece)
        add(data_ + k * ld + line, ld, line, min(piece, whole - line));
      if (whole == job_.lines) continue;
      copy_short_runs(data_ + k * ld + whole, ld, positions, job_.lines - whole, last_runs);
      add(last_runs, kRunLength, whole, kRunLength);
    }
  }

  // Each lane is a sum of its own.
  template <int Count, bool Scans>
  __attribute__((noinline)) void add_across(const Real* from, int64_t ld, int positions, int lines,
                                            const double* x, double* __restrict to) {
    RunScanner<Real> scanner = scanner_;
    auto [next, end] = ahead_;
    const int64_t x_ld = job_.vectors_ld, to_ld = job_.sums_ld;
    for (int line = 0; line < lines; line += kRunLength, from += kRunLength, to += kRunLength) {
      Vector sums[Count][kWays];
      const auto place = [&](int at) AWE_INLINE_LAMBDA {
        return to + at / kWays * to_ld + at % kWays * Lanes::kCount;
      };
      AWE_UNROLL
      for (int at = 0; at < Count * kWays; ++at) sums[at / kWays][at % kWays] = Vector{};
      const Real* run = from;
#pragma GCC unroll 1
      for (int k = 0; k < positions; ++k, run += ld) {
        if constexpr (Scans) {
          scanner.scan(run);
          prefetch_run(next);
          if ((next += kRunLength) >= end) next = (end += job_.weights->depth_stride) - job_.lines;
        }
        Vector elements[Count];
        AWE_UNROLL
        for (int j = 0; j < Count; ++j) elements[j] = Sums::all(x[j * x_ld + k]);
        AWE_UNROLL
        for (int i = 0; i < kWays; ++i) {
          const Vector weights = widened_at(run + i * Lanes::kCount);
          AWE_UNROLL
          for (int j = 0; j < Count; ++j) Lanes::add_product(sums[j][i], weights, elements[j]);
        }
      }
      AWE_UNROLL
      for (int at = 0; at < Count * kWays; ++at)
        store(place(at), load(place(at)) + sums[at / kWays][at % kWays]);
    }
    if constexpr (Scans) scanner_ = scanner, ahead_ = {next, end};
  }

  // The next weight to prefetch, and the end of its stream. The next streams are prefetched one after
  // another, which memory serves up to twice as fast as it does all of them at once.
  struct Ahead {
    const Real *next, *end;
  };

  const InPlaceJob job_;
  const Real* const data_;
  RunScanner<Real> scanner_;
  Ahead ahead_{};
};

inline Seen sum_in_place(const InPlaceJob& job) {
  return dispatch_part<kExactInFloat>(
      job.weights->type, [&]<class Real>(Real) AWE_INLINE_LAMBDA { return InPlaceSums<Real>(job).run(); });
}

inline Seen widen_line(const Operand& x, int64_t line, int64_t first_depth, int depth, double* to) {
  dispatch_part<kExactInFloat>(x.type, [&]<class Real>(Real) AWE_INLINE_LAMBDA {
    const Real* const from = static_cast<const Real*>(x.data) + element_index(x, line, first_depth);
    int k = 0;
    for (; runs_along_depth(x) && k + Lanes::kCount <= depth; k += Lanes::kCount)
      store(to + k, widened_at(from + k));
    for (; k < depth; ++k) to[k] = awe::widened(from[k * x.depth_stride]);
  });
  for (; depth % InPlaceJob::kPadding != 0; ++depth) to[depth] = 0;
  Vector sum{}, quanta = Sums::all(__builtin_inf());
  for (int k = 0; k < depth; k += Lanes::kCount) {
    sum += Sums::magnitude(load(to + k));
    quanta = Scan::lesser(Sums::quantum_of(load(to + k)), quanta);
  }
  double quantum = quanta[0];
  for (int i = 1; i < Lanes::kCount; ++i) quantum = min(quantum, quanta[i]);
  return {sum_of_lanes(sum), quantum};
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE
