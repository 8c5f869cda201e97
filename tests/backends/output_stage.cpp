// Reduction and triangles, with every method on either back end.
#include "kernels/common/output_stage.hpp"

#include "backends/below_api.hpp"

namespace awe::test {
namespace {

constexpr std::array<uint64_t, 10> kModuli = {1,
                                              2,
                                              13,
                                              UINT32_MAX,
                                              uint64_t{1} << 32,
                                              (uint64_t{1} << 61) - 1,
                                              uint64_t{1} << 63,
                                              (uint64_t{1} << 63) + 1,
                                              UINT64_MAX,
                                              0};

void as_planned(Plan& /*plan*/) {}

}  // namespace

TEST_CASE("Entries are reduced modulo any modulus up to 2^64") {
  Random random(1);
  for (int round = 0; round < rounds(300); ++round) {
    const Handle handle = forced_handle(random, round);
    const auto type = [&] { return static_cast<aweType_t>(random() % (AWE_TYPE_I64 + 1)); };
    const uint64_t modulus = round % 4 == 0 ? random() >> random() % 64 : kModuli[random() % kModuli.size()];
    const bool fits_32_bits = modulus - 1 <= UINT32_MAX && random() % 2 == 0;
    Gemm exact({type(), type(), AWE_TYPE_I192}, single_shape(random, is_slow_machine() ? 9 : 60, 70));
    exact.fill(random).place_randomly(random);
    Gemm gemm = exact;
    gemm.c =
        Array(fits_32_bits ? AWE_TYPE_I32 : AWE_TYPE_I64, gemm.shape.m, gemm.shape.n, gemm.shape.padding, 1);

    const Array product = exact.expected().c;
    const mpz_class divisor = modulus != 0 ? mpz_class(modulus) : mpz_class(1) << 64;
    Array wanted = gemm.c;
    gemm.each(gemm.shape.m, gemm.shape.n, [&](int64_t i, int64_t j, int64_t) {
      wanted.set(wanted.index(i, j),
                 mpz_class((product.integer(product.index(i, j)) % divisor + divisor) % divisor));
    });
    const auto reduce = [&](Problem& problem) {
      problem.output.action = Action::reduce;
      problem.output.modulus = modulus_of(modulus);
    };
    INFO("round " << round << ", modulus " << modulus);
    REQUIRE(run_below_api(gemm, handle, reduce, as_planned).bytes == wanted.bytes);
  }
}

TEST_CASE("A triangle gets its entries, and the rest of C is left as it is") {
  Random random(2);
  const std::array types = {kInt8, Types{AWE_TYPE_U8, AWE_TYPE_I16, AWE_TYPE_I64}, kInt64, kDoubles,
                            all_of_type(AWE_TYPE_C32)};
  for (int round = 0; round < rounds(200); ++round) {
    const Handle handle = forced_handle(random, round / 5);
    Shape shape = single_shape(random, is_slow_machine() ? 12 : 60, 20);
    // The diagonal then crosses several tiles.
    if (round % 7 == 0) {
      shape = {131, 135, 2};
      REQUIRE_OK(aweSetWorkspaceLimit(handle, 1));
    }
    Gemm gemm(types[round % types.size()], shape);
    gemm.real_beta = static_cast<double>(gemm.beta = static_cast<int64_t>(random() % 2));
    gemm.fill(random).place_randomly(random);
    const Entries entries = random() % 2 == 0 ? Entries::lower : Entries::upper;

    Array wanted = gemm.expected().c;
    const int64_t size = width_of(wanted.type) / 8;
    gemm.each(shape.m, shape.n, [&](int64_t i, int64_t j, int64_t) {
      const int64_t at = wanted.index(i, j) * size;
      if (entries == Entries::lower ? i < j : i > j) std::copy_n(&gemm.c.bytes[at], size, &wanted.bytes[at]);
    });
    INFO("round " << round);
    REQUIRE(run_below_api(
                gemm, handle, [&](Problem& problem) { problem.output.entries = entries; }, as_planned)
                .bytes == wanted.bytes);
  }
}

}  // namespace awe::test
