#include "cuda/probe.hpp"

#include <random>
#include <vector>

#include "catalog/storable.hpp"
#include "cuda/codes.hpp"
#include "plan/gpu_layout.hpp"
#include "support/memo.hpp"

namespace awe::cuda {
namespace {

// Below this, segments would be too short to be of use.
constexpr int64_t kLeastUsefulSum = int64_t{1} << 16;

// A product whose sums climb to just below a limit, with odd terms all the way. A few lines are not zero.
class Trial {
 public:
  Trial(Format format, int64_t limit, bool with_scales) : format_(format) {
    const int largest = format == Format::int8 ? 127 : 12;
    const int64_t block_bound = kGpuPadding * largest * largest;
    std::minstd_rand random;
    for (int64_t room = limit; room >= block_bound;) {
      constexpr std::array kScales = {1, 2, 3, 5, 7, 10, 15, 56};
      std::array scales = {kScales[random() % kScales.size()], kScales[random() % kScales.size()]};
      if (!with_scales || block_bound * scales[kSideA] * scales[kSideB] > room) scales = {1, 1};
      room -= block_bound * scales[kSideA] * scales[kSideB];
      scales_.push_back(scales);
    }
    depth_ = kGpuPadding * std::ssize(scales_);
    for (int64_t line = 0; line < kLines; line += kLineStep) {
      std::vector<int>& values = lines_.emplace_back(depth_);
      for (int64_t k = 0; k < depth_; ++k)
        values[k] = (line % 2 == 0 ? 1 : -1) * (k % 61 == 0 ? 1 + static_cast<int>(random() % 4) : largest);
    }
  }

  bool is_exact(Matmul& matmul, cudaStream_t stream) const {
    const std::array operands = {upload(kSideA, stream), upload(kSideB, stream)};
    const Buffer output(kLines * kLines * sizeof(int32_t));
    std::vector<int32_t> sums(kLines * kLines);
    to_completion(stream, [&] {
      matmul.run({format_, kLines, kLines, depth_},
                 {operands[kSideA].data(), operands[kSideB].data(), output.data()}, stream);
      copy(sums.data(), output.data(), output.size(), stream);
    });
    for (int64_t at = 0; at < kLines * kLines; ++at) {
      const double found =
          format_ == Format::int8 ? static_cast<double>(sums[at]) : same_bits<float>(sums[at]);
      if (found != static_cast<double>(exact_sum(at % kLines, at / kLines))) return false;
    }
    return true;
  }

 private:
  static constexpr int64_t kLines = 256, kLineStep = 51;

  [[nodiscard]] int64_t exact_sum(int64_t row, int64_t column) const {
    int64_t sum = 0;
    for (int64_t k = 0; row % kLineStep == 0 && column % kLineStep == 0 && k < depth_; ++k) {
      const auto [a, b] = scales_[k / kGpuPadding];
      sum += int64_t{a} * b * lines_[row / kLineStep][k] * lines_[column / kLineStep][k];
    }
    return sum;
  }

  Buffer upload(int side, cudaStream_t stream) const {
    const int64_t line_bytes = plane_bytes(format_, depth_);
    std::vector<uint8_t> codes(lines_.size() * line_bytes);
    for (int64_t at = 0; at < std::ssize(lines_) * depth_; ++at) {
      codes[plane_bytes(format_, at)] |= plane_code(format_, lines_[at / depth_][at % depth_])
                                         << (format_ == Format::fp4 ? at % 2 * 4 : 0);
    }
    std::vector<uint8_t> scales(scale_bytes(format_, kLines * depth_));
    for (int64_t line = 0; !scales.empty() && line < kLines; line += kScaleTileLines) {
      for (int64_t k = 0; k < depth_; k += kScaleTileDepth) {
        std::fill_n(&scales[scale_tile_offset(line, k, depth_)], kScaleTileBytes,
                    scale_code(scales_[k / kGpuPadding][side]));
      }
    }
    Buffer buffer(kLines * line_bytes + scales.size());
    to_completion(stream, [&] {
      fill(buffer.data(), 0, buffer.size(), stream);
      for (int64_t i = 0; i < std::ssize(lines_); ++i)
        copy(buffer.data() + i * kLineStep * line_bytes, &codes[i * line_bytes], line_bytes, stream);
      if (!scales.empty()) copy(buffer.data() + kLines * line_bytes, scales.data(), scales.size(), stream);
    });
    return buffer;
  }

