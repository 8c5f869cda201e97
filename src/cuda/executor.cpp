#include "src/cuda/executor.hpp"

#include "kernels/common/digits.hpp"
#include "kernels/common/output_stage.hpp"
#include "src/backend/backend.hpp"
#include "src/cuda/codes.hpp"

namespace awe::cuda {
namespace {

// Channels of digits share their tables, so this reads values and writes codes in separate copies.
std::vector<uint32_t> coded_tables(const Recipe& recipe) {
  std::vector<uint32_t> tables = recipe.tables;
  const auto* values = reinterpret_cast<const int8_t*>(recipe.tables.data());
  auto* codes = reinterpret_cast<uint8_t*>(tables.data());
  for (const Channel& channel : recipe.channels) {
    for (int side = kSideA; side <= kSideB && channel.table[side] != kNoTable; ++side) {
      const int64_t entries = channel.table_stride[side];
      for (int p = 0; p < channel.products; ++p) {
        const Format format =
            recipe.accumulators[recipe.products[channel.first_product + p].accumulator].format;
        const int64_t first = channel.table[side] - entries / 2 + p / kProductsPerEntry * entries;
        for (int64_t entry = first; entry < first + entries; ++entry) {
          const int64_t at = entry * kProductsPerEntry + p % kProductsPerEntry;
          codes[at] = plane_code(format, values[at]);
        }
      }
    }
  }
  return tables;
}

}  // namespace

DeviceRecipe::DeviceRecipe(std::shared_ptr<const Recipe> recipe, cudaStream_t stream)
    : recipe_(std::move(recipe)), waves_(waves_of(*recipe_)), view_(recipe_->view()) {
  std::vector<Product> products = recipe_->products;
  for (Product& product : products) {
    for (int& scale : product.scales) scale = scale_code(scale);
  }
  std::vector<std::byte> image;
  const auto append = [&](const auto& items) {
    const size_t offset = image.size();
    const auto bytes = std::as_bytes(std::span(items));
    image.resize(offset + round_up(std::ssize(bytes), Carver::kAlignment));
    std::ranges::copy(bytes, image.data() + offset);
    return offset;
  };
  const std::array offsets = {append(recipe_->channels), append(products), append(recipe_->accumulators),
                              append(coded_tables(*recipe_))};
  buffer_ = Buffer(image.size());
  if (!image.empty())
    to_completion(stream, [&] { copy(buffer_.data(), image.data(), image.size(), stream); });
  view_.channels = reinterpret_cast<const Channel*>(buffer_.data() + offsets[0]);
  view_.products = reinterpret_cast<const Product*>(buffer_.data() + offsets[1]);
  view_.accumulators = reinterpret_cast<const Accumulator*>(buffer_.data() + offsets[2]);
  view_.tables = reinterpret_cast<const uint32_t*>(buffer_.data() + offsets[3]);
}

Encoded Executor::in_workspace(int side) const {
  return {workspace + layout.planes[side],
          reinterpret_cast<LineSummary*>(workspace + layout.summaries[side])};
}

void Executor::check_range(const Problem& problem, int side) {
  const Operand& x = problem.operands[side];
  if (problem.depth == 0 || is_floating(x.type) || x.range.bits == storage_bits(x.type)) return;
  if (!std::exchange(has_checked_a_range, true)) fill(refused, 0, sizeof *refused, stream);
  check(cuda::check_range({x, problem.extent[side], problem.depth, problem.output, refused, flags}, stream),
        "the range kernel");
}

void Executor::encode(const Step& step, int side, const Encoded& to) const {
  if (recipe.channels.empty()) return;
  const Problem& tile = step.tile;
  if (step.new_lines[side] && needs_summary(tile, on_device.view(), side)) {
    check(summarise({tile.operands[side], tile.extent[side], tile.depth, tile.exact, to.summaries}, stream),
          "the summary kernel");
  }
  if (step.new_planes[side]) {
    check(cuda::encode({tile.operands[side], on_device.view(), to.summaries, tile.extent[side],
                        step.first_depth, step.depth, to.planes},
                       stream),
          "the encoding kernel");
  }
}

void Executor::multiply(const Step& step, const std::array<Encoded, 2>& operands) {
  const std::array lines = {padded(step.tile.extent[kSideA]), padded(step.tile.extent[kSideB])};
  const int64_t entries = lines[kSideA] * lines[kSideB];
  auto* accumulators = reinterpret_cast<int32_t*>(workspace + layout.accumulators);
  std::array planes = {operands[kSideA].planes, operands[kSideB].planes};
  for (const Wave& wave : on_device.waves()) {
    for (int i = 0; i < wave.accumulators; ++i) {
      const MatmulShape shape =
          shape_of(recipe.accumulators[wave.first_accumulator + i], lines[kSideA], lines[kSideB], step.depth);
      matmul.run(shape, {planes[kSideA], planes[kSideB], accumulators + i * entries, library_workspace},
                 stream);
      for (const int side : {kSideA, kSideB})
        planes[side] += plane_bytes(shape.format, lines[side] * shape.k) +
                        scale_bytes(shape.format, lines[side] * shape.k);
    }
    const FoldJob folding{on_device.view(), wave.first_channel,        wave.channels, step.segment > 0,
                          accumulators,     workspace + layout.totals, lines[kSideA], entries};
    if (!step.is_last || &wave != &on_device.waves().back()) {
      check(fold(folding, stream), "the folding kernel");
      continue;
    }
    const bool is_real = step.tile.output.action == Action::round;
    const FinishJob job{
        folding,
        step.tile,
        {operands[kSideA].summaries, operands[kSideB].summaries},
        stores_narrow(step.tile.output) && !recipe.uses_residues() && product_fits(step.tile, 62),
        has_checked_a_range ? refused : nullptr,
        reinterpret_cast<uint8_t*>(workspace + layout.unsettled),
        flags};
    check(finish(job, stream), "the reconstruction kernel");
    has_written = true;
    if (is_real && step.tile.depth > 0) check(repair(job, stream), "the repair kernel");
  }
}

}  // namespace awe::cuda
