// aweGemmI8, aweGemmI4I8 and their batched forms.
#include "support/gemm.hpp"

namespace awe::test {

TEST_CASE("INT8 and INT4 products equal GMP's over random shapes", "[int8]") {
  Random random(1);
  for (int round = 0; round < rounds(120); ++round) {
    Gemm gemm(round % 3 == 0 ? kInt4Int8 : kInt8, random_shape(random, 140, 300));
    if (round % 2 == 0)
      std::tie(gemm.alpha, gemm.beta) = std::pair(random_integer(random, 5), random_integer(random, 5));
    if (round % 7 == 1 && gemm.a.type == AWE_TYPE_I8) gemm.entry = Entry::pointer_arrays;
    gemm.fill(random).place_randomly(random);
    const auto wanted = gemm.expected();
    for (const Engine& engine : engines()) gemm.check(Handle(engine), wanted);
  }
}

TEST_CASE("Threads, tiles and segments change no bit", "[int8][threads]") {
  Random random(2);
  const auto transposed = GENERATE(AWE_OP_N, AWE_OP_T);
  Gemm gemm(kInt8, is_slow_machine() ? Shape{150, 135, 530, transposed, transposed, 1}
                                     : Shape{450, 530, 130, transposed, transposed, 1});
  gemm.beta = -3;
  const auto wanted = gemm.fill(random).expected();
  for (const Engine& engine : engines()) {
    const Handle handle(engine);
    REQUIRE_OK(aweSetNumThreads(handle, 3));
    gemm.check(handle, wanted);
    REQUIRE_OK(aweSetWorkspaceLimit(handle, 1));
    gemm.on_device = {transposed == AWE_OP_N, false, transposed == AWE_OP_T, false};
    gemm.check(handle, wanted);
    CHECK(handle.last_plan().tiles > 1);
    CHECK(handle.last_plan().segments > 1);
  }
}

TEST_CASE("A long K is cut into chunks on every kernel", "[int8]") {
  Random random(3);
  Gemm gemm(kInt8, {19, 18, 2100, GENERATE(AWE_OP_N, AWE_OP_T), AWE_OP_T});
  const auto wanted = gemm.fill(random).expected();
  for (const Engine& engine : engines()) gemm.check(Handle(engine), wanted);
}

TEST_CASE("No kernel saturates at the extremes", "[int8]") {
  constexpr std::array<int64_t, 4> kExtremes = {-128, 127, -127, 1};
  Gemm gemm(kInt8, {4, 4, 1030});
  gemm.fill([&](int64_t i, int64_t) { return kExtremes[i]; },
            [&](int64_t, int64_t j) { return kExtremes[j]; });
  for (const Engine& engine : engines()) gemm.check(Handle(engine));
}

TEST_CASE("Empty sizes and zero scalars follow BLAS", "[int8]") {
  Random random(4);
  const Handle handle(GENERATE(from_range(units())));
  for (const Shape& shape :
       {Shape{0, 3, 3}, {3, 0, 3}, {3, 3, 0}, {0, 0, 0}, {.m = 2, .n = 2, .k = 2, .batch = 0}, {5, 4, 3}}) {
    for (const auto& [alpha, beta] : {std::pair{0, 0}, {0, 1}, {0, -2}, {3, 0}, {3, 2}}) {
      Gemm gemm(kInt8, shape);
      std::tie(gemm.alpha, gemm.beta) = std::pair(alpha, beta);
      gemm.fill(random).place_randomly(random);
      gemm.check(handle);
    }
  }
}

TEST_CASE("With alpha = 0 or k = 0, A and B may be null", "[int8]") {
  const Handle handle;
  const int32_t alpha = GENERATE(0, 1);
  const int32_t beta = -2;
  int32_t c = 21;
  REQUIRE_OK(
      aweGemmI8(handle, AWE_OP_N, AWE_OP_N, 1, 1, 1 - alpha, &alpha, nullptr, 1, nullptr, 1, &beta, &c, 1));
  CHECK(c == -42);
}

TEST_CASE("A result that does not fit wraps and says so", "[int8]") {
  const Handle handle(GENERATE(from_range(units())));
  const bool on_device = GENERATE(true, false);
  for (const auto& [start, step] : {std::pair<int64_t, int64_t>{INT32_MAX - 1, 1},
                                    {INT32_MAX, 1},
                                    {INT32_MIN + 1, -1},
                                    {INT32_MIN, -1}}) {
    Gemm gemm(kInt8, {3, 2, 1});
    gemm.beta = 1;
    gemm.on_device = {on_device, on_device, on_device, false};
    gemm.fill([](int64_t, int64_t) { return 1; }, [value = step](int64_t, int64_t) { return value; });
    gemm.fill_c([value = start](int64_t i, int64_t j) { return i == 2 && j == 1 ? value : 0; });
    CHECK((gemm.expected().status == AWE_STATUS_OVERFLOW) == (start == INT32_MAX || start == INT32_MIN));
    gemm.check(handle);
  }
  Random random(5);
  Gemm gemm(kInt8, {9, 9, 50});
  gemm.alpha = gemm.beta = INT32_MIN;
  gemm.fill(random).check(handle);
}

TEST_CASE("A caller's workspace is used at any alignment, and never overrun", "[int8]") {
  Random random(6);
  const Handle handle(GENERATE(from_range(units())));
  Gemm gemm(kInt8, {140, 150, 160});
  const auto wanted = gemm.fill(random).expected();
  size_t bytes = 0;
  REQUIRE_OK(aweGetWorkspaceSize(handle, 140, 150, 160, AWE_TYPE_I8, 0, AWE_TYPE_I8, 0, &bytes));
  const std::vector<char> junk(bytes + 1, 'j');
  const Placed workspace(junk.data(), junk.size(), handle.is_on_device());
  REQUIRE_OK(aweSetWorkspace(handle, workspace.data<char>() + 1, bytes));
  gemm.check(handle, wanted);
  CHECK(handle.last_plan().tiles == 1);
  // The planes take a byte or more for each element, and few of those bytes look like the junk.
  CHECK(std::ssize(junk) - std::ranges::count(workspace.fetch(), 'j') > (140 + 150) * 160 * 9 / 10);

  REQUIRE_OK(aweSetWorkspace(handle, workspace.data(), 1000));
  gemm.check(handle, {AWE_STATUS_ALLOC_FAILED, gemm.c});
  REQUIRE_OK(aweSetWorkspace(handle, nullptr, 0));
  gemm.check(handle, wanted);
}

}  // namespace awe::test
