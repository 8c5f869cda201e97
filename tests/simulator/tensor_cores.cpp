#include "simulator/tensor_cores.hpp"

#include <cuda_fp4.h>
#include <cuda_fp8.h>

#include <array>
#include <bit>
#include <cstring>

#include "simulator/state.hpp"

namespace simulator {
namespace {

constexpr int kBlock = 16;

// NVIDIA's own conversions, for every byte: two FP4 values, and one of FP8.
struct Decoder {
  std::array<float2, 256> fp4{};
  std::array<float, 256> fp8{};

  Decoder() {
    for (int byte = 0; byte < 256; ++byte) {
      __nv_fp4x2_e2m1 pair;
      __nv_fp8_e4m3 single;
      pair.__x = single.__x = static_cast<uint8_t>(byte);
      fp4[byte] = static_cast<float2>(pair);
      fp8[byte] = static_cast<float>(single);
    }
  }
};

float element(const uint8_t* line, cudaDataType type, int64_t k) {
  static const Decoder decoder;
  if (type == CUDA_R_4F_E2M1) return k % 2 == 0 ? decoder.fp4[line[k / 2]].x : decoder.fp4[line[k / 2]].y;
  if (type == CUDA_R_16BF)
    return std::bit_cast<float>(uint32_t{line[2 * k]} << 16 | uint32_t{line[2 * k + 1]} << 24);
  return type == CUDA_R_8I ? static_cast<float>(static_cast<int8_t>(line[k])) : decoder.fp8[line[k]];
}

// The cuBLAS manual's layout of block scales, which ignores their sign bits.
float scale_of(const Input& x, int64_t row, int64_t block, int64_t k) {
  if (x.scales == nullptr) return 1;
  const uint8_t code = x.scales[512 * (row / 128 * ((k + 63) / 64) + block / 4) + 16 * (row % 32) +
                                4 * (row % 128 / 32) + block % 4] &
                       0x7F;
  return element(&code, CUDA_R_8F_E4M3, 0);
}

struct Line {
  int64_t index;
  std::vector<std::array<float, kBlock>> blocks;
  std::vector<float> scales;  // 0 for a block of zeros
};

// Lines of zeros are left out, since padding is most of a small problem.
std::vector<Line> decode(const Input& x, int64_t k, const Persona& persona) {
  const int64_t pitch = x.ld * bits_of(x.type) / 8;
  const int64_t bytes = k * bits_of(x.type) / 8;
  const int64_t scale_bytes = x.scales != nullptr ? 512 * ((x.lines + 127) / 128) * ((k + 63) / 64) : 0;
  require_on_device(x.data, pitch * (x.lines - 1) + bytes, "an input of a GEMM");
  if (x.scales != nullptr) require_on_device(x.scales, scale_bytes, "an array of scales");
  state().record.traffic += x.lines * bytes + scale_bytes;
  std::vector<Line> lines;
  for (int64_t row = 0; row < x.lines; ++row) {
    const uint8_t* data = static_cast<const uint8_t*>(x.data) + row * pitch;
    if (data[0] == 0 && memcmp(data, data + 1, bytes - 1) == 0) continue;
    Line& line = lines.emplace_back(Line{row});
    line.blocks.resize((k + kBlock - 1) / kBlock);
    for (int64_t at = 0; at < k; ++at) line.blocks[at / kBlock][at % kBlock] = element(data, x.type, at);
    for (int64_t block = 0; block < std::ssize(line.blocks); ++block) {
      const bool is_zero = line.blocks[block] == std::array<float, kBlock>{};
      line.scales.push_back(is_zero ? 0 : scale_of(x, row, persona.misreads_varying_scales ? 0 : block, k));
    }
  }
  return lines;
}

// Each block is summed exactly and scaled; the running sum is then cut towards zero.
double dot(const Line& a, const Line& b, int sum_bits) {
  const uint64_t kept = ~uint64_t{0} << (53 - sum_bits);
  double sum = 0;
  for (size_t block = 0; block < a.blocks.size(); ++block) {
    if (a.scales[block] == 0) continue;
    std::array<float, 4> parts{};
    for (int i = 0; i < kBlock; ++i) parts[i % 4] += a.blocks[block][i] * b.blocks[block][i];
    sum += (double{parts[0]} + parts[1] + parts[2] + parts[3]) * a.scales[block] * b.scales[block];
    sum = std::bit_cast<double>(std::bit_cast<uint64_t>(sum) & kept);
  }
  return sum;
}

}  // namespace

int bits_of(cudaDataType type) {
  return type == CUDA_R_4F_E2M1
             ? 4
             : (type == CUDA_R_16BF ? 16 : (type == CUDA_R_32F || type == CUDA_R_32I ? 32 : 8));
}

void Product::run(const Persona& persona) const {
  require_on_device(d, 4 * (ldd * (b.lines - 1) + a.lines), "the output of a GEMM");
  state().record.traffic += 4 * a.lines * b.lines;
  const int sum_bits = std::map<cudaDataType, int>{
      {CUDA_R_4F_E2M1, persona.fp4_sum_bits},
      {CUDA_R_8F_E4M3, persona.fp8_sum_bits},
      {CUDA_R_16BF, 24},
      {CUDA_R_8I, 53}}.at(a.type);
  const std::vector<Line> rows = decode(a, k, persona);
  const std::vector<Line> columns = decode(b, k, persona);
  auto* words = static_cast<uint32_t*>(d);
  for (int64_t j = 0; j < b.lines; ++j) memset(words + j * ldd, 0, 4 * a.lines);
  for (const Line& column : columns) {
    for (const Line& row : rows) {
      const double sum = dot(row, column, sum_bits);
      words[row.index + column.index * ldd] = a.type == CUDA_R_8I
                                                  ? static_cast<uint32_t>(static_cast<int64_t>(sum))
                                                  : std::bit_cast<uint32_t>(static_cast<float>(sum));
    }
  }
}

}  // namespace simulator
