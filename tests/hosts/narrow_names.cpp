// The preload's GEMMs of 16-bit numbers, under OpenBLAS's and MKL's names.
#include <dlfcn.h>

#include <cfenv>

#include "support/any_formats.hpp"

namespace awe::test {
namespace {

template <class... Args>
void call_by_name(const std::string& name, aweDirection_t direction, Args... args) {
  void* const function = dlsym(RTLD_DEFAULT, name.c_str());
  REQUIRE(function != nullptr);
  std::fesetround(std::array{FE_TONEAREST, FE_DOWNWARD, FE_UPWARD, FE_TOWARDZERO}[direction]);
  reinterpret_cast<void (*)(Args...)>(function)(args...);
  std::fesetround(FE_TONEAREST);
}

}  // namespace

TEST_CASE("SBGEMM and MKL's 16-bit GEMMs round alpha s + beta C once") {
  const auto [routine, input] = GENERATE(table<std::string, aweType_t>(
      {{"sbgemm", AWE_TYPE_BF16}, {"gemm_bf16bf16f32", AWE_TYPE_BF16}, {"gemm_f16f16f32", AWE_TYPE_F16}}));
  constexpr int kRowMajor = 101, kColumnMajor = 102, kNoTrans = 111;
  Random random(16);
  for (int round = 0; round < 60; ++round) {
    Shape shape = random_shape(random, round % 2 == 0 ? 4 : 70, round % 2 == 0 ? 4 : 200);
    shape.batch = 1;
    const aweDirection_t direction = one_of(random, kDirections);
    Gemm gemm = in_any_formats({input, input, AWE_TYPE_F32}, shape, direction);
    const float alpha = round % 5 == 0 ? 1 : 0.3F, beta = round % 4 == 0 ? 0 : -1.1F;
    gemm.real_alpha = alpha, gemm.real_beta = beta;
    gemm.fill(random);
    const auto narrow = [](int64_t x) { return static_cast<int>(x); };
    const int m = narrow(shape.m), n = narrow(shape.n), k = narrow(shape.k), lda = narrow(gemm.a.ld),
              ldb = narrow(gemm.b.ld), ldc = narrow(gemm.c.ld);
    const int transa = transposes(shape.transa) ? 1 : 0, transb = transposes(shape.transb) ? 1 : 0;
    const void *a = gemm.a.bytes.data(), *b = gemm.b.bytes.data();
    std::vector<uint8_t> c = gemm.c.bytes;
    if (round % 3 == 0) {
      call_by_name(routine + '_', direction, &"NT"[transa], &"NT"[transb], &m, &n, &k, &alpha, a, &lda, b,
                   &ldb, &beta, c.data(), &ldc);
    } else if (round % 3 == 1) {
      call_by_name("cblas_" + routine, direction, kColumnMajor, kNoTrans + transa, kNoTrans + transb, m, n, k,
                   alpha, a, lda, b, ldb, beta, c.data(), ldc);
    } else {
      call_by_name("cblas_" + routine, direction, kRowMajor, kNoTrans + transb, kNoTrans + transa, n, m, k,
                   alpha, b, ldb, a, lda, beta, c.data(), ldc);
    }
    INFO(routine << ", round " << round);
    REQUIRE(c == gemm.expected().c.bytes);
  }
}

}  // namespace awe::test
