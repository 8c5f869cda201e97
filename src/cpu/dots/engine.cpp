#include <atomic>
#include <bit>

#include "kernels/floating/single_entries.hpp"
#include "src/cpu/dots/plan.hpp"
#include "src/cpu/thread_pool.hpp"

namespace awe::cpu {
namespace {

// The rows and columns of C that one task computes. Their lines are likely to stay in the cache.
constexpr std::array<int, 2> kDotsTask = {kEpilogueRows, kLanes};

// The same for an empty floating-point product, which only scales C, and is fastest down long columns.
constexpr std::array<int, 2> kScalingTask = {64 * Enclosures::kCount, kLanes};

// A long dot product polls the interrupt flag after this many terms.
constexpr int64_t kTermsAtOnce = 1 << 16;

// The sum of an entry's terms at positions `first` to `end` - 1. It is kept out of line because its loop
// needs all the registers.
__attribute__((noinline)) Wide integer_terms(const Problem& problem, int64_t row, int64_t column,
                                             int64_t first, int64_t end) {
  const auto sum_as = [&](aweType_t type_a, aweType_t type_b) __attribute__((always_inline)) {
    Operand a = problem.operands[kSideA], b = problem.operands[kSideB];
    a.type = type_a;
    b.type = type_b;
    return integer_dot(a, b, row, column, zero_point_of(problem.zero_points[kSideA], row),
                       zero_point_of(problem.zero_points[kSideB], column), first, end, 1);
  };
  // Where A and B have one type, the loop is compiled for it, and need not ask for the type at each term.
  const aweType_t type_a = problem.operands[kSideA].type, type_b = problem.operands[kSideB].type;
  if (type_a != type_b) return sum_as(type_a, type_b);
  return dispatch<kIntegerInputs>(type_a, [&](auto tag) { return sum_as(tag.kType, tag.kType); });
}

AWE_INLINE int store_integer_entry(const Problem& problem, const Epilogue& c, int64_t row, int64_t column) {
  Wide sum = integer_terms(problem, row, column, 0, min(problem.depth, kTermsAtOnce));
  for (int64_t first = kTermsAtOnce; first < problem.depth && !is_interrupted(problem.interruption);
       first += kTermsAtOnce)
    sum = sum + integer_terms(problem, row, column, first, min(problem.depth, first + kTermsAtOnce));
  return store_integer(c, row, column, sum) ? 0 : int{AWE_FLOAT_OVERFLOW};
}

// Multiplies `count` entries of a column by beta, by a rule that is not the usual one.
int scale_by_any_rule(const Epilogue& c, const Fp64Kernel& kernel, int64_t row, int64_t column, int count) {
  static constexpr Enclosures kZeros{};
  const int parts = parts_of(c.type), at_once = Enclosures::kCount / parts;
  int exceptions = 0;
  for (; count > 0; count -= at_once, row += at_once) {
    uint64_t left = kernel.store_enclosed(kZeros, c, address_in(c.data, c.type, row + column * c.ld),
                                          (uint64_t{1} << min(count, at_once) * parts) - 1);
    while (left != 0) {
      const int i = std::countr_zero(left) / parts;
      left &= ~uint64_t{0} << (i + 1) * parts;
      exceptions |= store_if_decided(c, row + i, column, {}, 0);
    }
  }
  return exceptions;
}

// Computes one task of an empty floating-point product, from the given row and column on.
int scale_entries(const Problem& problem, const Stages& stages, int64_t row, int64_t first_column) {
  const Epilogue& c = problem.output;
  const auto rows = static_cast<int>(min<int64_t>(kScalingTask[kSideA], problem.extent[kSideA] - row));
  const int64_t end = min(first_column + kScalingTask[kSideB], problem.extent[kSideB]);
  int exceptions = 0;
  for (int64_t column = first_column; column < end; ++column) {
    const RowSpan wanted = wanted_rows(c, row, rows, column);
    const int64_t first = row + wanted.first;
    const int count = wanted.end - wanted.first;
    void* const in_c = address_in(c.data, c.type, first + column * c.ld);
    if (is_zero(c.beta)) {
      memset(in_c, 0, bytes_of(c.type, max(count, 0)));  // every rule gives +0
    } else {
      exceptions |= is_usual(c) ? stages.fp64->store_equal_sums({}, c, in_c, count)
                                : scale_by_any_rule(c, *stages.fp64, first, column, count);
    }
  }
  return exceptions;
}

// Computes the entries of one task, from the given row and column on.
int store_entries(const Problem& problem, const Stages& stages, int64_t row, int64_t first_column) {
  const auto rows = static_cast<int>(min<int64_t>(kDotsTask[kSideA], problem.extent[kSideA] - row));
  const auto columns =
      static_cast<int>(min<int64_t>(kDotsTask[kSideB], problem.extent[kSideB] - first_column));
  // A copy stays in registers, whereas the original could alias C, and would be read again for each entry.
  const Epilogue c = problem.output;
  if (problem.depth == 0) {
    // An empty product of integers only scales C, which the vector epilogue does faster.
    static constexpr std::array<int32_t, kDotsTask[kSideA]> kZeros{};
    const IntegerEntries region{
        .problem = &problem, .first = {row, first_column}, .count = {rows, columns}, .side = kSideA};
    return stages.sums_epilogue({region, kZeros.data(), 0});
  }
  int exceptions = 0;
  for (int64_t column = first_column; column < first_column + columns; ++column) {
    const RowSpan wanted = wanted_rows(c, row, rows, column);
    for (int64_t i = row + wanted.first; i < row + wanted.end; ++i)
      exceptions |= c.action == Action::round ? stages.store_dot(problem, i, column, problem.exact)
                                              : store_integer_entry(problem, c, i, column);
  }
  return exceptions;
}

}  // namespace

Work DotsEngine::work(const Candidate& candidate, const Plan& plan) const {
  const Request& request = candidate.request;
  Work work{.steps = real(request.batch) * real(tile_count(request.extent, plan.tiling))};
  (request.is_real() ? work.operations.real_entry : work.operations.wide_entry) = entry_parts_of(request);
  count_dots(work.operations, request, entry_parts_of(request));
  return work;
}

std::shared_ptr<Plan> DotsEngine::plan(const Candidate& candidate) const {
  const auto [rows, columns] = candidate.request.extent;
  DotsPlan plan{{.tiling = {.tile = {rows, columns}}}};
  const Work counts = work(candidate, plan);
  plan.threads = useful_threads(candidate, counts,
                                how_many(rows, kDotsTask[kSideA]) * how_many(columns, kDotsTask[kSideB]));
  plan.estimate = estimate(counts, candidate.machine, plan.threads);
  return std::make_shared<DotsPlan>(plan);
}

int DotsEngine::run(const Plan& plan, Job& job) const {
  std::atomic<int> exceptions = 0;
  for (int64_t member = 0; member < job.batch.count; ++member) {
    const Problem problem = job.batch.member(member);
    const bool only_scales = problem.depth == 0 && problem.output.action == Action::round;
    if (only_scales && is_one(problem.output.beta)) continue;
    const std::array<int, 2> size = only_scales ? kScalingTask : kDotsTask;
    const int64_t down = ceil_div(problem.extent[kSideA], size[kSideA]);
    run_tasks(down * ceil_div(problem.extent[kSideB], size[kSideB]),
              static_cast<const DotsPlan&>(plan).threads, [&](int64_t task, int /*thread*/) {
                if (is_interrupted(problem.interruption)) return;
                if (const int raised = (only_scales ? scale_entries : store_entries)(
                        problem, *job.kernel.stages, task % down * size[kSideA], task / down * size[kSideB]))
                  exceptions |= raised;
              });
    stop_if_interrupted(problem);
  }
  return exceptions;
}

}  // namespace awe::cpu
