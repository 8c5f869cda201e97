// Brings host arrays to the device a tile at a time, and takes C back.
#pragma once

#include <array>
#include <functional>

#include "kernels/common/problem.hpp"
#include "src/cuda/runtime.hpp"

namespace awe::cuda {

// Which of A, B and C are in host memory.
struct HostArrays {
  std::array<bool, 2> inputs{};
  bool output = false;

  [[nodiscard]] bool any() const { return inputs[kSideA] || inputs[kSideB] || output; }
  auto operator<=>(const HostArrays&) const = default;
};

// A tile of whole lines, and where its copies lie in the staging buffer. With no host array, it is the whole
// problem and takes no memory.
struct StagingLayout {
  HostArrays host;
  std::array<int64_t, 2> tile, inputs{};
  int64_t output = 0, bytes = 0;

  StagingLayout(const Problem& problem, const HostArrays& on_host, const std::array<int64_t, 2>& extent);
};

// A tile takes at most `budget` bytes unless it is the smallest. Its rows are a multiple of `row_multiple`.
StagingLayout fit_staging(const Problem& problem, const HostArrays& host, size_t budget,
                          int64_t row_multiple);

// Gets a tile whose arrays are all on the device, and its first row.
using VisitTile = std::function<void(const Problem&, int64_t)>;

// The caller waits for the stream afterwards. It has also waited before, since I4 is unpacked by the host.
void for_each_staged_tile(const Problem& problem, const StagingLayout& layout, std::byte* buffer,
                          cudaStream_t stream, const VisitTile& visit);

}  // namespace awe::cuda
