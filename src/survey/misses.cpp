// The survey for a scheme with misses, which finds how large the operands' remainders would be. The result
// affects only speed.
#include "src/survey/survey.hpp"

namespace awe {

float count_misses(const Batch& batch, int side, const MissedDigits& misses, int64_t segment, int64_t depth,
                   const cpu::Stages& stages) {
  const Problem first = batch.member(0);
  const int64_t lines = first.extent[side];
  const double positions = static_cast<double>(batch.count) * static_cast<double>(lines * depth);
  // Contiguous lines are taken a few at a time, so that dense data is given up on sooner.
  const int group = runs_along_depth(first.operands[side]) ? 8 : cpu::kSummaryLines;
  const int64_t capacity = list_capacity(min(segment, depth));
  int64_t listed = 0;
  const auto share = [&] { return static_cast<float>(static_cast<double>(listed) / positions); };
  for (int64_t member = 0; member < batch.count; ++member) {
    const Operand x = batch.member(member).operands[side];
    for (int64_t start = 0; start < depth; start += segment) {
      const auto length = static_cast<int>(min(segment, depth - start));
      for (int64_t line = 0; line < lines; line += group) {
        stop_if_interrupted(first);
        std::array<int32_t, cpu::kSummaryLines> counts;
        const auto in_group = static_cast<int>(min<int64_t>(group, lines - line));
        const int64_t skipped =
            place_of_sample(static_cast<int>(line / group + member), 0, first.depth - depth + 1);
        stages.count_misses(from_position(x, skipped + start), line, in_group, length, misses, counts.data());
        for (const int32_t count : std::span(counts).first(in_group))
          listed += count <= capacity ? count : length;
        if (share() > kMostListed) return 1;
      }
    }
  }
  return coarse_share(share());
}

// One line that overflows its list keeps a few thread blocks of the epilogue busy for longer than the scheme
// saves. So a line that seems likely to counts as if the whole operand were dense. At kMostListed, chance
// alone gives a line that many misses about once in 10^9 samples.
std::array<float, 2> listed_on_a_device(std::span<const SampledMisses> sample) {
  constexpr uint32_t kDenseLine = SampledMisses::kInALine / 8;
  std::array<float, 2> listed{};
  for (const int side : {kSideA, kSideB}) {
    uint32_t seen = 0, missed = 0, most = 0;
    for (const SampledMisses& block : sample) {
      seen += block.seen[side];
      missed += block.missed[side];
      most = max(most, block.most[side]);
    }
    listed[side] = max(static_cast<float>(missed) / static_cast<float>(max(seen, 1U)),
                       most >= kDenseLine ? 4 * kMostListed : 0);
  }
  return listed;
}

}  // namespace awe
