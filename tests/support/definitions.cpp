#include "support/definitions.hpp"

#include <fmt/format.h>
#include <mpfr.h>

#include <bit>

namespace awe::test {
namespace {

// By default, wide enough for any sum of products of doubles.
class Number {
 public:
  explicit Number(double value, int digits = 4400) {
    mpfr_init2(x_, digits);
    mpfr_set_d(x_, value, MPFR_RNDN);
  }
  Number(const Number&) = delete;
  Number& operator=(const Number&) = delete;
  ~Number() { mpfr_clear(x_); }

  mpfr_ptr operator*() { return x_; }

 private:
  mpfr_t x_;
};

mpfr_rnd_t mpfr_direction(const Arithmetic& arithmetic) {
  return std::array{MPFR_RNDN, MPFR_RNDD, MPFR_RNDU, MPFR_RNDZ}[arithmetic.rule.direction];
}

// A quotient or a root that is no Real differs from every Real and every tie well within 4,400 bits.
template <class Operation>
double rounded(const Arithmetic& arithmetic, const Operation& operation) {
  const mpfr_rnd_t direction = mpfr_direction(arithmetic);
  Number result(0);
  operation(*result, direction);
  return is_single_type(arithmetic.type) ? mpfr_get_flt(*result, direction) : mpfr_get_d(*result, direction);
}

}  // namespace

Complex Arithmetic::held(Complex x) const {
  Array one(type, 1, 1, 0, 1);
  one.set(0, x);
  return one.real(0);
}

Complex Arithmetic::entry(Complex alpha, const Vector& x, const Vector& y, Complex beta, Complex c) const {
  Gemm gemm(all_of_type(type), {1, 1, std::ssize(x)});
  std::tie(gemm.real_alpha, gemm.real_beta, gemm.rule) = std::tuple(held(alpha), held(beta), rule);
  gemm.fill([&](int64_t, int64_t l) { return x[l]; }, [&](int64_t l, int64_t) { return y[l]; }).c.set(0, c);
  return gemm.expected(precision).c.real(0);
}

// At a fixed precision, all of y decides its scale, unless it is not finite.
Complex Arithmetic::entry(Complex alpha, const ElementAt& a, int64_t row, const Vector& y, Complex beta,
                          Complex c) const {
  const auto is_finite = [](Complex z) { return std::isfinite(z.real()) && std::isfinite(z.imag()); };
  Arithmetic used = *this;
  for (int64_t l = 0; l < std::ssize(y); ++l) {
    if (!is_finite(y[l]) || !is_finite(a(row, l).value_or(0))) used.precision = AWE_PRECISION_EXACT;
  }
  Vector left, right;
  for (int64_t l = 0; l < std::ssize(y); ++l) {
    if (!a(row, l) && used.precision == AWE_PRECISION_EXACT) continue;
    left.push_back(a(row, l).value_or(0));
    right.push_back(y[l]);
  }
  return used.entry(alpha, left, right, beta, c);
}

Vector Arithmetic::solution(const ElementAt& t, bool is_lower, Complex alpha, Vector b) const {
  const Arithmetic once{type, {AWE_ROUNDING_ONCE, rule.direction, rule.keeps_payloads}};
  const auto at = [&](int64_t step) { return is_lower ? step : std::ssize(b) - 1 - step; };
  if (held(alpha) == 0.0) return Vector(b.size());
  for (int64_t i = 0; i < std::ssize(b); ++i) {
    Complex& r = b[at(i)];
    if (i == 0) r = once.entry(0, {}, {}, alpha, r);
    for (const auto& [first, end] :
         {std::pair(0L, i / 256 * 256), {i / 256 * 256, i / 16 * 16}, {i / 16 * 16, i}}) {
      Vector left, right;
      for (int64_t k = first; k < end; ++k) {
        if (!t(at(i), at(k))) continue;
        left.push_back(t(at(i), at(k)).value_or(0));
        right.push_back(b[at(k)]);
      }
      if (!left.empty()) r = once.entry(-1, left, right, first == 0 ? alpha : 1, r);
    }
    // A unit diagonal is marked by its absence here.
    if (const auto diagonal = t(at(i), at(i))) r = quotient(r, *diagonal);
  }
  return b;
}

Complex Arithmetic::quotient(Complex x, Complex y) const {
  Complex result(real_quotient(x.real(), y.real()),
                 is_complex_type(type) ? real_quotient(x.imag(), y.real()) : 0);
  const bool is_mostly_imaginary = std::abs(y.imag()) > std::abs(y.real());
  if (is_complex_type(type) && y.imag() != 0) {
    const Complex top = is_mostly_imaginary ? Complex(x.imag(), -x.real()) : x,
                  bottom = is_mostly_imaginary ? Complex(y.imag(), -y.real()) : y;
    // Until the last division, an unbounded step has the type's digits and MPFR's range.
    const mpfr_rnd_t direction = mpfr_direction(*this);
    const int digits = is_single_type(type) ? 24 : 53;
    Number ratio(0, digits), denominator(0, digits);
    mpfr_div(*ratio, *Number(bottom.imag()), *Number(bottom.real()), direction);
    mpfr_fma(*denominator, *ratio, *Number(bottom.imag()), *Number(bottom.real()), direction);
    const auto part = [&](double other, double own) {
      Number numerator(0, digits);
      mpfr_fma(*numerator, *ratio, *Number(other), *Number(own), direction);
      const double unbounded =
          rounded(*this, [&](mpfr_ptr to, mpfr_rnd_t last) { mpfr_div(to, *numerator, *denominator, last); });
      const double r = real_quotient(bottom.imag(), bottom.real());
      const double bounded = real_quotient(fma(r, other, own), fma(r, bottom.imag(), bottom.real()));
      const bool are_finite =
          std::isfinite(own) && std::isfinite(other) && std::isfinite(y.real()) && std::isfinite(y.imag());
      if (!are_finite || std::bit_cast<uint64_t>(bounded) == std::bit_cast<uint64_t>(unbounded))
        return unbounded;
      Number above(0), below(0);
      mpfr_fmma(*above, *Number(own), *Number(bottom.real()), *Number(other), *Number(bottom.imag()),
                MPFR_RNDN);
      mpfr_fmma(*below, *Number(y.real()), *Number(y.real()), *Number(y.imag()), *Number(y.imag()),
                MPFR_RNDN);
      if (mpfr_zero_p(*above)) return bounded == 0 ? bounded : 0.0;
      return rounded(*this, [&](mpfr_ptr to, mpfr_rnd_t last) {
        mpfr_set_prec(to, 8800);
        mpfr_div(to, *above, *below, last);
      });
    };
    result = {part(top.imag(), top.real()), part(-top.real(), top.imag())};
  }
  uint64_t nan = std::bit_cast<uint64_t>(double{NAN});
  for (const double part : {x.real(), x.imag(), y.real(), y.imag()}) {
    if (std::isnan(part) && rule.keeps_payloads) nan = std::max(nan, std::bit_cast<uint64_t>(std::abs(part)));
  }
  const auto with_chosen_nan = [&](double part) {
    return std::isnan(part) ? std::bit_cast<double>(nan) : part;
  };
  return {with_chosen_nan(result.real()), with_chosen_nan(result.imag())};
}

double Arithmetic::product(double x, double y) const {
  return rounded(*this, [&](mpfr_ptr to, mpfr_rnd_t direction) { mpfr_mul_d(to, *Number(x), y, direction); });
}

double Arithmetic::fma(double x, double y, double sum) const {
  return rounded(*this, [&](mpfr_ptr to, mpfr_rnd_t direction) {
    mpfr_fma(to, *Number(x), *Number(y), *Number(sum), direction);
  });
}

double Arithmetic::real_quotient(double x, double y) const {
  return rounded(*this,
                 [&](mpfr_ptr to, mpfr_rnd_t direction) { mpfr_div(to, *Number(x), *Number(y), direction); });
}

double Arithmetic::norm(const Vector& x, bool of_squares) const {
  return rounded(*this, [&](mpfr_ptr to, mpfr_rnd_t direction) {
    for (const Complex& element : x) {
      for (const double part : {std::abs(element.real()), std::abs(element.imag())})
        mpfr_fma(to, *Number(part), *Number(of_squares ? part : 1), to, MPFR_RNDN);
    }
    if (of_squares) mpfr_sqrt(to, to, direction);
  });
}

ElementAt Triangle::view(const std::function<Complex(int64_t, int64_t)>& stored) const {
  return [*this, stored](int64_t i, int64_t j) -> std::optional<Complex> {
    if (i == j && kind == unit) return 1;
    if (stores(i, j)) return i == j && kind == hermitian ? stored(i, j).real() : stored(i, j);
    if (kind < symmetric || !stores(j, i)) return std::nullopt;
    return kind == hermitian ? std::conj(stored(j, i)) : stored(j, i);
  };
}

ElementAt with_operation(const ElementAt& x, aweOperation_t operation) {
  return [=](int64_t i, int64_t j) {
    const std::optional<Complex> found = transposes(operation) ? x(j, i) : x(i, j);
    return found && (operation == AWE_OP_C || operation == AWE_OP_CONJ) ? std::conj(*found) : found;
  };
}

namespace {

Complex extreme_number(Random& random, int kind) {
  constexpr std::array kExponents = {-1040, -530, -135, -70, 62, 510};
  constexpr int kKinds = kExponents.size() + 4;
  const Complex normal = random_number(random, 0);
  switch (kind % kKinds) {
    case 0: return {0.1, 0.1};
    case 1: return normal.real();
    case 2: return random() % 8 == 0 ? normal : Complex(random() % 2 == 0 ? 0.0 : -0.0, 0);
    case 3: return random() % 2 == 0 ? normal : Complex(random() % 2 == 0 ? 1 : -1, 0);
    // Some numbers keep their usual size, so that a tiny or huge one also meets such a factor.
    default: return normal * std::ldexp(1, random() % 4 == 0 ? 0 : kExponents[kind % kKinds - 4]);
  }
}

}  // namespace

Complex random_number(Random& random, int kind) {
  if (kind < 0) return extreme_number(random, -kind);
  const auto part = [&]() -> double {
    const double normal = std::normal_distribution()(random);
    switch (kind % kKindsOfNumbers) {
      case 0: return normal;
      case 1: return std::ldexp(normal, static_cast<int>(random() % 100) - 50);
      case 2: return static_cast<double>(static_cast<int>(random() % 5) - 2);
      case 3: return one_of(random, std::array{0x1p40, -0x1p40, 1.0, -1.0, 0x1p-53, 0x1p-24, 0x1.8p-90});
      default:
        return random() % 40 != 0
                   ? normal
                   : one_of(random, std::array<double, 6>{INFINITY, -INFINITY, std::nan("0x1234500000000"),
                                                          -0.0, 0x1p-1070, 0x1p1020});
    }
  };
  const double real = part();
  return {real, part()};
}

Complex random_scalar(Random& random) {
  const Complex any = random_number(random, 0);
  return one_of(random, std::array<Complex, 7>{0, 1, 1, -1, any.real(), any, any});
}

void require_alike(const Array& found, const Array& wanted, bool any_nan_will_do) {
  const int64_t size = width_of(found.type) / 8;
  for (int64_t at = 0; at < std::ssize(wanted.bytes) / size; ++at) {
    const auto are_alike = [&](double x, double y) {
      return std::bit_cast<uint64_t>(x) == std::bit_cast<uint64_t>(y) ||
             (any_nan_will_do && std::isnan(x) && std::isnan(y));
    };
    const Complex x = found.real(at), y = wanted.real(at);
    if (!are_alike(x.real(), y.real()) || !are_alike(x.imag(), y.imag()))
      FAIL(fmt::format("entry ({}, {}) is ({:a}, {:a}), not ({:a}, {:a})", at % found.ld, at / found.ld,
                       x.real(), x.imag(), y.real(), y.imag()));
  }
  REQUIRE(found.bytes.size() == wanted.bytes.size());
}

}  // namespace awe::test
