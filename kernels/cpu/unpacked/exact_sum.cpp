#include "kernels/cpu/unpacked/exact_sum.hpp"

namespace awe::cpu {
namespace {

// Sums a row that has no single stride, by copying a few elements of it at a time.
__attribute__((noinline)) int store_sum_of_copies(const View& a, int64_t row, const Span& positions,
                                                  Problem& problem) {
  constexpr int kAtOnce = 64;
  const int parts = parts_of(a.type);
  alignas(Element<double>) std::byte copy[kAtOnce * sizeof(Element<double>)];
  KulischAccumulator sums[2] = {};
  problem.operands[kSideA] = {copy, 0, 1, 1, a.type, kSideA};
  for (int64_t first = positions.first; first < positions.end; first += kAtOnce) {
    problem.depth = min<int64_t>(kAtOnce, positions.end - first);
    dispatch_part<kBlasTypes>(a.type, [&]<class Real>(Real) {
      for (int64_t i = 0; i < problem.depth; ++i) element_of<Real>(a, row, first + i).store(copy, i, parts);
    });
    for (int part = 0; part < parts; ++part) {
      add_terms(problem, part, 0, nullptr, sums[part]);
      carry(&sums[part]);
    }
    problem.operands[kSideB] = from_position(problem.operands[kSideB], kAtOnce);
  }
  return store_exactly(problem.output, 0, 0, sums, 0);
}

}  // namespace

int store_exact_sum(const MatrixVector& job, int64_t row, StoreDot* store_dot) {
  const View& a = job.a;
  const Span positions = a.positions_of_row_0().moved(row).within(job.positions);
  Problem problem{
      .extent = {1, 1},
      .depth = positions.length(),
      .operands = {{a.data,
                    a.is_transposed ? a.index_of(positions.first, row) : a.index_of(row, positions.first), 1,
                    a.is_transposed ? a.row_stride : a.column_stride, a.type, kSideA, a.is_conjugated},
                   {job.x.data, positions.first * job.x.stride, 1, job.x.stride, job.x.type, kSideB,
                    job.x.is_conjugated}},
      .output = *job.y,
      .exact = true,
      .interruption = job.interruption};
  problem.output.data = address_in(job.y->data, job.y->type, job.first_in_y + row - job.rows.first);
  const bool has_one_stride =
      a.mirror == Mirror::none && !a.has_unit_diagonal && (a.growth == 0 || a.is_transposed);
  return has_one_stride ? store_dot(problem, 0, 0, /*is_exact=*/true)
                        : store_sum_of_copies(a, row, positions, problem);
}

}  // namespace awe::cpu
