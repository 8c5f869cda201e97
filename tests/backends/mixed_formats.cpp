// Tests that products whose A, B and C have different floating-point formats equal MPFR on every engine. They
// enter below the C API, which mixes neither complex formats nor formats under the rule that rounds each
// step.
#include "backends/below_api.hpp"
#include "src/cpu/fp64/plan.hpp"
#include "src/cpu/unpacked/plan.hpp"
#include "support/hard_reals.hpp"
#include "support/repeated_lines.hpp"

namespace awe::test {
namespace {

constexpr int kMixes = 6;

// Enumerates the kMixes ways to give A, B and C single or double precision, other than all the same.
Types nth_mix(int index, bool is_complex) {
  const auto type = [&](int bit) {
    const bool is_double = ((1 + index % kMixes) >> bit & 1) != 0;
    return kRealTypes[(is_complex ? 2 : 0) + (is_double ? 1 : 0)];
  };
  return {type(0), type(1), type(2)};
}

// Copies a call, and converts each of its matrices to the given format.
Gemm in_formats(const Gemm& from, const Types& types) {
  Gemm gemm(types, from.shape);
  gemm.fill([&](int64_t i, int64_t l) { return from.a.real(from.in_a(i, l)); },
            [&](int64_t l, int64_t j) { return from.b.real(from.in_b(l, j)); });
  gemm.fill_c([&](int64_t i, int64_t j) { return from.c.real(from.c.index(i, j)); });
  gemm.real_alpha = from.real_alpha;
  gemm.real_beta = from.real_beta;
  gemm.on_device = from.on_device;
  return gemm;
}

// How often the planner has chosen each engine.
struct EnginesUsed {
  int planes = 0, dots = 0, fp64_packed = 0, unpacked = 0;

  void note(const Plan& plan) {
    if (plan.engine == &cpu::kFp64Engine || plan.engine == &cpu::kUnpackedEngine) {
      ++(plan.engine == &cpu::kUnpackedEngine ? unpacked : fp64_packed);
    } else {
      ++(plan.recipe->has_planes() ? planes : dots);
    }
  }
};

// Checks the product with residues on one unit, without planes, and with the planner's free choice on each
// CPU kernel.
void check_engines(const Gemm& gemm, int precision, const Engine& with_planes, EnginesUsed& used) {
  const Array wanted = gemm.expected(precision).c;
  const auto check = [&](const Engine& engine, aweMethod_t method) {
    const Handle handle(engine);
    REQUIRE_OK(aweSetMethod(handle, method));
    REQUIRE_OK(aweSetPrecision(handle, precision));
    INFO(type_name(gemm.a.type) << " x " << type_name(gemm.b.type) << " into " << type_name(gemm.c.type)
                                << ", kernel " << engine.kernel << ", unit " << engine.unit << ", method "
                                << method);
    REQUIRE(run_below_api(
                gemm, handle, [](Problem&) {}, [&](Plan& plan) { used.note(plan); })
                .bytes == wanted.bytes);
  };
  check(with_planes, AWE_METHOD_CRT);
  check(with_planes, AWE_METHOD_DOTS);
  for (const Engine& engine : engines()) {
    if (!engine.kernel.empty() && engine.unit == AWE_UNIT_INT8)
      check({AWE_UNIT_AUTO, engine.kernel}, AWE_METHOD_AUTO);
  }
}

}  // namespace

TEST_CASE("Mixed formats equal MPFR on every engine, for hard data and by any rule") {
  Random random(7);
  EnginesUsed used;
  for (int round = 0; round < rounds(1200); ++round) {
    Shape shape = single_shape(random, is_slow_machine() ? 9 : 26, 40);
    // The FP64 engine reads a thin product's operands in place.
    if (round % 4 == 3)
      shape = {shape.m, 1, shape.k * (is_slow_machine() ? 1 : 16), shape.transa, shape.transb, shape.padding};
    const Gemm hard = hard_real_gemm(random, round, shape);
    Gemm gemm = in_formats(hard, nth_mix(static_cast<int>(random() % kMixes), is_complex_type(hard.c.type)));
    if (random() % 2 == 0) gemm = with_any_rule(gemm, random);
    if (gemm.real_alpha == 0.0) continue;
    const int precision =
        random() % 8 == 0 ? 1 + static_cast<int>(random() % AWE_PRECISION_MAX) : AWE_PRECISION_EXACT;
    INFO("round " << round);
    check_engines(gemm, precision, engines()[round % engines().size()], used);
  }
  CHECK(std::min(used.planes, used.dots) > 0);
  if (!Handle().is_on_device()) CHECK(std::min(used.fp64_packed, used.unpacked) > 100);
}

// Each sum is a tie between two floats but for a tiny term, so rounding it to a double first would lose that
// term. The term's factors are small enough for the FP64 engine to turn to underflow scaling.
TEST_CASE("Doubles are rounded once into a float, even where their terms underflow") {
  Gemm gemm({AWE_TYPE_F64, AWE_TYPE_F64, AWE_TYPE_F32}, {24, 24, 3});
  gemm.fill(
      [](int64_t i, int64_t l) {
        return Complex(std::array{1 + static_cast<double>(i) * 0x1p-23, 0x1p-24, 0x1p-500}[l]);
      },
      [](int64_t l, int64_t j) { return Complex(l < 2 ? 1 : (j % 2 == 0 ? 0x1p-500 : -0x1p-500)); });
  EnginesUsed used;
  check_engines(gemm, AWE_PRECISION_EXACT, engines().front(), used);
}

TEST_CASE("Mixed formats take the whole route, with its survey, and whole patches on a GPU") {
  const bool is_complex = GENERATE(false, true);
  const Handle handle({AWE_UNIT_INT8});
  const Shape shape = handle.is_on_device() ? Shape{32, 32, 128} : Shape{256, 256, 256};
  for (int mix = 0; mix < kMixes; ++mix) {
    const Types types = nth_mix(mix, is_complex);
    const auto [gemm, wanted] = with_repeated_lines(types, shape, 0, AWE_PRECISION_EXACT);
    const Placed a(gemm.a, handle.is_on_device()), b(gemm.b, handle.is_on_device()),
        c(gemm.c, handle.is_on_device());
    const std::array<double, 2> one = {1, 0}, zero = {};
    const Call call{{shape.transa, shape.transb, shape.m, shape.n, shape.k},
                    {a.data(), types.a, gemm.a.ld},
                    {b.data(), types.b, gemm.b.ld},
                    {c.data(), types.c, gemm.c.ld},
                    one.data(),
                    zero.data(),
                    is_complex ? AWE_TYPE_C64 : AWE_TYPE_F64};
    REQUIRE_OK(run_call("mixed", handle, call));
    REQUIRE_OK(aweSynchronize(handle));
    INFO("mix " << mix);
    REQUIRE(c.fetch() == wanted.c.bytes);
  }
}

}  // namespace awe::test
