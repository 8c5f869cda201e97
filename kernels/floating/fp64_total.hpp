// The vector counterpart of ShortSum, in kernels/common/short_sum.hpp. It adds the few products of
// alpha s + beta C in doubles, and rounds the sum once in any direction, although the processor itself only
// ever rounds to nearest.
//
//   RoughTotal   holds the sum in two doubles, which decides most entries
//   FineTotal    holds it in three, and knows when it is exact, which decides residuals, zeros and ties
//
// Near underflow and overflow both classes leave an entry undecided, and it goes to ShortSum.
#pragma once

#include "kernels/common/problem.hpp"
#include "kernels/floating/fp64_sums.hpp"

namespace awe {

// The enclosures of consecutive rows of the real product, as a structure of arrays. Fp64Sums::Enclosure
// explains the fields.
struct alignas(64) Enclosures {
  static constexpr int kCount = 48;
  double high[kCount], low[kCount], tail[kCount], error[kCount];
};

// The type of a function that stores the rows that their enclosures decide. `wanted` has a bit for each row
// to try, and the function returns the bits of the rows that are still undecided.
using StoreEnclosed = uint64_t(const Enclosures& s, const Epilogue& c, void* first_in_c, uint64_t wanted);

// Rounds vectors to Real, which is float or double. The lanes are always doubles, even where they hold
// floats.
template <class Lanes, class Real>
struct Fp64Rounding {
  using Sums = Fp64Sums<Lanes>;
  using Vector = typename Lanes::Vector;
  using Bits = typename Lanes::Bits;
  using Enclosure = typename Sums::Enclosure;

  static_assert(is_in(kBlasTypes, kTypeOf<Real>), "this rounds only to float and double");
  static constexpr bool kOfFloats = std::is_same_v<Real, float>;
  // A product of at least kLeastExactProduct has an error that is exactly a double, and so is 2^-52 times
  // that error. kLostInUnderflow is far more than all that smaller products can lose, at 2^-1074 each.
  static constexpr double kLeastExactProduct = 0x1p-900, kLostInUnderflow = 0x1p-1000;

  struct Rounded {
    Vector value;
    Bits is_decided;
    Bits is_in_range;  // false near underflow or overflow, where ShortSum may still decide the entry
  };

  // Two doubles that stand for the ends of an interval, in a rounding to a format of at most 51 bits. If they
  // round alike, so does every number in the interval.
  struct Ends {
    Vector below, above;
    Bits is_in_range;  // as in Rounded
  };

  // Tells which lanes are far enough from overflow, and for floats from underflow, that stepping to the next
  // Real on either side is safe.
  static AWE_INLINE Bits is_in_range(Vector x) {
    const Vector size = Sums::magnitude(x);
    return kOfFloats ? (size < 0x1p127) & ((size >= 0x1p-124) | (size == 0)) : size < 0x1p1023;
  }

  // Tells in which lanes a product with the factor x is too small for its error to be exact.
  static AWE_INLINE Bits underflows(Vector x, Vector product) {
    return (x != 0) & (Sums::magnitude(product) < kLeastExactProduct);
  }

  static AWE_INLINE Vector nearest(Vector x) {
    return kOfFloats ? __builtin_convertvector(__builtin_convertvector(x, typename Lanes::Floats), Vector)
                     : x;
  }

  // In the lanes where `moves` is set, moves x by `places` units in a double's last place, in the direction
  // of the sign of `rest`.
  static AWE_INLINE Vector moved(Vector x, Vector rest, Bits moves, int64_t places) {
    const Bits is_inward = (same_bits<Bits>(x) ^ same_bits<Bits>(rest)) < 0;
    return same_bits<Vector>(same_bits<Bits>(x) + (moves & ((places ^ is_inward) - is_inward)));
  }

  // Rounds a number down, up or toward zero, given its nearest Real and a `rest` with the sign of the number
  // minus that Real.
  static AWE_INLINE Vector directed(Vector near, Vector rest, aweDirection_t direction) {
    const Bits goes_down =
        direction == AWE_DIRECTION_ZERO ? near > 0 : Bits{} - (direction == AWE_DIRECTION_DOWN);
    return moved(near, rest, (goes_down & (rest < 0)) | (~goes_down & (rest > 0)),
                 kOfFloats ? int64_t{1} << kBitsBeyondFloat : 1);
  }

