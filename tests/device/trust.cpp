// The back end relies on nothing that it has not checked, and checks nothing that it will not use.
#include <library_types.h>

#include "device/simulated.hpp"

namespace awe::test {
namespace {

// Sums that need all 24 bits on FP4, in one corner of a product whose shape decides cuBLASLt's algorithm.
Gemm deep_sums(int64_t m, int64_t n) {
  Gemm gemm(kInt8, {m, n, 700});
  return gemm.fill([](int64_t i, int64_t l) { return i < 9 ? 127 - 9 * i - l % 2 : 0; },
                   [](int64_t l, int64_t j) { return j < 9 ? 125 - 7 * j - l % 3 : 0; });
}

double tera_operations(const std::string& description, const std::string& unit) {
  const std::string start = unit + ": exact, ";
  REQUIRE_THAT(description, Contains(start));
  return std::stod(description.substr(description.find(start) + start.size()));
}

}  // namespace

TEST_CASE("A unit is probed only when it is wanted") {
  simulator::Persona persona = simulator::persona("sm_120");
  persona.fp8_fails_to_launch = true;
  const Posing posing({persona}, kUntested);
  const ScopedVariable only_fp4("AWE_UNIT", "fp4");
  const Gemm gemm = random_gemm(kInt8, {5, 4, 9});
  simulator::take_record();
  const Handle handle;
  gemm.check(handle);
  CHECK_THAT(description_of(handle), Contains("fp8: not tried; int8: not tried"));
  CHECK(simulator::take_record().gemms_by_type.size() == 1);

  REQUIRE_OK(aweSetUnit(handle, AWE_UNIT_AUTO));
  gemm.check(handle);
  CHECK(handle.last_plan().unit == AWE_UNIT_INT8);
  CHECK(simulator::take_record().gemms_by_type.count(CUDA_R_8F_E4M3) == 0);

  // A unit that cannot even be launched takes no other with it.
  REQUIRE_OK(aweSetScheme(handle, "paper-int8-mixed"));
  gemm.check(handle, {AWE_STATUS_NOT_SUPPORTED, gemm.c});
  CHECK_THAT(description_of(handle), Contains("fp8: not used: cublasLtMatmul failed"));
  REQUIRE_OK(aweSetScheme(handle, nullptr));
  gemm.check(handle);
}

TEST_CASE("On an old cuBLAS, the trial decides whether INT8 is used") {
  simulator::Persona persona = simulator::persona("sm_100");
  persona.cublas_version = GENERATE(120901, 130000);
  persona.int8_is_wrong = GENERATE(false, true);
  const Posing posing({persona}, kUntested);
  const Handle handle;
  CHECK(handle.plan(8192, 8, 8).unit == (persona.int8_is_wrong ? AWE_UNIT_FP4 : AWE_UNIT_INT8));
  deep_sums(9, 9).check(handle);
}

TEST_CASE("An algorithm that only some shapes get is tried once, before its first result") {
  simulator::Persona persona = simulator::persona("sm_103");
  persona.inexact_tile = GENERATE(1, 3);
  const Posing posing({persona}, kUntested);
  const Handle handle({GENERATE(AWE_UNIT_FP4, AWE_UNIT_INT8)});
  const int64_t n = persona.inexact_tile == 1 ? 9 : 257;
  deep_sums(257, n).check(handle);
  CHECK_THAT(description_of(handle), !Contains("shorter") && !Contains("not used"));

  // Another shape with that algorithm costs no second trial.
  const Resident again(deep_sums(385, n));
  simulator::take_record();
  REQUIRE_OK(again.queue(handle));
  CHECK(simulator::take_record().gemms == handle.last_plan().gemmCalls);
  CHECK(again.is_right());
}

TEST_CASE("Where an algorithm cannot be tried now, one that has passed stands in") {
  simulator::Persona persona = simulator::persona("sm_103");
  persona.inexact_tile = 1;
  const Posing posing({persona}, kUntested);
  const Handle handle({AWE_UNIT_FP4});
  const auto stream = make_stream();
  REQUIRE_OK(aweSetStream(handle, stream.get()));
  const Resident product(deep_sums(257, 9));
  simulator::take_record();
  if (GENERATE(false, true)) {
    cudaGraphLaunch(captured(stream.get(), [&] { REQUIRE_OK(product.queue(handle)); }).get(), stream.get());
    CHECK(simulator::take_record().gemms == handle.last_plan().gemmCalls);
  } else {
    const auto taken = all_memory_but(size_t{6} << 20);
    for (int call = 0; call < 5; ++call) REQUIRE_OK(product.queue(handle));
    simulator::take_record();
    for (int call = 0; call < 3; ++call) REQUIRE_OK(product.queue(handle));
    CHECK(simulator::take_record().waits == 0);
  }
  CHECK(product.is_right());

  // The heuristic's own choice gets its trial once that is possible.
  simulator::take_record();
  REQUIRE_OK(product.queue(handle));
  CHECK(simulator::take_record().gemms > handle.last_plan().gemmCalls);
  CHECK(product.is_right());
}

TEST_CASE("The self-test finds any one of our kernels that is miscompiled") {
  const char* name = GENERATE("sm_80", "later");
  simulator::Persona persona = simulator::persona(name);
  const Posing posing({persona}, kUntested);
  simulator::take_record();
  std::ignore = Handle();
  const std::set<const void*> kernels = simulator::take_record().kernels;
  // The survey, eight encoders, three folds, thirteen epilogues, four repairs, four kernels without planes
  // and two passes. One more epilogue, for a scheme with misses, serves only FP4, so only that unit is lost
  // with it.
  const size_t only_for_fp4 = persona.fp4_rate > 0 ? 1 : 0;
  REQUIRE(kernels.size() == 51 + only_for_fp4);
  size_t with_other_units = 0;
  for (const void* kernel : kernels) {
    INFO("the kernel at " << kernel);
    persona.miscompiled_kernel = kernel;
    simulator::pose_as({persona});
    aweHandle_t handle = nullptr;
    aweStatus_t status = aweCreate(&handle);
    if (status == AWE_STATUS_SUCCESS) {
      ++with_other_units;
      status = aweCheckDevice(handle);
    }
    REQUIRE_FAILS(status, AWE_STATUS_DEVICE_ERROR, "did not give the CPU's bits");
    aweDestroy(handle);
  }
  CHECK(with_other_units == only_for_fp4);
}

TEST_CASE("Rates are those of a warm device, whatever its first launches and its events cost") {
  simulator::Persona persona = simulator::persona("sm_100");
  persona.cold_seconds = 2e-3;
  persona.event_seconds = 10e-6;
  const Posing posing({persona}, kUntested);
  const std::string description = description_of(Handle());
  CHECK(tera_operations(description, "fp4") == Approx(2e-12 * persona.fp4_rate).epsilon(0.02));
  CHECK(tera_operations(description, "int8") == Approx(2e-12 * persona.int8_rate).epsilon(0.02));
}

}  // namespace awe::test
