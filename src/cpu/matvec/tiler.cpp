// The matvec engine's planning: it splits the matrix into blocks, and counts the work.
#include "src/cpu/matvec/plan.hpp"

namespace awe::cpu {
namespace {

// A block has about this many entries, so that its sums stay in the cache. Longer blocks would gain little,
// since splitting the vectors again for each already takes less than a hundredth of the time.
constexpr int64_t kEntriesInBlock = 1024, kFewestLinesInBlock = 256;

int side_of_matrix(const Request& request) {
  return side_of_weights(request.extent[kSideA], request.extent[kSideB]);
}

int words_in_element(const Request& request) {
  return storage_bits(request.types[side_of_matrix(request)]) == 64 ? 2 : 1;
}

// The rows of digits that all the vectors make. The kernel finds their real widths, as a survey does.
int64_t rows_of_digits(const Request& request) {
  const int side = 1 - side_of_matrix(request);
  const auto& ranges = (request.surveyed.empty() ? request.declared : request.surveyed.front()).ranges;
  const auto& [a, b] = request.declared.ranges;
  const DigitSplit split(request.action, request.modulus,
                         product_fits(reach_of(a), reach_of(b), request.depth, 63));
  const int bits = ranges[side].bits + (ranges[side].centre != 0 ? 1 : 0);
  return request.extent[side] * min<int64_t>(split.most, ceil_div(bits, split.bits));
}

}  // namespace

bool MatvecEngine::accepts(const Request& request, const Machine& /*machine*/) const {
  const int side = side_of_matrix(request);
  return !request.is_real() && !request.has_byte_types() && !has_half_bytes(request.types[side]) &&
         request.extent[1 - side] <= kMostMatvecVectors && !request.has_zero_points() && !request.is_triangle;
}

// A survey pays most on narrow data, of which each vector makes one row of digits. Planes would still read
// each element for the survey, and load it again to encode it.
bool MatvecEngine::outruns_a_survey(const Request& request, const Machine& machine) const {
  const Operations& price = as_cpu(machine).prices.nanoseconds;
  const double vectors = real(request.extent[1 - side_of_matrix(request)]);
  return price.word_product * words_in_element(request) * vectors <= 2 * price.integer_element;
}

Work MatvecEngine::work(const Candidate& candidate, const Plan& plan) const {
  const Request& request = candidate.request;
  const int side = side_of_matrix(request), words_each = words_in_element(request);
  const int64_t lines = request.extent[side];
  const double batch = real(request.batch), rows = real(rows_of_digits(request));
  const double words =
      batch * (request.along_depth[side] ? real(lines) * whole(request.depth * words_each, kWordsAtOnce)
                                         : whole(lines * words_each, kWordsAtOnce) * real(request.depth));
  Work work{.steps = batch};
  Operations& counts = work.operations;
  counts.step = work.steps;
  counts.matrix_word = words;
  counts.word_product = words * rows;
  counts.word_sum = batch * real(lines) * words_each * rows * how_many(request.depth, kMatvecKc);
  counts.vector_digit =
      batch * how_many(lines, plan.tiling.tile[side]) * rows * whole(request.depth, kRunLength);
  counts.wide_entry = entries_of(request);
  return work;
}

std::shared_ptr<Plan> MatvecEngine::plan(const Candidate& candidate) const {
  const Request& request = candidate.request;
  const int side = side_of_matrix(request);
  const int64_t lines = request.extent[side], vectors = request.extent[1 - side];
  MatvecPlan plan{{.tiling = {.segment = request.depth}}, side};
  int64_t& block = plan.tiling.tile[side];
  plan.tiling.tile[1 - side] = vectors;
  block = split_evenly(lines, max(kFewestLinesInBlock, kEntriesInBlock / vectors), kWordsAtOnce);
  plan.threads = useful_threads(candidate, work(candidate, plan), how_many(lines, kWordsAtOnce));
  block = split_evenly(lines, ceil_div(lines, round_up(ceil_div(lines, block), plan.threads)), kWordsAtOnce);

  // To fit the limit, take smaller blocks, and then fewer threads.
  while ((plan.workspace_bytes = MatvecLayout(plan).thread_bytes * plan.threads) > request.workspace_limit &&
         (block > kWordsAtOnce || plan.threads > 1)) {
    if (block > kWordsAtOnce) {
      block = round_up(block / 2, kWordsAtOnce);
    } else {
      plan.threads /= 2;
    }
  }
  plan.estimate = estimate(work(candidate, plan), candidate.machine, plan.threads);
  return std::make_shared<MatvecPlan>(plan);
}

}  // namespace awe::cpu
