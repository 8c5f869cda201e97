// aweGemmEx, aweGemmCRT and prepared operands.
#include "support/gemm.hpp"

namespace awe::test {
namespace {

constexpr std::array kOutputs = {AWE_TYPE_I32, AWE_TYPE_U32,  AWE_TYPE_I64,
                                 AWE_TYPE_U64, AWE_TYPE_I128, AWE_TYPE_I192};

Gemm random_integer_gemm(Random& random, const Shape& shape, Entry entry) {
  const auto input = [&] { return entry == Entry::crt ? AWE_TYPE_I64 : one_of(random, kInputTypes); };
  Gemm gemm({input(), input(), one_of(random, kOutputs)}, shape);
  gemm.entry = entry;
  gemm.bits_a = random() % 3 == 0 ? 0 : 1 + static_cast<int>(random() % width_of(gemm.a.type));
  gemm.bits_b = random() % 3 == 0 ? 0 : 1 + static_cast<int>(random() % width_of(gemm.b.type));
  const int scalar_bits = random() % 2 == 0 ? 4 : 64;
  if (entry != Entry::crt && random() % 2 == 0)
    std::tie(gemm.alpha, gemm.beta) =
        std::pair(random_integer(random, scalar_bits), random_integer(random, scalar_bits));
  gemm.fill(random).place_randomly(random);
  return gemm;
}

}  // namespace

TEST_CASE("Products of any widths equal GMP's", "[integers]") {
  const Entry entry = GENERATE(Entry::ex, Entry::crt, Entry::prepared);
  Random random(static_cast<int>(entry));
  for (int round = 0; round < rounds(entry == Entry::ex ? 200 : 60); ++round) {
    Shape shape = random_shape(random, 50, 140);
    if (entry != Entry::ex) shape.batch = 1;
    const Gemm gemm = random_integer_gemm(random, shape, entry);
    const auto wanted = gemm.expected();
    for (const Engine& engine : engines()) {
      const Handle handle(engine);
      REQUIRE_OK(aweSetMethod(handle, static_cast<aweMethod_t>(round % 3)));
      REQUIRE_OK(aweSetObjective(handle, static_cast<aweObjective_t>(round % 2)));
      if (round % 5 == 0) REQUIRE_OK(aweSetWorkspaceLimit(handle, 1));
      gemm.check(handle, wanted);
      if (entry == Entry::crt && wanted.status == AWE_STATUS_SUCCESS) CHECK(handle.last_plan().moduli > 0);
    }
  }
}

TEST_CASE("The extremes of every type are exact, by every method", "[integers][bounds]") {
  const Handle handle(GENERATE(from_range(units())));
  int turn = 0;
  for (const aweType_t type : kInputTypes) {
    for (const aweMethod_t method : {AWE_METHOD_DIRECT, AWE_METHOD_CRT, AWE_METHOD_DOTS}) {
      REQUIRE_OK(aweSetMethod(handle, method));
      // A is a whole, aligned patch of a GPU, which is read in another way than B.
      Gemm gemm({type, type, AWE_TYPE_I192}, {32, 2, 128, ++turn % 2 == 0 ? AWE_OP_N : AWE_OP_T});
      gemm.fill([&](int64_t i, int64_t l) { return extreme_of(type, i < 2 ? i : i * l / 3); },
                [&](int64_t, int64_t j) { return extreme_of(type, j); })
          .check(handle);
    }
  }
}

TEST_CASE("Unsigned data on the host takes a narrow plan at the top of U64", "[integers]") {
  Random random(11);
  const Handle handle(GENERATE(from_range(units())));
  Gemm gemm({AWE_TYPE_U64, AWE_TYPE_U64, AWE_TYPE_I192}, {20, 20, 50});
  gemm.on_device = {};
  const uint64_t least = GENERATE(UINT64_MAX - 255, uint64_t{INT64_MAX} - 100);
  const auto narrow = [&](int64_t, int64_t) { return least + random_integer(random, 8, true); };
  gemm.fill(narrow, narrow).check(handle);
  CHECK(handle.last_plan().bitsA == 8);

  gemm.bits_a = 63;
  gemm.check(handle, {AWE_STATUS_OUT_OF_RANGE, gemm.c});
  CHECK_THAT(aweGetLastError(), Contains("declares 0 to 9223372036854775807"));
}

TEST_CASE("Wide products are the same in tiles and segments, on threads", "[integers][threads]") {
  Random random(7);
  Gemm gemm({AWE_TYPE_I32, AWE_TYPE_U8, AWE_TYPE_I128},
            {131, 133, 260, AWE_OP_N, GENERATE(AWE_OP_N, AWE_OP_T)});
  gemm.entry = gemm.shape.transb == AWE_OP_N ? Entry::ex : Entry::prepared;
  gemm.beta = 5;
  const auto wanted = gemm.fill(random).expected();
  for (const Engine& engine : units()) {
    const Handle handle(engine);
    REQUIRE_OK(aweSetNumThreads(handle, 3));
    REQUIRE_OK(aweSetWorkspaceLimit(handle, 1));
    for (const aweMethod_t method : {AWE_METHOD_DIRECT, AWE_METHOD_CRT}) {
      REQUIRE_OK(aweSetMethod(handle, method));
      gemm.place_randomly(random);
      gemm.check(handle, wanted);
      CHECK(handle.last_plan().tiles == 4);
    }
  }
}

TEST_CASE("The most negative values are exact at the last K that a set of moduli serves, and one past it",
          "[integers][bounds]") {
  const Handle handle(GENERATE(from_range(units())));
  const int bits = GENERATE(9, 25, 54, 64);
  REQUIRE_OK(aweSetMethod(handle, AWE_METHOD_CRT));
  REQUIRE_OK(aweSetObjective(handle, AWE_OBJECTIVE_PRODUCTS));
  // The product of the moduli, read from the plan, must exceed twice the largest sum.
  const auto longest_served = [&](int64_t k) {
    std::istringstream words(handle.plan(k, bits, bits, 2, 2).scheme + std::string_view("moduli").size());
    mpz_class product = 1;
    for (int modulus = 0; words >> modulus;) product *= modulus;
    return mpz_class((product - 1) >> (2 * bits - 1)).get_si();
  };
  int64_t last = 1;
  for (int sets = 0; sets < (is_slow_machine() ? 1 : 3) && longest_served(last) < 40000; ++sets, ++last) {
    last = longest_served(last);
    for (const int64_t k : {last, last + 1}) {
      CHECK(longest_served(k) >= k);
      Gemm gemm(kInt64, {2, 2, k});
      gemm.entry = Entry::crt;
      gemm.bits_a = gemm.bits_b = bits;
      const auto extreme = [&](int64_t line) { return (line == 0 ? INT64_MIN : INT64_MAX) >> (64 - bits); };
      gemm.fill([&](int64_t i, int64_t) { return extreme(i); },
                [&](int64_t, int64_t j) { return extreme(j); })
          .check(handle);
    }
  }
  CHECK(last > 1);
}

TEST_CASE("A value outside its declared range leaves C untouched", "[integers]") {
  const Handle handle(GENERATE(from_range(units())));
  Random random(8);
  for (int round = 0; round < 16; ++round) {
    const bool is_unsigned = round % 8 >= 6;
    Gemm gemm({is_unsigned ? AWE_TYPE_U8 : AWE_TYPE_I16, AWE_TYPE_I64, AWE_TYPE_I64},
              {.m = 7, .n = 6, .k = 35, .batch = round < 8 ? 2 : 1});
    if (round >= 12) gemm.entry = Entry::prepared;
    gemm.bits_a = gemm.bits_b = 5;
    gemm.fill(random).place_randomly(random);
    const int64_t last = gemm.shape.batch - 1;
    if (round % 4 < 2 || is_unsigned)
      gemm.a.set(gemm.in_a(6, 34, last), is_unsigned ? 32 : (round % 2 == 0 ? 16 : -17));
    if (round % 4 >= 2 && !is_unsigned) gemm.b.set(gemm.in_b(34, 5, last), round % 2 == 0 ? 16 : -17);
    gemm.check(handle, {AWE_STATUS_OUT_OF_RANGE, gemm.c});
    gemm.fill(random).check(handle);
  }
}

TEST_CASE("Data on the host takes the narrower plan that it allows", "[integers]") {
  Random random(9);
  const Handle handle(GENERATE(from_range(units())));
  const int64_t offset = GENERATE(0, int64_t{1} << 50);
  Gemm gemm(kInt64, {20, 20, 50});
  gemm.on_device = {};
  const auto narrow = [&](int64_t, int64_t) { return offset + random_integer(random, 8); };
  gemm.fill(narrow, narrow).check(handle);
  CHECK(handle.last_plan().products == (handle.last_plan().unit == AWE_UNIT_FP4 ? 6 : 1));
}

TEST_CASE("Every output type overflows one past its ends", "[integers][bounds]") {
  const Handle handle;
  const aweType_t type = GENERATE(from_range(kOutputs));
  for (const int64_t step : {1, 2, -1, -2}) {
    Gemm gemm({AWE_TYPE_I16, AWE_TYPE_I8, type}, {1, 1, 1});
    gemm.beta = 1;
    gemm.fill([](int64_t, int64_t) { return 1; }, [&](int64_t, int64_t) { return step; });
    gemm.c.set(0, step > 0 ? mpz_class(extreme_of(type, 1) - 1) : mpz_class(extreme_of(type, 0) + 1));
    CHECK((gemm.expected().status == AWE_STATUS_OVERFLOW) == (std::abs(step) == 2));
    gemm.check(handle);
  }
}

TEST_CASE("A prepared operand outlives its source, and serves many calls", "[integers][prepared]") {
  Random random(10);
  const Handle handle(GENERATE(from_range(engines())));
  Gemm first(kInt4Int8, {70, 1, 300});
  first.fill(random);
  awePrepared_t prepared = nullptr;
  REQUIRE_OK(awePrepare(handle, AWE_OP_N, 70, 300, Placed(first.a, handle.is_on_device()).data(), AWE_TYPE_I4,
                        0, first.a.ld, AWE_TYPE_I8, 0, &prepared));
  for (const int64_t n : {1, 16, 131}) {
    Gemm gemm(kInt4Int8, {70, n, 300});
    gemm.fill(random).a = first.a;
    REQUIRE_OK(aweGemmPrepared(handle, prepared, AWE_OP_N, n, &gemm.alpha, gemm.b.bytes.data(), gemm.b.ld,
                               &gemm.beta, gemm.c.bytes.data(), AWE_TYPE_I32, gemm.c.ld));
    CHECK(gemm.c.bytes == gemm.expected().c.bytes);
  }
  REQUIRE_OK(aweDestroyPrepared(prepared));
}

}  // namespace awe::test
