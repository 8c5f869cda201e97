// awe info and awe selftest: reports on this machine, which a user can attach to a bug report.
#include <fmt/ranges.h>

#include <chrono>

#include "src/catalog/catalog.hpp"
#include "src/plan/machine.hpp"
#include "src/support/error.hpp"
#include "tools/common/device.hpp"
#include "tools/common/handle.hpp"
#include "tools/common/installed_tree.hpp"
#include "tools/common/output_file.hpp"
#include "tools/matrix/check.hpp"
#include "tools/matrix/random.hpp"
#include "tools/selftest/programs.hpp"

namespace awe::tools {
namespace {

std::vector<std::string> cpu_kernels() {
  std::vector<std::string> names;
  while (const char* name = aweGetCpuKernelName(static_cast<int>(names.size()))) names.emplace_back(name);
  return names;
}

std::string lapack_version() {
  const std::filesystem::path path = path_of_library("libawe_lapack.so");
  if (!exists(path)) return "none (this build has no libawe_lapack.so)";
  const Library lapack(nullptr, {path});
  return lapack.function<const char*>("awePrivateLapackVersion")();
}

struct Case {
  const char* name;
  aweType_t a, b, c;
  // The widths of A and B; or for floating point, the spread of the exponents and the precision.
  std::array<int, 2> bits;
  int64_t m, n, k;
  bool is_constant = false;  // each line repeats one value, so that all terms move a sum the same way
  std::optional<uint64_t> modulus;
  bool has_zero_points = false;
};

constexpr Case kCases[] = {
    {"INT8 x INT8", AWE_TYPE_I8, AWE_TYPE_I8, AWE_TYPE_I32, {8, 8}, 150, 131, 333},
    {"INT8 x INT8, long sums",
     AWE_TYPE_I8,
     AWE_TYPE_I8,
     AWE_TYPE_I32,
     {8, 8},
     17,
     9,
     43001,
     /*is_constant=*/true},
    {"INT4 x INT8", AWE_TYPE_I8, AWE_TYPE_I8, AWE_TYPE_I64, {4, 8}, 65, 47, 129},
    {"UINT8 x INT8", AWE_TYPE_U8, AWE_TYPE_I8, AWE_TYPE_I32, {8, 8}, 33, 70, 100},
    {"INT16 x INT16", AWE_TYPE_I16, AWE_TYPE_I16, AWE_TYPE_I64, {16, 16}, 40, 33, 90},
    {"INT64 x INT64", AWE_TYPE_I64, AWE_TYPE_I64, AWE_TYPE_I192, {64, 64}, 21, 19, 70},
    {"UINT8 x UINT8, zero points",
     AWE_TYPE_U8,
     AWE_TYPE_U8,
     AWE_TYPE_I32,
     {8, 8},
     70,
     5,
     130,
     /*is_constant=*/false,
     {},
     /*has_zero_points=*/true},
    {"UINT16 modulo 13",
     AWE_TYPE_U16,
     AWE_TYPE_U16,
     AWE_TYPE_U8,
     {16, 16},
     21,
     19,
     70,
     /*is_constant=*/false,
     13},
    {"UINT64 modulo 2^64 - 59",
     AWE_TYPE_U64,
     AWE_TYPE_U64,
     AWE_TYPE_U64,
     {64, 64},
     9,
     7,
     30,
     /*is_constant=*/false,
     UINT64_MAX - 58},
    {"DGEMM, exact", AWE_TYPE_F64, AWE_TYPE_F64, AWE_TYPE_F64, {20, AWE_PRECISION_EXACT}, 30, 25, 60},
    {"DGEMM, 53 bits", AWE_TYPE_F64, AWE_TYPE_F64, AWE_TYPE_F64, {20, 53}, 30, 25, 60},
    {"BF16", AWE_TYPE_BF16, AWE_TYPE_BF16, AWE_TYPE_BF16, {3, AWE_PRECISION_EXACT}, 30, 25, 60},
    {"FP8 x FP16", AWE_TYPE_F8_E4M3, AWE_TYPE_F16, AWE_TYPE_F32, {2, AWE_PRECISION_EXACT}, 30, 25, 60},
    {"CGEMM, exact", AWE_TYPE_C32, AWE_TYPE_C32, AWE_TYPE_C32, {5, AWE_PRECISION_EXACT}, 18, 17, 40},
};

// Runs and checks one case. Returns the plan in a few words, and the seconds of the product without the
// check.
std::pair<std::string, double> run_case(const Handle& handle, const Case& test) {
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
  Variant variant{test.modulus};
  for (const int side : {kSideA, kSideB}) {
    for (int64_t line = 0; test.has_zero_points && line < (side == kSideA ? test.m : test.n); ++line)
      variant.zero_points[side].push_back(static_cast<uint8_t>(random()));
  }
  const auto start = std::chrono::steady_clock::now();
  handle.multiply(variant, a, b, c, 0, test.n);
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  check_product(a, b, c, handle.precision(), variant);
  const awePlanInfo_t plan = handle.last_plan();
  return {fmt::format("products {}, GEMM calls {}, segments {}, tiles {}", plan.products, plan.gemmCalls,
                      plan.segments, plan.tiles),
          seconds.count()};
}

bool can_plan(const Handle& handle) {
  size_t bytes = 0;
  return aweGetWorkspaceSize(handle.get(), 1, 1, 1, AWE_TYPE_I8, 0, AWE_TYPE_I8, 0, &bytes) ==
         AWE_STATUS_SUCCESS;
}

std::string info_text(const HandleOptions& options) {
  const Handle handle(options);
  const int version = aweGetVersion();
  std::string text = fmt::format("libawe       {}.{}.{}\nback end     {}\n", version / 10000,
                                 version / 100 % 100, version % 100, handle.description());
  if (!handle.is_on_gpu()) {
    const bool has_gpu = aweSetBackend(handle.get(), AWE_BACKEND_CUDA) == AWE_STATUS_SUCCESS;
    text += fmt::format("GPU          {}\n",
                        has_gpu ? handle.description() : std::string("none (") + aweGetLastError() + ")");
  }
  if (handle.is_on_gpu()) {
    int driver = 0;
    int runtime = 0;
    call_cuda("cudaDriverGetVersion", &driver);
    call_cuda("cudaRuntimeGetVersion", &runtime);
    text += fmt::format("CUDA         driver {}.{}, runtime {}.{}\n", driver / 1000, driver % 1000 / 10,
                        runtime / 1000, runtime % 1000 / 10);
  }
  return text + fmt::format("CPU kernels  {}\nLAPACK       {}\ncatalogue    {} built-in records, format {}\n",
                            fmt::join(cpu_kernels(), ", "), lapack_version(),
                            Catalog::builtin()->entries().size(), kRecordFormat);
}

// The self-test's report. Each line is printed immediately, so that a crash does not lose the earlier ones.
class Report {
 public:
  void add(const std::string& lines) {
    text_ += lines;
    std::fputs(lines.c_str(), stdout);
    std::fflush(stdout);
  }

