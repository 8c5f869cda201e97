// Level 1 against its definitions, with any increment and in each rounding mode.
#include <fmt/format.h>

#include <cfloat>
#include <climits>

#include "blas/calls.hpp"

namespace awe::test {
namespace {

// Lengths around the edges of SIMD vectors, and of the blocks of terms in which sums are taken.
int random_length(Random& random) {
  return random() % 12 != 0 ? static_cast<int>(random() % 70)
                            : one_of(random, std::array{127, 128, 129, 256, 257, 513, 1025, 2048, 2049});
}

struct Level1 {
  Arithmetic in;
  std::string letter;
  int n;
  Strided x, y;

  Level1(Random& random, int numbers)
      : in(random_arithmetic(random)),
        letter(letter_of(in.type)),
        n(random_length(random)),
        x(random, in.type, n, one_of(random, std::array{1, 1, 1, 2, -1, -3, 0}), numbers),
        y(random, in.type, n, one_of(random, std::array{1, 1, 1, 3, -1, -2, 0}), numbers) {}

  [[nodiscard]] bool is_complex() const { return is_complex_type(in.type); }
  [[nodiscard]] aweType_t real_type() const { return is_single_type(in.type) ? AWE_TYPE_F32 : AWE_TYPE_F64; }
  [[nodiscard]] std::string text() const {
    return fmt::format("{}, n = {}, increments {} and {}, direction {}", letter, n, x.increment, y.increment,
                       +in.rule.direction);
  }

  // With the arguments n, x, incx, y and incy, of which a norm reads only the first three.
  [[nodiscard]] Array result_of(const std::string& name, aweType_t type) {
    Array found(type, 1, 1, 0, 1);
    on_guarded(
        [&](void* of_x, void* of_y) {
          const auto as = [&]<class Result>(Result) {
            const auto result =
                call_blas<Result>(name, in.rule.direction, &n, of_x, &x.increment, of_y, &y.increment);
            std::memcpy(found.bytes.data(), &result, sizeof result);
          };
          type == AWE_TYPE_F32   ? as(float{})
          : type == AWE_TYPE_F64 ? as(double{})
          : type == AWE_TYPE_C32 ? as(aweComplex{})
                                 : as(aweDoubleComplex{});
        },
        x.array, y.array);
    return found;
  }

