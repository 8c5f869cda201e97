#include "src/cuda/probe.hpp"

#include <fmt/ranges.h>

#include "src/catalog/storable.hpp"
#include "src/cuda/kernel_check.hpp"
#include "src/gpu/machines.hpp"
#include "src/support/memo.hpp"

namespace awe::cuda {
namespace {

constexpr std::array kGpuUnits = {PlaneFormat::fp4, PlaneFormat::fp8, PlaneFormat::int8, PlaneFormat::bf16};
// A unit whose exact sums are smaller than this would need segments too short to be useful.
constexpr int64_t kLeastUsefulSum = int64_t{1} << 16;

Verdict failed(std::string_view cause) { return {fmt::format("not used: {}", cause), /*is_a_failure=*/true}; }

int64_t whole_limit(PlaneFormat format) { return format == PlaneFormat::int8 ? kExactInInt32 : kExactInFp32; }

// Returns the shape whose algorithms determine a unit's largest exact sum. Their tiles suit nearly any other
// shape.
MatmulShape probed_shape(PlaneFormat format) { return {format, 256, 256, 4096}; }

cudaDeviceProp properties_of(int device) {
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, device), "cudaGetDeviceProperties");
  return properties;
}

Machine machine_of(int device) {
  // The memory's clock is in kilohertz and its bus width in bits, with two transfers a cycle: 1000 x 2 / 8 =
  // 250. A GPU that shares the host's memory may report neither figure.
  const double bandwidth = 250.0 * attribute_of(device, cudaDevAttrMemoryClockRate) *
                           attribute_of(device, cudaDevAttrGlobalMemoryBusWidth);
  constexpr double kLeastBandwidth = 1e11, kLeastHertz = 5e8;  // less than any GPU with these units has
  return gpu_machine("this GPU", attribute_of(device, cudaDevAttrMultiProcessorCount),
                     attribute_of(device, cudaDevAttrMaxSharedMemoryPerMultiprocessor),
                     std::max(1e3 * attribute_of(device, cudaDevAttrClockRate), kLeastHertz),
                     std::max(bandwidth, kLeastBandwidth),
                     std::max(attribute_of(device, cudaDevAttrSingleToDoublePrecisionPerfRatio), 1));
}

Findings& findings_of(const cudaUUID_t& device) {
  auto& known = never_destroyed<std::map<std::string, Findings>>();
  const std::scoped_lock lock(cache_mutex());
  return known[{device.bytes, sizeof device.bytes}];
}

}  // namespace

Probe::Probe(const Context& context, const Referee& referee, cudaStream_t own_stream)
    : context_(context),
      referee_(referee),
      own_stream_(own_stream),
      properties_(properties_of(context.device)),
      findings_(findings_of(properties_.uuid)),
      matmul_(context),
      checked_(matmul_, findings_, own_stream),
      machine_(machine_of(context.device)) {}

const Machine& Probe::machine(const Settings& settings) {
  for (const PlaneFormat format : kGpuUnits) {
    if (settings.may_use(format) && verdicts_[static_cast<size_t>(format)].words.empty()) learn(format);
  }
  return machine_;
}

void Probe::check_units(const Settings& settings) {
  machine(settings);
  std::vector<std::string> failures;
  for (const PlaneFormat format : kGpuUnits) {
    const Verdict& verdict = verdicts_[static_cast<size_t>(format)];
    if (settings.may_use(format) && verdict.is_a_failure)
      failures.push_back(fmt::format("{}: {}", format_name(format), verdict.words));
  }
  if (!failures.empty()) fail(AWE_STATUS_DEVICE_ERROR, "{}", fmt::join(failures, "; "));
}

void Probe::learn(PlaneFormat format) {
  const ContextScope scope(context_);
  const std::scoped_lock lock(findings_.mutex);
  UnitFindings& found = findings_.of(format);
  Verdict& verdict = verdicts_[static_cast<size_t>(format)];
  try {
    if (found.verdict.words.empty()) found.verdict = try_unit(format);
    machine_.unit(format) = found.unit;
    verdict = found.verdict;
  } catch (const Error& error) {
    if (error.status() != AWE_STATUS_DEVICE_ERROR) throw;
    // This handle does without the unit. The failure may be transient, so the next handle probes the unit
    // again.
    verdict = failed(error.what());
  }
}

