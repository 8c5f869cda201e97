// The schoolbook product, in GMP's integers and MPFR's reals.
#include <mpfr.h>

#include <cmath>
#include <span>

#include "support/gemm.hpp"

namespace awe::test {
namespace {

// The lines of op(A) or of op(B), member after member.
template <class Value, class Load>
std::vector<std::vector<Value>> lines_of(const Gemm& gemm, int64_t lines, const Load& load) {
  std::vector<std::vector<Value>> all(lines * gemm.shape.batch);
  gemm.each(gemm.shape.k, lines, [&](int64_t l, int64_t line, int64_t member) {
    all[line + member * lines].push_back(load(line, l, member));
  });
  return all;
}

bool is_within(const std::vector<std::vector<mpz_class>>& lines, aweType_t type, int bits) {
  const mpz_class least = type == AWE_TYPE_U8 || bits == 0 ? mpz_class(0) : -(mpz_class(1) << (bits - 1));
  const mpz_class past = least + (mpz_class(1) << bits);
  return bits == 0 || std::ranges::all_of(lines, [&](const auto& line) {
           return std::ranges::all_of(line, [&](const mpz_class& x) { return least <= x && x < past; });
         });
}

Gemm::Outcome integer_product(const Gemm& g) {
  const auto rows = lines_of<mpz_class>(
      g, g.shape.m, [&](int64_t i, int64_t l, int64_t member) { return g.a.integer(g.in_a(i, l, member)); });
  const auto columns = lines_of<mpz_class>(
      g, g.shape.n, [&](int64_t j, int64_t l, int64_t member) { return g.b.integer(g.in_b(l, j, member)); });
  if (g.alpha != 0 && !(is_within(rows, g.a.type, g.bits_a) && is_within(columns, g.b.type, g.bits_b)))
    return {AWE_STATUS_OUT_OF_RANGE, g.c};
  Gemm::Outcome outcome{AWE_STATUS_SUCCESS, g.c};
  g.each(g.shape.m, g.shape.n, [&](int64_t i, int64_t j, int64_t member) {
    const auto& row = rows[i + member * g.shape.m];
    const auto& column = columns[j + member * g.shape.n];
    mpz_class sum = 0;
    for (size_t l = 0; l < row.size(); ++l)
      mpz_addmul(sum.get_mpz_t(), row[l].get_mpz_t(), column[l].get_mpz_t());
    const int64_t at = g.c.index(i, j, member);
    sum = g.alpha * sum + g.beta * g.c.integer(at);
    outcome.c.set(at, sum);
    if (outcome.c.integer(at) != sum) outcome.status = AWE_STATUS_OVERFLOW;
  });
  return outcome;
}

// Wide enough to hold any sum of products of doubles.
class Exact {
 public:
  explicit Exact(double value = 0, int bits = 4400) {
    mpfr_init2(x_, bits);
    mpfr_set_d(x_, value, MPFR_RNDN);
  }
  Exact(const Exact&) = delete;
  Exact& operator=(const Exact&) = delete;
  ~Exact() { mpfr_clear(x_); }

  void add_product(double a, double b) {
    Exact product(a, 106);
    mpfr_mul_d(product.x_, product.x_, b, MPFR_RNDN);
    mpfr_add(x_, x_, product.x_, MPFR_RNDN);
  }

  Exact& scale(int exponent) {
    mpfr_mul_2si(x_, x_, exponent, MPFR_RNDN);
    return *this;
  }

  double nearest_integer() {
    mpfr_roundeven(x_, x_);
    return rounded<double>();
  }

  template <class Real>
  [[nodiscard]] Real rounded() const {
    return static_cast<Real>(sizeof(Real) == 4 ? mpfr_get_flt(x_, MPFR_RNDN) : mpfr_get_d(x_, MPFR_RNDN));
  }

