// What each family of data would cost on B300, undecided entries included, over what normal data would. It
// prints the table.
//
// The plan is the one that the whole product gets, from the device's samples of the whole operands. Then 128
// of the rows and 64 of the columns are multiplied by it, from the machine code, and the instructions spent
// on their undecided entries stand for those of all the entries. With AWE_TEST_MATRIX, it takes the square of
// that file instead.
#include "tools/matrix/families.hpp"

#include <fmt/format.h>

#include "backends/below_api.hpp"
#include "device/simulated.hpp"
#include "kernels/common/gpu_dots.hpp"
#include "kernels/cuda/jobs.hpp"
#include "src/gpu/instructions.hpp"
#include "src/gpu/machines.hpp"
#include "tools/matrix/files.hpp"

namespace awe::test {
namespace {

// Consecutive rows are listed together, and share a warp, so they are taken in runs.
constexpr int64_t kRun = 32, kRows = 4 * kRun, kColumns = 64;

class Product {
 public:
  explicit Product(const std::array<tools::Matrix, 2>& operands)
      : n_(operands[kSideA].rows()),
        a_(operands[kSideA].data(), operands[kSideA].bytes(), true),
        b_(operands[kSideB].data(), operands[kSideB].bytes(), true),
        c_(device_memory(operands[kSideA].bytes())),
        part_(kDoubles, {kRows, kColumns, n_}) {
    const auto at = [&](int side, int64_t row, int64_t column) {
      return Complex(operands[side].real(operands[side].index(row, column)));
    };
    part_.fill(
        [&](int64_t i, int64_t l) {
          return at(kSideA, place_of_sample(static_cast<int>(i / kRun), 1, n_ - kRun) + i % kRun, l);
        },
        [&](int64_t l, int64_t j) { return at(kSideB, l, place_of_sample(static_cast<int>(j), 2, n_)); });
  }

  // The plan of one more call.
  gpu::PlanesPlan call(const Handle& handle) {
    const OnlyRecording all_but_samples(sizeof(cuda::SampleJob));
    const double one = 1, zero = 0;
    REQUIRE_OK(aweDgemm(handle, AWE_OP_N, AWE_OP_N, n_, n_, n_, &one, a_.data<double>(), n_,
                        b_.data<double>(), n_, &zero, static_cast<double*>(c_.get()), n_));
    const Plan& plan = *static_cast<aweHandle_t>(handle)->last->plan;
    REQUIRE(plan.recipe->has_planes());
    return static_cast<const gpu::PlanesPlan&>(plan);
  }

  struct Cost {
    int products;
    double dots, repair;  // for each entry of C: whole dot products, and instructions of the repair kernel
    double seconds;
  };

  [[nodiscard]] Cost cost(const gpu::PlanesPlan& whole) const {
    const Handle handle({AWE_UNIT_FP4});
    Request request;
    const auto widen = [&](Problem& problem) {
      for (const int side : {kSideA, kSideB}) problem.operands[side].range = whole.ranges[side];
      request = request_for(problem, {});
    };
    const auto as_if_whole = [&](Plan& plan) {
      auto& planes = planes_of<gpu::PlanesPlan>(plan) = whole;
      planes.tiling = whole_tiling(request.extent, n_, plan.exact_length);
      planes.has_one_wave = false;
      simulator::limit_grids_of_warps(
          max<int64_t>(1, kEnoughDotThreads / kWarp * kRows * kColumns / (n_ * n_)));
      simulator::use_machine_code(true);
      simulator::take_record();
    };
    REQUIRE(run_below_api(part_, handle, widen, as_if_whole).bytes == part_.expected().c.bytes);
    simulator::use_machine_code(false);
    double in_dots = 0, in_repair = 0;
    for (const auto& [kernel, issued] : simulator::take_record().instructions) {
      const double each = 32 * real(issued.all) / (kRows * kColumns);
      in_dots += kernel.starts_with("real_dots") ? each : 0;
      in_repair += kernel.starts_with("repair") ? each : 0;
    }
    const double dots = in_dots / (real(n_) * instructions::kRealTerm + instructions::kRealShare);
    request.extent = {n_, n_};
    const Widths widths{whole.ranges, static_cast<float>(dots)};
    return {whole.recipe->product_count, dots, in_repair,
            estimate(work_of({request, widths, *whole.recipe, b300()}, whole), b300()).seconds() +
                in_repair * real(n_ * n_) / b300().gpu.issue_rate};
  }