  // Returns sum + x, rounded to odd: the sum itself if that is a double, and otherwise the neighbour whose
  // last bit is set. That double lies on the same side as the exact sum of every number in a narrower format,
  // and of every tie between those, so rounding it again does no harm.
  static AWE_INLINE Vector odd_sum(Vector sum, Vector x) {
    const Vector rest = add_exactly(sum, x);
    return moved(sum, rest, (rest != 0) & ((same_bits<Bits>(sum) & 1) - 1), 1);
  }

  // Returns sum + x, rounded once.
  static AWE_INLINE Vector rounded_sum(Vector sum, Vector x, aweDirection_t direction) {
    Vector rest;
    if constexpr (kOfFloats) {
      const Vector odd = odd_sum(sum, x);
      sum = nearest(odd);
      rest = odd - sum;
    } else {
      rest = add_exactly(sum, x);
    }
    return direction == AWE_DIRECTION_NEAREST ? sum : directed(sum, rest, direction);
  }

  // Returns f x + sum, rounded down, up or toward zero. For doubles, the error of the fma is found by the
  // method of Boldo and Muller (2011).
  static AWE_INLINE Rounded directed_fma(Vector f, Vector x, Vector sum, aweDirection_t direction) {
    const Vector product = f * x;
    Vector value;
    Bits is_exact;
    if constexpr (kOfFloats) {
      value = rounded_sum(product, sum, direction);
      is_exact = is_in_range(product + sum);
    } else {
      Vector lower = sum, upper = product;
      const Vector least = add_exactly(lower, Sums::product_error(f, x, product));
      const Vector next = add_exactly(upper, lower);
      const Vector near = Lanes::fma(f, x, sum), rest = (upper - near) + next + least;
      value = directed(near, rest, direction);
      is_exact = is_in_range(near) & Sums::is_finite(rest) & ~underflows(x, product);
    }
    if (direction == AWE_DIRECTION_DOWN) {
      const Bits any_sign = (same_bits<Bits>(product) | same_bits<Bits>(sum)) & INT64_MIN;
      value = Sums::pick(value == 0, same_bits<Vector>(any_sign), value);
    }
    return {value, is_exact, is_exact};
  }

  class RoughTotal {
   public:
    RoughTotal() = default;
    AWE_INLINE explicit RoughTotal(const Enclosure& s)
        : high_(s.high), low_(s.low + s.tail), error_(s.error), inexact_(Sums::magnitude(low_)) {}

    AWE_INLINE void add(Vector f, Vector x) {
      const Vector product = f * x;
      add_low(Sums::product_error(f, x, product));
      add_low(add_exactly(high_, product));
    }

    AWE_INLINE void add(Vector f, const Enclosure& s) {
      const Vector low = f * (s.low + s.tail);
      error_ += Sums::magnitude(f) * s.error;
      inexact_ += Sums::magnitude(low);
      add_low(low);
      add(f, s.high);
    }

    // Applies the rounding test.
    [[nodiscard]] AWE_INLINE Rounded rounded(aweDirection_t direction) const {
      const Vector reach = half_width();
      Vector high = high_;
      const Vector low = add_exactly(high, low_);
      const Bits is_fit = is_in_range(high);
      if (direction != AWE_DIRECTION_NEAREST) {
        // If `rest` is safely larger than the reach, the sum lies between `near` and the next Real.
        const Vector near = nearest(high), rest = kOfFloats ? (high - near) + low : low;
        return {directed(near, rest, direction), is_fit & (Sums::magnitude(rest) > 2 * reach), is_fit};
      }
      const Vector wider = kOfFloats ? reach + Sums::magnitude(high) * 0x1p-51 : reach;
      const Vector below = nearest(high_ + (low_ - wider)), above = nearest(high_ + (low_ + wider));
      return {below, is_fit & (below == above) & (below != 0), is_fit};
    }

    // The sum lies strictly between these ends, since the reach has a margin for their own rounding.
    [[nodiscard]] AWE_INLINE Ends ends(aweDirection_t /*direction*/) const {
      const Vector reach = half_width() + Sums::magnitude(high_) * 0x1p-51;
      return {high_ + (low_ - reach), high_ + (low_ + reach), ~Bits{}};
    }

   private:
    // As in Fp64Sums::ends_of(), the interval's half-width covers the roundings in computing it and in adding
    // it.
    [[nodiscard]] AWE_INLINE Vector half_width() const {
      return (error_ + inexact_ * 0x1p-50) * 1.125 + kLostInUnderflow;
    }

    AWE_INLINE void add_low(Vector x) { inexact_ += Sums::magnitude(low_ += x); }