 private:
  mpfr_t x_;
};

using Line = std::vector<Complex>;

double largest_in(const Line& line) {
  double largest = 0;
  for (const Complex& x : line)
    largest = std::isnan(x.real()) || std::isnan(x.imag())
                  ? INFINITY
                  : std::max({largest, std::abs(x.real()), std::abs(x.imag())});
  return largest;
}

// Turns a line into integers, and returns the exponent of their unit.
int to_integers(Line& line, int precision) {
  const double largest = largest_in(line);
  const int unit = largest == 0 ? 0 : std::ilogb(largest) + 1 - precision;
  for (Complex& x : line)
    x = {Exact(x.real(), 200).scale(-unit).nearest_integer(),
         Exact(x.imag(), 200).scale(-unit).nearest_integer()};
  return unit;
}

// docs/accuracy.md: the four terms in this order, each skipped if its factor is 0.
template <class Real>
Complex scaled_sum(const Gemm& g, std::complex<Real> s, std::complex<Real> c) {
  const bool has_parts = is_complex_type(g.c.type);
  const std::pair<double, std::complex<Real>> terms[] = {
      {has_parts ? g.real_beta.imag() : 0, {-c.imag(), c.real()}},
      {g.real_beta.real(), c},
      {has_parts ? g.real_alpha.imag() : 0, {-s.imag(), s.real()}},
      {g.real_alpha.real(), s}};
  std::optional<std::complex<Real>> sum;
  for (const auto& term : std::span(terms).first(g.shape.k == 0 ? 2 : 4)) {
    const auto f = static_cast<Real>(term.first);
    const std::complex<Real> x = term.second;
    if (f != 0)
      sum = sum ? std::complex(std::fma(f, x.real(), sum->real()), std::fma(f, x.imag(), sum->imag()))
                : std::complex(f * x.real(), f * x.imag());
  }
  const auto one_nan = [](double x) { return std::isnan(x) ? NAN : x; };
  return sum ? Complex(one_nan(sum->real()), one_nan(sum->imag())) : 0;
}

template <class Real>
Gemm::Outcome real_product(const Gemm& g, int precision) {
  const auto load = [](const Array& x, int64_t at, aweOperation_t op) {
    return op == AWE_OP_C || op == AWE_OP_CONJ ? std::conj(x.real(at)) : x.real(at);
  };
  const auto rows = lines_of<Complex>(g, g.shape.m, [&](int64_t i, int64_t l, int64_t member) {
    return load(g.a, g.in_a(i, l, member), g.shape.transa);
  });
  const auto columns = lines_of<Complex>(g, g.shape.n, [&](int64_t j, int64_t l, int64_t member) {
    return load(g.b, g.in_b(l, j, member), g.shape.transb);
  });
  Gemm::Outcome outcome{AWE_STATUS_SUCCESS, g.c};
  if ((g.real_alpha == 0.0 || g.shape.k == 0) && g.real_beta == 1.0) return outcome;
  g.each(g.shape.m, g.shape.n, [&](int64_t i, int64_t j, int64_t member) {
    Line x = rows[i + member * g.shape.m];
    Line y = columns[j + member * g.shape.n];
    const bool is_rounded =
        precision != AWE_PRECISION_EXACT && std::isfinite(largest_in(x)) && std::isfinite(largest_in(y));
    const int unit = is_rounded ? to_integers(x, precision) + to_integers(y, precision) : 0;
    Exact real;
    Exact imag;
    for (size_t l = 0; l < x.size(); ++l) {
      real.add_product(x[l].real(), y[l].real());
      if (!is_complex_type(g.c.type)) continue;
      real.add_product(-x[l].imag(), y[l].imag());
      imag.add_product(x[l].real(), y[l].imag());
      imag.add_product(x[l].imag(), y[l].real());
    }
    const int64_t at = g.c.index(i, j, member);
    outcome.c.set(at,
                  scaled_sum<Real>(g, {real.scale(unit).rounded<Real>(), imag.scale(unit).rounded<Real>()},
                                   std::complex<Real>(g.c.real(at))));
  });
  return outcome;
}

}  // namespace

Gemm::Outcome Gemm::expected(int precision) const {
  if (!is_real_type(c.type)) return integer_product(*this);
  return is_single_type(c.type) ? real_product<float>(*this, precision)
                                : real_product<double>(*this, precision);
}

}  // namespace awe::test
