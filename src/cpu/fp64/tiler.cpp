// The FP64 engine's planning: it chooses the blocks, the threads and the first precision level, and counts
// the work.
#include <algorithm>
#include <cmath>

#include "src/cpu/fp64/plan.hpp"

namespace awe::cpu {
namespace {

// MC, the most rows that are packed at once. A's micro-panels for a whole KC block then take 384 KiB, and so
// stay in L2. Where K is short, more rows fit, and C is then written in longer contiguous pieces.
int64_t mc_for(int64_t kc) { return 96 * std::clamp<int64_t>(kFp64Kc / kc, 1, 6); }

// The largest block is kMcInABlock times MC by kNc. Each element is packed once for every block that it
// meets, which at these sizes adds a twentieth to the time.
constexpr int64_t kMcInABlock = 6, kNc = 1026;

// The limits on a block with a first pass: the sums that stay in L2 in place, and the side for Strassen's
// method.
constexpr int64_t kMostSumsInPlace = 16384, kStrassenSide = 1152;

// A block with a shorter side spends more time on packing than on its terms.
constexpr int64_t kSmallestUsefulSide = 48;

bool is_in_floats(const Request& request) {
  return are_all_floats(request.types[kSideA], request.types[kSideB], request.output_type);
}

int mr_of(const Machine& machine) { return as_cpu(machine).kernel->stages->fp64->mr; }

// The cost of a term at all the levels that the data needs, as a multiple of its cost at the offset level.
// One undecided entry has its whole register tile summed again, unless exact sums are cheaper.
double cost_of_all_levels(const Request& request, int mr) {
  const bool of_floats = is_in_floats(request);
  const auto stride = [&](int side) {
    return request.along_depth[side] ? 0 : bytes_of(request.types[side], request.extent[side]);
  };
  const double exact_sum = relative_cost_of_an_exact_sum(stride(kSideA), stride(kSideB), request.depth);
  const auto again = [&](double share, PrecisionLevel level) {
    return min(share * exact_sum, min(1.0, share * mr * kFp64Nr) * relative_cost(level));
  };
  const PrecisionLevel first = first_level(of_floats), second = level_after(first, of_floats),
                       third = level_after(second, of_floats);
  // Blocks learn from one another which levels to skip, so the cheapest start counts.
  const double on_third = again(request.hardness.cancelling, third);
  return std::min({relative_cost(first) + again(request.hardness.uneven, second) + on_third,
                   relative_cost(second) + on_third, relative_cost(third)});
}

// The first passes are priced as multiples of the precision levels' operations.
Work work_of_first_pass(const Request& request, const Fp64Plan& plan, int mr) {
  constexpr double kTermInPlace = 0.62, kWeight = 0.1, kStrassenTerm = 0.39, kStrassenPacking = 2,
                   kBlock = 1500;
  const auto [rows, columns] = plan.tiling.tile;
  const double blocks = real(request.batch) * real(tile_count(request.extent, plan.tiling));
  const double depth = real(request.depth);
  Work work{.steps = 1};
  Operations& counts = work.operations;
  counts.fp64_entry = blocks * whole(rows, mr / 2) * real(columns);
  if (plan.first_pass == FirstPass::strassen) {
    counts.fp64_term = blocks * whole(rows, 2 * mr) * whole(columns, 2 * kFp64Nr) * depth * kStrassenTerm;
    counts.fp64_element = blocks * real(rows + columns) * depth * kStrassenPacking;
  } else {
    const bool is_along = request.along_depth[side_of_weights(rows, columns)];
    const double weights = is_along ? whole(max(rows, columns), 4) * whole(request.depth, 2 * mr)
                                    : whole(max(rows, columns), 2 * mr) * depth;
    const double vectors = real(min(rows, columns));
    counts.fp64_term = blocks * weights * vectors * kTermInPlace;
    counts.fp64_element = blocks * (weights * kWeight + vectors * depth);
    counts.fp64_kc_block = blocks * real(rows * columns) * (is_along ? how_many(request.depth, 256) : 0);
  }
  counts.fp64_term += blocks * kBlock;
  return work;
}

Work work_of(const Candidate& candidate, const Tiling& tiling) {
  const Request& request = candidate.request;
  const int mr = mr_of(candidate.machine), parts = request.parts();
  const int64_t terms = request.depth * parts;
  const double all_tiles = real(request.batch) * real(tile_count(request.extent, tiling));
  const double tiles = all_tiles * computed_share(request, mr), rows = whole(tiling.tile[kSideA] * parts, mr);
  Work work{.steps = tiling.segments > 1 ? all_tiles : 1};
  Operations& counts = work.operations;
  const double entries = tiles * rows * real(tiling.tile[kSideB]);
  // A vector of C holds twice as many floats, and their rounding test is shorter.
  counts.fp64_entry = entries * (is_in_floats(request) ? 0.5 : 1);
  counts.fp64_term = entries * real(terms) * cost_of_all_levels(request, mr);
  // Short sums have no enclosures in memory.
  if (terms > kFp64Kc || !request.rounds_as_usual)
    counts.fp64_kc_block = counts.fp64_entry * how_many(terms, kFp64Kc);
  counts.fp64_element = tiles * (rows + whole(tiling.tile[kSideB], kFp64Nr)) * real(terms);
  if (!request.rounds_as_usual) counts.real_entry = entry_parts_of(request);
  count_dots(counts, request, request.hardness.beyond * entry_parts_of(request));
  return work;
}

class Fp64Tiler {
 public:
  explicit Fp64Tiler(const Candidate& candidate)
      : candidate_(candidate),
        request_(candidate.request),
        parts_(request_.parts()),
        terms_(request_.depth * parts_),
        register_tile_{mr_of(candidate.machine) / parts_, kFp64Nr} {}

