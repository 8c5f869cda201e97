// Defines the MatvecKernel of one instruction set. The build compiles this file once for each set. A run is a
// contiguous row or column of the stored matrix.
//
//   matrix along K                                                   along()
//     for each few lines, and each few rows of digits
//       for each SIMD vector of words: multiply-add with every row
//       add up the lanes of each sum
//
//   matrix across K                                                  across()
//     for each kPositions positions, and each SIMD vector of words
//       for each row of digits: multiply-add into its sums, which stay in the cache
#include <algorithm>
#include <bit>

#include "kernels/cpu/runs.hpp"

#if defined(__AVX2__)
#include <immintrin.h>
#endif

namespace awe::cpu {
namespace {

// A lane of Pairs holds two words, or one sum. Multiplying reads only the even word of a lane. Without
// AVX2, there is one lane, since a scalar multiplication is then the fastest, and addresses take half of the
// registers.
#if defined(__AVX512BW__)
constexpr int kPairsBytes = 64, kRegisters = 32;
#elif defined(__AVX2__)
constexpr int kPairsBytes = 32, kRegisters = 16;
#else
constexpr int kPairsBytes = 8, kRegisters = 8;
#endif
using Pairs = VectorOf<uint64_t, kPairsBytes>::Type;
constexpr int kPairs = kPairsBytes / sizeof(uint64_t), kWords = 2 * kPairs;
static_assert(kWordsAtOnce % kWords == 0);

// GCC warns about its own AVX-512 intrinsics unless their masked forms are used.
AWE_INLINE Pairs times_even_words(Pairs a, Pairs b) {
#if defined(__AVX512BW__)
  return Pairs(_mm512_maskz_mul_epi32(0xFF, __m512i(a), __m512i(b)));
#elif defined(__AVX2__)
  return Pairs(_mm256_mul_epi32(__m256i(a), __m256i(b)));
#else
  return Pairs{static_cast<uint64_t>(int64_t{static_cast<int32_t>(a[0])} * static_cast<int32_t>(b[0]))};
#endif
}

// Loads kWords unsigned values, and widens each to a word.
template <class Stored>
AWE_INLINE Pairs load_words(const Stored* from) {
  if constexpr (sizeof(Stored) == sizeof(uint32_t)) {
    Pairs words;
    memcpy(&words, from, sizeof words);
    return words;
  } else {
#if defined(__AVX512BW__)
    return Pairs(sizeof(Stored) == 1 ? _mm512_maskz_cvtepu8_epi32(0xFFFF, _mm_loadu_epi8(from))
                                     : _mm512_maskz_cvtepu16_epi32(0xFFFF, _mm256_loadu_epi16(from)));
#elif defined(__AVX2__)
    const auto* vector = reinterpret_cast<const __m128i*>(from);
    return Pairs(sizeof(Stored) == 1 ? _mm256_cvtepu8_epi32(_mm_loadl_epi64(vector))
                                     : _mm256_cvtepu16_epi32(_mm_loadu_si128(vector)));
#else
    return Pairs{from[0] | uint64_t{from[1]} << 32};
#endif
  }
}

// Loads the last `count` values of a run, which are fewer than kWords. What follows them may be unmapped.
template <class Stored>
AWE_INLINE Pairs load_last_words(const Stored* from, int count) {
  Stored copy[kPairsBytes / sizeof(Stored)] = {};
#if defined(__AVX512BW__)
  _mm512_storeu_si512(copy, _mm512_maskz_loadu_epi8((uint64_t{1} << count * sizeof(Stored)) - 1, from));
#else
  AWE_UNROLL
  for (int i = 0; i < kWords - 1; ++i) copy[i] = from[min(i, count - 1)];
#endif
  return load_words(copy);
}

// Stored is the unsigned type from which one word of the matrix is loaded.
template <class Stored>
class MatrixTimesDigits {
 public:
  AWE_INLINE explicit MatrixTimesDigits(const MatvecJob& job) : job_(job) {
    const Operand& x = *job.matrix;
    const int bits = storage_bits(x.type);
    words_each_ = bits == 64 ? 2 : 1;
    first_ = static_cast<const Stored*>(x.data) + element_index(x, job.first_line, job.first) * words_each_;
    stride_ = (runs_along_depth(x) ? x.line_stride : x.depth_stride) * words_each_;
    length_ = (runs_along_depth(x) ? job.depth : job.lines) * words_each_;
    // Flipping the bits of the offset subtracts it, since they are the top bits of their words.
    const Int128 offset = matrix_offset(x.type);
    const auto flips = static_cast<uint64_t>(offset < 0 ? -offset : offset);
    flips_ = bits == 64 ? flips : flips << 32 | flips;
  }

