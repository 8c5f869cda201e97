#include "tools/matrix/check.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

#include "src/support/error.hpp"

namespace awe::tools {
namespace {

// Freivalds's check, C x = A (B x) for a random x, modulo a number of up to 2^64. If C is wrong modulo that
// number, it passes with a probability of at most 1 / p, where p is the number's least prime factor.
class ModularCheck {
 public:
  explicit ModularCheck(Int128 modulus) : modulus_(modulus) {}

  void require(const Matrix& a, const Matrix& b, const Matrix& c) const {
    std::mt19937_64 random(std::random_device{}());
    std::uniform_int_distribution<uint64_t> any_residue(0, static_cast<uint64_t>(modulus_ - 1));
    std::vector<uint64_t> x(c.columns());
    for (uint64_t& element : x) element = any_residue(random);
    if (times(c, x) != times(a, times(b, x)))
      fail(AWE_STATUS_INTERNAL_ERROR, "check failed: C differs from A B");
  }

 private:
  // Returns matrix times x, reduced. A division takes far longer than a multiplication, so each sum is kept
  // in 128 bits with a count of its carries, and is reduced only at the end.
  [[nodiscard]] std::vector<uint64_t> times(const Matrix& matrix, const std::vector<uint64_t>& x) const {
    std::vector<Uint128> sums(matrix.rows());
    std::vector<uint64_t> carries(matrix.rows());
    for (int64_t major = 0, at = 0; at < matrix.size(); ++major) {
      for (int64_t minor = 0; minor < matrix.ld(); ++minor, ++at) {
        const int64_t row = matrix.by_rows() ? major : minor;
        const Uint128 term = Uint128{residue(matrix, at)} * x[matrix.by_rows() ? minor : major];
        carries[row] += (sums[row] += term) < term ? 1 : 0;
      }
    }
    const Uint128 of_a_carry = (0 - modulus_) % modulus_;
    std::vector<uint64_t> y(matrix.rows());
    for (size_t row = 0; row < y.size(); ++row)
      y[row] = static_cast<uint64_t>((sums[row] % modulus_ + carries[row] * of_a_carry) % modulus_);
    return y;
  }

  [[nodiscard]] uint64_t residue(const Matrix& matrix, int64_t at) const {
    const auto words = static_cast<int64_t>(matrix.element_bytes() / 8);
    const auto modulus = static_cast<Int128>(modulus_);
    Int128 top = words > 1 ? matrix.data<int64_t>()[(at + 1) * words - 1] : matrix.wide_integer(at);
    if (top <= -modulus || top >= modulus) top %= modulus;
    Uint128 value = top + (top >> 127 & modulus);
    for (int64_t i = words - 2; i >= 0; --i)
      value = (value << 64 | matrix.data<uint64_t>()[at * words + i]) % modulus_;
    return static_cast<uint64_t>(value);
  }