  [[nodiscard]] Fp64Plan fastest() const {
    Fp64Plan best = by_levels();
    if (!is_in_floats(request_) || parts_ == 2 || request_.is_triangle || best.level != PrecisionLevel::plain)
      return best;
    const auto consider = [&](FirstPass pass, int64_t rows, int64_t columns) {
      Fp64Plan plan{{.tiling = {.segment = request_.depth}}, PrecisionLevel::plain, 1, pass};
      set_side(plan, kSideA, rows);
      set_side(plan, kSideB, columns);
      plan = threaded_and_fitted(plan);
      if (plan.workspace_bytes <= request_.workspace_limit &&
          plan.estimate.seconds() < best.estimate.seconds())
        best = plan;
    };
    const int64_t vectors = std::ranges::min(request_.extent);
    if (vectors <= kMostVectorsInPlace) {
      const int64_t lines = max(kMostSumsInPlace / vectors, kMostVectorsInPlace);
      consider(FirstPass::in_place, lines, lines);
    } else if (is_narrow(request_.output_type) && request_.depth % 2 == 0) {
      consider(FirstPass::strassen, kStrassenSide, kStrassenSide);
    }
    return best;
  }

 private:
  [[nodiscard]] Fp64Plan by_levels() const {
    const bool of_floats = is_in_floats(request_);
    Fp64Plan plan{{.tiling = {.segment = request_.depth}}, first_level(of_floats)};
    for (const float share : {request_.hardness.uneven, request_.hardness.cancelling}) {
      if (share > 0.5F) plan.level = level_after(plan.level, of_floats);
    }
    const int64_t mc = mc_for(min<int64_t>(terms_, kFp64Kc)) / parts_;
    // The enclosures of a long K are read for every KC block, so the threads share the cache between them.
    const double shrinking = terms_ > kFp64Kc ? min(std::sqrt(request_.threads), 3.0) : 1;
    set_side(plan, kSideA, mc * static_cast<int64_t>(kMcInABlock / shrinking));
    set_side(plan, kSideB, static_cast<int64_t>(kNc / shrinking));
    return threaded_and_fitted(plan);
  }

  void evaluate(Fp64Plan& plan) const {
    plan.workspace_bytes =
        Fp64Layout(plan, parts_, *as_cpu(candidate_.machine).kernel->stages->fp64).bytes * plan.threads;
    plan.estimate = estimate(kFp64Engine.work(candidate_, plan), candidate_.machine, plan.threads);
  }

  [[nodiscard]] Fp64Plan threaded_and_fitted(Fp64Plan plan) const {
    evaluate(plan);
    plan.threads =
        static_cast<int>(std::clamp<double>(plan.estimate.seconds() / kSharingSeconds, 1, request_.threads));
    if (plan.threads > 1) {
      split_among_threads(plan);
      evaluate(plan);
    }
    while (plan.workspace_bytes > request_.workspace_limit && shrink(plan)) evaluate(plan);
    return plan;
  }

  void set_side(Fp64Plan& plan, int side, int64_t longest) const {
    plan.tiling.tile[side] = split_evenly(request_.extent[side], longest, register_tile_[side]);
  }