    Vector high_{}, low_{}, error_{};
    Vector inexact_{};  // the sum of the magnitudes of all rounded results, which bounds their errors
  };

  class FineTotal {
   public:
    FineTotal() = default;
    AWE_INLINE explicit FineTotal(const Enclosure& s)
        : high_(s.high), low_(s.low), tail_(s.tail), error_(s.error) {
      note_sign(with_its_sign(s));
    }

    AWE_INLINE void add(Vector f, Vector x) {
      note_sign(f * x);
      add_product(f, x);
    }

    AWE_INLINE void add(Vector f, const Enclosure& s) {
      note_sign(f * with_its_sign(s));
      add_product(f, s.high);
      const Vector low = times(f, s.low), tail = times(f, s.tail);
      add_low(low);
      add_tail(Sums::product_error(f, s.low, low));
      add_tail(tail);
      inexact_ += Sums::magnitude(tail);
      error_ += Sums::magnitude(times(f, s.error));
    }

    [[nodiscard]] AWE_INLINE Rounded rounded(aweDirection_t direction) const {
      const Normalised x = normalised();
      const Vector below = rounded_sum(x.high, x.low - x.reach, direction),
                   above = rounded_sum(x.high, x.low + x.reach, direction);
      return {Sums::pick(x.is_zero, signed_zero(direction), below),
              is_in_range(x.high) & (x.reach < 0x1p1023) & (same_bits<Bits>(below) == same_bits<Bits>(above)),
              is_in_range(x.high) & ~has_underflowed_};
    }

    [[nodiscard]] AWE_INLINE Ends ends(aweDirection_t direction) const {
      const Normalised x = normalised();
      const auto end = [&](Vector low) AWE_INLINE_LAMBDA {
        return Sums::pick(x.is_zero, signed_zero(direction), odd_sum(x.high, low));
      };
      return {end(x.low - x.reach), end(x.low + x.reach), ~has_underflowed_};
    }

   private:
    // The sum lies within `reach` of high + low. `is_zero` is set where it is known to be exactly 0.
    struct Normalised {
      Vector high, low, reach;
      Bits is_zero;
    };

    // Where the products have cancelled, it takes two passes to bring what is left into `high`.
    [[nodiscard]] AWE_INLINE Normalised normalised() const {
      Vector high = high_, low = add_exactly(high, low_);
      const Vector tail = add_exactly(low, tail_);
      low = add_exactly(high, low);
      const Vector error = error_ + inexact_ * 0x1p-52 + Sums::magnitude(tail) +
                           Sums::pick(has_underflowed_, Sums::all(kLostInUnderflow), Vector{});
      const Bits is_exact = error == 0;
      return {high, low, Sums::pick(is_exact, Vector{}, (error + Sums::magnitude(low) * 0x1p-51) * 1.125),
              is_exact & (high == 0)};
    }

    // An exact zero gets its sign by the rule of SpecialSum::value(), in kernels/common/short_sum.hpp.
    [[nodiscard]] AWE_INLINE Vector signed_zero(aweDirection_t direction) const {
      return same_bits<Vector>((direction == AWE_DIRECTION_DOWN ? any_sign_ : every_sign_) & INT64_MIN);
    }

    // Returns an approximation of s that has exactly the sign of s. An s of 0 counts as +0.
    static AWE_INLINE Vector with_its_sign(const Enclosure& s) {
      Vector near = s.high;
      const Vector rest = add_exactly(near, s.low);
      return near + s.tail + rest + 0.0;
    }

    AWE_INLINE void note_sign(Vector summand) {
      any_sign_ |= same_bits<Bits>(summand);
      every_sign_ &= same_bits<Bits>(summand);
    }

    AWE_INLINE Vector times(Vector f, Vector x) {
      has_underflowed_ |= underflows(x, f * x);
      return f * x;
    }

    AWE_INLINE void add_product(Vector f, Vector x) {
      const Vector product = times(f, x);
      add_low(add_exactly(high_, product));
      add_low(Sums::product_error(f, x, product));
    }
    AWE_INLINE void add_low(Vector x) { add_tail(add_exactly(low_, x)); }
    AWE_INLINE void add_tail(Vector x) { inexact_ += Sums::magnitude(tail_ += x); }

    Vector high_{}, low_{}, tail_{}, error_{}, inexact_{};
    Bits has_underflowed_{}, any_sign_{}, every_sign_ = ~Bits{};
  };
};

}  // namespace awe
