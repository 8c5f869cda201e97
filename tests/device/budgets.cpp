// Counts the instructions that the kernels execute, in their machine code for sm_103, and prints them.
//
// Each product is small, with the recipe that B300 takes at 8192^3. A block does the same work at any size,
// so the counts for an element or an entry hold there too. A result that is not exact voids its count.
#include <fmt/format.h>

#include "backends/below_api.hpp"
#include "device/simulated.hpp"
#include "src/gpu/dots/plan.hpp"
#include "src/gpu/machines.hpp"
#include "src/gpu/skinny/plan.hpp"
#include "support/quantised.hpp"
#include "support/repeated_lines.hpp"

namespace awe::test {
namespace {

constexpr int64_t kLarge = 8192;

struct Case {
  std::string name;
  Types types;
  Shape shape;
  Settings settings = {AWE_UNIT_FP4};
  int precision = AWE_PRECISION_EXACT;
  bool has_one_wave = true;
  std::optional<Rule> rule;
  float missed = 0;  // if not 0, INT8 takes five products, and this share of its elements is missed
  bool has_inexact_rows = false;  // the scaling rounds one element in each row of A
};

// Instructions of one thread: for an element of A or B, and for an entry of C.
struct Count {
  double encoding, reconstruction;
};

constexpr double kThreadsInAWarp = 32;

// Checks the planner's counts of slow instructions. Where it expects no FP64 instruction or no conversion,
// the kernels must issue none.
void check_slow_instructions(const instructions::Slow& expected, const simulator::Issued& issued) {
  const auto of_threads = [](int64_t of_warps) { return kThreadsInAWarp * static_cast<double>(of_warps); };
  CHECK(expected.fp64 == Approx(of_threads(issued.fp64)).epsilon(0.1));
  CHECK(expected.conversions == Approx(of_threads(issued.conversions)).epsilon(0.1));
  // The planner allows for rounding both ends of an interval, but an entry whose lines were scaled exactly
  // is rounded once. It ignores the one count of leading zeros in each thread that surveys or encodes reals.
  CHECK(expected.special >= 0.8 * of_threads(issued.special));
  CHECK(expected.special <= 2 * of_threads(issued.special));
}

Count count(const Case& x) {
  simulator::use_machine_code(false);
  const Handle handle({x.settings.unit});
  REQUIRE_OK(aweSetMethod(handle, x.settings.method));
  REQUIRE_OK(aweSetPrecision(handle, x.precision));
  aweContext& context = *static_cast<aweHandle_t>(handle);
  auto [gemm, wanted] = with_repeated_lines(x.types, x.shape, 0, x.precision, x.rule);
  if (Random random(1); x.missed > 0) wanted = fill_quantised(gemm, random, x.missed, x.missed).expected();
  for (int64_t i = 0; x.has_inexact_rows && i < x.shape.m; ++i)
    gemm.a.set(gemm.in_a(i, 0), Complex(0x1p-40 / 3));
  if (x.has_inexact_rows) wanted = gemm.expected();

  Request request;
  double expected = 0;
  instructions::Slow expected_slow;
  const auto as_if_large = [&](Plan& plan) {
    // The simulated device multiplies at its peak rate, and the best recipe depends on the rate.
    Machine machine = context.backend->machine(request.settings, context.resources);
    machine.unit(PlaneFormat::fp4).rate = b300().unit(PlaneFormat::fp4).rate;
    Request large = request;
    large.extent = {kLarge, kLarge};
    large.depth = kLarge;
    if (x.missed > 0)
      large.surveyed = {{.ranges = large.declared.ranges,
                         .with_misses = &context.planner->catalog().entries_with_misses().front()->record}};
    if (plan.recipe->has_planes()) {
      auto& planes = planes_of<gpu::PlanesPlan>(plan);
      const auto of_large = context.planner->plan(large, machine);
      REQUIRE(of_large->engine == plan.engine);
      planes = static_cast<const gpu::PlanesPlan&>(*of_large);
      planes.tiling = whole_tiling(request.extent, request.depth, plan.exact_length);
      planes.has_one_wave = x.has_one_wave;
    }
    // The share of undecided entries depends on the data, and is left to families.cpp.
    const Widths widths{
        .ranges = request.declared.ranges,
        .listed = {x.has_inexact_rows ? 1 / static_cast<float>(x.shape.k) : x.missed, x.missed}};
    const Candidate candidate{request, widths, *plan.recipe, machine};
    const gpu::Work work = plan.recipe->has_planes() ? work_of(candidate, planes_of<gpu::PlanesPlan>(plan))
                           : gpu::kSkinnyEngine.accepts(request, machine)
                               ? work_of(candidate, static_cast<gpu::SkinnyPlan&>(plan))
                               : work_of(candidate, static_cast<gpu::DotsPlan&>(plan));
    for (const gpu::StageWork& stage : work.stages) expected += stage.instructions;
    expected_slow = work.slow;
    simulator::use_machine_code(true);
    simulator::take_record();
  };
  const auto note_request = [&](const Problem& problem) { request = request_for(problem, x.settings); };
  REQUIRE(run_below_api(gemm, handle, note_request, as_if_large).bytes == wanted.c.bytes);

  const simulator::Record record = simulator::take_record();
  const auto elements = static_cast<double>((x.shape.m + x.shape.n) * x.shape.k);
  const auto entries = static_cast<double>(x.shape.m * x.shape.n);
  Count found{};
  simulator::Issued total;
  fmt::print("{}\n", x.name);
  for (const auto& [kernel, issued] : record.instructions) {
    const bool encodes = kernel.starts_with("encode") || kernel.starts_with("survey");
    const auto each = [&](int64_t of_warps) {
      return kThreadsInAWarp * static_cast<double>(of_warps) / (encodes ? elements : entries);
    };
    if (kernel.starts_with("repair") ||
        (kernel.starts_with("real_dots") && x.settings.method != AWE_METHOD_DOTS))
      continue;
    (encodes ? found.encoding : found.reconstruction) += each(issued.all);
    total = {total.all + issued.all, total.fp64 + issued.fp64, total.conversions + issued.conversions,
             total.special + issued.special};
    fmt::print("  {:<50}{:>9.1f} an {:<9}{:>6.3g} FP64{:>6.3g} conversions{:>8.3g} special\n", kernel,
               each(issued.all), encodes ? "element" : "entry", each(issued.fp64), each(issued.conversions),
               each(issued.special));
  }
  const double all = kThreadsInAWarp * static_cast<double>(total.all);
  fmt::print("  {:<50}{:>9.2f}\n", "the planner's count over this", expected / all);
  INFO(x.name);
  CHECK(expected == Approx(all).epsilon(0.1));
  // The planner leaves out the few counts of bits with which missed elements are listed.
  if (x.missed > 0) {
    CHECK(kThreadsInAWarp * static_cast<double>(total.special) < elements / 2);
    total.special = 0;
  }
  check_slow_instructions(expected_slow, total);
  // On B300, each of these takes as long as 64 others. With planes, only alpha and beta may need them.
  if (x.settings.method != AWE_METHOD_DOTS && !(request.scales_reals && request.rounds_as_usual))
    CHECK(total.fp64 + total.conversions == 0);
  return found;
}

}  // namespace

TEST_CASE("The encoders and epilogues of INT8 and INT4 stay within their budgets") {
  for (const auto& [name, types] : {std::pair{"INT8", kInt8},
                                    {"INT4", Types{AWE_TYPE_I4, AWE_TYPE_I4, AWE_TYPE_I32}},
                                    {"INT4 x INT8", kInt4Int8}}) {
    const Count along = count({fmt::format("{} along K", name), types, {128, 128, 256, AWE_OP_T, AWE_OP_N}});
    const Count across =
        count({fmt::format("{} across K", name), types, {128, 128, 256, AWE_OP_N, AWE_OP_T}});
    CHECK(along.encoding <= 16);
    CHECK(across.encoding <= 24);
    CHECK(along.reconstruction <= 20);
  }
}

// At 8192^3 on B300, both kernels would be bound by memory up to these budgets. Normal data has 0.6 missed
// elements in a line at that size.
TEST_CASE("INT8 in five products stays within its budgets") {
  for (const auto& [name, transa, transb] :
       {std::tuple{"along", AWE_OP_T, AWE_OP_N}, {"across", AWE_OP_N, AWE_OP_T}}) {
    const Count found = count({.name = fmt::format("INT8 in five products, {} K", name),
                               .types = kInt8,
                               .shape = {128, 128, 256, transa, transb},
                               .missed = 0.6F / 256});
    CHECK(found.encoding <= 23);
    CHECK(found.reconstruction <= 63);
  }
  count({.name = "INT8 in five products, all missed", .types = kInt8, .shape = {128, 128, 256}, .missed = 1});
}

TEST_CASE("53 bits are encoded and reconstructed within their budgets") {
  const Settings fp4 = {AWE_UNIT_FP4};
  for (const Case& x :
       {Case{"DGEMM at 53 bits, along K", kDoubles, {128, 128, 128, AWE_OP_T, AWE_OP_N}, fp4, 53},
        Case{"DGEMM at 53 bits, across K, with a wave for each modulus",
             kDoubles,
             {128, 128, 128, AWE_OP_N, AWE_OP_T},
             fp4,
             53,
             false}}) {
    const Count found = count(x);
    CHECK(found.encoding <= 280);
    CHECK(found.reconstruction <= 600);
  }
}

TEST_CASE("The planner knows what the other kernels cost") {
  const Shape shape = {128, 128, 128};
  const Settings as_dot_products = {AWE_UNIT_AUTO, AWE_METHOD_DOTS};
  count({"Exact DGEMM", kDoubles, shape});
  count({.name = "Exact DGEMM, with inexact rows",
         .types = kDoubles,
         .shape = shape,
         .has_inexact_rows = true});
  count({"Exact SGEMM", all_of_type(AWE_TYPE_F32), shape});
  count({"Exact ZGEMM", all_of_type(AWE_TYPE_C64), shape});
  count({"CGEMM at 24 bits, with a wave for each modulus",
         all_of_type(AWE_TYPE_C32),
         shape,
         {AWE_UNIT_FP4},
         24,
         false});
  const Rule once_and_up = {AWE_ROUNDING_ONCE, AWE_DIRECTION_UP};
  count({.name = "DGEMM, rounded up once", .types = kDoubles, .shape = shape, .rule = once_and_up});
  count({.name = "DGEMM, rounded down in steps",
         .types = kDoubles,
         .shape = shape,
         .rule = Rule{AWE_ROUNDING_PRODUCT, AWE_DIRECTION_DOWN}});
  count({.name = "ZGEMM, rounded up once",
         .types = all_of_type(AWE_TYPE_C64),
         .shape = shape,
         .rule = once_and_up});
  for (const auto& [name, type] : {std::pair{"SGEMM", AWE_TYPE_F32},
                                   {"DGEMM", AWE_TYPE_F64},
                                   {"CGEMM", AWE_TYPE_C32},
                                   {"ZGEMM", AWE_TYPE_C64}}) {
    count({.name = fmt::format("Exact {} with an alpha and a beta", name),
           .types = all_of_type(type),
           .shape = shape,
           .rule = Rule{AWE_ROUNDING_PRODUCT, AWE_DIRECTION_NEAREST}});
  }
  count({"DGEMM at 53 bits on the INT8 unit", kDoubles, shape, {AWE_UNIT_INT8}, 53});
  count({"INT8 on the INT8 unit", kInt8, shape, {AWE_UNIT_INT8}});
  count({"INT8 on the BF16 unit", kInt8, shape, {AWE_UNIT_BF16}});
  count(
      {"UINT8 x INT16 on the INT8 unit", {AWE_TYPE_U8, AWE_TYPE_I16, AWE_TYPE_I64}, shape, {AWE_UNIT_INT8}});
  count({"INT32 in digits",
         {AWE_TYPE_I32, AWE_TYPE_I32, AWE_TYPE_I128},
         shape,
         {AWE_UNIT_INT8, AWE_METHOD_DIGITS}});
  count({"INT64 in residues", kInt64, shape});
  count({"INT8 times one column", kInt8, {128, 1, 8192, AWE_OP_T}, as_dot_products});
  count({"INT4 times 16 columns", kInt4Int8, {256, 16, 4096}, as_dot_products});
  count({"INT64, as dot products", kInt64, {16, 16, 512}, as_dot_products});
  count({"Exact DGEMM, as dot products", kDoubles, {16, 16, 512}, as_dot_products});
  count({"Exact SGEMM, as dot products", all_of_type(AWE_TYPE_F32), {16, 16, 512}, as_dot_products});
}

}  // namespace awe::test
