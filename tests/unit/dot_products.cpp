// Tests the packing and the register tiles of the 8-bit micro-kernels on any CPU, by writing out each one's
// dot-product instruction in plain C++.
#include <random>

#include "kernels/cpu/planes/complete.hpp"
#include "kernels/cpu/planes/encode.hpp"
#include "kernels/cpu/planes/micro_kernel.hpp"
#include "src/plan/recipe.hpp"
#include "support/engine.hpp"

namespace awe::test {
namespace {

// Emulates VPDPBUSD if ByteOfA is unsigned, and SDOT if it is signed.
template <class ByteOfA, class Lanes, int MicroPanels, int Columns>
struct SpelledOut : cpu::TileShape<Lanes, MicroPanels, Columns> {
  __attribute__((noinline)) static Lanes add(const Lanes& start, const Lanes& a, const Lanes& b) {
    Lanes sum = start;
    const auto x = same_bits<std::array<ByteOfA, sizeof a>>(a);
    const auto y = same_bits<std::array<int8_t, sizeof b>>(b);
    for (size_t i = 0; i < sizeof a; ++i) sum[i / 4] += x[i] * y[i];
    return sum;
  }
};

// Emulates SMMLA, which takes two lines of eight bytes from each operand.
struct SpelledOutPairs : cpu::TileShape<cpu::Lanes4, 1, 6> {
  static constexpr bool kPairsKSteps = true;

  __attribute__((noinline)) static Lanes add(Lanes sum, Lanes rows, Lanes columns) {
    const auto x = same_bits<std::array<int8_t, sizeof rows>>(rows);
    const auto y = same_bits<std::array<int8_t, sizeof columns>>(columns);
    for (int i = 0; i < 32; ++i) sum[i / 8] += x[i % 16] * y[i / 16 * 8 + i % 8];
    return sum;
  }
};

}  // namespace

TEST_CASE("The 8-bit dot-product kernels are exact in every tile shape") {
  const auto [packing, multiply] = GENERATE(table<cpu::Packing, cpu::Multiply*>(
      {{{4, 128}, cpu::MicroKernel<SpelledOut<uint8_t, cpu::Lanes16, 3, 8>>::run},
       {{4, 0}, cpu::MicroKernel<SpelledOut<int8_t, cpu::Lanes4, 1, 6>>::run},
       {{.lane_values = 4, .pairs_k_steps = true}, cpu::MicroKernel<SpelledOutPairs>::run}}));
  const Recipe recipe = digit_recipe({}, {8, 8});
  const RecipeView view = recipe.view();
  std::mt19937 random(1);
  for (int round = 0; round < 60; ++round) {
    const std::array lines = {1 + static_cast<int>(random() % 100), 1 + round % cpu::kLanes};
    const int depth = round == 0 ? 4 * cpu::kKcSteps : 1 + static_cast<int>(random() % 200);
    const int64_t micro_panel_bytes = (1 + round_up(depth, 16) / 4) * cpu::kKStepBytes;
    const auto micro_panels = static_cast<int>(ceil_div(lines[0], cpu::kLanes));
    std::array<std::vector<int8_t>, 2> values;
    std::array<std::vector<std::byte>, 2> packed;
    std::array<Operand, 2> operands{};
    for (const int side : {0, 1}) {
      for (int i = 0; i < lines[side] * depth; ++i)
        values[side].push_back(static_cast<int8_t>(round < 2 ? -128 + 255 * round * side : random()));
      const bool along = random() % 2 == 0;
      operands[side] = {values[side].data(),     0,           along ? depth : 1,
                        along ? 1 : lines[side], AWE_TYPE_I8, side,
                        /*conjugate=*/false,     {8, 0}};
      packed[side].resize(micro_panels * micro_panel_bytes);
      cpu::Encoder<1, 64>({&operands[side], &view, nullptr, 0, 0, lines[side], depth, 8, packing,
                           packed[side].data(), micro_panel_bytes, 0})
          .run();
      for (int micro_panel = 0; micro_panel < micro_panels; ++micro_panel)
        cpu::complete_micro_panel(
            {&packed[side][micro_panel * micro_panel_bytes], 0, side, 0, (depth + 3) / 4, packing});
    }
    std::vector<int32_t> sums(size_t{256} * micro_panels, 5);
    const cpu::Target target{sums.data(), int64_t{micro_panels} * cpu::kLanes, /*scale=*/3,
                             /*overwrite=*/false};
    const cpu::MultiplyJob job{packed[0].data(),
                               packed[1].data(),
                               micro_panel_bytes,
                               micro_panels,
                               lines[1],
                               (depth + 3) / 4,
                               0,
                               {&target, 1},
                               {packed[1].data(), packed[1].data()}};
    multiply(job);
    for (int at = 0; at < lines[0] * lines[1]; ++at) {
      const auto [j, i] = std::div(at, lines[0]);
      int32_t sum = 0;
      for (int k = 0; k < depth; ++k)
        sum += values[0][i * operands[0].line_stride + k * operands[0].depth_stride] *
               values[1][j * operands[1].line_stride + k * operands[1].depth_stride];

      REQUIRE(sums[i + j * micro_panels * cpu::kLanes] == 5 + 3 * sum);
    }
  }
}

}  // namespace awe::test
