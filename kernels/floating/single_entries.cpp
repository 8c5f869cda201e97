#include "kernels/floating/single_entries.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/common/pass.hpp"

namespace awe {
namespace {

// The square root of an exact sum, as at least 56 leading bits followed by a sticky bit.
Exact root_of(const Exact& x) {
  if (is_zero(x.value)) return x;
  const int unit = (x.exponent + length_of(x.value) - 113) & ~1;
  uint64_t lost = 0;
  const Wide scaled = in_units(x, unit, lost);
  const Uint128 square = Uint128{scaled.words[1]} << 64 | scaled.words[0];
  // The processor's root is within a few units of the integer root, which the loops then find.
  auto root = static_cast<uint64_t>(std::sqrt(static_cast<double>(square)));
  while (Uint128{root} * root > square) --root;
  while (Uint128{root + 1} * (root + 1) <= square) ++root;
  return {widen(2 * root + (lost != 0 || Uint128{root} * root != square ? 1 : 0)), unit / 2 - 1, 0};
}

int store_sum_or_root(const Epilogue& c, const Exact& sum, bool takes_root) {
  const Exact norm = takes_root ? root_of(sum) : sum;
  return store_if_decided(c, 0, 0, {{norm.value, norm.value, norm.exponent, 0}}, 0);
}

}  // namespace

int store_if_decided(const Epilogue& c, int64_t row, int64_t column, const Interval (&s)[2], uint64_t worst) {
  return dispatch<kExactInDouble>(c.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) {
    const RealEntry<Real, Parts> entry(c, row, column);
    Interval parts[Parts];
    std::copy_n(s, Parts, parts);
    Real results[Parts];
    return entry.try_rounding(parts, results) ? entry.store(results, worst) : kUndecided;
  });
}

int store_if_enclosed(const Epilogue& c, int64_t row, const double (&words)[2][4], int exponent) {
  return store_if_decided(c, row, 0,
                          {interval_around(words[0], exponent), interval_around(words[1], exponent)}, 0);
}

int store_norm_if_enclosed(const Epilogue& c, const double (&words)[4], int exponent, bool takes_root) {
  const Interval sum = interval_around(words, exponent);
  if (!takes_root) return store_if_decided(c, 0, 0, {sum}, 0);
  if (is_negative(sum.below)) return kUndecided;
  const Exact below = root_of(sum.end(/*is_upper=*/false)), above = root_of(sum.end(/*is_upper=*/true));
  const bool is_decided = dispatch_part<kBlasTypes>(c.type, [&]<class Real>(Real) {
    return are_alike(rounded<Real>(below.value, below.exponent, c.rule.direction),
                     rounded<Real>(above.value, above.exponent, c.rule.direction));
  });
  return is_decided ? store_sum_or_root(c, below, /*takes_root=*/false) : kUndecided;
}

int store_norm_exactly(const Epilogue& c, const Operand& x, int64_t length, bool of_squares) {
  KulischAccumulator sum{};
  for (int64_t k = 0; k < length * parts_of(x.type); ++k) {
    const double value = std::abs(load_part(x, 0, k));
    if (k % KulischAccumulator::kTermsBetweenCarries == 0 && k > 0) carry(&sum);
    if (is_zero(value)) continue;
    spread_product(unpack(value), unpack(of_squares ? value : 1),
                   [&](int piece, int64_t amount) { sum.pieces[piece] += amount; });
  }
  return store_sum_or_root(c, CarriedSum(&sum).leading(), of_squares);
}

int store_norm_of_equals(const Epilogue& c, double magnitude, int64_t count) {
  const Unpacked x = unpack(magnitude);
  const Wide square = widen(Int128{signed_significand(x)} * signed_significand(x));
  return store_sum_or_root(c, {square * count, static_cast<int>(2 * x.exponent), 0}, /*takes_root=*/true);
}

void widen_narrow(const Operand& x, int64_t first, int64_t stride, int count, double* __restrict to) {
  using FourFloats __attribute__((vector_size(16))) = float;
  using FourWords __attribute__((vector_size(16))) = uint32_t;
  dispatch_part<kNarrowTypes>(x.type, [&]<class Narrow>(Narrow) {
    const Narrow* const from = static_cast<const Narrow*>(x.data) + first;
    // The compiler does not vectorise the conversion by itself.
    constexpr int kLanes = 4;
    using Bits = decltype(Narrow::bits);
    using Stored __attribute__((vector_size(kLanes * sizeof(Bits)))) = Bits;
    int i = 0;
    for (; stride == 1 && i + kLanes <= count; i += kLanes) {
      Stored bits;
      memcpy(&bits, from + i, sizeof bits);
      const auto values =
          same_bits<FourFloats>(float_bits_of<Narrow, FourFloats>(__builtin_convertvector(bits, FourWords)));
      for (int lane = 0; lane < kLanes; ++lane) to[i + lane] = values[lane];
    }
    for (; i < count; ++i) to[i] = widened(from[i * stride]);
  });
}

int divide_entries(const Epilogue& c, const Span& rows, const Scalar& divisor) {
  return dispatch_part<kBlasTypes>(c.type, [&]<class Real>(Real) {
    int exceptions = 0;
    for (int64_t row = rows.first; row < rows.end; ++row)
      exceptions |= divide_entry(
          c, row, Element<Real>{static_cast<Real>(divisor.real), static_cast<Real>(divisor.imag)});
    return exceptions;
  });
}

int store_exactly(const Epilogue& c, int64_t row, int64_t column, KulischAccumulator (&s)[2],
                  uint64_t worst) {
  return dispatch<kExactInDouble>(c.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) {
    const RealEntry<Real, Parts> entry(c, row, column);
    Real results[Parts];
    round_exact_sum(entry, c.rule, s, 1, results);
    return entry.store(results, worst);
  });
}

int store_if_repaired(const Epilogue& c, const ListedLine& row, const ListedLine& column,
                      const Wide (&values)[2]) {
  Interval s[2] = {};
  for (int part = 0; part < parts_of(c.type); ++part)
    s[part] = repaired_interval(row, column, part, values[part]);
  return store_if_decided(c, row.line, column.line, s, 0);
}

}  // namespace awe