// Runs the self-test on one unit, fills in its findings, and returns its verdict.
Verdict Probe::try_unit(PlaneFormat format) {
  constexpr const char* kRefused = "cuBLASLt refuses to launch its algorithms";
  Unit& unit = findings_.of(format).unit;
  unit = {};
  if (format == PlaneFormat::fp4 && matmul_.defects().fp4_is_wrong())
    return {"not used: this GPU needs cuBLAS 13.3 or later (CUB-9570)"};
  // Ada and Hopper accumulate FP8 with reduced precision by design, so a trial would report a good GPU as
  // faulty.
  if (format == PlaneFormat::fp8 &&
      (matmul_.defects().capability == 89 || matmul_.defects().capability == 90))
    return {"not used: this GPU keeps only 14 bits of such a sum"};
  if (matmul_.candidates(probed_shape(format)).empty()) return {"absent"};
  if (!find_exact_limit(format))
    return failed(findings_.of(format).count(TrialResult::wrong) > 0 ? "it failed the self-test" : kRefused);
  Machine alone = machine_;
  alone.unit(format) = {checked_.rate(format), unit.exact_sum, unit.block_scales,
                        format != PlaneFormat::int8 || matmul_.defects().int8_takes_batches()};
  if (alone.unit(format).rate == 0) return failed(kRefused);
  // Check libawe's own kernels with this unit. FP8 is skipped: no plan uses it alone, and it has no kernels
  // of its own.
  for (const auto& [planned, its_format] : kPlannedUnits) {
    if (its_format != format) continue;
    if (const char* wrong = first_wrong_product(planned, alone, referee_, context_, checked_, own_stream_))
      return failed(fmt::format("it failed the self-test, where {} did not give the CPU's bits", wrong));
  }
  unit = alone.unit(format);
  const bool has_whole_limit = unit.exact_sum == whole_limit(format);
  const bool lacks_scales = format == PlaneFormat::fp4 && !unit.block_scales;
  std::string words =
      has_whole_limit
          ? "exact"
          : fmt::format("failed the self-test beyond sums of {}, so segments are shorter", unit.exact_sum);
  if (lacks_scales) words += "; failed the self-test with block scales, so scales are constant";
  return {fmt::format("{}, {:.0f} TOPS", words, unit.rate * 2e-12), !has_whole_limit || lacks_scales};
}

// Finds the largest exact sum, and the support for block scales, at which some algorithm passes the trials.
// Returns false if none passes. Only FP4 is worth retrying with a lower limit or without block scales.
bool Probe::find_exact_limit(PlaneFormat format) {
  UnitFindings& found = findings_.of(format);
  const auto passes = [&](int64_t limit, bool block_scales) {
    found = {{0, limit, block_scales}};
    return checked_.has_exact_algorithm(probed_shape(format));
  };
  if (format != PlaneFormat::fp4) return passes(whole_limit(format), /*block_scales=*/false);
  for (int64_t limit = whole_limit(format); limit >= kLeastUsefulSum; limit /= 2) {
    if (passes(limit, /*block_scales=*/true) || passes(limit, /*block_scales=*/false)) return true;
  }
  return false;
}

std::string Probe::report() const {
  const Defects& defects = matmul_.defects();
  std::string text =
      fmt::format("{} (sm_{}), cuBLAS {}.{}.{}, nvcc " AWE_NVCC_VERSION, properties_.name, defects.capability,
                  defects.version / 10000, defects.version / 100 % 100, defects.version % 100);
  const std::scoped_lock lock(findings_.mutex);
  for (const PlaneFormat format : kGpuUnits) {
    const std::string& own = verdicts_[static_cast<size_t>(format)].words;
    const UnitFindings& found = findings_.of(format);
    text +=
        fmt::format("; {}: {}", format_name(format),
                    !own.empty() ? own : (!found.verdict.words.empty() ? found.verdict.words : "not tried"));
    if (found.unit.rate > 0)
      text += fmt::format(" ({} of {} algorithms passed)", found.count(TrialResult::exact),
                          found.algorithms.size());
    if (!found.slowdown.empty()) text += "; " + found.slowdown;
  }
  if (defects.algorithm_66_races())
    text += "; with this cuBLAS, run no tensor-core kernel on another stream meanwhile (5807900)";
  return text;
}

}  // namespace awe::cuda