  // `test` returns what it checked, or throws.
  void run(const std::string& name, const std::function<std::string()>& test) {
    try {
      add_line(name, "exact", test());
      ++passed_;
    } catch (const Error& error) {
      add_line(name, "FAILED", error.what());
      ++failed_;
    }
  }

  // Starts the report's section for the handle's unit. Returns false if the unit cannot be tested, because
  // the device lacks it or because it has failed the library's own trials.
  bool open_unit(const Handle& handle, const std::string& title) {
    add(fmt::format("\n{}\n", title));
    const bool has_failed = aweCheckDevice(handle.get()) != AWE_STATUS_SUCCESS;
    if (has_failed) add_line("its trials", "FAILED", aweGetLastError());
    failed_ += has_failed ? 1 : 0;
    const bool is_usable = can_plan(handle);
    if (!is_usable && !has_failed)
      add_line("every check", "skipped", "libawe uses no such unit on this device");
    return is_usable;
  }

  void add_failure(const char* cause) {
    add(fmt::format("\nFAILED: {}\n", cause));
    ++failed_;
  }

  // Adds the summary, and writes the report to the file if there is one. Then throws unless every check has
  // passed.
  void finish(const std::string& device, std::optional<OutputFile>& file) {
    const bool is_good = failed_ == 0 && passed_ > 0;
    const std::string counts =
        fmt::format("{} checks failed, and {} passed, on {}", failed_, passed_, device);
    add(is_good ? fmt::format("\nAll {} checks passed on {}.\n", passed_, device) : "\n" + counts + ".\n");
    if (file) {
      file->write(text_);
      file->commit();
    }
    if (!is_good) fail(AWE_STATUS_INTERNAL_ERROR, "{}", counts);
  }

