// Runs a plan of the skinny engine. plan.hpp shows the loops.
#include "src/cpu/skinny/plan.hpp"

#include <atomic>

#include "src/cpu/caches.hpp"
#include "src/cpu/thread_pool.hpp"

namespace awe::cpu {
namespace {

// Packed activations may fill two thirds of L1, which leaves the rest to the weights that stream past.
int64_t activation_bytes_in_l1() { return cache_bytes().l1 * 2 / 3; }

// Splits a tile's activation vectors into the groups that the micro-kernel takes. If the weights' line sums
// are needed, a vector of ones comes first, with index -1. Group 0 has the remainder that does not fill a
// SIMD vector, and may be empty. The other groups share the rest evenly.
class Groups {
 public:
  Groups(const SkinnyKernel& kernel, bool is_along, int64_t activations, bool has_ones)
      : first_(has_ones ? -1 : 0),
        grain_(is_along ? kernel.in_vector : 1),
        odd_((activations - first_) % grain_),
        grains_((activations - first_) / grain_),
        last_(max<int64_t>(1, ceil_div(grains_, (is_along ? kernel.in_group : kMostInGroup) / grain_))) {}

  [[nodiscard]] int64_t last() const { return last_; }
  [[nodiscard]] int64_t start(int64_t group) const {
    return group == 0 ? first_ : first_ + odd_ + (group - 1) * grains_ / last_ * grain_;
  }

 private:
  int64_t first_, grain_, odd_, grains_, last_;
};

// Multiplies all the weights by one tile of activation vectors.
class ActivationTile {
 public:
  ActivationTile(const Problem& tile, const SkinnyPlan& plan, const Kernel& kernel,
                 const SkinnyLayout& layout, std::byte* workspace)
      : tile_(tile),
        plan_(plan),
        side_(plan.side_of_weights),
        weights_(tile.operands[side_]),
        activations_(tile.operands[1 - side_]),
        stages_(*kernel.stages),
        kernel_(kernel.skinny->for_weights(weights_.type)),
        layout_(layout),
        workspace_(workspace),
        offsets_(offsets()),
        has_ones_(needs_summary(tile, offsets_, side_)),
        writes_c_(can_write_c()),
        groups_(kernel_, runs_along_depth(weights_), tile.extent[1 - side_], has_ones_) {}

  // Returns false if an entry overflowed C's type.
  bool run() {
    run_tasks(1 + groups_.last(), groups_.last() > 1 ? plan_.threads : 1,
              [&](int64_t index, int /*thread*/) { pack(group_at(index)); });
    run_tasks(ceil_div(tile_.extent[side_], plan_.tiling.tile[side_]), plan_.threads,
              [&](int64_t block, int thread) { multiply(block * plan_.tiling.tile[side_], thread); });
    stop_if_interrupted(tile_);
    return all_fit_;
  }

 private:
  [[nodiscard]] bool must_stop() const { return is_interrupted(tile_.interruption); }

  [[nodiscard]] Offsets offsets() const {
    Offsets found{};
    found.of[side_] = kernel_.weight_offset;
    found.of[1 - side_] = activation_offset(kernel_.takes, activations_.type);
    return found;
  }

  [[nodiscard]] ActivationGroup group_at(int64_t index) const {
    const int64_t first = groups_.start(index);
    const int64_t bytes =
        round_up(ceil_div(tile_.depth * storage_bits(weights_.type), 8), kWidestVector) * kernel_.parts;
    return {&activations_,
            first,
            tile_.depth,
            static_cast<int>(groups_.start(index + 1) - first),
            runs_along_depth(weights_),
            workspace_ + (1 + first) * bytes};
  }

  [[nodiscard]] LineSummary* activation_summary(int64_t activation) const {
    return reinterpret_cast<LineSummary*>(workspace_ + layout_.activation_summaries) + activation;
  }

  void pack(const ActivationGroup& group) const {
    if (group.count == 0) return;
    kernel_.pack(group);
    const int64_t first = max<int64_t>(group.first, 0);
    if (needs_summary(tile_, offsets_, 1 - side_))
      stages_.summarise({.operand = &activations_,
                         .first_line = first,
                         .depth = tile_.depth,
                         .lines = static_cast<int>(group.first + group.count - first),
                         .summaries = activation_summary(first),
                         .interruption = tile_.interruption});
  }

