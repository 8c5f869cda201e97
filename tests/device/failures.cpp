// Every CUDA and cuBLASLt call fails in turn.
#include "device/simulated.hpp"

namespace awe::test {

TEST_CASE("A failing call gives a status, leaks nothing, and the next call is right") {
  const auto [types, is_staged, entry] =
      GENERATE(table<Types, bool, Entry>({{kInt8, false, Entry::typed},
                                          {kInt4Int8, true, Entry::typed},
                                          {{AWE_TYPE_I16, AWE_TYPE_U8, AWE_TYPE_I64}, false, Entry::prepared},
                                          {all_of_type(AWE_TYPE_F32), true, Entry::typed}}));
  Random random(1);
  Gemm gemm(types, {3, 2, 5});
  std::tie(gemm.entry, gemm.bits_b, gemm.beta, gemm.real_beta) =
      std::tuple(entry, entry == Entry::prepared ? 3 : 0, 1, 1);
  gemm.on_device = {!is_staged, !is_staged, !is_staged, false};
  const auto wanted = gemm.fill(random).expected(3);
  const int live = simulator::live_objects();
  int calls = 0;
  for (bool has_failed = true; has_failed; ++calls) {
    REQUIRE(simulator::live_objects() == live);
    const Handle handle({types.a == AWE_TYPE_I8 ? AWE_UNIT_FP4 : AWE_UNIT_INT8});
    REQUIRE_OK(aweSetPrecision(handle, 3));
    const std::array operands = {Placed(gemm.a, !is_staged), Placed(gemm.b, !is_staged),
                                 Placed(gemm.c, !is_staged)};
    simulator::fail_after(calls);
    const aweStatus_t status = gemm.call(handle, operands[0].data(), operands[1].data(), operands[2].data());
    const std::string failed_call = simulator::failed_call();
    has_failed = simulator::fail_after(-1);
    INFO("call " << calls << ", " << failed_call << ": " << aweGetLastError());
    // A call that lacks memory, which is how descriptors and streams fail too, tries again unless it has
    // begun to write C.
    const bool lacks_memory = failed_call == "cudaMalloc" || failed_call.ends_with("Create") ||
                              failed_call.ends_with("SetAttribute") ||
                              failed_call.ends_with("CreateWithFlags");
    const bool is_too_late = status != AWE_STATUS_SUCCESS && aweLastErrorChangedC() != 0;
    REQUIRE(status == (!has_failed || (lacks_memory && !is_too_late) ? AWE_STATUS_SUCCESS
                       : lacks_memory                                ? AWE_STATUS_ALLOC_FAILED
                                                                     : AWE_STATUS_DEVICE_ERROR));
    if (status != AWE_STATUS_SUCCESS) CHECK_THAT(aweGetLastError(), Contains("failed: "));
    if (status == AWE_STATUS_SUCCESS) cudaDeviceSynchronize();
    // Nothing that was queued may touch the caller's memory after the call has returned.
    const auto on_return = operands[2].fetch();
    cudaDeviceSynchronize();
    CHECK(operands[2].fetch() == on_return);
    CHECK((on_return == gemm.c.bytes || on_return == wanted.c.bytes));
    if (status != AWE_STATUS_SUCCESS && !is_too_late) CHECK(on_return == gemm.c.bytes);
    if (status == AWE_STATUS_SUCCESS) CHECK(on_return == wanted.c.bytes);
    gemm.check(handle, wanted);
  }
  CHECK(calls > 25);
}

TEST_CASE("A failure while a handle is made leaks nothing") {
  simulator::Persona only_int8 = simulator::persona("sm_80");
  only_int8.bf16_rate = 0;
  const int live = simulator::live_objects();
  int calls = 0;
  for (bool has_failed = true; has_failed; calls += 1 + calls / 16) {
    const Posing posing({only_int8}, kUntested);
    aweHandle_t handle = nullptr;
    simulator::fail_after(calls);
    const aweStatus_t status = aweCreate(&handle);
    has_failed = simulator::fail_after(-1);
    // A handle does without a unit that it could not probe, and says so. This GPU has only INT8 anyway.
    const char* description = "";
    aweGetDeviceDescription(handle, &description);
    const bool does_without = std::string_view(description).find("not used: cublasLt") != std::string::npos;
    REQUIRE(status == (has_failed && !does_without ? AWE_STATUS_DEVICE_ERROR : AWE_STATUS_SUCCESS));
    aweDestroy(handle);
    REQUIRE(simulator::live_objects() == live);
  }
  CHECK(calls > 25);
}

}  // namespace awe::test