 private:
  int64_t n_;
  Placed a_, b_;
  std::shared_ptr<void> c_;
  Gemm part_;
};

}  // namespace

TEST_CASE("The planner knows what it costs to repair normal data, at the narrowest width") {
  simulator::Persona persona = simulator::persona("sm_103");
  persona.memory = size_t{288'000'000'000};
  const Posing posing({persona});
  simulator::use_machine_code(false);
  random_gemm(kInt8, {257, 257, 1}).check(Handle({AWE_UNIT_FP4}));
  constexpr int64_t kSize = 8192;
  Product normal(tools::family("normal").make(kSize));
  const gpu::PlanesPlan plan = normal.call(Handle());
  CHECK(plan.recipe->product_count == 69);
  const Widths widths = on_normal_data({.depth = kSize,
                                        .types = {AWE_TYPE_F64, AWE_TYPE_F64},
                                        .output_type = AWE_TYPE_F64,
                                        .declared = {plan.ranges}},
                                       0);
  const double terms = (widths.listed[kSideA] + widths.listed[kSideB]) * real(kSize);
  const double expected =
      widths.repaired * (instructions::kRepairedEntry + terms * instructions::kRepairedTerm);
  const Product::Cost cost = normal.cost(plan);
  fmt::print("normal, {}: {:.1f} instructions of repair for each entry, where the planner expects {:.1f}\n",
             kSize, cost.repair, expected);
  CHECK(expected == Approx(cost.repair).epsilon(0.4));
  CHECK(cost.dots < 1e-5);
}

TEST_CASE(
    "No family of data takes more than 3 times as long as normal data, but for those that the manual "
    "names") {
  simulator::Persona persona = simulator::persona("sm_103");
  persona.memory = size_t{288'000'000'000};
  const Posing posing({persona});
  simulator::use_machine_code(false);
  random_gemm(kInt8, {257, 257, 1}).check(Handle({AWE_UNIT_FP4}));

  fmt::print("{:<28}{:>52}{:>52}\n", "", "the second call of a shape", "from then on");
  const auto compare = [&](const std::string& name, const std::array<tools::Matrix, 2>& operands) {
    const int64_t n = operands[kSideA].rows();
    Product normal(tools::family("normal").make(n));
    Product product(operands);
    const Handle handle;
    static std::map<int64_t, double> of_normal_data;
    const gpu::PlanesPlan first = normal.call(handle);
    if (!of_normal_data.contains(n)) of_normal_data[n] = normal.cost(first).seconds;
    const gpu::PlanesPlan second = product.call(handle);
    for (int call = 0; call < 6; ++call) product.call(handle);
    const gpu::PlanesPlan later = product.call(handle);
    const Product::Cost of_second = product.cost(second);
    const Product::Cost of_later = later.recipe == second.recipe ? of_second : product.cost(later);
    fmt::print("{:<28}", fmt::format("{}, {}", name, n));
    for (const auto& [products, dots, repair, seconds] : {of_second, of_later}) {
      fmt::print("{:>6} products{:>8.3f}%{:>7.0f} repair{:>7.3g} ms{:>6.3g}", products, 100 * dots, repair,
                 1e3 * seconds, seconds / of_normal_data[n]);
      INFO(name);
      if (name != "Gaussian kernel" && name != "exponential decay" && name != "total cancellation")
        CHECK(seconds <= 3 * of_normal_data[n]);
    }
    if (name == "log-normal 4" && n == 2048)
      fmt::print("; by the first plan, {:.3g}", product.cost(first).seconds / of_normal_data[n]);
    fmt::print("\n");
    std::fflush(stdout);
  };
  if (const char* path = std::getenv("AWE_TEST_MATRIX")) {
    const tools::Matrix matrix = converted(tools::read_matrix(path), AWE_TYPE_F64);
    return compare(std::filesystem::path(path).filename(), {matrix, matrix});
  }
  for (const tools::Family& family : tools::families()) compare(family.name, family.make(2048));
  compare("log-normal 4", tools::family("log-normal 4").make(8192));
}

}  // namespace awe::test
