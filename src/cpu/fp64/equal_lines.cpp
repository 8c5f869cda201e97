#include "src/cpu/fp64/equal_lines.hpp"

#include <cstring>

#include "kernels/common/epilogue.hpp"

namespace awe::cpu {
namespace {

// An exact sum costs about as much as this many entries at the first precision level.
constexpr int64_t kFewestEqualEntries = 256;

// Compares each line with the next, a contiguous piece at a time. On most data the first comparison fails.
bool has_equal_lines(const Problem& problem, int side) {
  const Operand& x = problem.operands[side];
  const int64_t others = problem.extent[side] - 1;
  const auto [pieces, length, stride] = runs_along_depth(x)
                                            ? std::array{others, problem.depth, x.line_stride}
                                            : std::array{problem.depth, others, x.depth_stride};
  const auto* const data = static_cast<const char*>(x.data);
  for (int64_t i = 0; i < pieces && others > 0; ++i) {
    const char* const piece = data + bytes_of(x.type, x.first + i * stride);
    if (std::memcmp(piece, piece + bytes_of(x.type, x.line_stride), bytes_of(x.type, length)) != 0 ||
        is_interrupted(problem.interruption))
      return false;
  }
  return true;
}

}  // namespace

std::optional<int> store_if_lines_are_equal(const Problem& problem, const Stages& stages) {
  const Epilogue& c = problem.output;
  const auto [rows, columns] = problem.extent;
  if (rows * columns < kFewestEqualEntries || !is_usual(c) || problem.profile.exists ||
      !has_equal_lines(problem, kSideA) || !has_equal_lines(problem, kSideB))
    return {};
  std::array<double, 2> entry{};
  Problem one = tile_of(problem, 0, 0, 1, 1);
  one.output = {.action = Action::round,
                .data = entry.data(),
                .ld = 1,
                .type = c.type,
                .alpha = {.real = 1},
                .rule = c.rule};
  stages.store_dot(one, 0, 0, /*is_exact=*/true);
  const Scalar s = load_scalar(entry.data(), c.type);
  if (!is_finite(s.real) || !is_finite(s.imag) || is_interrupted(problem.interruption)) return {};
  int exceptions = 0;
  for (int64_t column = 0; column < columns; ++column) {
    const RowSpan wanted = wanted_rows(c, 0, static_cast<int>(rows), column);
    exceptions |= stages.fp64->store_equal_sums(
        s, c, address_in(c.data, c.type, wanted.first + column * c.ld), wanted.end - wanted.first);
  }
  return exceptions;
}

}  // namespace awe::cpu