  void multiply(int64_t first_line, int thread) {
    const auto lines = static_cast<int>(min(plan_.tiling.tile[side_], tile_.extent[side_] - first_line));
    if (!writes_c_ || lines % kLinesAlongK != 0) return multiply_with_epilogue(first_line, lines, thread);
    for (int64_t index = groups_.last(); index >= 0 && !must_stop(); --index) {
      const ActivationGroup group = group_at(index);
      sum(first_line, lines, group, entries_of(first_line, group.first), tile_.output.ld,
          corrections_of(group));
    }
  }

  // True if the micro-kernel can write C itself, since any correction is the same for all of a column.
  [[nodiscard]] bool can_write_c() const {
    if (side_ != kSideA || !runs_along_depth(weights_) || !stores_plain_sums(tile_.output)) return false;
    return !is_shifted(tile_, offsets_) ||
           (!has_ones_ && tile_.zero_points[kSideA].data == nullptr && product_fits(tile_, 31));
  }

  using Starts = std::array<uint32_t, kMostInGroup>;

  // The corrections for the weights' offset and their one zero point, modulo 2^32.
  [[nodiscard]] Starts corrections_of(const ActivationGroup& group) const {
    Starts starts{};
    const Int128 factor = offsets_.of[kSideA] - tile_.zero_points[kSideA].value;
    for (int i = 0; factor != 0 && i < group.count; ++i)
      starts[i] = static_cast<uint32_t>(factor * activation_summary(group.first + i)->sum);
    return starts;
  }

  void sum(int64_t first_line, int lines, const ActivationGroup& group, int32_t* to, int64_t ld,
           const Starts& starts = {}) const {
    if (group.count == 0) return;
    kernel_.multiply({&weights_, first_line, lines, group, to, ld,
                      entries_of(first_line, max<int64_t>(group.first, 0)), tile_.output.ld, starts.data(),
                      activation_bytes_in_l1()});
  }

  void multiply_with_epilogue(int64_t first_line, int lines, int thread) {
    std::byte* own = workspace_ + layout_.threads + thread * layout_.thread_bytes;
    auto* sums = reinterpret_cast<int32_t*>(own);
    auto* summaries = reinterpret_cast<LineSummary*>(own + layout_.block_summaries);
    SumsJob output{{.problem = &tile_, .offsets = offsets_, .side = side_}, sums, layout_.sums_ld};
    IntegerEntries& region = output.region;
    region.summaries[side_] = summaries;
    region.first[side_] = first_line;
    region.count[side_] = lines;
    for (int64_t index = 1; index <= groups_.last() && !must_stop(); ++index) {
      // Group 0 has too little work to hide the latency of loading the weights, so it runs after group 1.
      const ActivationGroup group = group_at(index);
      int64_t first = index == 1 ? groups_.start(0) : group.first;
      sum(first_line, lines, group, sums + (group.first - first) * layout_.sums_ld, layout_.sums_ld);
      if (index == 1) sum(first_line, lines, group_at(0), sums, layout_.sums_ld);
      output.sums = sums;
      if (first < 0) {
        for (int i = 0; i < lines; ++i) summaries[i].sum = sums[i] + tile_.depth * kernel_.weight_offset;
        first = 0;
        output.sums = sums + layout_.sums_ld;
      }
      region.first[1 - side_] = first;
      region.count[1 - side_] = static_cast<int>(group.first + group.count - first);
      region.summaries[1 - side_] = activation_summary(first);
      if (stages_.sums_epilogue(output) != 0) all_fit_ = false;
    }
  }

  // The address of an entry of C, if C has 32-bit entries laid out like the micro-kernel's sums; otherwise
  // null.
  [[nodiscard]] int32_t* entries_of(int64_t line, int64_t activation) const {
    const Epilogue& c = tile_.output;
    return side_ == kSideA && storage_bits(c.type) == 32
               ? static_cast<int32_t*>(c.data) + line + activation * c.ld
               : nullptr;
  }

