// Defines the ExactDotKernel table of one instruction set. The build compiles this file once for each set, as
// it does kernels/cpu/fp64/kernel.cpp.
#include "kernels/cpu/exact_dot/kernel.hpp"

#include "kernels/cpu/fp64/lanes.hpp"
#include "kernels/floating/single_entries.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {
namespace {

// Each step of a loop takes at least this many elements.
constexpr int kStep = 2 * Lanes::kCount;
static_assert(kRunMultiple % (2 * kStep) == 0 && kLongestRun % kRunMultiple == 0);

template <class Real>
AWE_INLINE Vector load_widened(const Real* from) {
  return widened(load<std::conditional_t<std::is_same_v<Real, float>, Lanes::Floats, Vector>>(from));
}

// Finds the greatest and the least exponent field among some doubles, passing zeros by.
class ExponentRange {
 public:
  // Without its sign and less one, a zero has the greatest bit pattern of all. A power of two then seems to
  // be in the binade below, which does no harm. The fields are in the upper halves, and comparing halves is
  // faster.
  AWE_INLINE void add(Vector x) {
    const Lanes::Words bits = same_bits<Lanes::Words>(x) << 1;
    const auto halves = same_bits<Halves>(bits), below = same_bits<Halves>(bits - 1);
    greatest_ = halves > greatest_ ? halves : greatest_;
    least_ = below < least_ ? below : least_;
  }

  [[nodiscard]] AWE_INLINE DoubleRun run(const double* values, int precision) const {
    uint32_t greatest = 0, least = UINT32_MAX;
    AWE_UNROLL
    for (int half = 1; half < 2 * Lanes::kCount; half += 2) {
      greatest = max<uint32_t>(greatest, greatest_[half]);
      least = min<uint32_t>(least, least_[half]);
    }
    const auto field_of = [](uint32_t half) { return static_cast<int>(half >> (kFractionBits + 1 - 32)); };
    const int top_of_least = field_of(least) == 0 ? kLeastExponent + 1 : field_of(least) - 1022;
    return {values, field_of(greatest) - 1022, top_of_least - precision};
  }

