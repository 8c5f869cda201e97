// Calls that must be refused, and leave everything as it was.
#include <sys/mman.h>

#include "support/gemm.hpp"

namespace awe::test {
namespace {

struct Arguments {
  std::array<int64_t, 64> memory{};
  aweOperation_t transa = AWE_OP_N, transb = AWE_OP_N;
  int64_t m = 2, n = 3, k = 4, lda = 2, ldb = 4, ldc = 2, stride_a = 0, stride_c = 6, batch = 1;
  int64_t one = 1;
  const int64_t *alpha = &one, *beta = &one;
  const void *a = memory.data(), *b = &memory[16];
  void* c = &memory[32];
  aweType_t type_a = AWE_TYPE_I16, type_b = AWE_TYPE_I64, type_c = AWE_TYPE_I64;
  int bits_a = 0, bits_b = 0;

  aweStatus_t call(aweHandle_t handle) const {
    return aweGemmExStridedBatched(handle, transa, transb, m, n, k, alpha, a, type_a, bits_a, lda, stride_a,
                                   b, type_b, bits_b, ldb, 0, beta, c, type_c, ldc, stride_c, batch);
  }
};

struct Mistake {
  const char* words;
  void (*make)(Arguments&);
  aweStatus_t status = AWE_STATUS_INVALID_VALUE;
};

constexpr Mistake kMistakes[] = {
    {"m is -1", [](Arguments& x) { x.m = -1; }},
    {"n is -2", [](Arguments& x) { x.n = -2; }},
    {"k is -9223372036854775808", [](Arguments& x) { x.k = INT64_MIN; }},
    {"batchCount is -1", [](Arguments& x) { x.batch = -1; }},
    {"transa is 3", [](Arguments& x) { x.transa = aweOperation_t{3}; }},
    {"transb is -1", [](Arguments& x) { x.transb = aweOperation_t{~0U}; }},
    {"lda is 1", [](Arguments& x) { x.lda = 1; }},
    {"lda is 2", [](Arguments& x) { x.transa = AWE_OP_T; }},
    {"ldb is 3", [](Arguments& x) { x.ldb = 3; }},
    {"ldc is 0", [](Arguments& x) { x.m = x.ldc = 0; }},
    {"strideA is -1", [](Arguments& x) { x.stride_a = -1; }},
    {"strideC is 5", [](Arguments& x) { std::tie(x.stride_c, x.batch) = std::pair(5, 2); }},
    {"alpha is NULL", [](Arguments& x) { x.alpha = nullptr; }},
    {"beta is NULL", [](Arguments& x) { x.beta = nullptr; }},
    {"A is NULL", [](Arguments& x) { x.a = nullptr; }},
    {"B is NULL", [](Arguments& x) { x.b = nullptr; }},
    {"C is NULL", [](Arguments& x) { x.c = nullptr; }},
    {"not aligned", [](Arguments& x) { x.a = static_cast<const char*>(x.a) + 1; }},
    {"bitsA is 17", [](Arguments& x) { x.bits_a = 17; }},
    {"bitsB is -1", [](Arguments& x) { x.bits_b = -1; }},
    {"typeA is 23", [](Arguments& x) { x.type_a = aweType_t{23}; }},
    {"typeA is F16", [](Arguments& x) { x.type_a = AWE_TYPE_F16; }, AWE_STATUS_NOT_SUPPORTED},
    {"typeB is I192", [](Arguments& x) { x.type_b = AWE_TYPE_I192; }, AWE_STATUS_NOT_SUPPORTED},
    {"typeC is I16", [](Arguments& x) { x.type_c = AWE_TYPE_I16; }, AWE_STATUS_NOT_SUPPORTED},
    {"typeC is F64", [](Arguments& x) { x.type_c = AWE_TYPE_F64; }, AWE_STATUS_NOT_SUPPORTED},
    {"C overlaps A", [](Arguments& x) { x.c = &x.memory[1]; }},
    {"C overlaps B", [](Arguments& x) { x.c = &x.memory[27]; }},
    {"2^56", [](Arguments& x) { x.m = x.n = x.lda = x.ldc = int64_t{1} << 32; }},
    {"2^56", [](Arguments& x) { x.lda = INT64_MAX; }},
    {"2^56", [](Arguments& x) { x.batch = x.stride_c = INT64_MAX; }},
};

// Address space that costs nothing until it is touched.
template <class T>
std::shared_ptr<T> sparse(size_t elements) {
  void* start = mmap(nullptr, elements * sizeof(T), PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  REQUIRE(start != MAP_FAILED);
  return {static_cast<T*>(start), [=](T* data) { munmap(data, elements * sizeof(T)); }};
}

}  // namespace

TEST_CASE("A refused call names the argument and changes nothing", "[arguments]") {
  const Handle handle;
  for (const Mistake& mistake : kMistakes) {
    Arguments arguments;
    arguments.memory.fill(1);
    mistake.make(arguments);
    const auto before = arguments.memory;
    REQUIRE_FAILS(arguments.call(handle), mistake.status, mistake.words);
    CHECK(arguments.memory == before);
  }
  Arguments good;
  good.c = &good.memory[28];  // right behind B
  REQUIRE_OK(good.call(handle));
  REQUIRE_FAILS(good.call(nullptr), AWE_STATUS_INVALID_VALUE, "handle is NULL");
}

TEST_CASE("Blocks of one matrix may interleave, as in LAPACK", "[arguments]") {
  std::array<double, 4> x = {2, 3, 5, 7};
  const double minus_one = -1;
  const double one = 1;
  REQUIRE_OK(aweDgemm(Handle(), AWE_OP_N, AWE_OP_N, 1, 2, 1, &minus_one, &minus_one, 1, x.data(), 2, &one,
                      &x[1], 2));
  CHECK(x == std::array<double, 4>{2, 5, 5, 12});
}

TEST_CASE("A batch is refused if and only if C shares an element with A or with itself", "[arguments]") {
  const Handle handle;
  Random random(40);
  const auto below = [&](int64_t end) { return static_cast<int64_t>(random() % end); };
  const float one = 1;
  const std::array<float, 16> b{};
  int served = 0;
  for (int round = 0; round < rounds(6000); ++round) {
    const int64_t m = 1 + below(2), n = 1 + below(4), k = 1 + below(4), count = 1 + below(6);
    const int64_t lda = m + below(30), ldc = round % 3 == 0 ? lda : m + below(30), at_a = below(40),
                  at_c = below(40);
    const int64_t stride_a = below(20), stride_c = round % 4 == 0 ? stride_a : below(20);
    std::array<float, 300> memory{};
    std::array<int, memory.size()> writes{};
    bool overlaps = false;
    for (int64_t i = 0; i < m * n * count; ++i)
      overlaps |= writes.at(at_c + i % m + i / m % n * ldc + i / m / n * stride_c)++ > 0;
    for (int64_t i = 0; i < m * k * count; ++i)
      overlaps |= writes.at(at_a + i % m + i / m % k * lda + i / m / k * stride_a) > 0;
    INFO("round " << round);
    REQUIRE(aweSgemmStridedBatched(handle, AWE_OP_N, AWE_OP_N, m, n, k, &one, &memory[at_a], lda, stride_a,
                                   b.data(), k, 0, &one, &memory[at_c], ldc, stride_c,
                                   count) == (overlaps ? AWE_STATUS_INVALID_VALUE : AWE_STATUS_SUCCESS));
    served += overlaps ? 0 : 1;
  }
  CHECK(served > rounds(6000) / 5);
}

// A check of every pair of members would take hours. The null B is noticed only after A has passed.
TEST_CASE("A long batch whose A and C interleave is checked member by member", "[arguments]") {
  constexpr int64_t kCount = 500000;
  // With the second, each member's two columns lie on either side of the other members.
  const int64_t ld = GENERATE(2, 16 * kCount);
  const auto memory = sparse<double>(32 * kCount + 16);
  const double one = 1;
  REQUIRE_FAILS(aweDgemmStridedBatched(Handle(), AWE_OP_N, AWE_OP_N, 2, 2, 2, &one, memory.get(), ld, 16,
                                       nullptr, 2, 0, &one, memory.get() + 4, ld, 8, kCount),
                AWE_STATUS_INVALID_VALUE, "B is NULL");
}

TEST_CASE("Offsets pass 2^31 and 2^32 elements", "[arguments][sizes]") {
  const Handle handle(GENERATE(from_range(units())));
  constexpr int64_t kLd = (int64_t{1} << 31) + 3;
  const auto a = sparse<int8_t>(2 * kLd + 3);
  const auto c = sparse<int32_t>(2 * kLd + 3);
  for (int i = 0; i < 9; ++i) a.get()[i % 3 + i / 3 * kLd] = static_cast<int8_t>(i + 1);
  const int32_t one = 1;
  const int32_t zero = 0;
  REQUIRE_OK(
      aweGemmI8(handle, AWE_OP_T, AWE_OP_T, 3, 3, 3, &one, a.get(), kLd, a.get(), kLd, &zero, c.get(), kLd));
  constexpr std::array kSquare = {30, 66, 102, 36, 81, 126, 42, 96, 150};
  for (int i = 0; i < 9; ++i) CHECK(c.get()[i % 3 + i / 3 * kLd] == kSquare[i]);

  REQUIRE_OK(aweGemmI4I8StridedBatched(handle, AWE_OP_N, AWE_OP_N, 1, 1, 1, &one, a.get(), 1, 2 * kLd,
                                       a.get() + 1, 1, kLd, &zero, c.get(), 1, kLd, 3));
  CHECK(c.get()[kLd] == 4 * 5);
  CHECK(c.get()[2 * kLd] == 7 * 8);
}

}  // namespace awe::test