  const Problem& tile_;
  const SkinnyPlan& plan_;
  const int side_;  // of the weights
  const Operand &weights_, &activations_;
  const Stages& stages_;
  const SkinnyKernel& kernel_;
  const SkinnyLayout& layout_;
  std::byte* const workspace_;
  const Offsets offsets_;
  const bool has_ones_, writes_c_;
  const Groups groups_;
  std::atomic<bool> all_fit_ = true;
};

}  // namespace

SkinnyLayout::SkinnyLayout(const SkinnyPlan& plan) {
  const Tiling& tiling = plan.tiling;
  const int64_t lines = tiling.tile[plan.side_of_weights],
                activations = 1 + tiling.tile[1 - plan.side_of_weights];
  // A packed activation takes at most 16 bits. The extra kLanes in sums_ld keep the sums of different
  // activation vectors in different cache sets.
  const int64_t activation_bytes = 2 * round_up(tiling.segment, kWidestVector);
  sums_ld = round_up(lines, kLinesInVector) + kLanes;
  BumpAllocator of_thread;
  of_thread.take(sums_ld * min<int64_t>(activations, kMostInGroup + kMostInVector) *
                 int64_t{sizeof(int32_t)});
  block_summaries = of_thread.take(lines * int64_t{sizeof(LineSummary)});
  thread_bytes = of_thread.used();
  BumpAllocator allocator;
  allocator.take(activations * activation_bytes);
  activation_summaries = allocator.take(activations * int64_t{sizeof(LineSummary)});
  threads = allocator.take(thread_bytes * plan.threads);
  bytes = allocator.used();
}

int SkinnyEngine::run(const Plan& any_plan, Job& job) const {
  const auto& plan = static_cast<const SkinnyPlan&>(any_plan);
  const SkinnyLayout layout(plan);
  std::byte* const workspace = job.allocate(layout.bytes).workspace;
  const int side = 1 - plan.side_of_weights;
  bool all_fit = true;
  for (int64_t member = 0; member < job.batch.count; ++member) {
    const Problem problem = job.batch.member(member);
    std::array<int64_t, 2> first{}, size = {problem.extent[kSideA], problem.extent[kSideB]};
    for (size[side] = plan.tiling.tile[side]; first[side] < problem.extent[side]; first[side] += size[side]) {
      const Problem tile = tile_of(problem, first[kSideA], first[kSideB], size[kSideA], size[kSideB]);
      all_fit &= ActivationTile(tile, plan, job.kernel, layout, workspace).run();
    }
  }
  return all_fit ? 0 : int{AWE_FLOAT_OVERFLOW};
}

aweType_t type_of_copy(const Problem& problem, const Kernel& kernel) {
  const Operand& a = problem.operands[kSideA];
  // A flipped copy would not keep a narrower declared range, from which planes gain.
  if (storage_bits(a.type) != 8 || a.range.bits != 8) return a.type;
  // With shorter lines, planes are often the faster way, and a flipped copy's zero point would slow them.
  constexpr int64_t kShortestFlippedLine = 1024;
  if (problem.depth < kShortestFlippedLine) return a.type;
  const auto needs_line_sums = [&](aweType_t type) {
    return activation_offset(kernel.skinny->for_weights(type).takes, problem.operands[kSideB].type) != 0;
  };
  const aweType_t flipped = is_unsigned(a.type) ? AWE_TYPE_I8 : AWE_TYPE_U8;
  return needs_line_sums(a.type) && !needs_line_sums(flipped) ? flipped : a.type;
}

void copy_by_lines(const Problem& problem, aweType_t type, std::byte* to, int64_t ld) {
  const Operand& a = problem.operands[kSideA];
  const int64_t lines = problem.extent[kSideA], depth = problem.depth;
  const int bits = storage_bits(a.type);
  const int flip = type == a.type ? 0 : 0x80;
  if (bits == 8 && runs_along_depth(a)) {
    constexpr int64_t kUninterruptedBytes = 1 << 20;
    for (int64_t line = 0; line < lines; ++line) {
      for (int64_t k = 0; k < depth; k += kUninterruptedBytes) {
        stop_if_interrupted(problem);
        const std::byte* __restrict from = static_cast<const std::byte*>(a.data) + element_index(a, line, k);
        std::byte* __restrict run = to + line * ld + k;
        for (int64_t i = 0, count = min(kUninterruptedBytes, depth - k); i < count; ++i)
          run[i] = from[i] ^ static_cast<std::byte>(flip);
      }
    }
    return;
  }
  // K is copied in blocks of this many positions, so that neighbouring lines find their shared cache lines
  // still cached.
  constexpr int64_t kAtOnce = 64;
  for (int64_t first = 0; first < depth; first += kAtOnce) {
    for (int64_t line = 0; line < lines; ++line) {
      stop_if_interrupted(problem);
      for (int64_t k = first; k < min(first + kAtOnce, depth); ++k) {
        const int64_t at = (line * ld + k) * bits;
        to[at / 8] |=
            static_cast<std::byte>(((load_integer(a, line, k) ^ flip) & ((1 << bits) - 1)) << at % 8);
      }
    }
  }
}

}  // namespace awe::cpu