  AWE_INLINE void run() const {
    if (!runs_along_depth(*job_.matrix)) return across();
    for (int line = 0; line < job_.lines; line += kLines) {
      for (int row = 0; row < job_.row_count; row += kMostRows) {
        const int rows = min(kMostRows, job_.row_count - row);
        rows == 1 ? along<1>(line, row) : rows == 2 ? along<2>(line, row) : along<kMostRows>(line, row);
      }
    }
  }

 private:
  // Along K, a register tile has two sums for each of at most kLines lines and kMostRows rows.
  static constexpr int kLines = 4, kMostRows = 3;
  // Across K, the words of this many positions fill half of the registers.
  static constexpr int kPositions = kRegisters / 4;
  static constexpr int kInCacheLine = 64 / sizeof(Stored);

  // Calls add(load, at) for each SIMD vector of a run, where load(run) returns its signed words from `at` on.
  // Each run's words that are `ahead` further on are prefetched.
  template <class Add>
  AWE_INLINE void for_each_vector(int64_t ahead, const Add& add) const {
    const uint64_t flips = flips_;
    int at = 0;
    for (const int last = length_ - kWords; at <= last; at += kWords) {
      add(
          [&](const Stored* run) AWE_INLINE_LAMBDA {
            __builtin_prefetch(run + at + ahead);
            return load_words(run + at) ^ flips;
          },
          at);
    }
    if (at < length_)
      add([&](const Stored* run)
              AWE_INLINE_LAMBDA { return load_last_words(run + at, length_ - at) ^ flips; },
          at);
  }

  // The distance to the run that comes `runs` later, or to a later one if runs are so short that it would
  // not arrive in time.
  [[nodiscard]] AWE_INLINE int64_t distance_ahead(int runs) const {
    return stride_ * runs * (length_ >= 8 * kInCacheLine ? 1 : 8);
  }

  template <int Rows>
  __attribute__((noinline)) void along(int first_line, int first_row) const {
    // The sums fill at most half of the registers.
    constexpr int kAtOnce = std::bit_floor(unsigned{std::clamp(kRegisters / 4 / Rows, 1, kLines)});
    const auto* rows = reinterpret_cast<const uint32_t*>(job_.rows) + first_row * job_.ld;
    const int64_t ld = job_.ld;
    for (int line = first_line; line < min(first_line + kLines, job_.lines); line += kAtOnce) {
      const Stored* runs[kAtOnce];
      AWE_UNROLL
      for (int i = 0; i < kAtOnce; ++i) runs[i] = first_ + min(line + i, job_.lines - 1) * stride_;
      Pairs even[kAtOnce][Rows] = {}, odd[kAtOnce][Rows] = {};
      for_each_vector(distance_ahead(kLines), [&](const auto& load, int at) AWE_INLINE_LAMBDA {
        AWE_UNROLL
        for (int i = 0; i < kAtOnce; ++i) {
          const Pairs words = load(runs[i]);
          AWE_UNROLL
          for (int r = 0; r < Rows; ++r) {
            const Pairs digits = load_words(rows + r * ld + at);
            even[i][r] += times_even_words(words, digits);
            odd[i][r] += times_even_words(words >> 32, digits >> 32);
          }
        }
      });
      AWE_UNROLL
      for (int i = 0; i < kAtOnce; ++i) {
        AWE_UNROLL
        for (int r = 0; r < Rows; ++r) store_line(line + i, first_row + r, even[i][r], odd[i][r]);
      }
    }
  }

  [[nodiscard]] AWE_INLINE int64_t* sums_of(int row, int parity) const {
    return job_.sums + (2 * row + parity) * job_.sums_ld;
  }

  AWE_INLINE void store_line(int line, int row, Pairs even, Pairs odd) const {
    const auto total = [](Pairs lanes) AWE_INLINE_LAMBDA {
      uint64_t sum = 0;
      for (int i = 0; i < kPairs; ++i) sum += lanes[i];
      return static_cast<int64_t>(sum);
    };
    if (words_each_ == 1) {
      sums_of(row, line % 2)[line / 2] = total(even + odd);
    } else {
      sums_of(row, 0)[line] = total(even);
      sums_of(row, 1)[line] = total(odd);
    }
  }

