// Matrices of any real type, however wide, with a reference for their products in MPFR and GMP. None of it
// shares code with the library.
#pragma once

#include <mpfr.h>

#include "support/gemm.hpp"

namespace awe::test {

inline constexpr std::array kWideFormats = {AWE_TYPE_F64X2, AWE_TYPE_F128, AWE_TYPE_F80};
inline constexpr std::array kEveryFormat = {AWE_TYPE_F8_E4M3, AWE_TYPE_F8_E5M2, AWE_TYPE_F16,
                                            AWE_TYPE_BF16,    AWE_TYPE_F32,     AWE_TYPE_F64,
                                            AWE_TYPE_F64X2,   AWE_TYPE_F128,    AWE_TYPE_F80};
inline bool is_wide_format(aweType_t type) { return std::ranges::count(kWideFormats, type) > 0; }

// A number of MPFR. Its arithmetic never rounds.
class Long {
 public:
  // NOLINTNEXTLINE(google-explicit-constructor)
  Long(double value = 0);
  explicit Long(const mpz_class& integer, int64_t exponent = 0);
  Long(const Long& other);
  Long& operator=(const Long& other);
  ~Long() { mpfr_clear(value_); }

  // Adds numbers exactly. The direction decides only the sign of a zero, as in IEEE 754.
  static Long sum(const std::vector<Long>& terms, aweDirection_t direction = AWE_DIRECTION_NEAREST);
  Long operator+(const Long& other) const { return sum({*this, other}); }
  Long operator*(const Long& other) const;
  Long operator-() const { return *this * -1; }
  // Zeros are equal only if their signs are, and a NaN equals any other.
  bool operator==(const Long& other) const;

  // Rounds to a floating-point type other than F64X2.
  [[nodiscard]] Long rounded(aweType_t type, aweDirection_t direction) const;
  [[nodiscard]] mpz_class integer() const;
  [[nodiscard]] mpfr_srcptr get() const { return value_; }

 private:
  mpfr_t value_;
};
std::ostream& operator<<(std::ostream& stream, const Long& x);
inline Long two_to(int64_t exponent) { return Long(1, exponent); }

// A binary floating-point format, as its standard describes it. F64X2 has that of one of its doubles.
struct Binary {
  int digits, exponent_bits;

  [[nodiscard]] int bias() const { return (1 << (exponent_bits - 1)) - 1; }
  [[nodiscard]] int least_exponent() const { return 2 - bias() - digits; }
};
Binary binary_of(aweType_t type);

// A batch of column-major matrices, with junk in the padding. An integer of several words has the type I64.
struct LongArray {
  aweType_t type;
  int words;
  int64_t rows, columns, ld, stride;
  std::vector<uint8_t> bytes;

  LongArray(aweType_t element, int64_t row_count, int64_t column_count, int64_t padding = 0,
            int64_t count = 1, int words_each = 1);

  [[nodiscard]] int bits() const { return words * width_of(type); }
  [[nodiscard]] bool is_floating() const { return is_wide_format(type) || is_real_type(type); }
  [[nodiscard]] mpz_class pattern(int64_t at) const;
  void set_pattern(int64_t at, const mpz_class& pattern);
  [[nodiscard]] Long value(int64_t at) const;
  // Stores a value as the library should: an integer wrapped, and any other rounded. Returns false if it
  // wrapped.
  bool set(int64_t at, const Long& value, aweDirection_t direction = AWE_DIRECTION_NEAREST);
};

// One call of aweGemmFloat, aweGemmEx, aweGemmMod or aweGemmBigInt, whichever its types and fields ask for.
struct LongGemm {
  Shape shape;
  LongArray a, b, c;
  LongArray scalars;  // alpha and beta
  aweDirection_t direction = AWE_DIRECTION_NEAREST;
  std::optional<uint64_t> modulus;
  bool has_big_integers;
  std::array<int, 2> declared_bits{};
  // Which of A, B, C and the scalars are in device memory. A handle on the CPU ignores this.
  std::array<bool, 4> on_device = {true, true, true, false};

  // With `words`, the call is aweGemmBigInt.
  LongGemm(const Types& types, const Shape& sizes, const std::optional<std::array<int, 3>>& words = {});

  [[nodiscard]] int64_t index_in_a(int64_t row, int64_t position, int64_t member = 0) const;
  [[nodiscard]] int64_t index_in_b(int64_t position, int64_t column, int64_t member = 0) const;
  using Values = std::function<Long(int64_t, int64_t)>;
  // Sets every element of op(A) and op(B), by row and column.
  LongGemm& fill(const Values& of_a, const Values& of_b);
  [[nodiscard]] Long exact_sum(int64_t row, int64_t column, int64_t member = 0) const;

  struct Outcome {
    aweStatus_t status;
    LongArray c;
  };
  [[nodiscard]] Outcome expected() const;
  [[nodiscard]] Outcome run(const Handle& handle) const;
  // Compares the status and every byte of C, padding included.
  void check(const Handle& handle, const Outcome& wanted) const;
};

// Handles that take each way to a wide product: dot products, the planner's choice, and digits on each unit.
std::vector<Handle> handles_for_every_way();

}  // namespace awe::test
