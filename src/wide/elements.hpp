// Reads an element of any real type, as a Short or a Number.
#pragma once

#include "kernels/common/problem.hpp"
#include "src/wide/number.hpp"

namespace awe::wide {

// The type of a matrix's elements. An element of several words, such as a big integer, has the code I64.
struct ElementType {
  aweType_t code;
  int words = 1;

  [[nodiscard]] int64_t bytes() const { return bytes_of(code, words); }
  bool operator==(const ElementType&) const = default;
};

// Every number of some kind is a multiple of 2^unit, and its magnitude is below 2^top.
struct Exponents {
  int unit, top;
};

inline Exponents exponents_of(const ElementType& type) {
  const NumberFormat format = format_of(type.code);
  if (!is_floating(type.code)) return {0, format.storage_bits * type.words};
  // The two parts of a double-double may each be the greatest double.
  return {format.least_unit(), format.max_exponent + (type.code == AWE_TYPE_F64X2 ? 2 : 1)};
}

// The exponents of the entries of a product, which have fewer than 2^57 terms.
inline Exponents exponents_of_sums(const ElementType& type_a, const ElementType& type_b) {
  const Exponents a = exponents_of(type_a), b = exponents_of(type_b);
  return {a.unit + b.unit, a.top + b.top + 57};
}

// The words of the buffer into which load_number() reads a floating-point element. The longest is a
// double-double whose parts lie at the two ends of the range.
constexpr int kMostFloatingWords = 34;

// Takes apart the bit pattern of an IEEE-style format.
template <class Real>
AWE_INLINE Short from_pattern(BitsOf<Real> magnitude, bool negative) {
  using Traits = RealTraits<Real>;
  using Widest = RealTraits<Binary128>;
  constexpr int kFraction = Traits::kDigits - 1;
  const auto field = static_cast<int>(magnitude >> kFraction);
  const Uint128 fraction = magnitude & ((BitsOf<Real>{1} << kFraction) - 1);
  if (field == Traits::kInfinity >> kFraction) [[unlikely]] {
    if (fraction == 0) return {Widest::kInfinity, 0, negative, kInfinite};
    return {Widest::kNan | fraction << (Widest::kDigits - Traits::kDigits), 0, negative, kNan};
  }
  return {fraction | Uint128{field != 0} << kFraction, max(field, 1) - 1 + Traits::kLeastUnit, negative};
}

AWE_INLINE Short short_of(float x) {
  return from_pattern<float>(same_bits<uint32_t>(x) & INT32_MAX, same_bits<int32_t>(x) < 0);
}

AWE_INLINE Short short_of(double x) { return from_pattern<double>(magnitude_bits(x), is_negative(x)); }

AWE_INLINE Short short_of(const Binary128& x) {
  return from_pattern<Binary128>(Uint128{x.words[1] & INT64_MAX} << 64 | x.words[0],
                                 sign_fill(x.words[1]) != 0);
}

// F80 stores the leading bit of its significand. As on the x87, a pattern that should have that bit and lacks
// it is a NaN, and one that has it in the lowest exponent field is read as if that field were 1.
AWE_INLINE Short short_of(const Float80& x) {
  const uint64_t field = x.words[1] & 0x7FFF, leading_bit = x.words[0] >> 63;
  const Uint128 magnitude = Uint128{max(field, leading_bit)} << 63 | (x.words[0] & INT64_MAX);
  return from_pattern<Float80>(field != 0 && leading_bit == 0 ? RealTraits<Float80>::kNan : magnitude,
                               (x.words[1] & 0x8000) != 0);
}

// A double-double is the exact sum of its parts, whatever their sizes. Double-double libraries leave a NaN in
// the low part of an infinity, so a high part that is not finite decides.
AWE_INLINE Short short_of(const DoubleDouble& x) {
  const uint64_t high = magnitude_bits(x.high), low = magnitude_bits(x.low);
  const auto high_field = static_cast<int>(high >> kFractionBits),
             low_field = static_cast<int>(low >> kFractionBits);
  const int gap = high_field - low_field;
  // The usual parts are both normal, and their last places are 53 to 74 bits apart.
  if (gap < 53 || gap > 74 || low_field == 0 || high >= kInfinityBits) [[unlikely]] {
    if (low == 0 || high >= kInfinityBits) return short_of(x.high);
    return low >= kInfinityBits ? short_of(x.low) : Short{0, 0, false, kLong};
  }
  constexpr uint64_t kHiddenBit = uint64_t{1} << kFractionBits;
  const auto significand = [](uint64_t bits) { return (bits & (kHiddenBit - 1)) | kHiddenBit; };
  const uint64_t flip = sign_fill(same_bits<uint64_t>(x.high) ^ same_bits<uint64_t>(x.low));
  return {Uint128{significand(high) << 11} * (uint64_t{1} << (gap - 11)) +
              Int128{static_cast<int64_t>((significand(low) ^ flip) - flip)},
          low_field - 1 + kLeastExponent, is_negative(x.high)};
}

// Reads the element at `index`.
AWE_INLINE Short load_short(const void* data, const ElementType& type, int64_t index) {
  const auto load = [&]<class Real>(Real x) AWE_INLINE_LAMBDA {
    memcpy(&x, static_cast<const Real*>(data) + index, sizeof x);
    return short_of(x);
  };
  if (type.code == AWE_TYPE_F128) return load(Binary128{});
  if (type.code == AWE_TYPE_F64X2) return load(DoubleDouble{});
  if (type.code == AWE_TYPE_F80) return load(Float80{});
  if (type.code == AWE_TYPE_F64) return load(double{});
  if (type.code == AWE_TYPE_F32) return load(float{});
  if (is_floating(type.code)) return short_of(load_real<kNarrowTypes>(data, type.code, index));
  if (type.words > 2) return {0, 0, false, kLong};
  Int128 value = 0;
  if (type.words == 2) memcpy(&value, static_cast<const uint64_t*>(data) + 2 * index, sizeof value);
  if (type.words == 1) value = unwrapped(load_integer(data, type.code, index), type.code);
  const auto flip = static_cast<Uint128>(value >> 127);
  return {(value ^ flip) - flip, 0, value < 0};
}

// Returns an exponent above the magnitude of a Short that was loaded from this type and has the kind kFinite.
// It is the least such exponent, unless the element is a zero or subnormal.
AWE_INLINE int top_of(const Short& x, const ElementType& type) {
  constexpr TypeSet kOfOneLength =
      set_of(AWE_TYPE_F128) | set_of(AWE_TYPE_F80) | set_of(AWE_TYPE_F64) | set_of(AWE_TYPE_F32);
  return x.exponent +
         (is_in(kOfOneLength, type.code) ? significand_bits(type.code) : bit_length(x.magnitude));
}

// Reads the element at `index`, however long. `buffer` needs kMostFloatingWords words, or as many as an
// integer has.
Number load_number(const void* data, const ElementType& type, int64_t index, uint64_t* buffer);

// Calls visit(type). For the usual types the argument is a constant, so that a loop in an inlined `visit` is
// compiled for each of them, without the tests in load_short().
template <class Visit>
AWE_INLINE void with_constant(const ElementType& type, const Visit& visit) {
  if (type.code == AWE_TYPE_F128) return visit(ElementType{AWE_TYPE_F128});
  if (type.code == AWE_TYPE_F64X2) return visit(ElementType{AWE_TYPE_F64X2});
  if (type.code == AWE_TYPE_F80) return visit(ElementType{AWE_TYPE_F80});
  if (type.code == AWE_TYPE_F64) return visit(ElementType{AWE_TYPE_F64});
  if (type.code == AWE_TYPE_F32) return visit(ElementType{AWE_TYPE_F32});
  visit(type);
}

}  // namespace awe::wide
