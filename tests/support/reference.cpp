// The schoolbook product, in GMP's integers and MPFR's floating point.
#include <mpfr.h>

#include <bit>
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
  const mpz_class least = is_unsigned_type(type) || bits == 0 ? mpz_class(0) : -(mpz_class(1) << (bits - 1));
  const mpz_class past = least + (mpz_class(1) << bits);
  return bits == 0 || std::ranges::all_of(lines, [&](const auto& line) {
           return std::ranges::all_of(line, [&](const mpz_class& x) { return least <= x && x < past; });
         });
}

Gemm::Outcome integer_product(const Gemm& g) {
  const auto rows = lines_of<mpz_class>(g, g.shape.m, [&](int64_t i, int64_t l, int64_t member) {
    return mpz_class(g.a.integer(g.in_a(i, l, member)) - g.zero_points[0].of(i));
  });
  const auto columns = lines_of<mpz_class>(g, g.shape.n, [&](int64_t j, int64_t l, int64_t member) {
    return mpz_class(g.b.integer(g.in_b(l, j, member)) - g.zero_points[1].of(j));
  });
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
    const mpz_class divisor = mpz_class(g.modulus - 1) + 1;
    if (g.entry == Entry::modular) mpz_fdiv_r(sum.get_mpz_t(), sum.get_mpz_t(), divisor.get_mpz_t());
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

  // Exact too. The direction decides only the sign of a 0.
  void add_multiple(double factor, const Exact& x, bool is_first, mpfr_rnd_t direction) {
    Exact product(0, static_cast<int>(mpfr_get_prec(x.x_)) + 53);
    mpfr_mul_d(product.x_, x.x_, factor, MPFR_RNDN);
    is_first ? mpfr_set(x_, product.x_, MPFR_RNDN) : mpfr_add(x_, x_, product.x_, direction);
  }

  Exact& scale(int exponent) {
    mpfr_mul_2si(x_, x_, exponent, MPFR_RNDN);
    return *this;
  }

  double nearest_integer() {
    mpfr_roundeven(x_, x_);
    return rounded(AWE_TYPE_F64);
  }

  // Rounds to the format of a type's parts. An overflow gives an infinity even if the format has none.
  [[nodiscard]] double rounded(aweType_t type, mpfr_rnd_t direction = MPFR_RNDN) const {
    if (!is_narrow_type(type))
      return is_single_type(type) ? mpfr_get_flt(x_, direction) : mpfr_get_d(x_, direction);
    if (mpfr_regular_p(x_) == 0) return mpfr_get_d(x_, direction);
    const Format format = format_of_parts(type);
    const long unit = std::max<long>(mpfr_get_exp(x_) - format.digits, std::ilogb(format.least));
    Exact y(0, static_cast<int>(mpfr_get_prec(x_)));
    mpfr_mul_2si(y.x_, x_, -unit, MPFR_RNDN);
    mpfr_rint(y.x_, y.x_, direction);
    const double value = mpfr_get_d(y.scale(static_cast<int>(unit)).x_, MPFR_RNDN);
    if (std::abs(value) <= format.largest) return value;
    const bool is_inward = direction == MPFR_RNDZ || direction == (value > 0 ? MPFR_RNDD : MPFR_RNDU);
    return std::copysign(is_inward ? format.largest : INFINITY, value);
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

// The greater of a quiet NaN and another number, if that is one too, by their payloads.
double greater_nan(double nan, double x) {
  const auto quiet = [](double y) { return std::bit_cast<uint64_t>(std::abs(y)) | uint64_t{1} << 51; };
  return std::isnan(x) ? std::bit_cast<double>(std::max(quiet(nan), quiet(x))) : nan;
}

// docs/rounding.md: four summands in this order, each left out if its factor is 0.
double scaled_part(const Gemm& g, int part, const std::array<Exact, 2>& s, double nan_of_lines, Complex c) {
  const Rule rule = g.rule.value_or(Rule{});
  const mpfr_rnd_t direction = std::array{MPFR_RNDN, MPFR_RNDD, MPFR_RNDU, MPFR_RNDZ}[rule.direction];
  const bool is_once = rule.rounding == AWE_ROUNDING_ONCE || g.entry == Entry::any_format;
  const double turned = !is_complex_type(g.c.type) ? 0 : (part == 0 ? -1 : 1);
  const std::array old = {c.real(), c.imag()};
  constexpr int kAnySummands = 6600;
  Exact sum(0, kAnySummands);
  bool is_first = true;
  double nan = NAN;
  for (int summand = 0; summand < (g.shape.k == 0 ? 2 : 4); ++summand) {
    const bool is_of_c = summand < 2, is_imaginary = summand % 2 == 0;
    if (is_imaginary && turned == 0) continue;
    const Complex scalar = is_of_c ? g.real_beta : g.real_alpha;
    double factor = is_imaginary ? turned * scalar.imag() : scalar.real();
    if (is_single_type(g.c.type) && g.entry != Entry::any_format) factor = static_cast<float>(factor);
    const int from = is_imaginary ? 1 - part : part;
    if (factor == 0) continue;
    const Exact stored(is_of_c ? old[from] : s[from].rounded(g.c.type, direction), 53);
    sum.add_multiple(factor, is_once && !is_of_c ? s[from] : stored, std::exchange(is_first, false),
                     direction);
    if (!is_once) sum.add_multiple(1, Exact(sum.rounded(g.c.type, direction), 53), true, direction);
    nan = greater_nan(greater_nan(nan, factor), is_of_c ? old[from] : nan_of_lines);
  }
  const double result = sum.rounded(g.c.type, direction);
  if (!std::isfinite(result) && !format_of_parts(g.c.type).has_infinity) return NAN;
  return std::isnan(result) ? (rule.keeps_payloads ? nan : NAN) : result;
}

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
    double nan = NAN;
    for (const Line* line : {&x, &y}) {
      for (const Complex& element : *line)
        nan = greater_nan(greater_nan(nan, element.real()), element.imag());
    }
    const int unit = is_rounded ? to_integers(x, precision) + to_integers(y, precision) : 0;
    std::array<Exact, 2> s = {Exact(), Exact()};
    auto& [real, imag] = s;
    for (size_t l = 0; l < x.size(); ++l) {
      real.add_product(x[l].real(), y[l].real());
      if (!is_complex_type(g.c.type)) continue;
      real.add_product(-x[l].imag(), y[l].imag());
      imag.add_product(x[l].real(), y[l].imag());
      imag.add_product(x[l].imag(), y[l].real());
    }
    const int64_t at = g.c.index(i, j, member);
    for (Exact& part : s) part.scale(unit);
    outcome.c.set(at,
                  Complex(scaled_part(g, 0, s, nan, g.c.real(at)), scaled_part(g, 1, s, nan, g.c.real(at))));
  });
  return outcome;
}

}  // namespace

Gemm::Outcome Gemm::expected(int precision) const {
  return is_real_type(c.type) ? real_product(*this, precision) : integer_product(*this);
}

}  // namespace awe::test
