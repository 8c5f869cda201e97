// Brings host arrays to the device a tile at a time, and takes C back.
#pragma once

#include <array>
#include <functional>

#include "common/problem.hpp"
#include "cuda/runtime.hpp"

namespace awe::cuda {

// Which of A, B and C are in host memory.
struct HostArrays {
  std::array<bool, 2> inputs{};
  bool output = false;

  [[nodiscard]] bool any() const { return inputs[kSideA] || inputs[kSideB] || output; }
};

class Stager {
 public:
  // Gets a tile whose arrays are all on the device, and its first row.
  using Visit = std::function<void(const Problem&, int64_t)>;

  // A tile has whole lines, and takes at most `budget` bytes unless it is the smallest. Its rows are a
  // multiple of `row_step`. The caller waits for the stream.
  void run(const Problem& problem, const HostArrays& host, size_t budget, int64_t row_step,
           cudaStream_t stream, const Visit& visit);

 private:
  Buffer buffer_;
};

}  // namespace awe::cuda
