// aweGemmMod.
#include "support/gemm.hpp"

namespace awe::test {
namespace {

constexpr uint64_t power_of_two(int exponent) { return uint64_t{1} << exponent; }

// Those at the edges of a channel, a type of C, or a word.
constexpr std::array kModuli = std::to_array<uint64_t>({1,
                                                        2,
                                                        3,
                                                        13,
                                                        128,
                                                        163,
                                                        251,
                                                        255,
                                                        256,
                                                        257,
                                                        4095,
                                                        4096,
                                                        4097,
                                                        65536,
                                                        65537,
                                                        INT32_MAX,
                                                        power_of_two(31),
                                                        UINT32_MAX,
                                                        power_of_two(32),
                                                        power_of_two(61) - 1,
                                                        power_of_two(63),
                                                        power_of_two(63) + 1,
                                                        UINT64_MAX - 58,
                                                        UINT64_MAX,
                                                        0});

constexpr std::array kResidueTypes = {AWE_TYPE_I8,  AWE_TYPE_U8,  AWE_TYPE_I16, AWE_TYPE_U16,  AWE_TYPE_I32,
                                      AWE_TYPE_U32, AWE_TYPE_I64, AWE_TYPE_U64, AWE_TYPE_I128, AWE_TYPE_I192};

Gemm modular(const Types& types, Shape shape, uint64_t modulus) {
  shape.batch = 1;
  Gemm gemm(types, shape);
  std::tie(gemm.entry, gemm.modulus) = std::pair(Entry::modular, modulus);
  return gemm;
}

int products_for(const Handle& handle, aweType_t type, uint64_t modulus) {
  Random random(modulus);
  modular({type, type, AWE_TYPE_U64}, {5, 4, 40}, modulus).fill(random).check(handle);
  return handle.last_plan().products;
}

}  // namespace

TEST_CASE("Residues are reduced exactly in tall blocks, over several segments, and at the largest values",
          "[modular]") {
  Random random(9);
  const aweType_t type = GENERATE(AWE_TYPE_I64, AWE_TYPE_U64);
  const uint64_t modulus = GENERATE(as<uint64_t>(), 4097, power_of_two(61) - 1, UINT64_MAX, 0);
  Gemm gemm =
      modular({type, type, AWE_TYPE_U64}, is_slow_machine() ? Shape{9, 3, 20} : Shape{200, 3, 530}, modulus);
  const auto value = [&](int64_t line) {
    return line < 2 ? extreme_of(type, line) : mpz_class(random_integer(random, 62, /*is_unsigned=*/true));
  };
  gemm.fill([&](int64_t i, int64_t) { return value(i); }, [&](int64_t, int64_t j) { return value(j); });
  const auto wanted = gemm.expected();
  for (const Engine& engine : units()) {
    const Handle handle(engine);
    REQUIRE_OK(aweSetMethod(handle, AWE_METHOD_CRT));
    gemm.check(handle, wanted);
  }
}

TEST_CASE("Products modulo any number equal GMP's", "[modular]") {
  Random random(1);
  for (int round = 0; round < rounds(150); ++round) {
    const uint64_t modulus = round % 3 == 0
                                 ? (round % 2 == 0 ? random() >> random() % 64 : power_of_two(round % 64))
                                 : one_of(random, kModuli);
    aweType_t result{};
    do {
      result = one_of(random, kResidueTypes);
    } while (extreme_of(result, 1) < mpz_class(modulus - 1));
    Gemm gemm = modular({one_of(random, kInputTypes), one_of(random, kInputTypes), result},
                        random_shape(random, is_slow_machine() ? 20 : 50, 100), modulus);
    if (round % 25 == 1) gemm = modular({gemm.a.type, gemm.b.type, result}, {3, 2, 0}, modulus);
    gemm.fill(random).place_randomly(random);
    const auto wanted = gemm.expected();
    for (const Engine& engine : engines()) {
      const Handle handle(engine);
      REQUIRE_OK(aweSetMethod(handle, one_of(random, std::array{AWE_METHOD_AUTO, AWE_METHOD_DIRECT,
                                                                AWE_METHOD_CRT, AWE_METHOD_DOTS})));
      gemm.check(handle, wanted);
    }
  }
}

TEST_CASE("The extremes of each modulus are exact", "[modular][bounds]") {
  const Handle handle(GENERATE(from_range(units())));
  for (const uint64_t modulus : kModuli) {
    const std::array<uint64_t, 4> values = {modulus - 1, modulus / 2, modulus / 2 + 1, UINT64_MAX};
    modular({AWE_TYPE_U64, AWE_TYPE_I64, AWE_TYPE_U64}, {4, 5, 9}, modulus)
        .fill([&](int64_t i, int64_t) { return values[i]; },
              [&](int64_t, int64_t j) { return j < 4 ? values[j] : power_of_two(63); })
        .check(handle);
  }
}

TEST_CASE("One modulus serves a K that is cut into segments and tiles", "[modular][threads]") {
  Random random(2);
  const Handle handle(GENERATE(from_range(units())));
  REQUIRE_OK(aweSetWorkspaceLimit(handle, 1));
  modular({AWE_TYPE_U32, AWE_TYPE_I16, AWE_TYPE_U8}, {130, 3, 700}, 251).fill(random).check(handle);
  CHECK(handle.last_plan().moduli == 1);
  CHECK(handle.last_plan().segments > 1);
}

TEST_CASE("Bytes are right where one pair of digits is left", "[modular]") {
  Random random(3);
  for (const Engine& engine : engines()) {
    const Handle handle(engine);
    REQUIRE_OK(aweSetMethod(handle, AWE_METHOD_DIRECT));
    // A survey may give U8 nine bits about zero.
    Gemm gemm = modular({AWE_TYPE_U32, AWE_TYPE_U8, AWE_TYPE_U16}, {4, 3, 56},
                        engine.unit == AWE_UNIT_INT16 ? 4096 : 256);
    gemm.on_device = {};
    gemm.fill(random).check(handle);
  }
}

TEST_CASE("A modulus takes only the products that it needs", "[modular]") {
  const Engine engine = GENERATE(from_range(units()));
  const Handle handle(engine);
  const bool is_fp4 = engine.unit == AWE_UNIT_FP4;
  CHECK(products_for(handle, AWE_TYPE_U64, 13) == 1);
  CHECK(products_for(handle, AWE_TYPE_I8, 251) == (is_fp4 ? 5 : 1));
  if (engine.unit == AWE_UNIT_INT16) CHECK(products_for(handle, AWE_TYPE_I64, 4093) == 1);

  REQUIRE_OK(aweSetMethod(handle, AWE_METHOD_DIRECT));
  const int all_pairs = products_for(handle, AWE_TYPE_U32, UINT32_MAX);
  CHECK(products_for(handle, AWE_TYPE_U32, power_of_two(32)) < all_pairs);
  if (engine.unit == AWE_UNIT_INT8) CHECK(products_for(handle, AWE_TYPE_U32, power_of_two(32)) == 10);
  if (engine.unit == AWE_UNIT_INT8) CHECK(products_for(handle, AWE_TYPE_I64, power_of_two(16)) == 3);
}

TEST_CASE("C must hold every residue", "[modular][arguments]") {
  const Handle handle;
  for (const aweType_t type : kResidueTypes) {
    if (extreme_of(type, 1) >= UINT64_MAX) continue;
    const uint64_t greatest = extreme_of(type, 1).get_ui() + 1;
    Gemm gemm = modular({AWE_TYPE_I8, AWE_TYPE_I8, type}, {1, 1, 1}, greatest);
    gemm.fill([](int64_t, int64_t) { return -1; }, [](int64_t, int64_t) { return 1; }).check(handle);
    ++gemm.modulus;
    gemm.check(handle, {AWE_STATUS_INVALID_VALUE, gemm.c});
    CHECK_THAT(aweGetLastError(), Contains("cannot hold the greatest residue"));
  }
  for (const aweType_t type : {AWE_TYPE_U4, AWE_TYPE_F64}) {
    const int8_t x = 1;
    int64_t c = 0;
    REQUIRE_FAILS(aweGemmMod(handle, AWE_OP_N, AWE_OP_N, 1, 1, 1, &x, AWE_TYPE_I8, 1, &x, AWE_TYPE_I8, 1, 3,
                             &c, type, 1),
                  AWE_STATUS_NOT_SUPPORTED, "typeC is");
  }
}

}  // namespace awe::test
