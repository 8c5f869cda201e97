#include "src/cuda/rate.hpp"

#include <random>

#include "kernels/common/gpu_planes.hpp"
#include "src/cuda/trial.hpp"

namespace awe::cuda {
namespace {

// This nearly fills a B300, for about 20 us at its published FP4 rate: longer than a launch takes.
constexpr int64_t kTimedLines = 2048, kTimedDepth = 32768;
// BF16 takes half of that depth, and so no more memory than the others.
int64_t timed_depth(Format format) { return format == Format::bf16 ? kTimedDepth / 2 : kTimedDepth; }
// Events resolve about half a microsecond, and clocks and neighbours only ever make a run slower.
constexpr double kLeastSeconds = 1e-3;
constexpr int kTimedRuns = 5;
constexpr int kMostLaunches = 1024;

// Zeros would draw less power than real data, and so flatter a unit that is limited by it.
Buffer random_planes(Format format, cudaStream_t stream) {
  constexpr std::array kValues = {-12, -6, -3, -1, 2, 4, 8};
  PeriodicOperand x{format, kTimedLines, timed_depth(format)};
  std::minstd_rand random;
  for (std::vector<int>& pattern : x.patterns)
    std::generate_n(std::back_inserter(pattern), x.depth, [&] { return kValues[random() % kValues.size()]; });
  return x.upload(std::vector(x.depth / kGpuPadding, 1), stream);
}

}  // namespace

double measured_rate(Format format, CheckedMatmul& matmul, cudaStream_t stream) {
  const MatmulShape shape{format, kTimedLines, kTimedLines, timed_depth(format)};
  const Buffer workspace(matmul.prepare({shape}, true));
  const Buffer planes = random_planes(format, stream);
  const Buffer output(shape.m * shape.n * sizeof(int32_t));
  const std::array events = {make_event(cudaEventDefault), make_event(cudaEventDefault)};
  const auto launch = [&] {
    matmul.run(shape,
               operands_at(shape, planes.data(), planes.data(), output.data<int32_t>(), workspace.data()),
               stream);
  };
  double best = 0;
  for (int launches = 1, runs = 0; runs < kTimedRuns;) {
    to_completion(stream, [&] {
      launch();  // so that the device is not idle when the clock starts
      record(events[0], stream);
      for (int i = 0; i < launches; ++i) launch();
      record(events[1], stream);
    });
    const double seconds = seconds_between(events[0], events[1]);
    if (seconds < kLeastSeconds && launches < kMostLaunches) {
      launches *= 2;
      continue;
    }
    best = std::max(best, launches * static_cast<double>(shape.m * shape.n * shape.k) / seconds);
    ++runs;
  }
  return best;
}

}  // namespace awe::cuda
