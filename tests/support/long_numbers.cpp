#include "support/long_numbers.hpp"

#include <cmath>

namespace awe::test {
namespace {

mpfr_rnd_t mode_of(aweDirection_t direction) {
  return std::array{MPFR_RNDN, MPFR_RNDD, MPFR_RNDU, MPFR_RNDZ}.at(direction);
}

mpz_class power(int64_t exponent) { return mpz_class(1) << exponent; }
mpz_class low_bits(const mpz_class& x, int64_t count) { return x & (power(count) - 1); }

Long decoded(aweType_t type, const mpz_class& pattern) {
  const Binary format = binary_of(type);
  const int stored_digits = type == AWE_TYPE_F80 ? 64 : format.digits - 1;
  const int64_t field = low_bits(pattern >> stored_digits, format.exponent_bits).get_si();
  const double sign = low_bits(pattern >> (stored_digits + format.exponent_bits), 1) == 1 ? -1 : 1;
  const mpz_class fraction = low_bits(pattern, format.digits - 1);
  const bool has_leading_bit = type == AWE_TYPE_F80 ? low_bits(pattern >> 63, 1) == 1 : field != 0;
  if (field != 0 && !has_leading_bit) return NAN;
  if (field == 2 * format.bias() + 1) {
    if (type != AWE_TYPE_F8_E4M3) return fraction == 0 ? sign * INFINITY : NAN;
    if (fraction == 7) return NAN;
  }
  return Long(fraction + (has_leading_bit ? power(format.digits - 1) : 0),
              format.least_exponent() + std::max<int64_t>(field, 1) - 1) *
         sign;
}

// The value must be one of the type's.
mpz_class encoded(aweType_t type, const Long& x) {
  const Binary format = binary_of(type);
  const bool is_nan = mpfr_nan_p(x.get()) != 0;
  int64_t field = 2 * format.bias() + 1;
  mpz_class significand = power(format.digits - 1) + (is_nan ? power(format.digits - 2) : 0);
  if (is_nan && type == AWE_TYPE_F8_E4M3) return 0x7F;
  if (mpfr_number_p(x.get()) != 0) {
    field = mpfr_zero_p(x.get()) != 0 ? 0 : std::max<int64_t>(mpfr_get_exp(x.get()) - 1 + format.bias(), 0);
    significand = abs((x * two_to(1 - std::max<int64_t>(field, 1) - format.least_exponent())).integer());
  }
  const int stored_digits = type == AWE_TYPE_F80 ? 64 : format.digits - 1;
  const int64_t sign = !is_nan && mpfr_signbit(x.get()) != 0 ? 1 : 0;
  return (mpz_class(sign << format.exponent_bits | field) << stored_digits) +
         low_bits(significand, stored_digits);
}

LongArray stored(aweType_t type, bool is_transposed, int64_t rows, int64_t columns, const Shape& shape,
                 int words) {
  return {type, is_transposed ? columns : rows, is_transposed ? rows : columns, shape.padding, shape.batch,
          words};
}

aweType_t type_of_scalars(aweType_t c) {
  return is_wide_format(c) ? c : (is_real_type(c) ? AWE_TYPE_F64 : AWE_TYPE_I64);
}

}  // namespace

Long::Long(double value) {
  mpfr_init2(value_, 53);
  mpfr_set_d(value_, value, MPFR_RNDN);
}

Long::Long(const mpz_class& integer, int64_t exponent) {
  mpfr_init2(value_, static_cast<mpfr_prec_t>(mpz_sizeinbase(integer.get_mpz_t(), 2) + 1));
  mpfr_set_z_2exp(value_, integer.get_mpz_t(), exponent, MPFR_RNDN);
}

Long::Long(const Long& other) {
  mpfr_init2(value_, std::max<mpfr_prec_t>(mpfr_min_prec(other.value_), 2));
  mpfr_set(value_, other.value_, MPFR_RNDN);
}

Long& Long::operator=(const Long& other) {
  if (this != &other) mpfr_swap(value_, Long(other).value_);
  return *this;
}

Long Long::sum(const std::vector<Long>& terms, aweDirection_t direction) {
  mpfr_exp_t highest = INT32_MIN, lowest = INT32_MAX;
  std::vector<mpfr_ptr> pointers;
  for (const Long& term : terms) {
    pointers.push_back(const_cast<mpfr_ptr>(term.value_));
    if (mpfr_regular_p(term.value_) == 0) continue;
    highest = std::max(highest, mpfr_get_exp(term.value_));
    lowest = std::min(lowest, mpfr_get_exp(term.value_) - mpfr_get_prec(term.value_));
  }
  Long total;
  mpfr_set_prec(total.value_, std::max<mpfr_exp_t>(highest - lowest, 0) + 64);
  if (mpfr_sum(total.value_, pointers.data(), pointers.size(), mode_of(direction)) != 0)
    FAIL("a sum was rounded");
  return total;
}

Long Long::operator*(const Long& other) const {
  Long product;
  mpfr_set_prec(product.value_, mpfr_get_prec(value_) + mpfr_get_prec(other.value_));
  mpfr_mul(product.value_, value_, other.value_, MPFR_RNDN);
  return product;
}

bool Long::operator==(const Long& other) const {
  if (mpfr_nan_p(value_) != 0) return mpfr_nan_p(other.value_) != 0;
  return mpfr_equal_p(value_, other.value_) != 0 && mpfr_signbit(value_) == mpfr_signbit(other.value_);
}

Long Long::rounded(aweType_t type, aweDirection_t direction) const {
  const Binary format = binary_of(type);
  const bool is_e4m3 = type == AWE_TYPE_F8_E4M3;
  const mpfr_rnd_t mode = mode_of(direction);
  Long x;
  mpfr_set_prec(x.value_, format.digits);
  const int excess = mpfr_set(x.value_, value_, mode);
  const mpfr_exp_t least = mpfr_get_emin(), most = mpfr_get_emax();
  mpfr_set_emin(format.least_exponent() + 1);
  mpfr_set_emax(format.bias() + (is_e4m3 ? 2 : 1));
  mpfr_subnormalize(x.value_, mpfr_check_range(x.value_, excess, mode), mode);
  mpfr_set_emin(least);
  mpfr_set_emax(most);
  // E4M3 has a NaN in place of 480 and of infinity.
  if (!is_e4m3 || mpfr_nan_p(x.value_) != 0 || std::abs(mpfr_get_d(x.value_, MPFR_RNDN)) <= 448) return x;
  const int sign = mpfr_sgn(value_);
  const bool is_inward =
      direction == AWE_DIRECTION_ZERO || direction == (sign > 0 ? AWE_DIRECTION_DOWN : AWE_DIRECTION_UP);
  return is_inward && mpfr_number_p(value_) != 0 ? (sign > 0 ? 448 : -448) : NAN;
}

mpz_class Long::integer() const {
  mpz_class integer;
  mpfr_get_z(integer.get_mpz_t(), value_, MPFR_RNDN);
  return integer;
}

std::ostream& operator<<(std::ostream& stream, const Long& x) {
  std::array<char, 100> text{};
  mpfr_snprintf(text.data(), text.size(), "%.64Ra", x.get());
  return stream << text.data();
}

Binary binary_of(aweType_t type) {
  switch (type) {
    case AWE_TYPE_F8_E4M3: return {4, 4};
    case AWE_TYPE_F8_E5M2: return {3, 5};
    case AWE_TYPE_F16: return {11, 5};
    case AWE_TYPE_BF16: return {8, 8};
    case AWE_TYPE_F32: return {24, 8};
    case AWE_TYPE_F128: return {113, 15};
    case AWE_TYPE_F80: return {64, 15};
    default: return {53, 11};
  }
}

LongArray::LongArray(aweType_t element, int64_t row_count, int64_t column_count, int64_t padding,
                     int64_t count, int words_each)
    : type(element),
      words(words_each),
      rows(row_count),
      columns(column_count),
      ld(std::max<int64_t>(rows + padding, 1)),
      stride(ld * columns + padding) {
  const int64_t span = rows * columns * count == 0 ? 0 : stride * (count - 1) + ld * (columns - 1) + rows;
  bytes.assign((span * bits() + 7) / 8, 0xA5);
}

mpz_class LongArray::pattern(int64_t at) const {
  if (bits() == 4) return bytes.at(at / 2) >> 4 * (at % 2) & 15;
  mpz_class pattern;
  mpz_import(pattern.get_mpz_t(), bits() / 8, -1, 1, 0, 0, &bytes.at(at * (bits() / 8)));
  return pattern;
}

void LongArray::set_pattern(int64_t at, const mpz_class& pattern) {
  if (bits() == 4) {
    bytes.at(at / 2) ^= mpz_class(this->pattern(at) ^ pattern).get_ui() << 4 * (at % 2);
    return;
  }
  uint8_t* const element = &bytes.at(at * (bits() / 8));
  std::fill_n(element, bits() / 8, 0);
  mpz_export(element, nullptr, -1, 1, 0, 0, pattern.get_mpz_t());
}

Long LongArray::value(int64_t at) const {
  const mpz_class x = pattern(at);
  if (!is_floating()) return Long(is_unsigned_type(type) || x < power(bits() - 1) ? x : x - power(bits()));
  if (type != AWE_TYPE_F64X2) return decoded(type, x);
  const Long high = decoded(AWE_TYPE_F64, low_bits(x, 64)), low = decoded(AWE_TYPE_F64, x >> 64);
  return mpfr_number_p(high.get()) == 0 || mpfr_zero_p(low.get()) != 0 ? high : high + low;
}

bool LongArray::set(int64_t at, const Long& value, aweDirection_t direction) {
  if (!is_floating()) {
    set_pattern(at, low_bits(value.integer(), bits()));
    return this->value(at).integer() == value.integer();
  }
  const Long high = value.rounded(type, direction);
  mpz_class bits = encoded(type, high);
  if (type == AWE_TYPE_F64X2 && mpfr_number_p(high.get()) != 0)
    bits += encoded(type, (value + -high).rounded(type, direction)) << 64;
  set_pattern(at, bits);
  return true;
}

LongGemm::LongGemm(const Types& types, const Shape& sizes, const std::optional<std::array<int, 3>>& words)
    : shape(sizes),
      a(stored(types.a, transposes(shape.transa), shape.m, shape.k, shape, words ? (*words)[0] : 1)),
      b(stored(types.b, transposes(shape.transb), shape.k, shape.n, shape, words ? (*words)[1] : 1)),
      c(stored(types.c, false, shape.m, shape.n, shape, words ? (*words)[2] : 1)),
      scalars(type_of_scalars(types.c), 2, 1),
      has_big_integers(words.has_value()) {
  scalars.set(0, 1);
  scalars.set(1, 0);
}

int64_t LongGemm::index_in_a(int64_t row, int64_t position, int64_t member) const {
  return member * a.stride + (transposes(shape.transa) ? position + row * a.ld : row + position * a.ld);
}

int64_t LongGemm::index_in_b(int64_t position, int64_t column, int64_t member) const {
  return member * b.stride + (transposes(shape.transb) ? column + position * b.ld : position + column * b.ld);
}

LongGemm& LongGemm::fill(const Values& of_a, const Values& of_b) {
  for (int64_t member = 0; member < shape.batch; ++member) {
    for (int64_t l = 0; l < shape.k; ++l) {
      for (int64_t i = 0; i < shape.m; ++i) a.set(index_in_a(i, l, member), of_a(i, l));
      for (int64_t j = 0; j < shape.n; ++j) b.set(index_in_b(l, j, member), of_b(l, j));
    }
  }
  return *this;
}

Long LongGemm::exact_sum(int64_t row, int64_t column, int64_t member) const {
  std::vector<Long> terms = {0};
  terms.reserve(shape.k + 1);
  for (int64_t l = 0; l < shape.k; ++l)
    terms.push_back(a.value(index_in_a(row, l, member)) * b.value(index_in_b(l, column, member)));
  return Long::sum(terms);
}

LongGemm::Outcome LongGemm::expected() const {
  Outcome outcome{AWE_STATUS_SUCCESS, c};
  const Long alpha = shape.k > 0 ? scalars.value(0) : 0, beta = scalars.value(1);
  const auto counts = [](const Long& factor) { return mpfr_zero_p(factor.get()) == 0; };
  if (!counts(alpha) && beta == 1) return outcome;
  for (int64_t entry = 0; entry < shape.batch * shape.m * shape.n; ++entry) {
    const int64_t i = entry % shape.m, j = entry / shape.m % shape.n, member = entry / shape.m / shape.n;
    const int64_t at = member * c.stride + i + j * c.ld;
    std::vector<Long> summands;
    if (counts(alpha)) summands.push_back(alpha * exact_sum(i, j, member));
    if (counts(beta)) summands.push_back(beta * c.value(at));
    Long total = Long::sum(summands, direction);
    if (modulus) {
      const mpz_class divisor = *modulus != 0 ? mpz_class(*modulus) : power(64);
      total = Long((total.integer() % divisor + divisor) % divisor);
    }
    if (!outcome.c.set(at, total, direction)) outcome.status = AWE_STATUS_OVERFLOW;
  }
  return outcome;
}

LongGemm::Outcome LongGemm::run(const Handle& handle) const {
  const auto place = [&](const LongArray& x, int which) {
    return Placed(x.bytes.data(), x.bytes.size(), on_device[which] && handle.is_on_device());
  };
  const Placed of_a = place(a, 0), of_b = place(b, 1), of_c = place(c, 2), of_scalars = place(scalars, 3);
  const AnyArgument alpha{of_scalars.data()}, beta{of_scalars.data<char>() + scalars.bits() / 8};
  REQUIRE_OK(aweSetDirection(handle, direction));
  REQUIRE_OK(aweSetPointerMode(handle, on_device[3] ? AWE_POINTER_MODE_DEVICE : AWE_POINTER_MODE_HOST));
  const auto [m, n, k, transa, transb, padding, batch] = shape;
  Outcome outcome{AWE_STATUS_SUCCESS, c};
  if (has_big_integers) {
    outcome.status =
        aweGemmBigInt(handle, transa, transb, m, n, k, of_a.data<uint64_t>(), a.words, a.ld,
                      of_b.data<uint64_t>(), b.words, b.ld, of_c.data<uint64_t>(), c.words, c.ld);
  } else if (modulus) {
    outcome.status = aweGemmMod(handle, transa, transb, m, n, k, of_a.data(), a.type, a.ld, of_b.data(),
                                b.type, b.ld, *modulus, of_c.data(), c.type, c.ld);
  } else if (c.is_floating()) {
    outcome.status = aweGemmFloatStridedBatched(handle, transa, transb, m, n, k, alpha, of_a.data(), a.type,
                                                a.ld, a.stride, of_b.data(), b.type, b.ld, b.stride, beta,
                                                of_c.data(), c.type, c.ld, c.stride, batch);
  } else {
    outcome.status =
        aweGemmExStridedBatched(handle, transa, transb, m, n, k, alpha, of_a.data(), a.type, declared_bits[0],
                                a.ld, a.stride, of_b.data(), b.type, declared_bits[1], b.ld, b.stride, beta,
                                of_c.data(), c.type, c.ld, c.stride, batch);
  }
  if (outcome.status == AWE_STATUS_SUCCESS) outcome.status = aweSynchronize(handle);
  outcome.c.bytes = of_c.fetch();
  return outcome;
}

void LongGemm::check(const Handle& handle, const Outcome& wanted) const {
  const Outcome found = run(handle);
  INFO("types " << a.type << ", " << b.type << " and " << c.type << "; " << shape.m << " x " << shape.n
                << " x " << shape.k << "; direction " << direction << "; " << aweGetLastError());
  REQUIRE(found.status == wanted.status);
  const auto differing = std::ranges::mismatch(found.c.bytes, wanted.c.bytes).in1;
  if (differing == found.c.bytes.end()) return;
  const int64_t at = (differing - found.c.bytes.begin()) / (c.bits() / 8);
  FAIL("index " << at << " of C is " << found.c.value(at) << " (" << found.c.pattern(at).get_str(16)
                << "), not " << wanted.c.value(at) << " (" << wanted.c.pattern(at).get_str(16) << ")");
}

std::vector<Handle> handles_for_every_way() {
  std::vector<Handle> handles(2);
  REQUIRE_OK(aweSetMethod(handles[0], AWE_METHOD_DOTS));
  for (const Engine& engine : units()) handles.emplace_back(engine);
  return handles;
}

}  // namespace awe::test
