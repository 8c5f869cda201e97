#include "src/cuda/staging.hpp"

#include <vector>

#include "kernels/common/gpu_planes.hpp"
#include "src/plan/plan.hpp"

namespace awe::cuda {
namespace {

// I4 is staged as bytes, since its columns may start in the middle of one.
int64_t staged_bytes(aweType_t type) { return greater(1, storage_bits(type) / 8); }

// Runs that are consecutive in memory, `pitch` bytes apart.
struct Runs {
  int64_t count, bytes;

  void copy_between(void* to, int64_t to_pitch, const void* from, int64_t from_pitch,
                    cudaStream_t stream) const {
    // No device takes a longer pitch.
    if (count > 1 && greater(to_pitch, from_pitch) <= INT32_MAX) {
      return check(cudaMemcpy2DAsync(to, to_pitch, from, from_pitch, bytes, count, cudaMemcpyDefault, stream),
                   "cudaMemcpy2DAsync");
    }
    for (int64_t i = 0; i < count; ++i)
      copy(static_cast<char*>(to) + i * to_pitch, static_cast<const char*>(from) + i * from_pitch, bytes,
           stream);
  }
};

// Returns the operand as it then lies at `to`.
Operand upload(Operand x, int64_t real_lines, int64_t real_depth, std::byte* to, bool is_there,
               cudaStream_t stream) {
  const int64_t lines = real_lines / lines_per_element(x);
  const int64_t depth = real_depth / parts_of(x.type);
  const bool along_depth = runs_along_depth(x);
  const int64_t length = along_depth ? depth : lines;
  const int64_t ld = along_depth ? x.line_stride : x.depth_stride;
  const int64_t size = staged_bytes(x.type);
  const Runs runs{along_depth ? lines : depth, length * size};
  if (!is_there && x.type == AWE_TYPE_I4) {
    std::vector<int8_t> values(lines * depth);
    for (int64_t at = 0; at < lines * depth; ++at)
      values[at] =
          static_cast<int8_t>(load_integer(x.data, x.type, x.first + at / length * ld + at % length));
    to_completion(stream, [&] { copy(to, values.data(), values.size(), stream); });
  } else if (!is_there) {
    runs.copy_between(to, runs.bytes, static_cast<const char*>(x.data) + x.first * size, ld * size, stream);
  }
  return {to,
          0,
          along_depth ? length : 1,
          along_depth ? 1 : length,
          x.type == AWE_TYPE_I4 ? AWE_TYPE_I8 : x.type,
          x.side,
          x.conjugate,
          x.range};
}

}  // namespace

StagingLayout::StagingLayout(const Problem& problem, const HostArrays& on_host,
                             const std::array<int64_t, 2>& extent)
    : host(on_host), tile(extent) {
  Carver carver;
  for (const int side : {kSideA, kSideB}) {
    const Operand& x = problem.operands[side];
    const int64_t elements = tile[side] / lines_per_element(x) * (problem.depth / parts_of(x.type));
    inputs[side] = carver.take(host.inputs[side] ? elements * staged_bytes(x.type) : 0);
  }
  const aweType_t type = problem.output.type;
  output = carver.take(host.output ? tile[kSideA] / parts_of(type) * tile[kSideB] * staged_bytes(type) : 0);
  bytes = carver.used();
}

StagingLayout fit_staging(const Problem& problem, const HostArrays& host, size_t budget,
                          int64_t row_multiple) {
  // Narrower tiles would be padded, so a small budget gives way.
  const std::array multiples = {greater(row_multiple, kGpuPadding), kGpuPadding};
  StagingLayout layout(problem, host, {problem.extent[kSideA], problem.extent[kSideB]});
  while (static_cast<size_t>(layout.bytes) > budget) {
    std::array tile = layout.tile;
    const auto weight = [&](int side) {
      return tile[side] > multiples[side] && (host.inputs[side] || host.output) ? tile[side] : 0;
    };
    const int side = weight(kSideA) > weight(kSideB) ? kSideA : kSideB;
    if (weight(side) == 0) break;
    tile[side] = round_up(tile[side] / 2, multiples[side]);
    layout = {problem, host, tile};
  }
  return layout;
}

void for_each_staged_tile(const Problem& problem, const StagingLayout& layout, std::byte* buffer,
                          cudaStream_t stream, const VisitTile& visit) {
  const HostArrays& host = layout.host;
  const auto [rows, columns] = layout.tile;
  for (int64_t column = 0; column < problem.extent[kSideB]; column += columns) {
    for (int64_t row = 0; row < problem.extent[kSideA]; row += rows) {
      Problem tile = tile_of(problem, row, column, rows, columns);
      const std::array is_there = {column > 0 && rows >= problem.extent[kSideA], row > 0};
      for (const int side : {kSideA, kSideB}) {
        if (!host.inputs[side]) continue;
        tile.operands[side] = upload(tile.operands[side], tile.extent[side], tile.depth,
                                     buffer + layout.inputs[side], is_there[side], stream);
      }
      const OutputStage c = tile.output;
      const int64_t size = staged_bytes(c.type);
      const Runs runs{tile.extent[kSideB], tile.extent[kSideA] / parts_of(c.type) * size};
      if (host.output) {
        tile.output.data = buffer + layout.output;
        tile.output.ld = runs.bytes / size;
        // The whole tile is copied back, so entries that are not wanted must make the round trip.
        if (c.device_beta != nullptr || !is_zero(c.beta) || c.entries != Entries::all)
          runs.copy_between(tile.output.data, runs.bytes, c.data, c.ld * size, stream);
      }
      visit(tile, row);
      if (host.output) runs.copy_between(c.data, c.ld * size, tile.output.data, runs.bytes, stream);
    }
  }
}

}  // namespace awe::cuda