 private:
  using Halves __attribute__((vector_size(sizeof(Vector)))) = uint32_t;
  Halves greatest_{}, least_ = ~Halves{};
};

// Makes a run from contiguous elements, whose number is a multiple of kStep. Floats are widened into `copy`.
template <class Real>
DoubleRun run_of(const Real* from, int length, double* copy, int precision) {
  ExponentRange range;
  for (int i = 0; i < length; i += kStep) {
    AWE_UNROLL
    for (int at = i; at < i + kStep; at += Lanes::kCount) {
      const Vector x = load_widened(from + at);
      if constexpr (!std::is_same_v<Real, double>) store(copy + at, x);
      range.add(x);
    }
  }
  if constexpr (std::is_same_v<Real, double>) return range.run(from, precision);
  return range.run(copy, precision);
}

// Copies the runs of some lines into the buffer. Lines that lie side by side are transposed a square at a
// time.
template <class Real>
void copy_runs(const Operand& x, int lines, const Real* first, int length, double* __restrict buffer) {
  constexpr int kSide = Lanes::kCount;
  const int64_t line_stride = x.line_stride, stride = x.depth_stride;
  const int lines_in_squares = line_stride == 1 ? lines / kSide * kSide : 0,
            length_in_squares = length / kSide * kSide;
  for (int i = 0; i < length_in_squares && lines_in_squares > 0; i += kSide) {
    for (int64_t line = 0; line < lines_in_squares; line += kSide) {
      Vector square[kSide];
      AWE_UNROLL
      for (int j = 0; j < kSide; ++j) square[j] = load_widened(first + line + (i + j) * stride);
      transpose(square);
      AWE_UNROLL
      for (int j = 0; j < kSide; ++j) store(buffer + (line + j) * kRunStride + i, square[j]);
    }
  }
  for (int64_t line = 0; line < lines; ++line) {
    for (int i = line < lines_in_squares ? length_in_squares : 0; i < length; ++i)
      buffer[line * kRunStride + i] = first[line * line_stride + i * stride];
  }
}

void read_runs(const Operand& x, const Span& lines, const Span& positions, double* buffer, DoubleRun* runs) {
  const auto count = static_cast<int>(lines.length()), length = static_cast<int>(positions.length());
  const auto padded = static_cast<int>(round_up(length, kRunMultiple));
  const int precision = significand_bits(x.type);
  const int64_t first = element_index(x, lines.first, positions.first);
  const bool is_copied = is_narrow(x.type) || !runs_along_depth(x) || padded != length;
  if (is_narrow(x.type)) {
    for (int64_t i = 0; i < count; ++i)
      widen_narrow(x, first + i * x.line_stride, x.depth_stride, length, buffer + i * kRunStride);
  } else {
    dispatch_part<kBlasTypes>(x.type, [&]<class Real>(Real) {
      const Real* const from = static_cast<const Real*>(x.data) + first;
      if (is_copied) return copy_runs(x, count, from, length, buffer);
      for (int64_t i = 0; i < count; ++i)
        runs[i] = run_of(from + i * x.line_stride, length, buffer + i * kRunStride, precision);
    });
  }
  for (int64_t i = 0; i < count && is_copied; ++i) {
    double* const copy = buffer + i * kRunStride;
    for (int at = length; at < padded; ++at) copy[at] = 0;
    runs[i] = run_of(copy, padded, copy, precision);
  }
}

// A sum in fixed point, split among `Levels` vectors of doubles. Each level starts from 1.5 x 2^52 times its
// unit, so adding a number to it rounds that number to a multiple of the unit. The rounding error goes on to
// the next level, whose unit is 2^kLevelBits times smaller, and the last level's unit must divide every
// number.
constexpr int kLevelBits = 43;
// A level receives at most kLongestRun / kStep numbers, each of at most 2^kLevelBits units, so it stays
// within its binade or at one of its ends.
static_assert(int64_t{kLongestRun / kStep} << kLevelBits <= int64_t{1} << 51);

// Each level has several "chains", which take turns, to hide the latency of an addition.
template <int Levels, int Chains>
class FixedPointSum {
 public:
  // The numbers to be added are at most 2^top in magnitude.
  AWE_INLINE explicit FixedPointSum(int top) : top_(top) {
    AWE_UNROLL
    for (int level = 0; level < Levels; ++level) {
      AWE_UNROLL
      for (Vector& sum : sums_[level]) sum = same_bits<Vector>(Bits{} + start_of(level));
    }
  }

  // Adds x y, which must be a double. Some CPUs run FMAs beside additions, so half the work is done by those.
  AWE_INLINE void add(int chain, Vector x, Vector y) {
    const auto multiply_add = [](Vector a, Vector b, Vector c) {
      return Lanes::kHasFma ? Lanes::fma(a, b, c) : a * b + c;
    };
    const Vector before = sums_[0][chain];
    sums_[0][chain] = multiply_add(x, y, before);
    add<1>(chain, multiply_add(x, y, before - sums_[0][chain]));
  }

  template <int First = 0>
  AWE_INLINE void add(int chain, Vector x) {
    AWE_UNROLL
    for (int level = First; level < Levels; ++level) {
      const Vector before = sums_[level][chain];
      sums_[level][chain] += x;
      x -= sums_[level][chain] - before;
    }
  }

  // Within a binade, the difference of two bit patterns is the difference of the doubles in units.
  AWE_INLINE void append_to(ExactDot& dot) const {
    AWE_UNROLL
    for (int level = 0; level < Levels; ++level) {
      Bits units{};
      AWE_UNROLL
      for (const Vector& sum : sums_[level]) units += same_bits<Bits>(sum) - start_of(level);
      int64_t total = 0;
      AWE_UNROLL
      for (int lane = 0; lane < Lanes::kCount; ++lane) total += units[lane];
      dot.values[dot.count] = total;
      dot.exponents[dot.count++] = unit_of(level);
    }
  }

