// What the back end does about cuBLASLt's algorithms that race, are slow, or are refused. The simulated B300
// has defect 5807900, and aborts if two GEMMs are not ordered.
#include "device/simulated.hpp"

namespace awe::test {

TEST_CASE("The trial of a new algorithm waits for the GEMMs that are under way") {
  const Posing posing({simulator::persona("sm_103")}, kUntested);
  const ScopedVariable unit("AWE_UNIT", "fp4");
  const Handle handle;
  // The larger comes first, since a workspace that grows would wait for the device.
  const std::array products = {Resident(random_gemm(kInt8, {300, 260, 9})),
                               Resident(random_gemm(kInt8, {300, 4, 9}))};
  simulator::take_record();
  for (const Resident& product : products) REQUIRE_OK(product.queue(handle));
  CHECK(simulator::take_record().gemms > 2 * handle.last_plan().gemmCalls);
  for (const Resident& product : products) CHECK(product.is_right());
}

TEST_CASE("GEMMs take turns across handles, streams, graphs and their branches, if this cuBLAS needs that") {
  simulator::Persona persona = simulator::persona("sm_103");
  persona.cublas_version = GENERATE(130100, 130300);
  const Posing posing({persona});
  const ScopedVariable unit("AWE_UNIT", "fp4");
  const std::array streams = {make_stream(), make_stream(), make_stream()};
  std::vector<Handle> handles;
  std::vector<Resident> products;
  for (int i = 0; i < 3; ++i) {
    REQUIRE_OK(aweSetStream(handles.emplace_back(), streams[i].get()));
    products.emplace_back(random_gemm(kInt8, {9, 9, 20 + i}));
  }
  const auto queue = [&](int i) { REQUIRE_OK(products[i].queue(handles[i])); };
  const auto follow = [&](int later, int earlier) {
    cudaEvent_t event = nullptr;
    cudaEventCreate(&event);
    cudaEventRecord(event, streams[earlier].get());
    cudaStreamWaitEvent(streams[later].get(), event, 0);
    cudaEventDestroy(event);
  };
  simulator::take_record();
  const Graph with_branches = captured(streams[0].get(), [&] {
    follow(1, 0);
    queue(0);
    queue(1);
    follow(0, 1);
  });
  const Graph plain = captured(streams[2].get(), [&] { queue(2); });
  CHECK((simulator::take_record().calls["cudaEventRecordWithFlags"] > 0) ==
        (persona.cublas_version == 130100));

  // The graphs run a second time after their handles have gone.
  for (const bool has_handles : {true, false}) {
    for (int i = 0; has_handles && i < 3; ++i) queue(i);
    cudaGraphLaunch(with_branches.get(), streams[0].get());
    cudaGraphLaunch(plain.get(), streams[2].get());
    if (has_handles) queue(1);
    for (const Resident& product : products) CHECK(product.is_right());
    handles.clear();
  }
}

TEST_CASE("An algorithm that is refused at launch gives way to the next") {
  simulator::Persona persona = simulator::persona(GENERATE("sm_90", "sm_120"));
  persona.refused_algorithms = 0b01111;
  // In its trial, when it is timed, or only on the shape of our product.
  persona.refused_rows = GENERATE(0, 2048, 384);
  const Posing posing({persona});
  const ScopedVariable unit("AWE_UNIT", "int8");
  const Handle handle;
  CHECK_THAT(description_of(handle), !Contains("not used"));
  Gemm gemm = random_gemm(kInt8, {300, 4, 9});
  gemm.beta = 1;
  gemm.check(handle);

  const Resident again(gemm);
  simulator::take_record();
  REQUIRE_OK(again.queue(handle));
  CHECK(simulator::take_record().calls["cublasLtMatmul"] == 1);
  CHECK(again.is_right());
}

TEST_CASE("A shape for which every algorithm is refused fails with the cause, and the unit stays") {
  simulator::Persona persona = simulator::persona("sm_90");
  std::tie(persona.refused_algorithms, persona.refused_rows) = std::pair(0b11111, 384);
  const Posing posing({persona});
  const ScopedVariable unit("AWE_UNIT", "int8");
  const Handle handle;
  const Resident product(random_gemm(kInt8, {300, 4, 9}));
  REQUIRE_FAILS(product.queue(handle), AWE_STATUS_NOT_SUPPORTED, "can be launched");
  CHECK(aweLastErrorChangedC() == 0);
  random_gemm(kInt8, {5, 4, 9}).check(handle);
}

TEST_CASE("The algorithm that races is avoided where another is on offer, and a far slower one is named") {
  simulator::Persona persona = simulator::persona("sm_100");
  std::tie(persona.cublas_version, persona.slowdown_without_66) =
      GENERATE(table<size_t, double>({{130100, 1.5}, {130100, 4}, {130300, 4}}));
  persona.int8_rate = 0;
  const bool races = persona.cublas_version == 130100;
  const Posing posing({persona});
  const Handle handle;
  const Resident product(random_gemm(kInt8, {5, 300, 9}));
  for (const aweUnit_t unit : {AWE_UNIT_FP4, AWE_UNIT_BF16}) {
    REQUIRE_OK(aweSetUnit(handle, unit));
    const simulator::Record record = warm_record([&] { return product.queue(handle); });
    CHECK(record.gemms_by_algorithm.contains(66) == (unit == AWE_UNIT_FP4 || !races));
    CHECK(product.is_right());
  }
  const bool is_named = description_of(handle).find("bf16 GEMMs take 4.0 times longer") != std::string::npos;
  CHECK(is_named == (races && persona.slowdown_without_66 == 4));
  CHECK_THAT(description_of(handle), !Contains("fp4 GEMMs") && !Contains("1.5 times"));
}

TEST_CASE("An algorithm that races never stands in for one that does not") {
  // A product with 256 padded rows gets algorithm 66, since the two others are refused for it.
  simulator::Persona persona = simulator::persona("sm_100");
  std::tie(persona.refused_algorithms, persona.refused_rows) = std::pair(0b11000, 256);
  const Posing posing({persona});
  const ScopedVariable unit("AWE_UNIT", "bf16");
  const Handle handle;
  random_gemm(kInt8, {200, 4, 9}).check(handle);
  const auto stream = make_stream();
  REQUIRE_OK(aweSetStream(handle, stream.get()));
  const Resident product(random_gemm(kInt8, {5, 300, 9}));
  const auto queue_untried_shape = [&] {
    simulator::take_record();
    REQUIRE_OK(product.queue(handle));
    CHECK_FALSE(simulator::take_record().gemms_by_algorithm.contains(66));
  };
  cudaGraphLaunch(captured(stream.get(), queue_untried_shape).get(), stream.get());
  CHECK(product.is_right());
}

}  // namespace awe::test