  Format format_;
  int64_t depth_ = 0;
  std::vector<std::array<int, 2>> scales_;  // for each kGpuPadding steps
  std::vector<std::vector<int>> lines_;
};

// Multiply-adds a second, on a product that fills a large GPU for some tens of microseconds.
double measured_rate(Format format, Matmul& matmul, cudaStream_t stream) {
  const MatmulShape shape{format, 2048, 2048, 16384};
  constexpr int kTimedRuns = 2;
  const Buffer planes(shape.m * shape.k);
  const Buffer output(shape.m * shape.n * sizeof(int32_t));
  const std::array events = {make_event(cudaEventDefault), make_event(cudaEventDefault)};
  to_completion(stream, [&] {
    fill(planes.data(), 0, planes.size(), stream);
    for (int run = 0; run <= kTimedRuns; ++run) {
      matmul.run(shape, {planes.data(), planes.data(), output.data()}, stream);
      check(cudaEventRecord(events[run == 0 ? 0 : 1].get(), stream), "cudaEventRecord");
    }
  });
  float milliseconds = 0;
  check(cudaEventElapsedTime(&milliseconds, events[0].get(), events[1].get()), "cudaEventElapsedTime");
  return kTimedRuns * static_cast<double>(shape.m * shape.n * shape.k) /
         (1e-3 * std::max(milliseconds, 1e-3F));
}

// Fills in the unit, and says what it found.
std::string try_unit(Format format, Unit& unit, Matmul& matmul, cudaStream_t stream) {
  if (format == Format::fp4 && matmul.defects().fp4_is_wrong())
    return "not used: this GPU needs cuBLAS 13.3 or later (CUB-9570)";
  if (format == Format::int8 && matmul.defects().int8_is_wrong())
    return "not used: it needs cuBLAS 13.0.2 or later (CUB-8874)";
  const int64_t whole = format == Format::int8 ? kExactInInt32 : kExactInFp32;
  int64_t limit = whole;
  try {
    // Only FP4 is worth shorter segments.
    while (!Trial(format, limit, false).is_exact(matmul, stream)) {
      limit /= 2;
      if (format != Format::fp4 || limit < kLeastUsefulSum) return "not used: it failed the self-test";
    }
    const bool has_scales = format == Format::fp4 && Trial(format, limit, true).is_exact(matmul, stream);
    unit = {measured_rate(format, matmul, stream), limit, has_scales};
  } catch (const Error& error) {
    if (error.status() != AWE_STATUS_NOT_SUPPORTED) throw;
    return "absent";
  }
  std::string verdict =
      limit == whole ? "exact"
                     : fmt::format("failed the self-test beyond sums of {}, so segments are shorter", limit);
  if (format == Format::fp4 && !unit.block_scales)
    verdict += "; failed the self-test with block scales, so scales are constant";
  return fmt::format("{}, {:.0f} TOPS", verdict, unit.rate * 2e-12);
}

Findings examine(int device, const cudaDeviceProp& properties, Matmul& matmul, cudaStream_t stream) {
  const Defects& defects = matmul.defects();
  Findings findings;
  findings.default_workspace = lesser(kGpuDefaultWorkspace, properties.totalGlobalMem / 8);
  findings.machine.name = "this GPU";
  // Kilohertz, bits, and two transfers a cycle. A GPU that shares the host's memory may report neither.
  const double bandwidth = 250.0 * attribute_of(device, cudaDevAttrMemoryClockRate) *
                           attribute_of(device, cudaDevAttrGlobalMemoryBusWidth);
  findings.machine.bandwidth = std::max(bandwidth, 1e11);
  findings.report = fmt::format("{} (sm_{}), cuBLAS {}.{}.{}", properties.name, defects.capability,
                                defects.version / 10000, defects.version / 100 % 100, defects.version % 100);
  for (const Format format : {Format::fp4, Format::fp8, Format::int8}) {
    findings.report += fmt::format("; {}: {}", format_name(format),
                                   try_unit(format, findings.machine.unit(format), matmul, stream));
  }
  if (defects.algorithm_66_races())
    findings.report += "; with this cuBLAS, run no tensor-core kernel on another stream meanwhile (5807900)";
  return findings;
}

}  // namespace

std::shared_ptr<const Findings> probe(int device, Matmul& matmul, cudaStream_t stream) {
  // Never destroyed: a program may multiply while it exits.
  static const auto* const known = new Memo<std::string, Findings>;
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, device), "cudaGetDeviceProperties");
  return known->get({properties.uuid.bytes, sizeof properties.uuid.bytes},
                    [&] { return examine(device, properties, matmul, stream); });
}

}  // namespace awe::cuda
