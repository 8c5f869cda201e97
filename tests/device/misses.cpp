// On a GPU, INT8 takes five products or six by what samples of earlier calls have shown, and no warm call
// waits.
#include "device/simulated.hpp"
#include "support/quantised.hpp"

namespace awe::test {
namespace {

// At a size that can be simulated, five products save less than their extra launches cost. A handle that
// minimises products takes them all the same.
Handle for_fewest_products() {
  Handle handle({AWE_UNIT_FP4});
  REQUIRE_OK(aweSetObjective(handle, AWE_OBJECTIVE_PRODUCTS));
  return handle;
}

Gemm with_missed(double in_a, double in_b, Entry entry = Entry::typed) {
  Random random(7);
  Gemm gemm(kInt8, {100, 60, 200, AWE_OP_T});
  gemm.entry = entry;
  return fill_quantised(gemm, random, in_a, in_b);
}

int products_of(const Resident& x, const Handle& handle) {
  REQUIRE_OK(x.queue(handle));
  REQUIRE(x.is_right());
  return handle.last_plan().products;
}

}  // namespace

TEST_CASE("Five products follow a sparse sample, and a change of data makes one call take them in vain") {
  const Handle handle = for_fewest_products();
  const Resident sparse(with_missed(0, 0));
  const Resident dense(GENERATE(with_missed(1 / 64.0, 0), with_missed(0, 1)));
  CHECK(products_of(sparse, handle) == 6);
  for (const auto& [next, products] :
       {std::pair{&sparse, 5}, {&sparse, 5}, {&dense, 5}, {&dense, 6}, {&dense, 6}}) {
    simulator::take_record();
    REQUIRE_OK(next->queue(handle));
    const simulator::Record record = simulator::take_record();
    CHECK(std::tuple(record.waits, record.allocations, record.gemms) == std::tuple(0, 0, 2));
    CHECK(handle.last_plan().products == products);
    CHECK(next->is_right());
  }
}

TEST_CASE(
    "One line of missed values is exact before any sample has seen it, and rules out five products after") {
  const Handle handle = for_fewest_products();
  Random random(8);
  Gemm gemm(kInt8, {600, 3, 128, GENERATE(AWE_OP_N, AWE_OP_T)});
  const Resident sparse(fill_quantised(gemm, random));
  for (int64_t l = 0; l < gemm.shape.k; ++l) gemm.a.set(gemm.in_a(555, l), one_of(random, kMissed));
  const Resident with_a_line(gemm);
  products_of(sparse, handle);
  CHECK(products_of(with_a_line, handle) == 5);
  CHECK(products_of(with_a_line, handle) == 6);
}

TEST_CASE("A graph takes six products, and the setting for data overrides every sample") {
  const Handle handle = for_fewest_products();
  const auto stream = make_stream();
  REQUIRE_OK(aweSetStream(handle, stream.get()));
  const Resident sparse(with_missed(0, 0)), dense(with_missed(0.5, 0.5));
  const auto in_a_graph = [&](const Resident& x) {
    const Graph graph = captured(stream.get(), [&] { REQUIRE_OK(x.queue(handle)); });
    REQUIRE(cudaGraphLaunch(graph.get(), stream.get()) == cudaSuccess);
    REQUIRE(x.is_right());
    return handle.last_plan().products;
  };
  products_of(sparse, handle);
  CHECK(products_of(sparse, handle) == 5);
  CHECK(in_a_graph(sparse) == 6);
  REQUIRE_OK(aweSetData(handle, AWE_DATA_WORST));
  CHECK(products_of(sparse, handle) == 6);
  REQUIRE_OK(aweSetData(handle, AWE_DATA_NORMAL));
  CHECK(in_a_graph(dense) == 5);
  for (int call = 0; call < 2; ++call) CHECK(products_of(dense, handle) == 5);
}

TEST_CASE("Prepared weights and host arrays take five products where both operands allow it") {
  const auto [in_a, in_b, products] =
      GENERATE(table<double, double, int>({{0, 0, 5}, {0.02, 0, 6}, {0, 0.02, 6}}));
  for (const Entry entry : {Entry::typed, Entry::prepared}) {
    for (const int on_device : {0, 1, 2, 3}) {
      const Handle handle = for_fewest_products();
      Gemm gemm = with_missed(in_a, in_b, entry);
      gemm.on_device = {(on_device & 1) != 0, (on_device & 2) != 0, true, false};
      const Gemm::Outcome wanted = gemm.expected();
      for (int call = 0; call < 2; ++call) gemm.check(handle, wanted);
      CHECK(handle.last_plan().products == products);
    }
  }
}

TEST_CASE("Left to itself, a B300 takes five products for a large product, and does not sample a small one") {
  const Handle handle;
  random_gemm(kInt8, {257, 257, 1}).check(Handle({AWE_UNIT_FP4}));
  constexpr int64_t kLarge = 8192;
  const auto operand = device_memory(kLarge * kLarge), c = device_memory(4 * kLarge * kLarge);
  // No kernel runs, so each sample stays empty, and shows no missed element.
  const OnlyRecording only_recording;
  const auto warm = [&](int64_t n) {
    const int32_t one = 1, zero = 0;
    const auto* x = static_cast<const int8_t*>(operand.get());
    const int launches = warm_record([&] {
                           return aweGemmI8(handle, AWE_OP_T, AWE_OP_N, n, n, n, &one, x, n, x, n, &zero,
                                            static_cast<int32_t*>(c.get()), n);
                         }).launches;
    return std::vector{handle.last_plan().products, launches};
  };
  CHECK(warm(kLarge) == std::vector{5, 6});
  CHECK(warm(2048).back() == 3);
}

}  // namespace awe::test
