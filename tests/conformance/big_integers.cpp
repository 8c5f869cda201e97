// Tests I128 operands and aweGemmBigInt against GMP.
#include "support/hard_long_numbers.hpp"

namespace awe::test {
namespace {

constexpr Types kWords = {AWE_TYPE_I64, AWE_TYPE_I64, AWE_TYPE_I64};

// Fills an array with integers of one random width, among which are a few of any width and the type's
// extremes.
void fill_with_integers(LongArray& x, Random& random) {
  const int64_t usual = random() % 2 == 0 ? x.bits() : 1 + static_cast<int64_t>(random() % x.bits());
  const int unusual_one_in = one_of(random, std::array{1, 10, 200, 1 << 30});
  for (int64_t at = 0; at < std::ssize(x.bytes) * 8 / x.bits(); ++at) {
    const Long extreme(((mpz_class(1) << (x.bits() - 1)) - random() % 2));
    const Long value(random_magnitude(random, usual - 1));
    x.set(at, random() % unusual_one_in == 0 ? extreme : (random() % 2 == 0 ? value : -value));
  }
}

void check_random_integers(LongGemm& gemm, const std::vector<Handle>& handles, Random& random) {
  for (LongArray* x : {&gemm.a, &gemm.b, &gemm.c}) fill_with_integers(*x, random);
  for (bool& is_on_device : gemm.on_device) is_on_device = random() % 2 == 0;
  const LongGemm::Outcome wanted = gemm.expected();
  gemm.check(handles[0], wanted);
  gemm.check(handles[1 + random() % (handles.size() - 1)], wanted);
}

}  // namespace

TEST_CASE("I128 operands equal GMP, with any other operand, result, scalars and modulus") {
  Random random(128);
  const std::vector<Handle> handles = handles_for_every_way();
  for (int round = 0; round < rounds(300); ++round) {
    Types types{AWE_TYPE_I128, round % 2 == 0 ? AWE_TYPE_I128 : one_of(random, kInputTypes),
                one_of(random, std::array{AWE_TYPE_I32, AWE_TYPE_U32, AWE_TYPE_I64, AWE_TYPE_U64,
                                          AWE_TYPE_I128, AWE_TYPE_I192, AWE_TYPE_I192})};
    if (round % 4 == 1) std::swap(types.a, types.b);
    Shape shape = random_shape(random, is_slow_machine() ? 3 : 12, 70);
    const bool has_modulus = round % 3 == 0;
    if (has_modulus) shape.batch = 1;
    LongGemm gemm(types, shape);
    if (has_modulus) {
      const int bits = std::min(width_of(types.c) - (is_unsigned_type(types.c) ? 0 : 1), 64);
      gemm.modulus = round % 5 == 0 && bits == 64 ? 0 : 1 + (random() >> (64 - bits + random() % bits));
    } else if (round % 3 == 1) {
      fill_with_integers(gemm.scalars, random);
    }
    INFO("round " << round);
    check_random_integers(gemm, handles, random);
  }
}

TEST_CASE("Big integers of any number of words equal GMP") {
  Random random(512);
  const std::vector<Handle> handles = handles_for_every_way();
  for (int round = 0; round < rounds(200); ++round) {
    const auto words = [&] {
      return 1 + static_cast<int>(random() % (is_slow_machine() ? 3 : (round % 8 == 0 ? 40 : 9)));
    };
    const int of_a = words(), of_b = words();
    Shape shape = random_shape(random, is_slow_machine() ? 3 : 9, 70);
    shape.batch = 1;
    LongGemm gemm(kWords, shape, {{of_a, of_b, round % 4 == 0 ? words() : of_a + of_b + 1}});
    INFO("round " << round << ", with " << of_a << " and " << of_b << " words");
    check_random_integers(gemm, handles, random);
  }
}

TEST_CASE("A big entry overflows one past either end of its words") {
  for (const Handle& handle : handles_for_every_way()) {
    for (const int words : {1, 2, 3, 4}) {
      const Long end = two_to(64 * words - 1);
      for (const Long& sum : {end + -1, end, -end, -end + -1}) {
        LongGemm gemm(kWords, {1, 1, 1}, {{5, 1, words}});
        gemm.fill([&](int64_t, int64_t) { return sum; }, [](int64_t, int64_t) { return 1; });
        const LongGemm::Outcome wanted = gemm.expected();
        CHECK((wanted.status == AWE_STATUS_SUCCESS) == (sum == end + -1 || sum == -end));
        gemm.check(handle, wanted);
      }
    }
  }
}

TEST_CASE("One huge integer among small ones adds no digits") {
  const int64_t n = is_slow_machine() ? 16 : 48;
  LongGemm gemm(kWords, {n, n, n}, {{32, 32, 65}});
  const auto small = [](int64_t i, int64_t j) {
    return i == 0 && j == 0 ? two_to(2000) : static_cast<double>((i * j) % 200 - 99);
  };
  const Handle handle({AWE_UNIT_INT8});
  gemm.fill(small, small).check(handle, gemm.expected());
  CHECK(handle.last_plan().products == 1);
}

TEST_CASE("An I128 operand is checked against its declared width, in every member") {
  const Handle handle;
  for (const int bits : {1, 64, 65, 127}) {
    const Long end = two_to(bits - 1);
    for (const Long& last : {end + -1, end, -end, -end + -1}) {
      LongGemm gemm({AWE_TYPE_I8, AWE_TYPE_I128, AWE_TYPE_I192}, {2, 2, 3, AWE_OP_N, AWE_OP_N, 1, 2});
      gemm.fill([](int64_t, int64_t) { return 3; }, [](int64_t, int64_t) { return -1; });
      gemm.b.set(gemm.index_in_b(2, 1, 1), last);
      gemm.declared_bits = {3, bits};
      const bool fits = last == end + -1 || last == -end;
      gemm.check(handle, fits ? gemm.expected() : LongGemm::Outcome{AWE_STATUS_OUT_OF_RANGE, gemm.c});
      if (!fits)
        CHECK_THAT(aweGetLastError(),
                   Contains("B holds " + last.integer().get_str() + " at row 2, column 1 of member 1"));
    }
  }
}

TEST_CASE("Big integers are refused with the reason") {
  const Handle handle;
  std::array<uint64_t, 12> x{};
  const auto call = [&](int words_a, int words_c, uint64_t* c) {
    return aweGemmBigInt(handle, AWE_OP_N, AWE_OP_N, 1, 1, 2, x.data(), words_a, 1, x.data(), 1, 2, c,
                         words_c, 1);
  };
  REQUIRE_OK(call(3, 5, &x[6]));
  REQUIRE_FAILS(call(3, 5, &x[5]), AWE_STATUS_INVALID_VALUE, "C overlaps A");
  REQUIRE_FAILS(call(0, 5, &x[6]), AWE_STATUS_INVALID_VALUE, "wordsA is 0");
  REQUIRE_FAILS(call(3, (1 << 22) + 1, &x[6]), AWE_STATUS_INVALID_VALUE, "wordsC is 4194305");
  awePrepared_t prepared = nullptr;
  REQUIRE_FAILS(awePrepare(handle, AWE_OP_N, 1, 1, x.data(), AWE_TYPE_I128, 0, 1, AWE_TYPE_I8, 0, &prepared),
                AWE_STATUS_NOT_SUPPORTED, "typeA is I128");
  if (handle.is_on_device() || is_slow_machine()) return;
  LongGemm longest(kWords, {1, 1, 1}, {{1 << 22, 1, 1 << 22}});
  longest.fill([](int64_t, int64_t) { return two_to((int64_t{64} << 22) - 2); },
               [](int64_t, int64_t) { return -2; });
  longest.check(handle, longest.expected());
}

}  // namespace awe::test