  // Halves the block's longer side, unless neither is longer than `least`. Returns whether it did.
  bool halve(Fp64Plan& plan, const std::array<int64_t, 2>& least) const {
    const auto& tile = plan.tiling.tile;
    const auto excess = [&](int side) { return tile[side] > least[side] ? tile[side] : 0; };
    const int side = excess(kSideA) > excess(kSideB) ? kSideA : kSideB;
    if (excess(side) == 0) return false;
    set_side(plan, side, round_up(ceil_div(tile[side], 2), register_tile_[side]));
    return true;
  }

  // Giving each thread a segment of K packs nothing twice, but the threads must then wait for one another
  // after each block.
  void split_among_threads(Fp64Plan& plan) const {
    Tiling& tiling = plan.tiling;
    const auto blocks = [&] { return request_.batch * tile_count(request_.extent, tiling); };
    const auto are_too_few = [&] { return blocks() < kTasksPerThread * plan.threads; };
    if (plan.first_pass == FirstPass::none && are_too_few() &&
        terms_ >= 2 * int64_t{kFp64Kc} * plan.threads) {
      tiling.segment = ceil_div(request_.depth, plan.threads);
      plan.threads = static_cast<int>(tiling.segments = ceil_div(request_.depth, tiling.segment));
      return;
    }
    while (are_too_few() && halve(plan, {2 * kSmallestUsefulSide, 2 * kSmallestUsefulSide})) continue;
    while (are_too_few() && blocks() % plan.threads != 0 && halve(plan, register_tile_)) continue;
    plan.threads = static_cast<int>(min<int64_t>(plan.threads, blocks()));
  }

  // Saves memory by smaller blocks, then by fewer threads, and then by the smallest blocks. Returns false if
  // nothing is left to save.
  bool shrink(Fp64Plan& plan) const {
    if (halve(plan, {kSmallestUsefulSide, kSmallestUsefulSide})) return true;
    if (plan.threads == 1) return halve(plan, register_tile_);
    plan.threads /= 2;
    plan.tiling = {.tile = plan.tiling.tile, .segment = request_.depth};
    return true;
  }

  const Candidate& candidate_;
  const Request& request_;
  const int parts_;
  const int64_t terms_;                         // the terms of a real entry, or of one part of a complex one
  const std::array<int64_t, 2> register_tile_;  // the rows and columns of C in a register tile
};

}  // namespace

Fp64Layout::Fp64Layout(const Fp64Plan& plan, int parts, const Fp64Kernel& kernel)
    : kc(static_cast<int>(parts *
                          ceil_div(plan.tiling.segment, ceil_div(plan.tiling.segment * parts, kFp64Kc)))),
      holds_every_tile(plan.tiling.segments > 1 || kc < plan.tiling.segment * parts) {
  const int64_t down = ceil_div(plan.tiling.tile[kSideA] * parts, kernel.mr);
  const int64_t across = ceil_div(plan.tiling.tile[kSideB], kFp64Nr);
  constexpr int64_t kDouble = sizeof(double), kStats = sizeof(MicroPanelStats);
  BumpAllocator allocator;
  held[kSideA] = static_cast<int>(min(down, mc_for(kc) / kernel.mr));
  held[kSideB] = static_cast<int>(held[kSideA] < down ? across : min<int64_t>(across, kMicroPanelsOfB));
  stats = {allocator.take(down * kStats), allocator.take(across * kStats)};
  pending = allocator.take(down * across * int64_t{sizeof(TileMask)});
  micro_panels = {allocator.take(held[kSideA] * kernel.mr * kc * kDouble),
                  allocator.take(held[kSideB] * kFp64PackNr * kc * kDouble)};
  const int64_t tiles = holds_every_tile ? down * across : 1;
  enclosures = allocator.take(tiles * kernel.tile_doubles() * kDouble);
  worst_of_dense = allocator.take(tiles * kernel.mr * kFp64Nr * int64_t{sizeof(int64_t)});
  first_pass = micro_panels[kSideA];
  bytes = max(allocator.used(), first_pass + first_pass_bytes(plan.first_pass, kernel, plan.tiling.tile));
}

bool Fp64Engine::accepts(const Request& request, const Machine& /*machine*/) const {
  return request.is_real() && request.exact;
}

Work Fp64Engine::work(const Candidate& candidate, const Plan& plan) const {
  const auto& own = static_cast<const Fp64Plan&>(plan);
  return own.first_pass != FirstPass::none
             ? work_of_first_pass(candidate.request, own, mr_of(candidate.machine))
             : work_of(candidate, plan.tiling);
}

std::shared_ptr<Plan> Fp64Engine::plan(const Candidate& candidate) const {
  return std::make_shared<Fp64Plan>(Fp64Tiler(candidate).fastest());
}

}  // namespace awe::cpu
