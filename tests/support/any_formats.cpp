#include "support/any_formats.hpp"

#include <cmath>

#include "support/hard_reals.hpp"

namespace awe::test {
namespace {

constexpr int kKindsOfNumber = 6;

// Draws a number of a format. The kinds are: normal data; any exponent; a few bits, which give ties and exact
// zeros; numbers whose products underflow C; those whose sums overflow it; and normal data with special
// values.
double number(int kind, aweType_t type, aweType_t type_c, Random& random) {
  const Format format = format_of_parts(type), of_c = format_of_parts(type_c);
  const double x = std::normal_distribution()(random);
  const auto within = [&](double y) { return std::clamp(y, -format.largest, format.largest); };
  const int least = std::ilogb(format.least), binades = std::ilogb(format.largest) - least + 1;
  switch (kind) {
    case 1: return within(std::ldexp(x, least + static_cast<int>(random() % binades)));
    case 2:
      return std::ldexp(static_cast<int>(random() % 7) - 3,
                        -static_cast<int>(random() % 3) * (std::min(of_c.digits, 12) + 1) / 4);
    case 3: return x * std::max(std::sqrt(of_c.least), 4 * format.least);
    case 4: return within(x * std::sqrt(of_c.largest) / 2);
    case 5:
      return random() % 50 != 0
                 ? x
                 : one_of(random,
                          std::array<double, 7>{INFINITY, -INFINITY, NAN, -0.0, format.largest, format.least,
                                                narrow_value(AWE_TYPE_F16, 0x7D01 + random() % 0x2FF)});
    default: return x;
  }
}

}  // namespace

Gemm in_any_formats(const Types& types, const Shape& shape, aweDirection_t direction) {
  Gemm gemm(types, shape);
  gemm.entry = Entry::any_format;
  gemm.rule = Rule{.direction = direction};
  return gemm;
}

Gemm hard_call_in(const Types& types, const Shape& shape, aweDirection_t direction, Random& random) {
  Gemm gemm = in_any_formats(types, shape, direction);
  const auto kind = static_cast<int>(random() % kKindsOfNumber);
  const auto of = [&](aweType_t type) {
    return [&, type](int64_t, int64_t) { return Complex(number(kind, type, types.c, random)); };
  };
  gemm.fill(of(types.a), of(types.b)).place_randomly(random);
  gemm.rule->keeps_payloads = random() % 2 == 0;
  const uint64_t scalars = random() % 8;
  if (scalars >= 3) gemm.fill_c(of(types.c));
  if (scalars == 3 || scalars == 4) gemm.real_beta = 1;
  if (scalars == 5) make_residual(gemm);
  if (scalars > 5) {
    constexpr std::array<double, 10> kScalars = {0,      1,      -1,    0.1,         -3,
                                                 0x1p-9, 1e-300, 1e300, 1 + 0x1p-52, INFINITY};
    gemm.real_alpha = one_of(random, kScalars);
    gemm.real_beta = one_of(random, kScalars);
  }
  return gemm;
}

}  // namespace awe::test
