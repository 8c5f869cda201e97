// Weights of 4 and 8 bits that are multiplied where they lie, and prepared copies of them.
#include <set>

#include "support/gemm.hpp"

namespace awe::test {
namespace {

// One for each CPU kernel, or one for the device.
std::vector<Handle> direct_handles() {
  std::vector<Handle> handles;
  std::set<std::string> kernels;
  for (const Engine& engine : engines()) {
    if (!kernels.insert(engine.kernel).second) continue;
    REQUIRE_OK(aweSetMethod(handles.emplace_back(Engine{AWE_UNIT_AUTO, engine.kernel}), AWE_METHOD_DOTS));
  }
  return handles;
}

}  // namespace

TEST_CASE("Bytes and half bytes equal GMP's, in every layout and on either side", "[bytes][threads]") {
  Random random(1);
  const std::vector<Handle> handles = direct_handles();
  for (int round = 0; round < rounds(300); ++round) {
    Shape shape = random_shape(random, 150, 300);
    (round % 4 == 0 ? shape.m : shape.n) = 1 + static_cast<int64_t>(random() % (round % 3 == 0 ? 55 : 6));
    // Half bytes are then mostly read in place.
    if (round % 2 == 0)
      std::tie(shape.m, shape.k, shape.padding) = std::tuple(shape.m + shape.m % 2, shape.k + shape.k % 2, 2);
    Gemm gemm({one_of(random, kByteTypes), one_of(random, kByteTypes),
               one_of(random, std::array{AWE_TYPE_I32, AWE_TYPE_I32, AWE_TYPE_I64, AWE_TYPE_I128})},
              shape);
    if (round % 5 == 0 && shape.batch == 1) gemm.entry = Entry::prepared;
    if (round % 3 == 1)
      std::tie(gemm.alpha, gemm.beta) = std::pair(random_integer(random, 6), random_integer(random, 2));
    gemm.fill(random).place_randomly(random);
    const auto wanted = gemm.expected();
    for (const Handle& handle : handles) {
      REQUIRE_OK(aweSetWorkspaceLimit(handle, round % 7 == 0 ? 20000 : 0));
      gemm.check(handle, wanted);
      CHECK(handle.last_plan().products == 0);
    }
  }
}

TEST_CASE("Bands and threads change no bit of a thin product", "[bytes][threads]") {
  Random random(2);
  const aweOperation_t layout = GENERATE(AWE_OP_N, AWE_OP_T);
  Gemm gemm({layout == AWE_OP_N ? AWE_TYPE_U4 : AWE_TYPE_I8, AWE_TYPE_I8, AWE_TYPE_I32},
            {2300, is_slow_machine() ? 2 : 29, is_slow_machine() ? 70 : 400, layout});
  const auto wanted = gemm.fill(random).expected();
  for (const Handle& handle : direct_handles()) {
    REQUIRE_OK(aweSetNumThreads(handle, 3));
    gemm.check(handle, wanted);
    CHECK((handle.is_on_device() || handle.last_plan().tiles > 1));
  }
}

TEST_CASE("Sums of bytes are exact at the longest K of their 32 bits, and one past it", "[bytes][bounds]") {
  const std::vector<Handle> handles = direct_handles();
  const int64_t longest = handles[0].is_on_device() ? 131071 : 65536;
  const aweType_t weights = GENERATE(AWE_TYPE_I8, AWE_TYPE_U8);
  const int64_t k = longest + GENERATE(0, 1);
  Gemm gemm({weights, k == longest ? AWE_TYPE_I8 : AWE_TYPE_U8, AWE_TYPE_I64}, {2, 2, k, AWE_OP_T});
  gemm.fill([&](int64_t i, int64_t) { return extreme_of(weights, i); },
            [&](int64_t, int64_t j) { return extreme_of(gemm.b.type, j); });
  const auto wanted = gemm.expected();
  for (const Handle& handle : handles) {
    gemm.check(handle, wanted);
    // Only the kernels for bytes have a workspace.
    if (!handle.is_on_device()) CHECK((handle.last_plan().workspaceBytes > 0) == (k == longest));
  }
}

TEST_CASE("One token takes no planes, and a workspace from a query serves any layout", "[bytes]") {
  Random random(3);
  const Handle handle;
  const aweType_t type = GENERATE(AWE_TYPE_I4, AWE_TYPE_U8);
  size_t bytes = 0;
  REQUIRE_OK(aweGetWorkspaceSize(handle, 256, 1, 192, type, 0, AWE_TYPE_I8, 0, &bytes));
  const Placed workspace(std::vector<char>(bytes).data(), bytes, handle.is_on_device());
  REQUIRE_OK(aweSetWorkspace(handle, workspace.data(), bytes));
  for (const aweOperation_t layout : {AWE_OP_N, AWE_OP_T}) {
    for (const int64_t padding : {0, 1}) {
      Gemm({type, AWE_TYPE_I8, AWE_TYPE_I32}, {256, 1, 192, layout, AWE_OP_N, padding})
          .fill(random)
          .check(handle);
      if (padding == 0) CHECK(handle.last_plan().products == 0);
    }
  }
}

TEST_CASE("Long lines of bytes are summed block by block, whatever their ends", "[bytes]") {
  Random random(6);
  const std::vector<Handle> handles = direct_handles();
  for (int round = 0; round < rounds(16) && !handles[0].is_on_device(); ++round) {
    Gemm gemm({kByteTypes[round % 4], one_of(random, kByteTypes), AWE_TYPE_I32},
              {round % 3 == 0 ? 28 : 26, 24 - round, round % 8 < 4 ? 8192 : 9002, AWE_OP_T});
    const auto wanted = gemm.fill(random).expected();
    for (const Handle& handle : handles) gemm.check(handle, wanted);
  }
}

TEST_CASE("One zero point of the weights is applied exactly, and an overflow still found", "[bytes]") {
  Random random(8);
  Gemm gemm({GENERATE(AWE_TYPE_U8, AWE_TYPE_I4), AWE_TYPE_I8, AWE_TYPE_I32}, {32, 9, 200, AWE_OP_T});
  gemm.entry = Entry::zero_points;
  gemm.zero_points[0].values = {GENERATE(-3, 128, 1 << 23)};
  const auto wanted = gemm.fill(random).expected();
  for (const Handle& handle : direct_handles()) gemm.check(handle, wanted);
}

TEST_CASE("A prepared copy of either signedness serves every kernel and method", "[bytes][prepared]") {
  Random random(7);
  const aweType_t type = GENERATE(AWE_TYPE_I8, AWE_TYPE_U8);
  // Only a copy of long lines changes its signedness.
  const int64_t depth = GENERATE(1023, 1024, 1035);
  Gemm gemm({type, type, GENERATE(AWE_TYPE_I32, AWE_TYPE_I128)},
            {36, 5, depth, GENERATE(AWE_OP_N, AWE_OP_T)});
  const auto wanted = gemm.fill(random).expected();
  for (const Handle& preparer : direct_handles()) {
    awePrepared_t prepared = nullptr;
    REQUIRE_OK(awePrepare(preparer, gemm.shape.transa, 36, depth, gemm.a.bytes.data(), type, 0, gemm.a.ld,
                          type, 0, &prepared));
    const auto check_on = [&](const Handle& handle) {
      Array c = gemm.c;
      REQUIRE_OK(aweGemmPrepared(handle, prepared, AWE_OP_N, 5, &gemm.alpha, gemm.b.bytes.data(), gemm.b.ld,
                                 &gemm.beta, c.bytes.data(), c.type, c.ld));
      CHECK(c.bytes == wanted.c.bytes);
    };
    for (const Engine& engine : engines()) check_on(Handle(engine));
    for (const Handle& handle : direct_handles()) check_on(handle);
    REQUIRE_OK(aweDestroyPrepared(prepared));
  }
}

TEST_CASE("A single row or column can be prepared, with a leading dimension of 1", "[bytes][prepared]") {
  Random random(5);
  const Handle handle;
  for (const aweOperation_t layout : {AWE_OP_N, AWE_OP_T}) {
    for (const Shape& shape : {Shape{1, 3, 9, layout}, Shape{9, 3, 1, layout}}) {
      for (const Types& types : {kInt8, kInt4Int8}) {
        Gemm gemm(types, shape);
        gemm.entry = Entry::prepared;
        gemm.fill(random).check(handle);
      }
    }
  }
}

TEST_CASE("A prepared copy serves every method, and has had its range checked", "[bytes][prepared]") {
  Random random(4);
  const Handle preparer;
  Gemm gemm({AWE_TYPE_U8, AWE_TYPE_I8, AWE_TYPE_I32},
            {37, 5, 75, GENERATE(AWE_OP_N, AWE_OP_T), AWE_OP_N, 40});
  gemm.bits_a = 7;
  const auto wanted = gemm.fill(random).expected();
  const bool on_device = GENERATE(false, true) && preparer.is_on_device();
  awePrepared_t prepared = nullptr;
  const auto prepare = [&](int bits) {
    return awePrepare(preparer, gemm.shape.transa, 37, 75, Placed(gemm.a, on_device).data(), AWE_TYPE_U8,
                      bits, gemm.a.ld, AWE_TYPE_I8, 0, &prepared);
  };
  REQUIRE(prepare(6) == AWE_STATUS_OUT_OF_RANGE);
  REQUIRE_OK(prepare(7));
  for (const Engine& engine : engines()) {
    Array c = gemm.c;
    REQUIRE_OK(aweGemmPrepared(Handle(engine), prepared, AWE_OP_N, 5, &gemm.alpha, gemm.b.bytes.data(),
                               gemm.b.ld, &gemm.beta, c.bytes.data(), AWE_TYPE_I32, c.ld));
    CHECK(c.bytes == wanted.c.bytes);
  }
  REQUIRE_OK(aweDestroyPrepared(prepared));
}

}  // namespace awe::test
