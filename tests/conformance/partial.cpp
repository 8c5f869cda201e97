// Tests partial products: any split of K, added in any order, rounds as MPFR rounds the whole sum.
#include <cmath>

#include "support/any_formats.hpp"
#include "support/hard_long_numbers.hpp"

namespace awe::test {
namespace {

using Words = std::vector<int64_t>;

// The partial product of the positions from `first` to before `end`.
Words partial_of(const LongGemm& gemm, const Handle& handle, int64_t first, int64_t end,
                 bool has_one_operand = false) {
  int length = 0;
  REQUIRE_OK(aweGetPartialWords(gemm.a.type, gemm.b.type, &length));
  Words words(gemm.shape.m * gemm.shape.n * length, -1);
  const auto place = [&](const void* data, size_t bytes, int which) {
    return Placed(data, bytes, gemm.on_device[which] && handle.is_on_device());
  };
  const Placed a = place(gemm.a.bytes.data(), gemm.a.bytes.size(), 0),
               to = place(words.data(), 8 * words.size(), 2);
  const Placed b = has_one_operand ? a : place(gemm.b.bytes.data(), gemm.b.bytes.size(), 1);
  const bool is_read = first < end && !words.empty();
  REQUIRE_OK(aweGemmPartial(
      handle, gemm.shape.transa, gemm.shape.transb, gemm.shape.m, gemm.shape.n, end - first,
      is_read ? a.data<char>() + gemm.index_in_a(0, first) * gemm.a.bits() / 8 : nullptr, gemm.a.type,
      gemm.a.ld, is_read ? b.data<char>() + gemm.index_in_b(first, 0) * gemm.b.bits() / 8 : nullptr,
      gemm.b.type, gemm.b.ld, to.data<int64_t>()));
  std::ranges::copy(to.fetch(), reinterpret_cast<uint8_t*>(words.data()));
  return words;
}

// Adds `times` copies of a part, and fails if a word overflows.
void add_to(Words& total, const Words& part, int64_t times = 1) {
  total.resize(part.size());
  bool overflows = false;
  for (size_t i = 0; i < part.size(); ++i) {
    int64_t multiple = 0;
    overflows |= __builtin_mul_overflow(part[i], times, &multiple) ||
                 __builtin_add_overflow(total[i], multiple, &total[i]);
  }
  REQUIRE(!overflows);
}

LongGemm::Outcome rounded_total(const LongGemm& gemm, const Handle& handle, const Words& total) {
  const Placed words(total.data(), 8 * total.size(), gemm.on_device[3] && handle.is_on_device());
  const Placed c(gemm.c.bytes.data(), gemm.c.bytes.size(), gemm.on_device[2] && handle.is_on_device());
  REQUIRE_OK(aweSetDirection(handle, gemm.direction));
  LongGemm::Outcome outcome{aweRoundPartial(handle, gemm.shape.m, gemm.shape.n, gemm.a.type, gemm.b.type,
                                            words.data<int64_t>(), c.data(), gemm.c.type, gemm.c.ld),
                            gemm.c};
  outcome.c.bytes = c.fetch();
  return outcome;
}

bool rounds_to(const LongGemm& gemm, const Handle& handle, const Words& total,
               const LongGemm::Outcome& wanted) {
  const LongGemm::Outcome found = rounded_total(gemm, handle, total);
  return found.status == wanted.status && found.c.bytes == wanted.c.bytes;
}

}  // namespace

TEST_CASE("Partial products of any split round to the bits and flags of the whole product") {
  Random random(4);
  const std::vector<Handle> handles = handles_for_every_way();
  for (int round = 0; round < rounds(400); ++round) {
    const auto input = [&] { return round % 2 == 0 ? AWE_TYPE_F64 : one_of(random, kFormats); };
    Shape shape = random_shape(random, is_slow_machine() ? 3 : 6, 200);
    shape.batch = 1;
    LongGemm gemm = hard_long_call({input(), input(), one_of(random, kEveryFormat)}, shape, random);
    gemm.scalars.set(0, 1);
    gemm.scalars.set(1, 0);
    std::vector<int64_t> cuts = {0, shape.k};
    for (auto more = random() % 4; more > 0; --more)
      cuts.push_back(static_cast<int64_t>(random() % (shape.k + 1)));
    std::ranges::sort(cuts);
    Words total;
    for (size_t i = 1; i < cuts.size(); ++i)
      add_to(total, partial_of(gemm, handles[i > 1 ? 0 : random() % handles.size()], cuts[i - 1], cuts[i]));
    INFO("round " << round);
    const LongGemm::Outcome wanted = gemm.expected();
    REQUIRE(rounds_to(gemm, handles[1], total, wanted));
    const int flags = handles[1].take_exceptions();
    gemm.check(handles[1], wanted);
    REQUIRE(flags == handles[1].take_exceptions());
  }
}

// The vector kernels hold a sum in 2, 3 or 4 levels of 43 bits, or else leave it to the scalar code. So the
// spreads here cross every limit, at the middle and at both ends of the range. Terms of one sign with every
// bit set bring each level as near to overflow as it can come.
TEST_CASE("Partial products are exact on every CPU kernel, however far apart their elements' sizes are") {
  if (Handle().is_on_device()) return;
  std::vector<Handle> handles;
  for (int i = 0; aweGetCpuKernelName(i) != nullptr; ++i)
    handles.emplace_back(Engine{AWE_UNIT_AUTO, aweGetCpuKernelName(i)});
  Random random(43);
  for (int round = 0; round < rounds(450); ++round) {
    const aweType_t type_a = round % 3 == 0 ? AWE_TYPE_F32 : AWE_TYPE_F64,
                    type_b = round % 3 == 2 ? AWE_TYPE_F64 : AWE_TYPE_F32;
    const int spread = round / 3 % 150;
    const auto drawing = [&](aweType_t type, int most_below) {
      const Binary format = binary_of(type);
      const int top = one_of(
          random, std::array{60, 60, format.bias() + 1, format.bias() / 2 - 14, -format.bias() / 2 + 110,
                             format.least_exponent() + format.digits + most_below - 2});
      return [&random, format, top, most_below, is_full = round % 4 == 0](int64_t i, int64_t j) {
        const mpz_class ones = (mpz_class(1) << format.digits) - 1;
        const int below =
            i + j == 7 ? most_below : (is_full ? 0 : static_cast<int>(random() % (most_below + 1)));
        return Long(
            is_full ? ones
                    : (ones - 2 * random_magnitude(random, format.digits - 2)) * (random() % 2 == 0 ? 1 : -1),
            top - format.digits - below);
      };
    };
    LongGemm gemm({type_a, type_b, AWE_TYPE_F64}, {1, 1, round % 4 == 0 ? 512 + round % 16 : 40});
    gemm.fill(drawing(type_a, spread / 2), drawing(type_b, spread - spread / 2));
    const Long wanted = gemm.exact_sum(0, 0);
    for (const Handle& handle : handles) {
      const Words words = partial_of(gemm, handle, 0, gemm.shape.k);
      std::vector<Long> pieces;
      for (int i = 2; i < std::ssize(words); ++i)
        pieces.emplace_back(
            words[i], binary_of(type_a).least_exponent() + binary_of(type_b).least_exponent() + 43 * (i - 2));
      INFO("round " << round);
      REQUIRE(Long::sum(pieces) == wanted);
    }
  }
}

TEST_CASE("A partial Gram matrix is exact in any layout, on any number of threads", "[threads]") {
  Random random(16);
  const Handle handle;
  const aweType_t type = GENERATE(AWE_TYPE_F64, AWE_TYPE_F32, AWE_TYPE_BF16);
  for (const auto& [n, k] : {std::pair{1, 5000}, {3, 4100}, {19, 530}, {67, 30}}) {
    if (is_slow_machine() && n != 3) continue;
    for (const bool is_along_k : {false, true}) {
      LongGemm gemm({type, type, AWE_TYPE_F128},
                    {n, n, k, is_along_k ? AWE_OP_T : AWE_OP_N, is_along_k ? AWE_OP_N : AWE_OP_T});
      gemm.fill([&](int64_t, int64_t) { return std::normal_distribution()(random); },
                [](int64_t, int64_t) { return 0; });
      gemm.b = gemm.a;
      gemm.on_device = {false, false, false, false};
      const LongGemm::Outcome wanted = gemm.expected();
      for (const int threads : {1, 3}) {
        REQUIRE_OK(aweSetNumThreads(handle, threads));
        CHECK(rounds_to(gemm, handle, partial_of(gemm, handle, 0, k, /*has_one_operand=*/true), wanted));
      }
    }
  }
}

TEST_CASE("A total holds 2^20 parts of any value, and one more is refused") {
  const Handle handle;
  constexpr double kLargest = std::numeric_limits<double>::max();
  // The first row's sums have long runs of ones, so some pieces are as large as they can be.
  const std::array<std::array<double, 2>, 5> rows = {
      {{1, -0x1p-1074}, {kLargest, kLargest}, {INFINITY, 1}, {NAN, 1}, {0, 0}}};
  LongGemm gemm({AWE_TYPE_F64, AWE_TYPE_F64, AWE_TYPE_F128}, {5, 3, 2});
  gemm.fill([&](int64_t i, int64_t l) { return rows[i][l]; },
            [&](int64_t, int64_t j) {
              return std::array{1.0, -kLargest, 0x1p-1074}[j];
            });
  const Words part = partial_of(gemm, handle, 0, 2);
  CHECK(std::ranges::count(part, (int64_t{1} << 43) - 1) > 0);
  Words total;
  add_to(total, part, AWE_MAX_PARTS);
  gemm.scalars.set(0, AWE_MAX_PARTS);
  CHECK(rounds_to(gemm, handle, total, gemm.expected()));
  for (size_t i = 0; i < total.size(); ++i)
    total[i] = static_cast<int64_t>(total[i] + static_cast<uint64_t>(part[i]));
  CHECK(rounds_to(gemm, handle, total, {AWE_STATUS_OUT_OF_RANGE, gemm.c}));
  CHECK_THAT(aweGetLastError(), Contains("row 0, column 0 counts 1048577 parts"));
  gemm.scalars.set(0, 0);
  CHECK(rounds_to(gemm, handle, Words(total.size()), gemm.expected()));
}

TEST_CASE("Partial products have the sizes that the manual gives, and check their arguments") {
  int words = 0;
  for (const auto& [type, wanted] : {std::pair{AWE_TYPE_F64, 101},
                                     {AWE_TYPE_F32, 17},
                                     {AWE_TYPE_BF16, 16},
                                     {AWE_TYPE_F16, 6},
                                     {AWE_TYPE_F8_E5M2, 5},
                                     {AWE_TYPE_F8_E4M3, 5}}) {
    REQUIRE_OK(aweGetPartialWords(type, type, &words));
    CHECK(words == wanted);
  }
  for (const aweType_t type : {AWE_TYPE_F128, AWE_TYPE_F64X2, AWE_TYPE_C32, AWE_TYPE_I8})
    REQUIRE_FAILS(aweGetPartialWords(AWE_TYPE_F32, type, &words), AWE_STATUS_NOT_SUPPORTED, "typeB is");
  REQUIRE_FAILS(aweGetPartialWords(aweType_t{99}, AWE_TYPE_F32, &words), AWE_STATUS_INVALID_VALUE,
                "typeA is 99");
  REQUIRE_FAILS(aweGetPartialWords(AWE_TYPE_F32, AWE_TYPE_F32, nullptr), AWE_STATUS_INVALID_VALUE,
                "words is NULL");

  const Handle handle;
  std::array<int64_t, 18> x{};
  const auto multiply = [&](int64_t m, const void* a, int64_t* partial) {
    return aweGemmPartial(handle, AWE_OP_N, AWE_OP_N, m, 1, 1, a, AWE_TYPE_F32, 1, a, AWE_TYPE_F32, 1,
                          partial);
  };
  REQUIRE_OK(multiply(1, &x[17], x.data()));
  REQUIRE_FAILS(multiply(1, &x[16], x.data()), AWE_STATUS_INVALID_VALUE, "partial overlaps A");
  REQUIRE_FAILS(multiply(1, &x[17], nullptr), AWE_STATUS_INVALID_VALUE, "partial is NULL");
  REQUIRE_FAILS(multiply(-1, &x[17], x.data()), AWE_STATUS_INVALID_VALUE, "m is -1");
  const auto round = [&](const int64_t* partial, void* c, aweType_t type, int64_t ldc) {
    return aweRoundPartial(handle, 1, 1, AWE_TYPE_F32, AWE_TYPE_F32, partial, c, type, ldc);
  };
  REQUIRE_OK(round(x.data(), &x[17], AWE_TYPE_F64, 1));
  REQUIRE_FAILS(round(x.data(), &x[16], AWE_TYPE_F64, 1), AWE_STATUS_INVALID_VALUE, "C overlaps partial");
  REQUIRE_FAILS(round(nullptr, &x[17], AWE_TYPE_F64, 1), AWE_STATUS_INVALID_VALUE, "partial is NULL");
  REQUIRE_FAILS(round(x.data(), &x[17], AWE_TYPE_I64, 1), AWE_STATUS_NOT_SUPPORTED, "typeC is I64");
  REQUIRE_FAILS(round(x.data(), &x[17], AWE_TYPE_F64, 0), AWE_STATUS_INVALID_VALUE, "ldc is 0");
}

}  // namespace awe::test
