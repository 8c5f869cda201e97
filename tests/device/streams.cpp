// Streams, threads, and the order in which memory is read.
#include <future>

#include "device/simulated.hpp"

namespace awe::test {
namespace {

// Inputs once; six FP4 planes a side and two FP32 accumulators, written and read; the output once.
double required_bytes(double n) { return n * n * (2 + 2 * 2 * 6 * 0.5 + 2 * 2 * 4 + 4); }

}  // namespace

TEST_CASE("A warm call neither allocates nor waits") {
  const Types types = GENERATE(values<Types>({kInt8, kDoubles, {AWE_TYPE_U8, AWE_TYPE_I16, AWE_TYPE_I64}}));
  const Handle handle(GENERATE(from_range(units())));
  Gemm gemm = random_gemm(types, {10, 9, 40});
  if (types.b == AWE_TYPE_I16) gemm.bits_a = 8;
  const Resident resident(gemm);
  REQUIRE_OK(resident.queue(handle));
  simulator::take_record();
  REQUIRE_OK(resident.queue(handle));
  const simulator::Record record = simulator::take_record();
  CHECK(record.allocations + record.waits == 0);
  CHECK(record.gemms == handle.last_plan().gemmCalls);
  CHECK(record.calls.count("cublasLtMatmulAlgoGetHeuristic") +
            record.calls.count("cublasLtMatmulDescCreate") ==
        0);
  CHECK(resident.is_right());
}

TEST_CASE("INT8 takes two GEMM calls and three launches, and little more traffic than it must") {
  const auto transposed = GENERATE(AWE_OP_N, AWE_OP_T);
  const Handle handle({AWE_UNIT_FP4});
  const Resident resident(random_gemm(kInt8, {256, 256, 256, transposed, transposed}));
  REQUIRE_OK(resident.queue(handle));
  cudaDeviceSynchronize();
  simulator::take_record(true);
  REQUIRE_OK(resident.queue(handle));
  cudaDeviceSynchronize();
  const simulator::Record record = simulator::take_record();
  CHECK(record.gemms == 2);
  CHECK(record.launches == 3);

  const auto estimate = [&](int64_t n) {
    aweEstimate_t found{.size = sizeof found};
    REQUIRE_OK(aweEstimatePlan(handle, "B300", n, n, n, AWE_TYPE_I8, 0, AWE_TYPE_I8, 0, 1, &found));
    CHECK(found.gemmCalls == 2);
    return found.bytes;
  };
  CHECK(estimate(8192) <= 1.15 * required_bytes(8192));
  // A sanitizer takes over the hooks that count a kernel's loads and stores.
#if defined(AWE_SIMULATOR_HOOKS)
  CHECK(static_cast<double>(record.traffic) / required_bytes(256) == Approx(1.075).margin(0.075));
  CHECK(estimate(256) == Approx(record.traffic).epsilon(0.01));
#endif
}

TEST_CASE("Calls on different streams do not share the workspace at the same time") {
  const Handle handle;
  const std::array streams = {make_stream(), make_stream()};
  const std::array products = {Resident(random_gemm(kInt8, {9, 9, 20})),
                               Resident(random_gemm(kInt8, {9, 9, 21}))};
  for (const int i : {0, 1}) {
    REQUIRE_OK(aweSetStream(handle, streams[i].get()));
    REQUIRE_OK(products[i].queue(handle));
  }
  CHECK(products[0].is_right());
  CHECK(products[1].is_right());
}

TEST_CASE("An asynchronous overflow waits for aweSynchronize, and is reported once") {
  const Handle handle;
  Gemm gemm = random_gemm(kInt8, {4, 4, 9});
  const Gemm harmless = gemm;
  gemm.alpha = INT32_MAX;
  const Resident resident(gemm);
  REQUIRE_OK(resident.queue(handle));
  Array c = harmless.c;
  REQUIRE_OK(harmless.call(handle, harmless.a.bytes.data(), harmless.b.bytes.data(), c.bytes.data()));
  REQUIRE_FAILS(aweSynchronize(handle), AWE_STATUS_OVERFLOW, "does not fit");
  REQUIRE_OK(aweSynchronize(handle));
  CHECK(resident.is_right());
}

TEST_CASE("Managed memory is used in place") {
  const Handle handle;
  int32_t* memory = nullptr;
  REQUIRE(cudaMallocManaged(reinterpret_cast<void**>(&memory), 8, cudaMemAttachGlobal) == cudaSuccess);
  std::tie(memory[0], memory[1]) = std::pair(7, 0);
  REQUIRE_OK(Gemm(kInt8, {1, 1, 1}).call(handle, memory, memory, memory + 1));
  CHECK(memory[1] == 0);
  REQUIRE_OK(aweSynchronize(handle));
  CHECK(memory[1] == 49);
  cudaFree(memory);
}

TEST_CASE("Each thread's default stream is a stream of its own") {
  const Handle handle({AWE_UNIT_FP4});
  REQUIRE_OK(aweSetStream(handle, cudaStreamPerThread));
  const std::array products = {Resident(random_gemm(kInt8, {9, 9, 20})),
                               Resident(random_gemm(kInt8, {9, 9, 21}))};
  for (const Resident& product : products)
    REQUIRE(std::async(std::launch::async, [&] { return product.queue(handle); }).get() ==
            AWE_STATUS_SUCCESS);
  CHECK(products[0].is_right());
  CHECK(products[1].is_right());
}

TEST_CASE("Host arrays are read after the stream has filled them") {
  const auto [types, entry, bits] =
      GENERATE(table<Types, Entry, int>({{{AWE_TYPE_I32, AWE_TYPE_I32, AWE_TYPE_I128}, Entry::ex, 0},
                                         {{AWE_TYPE_I16, AWE_TYPE_I8, AWE_TYPE_I64}, Entry::prepared, 0},
                                         {{AWE_TYPE_I64, AWE_TYPE_I64, AWE_TYPE_I64}, Entry::crt, 9},
                                         {kInt4Int8, Entry::typed, 0}}));
  const Handle handle;
  const auto stream = make_stream();
  REQUIRE_OK(aweSetStream(handle, stream.get()));
  Gemm gemm(types, {8, 8, 8});
  Random random(1);
  std::tie(gemm.entry, gemm.bits_a, gemm.bits_b) = std::tuple(entry, bits, bits);
  const Resident resident(gemm.fill(random));
  // Too narrow for a plan that is fitted to it, or else outside the declared range.
  std::vector<uint8_t> a(gemm.a.bytes.size(), bits == 0 ? 0 : 0x55);
  cudaMemcpyAsync(a.data(), resident.a.data(), a.size(), cudaMemcpyDefault, stream.get());
  REQUIRE_OK(gemm.call(handle, a.data(), resident.b.data(), resident.c.data()));
  CHECK(resident.is_right());
}

TEST_CASE("Pageable scalars follow the stream in device mode, and beside host arrays") {
  const Handle handle;
  const auto stream = make_stream();
  REQUIRE_OK(aweSetStream(handle, stream.get()));
  const bool is_device_mode = GENERATE(true, false);
  if (is_device_mode) REQUIRE_OK(aweSetPointerMode(handle, AWE_POINTER_MODE_DEVICE));
  const Resident resident(random_gemm(kInt8, {5, 4, 9}));
  const std::array<int32_t, 2> wanted = {1, 0};
  const Placed source(wanted.data(), sizeof wanted, true);
  std::array<int32_t, 2> scalars{};
  cudaMemcpyAsync(scalars.data(), source.data(), sizeof scalars, cudaMemcpyDefault, stream.get());
  const void* a = is_device_mode ? resident.a.data() : static_cast<const void*>(resident.gemm.a.bytes.data());
  REQUIRE_OK(resident.gemm.call(handle, a, resident.b.data(), resident.c.data(), scalars.data()));
  CHECK(resident.is_right());
}

TEST_CASE("Pinned scalars and arrays of pointers are read after the stream has filled them") {
  const Handle handle;
  const auto stream = make_stream();
  REQUIRE_OK(aweSetStream(handle, stream.get()));
  Gemm gemm = random_gemm(kInt8, {5, 4, 9});
  gemm.alpha = 3;
  const Resident resident(gemm);
  struct Arguments {
    int32_t scalars[2];
    void* matrices[3];
  };
  const Arguments wanted{{3, 0}, {resident.a.data(), resident.b.data(), resident.c.data()}};
  const Placed source(&wanted, sizeof wanted, true);
  Arguments* pinned = nullptr;
  REQUIRE(cudaMallocHost(reinterpret_cast<void**>(&pinned), sizeof wanted) == cudaSuccess);
  *pinned = {};
  const auto fill = [&] {
    cudaMemcpyAsync(pinned, source.data(), sizeof wanted, cudaMemcpyDefault, stream.get());
  };
  const auto multiply = [&] {
    fill();
    REQUIRE_OK(gemm.call(handle, resident.a.data(), resident.b.data(), resident.c.data(), pinned->scalars));
  };
  const auto multiply_batch = [&] {
    fill();
    gemm.entry = Entry::pointer_arrays;
    return gemm.call(handle, &pinned->matrices[0], &pinned->matrices[1], &pinned->matrices[2]);
  };
  SECTION("host mode") { multiply(); }
  SECTION("device mode, in a graph") {
    REQUIRE_OK(aweSetPointerMode(handle, AWE_POINTER_MODE_DEVICE));
    cudaGraphLaunch(captured(stream.get(), multiply).get(), stream.get());
  }
  SECTION("pointers") {
    captured(stream.get(),
             [&] { REQUIRE_FAILS(multiply_batch(), AWE_STATUS_NOT_SUPPORTED, "a captured call"); });
    REQUIRE_OK(multiply_batch());
  }
  CHECK(resident.is_right());
  cudaFreeHost(pinned);
}

}  // namespace awe::test
