// awe info and awe selftest: reports on this machine, which a user can send back.
#include <fmt/format.h>

#include "catalog/catalog.hpp"
#include "common/handle.hpp"
#include "matrix/check.hpp"
#include "matrix/random.hpp"
#include "plan/machine.hpp"
#include "support/error.hpp"

namespace awe::tools {
namespace {

std::vector<std::string> cpu_kernels() {
  std::vector<std::string> names;
  while (const char* name = aweGetCpuKernelName(static_cast<int>(names.size()))) names.emplace_back(name);
  return names;
}

struct Case {
  const char* name;
  aweType_t a, b, c;
  std::array<int, 2> bits;  // for reals: the spread of exponents, and the precision
  int64_t m, n, k;
  bool is_constant = false;  // every term then moves the sums the same way
};

constexpr Case kCases[] = {
    {"INT8 x INT8", AWE_TYPE_I8, AWE_TYPE_I8, AWE_TYPE_I32, {8, 8}, 150, 131, 333},
    {"INT8 x INT8, long sums", AWE_TYPE_I8, AWE_TYPE_I8, AWE_TYPE_I32, {8, 8}, 17, 9, 43001, true},
    {"INT4 x INT8", AWE_TYPE_I8, AWE_TYPE_I8, AWE_TYPE_I64, {4, 8}, 65, 47, 129},
    {"UINT8 x INT8", AWE_TYPE_U8, AWE_TYPE_I8, AWE_TYPE_I32, {8, 8}, 33, 70, 100},
    {"INT16 x INT16", AWE_TYPE_I16, AWE_TYPE_I16, AWE_TYPE_I64, {16, 16}, 40, 33, 90},
    {"INT64 x INT64", AWE_TYPE_I64, AWE_TYPE_I64, AWE_TYPE_I192, {64, 64}, 21, 19, 70},
    {"DGEMM, exact", AWE_TYPE_F64, AWE_TYPE_F64, AWE_TYPE_F64, {20, AWE_PRECISION_EXACT}, 30, 25, 60},
    {"DGEMM, 53 bits", AWE_TYPE_F64, AWE_TYPE_F64, AWE_TYPE_F64, {20, 53}, 30, 25, 60},
    {"CGEMM, exact", AWE_TYPE_C32, AWE_TYPE_C32, AWE_TYPE_C32, {5, AWE_PRECISION_EXACT}, 18, 17, 40},
};

// Returns the plan in a few words.
std::string run_case(const Handle& handle, const Case& test) {
  std::mt19937_64 random(test.k);
  const auto make = [&](aweType_t type, int side, int64_t rows, int64_t columns) {
    const bool by_rows = random() % 2 == 0;
    if (is_floating(type)) return random_reals(type, test.bits[0], rows, columns, by_rows, random);
    Matrix matrix = random_integers(type, test.bits[side], rows, columns, by_rows, random);
    for (int64_t at = 0; test.is_constant && at < matrix.size(); ++at)
      matrix.set_integer(at, 127 - 7 * (by_rows == (side == kSideA) ? at / test.k : at % matrix.ld()));
    return matrix;
  };
  const Matrix a = make(test.a, kSideA, test.m, test.k);
  const Matrix b = make(test.b, kSideB, test.k, test.n);
  const Matrix c(test.c, test.m, test.n);
  check(aweSetPrecision(handle.get(), is_floating(test.c) ? test.bits[1] : AWE_PRECISION_EXACT));
  handle.multiply(a, b, c);
  check_product(a, b, c, handle.precision());
  const awePlanInfo_t plan = handle.last_plan();
  return fmt::format("products {}, GEMM calls {}, segments {}", plan.products, plan.gemmCalls, plan.segments);
}

bool can_plan(const Handle& handle) {
  size_t bytes = 0;
  return aweGetWorkspaceSize(handle.get(), 1, 1, 1, AWE_TYPE_I8, 0, AWE_TYPE_I8, 0, &bytes) ==
         AWE_STATUS_SUCCESS;
}

}  // namespace

void run_info(const HandleOptions& options) {
  const Handle handle(options);
  const int version = aweGetVersion();
  fmt::print("libawe       {}.{}.{}\n", version / 10000, version / 100 % 100, version % 100);
  fmt::print("back end     {}\n", handle.description());
  if (!handle.is_on_gpu()) {
    const bool has_gpu = aweSetBackend(handle.get(), AWE_BACKEND_CUDA) == AWE_STATUS_SUCCESS;
    fmt::print("GPU          {}\n",
               has_gpu ? handle.description() : std::string("none (") + aweGetLastError() + ")");
  }
  fmt::print("CPU kernels  {}\n", fmt::join(cpu_kernels(), ", "));
  fmt::print("catalogue    {} built-in records, format {}\n", Catalog::builtin()->entries().size(),
             kRecordFormat);
}

void run_selftest(const HandleOptions& options) {
  run_info(options);
  const Handle handle(options);
  std::array<int, 2> passed_and_failed{};
  for (const std::string& kernel : handle.is_on_gpu() ? std::vector<std::string>{"GPU"} : cpu_kernels()) {
    if (!handle.is_on_gpu()) check(aweSetCpuKernel(handle.get(), kernel.c_str()));
    for (const aweUnit_t unit : {AWE_UNIT_FP4, AWE_UNIT_INT8, AWE_UNIT_INT16}) {
      check(aweSetUnit(handle.get(), unit));
      if (unit == AWE_UNIT_INT16 && !can_plan(handle)) continue;
      fmt::print("\n{}, {} unit\n", kernel, kUnitNames[unit]);
      for (const Case& test : kCases) {
        try {
          fmt::print("  {:<24}exact    {}\n", test.name, run_case(handle, test));
          ++passed_and_failed[0];
        } catch (const Error& error) {
          const bool lacks_unit = error.status() == AWE_STATUS_NOT_SUPPORTED && handle.is_on_gpu();
          fmt::print("  {:<24}{:<9}{}\n", test.name, lacks_unit ? "skipped" : "FAILED", error.what());
          passed_and_failed[1] += lacks_unit ? 0 : 1;
        }
      }
    }
  }
  const auto [passed, failed] = passed_and_failed;
  if (failed > 0 || passed == 0)
    fail(AWE_STATUS_INTERNAL_ERROR, "{} checks failed, and {} passed", failed, passed);
  fmt::print("\nAll {} checks passed.\n", passed);
}

}  // namespace awe::tools
