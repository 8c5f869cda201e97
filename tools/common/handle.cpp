#include "tools/common/handle.hpp"

#include <algorithm>
#include <span>

#include "src/plan/machine.hpp"
#include "tools/common/arguments.hpp"

namespace awe::tools {
namespace {

// The position of `word` in the list. The command-line parser has already checked that it is there.
unsigned index_of(const std::string& word, std::span<const char* const> words) {
  return static_cast<unsigned>(std::ranges::find(words, word) - words.begin());
}

std::string counted(int64_t count, const char* noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

aweOperation_t operation(const MatrixView& x) { return x.shape.by_rows() ? AWE_OP_T : AWE_OP_N; }

void* from_column(const MatrixView& x, int64_t column) {
  return static_cast<char*>(const_cast<void*>(x.data)) + x.shape.index(0, column) * x.shape.element_bytes();
}

void multiply_integers(aweHandle_t handle, int64_t alpha, const MatrixView& a, const MatrixView& b,
                       int64_t beta, const MatrixView& c, int64_t first_column, int64_t columns) {
  check(aweGemmEx(handle, operation(a), operation(b), c.shape.rows(), columns, a.shape.columns(), &alpha,
                  a.data, a.type, 0, a.shape.ld(), from_column(b, first_column), b.shape.type(), 0,
                  b.shape.ld(), &beta, from_column(c, first_column), c.shape.type(), c.shape.ld()));
}

}  // namespace

void check(aweStatus_t status) {
  if (status != AWE_STATUS_SUCCESS) throw Error(status, aweGetLastError());
}

Handle::Handle(const HandleOptions& options) {
  aweHandle_t handle = nullptr;
  const aweBackend_t backend{index_of(options.backend, std::array{"auto", "cpu", "cuda"})};
  check(options.backend.empty() ? aweCreate(&handle) : aweCreateOn(&handle, backend, -1));
  handle_.reset(handle);
  if (!options.unit.empty()) check(aweSetUnit(handle, aweUnit_t{index_of(options.unit, kUnitNames)}));
  if (!options.method.empty()) {
    constexpr std::array kNames = {"auto", "digits", "direct", "crt", "dots"};
    constexpr std::array kMethods = {AWE_METHOD_AUTO, AWE_METHOD_DIGITS, AWE_METHOD_DIGITS, AWE_METHOD_CRT,
                                     AWE_METHOD_DOTS};
    check(aweSetMethod(handle, kMethods[index_of(options.method, kNames)]));
  }
  if (!options.scheme.empty()) check(aweSetScheme(handle, options.scheme.c_str()));
  if (options.fewest_products) check(aweSetObjective(handle, AWE_OBJECTIVE_PRODUCTS));
  if (options.threads != 0) check(aweSetNumThreads(handle, options.threads));
  if (options.workspace_limit != 0) check(aweSetWorkspaceLimit(handle, options.workspace_limit));
  if (!options.precision.empty()) {
    const bool is_exact = lower_case(options.precision) == "exact";
    check(aweSetPrecision(handle, is_exact ? AWE_PRECISION_EXACT
                                           : number_from(options.precision, "--precision (exact, or bits)", 1,
                                                         AWE_PRECISION_MAX)));
  }
}

bool Handle::is_on_gpu() const {
  aweBackend_t backend{};
  check(aweGetBackend(get(), &backend));
  return backend == AWE_BACKEND_CUDA;
}

int Handle::precision() const {
  int bits = 0;
  check(aweGetPrecision(get(), &bits));
  return bits;
}

std::string Handle::description() const {
  const char* text = nullptr;
  check(aweGetDeviceDescription(get(), &text));
  return text;
}

awePlanInfo_t Handle::last_plan() const {
  awePlanInfo_t plan{.size = sizeof plan};
  check(aweGetLastPlan(get(), &plan));
  return plan;
}

void Handle::multiply(const MatrixView& a, const MatrixView& b, const MatrixView& c, int64_t first_column,
                      int64_t columns) const {
  const int64_t m = c.shape.rows();
  const int64_t n = columns < 0 ? c.shape.columns() : columns;
  const int64_t k = a.shape.columns();
  const void* from_b = from_column(b, first_column);
  void* to = from_column(c, first_column);
  const auto call = [&]<class Scalar, class In, class Out>(aweStatus_t (*gemm)(
                        aweHandle_t, aweOperation_t, aweOperation_t, int64_t, int64_t, int64_t, const Scalar*,
                        const In*, int64_t, const In*, int64_t, const Scalar*, Out*, int64_t)) {
    const Scalar one{1};
    const Scalar zero{};
    check(gemm(get(), operation(a), operation(b), m, n, k, &one, static_cast<const In*>(a.data), a.shape.ld(),
               static_cast<const In*>(from_b), b.shape.ld(), &zero, static_cast<Out*>(to), c.shape.ld()));
  };
  if (is_floating(c.type) && (is_narrow(c.type) || a.type != c.type || b.type != c.type)) {
    const double one = 1, zero = 0;
    return check(aweGemmFloat(get(), operation(a), operation(b), m, n, k, &one, a.data, a.type, a.shape.ld(),
                              from_b, b.type, b.shape.ld(), &zero, to, c.type, c.shape.ld()));
  }
  switch (c.shape.type()) {
    case AWE_TYPE_F32: return call(aweSgemm);
    case AWE_TYPE_F64: return call(aweDgemm);
    case AWE_TYPE_C32: return call(aweCgemm);
    case AWE_TYPE_C64: return call(aweZgemm);
    default: break;
  }
  const bool is_int8 = a.type == AWE_TYPE_I8 && b.shape.type() == AWE_TYPE_I8;
  if (is_int8 && c.shape.type() == AWE_TYPE_I32) return call(aweGemmI8);
  multiply_integers(get(), 1, a, b, 0, c, first_column, n);
}

void Handle::multiply(const Variant& variant, const MatrixView& a, const MatrixView& b, const MatrixView& c,
                      int64_t first_column, int64_t columns) const {
  const int64_t m = c.shape.rows(), k = a.shape.columns();
  if (variant.modulus) {
    return check(aweGemmMod(get(), operation(a), operation(b), m, columns, k, a.data, a.type, a.shape.ld(),
                            from_column(b, first_column), b.type, b.shape.ld(), *variant.modulus,
                            from_column(c, first_column), c.type, c.shape.ld()));
  }
  if (!variant.has_zero_points()) return multiply(a, b, c, first_column, columns);
  const auto increment = [&](int side) -> int64_t { return variant.zero_points[side].size() > 1 ? 1 : 0; };
  const auto zero_points = [&](int side, int64_t line) {
    return variant.zero_points[side].empty() ? nullptr : &variant.zero_points[side][line * increment(side)];
  };
  const int32_t one = 1, zero = 0;
  check(aweGemmZeroPoint(get(), operation(a), operation(b), m, columns, k, &one, a.data, a.type, a.shape.ld(),
                         zero_points(kSideA, 0), increment(kSideA), from_column(b, first_column), b.type,
                         b.shape.ld(), zero_points(kSideB, first_column), increment(kSideB), &zero,
                         static_cast<int32_t*>(from_column(c, first_column)), c.shape.ld()));
}

void Handle::add_product(int64_t weight, const MatrixView& a, const MatrixView& b, const MatrixView& c,
                         int64_t first_column, int64_t columns) const {
  multiply_integers(get(), weight, a, b, 1, c, first_column, columns);
}

std::optional<aweType_t> type_named(std::string_view name) {
  for (unsigned value = 0; value <= kLastType; ++value) {
    if (name == lower_case(type_name(aweType_t{value}))) return aweType_t{value};
  }
  return std::nullopt;
}

std::string bytes_text(double bytes) {
  return bytes < 0x1p20 ? fmt::format("{:.1f} KiB", bytes / 0x1p10)
                        : fmt::format("{:.1f} MiB", bytes / 0x1p20);
}

std::string seconds_text(double seconds) {
  if (seconds < 0.9995e-3) return fmt::format("{:.3g} us", seconds * 1e6);
  return seconds < 0.9995 ? fmt::format("{:.3g} ms", seconds * 1e3) : fmt::format("{:.2f} s", seconds);
}

std::string plan_text(const awePlanInfo_t& plan) {
  std::string text =
      fmt::format("back end   {} ({}), {} unit\n", plan.backend == AWE_BACKEND_CPU ? "cpu" : "cuda",
                  plan.kernel, kUnitNames[plan.unit]);
  if (plan.products == 0)
    return text + "plan       0 products: the problem is empty, or is computed without planes\n";
  return text + fmt::format(
                    "scheme     {}, for {} x {} bits\nplan       {} in {}; {} of {}, exact to K = "
                    "{}\nworkspace  {} in {}\n",
                    plan.scheme, plan.bitsA, plan.bitsB, counted(plan.products, "product"),
                    counted(plan.gemmCalls, "GEMM call"), counted(plan.segments, "segment"),
                    plan.segmentLength, plan.exactLength,
                    bytes_text(static_cast<double>(plan.workspaceBytes)), counted(plan.tiles, "tile"));
}

}  // namespace awe::tools