  Uint128 modulus_;
};

// Checks an integer product modulo four 61-bit primes. Their product exceeds 2^240, so a wrong entry differs
// modulo at least one of them.
std::string check_integers(const Matrix& a, const Matrix& b, const Matrix& c) {
  for (const int below : {1, 31, 45, 229}) ModularCheck((Int128{1} << 61) - below).require(a, b, c);
  return "every entry is exact (Freivalds's check modulo four 61-bit primes)";
}

std::string check_residues(const Matrix& a, const Matrix& b, const Matrix& c, Int128 modulus) {
  for (int64_t at = 0; at < c.size(); ++at) {
    if (c.wide_integer(at) < 0 || c.wide_integer(at) >= modulus)
      fail(AWE_STATUS_INTERNAL_ERROR, "check failed: C holds {}, which is not reduced", c.wide_integer(at));
  }
  // The check is repeated until a wrong C would pass with a probability of at most 2^-40.
  int least_factor = 2;
  while (least_factor < std::min<Int128>(modulus, 1 << 20) && modulus % least_factor != 0) ++least_factor;
  const auto trials = static_cast<int>(std::ceil(40 / std::log2(least_factor)));
  for (int trial = 0; trial < trials; ++trial) ModularCheck(modulus).require(a, b, c);
  return fmt::format("every entry is right (Freivalds's check, {} times)", trials);
}

Matrix less_zero_points(const Matrix& x, const std::vector<int32_t>& points, int side) {
  Matrix shifted = converted(x, AWE_TYPE_I128);
  for (int64_t at = 0; !points.empty() && at < x.size(); ++at) {
    const auto [column, row] = std::div(at, x.rows());
    const int32_t point = points[points.size() == 1 ? 0 : (side == kSideA ? row : column)];
    shifted.set_integer(x.index(row, column), x.wide_integer(x.index(row, column)) - point);
  }
  return shifted;
}

// An exact sum of products of doubles: a Kulisch accumulator that shares no code with the library's. Its
// digits are in base 2^16, and carries are propagated only at the end.
class DigitSum {
 public:
  // Every product that is added will be multiplied by 2^unit.
  explicit DigitSum(int unit) : unit_(unit) {}

  void add(double x, double y) {
    if (!std::isfinite(x) || !std::isfinite(y)) non_finite_ += x * y;
    if (!std::isfinite(x) || !std::isfinite(y) || x == 0 || y == 0) return;
    std::array<int, 2> exponents{};
    const auto significand = [](double value, int& exponent) {
      return static_cast<int64_t>(std::frexp(value, &exponent) * 0x1p53);
    };
    Int128 product = Int128{significand(x, exponents[0])} * significand(y, exponents[1]);
    const int position = exponents[0] + exponents[1] - 106 + unit_ - kLowest;
    product *= 1 << position % kDigitBits;
    for (size_t i = position / kDigitBits; product != 0; ++i, product >>= kDigitBits) {
      if (product == -1) return void(--digits_[i]);
      digits_[i] += static_cast<int64_t>(product & kMask);
    }
  }

  // The sum rounded to the nearest number of a format, with ties to even.
  double rounded(const NumberFormat& format) {
    const double infinity = format.has_infinity() ? INFINITY : NAN;
    if (non_finite_ != 0) return non_finite_ * infinity;
    const bool negative = carry();
    if (negative) {
      for (int64_t& digit : digits_) digit = -digit;
      carry();
    }
    int top = kDigitBits * (kDigits - 1) - 1;
    while (top >= 0 && !bit(top)) --top;
    const int last = std::max(top + 1 - format.precision, format.least_unit() - kLowest);
    uint64_t kept = 0;
    for (int i = top; i >= last; --i) kept = 2 * kept + (bit(i) ? 1 : 0);
    bool beyond_tie = kept % 2 == 1;
    for (int i = 0; i < last - 1 && !beyond_tie; ++i) beyond_tie = bit(i);
    double magnitude =
        std::ldexp(static_cast<double>(kept + (bit(last - 1) && beyond_tie ? 1 : 0)), last + kLowest);
    // In a format without an infinity, the largest significand of the top binade is the NaN.
    const double largest =
        std::ldexp(2 - std::ldexp(format.has_infinity() ? 2 : 4, -format.precision), format.max_exponent);
    if (magnitude > largest) magnitude = infinity;
    return negative ? -magnitude : magnitude;
  }

 private:
  static constexpr int kDigitBits = 16, kMask = 0xFFFF, kLowest = -2464, kDigits = 290;

  [[nodiscard]] bool bit(int i) const { return (digits_[i / kDigitBits] >> i % kDigitBits & 1) != 0; }

  // Propagates the carries, and returns true if the sum is negative.
  bool carry() {
    for (size_t i = 0; i + 1 < kDigits; ++i) {
      digits_[i + 1] += digits_[i] >> kDigitBits;
      digits_[i] &= kMask;
    }
    return digits_.back() < 0;
  }

