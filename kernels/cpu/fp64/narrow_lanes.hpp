// Converts between the narrow formats in memory and vectors of doubles, and rounds doubles to those formats.
#pragma once

#include "kernels/cpu/fp64/lanes.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

template <class Narrow>
class NarrowLanes {
 public:
  // Loads some lanes and zeroes the others, whose memory is not read. A mask has bit i for lane i.
  static AWE_INLINE Vector load(const Narrow* from, unsigned lanes = kEveryLane) {
    return widened(floats_of(load_bits(from, lanes)));
  }

  // Stores some lanes, each of which must be a finite number of the format.
  static AWE_INLINE void store(Narrow* to, Vector x, unsigned lanes) {
    const Vector size = Sums::magnitude(x);
    // Adding the least normal number gives a subnormal one its last place, and one binade too many.
    const Bits aligned = size < kLeastNormal
                             ? same_bits<Bits>(size + kLeastNormal) - same_bits<int64_t>(kLeastNormal)
                             : same_bits<Bits>(size) - same_bits<int64_t>(kLeastNormal / 2);
    const auto signs = same_bits<Lanes::Words>(x) >> 63 << (8 * sizeof(Narrow) - 1);
    store_bits(to, same_bits<Lanes::Words>(aligned) >> kDroppedBits | signs, lanes);
  }

  // Rounds to the format's precision, and to its subnormal numbers. A result that is_in_range() is right, and
  // any other stands for an overflow.
  static AWE_INLINE Vector rounded(Vector x, aweDirection_t direction) {
    const Vector size = Sums::magnitude(x);
    const Vector power = same_bits<Vector>(same_bits<Bits>(size) & static_cast<int64_t>(kInfinityBits));
    // The last place of `offset` is that of the result, so the addition rounds to nearest there.
    const Vector offset = (power < kLeastNormal ? Sums::all(kLeastNormal) : power) *
                          static_cast<double>(int64_t{1} << kDroppedBits);
    Vector result = (size + offset) - offset;
    if (direction != AWE_DIRECTION_NEAREST) {
      const Bits is_outward =
          direction == AWE_DIRECTION_ZERO ? Bits{} : (direction == AWE_DIRECTION_UP ? x > 0 : x < 0);
      const Vector unit = offset * 0x1p-52;
      result += Sums::pick(is_outward & (result < size), unit,
                           Sums::pick(~is_outward & (result > size), -unit, Vector{}));
    }
    return same_bits<Vector>(same_bits<Bits>(result) | (same_bits<Bits>(x) & INT64_MIN));
  }

  static AWE_INLINE Bits is_in_range(Vector x) {
    return Sums::magnitude(x) <= awe::widened(with_sign<Narrow>(Traits::kInfinity - 1, /*negative=*/false));
  }

 private:
  using Traits = RealTraits<Narrow>;
  static constexpr int kBytes = Lanes::kCount * sizeof(Narrow);
  static constexpr int kDroppedBits = RealTraits<double>::kDigits - Traits::kDigits;
  static constexpr double kLeastNormal =
      __builtin_bit_cast(double, int64_t{1023 + Traits::kMinExponent} << kFractionBits);

  using Ints __attribute__((vector_size(sizeof(Lanes::Floats)))) = uint32_t;

#if defined(__FMA__)
  // Returns the bits of each element in a 16-bit lane.
  static AWE_INLINE __m128i load_bits(const Narrow* from, unsigned lanes) {
    __m128i bytes;
#if defined(__AVX512F__)
    if (!__builtin_constant_p(lanes) || lanes != kEveryLane) {
      bytes = sizeof(Narrow) == 2 ? _mm_maskz_loadu_epi16(lanes, from) : _mm_maskz_loadu_epi8(lanes, from);
#else
    if (__builtin_expect(lanes != kEveryLane, 0)) {
      bytes = _mm_cvtsi64_si128(static_cast<int64_t>(gathered(from, lanes)));
#endif
    } else if constexpr (kBytes == 16) {
      bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(from));
    } else {
      bytes = kBytes == 8 ? _mm_loadu_si64(from) : _mm_cvtsi32_si128(AWE_FP64_NAMESPACE::load<int>(from));
    }
    return sizeof(Narrow) == 2 ? bytes : _mm_cvtepu8_epi16(bytes);
  }

  __attribute__((noinline)) static uint64_t gathered(const Narrow* from, unsigned lanes) {
    uint64_t word = 0;
    for_each_lane(lanes, [&](int i) { word |= uint64_t{from[i].bits} << 8 * sizeof(Narrow) * i; });
    return word;
  }

  // A format with at most the range of FP16 is converted by that format's instruction.
  static AWE_INLINE Lanes::Floats floats_of(__m128i bits) {
    constexpr int kLeastOfHalves = RealTraits<Float16>::kMinExponent;
    if constexpr (Traits::kMinExponent < kLeastOfHalves) {
#if defined(__AVX512F__)
      return same_bits<Lanes::Floats>(
          float_bits_of<Narrow, Lanes::Floats>(same_bits<Ints>(_mm256_cvtepu16_epi32(bits))));
#else
      return same_bits<Lanes::Floats>(_mm_unpacklo_epi16(__m128i{}, bits));
#endif
    } else {
      using Halves __attribute__((vector_size(16))) = int16_t;
      constexpr int kToTop = 16 - 8 * sizeof(Narrow),
                    kToPlace = RealTraits<Float16>::kDigits - Traits::kDigits;
      Halves halves = same_bits<Halves>(bits) << kToTop;
      if constexpr (!Traits::kHasInfinity) {
        // The exponent field is shorter than FP16's, so the sign's copies are cleared from the rest of it.
        constexpr int16_t kMagnitude = Traits::kMagnitude << kToPlace, kNan = RealTraits<Float16>::kNan;
        halves = halves >> (kToTop - kToPlace) & int16_t{INT16_MIN | kMagnitude};
        halves = (halves & kMagnitude) == kMagnitude ? Halves{} + kNan : halves;
      }
#if defined(__AVX512F__)
      const Lanes::Floats floats = _mm256_cvtph_ps(same_bits<__m128i>(halves));
#else
      const Lanes::Floats floats = _mm_cvtph_ps(same_bits<__m128i>(halves));
#endif
      return floats * (1 << (Traits::kMinExponent - kLeastOfHalves));
    }
  }
#else
  static AWE_INLINE Ints load_bits(const Narrow* from, unsigned lanes) {
    return Ints{(lanes & 1) != 0 ? from[0].bits : 0U, (lanes & 2) != 0 ? from[1].bits : 0U};
  }
  static AWE_INLINE Lanes::Floats floats_of(Ints bits) {
    return same_bits<Lanes::Floats>(float_bits_of<Narrow, Lanes::Floats>(bits));
  }
#endif

  static AWE_INLINE void store_bits(Narrow* to, Lanes::Words bits, unsigned lanes) {
#if defined(__AVX512F__)
    sizeof(Narrow) == 2 ? _mm512_mask_cvtepi64_storeu_epi16(to, lanes, same_bits<__m512i>(bits))
                        : _mm512_mask_cvtepi64_storeu_epi8(to, lanes, same_bits<__m512i>(bits));
#else
    const auto store_lane = [&](int i)
                                AWE_INLINE_LAMBDA { to[i].bits = static_cast<BitsOf<Narrow> >(bits[i]); };
    if (lanes != kEveryLane) return for_each_lane(lanes, store_lane);
    AWE_UNROLL
    for (int i = 0; i < Lanes::kCount; ++i) store_lane(i);
#endif
  }
};

}  // namespace awe::cpu::AWE_FP64_NAMESPACE
