// On a GPU, the width of a floating-point product's planes follows its data, and a warm call does not wait
// for the sample of that data.
#include "device/simulated.hpp"
#include "kernels/cuda/jobs.hpp"
#include "support/repeated_lines.hpp"

namespace awe::test {
namespace {

// The fewest entries that get a sample, on the unit that is quickest to simulate.
constexpr Shape kShape = {64, 64, 24};
constexpr int kNarrowest = 63, kWidest = AWE_PRECISION_MAX + 1;

Gemm spread_over(int binades) {
  Random random(binades);
  const auto element = [&](int64_t, int64_t) {
    return Complex(
        std::ldexp(std::normal_distribution()(random), -static_cast<int>(random() % (binades + 1))));
  };
  return Gemm(kDoubles, kShape).fill(element, element);
}

}  // namespace

TEST_CASE("Only the first call of a shape waits for its sample, whatever width the later ones take") {
  const Handle handle({AWE_UNIT_INT8});
  const Resident easy(spread_over(0));
  const Resident hard(spread_over(40));
  simulator::take_record();
  REQUIRE_OK(easy.queue(handle));
  CHECK(simulator::take_record().waits > 0);
  CHECK(easy.is_right());
  for (const Resident* next : {&hard, &hard, &easy}) {
    simulator::take_record();
    REQUIRE_OK(next->queue(handle));
    const simulator::Record record = simulator::take_record();
    CHECK(record.waits == 0);
    CHECK(record.allocations == 0);
    CHECK(next->is_right());
  }
}

TEST_CASE("Calls may run far ahead of their samples") {
  const Handle handle({AWE_UNIT_INT8});
  const Resident resident(spread_over(20));
  REQUIRE_OK(resident.queue(handle));
  simulator::take_record();
  for (int call = 0; call < 12; ++call) REQUIRE_OK(resident.queue(handle));
  CHECK(simulator::take_record().waits == 0);
  CHECK(resident.is_right());
}

TEST_CASE("A large product is wide until its data has proved easy, and stays wide once it has been hard") {
  simulator::Persona persona = simulator::persona("sm_103");
  persona.memory = size_t{100} << 30;
  const Posing posing({persona});
  const Handle handle;
  random_gemm(kInt8, {257, 257, 1}).check(Handle({AWE_UNIT_FP4}));
  constexpr int64_t kSize = 2048;
  const auto array_of = [&](int binades) {
    Random random(binades);
    std::vector<double> values(kSize * kSize);
    for (double& x : values)
      x = std::ldexp(std::normal_distribution()(random),
                     -static_cast<int>(binades * std::pow(std::uniform_real_distribution()(random), 0.1)));
    return Placed(values.data(), values.size() * sizeof(double), true);
  };
  const Placed easy = array_of(0);
  const Placed hard = array_of(35);
  const auto c = device_memory(kSize * kSize * sizeof(double));
  const OnlyRecording all_but_samples(sizeof(cuda::SampleJob));
  const auto width_for = [&](const Placed& x) {
    const double one = 1, zero = 0;
    REQUIRE_OK(aweDgemm(handle, AWE_OP_N, AWE_OP_N, kSize, kSize, kSize, &one, x.data<double>(), kSize,
                        x.data<double>(), kSize, &zero, static_cast<double*>(c.get()), kSize));
    cudaDeviceSynchronize();
    return handle.last_plan().bitsA;
  };
  const int first = width_for(easy);
  CHECK(first >= kNarrowest);
  CHECK(first < kWidest);
  CHECK(width_for(easy) == kWidest);
  for (int call = 0; call < 4; ++call) width_for(easy);
  CHECK(width_for(easy) == first);
  // This call cannot know yet.
  CHECK(width_for(hard) == first);
  CHECK(width_for(hard) == kWidest);
  for (int call = 0; call < 20; ++call) CHECK(width_for(easy) == kWidest);
}

TEST_CASE("Rounded once, a residual gets a wider plan than another C of its shape") {
  const aweType_t type = GENERATE(AWE_TYPE_F64, AWE_TYPE_C32);
  simulator::Persona persona = simulator::persona("sm_103");
  persona.memory = size_t{100} << 30;
  const Posing posing({persona});
  random_gemm(kInt8, {257, 257, 1}).check(Handle({AWE_UNIT_FP4}));
  const auto repeated = with_repeated_lines(all_of_type(type), {1024, 1024, 1024});
  Gemm gemm = repeated.first;
  const Complex alpha(0.5, is_complex_type(type) ? -2 : 0);
  std::tie(gemm.c, gemm.rule, gemm.real_alpha, gemm.real_beta) =
      std::tuple(repeated.second.c, Rule{AWE_ROUNDING_ONCE}, alpha, alpha);
  const auto width = [&](const std::array<bool, 3>& on_device) {
    const Handle handle({AWE_UNIT_FP4});
    gemm.set_rule_of(handle);
    const Placed a(gemm.a, on_device[0]), b(gemm.b, on_device[1]), c(gemm.c, on_device[2]);
    const OnlyRecording all_but_samples(sizeof(cuda::SampleJob));
    REQUIRE_OK(gemm.call(handle, a.data(), b.data(), c.data()));
    cudaDeviceSynchronize();
    return handle.last_plan().bitsA;
  };
  const int on_the_device = width({true, true, true}), on_the_host = width({});
  // Where C does not lie with A and B, the survey cannot see it, and prepares for a residual.
  CHECK(width({true, true, false}) > on_the_device);
  CHECK(width({false, false, true}) > on_the_host);
  gemm.real_beta = -alpha;
  CHECK(width({true, true, true}) > on_the_device);
  CHECK(width({}) > on_the_host);
}

}  // namespace awe::test
