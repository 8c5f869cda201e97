#include "support/hard_long_numbers.hpp"

namespace awe::test {

mpz_class random_magnitude(Random& random, int64_t bits) {
  mpz_class x;
  const bool has_runs = random() % 4 == 0;
  for (int64_t done = 0; done < bits; done += 32)
    x = (x << 32) + (has_runs ? one_of(random, std::array{0UL, 0UL, 0xFFFFFFFFUL, 1UL << random() % 32})
                              : random() >> 32);
  return x % (mpz_class(1) << bits);
}

namespace {

// Draws the elements of one matrix, which are alike in the ways that the constructor chooses.
class Elements {
 public:
  Elements(aweType_t type, Random& random)
      : type_(type), format_(binary_of(type)), random_(random), fields_(2 * format_.bias() + 1) {
    const int64_t bias = format_.bias();
    centre_ = one_of(random, std::array{bias, bias, bias, bias, int64_t{0}, bias / 2, 3 * bias / 2, fields_});
    spread_ = one_of(random, std::array<int64_t, 7>{0, 2, 2, 12, 40, 150, fields_});
    unusual_one_in_ = one_of(random, std::array{1 << 30, 1 << 30, 300, 20});
    has_specials_ = random() % 3 == 0;
    digits_ = one_of(random, std::array{format_.digits, format_.digits, 2}) - 1;
  }

  mpz_class next() {
    const bool is_unusual = random_() % unusual_one_in_ == 0;
    if (is_unusual && has_specials_ && random_() % 2 == 0) {
      // These are infinities and NaNs, and in F80 also patterns with a wrong leading bit.
      const int64_t field = type_ == AWE_TYPE_F80 && random_() % 2 == 0 ? below(3) : fields_;
      const mpz_class special = pattern(field, random_() % 2 == 0) ^
                                (type_ == AWE_TYPE_F80 && random_() % 2 == 0 ? uint64_t{1} << 63 : 0);
      return type_ == AWE_TYPE_F64X2 ? (special << 64 * (random_() % 2)) : special;
    }
    if (is_unusual && random_() % 2 == 0) return pattern(0, true);
    const int64_t field = is_unusual ? below(fields_) : in_range(centre_ + below(2 * spread_ + 1) - spread_);
    if (type_ != AWE_TYPE_F64X2) return pattern(field);
    const int64_t gap =
        is_unusual || spread_ > 100 ? below(2 * fields_) - fields_ / 2 : 54 + below(4) * below(9);
    return pattern(field) + (pattern(in_range(field - gap)) << 64);
  }

 private:
  int64_t below(int64_t end) { return static_cast<int64_t>(random_() % end); }
  [[nodiscard]] int64_t in_range(int64_t field) const { return std::clamp<int64_t>(field, 0, fields_ - 1); }

  mpz_class pattern(int64_t field, bool has_no_fraction = false) {
    const mpz_class fraction = has_no_fraction ? 0 : random_magnitude(random_, digits_);
    mpz_class x = below(2) << format_.exponent_bits | field;
    // F80 has junk in its padding, and stores its leading bit.
    if (type_ == AWE_TYPE_F80) x = 2 * (x + (below(1 << 20) << 16)) + (field != 0 ? 1 : 0);
    return (x << (format_.digits - 1)) + (fraction << (format_.digits - 1 - digits_));
  }

  aweType_t type_;
  Binary format_;
  Random& random_;
  int64_t fields_, centre_, spread_;
  int unusual_one_in_, digits_;
  bool has_specials_;
};

}  // namespace

LongGemm hard_long_call(const Types& types, const Shape& shape, Random& random) {
  LongGemm gemm(types, shape);
  for (LongArray* x : {&gemm.a, &gemm.b, &gemm.c, &gemm.scalars}) {
    Elements elements(x->type, random);
    for (int64_t at = 0; at < std::ssize(x->bytes) * 8 / x->bits(); ++at) x->set_pattern(at, elements.next());
  }
  if (random() % 3 == 0) {
    // All but at most one of the terms cancel in pairs.
    for (int64_t l = 1; l < shape.k; l += 2) {
      for (int64_t i = 0; i < shape.m; ++i)
        gemm.a.set(gemm.index_in_a(i, l), -gemm.a.value(gemm.index_in_a(i, l - 1)));
      for (int64_t j = 0; j < shape.n; ++j)
        gemm.b.set_pattern(gemm.index_in_b(l, j), gemm.b.pattern(gemm.index_in_b(l - 1, j)));
    }
  }
  if (random() % 4 != 0) gemm.scalars.set(0, one_of(random, std::array{1.0, 1.0, 1.0, -1.0, 0.0}));
  if (random() % 4 != 0) gemm.scalars.set(1, one_of(random, std::array{0.0, 0.0, -0.0, 1.0}));
  gemm.direction = static_cast<aweDirection_t>(random() % 4);
  for (bool& is_on_device : gemm.on_device) is_on_device = random() % 2 == 0;
  return gemm;
}

}  // namespace awe::test