  __attribute__((noinline)) void across() const {
    const int row_count = job_.row_count;
    const int64_t ld = job_.ld, sums_ld = job_.sums_ld;
    for (int i = 0; i < 2 * row_count; ++i)
      memset(job_.sums + i * sums_ld, 0, ceil_div(length_, kWords) * sizeof(Pairs));
    int64_t* const all_sums = job_.sums;
    for (int k = 0; k < job_.depth; k += kPositions) {
      // The last position is repeated beyond the end, where the digits are 0.
      const Stored* runs[kPositions];
      AWE_UNROLL
      for (int i = 0; i < kPositions; ++i) runs[i] = first_ + min(k + i, job_.depth - 1) * stride_;
      const int32_t* const rows = job_.rows + k;
      for_each_vector(distance_ahead(kPositions), [&](const auto& load, int at) AWE_INLINE_LAMBDA {
        Pairs words[kPositions];
        AWE_UNROLL
        for (int i = 0; i < kPositions; ++i) words[i] = load(runs[i]);
        int64_t* sums = all_sums + at / 2;
        for (int r = 0; r < row_count; ++r, sums += 2 * sums_ld) {
          Pairs even, odd;
          memcpy(&even, sums, sizeof even);
          memcpy(&odd, sums + sums_ld, sizeof odd);
          AWE_UNROLL
          for (int i = 0; i < kPositions; ++i) {
            const auto digit = Pairs(VectorOf<int32_t, kPairsBytes>::Type{} + rows[r * ld + i]);
            even += times_even_words(words[i], digit);
            odd += times_even_words(words[i] >> 32, digit);
          }
          memcpy(sums, &even, sizeof even);
          memcpy(sums + sums_ld, &odd, sizeof odd);
        }
      });
    }
  }

  const MatvecJob& job_;
  const Stored* first_;
  int64_t stride_;  // between runs, in words
  int words_each_, length_;
  uint64_t flips_;
};

void multiply(const MatvecJob& job) {
  const int bits = storage_bits(job.matrix->type);
  if (bits == 8) return MatrixTimesDigits<uint8_t>(job).run();
  if (bits == 16) return MatrixTimesDigits<uint16_t>(job).run();
  MatrixTimesDigits<uint32_t>(job).run();
}

// Returns how many digits the values need, of which the highest is signed.
int digits_for(const DigitsJob& job, const uint64_t* values) {
  const bool is_signed = !is_unsigned(job.vectors->type);
  uint64_t magnitudes = 1;
  for (int i = 0; i < job.depth; ++i) magnitudes |= values[i] ^ (is_signed ? 0 - (values[i] >> 63) : 0);
  return min(job.most_digits, 1 + (64 - leading_zeros(magnitudes)) / job.digit_bits);
}

VectorDigits split(const DigitsJob& job) {
  const Operand x = *job.vectors;
  const int depth = job.depth;
  uint64_t values[kMatvecKc];
  if (runs_along_depth(x)) {
    load_run(x, job.vector, job.first, depth, 0, values);
  } else {
    with_integers(x, element_index(x, job.vector, job.first), [&](const auto& load) AWE_INLINE_LAMBDA {
      for (int i = 0; i < depth; ++i) values[i] = load(i * x.depth_stride);
    });
  }
  VectorDigits digits{digits_for(job, values), 0};
  const bool wraps = job.digit_bits == kWrappingDigitBits;
  for (int d = 0; d < digits.count; ++d) {
    // A low digit that fills its word is taken as signed, and so lends its top bit to the next one. The mask
    // clears the higher digits, or the sign that the shift gives to the top of a U64.
    const int shift = d * job.digit_bits;
    const uint64_t carry = wraps && d > 0 ? uint64_t{1} << 31 : 0;
    const uint64_t mask = d + 1 < digits.count  ? (uint64_t{1} << job.digit_bits) - 1
                          : is_unsigned(x.type) ? UINT64_MAX >> shift
                                                : UINT64_MAX;
    const auto digit = [&](int i) {
      return static_cast<int32_t>((static_cast<int64_t>(values[i] + carry) >> shift) & mask);
    };
    int32_t* __restrict row = job.rows + d * job.ld;
    const int length = job.is_doubled ? 2 * depth : depth;
    memset(row + (length - 1) / kWordsAtOnce * kWordsAtOnce, 0, kWordsAtOnce * sizeof(int32_t));
    int64_t sum = 0;
    if (job.is_doubled) {
      for (int i = 0; i < depth; ++i) sum += row[2 * i] = row[2 * i + 1] = digit(i);
    } else {
      for (int i = 0; i < depth; ++i) sum += row[i] = digit(i);
    }
    digits.sum += sum * (Int128{1} << shift);
  }
  return digits;
}

}  // namespace

const MatvecKernel AWE_MATVEC_TABLE = {split, multiply};

}  // namespace awe::cpu
