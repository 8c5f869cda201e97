// What the routines of Level 3 ask of a device.
#include "support/level3.hpp"

#include "device/simulated.hpp"

namespace awe::test {

TEST_CASE("On device arrays a routine does not wait, and its graph reads the scalars when it runs") {
  Random random(60);
  const Shuffled shuffled(60);
  const Handle handle;
  const auto stream = make_stream();
  REQUIRE_OK(aweSetStream(handle, stream.get()));
  REQUIRE_OK(aweSetPointerMode(handle, AWE_POINTER_MODE_DEVICE));
  for (int round = 0; round < 3 * Level3::kinds; ++round) {
    Level3 x(random, static_cast<Level3::Kind>(round % Level3::kinds), AWE_TYPE_C64, 18, 3);
    const Placed a(x.a, true), b(x.b, true), c(x.c, true), scalars(x.scalars(), true);
    const auto call = [&] { return x.call(handle, a.data(), b.data(), c.data(), scalars.data()); };
    const simulator::Record record = warm_record(call);
    CHECK((record.waits <= 1 && record.allocations == 0 && record.copied == 0));
    const Graph graph = captured(stream.get(), [&] { REQUIRE_OK(call()); });
    for (const Complex alpha : {Complex(0), Complex(-3)}) {
      x.alpha = alpha;
      cudaMemcpyAsync(scalars.data(), &x.alpha, sizeof x.alpha, cudaMemcpyDefault, stream.get());
      cudaMemcpyAsync(c.data(), x.c.bytes.data(), x.c.bytes.size(), cudaMemcpyDefault, stream.get());
      cudaGraphLaunch(graph.get(), stream.get());
      cudaStreamSynchronize(stream.get());
      Array found = x.c;
      found.bytes = c.fetch();
      require_alike(found, x.expected());
    }
  }
}

TEST_CASE(
    "A triangle takes little more than half of the GEMMs, and its operand is encoded once for each kind of "
    "plane") {
  const auto [name, unit, kinds_of_plane] = GENERATE(
      table<const char*, aweUnit_t, int>({{"sm_103", AWE_UNIT_FP4, 2}, {"sm_100", AWE_UNIT_INT8, 1}}));
  const Posing posing({simulator::persona(name)});
  const Handle handle({unit});
  REQUIRE_OK(aweSetPrecision(handle, 24));
  const int64_t n = 8192, k = 8192;
  const auto memory = device_memory(size_t{1} << 29);
  auto* const a = static_cast<float*>(memory.get());
  const float one = 1, zero = 0;
  const auto gemm = [&] {
    return aweSgemm(handle, AWE_OP_N, AWE_OP_T, n, n, k, &one, a, n, a, n, &zero, a + n * k, n);
  };
  const auto syrk = [&] {
    return aweSsyrk(handle, AWE_FILL_MODE_UPPER, AWE_OP_N, n, k, &one, a, n, &zero, a + n * k, n);
  };
  const OnlyRecording only_recording;
  const simulator::Record whole = warm_record(gemm), half = warm_record(syrk);
  CHECK(half.gemm_seconds < 0.65 * whole.gemm_seconds);
  // A GEMM surveys its first operand, and then encodes it.
  const auto blocks_of_encoder = [&](const simulator::Record& record) {
    int64_t blocks = 0;
    for (const simulator::Launch& launch : record.grids)
      blocks += launch.kernel == whole.grids.at(1).kernel ? launch.blocks : 0;
    return blocks;
  };
  CHECK(blocks_of_encoder(half) == kinds_of_plane * blocks_of_encoder(whole) / 2);
}

}  // namespace awe::test