  void check_sums(bool conjugates) {
    INFO(text());
    Vector left = x.values();
    for (Complex& element : left) element = conjugates ? std::conj(element) : element;
    const std::string dot = letter + (!is_complex() ? "dot_" : (conjugates ? "dotc_" : "dotu_"));
    require_alike(result_of(dot, in.type), scalar_of(in.type, in.entry(1, left, y.values(), 0, 0)));
    const std::string of_norm = is_complex() ? letter_of(real_type()) + letter : letter;
    require_alike(result_of(of_norm + "nrm2_", real_type()), scalar_of(real_type(), in.norm(left, true)),
                  true);
    require_alike(result_of(of_norm + "asum_", real_type()),
                  scalar_of(real_type(), x.increment > 0 ? in.norm(left, false) : 0), true);
    if (in.type != AWE_TYPE_F32) return;
    const Arithmetic in_doubles{AWE_TYPE_F64, in.rule},
        once{in.type, {AWE_ROUNDING_ONCE, in.rule.direction, true}};
    require_alike(result_of("dsdot_", AWE_TYPE_F64),
                  scalar_of(AWE_TYPE_F64, in_doubles.entry(1, left, y.values(), 0, 0)));
    const auto sum = call_blas<float>("cblas_sdsdot", in.rule.direction, n, 0x1p-20F, x.array.bytes.data(),
                                      x.increment, y.array.bytes.data(), y.increment);
    require_alike(scalar_of(in.type, sum), scalar_of(in.type, once.entry(1, left, y.values(), 1, 0x1p-20)));
  }
};

}  // namespace

TEST_CASE("DOT, NRM2 and ASUM are correctly rounded") {
  Random random(30);
  for (int round = -rounds(1500); round < rounds(2500); ++round)
    Level1(random, round).check_sums(round % 2 == 0);
}

TEST_CASE("The sums hold over the whole range, and whatever their first terms suggest") {
  Random random(31);
  for (int round = 0; round < rounds(600); ++round) {
    Level1 test(random, round % 3 == 0 ? 2 : 0);
    test.n = 130 + static_cast<int>(random() % 200);
    test.x = Strided(random, test.in.type, test.n, 1, round % 3 == 0 ? 2 : 0);
    test.y = Strided(random, test.in.type, test.n, 1, 2);
    const int reach = is_single_type(test.in.type) ? 140 : 1060;
    const int scale = round % 2 == 0 ? 0 : static_cast<int>(random() % (2UL * reach - 50)) - reach;
    // From some place on, the terms are far larger. At times they then cancel, so that only their way shows
    // it.
    const int first = static_cast<int>(random() % 100), jump = static_cast<int>(random() % 24),
              apart = round % 4 == 0 ? 32 : 0;
    for (int i = 0; i < test.n; ++i)
      test.x.set(i, test.x[i] * std::ldexp(1, scale + (i >= first && (apart == 0 || i == first) ? jump : 0)));
    if (apart > 0 && first + apart < test.n) {
      test.x.set(first + apart, -test.x[first]);
      test.y.set(first + apart, test.y[first]);
    }
    test.check_sums(false);
  }
}

TEST_CASE("A norm on a tie, or beyond the range, is rounded once") {
  const auto norm = [](const char* name, std::vector<double> x) {
    const int n = static_cast<int>(x.size());
    return call_blas<double>(name, AWE_DIRECTION_NEAREST, n, x.data(), 1);
  };
  // (1 + 2^-53)^2 = 1 + 2^-52 + 2^-106.
  CHECK(norm("cblas_dnrm2", {1, 0x1p-26, 0x1p-53}) == 1);
  CHECK(norm("cblas_dnrm2", {1, 0x1p-26, 0x1p-53, 0x1p-1074}) == 1 + 0x1p-52);
  CHECK(norm("cblas_dasum", {1, -0x1p-53}) == 1);
  CHECK(norm("cblas_dasum", {1, -0x1p-53, 0x1p-1074}) == 1 + 0x1p-52);
  // Without an FMA, Dekker's product overflows from 2^997 on, although the sum does not.
  for (const double x : {0x1p996, 0x1p997, 0x1p1010, 0x1p1021}) {
    CHECK(norm("cblas_dasum", {x * (1 + 0x1p-52)}) == x * (1 + 0x1p-52));
    CHECK(norm("cblas_dasum", {x / 2, -x * (1 + 0x1p-52), x / 4}) == x * (1.75 + 0x1p-52));
  }
  CHECK(norm("cblas_dnrm2", {0x3p1020, 0x4p1020}) == 0x5p1020);
  CHECK(norm("cblas_dnrm2", {0x3p-1074, 0x4p-1074}) == 0x5p-1074);
  std::feclearexcept(FE_ALL_EXCEPT);
  CHECK(norm("cblas_dnrm2", {DBL_MAX, 1e290}) == DBL_MAX);
  CHECK(std::fetestexcept(FE_OVERFLOW | FE_INVALID) == 0);
  CHECK(norm("cblas_dnrm2", {DBL_MAX, DBL_MAX}) == INFINITY);
  CHECK(std::fetestexcept(FE_OVERFLOW) != 0);
}

TEST_CASE("The routines without a sum keep their order of operations") {
  Random random(32);
  for (int round = 0; round < rounds(2500); ++round) {
    Level1 test(random, round / 6);
    INFO("routine " << round % 6 << ", " << test.text());
    const Arithmetic& in = test.in;
    const std::string& letter = test.letter;
    const int n = test.n;
    Strided &x = test.x, &y = test.y;
    const Complex alpha = in.held(random_scalar(random)), sine = in.held(random_number(random, 0));
    const Array factor = scalar_of(in.type, alpha), of_sine = scalar_of(in.type, sine);
    const std::string by_real = !test.is_complex() ? letter : (letter == "c" ? "cs" : "zd");
    const bool is_real = round % 4 == 0;
    Strided new_x = x, new_y = y;
    for (int i = 0; i < n; ++i) {
      const Complex a = new_x[i], b = new_y[i];
      const auto rotated = [&](Complex own, double weight, Complex other) {
        return Complex(in.fma(alpha.real(), own.real(), in.product(weight, other.real())),
                       in.fma(alpha.real(), own.imag(), in.product(weight, other.imag())));
      };
      if (round % 6 <= 1) new_y.set(i, a);
      if (round % 6 == 1) new_x.set(i, b);
      if (round % 6 == 2 && x.increment > 0 && (is_real ? alpha.real() : alpha) != 1.0)
        new_x.set(i, times(in, alpha, a, is_real));
      if (round % 6 == 3 && alpha != 0.0) new_y.set(i, plus_multiple(in, b, alpha, a));
      if (round % 6 == 4) new_x.set(i, rotated(a, sine.real(), b)), new_y.set(i, rotated(b, -sine.real(), a));
    }
    const auto size = [&](int i) {
      return test.in.fma(1, std::abs(test.x[i].real()), std::abs(test.x[i].imag()));
    };
    int largest = 0;
    for (int i = 1; round % 6 == 5 && i < n; ++i) largest = size(i) > size(largest) ? i : largest;
    on_guarded(
        [&](void* of_x, void* of_y) {
          const aweDirection_t direction = test.in.rule.direction;
          const int *length = &test.n, *incx = &test.x.increment, *incy = &test.y.increment;
          switch (round % 6) {
            case 0: return call_blas(test.letter + "copy_", direction, length, of_x, incx, of_y, incy);
            case 1: return call_blas(test.letter + "swap_", direction, length, of_x, incx, of_y, incy);
            case 2:
              return call_blas((is_real ? by_real : test.letter) + "scal_", direction, length,
                               factor.bytes.data(), of_x, incx);
            case 3:
              return call_blas(test.letter + "axpy_", direction, length, factor.bytes.data(), of_x, incx,
                               of_y, incy);
            case 4:
              return call_blas(by_real + "rot_", direction, length, of_x, incx, of_y, incy,
                               factor.bytes.data(), of_sine.bytes.data());
            default:
              REQUIRE(call_blas<int>("i" + test.letter + "amax_", direction, length, of_x, incx) ==
                      (*length > 0 && *incx > 0 ? largest + 1 : 0));
          }
        },
        x.array, y.array);
    require_alike(x.array, new_x.array, true);
    require_alike(y.array, new_y.array, true);
  }
}

TEST_CASE("IAMAX orders complex elements alike at both ends of the range and in the middle") {
  Random random(34);
  for (int round = 0; round < rounds(600); ++round) {
    const aweType_t type = round % 2 == 0 ? AWE_TYPE_C32 : AWE_TYPE_C64;
    const auto direction = static_cast<aweDirection_t>(random() % 4);
    const int n = 1 + random_length(random);
    // The parts are integers below 2^12, in units of a power of two.
    const int unit = one_of(random, round % 2 == 0 ? std::array{116, -149, 0} : std::array{1012, -1074, 0});
    Strided x(random, type, n, 1 + static_cast<int>(random() % 2), 0);
    std::vector<int> sizes;
    for (int i = 0; i < n; ++i) {
      const auto part = [&] { return static_cast<int>(random() % 8191) - 4095; };
      const int real = part(), imag = part();
      const bool is_infinite = round % 10 < 2 && random() % 30 == 0;
      x.set(i, {std::ldexp(real, unit), is_infinite ? -INFINITY : std::ldexp(imag, unit)});
      sizes.push_back(is_infinite ? INT_MAX : std::abs(real) + std::abs(imag));
    }
    INFO("round " << round);
    REQUIRE(call_blas<int>("cblas_i" + letter_of(type) + "amax", direction, n, x.array.bytes.data(),
                           x.increment) == std::ranges::max_element(sizes) - sizes.begin());
  }
}

TEST_CASE("A real rotation is made from the correctly rounded norm, at any scale") {
  Random random(33);
  const Arithmetic in{AWE_TYPE_F64};
  for (int round = 0; round < rounds(300); ++round) {
    const Complex pair = random_number(random, round % 2);
    const double r = std::copysign(in.norm({pair}, true),
                                   std::abs(pair.real()) > std::abs(pair.imag()) ? pair.real() : pair.imag());
    for (const int scale : {0, 960, -900}) {
      double a = std::ldexp(pair.real(), scale), b = std::ldexp(pair.imag(), scale), c = 0, s = 0;
      call_blas("cblas_drotg", AWE_DIRECTION_NEAREST, &a, &b, &c, &s);
      REQUIRE(std::array{a, c, s} == std::array{std::ldexp(r, scale), pair.real() / r, pair.imag() / r});
      REQUIRE(b == (std::abs(pair.real()) > std::abs(pair.imag()) ? s : 1 / c));
    }
  }
}

TEST_CASE("A real rotation's norm is correctly rounded in every direction, and near ties") {
  Random random(34);
  for (int round = 0; round < rounds(20000); ++round) {
    Arithmetic in = random_arithmetic(random);
    in.type = is_single_type(in.type) ? AWE_TYPE_F32 : AWE_TYPE_F64;
    // If b^2 is an odd number of times a ulp(a), the norm is just below a tie, and otherwise just below a
    // number.
    const double a = in.held(std::uniform_real_distribution(1.0, 2.0)(random)).real();
    const double ulps =
        static_cast<double>(1 + random() % 99) * (is_single_type(in.type) ? 0x1p-23 : 0x1p-52);
    const double b =
        in.held(round % 2 == 0 ? std::sqrt(a * ulps) : std::uniform_real_distribution(0.0, a)(random)).real();
    Array r = scalar_of(in.type, a), z = scalar_of(in.type, b), c = r, s = r;
    call_blas(letter_of(in.type) + "rotg_", in.rule.direction, r.bytes.data(), z.bytes.data(), c.bytes.data(),
              s.bytes.data());
    REQUIRE(r.real(0).real() == in.norm({{a, b}}, true));
  }
}

TEST_CASE("A complex rotation clears the second number, at any scale") {
  for (const int scale : {0, 1019, -1060}) {
    const double unit = std::ldexp(1, scale);
    aweDoubleComplex a{3 * unit, 4 * unit}, b{0, 12 * unit}, s{};
    double c = 0;
    call_blas("cblas_zrotg", AWE_DIRECTION_NEAREST, &a, &b, &c, &s);
    CHECK(std::array{c, s.real, s.imag} == std::array{5.0 / 13, 0.8 * (12.0 / 13), -0.6 * (12.0 / 13)});
    CHECK(std::array{a.real, a.imag} == std::array{0.6 * 13 * unit, 0.8 * 13 * unit});
  }
}

#if defined(__x86_64__)
TEST_CASE("Flush-to-zero changes no result, and stays set") {
  const unsigned usual = __builtin_ia32_stmxcsr(), flushing = 0x8040;
  double x = 0x3p-1074, y = 0x1p-1074;
  __builtin_ia32_ldmxcsr(usual | flushing);
  call_blas("cblas_daxpy", AWE_DIRECTION_NEAREST, 1, 2.0, &x, 1, &y, 1);
  const auto sum = call_blas<double>("cblas_dasum", AWE_DIRECTION_NEAREST, 1, &y, 1);
  const unsigned after = __builtin_ia32_stmxcsr();
  __builtin_ia32_ldmxcsr(usual);
  CHECK((after & flushing) == flushing);
  CHECK(sum == 0x7p-1074);
}
#endif

}  // namespace awe::test
