#include "tools/bench/sweep.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <filesystem>
#include <limits>

#include "tools/common/progress.hpp"

namespace awe::tools {
namespace {

constexpr std::array<int64_t, 18> kSweepSizes = {1,  2,  3,  4,   6,   8,   12,  16,   24,
                                                 32, 48, 64, 100, 128, 256, 512, 1024, 2048};
// The diagonals on each side of a band's main one.
constexpr int64_t kBands = 10;
// A sample lasts this long if the call is shorter, and a case gets no more rounds once it has had
// kCaseSeconds.
constexpr double kSampleSeconds = 100e-6, kCaseSeconds = 0.1;
// The most real multiply-adds in all the variants of one routine at one size, unless a single one has more.
constexpr double kWorkOfASize = 1.5e8;

using Bytes = std::span<std::byte>;

// Returns the libblas.so.3 that was built with a libawe.so, or else `library` itself.
std::string blas_beside(const std::string& library) {
  const auto blas = std::filesystem::path(library).replace_filename("awe-blas/libblas.so.3");
  return std::filesystem::exists(blas) ? blas.string() : library;
}

double thread_seconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

// The thread's CPU time leaves out what other processes take of a long sample, but it is slow to read. So the
// wall clock runs inside it, and the lesser time counts.
template <class Run>
double seconds_of(const Run& run, int threads) {
  const double thread_start = thread_seconds();
  const auto start = Clock::now();
  run();
  const double seconds = seconds_since(start);
  return threads == 1 && seconds > kSampleSeconds ? std::min(seconds, thread_seconds() - thread_start)
                                                  : seconds;
}

// Returns whether two results differ by no more than the rounding errors of sums of `terms` terms.
bool are_close(aweType_t type, Bytes ours, Bytes theirs, int64_t terms) {
  return dispatch_part<kBlasTypes>(type, [&]<class Real>(Real) {
    const auto *x = reinterpret_cast<const Real*>(ours.data()),
               *y = reinterpret_cast<const Real*>(theirs.data());
    const Real tolerance = 8 * std::numeric_limits<Real>::epsilon() * static_cast<Real>(terms + 4);
    for (size_t i = 0; i < ours.size() / sizeof(Real); ++i) {
      if (!(std::abs(x[i] - y[i]) <= tolerance * (1 + std::abs(y[i])))) return false;
    }
    return true;
  });
}

bool are_normal_or_zero(aweType_t type, Bytes values) {
  return dispatch_part<kBlasTypes>(type, [&]<class Real>(Real) {
    const std::span reals(reinterpret_cast<const Real*>(values.data()), values.size() / sizeof(Real));
    return std::ranges::all_of(reals, [](Real x) { return x == 0 || std::isnormal(x); });
  });
}

// Copies to `buffer`, which keeps its pages from one case to the next.
Bytes copy_to(std::vector<std::byte>& buffer, Bytes values) {
  buffer.assign(values.begin(), values.end());
  return buffer;
}

double work_of(const Routine& x, int64_t n) {
  return std::pow(static_cast<double>(n), x.is_of_level_3() ? 3 : (x.storage == Routine::banded ? 1 : 2)) *
         (is_complex(x.type) ? 4 : 1) * (x.is_of_level_3() ? 1 : 8);
}

}  // namespace

std::string SweepCase::label() const {
  return fmt::format("{}{}{}, n = {}", routine, options.empty() ? "" : " ", options, n);
}

Sweep::Sweep(const BenchOptions& options)
    : options_(options), threads_(options.threads.empty() ? 1 : options.threads[0]), sizes_(options.sizes) {
  if (sizes_.empty())
    std::ranges::copy_if(kSweepSizes, std::back_inserter(sizes_),
                         [&](int64_t n) { return n <= options.largest; });
  // Each libblas.so.3 holds a libawe of its own, which reads these variables at its first call.
  setenv("AWE_BACKEND", "cpu", 1);
  for (const char* name : {"AWE_NUM_THREADS", "OPENBLAS_NUM_THREADS"})
    setenv(name, std::to_string(threads_).c_str(), 1);
  if (openblas_library().find("dgemm_") == nullptr) fail(AWE_STATUS_NOT_SUPPORTED, "OpenBLAS was not found");
  openblas_library().function("openblas_set_num_threads")(threads_);
  libraries_ = {Library("AWE_BENCH_BLAS", {blas_beside(path_of_libawe())}), openblas_library()};
  if (const char* release = std::getenv("AWE_BENCH_RELEASE"); release != nullptr && *release != '\0')
    libraries_.push_back(Library(nullptr, {blas_beside(release)}));
  if (std::ranges::none_of(blas_rows(), [&](const shim::Row& row) { return is_wanted(row); }))
    fail(AWE_STATUS_INVALID_VALUE, "--routines: OpenBLAS has no routine like {}", options.routines.at(0));
}

std::string Sweep::peer() const { return fmt::format("{}; {} thr.", openblas_name(), threads_); }

// The batched and 3M forms of GEMM, and GEMMTR, are other names for code that is already timed. The suite
// `formats` times 16-bit operands.
bool Sweep::is_wanted(const shim::Row& row) const {
  const std::string_view name = row.name;
  const auto matches = [&](const std::string& pattern) { return fnmatch(pattern.c_str(), row.name, 0) == 0; };
  return (row.blank.kind != Routine::gemm || name.ends_with("gemm")) && !name.ends_with("gemmtr") &&
         !row.blank.has_narrow_inputs() && openblas_library().find(std::string(name) + '_') != nullptr &&
         (options_.routines.empty() || std::ranges::any_of(options_.routines, matches));
}

void Sweep::run(const std::function<void(const std::vector<SweepCase>&)>& report) const {
  for (const shim::Row& row : blas_rows()) {
    if (is_wanted(row)) report(sweep(row));
  }
}

// Large calls take too long for every variant to be timed. Those go on that had the worst ratios at the size
// before.
std::vector<SweepCase> Sweep::sweep(const shim::Row& row) const {
  std::vector<SweepCase> cases;
  std::vector<std::pair<double, Routine>> variants;
  for (const Routine& variant : blas_variants(row)) variants.emplace_back(0, variant);
  for (const int64_t n : sizes_) {
    std::ranges::stable_sort(variants, std::greater(), [](const auto& variant) { return variant.first; });
    const double affordable = row.is_of_level_1() ? 1 : std::max(kWorkOfASize / work_of(row.blank, n), 1.0);
    variants.resize(std::min(variants.size(), static_cast<size_t>(affordable)));
    for (auto& [ratio, shape] : variants) {
      shape.m = shape.n = n;
      shape.k = shape.kl = shape.ku = shape.storage == Routine::banded ? std::min(kBands, n - 1) : n;
      shape.b.ld = shape.c.ld = options_.increment;
      ratio = cases.emplace_back(measure(row, shape)).ratio();
    }
    if (std::ranges::count(row.parameters(), shim::Parameter::n) == 0) break;
  }
  return cases;
}

SweepCase Sweep::measure(const shim::Row& row, const Routine& shape) const {
  const int level = shape.is_of_level_3() ? 3 : (row.is_of_level_1() ? 1 : 2);
  SweepCase found{row.name, blas_letters(row, shape), shape.type, level, shape.n};
  BlasCall call(row, shape);
  call.fill_steadily(options_.has_any_scalars);
  const aweType_t type = shape.kind == Routine::dsdot ? AWE_TYPE_F64 : shape.type;
  static std::vector<std::byte> of_start, of_ours;
  const Bytes outputs = call.outputs(), start = copy_to(of_start, outputs);

  // The first call of each library is checked, and also counts as a round, since a long call gets no other.
  std::vector<void*> functions;
  std::array<double, 3> least{};
  for (size_t i = 0; i < libraries_.size(); ++i) {
    functions.push_back(libraries_[i].require(call.symbol()));
    // The inputs are set again too, because OpenBLAS 0.3.29's complex GEMMT leaves B conjugated.
    if (i > 0) call.fill_steadily(options_.has_any_scalars);
    least[i] = seconds_of([&] { call.run(functions[i]); }, threads_);
    if (i == 0) copy_to(of_ours, outputs);
    // OpenBLAS's DSDOT rounds its products to floats.
    const int64_t terms = type == shape.type ? shape.n : shape.n << 29;
    if (i == 1 && !are_close(type, of_ours, outputs, terms)) found.fault = "differs from OpenBLAS";
    if (i == 2 && !std::ranges::equal(of_ours, outputs)) found.fault = "differs from the other release";
  }
  double spent = least[0] + least[1] + least[2];
  for (int round = 0; round <= options_.repeats && spent < kCaseSeconds; ++round) {
    for (size_t i = 0; i < functions.size(); ++i) {
      const double calls =
          std::clamp<double>(std::floor(kSampleSeconds / least[i]), 1, BlasCall::kSteadyCalls);
      if (calls > 1) std::ranges::copy(start, outputs.begin());
      const double seconds = seconds_of([&] { call.repeat(functions[i], std::lround(calls)); }, threads_);
      least[i] = std::min(least[i], seconds / calls);
      spent += seconds;
      if (calls > 1 && round == options_.repeats && !are_normal_or_zero(type, outputs))
        found.fault = "overflows or underflows when it is repeated";
    }
  }
  std::tie(found.seconds, found.peer_seconds, found.release_seconds) = std::tuple_cat(least);
  return found;
}

}  // namespace awe::tools
