// SYRK, SYR2K, GEMMT, SYMM, TRMM, TRSM and their Hermitian kin.
#include "support/level3.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <cstring>

namespace awe::test {
namespace {

Level3::Kind nth_kind(int index) { return static_cast<Level3::Kind>(index % Level3::kinds); }

int64_t up_to(Random& random, int64_t most) { return static_cast<int64_t>(random() % (most + 1)); }

void place_randomly(Level3& call, Random& random) {
  const bool is_mixed = random() % 2 == 0, is_on_device = random() % 4 != 0;
  for (bool& flag : call.on_device) flag = is_mixed ? random() % 2 == 0 : is_on_device;
}

}  // namespace

TEST_CASE("Each routine equals its definition, by every rule and on every engine") {
  Random random(20);
  for (int round = 0; round < rounds(1500); ++round) {
    const int64_t largest = round % 11 == 0 && !is_slow_machine() ? 40 : 9;
    Level3 call(random, nth_kind(round), one_of(random, kRealTypes), up_to(random, largest),
                up_to(random, largest), round / Level3::kinds % kKindsOfNumbers);
    if (random() % 2 == 0) call.arithmetic.rule = nth_rule(static_cast<int>(random() % kRules));
    call.arithmetic.rule.keeps_payloads = random() % 2 == 0;
    if (random() % 5 == 0) call.arithmetic.precision = 1 + static_cast<int>(random() % 60);
    place_randomly(call, random);
    const Handle handle(random() % 2 == 0 ? one_of(random, engines())
                                          : Engine{AWE_UNIT_AUTO, one_of(random, engines()).kernel});
    if (random() % 4 == 0) REQUIRE_OK(aweSetWorkspaceLimit(handle, 1 + random() % 20000));
    INFO("round " << round);
    call.check(handle);
  }
}

TEST_CASE("Panels, tiles and threads change no bit") {
  Random random(21);
  for (int round = 0; round < rounds(48); ++round) {
    const Level3::Kind kind = nth_kind(round);
    // TRSM passes each edge of its blocks, and the others those of a tile and a panel.
    const int64_t order = kind == Level3::trsm ? one_of(random, std::array{256, 257, 273})
                                               : (is_slow_machine() ? 131 : 130 + up_to(random, 40));
    Level3 call(random, kind, one_of(random, kRealTypes), order, 1 + up_to(random, is_slow_machine() ? 0 : 2),
                round / Level3::kinds % 2 == 0 ? 0 : 4);
    if (call.alpha == 0.0) call.alpha = 1;
    place_randomly(call, random);
    const Array wanted = call.expected();
    for (const size_t limit : {size_t{0}, size_t{200000}}) {
      const Handle handle(limit == 0 || kind == Level3::trsm ? Engine{} : one_of(random, engines()));
      REQUIRE_OK(aweSetWorkspaceLimit(handle, limit));
      REQUIRE_OK(aweSetNumThreads(handle, 3));
      INFO("round " << round << ", limit " << limit);
      call.check(handle, wanted);
    }
  }
}

TEST_CASE("Threads that share the right-hand sides give the bits and the exceptions of one", "[threads]") {
  if (is_slow_machine()) return;
  Random random(25);
  for (int round = 0; round < 4; ++round) {
    Level3 call(random, Level3::trsm, kRealTypes[round], 280, 401);
    call.alpha = 2;
    // In the last right-hand side, alpha overflows.
    call.c.set(call.c.index(call.m - 1, call.n - 1), Complex(is_single_type(call.c.type) ? 3e38 : 1e308));
    std::vector<std::pair<std::vector<uint8_t>, int>> outcomes;
    for (const int threads : {1, 3}) {
      const Handle handle;
      REQUIRE_OK(aweSetNumThreads(handle, threads));
      auto& [bytes, exceptions] = outcomes.emplace_back(call.c.bytes, 0);
      REQUIRE_OK(call.call(handle, call.a.bytes.data(), nullptr, bytes.data(), call.scalars().bytes.data()));
      REQUIRE_OK(aweTakeFloatExceptions(handle, &exceptions));
    }
    CHECK((outcomes[0] == outcomes[1] && outcomes[0].second != 0));
  }
}

TEST_CASE("A large triangle has the entries of its GEMM") {
  Random random(22);
  const int64_t n = is_slow_machine() ? 260 : 900, k = is_slow_machine() ? 3 : 300;
  for (const Engine& engine : is_slow_machine() ? units() : engines()) {
    if (!is_slow_machine() && (engine.unit == AWE_UNIT_FP4 || engine.kernel == "portable")) continue;
    Level3 call(random, Level3::syrk, AWE_TYPE_F32, n, k);
    std::tie(call.alpha, call.beta, call.arithmetic.precision) = std::tuple(1, 0, 11);
    Gemm whole(all_of_type(AWE_TYPE_F32),
               {n, n, k, call.transa, transposes(call.transa) ? AWE_OP_N : AWE_OP_T});
    whole.a = whole.b = call.a;
    const Handle on_cpu, handle(engine);
    REQUIRE_OK(aweSetBackend(on_cpu, AWE_BACKEND_CPU));
    REQUIRE_OK(aweSetPrecision(on_cpu, 11));
    const Array product = whole.run(on_cpu).c;
    Array wanted = call.c;
    whole.each(n, n, [&](int64_t i, int64_t j, int64_t) {
      if (call.is_lower ? i >= j : i <= j) wanted.set(wanted.index(i, j), product.real(product.index(i, j)));
    });
    call.check(handle, wanted);
  }
}

// The diagonal runs along the edges of pages, and the pages beyond it are not mapped.
TEST_CASE("The other triangle is never touched") {
  Random random(23);
  const int64_t page = sysconf(_SC_PAGESIZE), order = is_slow_machine() ? 19 : 150;
  for (int round = 0; round < rounds(60) + 2 * Level3::kinds; ++round) {
    Level3 call(random, nth_kind(round), one_of(random, kRealTypes),
                is_slow_machine() || round % 10 != 0 ? 19 : order, 3);
    if (round % 2 == 0) call.arithmetic.rule.rounding = AWE_ROUNDING_ONCE;
    const Array wanted = call.expected();
    const bool is_of_c = call.kind < Level3::symm;
    Array& x = is_of_c ? call.c : call.a;
    const int64_t size = width_of(x.type) / 8, rows = is_of_c ? call.n : call.k,
                  bytes = (2 * rows + 2) * page;
    const std::shared_ptr<void> pages(mmap(nullptr, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
                                      [=](void* start) { munmap(start, bytes); });
    char* const corner = static_cast<char*>(pages.get()) + (call.is_lower ? page : 2 * page - size);
    for (int64_t j = 0; j < rows; ++j)
      REQUIRE(mprotect(static_cast<char*>(pages.get()) + (2 * j + 1) * page, page, PROT_READ | PROT_WRITE) ==
              0);
    const int64_t dense_ld = std::exchange(x.ld, 2 * page / size - 1);
    const auto each_stored = [&](const auto& visit) {
      for (int64_t at = 0; at < rows * rows; ++at) {
        const int64_t i = at % rows, j = at / rows;
        if (call.is_lower ? i >= j : i <= j) visit(corner + (i + j * x.ld) * size, (i + j * dense_ld) * size);
      }
    };
    each_stored([&](char* guarded, int64_t at) { std::memcpy(guarded, &x.bytes[at], size); });
    const Handle handle(round % 3 == 0 ? one_of(random, engines()) : Engine{});
    REQUIRE_OK(aweSetRounding(handle, call.arithmetic.rule.rounding));
    Array found = call.c;
    REQUIRE_OK(call.call(handle, is_of_c ? call.a.bytes.data() : static_cast<void*>(corner),
                         call.b.bytes.data(), is_of_c ? corner : static_cast<void*>(found.bytes.data()),
                         call.scalars().bytes.data()));
    if (is_of_c)
      each_stored([&](const char* guarded, int64_t at) { std::memcpy(&found.bytes[at], guarded, size); });
    require_alike(found, wanted);
  }
}

TEST_CASE("Triangles may share a rectangle, but no element") {
  const Handle handle;
  const double one = 1;
  // The upper triangle of the first two columns is A. B is the one element that lies under its diagonal, and
  // its neighbour.
  std::array<double, 6> x = {2, 6, 12, 1, 4, 0};
  REQUIRE_OK(aweDtrsm(handle, AWE_SIDE_LEFT, AWE_FILL_MODE_UPPER, AWE_OP_N, AWE_DIAG_NON_UNIT, 2, 1, &one,
                      x.data(), 3, &x[1], 2));
  CHECK(x == std::array<double, 6>{2, 1.5, 3, 1, 4, 0});
  REQUIRE_FAILS(aweDtrsm(handle, AWE_SIDE_LEFT, AWE_FILL_MODE_LOWER, AWE_OP_N, AWE_DIAG_NON_UNIT, 2, 1, &one,
                         x.data(), 3, &x[1], 2),
                AWE_STATUS_INVALID_VALUE, "B overlaps A");
  REQUIRE_FAILS(aweDtrsm(handle, AWE_SIDE_LEFT, AWE_FILL_MODE_UPPER, AWE_OP_N, AWE_DIAG_NON_UNIT, 2, 1, &one,
                         x.data(), 3, &x[4], 2),
                AWE_STATUS_INVALID_VALUE, "B overlaps A");
  REQUIRE_OK(aweDtrsm(handle, AWE_SIDE_LEFT, AWE_FILL_MODE_UPPER, AWE_OP_N, AWE_DIAG_UNIT, 2, 1, &one,
                      x.data(), 3, &x[4], 2));
  REQUIRE_FAILS(aweDsyrk(handle, AWE_FILL_MODE_LOWER, AWE_OP_N, 2, 1, &one, &x[1], 2, &one, x.data(), 3),
                AWE_STATUS_INVALID_VALUE, "C overlaps A");
  REQUIRE_OK(aweDsyrk(handle, AWE_FILL_MODE_UPPER, AWE_OP_N, 2, 1, &one, &x[1], 2, &one, x.data(), 3));
}

TEST_CASE("A bad argument of Level 3 is named, and leaves C alone") {
  const Handle handle;
  const aweDoubleComplex one{1, 0}, a[6] = {};
  aweDoubleComplex c[6] = {{7, 7}};
  const auto refused = [&](aweStatus_t status, const char* words) {
    REQUIRE_FAILS(status, AWE_STATUS_INVALID_VALUE, words);
    CHECK((aweLastErrorChangedC() == 0 && c[0].real == 7 && c[0].imag == 7));
  };
  const auto lower = AWE_FILL_MODE_LOWER;
  refused(aweZsyrk(nullptr, lower, AWE_OP_N, 2, 2, &one, a, 2, &one, c, 2), "aweZsyrk: handle is NULL");
  refused(aweZsyrk(handle, aweFillMode_t{2}, AWE_OP_N, 2, 2, &one, a, 2, &one, c, 2), "uplo is 2");
  refused(aweZsyrk(handle, lower, AWE_OP_C, 2, 2, &one, a, 2, &one, c, 2), "trans is 2");
  refused(aweZherk(handle, lower, AWE_OP_T, 2, 2, &one.real, a, 2, &one.real, c, 2), "trans is 1");
  refused(aweZsyrk(handle, lower, AWE_OP_N, -1, 2, &one, a, 2, &one, c, 2), "n is -1");
  refused(aweZsyrk(handle, lower, AWE_OP_T, 2, 3, &one, a, 2, &one, c, 2),
          "lda is 2, and A needs at least 3");
  refused(aweZher2k(handle, lower, AWE_OP_N, 2, 2, &one, a, 2, a, 1, &one.real, c, 2), "ldb is 1");
  refused(aweZher2k(handle, lower, AWE_OP_N, 2, 2, &one, a, 2, a, 2, nullptr, c, 2), "beta is NULL");
  refused(aweZgemmt(handle, lower, AWE_OP_N, aweOperation_t{3}, 2, 2, &one, a, 2, a, 2, &one, c, 2),
          "transb is 3");
  refused(aweZhemm(handle, aweSideMode_t{2}, lower, 2, 2, &one, a, 2, a, 2, &one, c, 2), "side is 2");
  refused(aweZsymm(handle, AWE_SIDE_RIGHT, lower, 1, 2, &one, a, 1, a, 1, &one, c, 1), "lda is 1");
  refused(aweZsymm(handle, AWE_SIDE_LEFT, lower, 2, 2, &one, a, 2, nullptr, 2, &one, c, 2), "B is NULL");
  refused(aweZtrmm(handle, AWE_SIDE_LEFT, lower, AWE_OP_N, aweDiagType_t{2}, 2, 2, &one, a, 2, c, 2, c, 2),
          "diag is 2");
  refused(aweZtrmm(handle, AWE_SIDE_LEFT, lower, AWE_OP_N, AWE_DIAG_UNIT, 2, 2, &one, a, 2, c, 3, c, 2),
          "C overlaps B");
  refused(aweZtrsm(handle, AWE_SIDE_LEFT, lower, AWE_OP_N, AWE_DIAG_UNIT, 2, 2, &one, a, 2, c, 1),
          "ldb is 1");
  refused(aweZtrsm(handle, AWE_SIDE_LEFT, lower, AWE_OP_N, AWE_DIAG_UNIT, 2, 2, nullptr, a, 2, c, 2),
          "alpha is NULL");
  const aweDoubleComplex zero{0, 0};
  REQUIRE_OK(
      aweZtrsm(handle, AWE_SIDE_LEFT, lower, AWE_OP_N, AWE_DIAG_NON_UNIT, 2, 2, &zero, nullptr, 2, c, 2));
  CHECK((c[0].real == 0 && c[0].imag == 0));
}

TEST_CASE("No step of a complex division overflows or underflows") {
  Random random(26);
  const Handle handle;
  for (int round = 0; round < rounds(3000); ++round) {
    Level3 call(random, Level3::trsm, round % 2 == 0 ? AWE_TYPE_C32 : AWE_TYPE_C64, 1, 2);
    const bool of_floats = round % 2 == 0;
    const int least = of_floats ? -149 : -1074, most = of_floats ? 127 : 1023, digits = of_floats ? 24 : 53;
    const auto exponent = [&] {
      return one_of(random, std::array{most - up_to(random, 1), least + up_to(random, 3L * digits),
                                       least + up_to(random, most - least), up_to(random, 4)});
    };
    const auto part = [&](int64_t scale) {
      const double fraction = random() % 3 == 0 ? 1 : std::uniform_real_distribution(1.0, 1.99)(random);
      return random() % 12 == 0
                 ? 0
                 : std::ldexp(random() % 2 == 0 ? fraction : -fraction, static_cast<int>(scale));
    };
    const auto number = [&] {
      const int64_t scale = exponent();
      const double real = part(scale);
      return Complex(real, part(random() % 2 == 0 ? scale : exponent()));
    };
    std::tie(call.alpha, call.is_unit) = std::pair(1, false);
    if (random() % 2 == 0) call.arithmetic.rule = nth_rule(static_cast<int>(random() % kRules));
    call.a.set(0, number());
    for (int64_t i = 0; i < 2; ++i) call.b.set(call.is_left ? call.b.index(0, i) : i, number());
    call.c = call.b;
    call.check(handle);
  }
}

TEST_CASE("A complex quotient is correctly rounded where a step would overflow or underflow") {
  const Handle handle;
  const double huge = 0x1p1023, tiny = 0x1p-1074;
  // The divisor, the dividend and the quotient.
  for (const auto& [d, b, wanted] : {std::array<Complex, 3>{{{2, 2}, {huge, huge}, {huge / 2, 0}}},
                                     {{{huge, huge}, {huge / 2, 0}, {0.25, -0.25}}},
                                     {{{2 * tiny, tiny}, {tiny, 3 * tiny}, {1, 1}}},
                                     {{{3 * tiny, tiny}, {3 * tiny, tiny}, {1, 0}}},
                                     {{{0x1.40891120a093fp+0, 0x0.0000000000004p-1022},
                                       {0x1.3107fa5d88808p+1023, 0x1.cd72a1c92c142p+0},
                                       {0x1.e73c10ca65283p+1022, 0x1.708aa58b85888p+0}}},
                                     {{{0x1.44c68e9326607p-1022, 0x1.dfa244278f9b5p+0},
                                       {0, 0x1.b5289b9b159d9p+512},
                                       {0x1.d2a893aa65edap+511, 0x1.3bfd555e504ccp-511}}},
                                     {{{0x1p500, 0x1p-600}, {0x1p1000, 0}, {0x1p500, -0x1p-600}}}}) {
    const std::array numbers = {d, b};
    const aweDoubleComplex one{1, 0};
    const Placed x(numbers.data(), sizeof numbers, handle.is_on_device());
    REQUIRE_OK(aweZtrsm(handle, AWE_SIDE_LEFT, AWE_FILL_MODE_LOWER, AWE_OP_N, AWE_DIAG_NON_UNIT, 1, 1, &one,
                        x.data<aweDoubleComplex>(), 1, x.data<aweDoubleComplex>() + 1, 1));
    REQUIRE_OK(aweSynchronize(handle));
    std::array<double, 4> found{};
    std::memcpy(found.data(), x.fetch().data(), sizeof found);
    CHECK(Complex(found[2], found[3]) == wanted);
  }
}

TEST_CASE("A division is correctly rounded over the whole range, and reports its exceptions") {
  Random random(24);
  const Handle handle;
  for (int round = 0; round < rounds(400); ++round) {
    Level3 call(random, Level3::trsm, one_of(random, kRealTypes), 1, 5);
    const int reach = is_single_type(call.arithmetic.type) ? 150 : 1075;
    const auto extreme = [&] {
      return random_number(random, static_cast<int>(random() % 3)) *
             std::ldexp(1, static_cast<int>(random() % (2UL * reach - 60)) - reach);
    };
    std::tie(call.alpha, call.is_unit, call.arithmetic.rule) = std::tuple(1, false, nth_rule(round));
    call.a.set(0, extreme());
    for (int64_t i = 0; i < 5; ++i) call.b.set(call.is_left ? call.b.index(0, i) : i, extreme());
    call.c = call.b;
    call.check(handle);
  }
  REQUIRE_OK(aweSetDirection(handle, AWE_DIRECTION_NEAREST));
  for (const auto& [dividend, divisor, wanted] :
       {std::tuple<double, double, int>{1e300, 1e-300, AWE_FLOAT_OVERFLOW},
        {INFINITY, INFINITY, AWE_FLOAT_INVALID},
        {1, 3, 0},
        {NAN, 3, 0}}) {
    int exceptions = 0;
    REQUIRE_OK(aweTakeFloatExceptions(handle, &exceptions));
    const std::array<double, 2> numbers = {divisor, dividend};
    const double one = 1;
    const Placed x(numbers.data(), sizeof numbers, handle.is_on_device());
    REQUIRE_OK(aweDtrsm(handle, AWE_SIDE_LEFT, AWE_FILL_MODE_LOWER, AWE_OP_N, AWE_DIAG_NON_UNIT, 1, 1, &one,
                        x.data<double>(), 1, x.data<double>() + 1, 1));
    REQUIRE_OK(aweSynchronize(handle));
    REQUIRE_OK(aweTakeFloatExceptions(handle, &exceptions));
    CHECK(exceptions == wanted);
  }
}

}  // namespace awe::test