 private:
  [[nodiscard]] AWE_INLINE int unit_of(int level) const { return top_ - (level + 1) * kLevelBits; }
  [[nodiscard]] AWE_INLINE int64_t start_of(int level) const {
    return int64_t{2 * (unit_of(level) - kLeastExponent + 1) + 1} << (kFractionBits - 1);
  }

  const int top_;
  Vector sums_[Levels][Chains];
};

// Returns a b - product exactly, where `product` is a b rounded. Without an FMA this is Dekker's method
// (1971), which splits each factor into halves whose products are exact.
AWE_INLINE Vector rest_of_product(Vector a, Vector b, Vector product) {
  if constexpr (Lanes::kHasFma) return Lanes::fma(a, b, -product);
  const auto high_half = [](Vector x) {
    const Vector scaled = x * (0x1p27 + 1);
    return scaled - (scaled - x);
  };
  const Vector a_high = high_half(a), a_low = a - a_high, b_high = high_half(b), b_low = b - b_high;
  return a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low;
}

// With `HasRests`, a product may need two doubles. The second is at most 2^-53 times the first, and has a sum
// of its own.
template <int Levels, bool HasRests>
void sum_products(const DoubleRun& x, const DoubleRun& y, int length, ExactDot& dot) {
  constexpr int kChains = HasRests ? 2 : 4;
  FixedPointSum<Levels, kChains> products(x.top + y.top), rests(x.top + y.top - 53);
  // A factor that the compiler could see to be 1 would turn the FMAs back into additions.
  static const volatile double kOne = 1;
  const Vector one = Vector{} + (Lanes::kHasFma ? double{kOne} : 1.0);
  for (int i = 0; i < length; i += kChains * Lanes::kCount) {
    AWE_UNROLL
    for (int chain = 0; chain < kChains; ++chain) {
      const int at = i + chain * Lanes::kCount;
      const Vector a = load(x.values + at), b = load(y.values + at), product = a * b;
      HasRests ? products.add(chain, product, one) : products.add(chain, a, b);
      if constexpr (HasRests) rests.add(chain, rest_of_product(a, b, product));
    }
  }
  products.append_to(dot);
  if constexpr (HasRests) rests.append_to(dot);
}

bool multiply_runs(const DoubleRun& x, const DoubleRun& y, int length, int precision, ExactDot& dot) {
  constexpr int kMostLevels = ExactDot::kMostValues / 2;
  // Within these bounds, no step overflows, and none has a subnormal result.
  constexpr int kHighest = 990, kLowest = -1022 + kMostLevels * kLevelBits + 53;
  dot.count = 0;
  if (max(x.top, y.top) > kHighest) return false;
  if (x.unit >= x.top || y.unit >= y.top) return true;
  const int top = x.top + y.top;
  if (top > kHighest || top < kLowest) return false;
  // A rounded product is a multiple of 2^(unit + precision - 54), since it is at least 2^(unit + precision -
  // 2). So neither it nor its rest spans more than this many bits.
  const bool has_rests = precision > 53;
  const int bits = top - x.unit - y.unit - (has_rests ? min(precision - 54, 53) : 0);
  const auto sum = [&]<int Levels>() {
    has_rests ? sum_products<Levels, true>(x, y, length, dot)
              : sum_products<Levels, false>(x, y, length, dot);
    return true;
  };
  if (bits <= 2 * kLevelBits) return sum.template operator()<2>();
  if (bits <= 3 * kLevelBits) return sum.template operator()<3>();
  return bits <= kMostLevels * kLevelBits && sum.template operator()<kMostLevels>();
}

}  // namespace
}  // namespace awe::cpu::AWE_FP64_NAMESPACE

const awe::cpu::ExactDotKernel awe::cpu::AWE_EXACT_DOT_TABLE = {
    AWE_FP64_NAMESPACE::Lanes::kCount, AWE_FP64_NAMESPACE::read_runs, AWE_FP64_NAMESPACE::multiply_runs};
