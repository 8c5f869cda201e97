// What host programs do around a call: threads, OpenMP, fork, rounding modes and locales.
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <bit>
#include <cfenv>
#include <clocale>
#include <locale>
#include <thread>

#include "support/gemm.hpp"

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

extern "C" void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
                       const double*, const int*, const double*, const int*, const double*, double*,
                       const int*);

namespace awe::test {
namespace {

// Large enough for threads. Its checks make no assertion, so any thread or process may run them.
struct Job {
  static constexpr int kN = 96, kK = 40;
  Gemm gemm{kDoubles, {kN, kN, kK}};
  std::vector<uint8_t> wanted;

  explicit Job(const Rule& rule = {}) {
    Random random(1);
    gemm.rule = rule;
    // Subnormal inputs and results, and an alpha that rounds.
    gemm.real_alpha = -0.7;
    const auto tiny = [&](int64_t line) {
      return Complex(std::ldexp(std::normal_distribution()(random), line % 9 == 0 ? -1040 : 0));
    };
    wanted =
        gemm.fill([&](int64_t i, int64_t) { return tiny(i); }, [&](int64_t, int64_t j) { return tiny(j); })
            .expected()
            .c.bytes;
  }

  [[nodiscard]] bool is_right_on(aweHandle_t handle) const {
    auto c = gemm.c.bytes;
    return gemm.call(handle, gemm.a.bytes.data(), gemm.b.bytes.data(), c.data()) == AWE_STATUS_SUCCESS &&
           c == wanted;
  }

  [[nodiscard]] bool is_right_on_a_new_handle(aweUnit_t unit = AWE_UNIT_INT8) const {
    aweHandle_t handle = nullptr;
    const bool is_right = aweCreate(&handle) == 0 && aweSetUnit(handle, unit) == 0 &&
                          aweSetNumThreads(handle, 3) == 0 && is_right_on(handle);
    return aweDestroy(handle) == 0 && is_right;
  }

  [[nodiscard]] bool is_right_through_blas() const {
    auto c = gemm.c.bytes;
    const auto doubles = [](const std::vector<uint8_t>& bytes) {
      return reinterpret_cast<double*>(const_cast<uint8_t*>(bytes.data()));
    };
    const std::array scalars = {gemm.real_alpha.real(), 0.0};
    dgemm_("N", "n", &kN, &kN, &kK, scalars.data(), doubles(gemm.a.bytes), &kN, doubles(gemm.b.bytes), &kK,
           &scalars[1], doubles(c), &kN);
    return c == wanted;
  }
};

uint64_t float_controls() {
#if defined(__x86_64__)
  return _mm_getcsr();
#else
  uint64_t controls = 0;
  asm volatile("mrs %0, fpcr" : "=r"(controls));
  return controls;
#endif
}

void flush_subnormals() {
#if defined(__x86_64__)
  _mm_setcsr(_mm_getcsr() | 0x8040);
#else
  asm volatile("msr fpcr, %0" : : "r"(float_controls() | 1 << 24));
#endif
}

}  // namespace

TEST_CASE("Many threads multiply at once, on their own handles and through the shim", "[threads]") {
  const Job job;
  std::atomic<int> right = 0;
  std::vector<std::thread> threads(6);
  for (size_t i = 0; i < threads.size(); ++i) {
    threads[i] = std::thread([&, i] {
      right += job.is_right_on_a_new_handle(i % 2 == 0 ? AWE_UNIT_FP4 : AWE_UNIT_INT8) &&
                       job.is_right_through_blas()
                   ? 1
                   : 0;
    });
  }
  for (std::thread& thread : threads) thread.join();
  CHECK(right == 6);
}

#if defined(_OPENMP)
TEST_CASE("Calls work inside an OpenMP region") {
  const Job job;
  int right = 0;
#pragma omp parallel for num_threads(4) reduction(+ : right)
  for (int i = 0; i < 4; ++i) right += job.is_right_on_a_new_handle() && job.is_right_through_blas() ? 1 : 0;
  CHECK(right == 4);
}
#endif

TEST_CASE("A handle with threads works on both sides of a fork") {
  const Job job;
  const Handle handle;
  REQUIRE_OK(aweSetNumThreads(handle, 3));
  for (int round = 0; round < 3; ++round) {
    CHECK((job.is_right_on(handle) && job.is_right_through_blas()));
    const pid_t child = fork();
    if (child == 0) {
      alarm(60);
      _exit((round == 0 || job.is_right_on(handle)) && job.is_right_through_blas() &&
                    aweDestroy(handle) == 0 && job.is_right_on_a_new_handle()
                ? 0
                : 1);
    }
    int status = -1;
    waitpid(child, &status, 0);
    CHECK(status == 0);
  }
}

TEST_CASE("The caller's rounding mode and flush-to-zero change no bit, and are left as found") {
  const Job job;
  std::fenv_t usual;
  std::fegetenv(&usual);
  std::fesetround(GENERATE(FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO));
  flush_subnormals();
  const uint64_t before = float_controls();
  const bool is_right = job.is_right_on_a_new_handle();
  const uint64_t after = float_controls();
  std::fesetenv(&usual);
  CHECK(is_right);
  CHECK(after == before);
}

TEST_CASE("The BLAS names follow the caller's rounding mode, and round once so that they give bounds") {
  const auto [mode, direction] = GENERATE(table<int, aweDirection_t>({{FE_DOWNWARD, AWE_DIRECTION_DOWN},
                                                                      {FE_UPWARD, AWE_DIRECTION_UP},
                                                                      {FE_TOWARDZERO, AWE_DIRECTION_ZERO}}));
  const Job directed({AWE_ROUNDING_ONCE, direction});
  std::fenv_t usual;
  std::fegetenv(&usual);
  std::fesetround(mode);
  flush_subnormals();
  const uint64_t before = float_controls();
  const bool is_right = directed.is_right_through_blas();
  const uint64_t after = float_controls();
  std::fesetenv(&usual);
  CHECK(is_right);
  CHECK(after == before);
  CHECK(Job().is_right_through_blas());
}

TEST_CASE("The BLAS names keep a missing value") {
  const int one = 1;
  const uint64_t missing_in_octave = 0x7FF840F4F40007A2;
  const double a = std::bit_cast<double>(missing_in_octave), b = 2, zero = 0;
  double c = 0;
  dgemm_("N", "N", &one, &one, &one, &b, &a, &one, &b, &one, &zero, &c, &one);
  CHECK(std::bit_cast<uint64_t>(c) == missing_in_octave);
}

TEST_CASE("Another locale changes no parsing and no message") {
  struct Commas : std::numpunct<char> {
    [[nodiscard]] char do_decimal_point() const override { return ','; }
    [[nodiscard]] std::string do_grouping() const override { return "\1"; }
  };
  const std::locale usual = std::locale::global(std::locale(std::locale::classic(), new Commas));
  // Turkish also has its own capital of i. The slow checks install it.
  if (const char* name = std::getenv("AWE_TEST_LOCALE")) REQUIRE(std::setlocale(LC_ALL, name) != nullptr);
  const ScopedVariable unit("AWE_UNIT", "INT8");
  const ScopedVariable catalog("AWE_CATALOG", AWE_TEST_DATA "/format-1.jsonl");
  CHECK(Job().is_right_on(Handle()));
  REQUIRE_FAILS(aweSetNumThreads(Handle(), 12345), AWE_STATUS_INVALID_VALUE, "12345");
  std::locale::global(usual);
}

}  // namespace awe::test
