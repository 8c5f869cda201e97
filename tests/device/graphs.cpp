// Captured calls, and who owns their memory.
#include "device/simulated.hpp"

namespace awe::test {

TEST_CASE("A graph stays valid after later, larger calls") {
  const Handle handle({AWE_UNIT_FP4});
  const auto stream = make_stream();
  REQUIRE_OK(aweSetStream(handle, stream.get()));
  const Resident small(random_gemm(GENERATE(kInt8, kDoubles), {8, 7, 30}));
  const Resident large(random_gemm(kInt64, {130, 7, 140}));
  if (GENERATE(true, false)) REQUIRE_OK(Resident(small.gemm).queue(handle));

  cudaGraph_t graph = nullptr;
  cudaGraphExec_t executable = nullptr;
  cudaStreamBeginCapture(stream.get(), cudaStreamCaptureModeGlobal);
  REQUIRE_OK(small.queue(handle));
  REQUIRE_FAILS(small.gemm.call(handle, small.gemm.a.bytes.data(), small.b.data(), small.c.data()),
                AWE_STATUS_NOT_SUPPORTED, "cannot be captured");
  std::array<int64_t, 17> partial{};
  REQUIRE_FAILS(aweGemmPartial(handle, AWE_OP_N, AWE_OP_N, 1, 1, 1, small.a.data(), AWE_TYPE_F32, 1,
                               small.b.data(), AWE_TYPE_F32, 1, partial.data()),
                AWE_STATUS_NOT_SUPPORTED, "a wide or partial product");
  cudaStreamEndCapture(stream.get(), &graph);
  cudaGraphInstantiate(&executable, graph, 0);
  CHECK_FALSE(small.is_right());

  REQUIRE_OK(large.queue(handle));
  cudaGraphLaunch(executable, stream.get());
  CHECK(small.is_right());
  CHECK(large.is_right());
  cudaGraphExecDestroy(executable);
  cudaGraphDestroy(graph);
}

TEST_CASE("A graph keeps the zero points of the host, and reads those of the device when it runs") {
  const Handle handle({GENERATE(AWE_UNIT_AUTO, AWE_UNIT_FP4)});
  const auto stream = make_stream();
  REQUIRE_OK(aweSetStream(handle, stream.get()));
  Gemm gemm = random_gemm({AWE_TYPE_U4, AWE_TYPE_U8, AWE_TYPE_I32}, {3, 2, 900});
  gemm.entry = Entry::zero_points;
  gemm.zero_points = {ZeroPointList{{8, 0, 15}, 1}, ZeroPointList{{128, 3}, 1}};
  const Resident product(gemm);
  std::vector<int32_t> on_host = gemm.zero_points[0].values;
  const auto on_device = device_memory(2 * sizeof(int32_t));
  const auto call = [&] {
    return gemm.call(handle, product.a.data(), product.b.data(), product.c.data(), nullptr,
                     {on_host.data(), on_device.get()});
  };
  const Graph graph = captured(stream.get(), [&] { REQUIRE_OK(call()); });
  on_host = {1, 2, 3};
  cudaMemcpyAsync(on_device.get(), gemm.zero_points[1].values.data(), 2 * sizeof(int32_t), cudaMemcpyDefault,
                  stream.get());
  REQUIRE_OK(call());
  cudaGraphLaunch(graph.get(), stream.get());
  CHECK(product.is_right());
}

TEST_CASE("Graphs of one handle run at once, and beside its other calls") {
  const Handle handle({AWE_UNIT_FP4});
  const Placed workspace(std::vector<char>(1 << 20).data(), 1 << 20, true);
  if (GENERATE(false, true)) REQUIRE_OK(aweSetWorkspace(handle, workspace.data(), 1 << 20));
  std::vector<std::shared_ptr<CUstream_st>> streams;
  std::vector<Resident> products;
  std::vector<Graph> graphs;
  for (int i = 0; i < 4; ++i) {
    REQUIRE_OK(aweSetStream(handle, streams.emplace_back(make_stream()).get()));
    const Resident& product = products.emplace_back(random_gemm(kInt8, {9, 9, 20 + i}));
    if (i < 3) graphs.push_back(captured(streams[i].get(), [&] { REQUIRE_OK(product.queue(handle)); }));
  }
  REQUIRE_OK(products[3].queue(handle));
  for (int i = 0; i < 3; ++i) cudaGraphLaunch(graphs[i].get(), streams[i].get());
  for (const Resident& product : products) CHECK(product.is_right());
}

TEST_CASE("A graph that is out of range stops no other") {
  const Handle handle;
  const std::array streams = {make_stream(), make_stream()};
  Gemm good = random_gemm({AWE_TYPE_I16, AWE_TYPE_I16, AWE_TYPE_I64}, {4, 4, 4});
  good.bits_a = 4;
  good.fill([](int64_t i, int64_t) { return i; }, [](int64_t, int64_t j) { return j + 1; });
  Gemm bad = good;
  bad.a.set(3, 8);
  const std::array products = {Resident(good), Resident(bad)};
  std::array<Graph, 2> graphs;
  for (const int i : {0, 1}) {
    REQUIRE_OK(aweSetStream(handle, streams[i].get()));
    graphs[i] = captured(streams[i].get(), [&] { REQUIRE_OK(products[i].queue(handle)); });
  }
  for (const int i : {0, 1}) cudaGraphLaunch(graphs[i].get(), streams[i].get());
  CHECK(products[0].is_right());
  CHECK(products[1].is_right());
  REQUIRE_FAILS(aweSynchronize(handle), AWE_STATUS_OUT_OF_RANGE, "outside its declared range");
}

TEST_CASE("A graph outlives its handle, and its memory goes back after it") {
  const auto stream = make_stream();
  const Resident product(random_gemm(kDoubles, {5, 4, 9}));
  const int live = simulator::live_objects();
  Graph graph;
  {
    const Handle handle({AWE_UNIT_INT8});
    REQUIRE_OK(aweSetStream(handle, stream.get()));
    graph = captured(stream.get(), [&] { REQUIRE_OK(product.queue(handle)); });
  }
  cudaGraphLaunch(graph.get(), stream.get());
  graph.reset();
  CHECK(product.is_right());
  std::ignore = Handle();
  CHECK(simulator::live_objects() <= live);
}

TEST_CASE("A program that captures again and again does not grow") {
  const Handle handle;
  const auto stream = make_stream();
  REQUIRE_OK(aweSetStream(handle, stream.get()));
  const Resident product(random_gemm(kInt8, {5, 4, 9}));
  const auto capture_and_run = [&] {
    cudaGraphLaunch(captured(stream.get(), [&] { REQUIRE_OK(product.queue(handle)); }).get(), stream.get());
    CHECK(product.is_right());
    return simulator::allocated_bytes();
  };
  const size_t after_one = capture_and_run();
  for (int i = 0; i < 3; ++i) CHECK(capture_and_run() == after_one);
}

TEST_CASE("No call disturbs the capture of a blocking stream, even with a cuBLAS whose heuristic would") {
  const Posing posing({simulator::persona("sm_120")}, kUntested);
  const Handle handle;
  const auto blocking = make_stream(cudaStreamDefault);
  const auto other = make_stream();
  const std::array products = {Resident(random_gemm(kInt8, {300, 4, 9})),
                               Resident(random_gemm(kInt8, {4, 300, 9})),
                               Resident(random_gemm(kInt8, {4, 4, 300}))};
  const std::array<cudaStream_t, 3> streams = {other.get(), nullptr, blocking.get()};
  const Graph graph = captured(blocking.get(), [&] {
    for (size_t i = 0; i < streams.size(); ++i) {
      REQUIRE_OK(aweSetStream(handle, streams[i]));
      REQUIRE_OK(products[i].queue(handle));
    }
    aweHandle_t second = nullptr;
    REQUIRE_OK(aweCreate(&second));
    REQUIRE_OK(aweDestroy(second));
  });
  cudaGraphLaunch(graph.get(), blocking.get());
  for (const Resident& product : products) CHECK(product.is_right());
}

TEST_CASE("Handles come and go during a capture, and share one handle of cuBLASLt") {
  std::ignore = Handle();
  const auto stream = make_stream();
  simulator::take_record();
  captured(stream.get(), [] {
    for (int i = 0; i < 3; ++i) std::ignore = Handle();
  });
  const simulator::Record record = simulator::take_record();
  CHECK(record.calls.count("cublasLtCreate") + record.calls.count("cublasLtDestroy") == 0);
}

}  // namespace awe::test