  std::array<int64_t, kDigits> digits_{};
  double non_finite_ = 0;
  int unit_;
};

// A row of A or a column of B, with the real and imaginary parts of its elements interleaved.
struct Line {
  std::vector<double> values;
  double largest = 0;

  Line(const Matrix& matrix, int side, int64_t line) {
    for (int64_t k = 0; k < (side == kSideA ? matrix.columns() : matrix.rows()); ++k) {
      for (const int part : {0, 1}) {
        values.push_back(matrix.real(side == kSideA ? matrix.index(line, k) : matrix.index(k, line), part));
        largest = std::isnan(values.back()) ? INFINITY : std::max(largest, std::abs(values.back()));
      }
    }
  }

  // Rounds the line to the integers that a fixed precision defines. Returns the exponent e for which an
  // integer 1 stands for 2^e.
  int round_to(int precision) {
    const int unit = largest == 0 ? 0 : std::ilogb(largest) + 1 - precision;
    for (double& value : values) value = std::nearbyint(std::ldexp(value, -unit));
    return unit;
  }
};

void check_entry(const Matrix& a, const Matrix& b, const Matrix& c, int precision, int64_t row,
                 int64_t column) {
  std::array lines = {Line(a, kSideA, row), Line(b, kSideB, column)};
  const bool is_rounded = precision != AWE_PRECISION_EXACT &&
                          std::isfinite(std::max(lines[kSideA].largest, lines[kSideB].largest));
  const int unit = is_rounded ? lines[kSideA].round_to(precision) + lines[kSideB].round_to(precision) : 0;
  const std::vector<double>& x = lines[kSideA].values;
  const std::vector<double>& y = lines[kSideB].values;
  for (int part = 0; part < parts_of(c.type()); ++part) {
    DigitSum sum(unit);
    for (size_t k = 0; k < x.size(); k += 2) {
      sum.add(x[k], y[k + part]);
      if (is_complex(c.type())) sum.add(part == 0 ? -x[k + 1] : x[k + 1], y[k + 1 - part]);
    }
    const double expected = sum.rounded(format_of(c.type()));
    const double found = c.real(c.index(row, column), part);
    if (found != expected && !(std::isnan(found) && std::isnan(expected))) {
      fail(AWE_STATUS_INTERNAL_ERROR, "check failed: entry ({}, {}) of C is {}, and should be {}", row + 1,
           column + 1, found, expected);
    }
  }
}

std::string check_reals(const Matrix& a, const Matrix& b, const Matrix& c, int precision, double work) {
  constexpr double kRoundingWork = 200;
  const auto count =
      min(c.size(), 1 + static_cast<int64_t>(work / (static_cast<double>(a.columns()) + kRoundingWork)));
  std::mt19937_64 random(std::random_device{}());
  for (int64_t i = 0; i < count; ++i) {
    const int64_t at = count == c.size() ? i : static_cast<int64_t>(random() % c.size());
    check_entry(a, b, c, precision, at % c.rows(), at / c.rows());
  }
  return fmt::format(
      "{} summed again exactly, and {}",
      count == c.size() ? "every entry" : fmt::format("{} random entries", count),
      precision == AWE_PRECISION_EXACT ? "correctly rounded" : "as the fixed precision defines");
}

}  // namespace

std::string check_product(const Matrix& a, const Matrix& b, const Matrix& c, int precision,
                          const Variant& variant, double work) {
  if (c.size() == 0) return "C is empty";
  if (variant.modulus) return check_residues(a, b, c, variant.divisor());
  if (variant.has_zero_points()) {
    return check_integers(less_zero_points(a, variant.zero_points[kSideA], kSideA),
                          less_zero_points(b, variant.zero_points[kSideB], kSideB), c);
  }
  return is_floating(c.type()) ? check_reals(a, b, c, precision, work) : check_integers(a, b, c);
}

}  // namespace awe::tools