 private:
  void add_line(const std::string& name, const char* outcome, const std::string& details) {
    add(fmt::format("  {:<28}{:<9}{}\n", name, outcome, details));
  }

  std::string text_;
  int passed_ = 0, failed_ = 0;
};

// Checks INT8 products of doubling size, since cuBLASLt picks other algorithms as products grow. A slow
// device stops early.
std::string run_growing_cases(const Handle& handle) {
  constexpr int64_t kLargest = 4096;
  constexpr double kMostSeconds = 0.25;
  for (int64_t n = 256;; n *= 2) {
    const auto [plan, seconds] = run_case(
        handle, {"", AWE_TYPE_I8, AWE_TYPE_I8, AWE_TYPE_I32, {8, 8}, n, n, 4 * n, /*is_constant=*/true});
    if (n == kLargest || seconds > kMostSeconds)
      return fmt::format("up to {0} x {0} x {1}; {2}", n, 4 * n, plan);
  }
}

// Checks a product in the smallest tiles, which a call falls back on when memory is short.
std::string run_in_smallest_tiles(const Handle& handle) {
  check(aweSetWorkspaceLimit(handle.get(), 1));
  const std::unique_ptr<aweContext, void (*)(aweHandle_t)> restore(
      handle.get(), [](aweHandle_t h) { aweSetWorkspaceLimit(h, 0); });
  return run_case(handle, kCases[0]).first;
}

// Runs SYRK, TRMM and TRSM in a chain, each on the result of the one before, and returns the matrices. On a
// GPU they are in device memory.
Matrix after_level_3(const Handle& handle) {
  constexpr int64_t kOrder = 19, kOthers = 5;
  std::mt19937_64 random(kOrder);
  Matrix both = random_reals(AWE_TYPE_C32, 2, kOrder, kOrder + kOthers, /*by_rows=*/false, random);
  std::optional<DeviceCopy> on_device;
  if (handle.is_on_gpu()) on_device.emplace(both.data(), both.bytes());
  auto* const a = static_cast<aweComplex*>(on_device ? on_device->data() : both.data());
  aweComplex* const b = a + kOrder * kOrder;
  const aweComplex alpha{0.5, -2};
  const auto lower = AWE_FILL_MODE_LOWER;
  check(aweSetPrecision(handle.get(), AWE_PRECISION_EXACT));
  check(aweCsyrk(handle.get(), lower, AWE_OP_N, kOrder, kOthers, &alpha, b, kOrder, &alpha, a, kOrder));
  check(aweCtrmm(handle.get(), AWE_SIDE_LEFT, lower, AWE_OP_C, AWE_DIAG_UNIT, kOrder, kOthers, &alpha, a,
                 kOrder, b, kOrder, b, kOrder));
  check(aweCtrsm(handle.get(), AWE_SIDE_RIGHT, lower, AWE_OP_N, AWE_DIAG_NON_UNIT, kOrder, 3, &alpha, a,
                 kOrder, b, kOrder));
  check(aweSynchronize(handle.get()));
  if (on_device) on_device->fetch(both.data());
  return both;
}

std::string run_level_3(const Handle& handle) {
  const Handle plain({.backend = "cpu", .method = "dots"});
  const Matrix found = after_level_3(handle), wanted = after_level_3(plain);
  if (std::memcmp(found.data(), wanted.data(), wanted.bytes()) != 0)
    fail(AWE_STATUS_INTERNAL_ERROR, "the bits differ from those of the CPU without planes");
  return "SYRK, TRMM and TRSM";
}

void check_units(const Handle& handle, const std::string& kernel, Report& report) {
  for (const aweUnit_t unit : {AWE_UNIT_FP4, AWE_UNIT_INT8, AWE_UNIT_INT16, AWE_UNIT_BF16}) {
    check(aweSetUnit(handle.get(), unit));
    if (unit == AWE_UNIT_INT16 && !can_plan(handle)) continue;
    if (!report.open_unit(handle, fmt::format("{}, {} unit", kernel, kUnitNames[unit]))) continue;
    for (const Case& test : kCases) report.run(test.name, [&] { return run_case(handle, test).first; });
    report.run("Level 3", [&] { return run_level_3(handle); });
    report.run("the smallest tiles", [&] { return run_in_smallest_tiles(handle); });
    if (handle.is_on_gpu()) report.run("large products", [&] { return run_growing_cases(handle); });
  }
}

void check_gpu(const Handle& handle, int programs, Report& report) {
  check_units(handle, "GPU", report);
  report.add("\nGPU, random programs against the CPU\n");
  for (int seed = 1; seed <= programs; ++seed)
    report.run(fmt::format("program {}", seed), [&] { return run_random_program(seed).text(); });
  // The FP8 unit is tested last, because FP8 on a GeForce can corrupt the CUDA context with some versions of
  // cuBLAS (NVIDIA's known issue 5846563).
  check(aweSetUnit(handle.get(), AWE_UNIT_FP4));
  check(aweSetScheme(handle.get(), "paper-int8-mixed"));
  if (report.open_unit(handle, "GPU, fp8 unit beside fp4"))
    report.run("a mixed scheme", [&] { return run_case(handle, kCases[1]).first; });
  report.add(fmt::format("\nfindings     {}\n", handle.description()));
}

// Tests every CPU kernel, and reports a GPU that is present but has failed. Returns what was tested, for the
// report's last line.
std::string check_cpu(const Handle& handle, Report& report) {
  const auto failure = [&] {
    return std::string(aweCheckDevice(handle.get()) != AWE_STATUS_SUCCESS ? aweGetLastError() : "");
  };
  const std::string with_gpu = failure();
  check(aweSetBackend(handle.get(), AWE_BACKEND_CPU));
  const bool has_bad_gpu = with_gpu != failure();
  if (has_bad_gpu) report.add_failure(with_gpu.c_str());
  for (const std::string& kernel : cpu_kernels()) {
    check(aweSetCpuKernel(handle.get(), kernel.c_str()));
    check_units(handle, kernel, report);
  }
  return has_bad_gpu ? "the CPU, because the GPU has failed" : "the CPU; no GPU was tested";
}

}  // namespace

void run_info(const HandleOptions& options) { fmt::print("{}", info_text(options)); }

void run_selftest(const SelftestOptions& options) {
  std::optional<OutputFile> file;
  if (!options.output.empty()) file.emplace(options.output);
  Report report;
  std::string device = "no device";
  try {
    report.add(info_text(options.handle));
    const Handle handle(options.handle);
    const std::string description = handle.description();
    device = description.substr(0, description.find(';'));
    if (handle.is_on_gpu()) {
      check_gpu(handle, options.programs, report);
    } else {
      device = check_cpu(handle, report);
    }
  } catch (const Error& error) {
    report.add_failure(error.what());
  }
  report.finish(device, file);
}

}  // namespace awe::tools
