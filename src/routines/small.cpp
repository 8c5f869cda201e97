#include "src/routines/small.hpp"

#include "src/api/stored.hpp"
#include "src/cpu/passes.hpp"
#include "src/cpu/unpacked/plan.hpp"

namespace awe::routines {
namespace {

// The stack space for all of a small routine's copies.
constexpr int64_t kMostCopiedBytes = 6144;

// A solve is small if its updates are short sums, and it has too few right-hand sides for a second thread.
// Within its first kLargestSolvedBlock unknowns, every update is the first for its unknowns.
constexpr int64_t kLargestSmallSolve = cpu::kLongestShortSum + kSmallestSolvedBlock, kMostSmallSides = 128;
static_assert(kLargestSmallSolve <= kLargestSolvedBlock);

// The elements in the copies that multiply() makes for a routine, at the most.
int64_t copied_elements(const Routine& x, int64_t depth) {
  switch (x.kind) {
    case Routine::syr2k: return x.n * (2 * depth + (x.is_hermitian ? x.n : 0));
    case Routine::symm: return depth * depth;
    case Routine::trmm: return depth * depth + x.m * x.n;
    default: return 0;
  }
}

// Tells whether two matrices plainly have no element in common: one ends before the other starts, or they are
// different rows of one array, as LAPACK's blocks are.
bool are_plainly_apart(const Routine::Array& x, const Sizes& of_x, const Routine::Array& y, const Sizes& of_y,
                       int64_t size) {
  const int64_t distance = reinterpret_cast<intptr_t>(y.data) - reinterpret_cast<intptr_t>(x.data);
  if (distance >= (x.ld * (of_x.columns - 1) + of_x.rows) * size ||
      -distance >= (y.ld * (of_y.columns - 1) + of_y.rows) * size)
    return true;
  if (x.ld != y.ld) return false;
  const int64_t column = x.ld * size, remainder = distance % column,
                down = remainder + (remainder < 0 ? column : 0);
  return down >= of_x.rows * size && down + of_y.rows * size <= column;
}

// The lines of a dense matrix as an operand. They are its rows, or else its columns.
Operand operand_of(const void* data, aweType_t type, int64_t ld, int side, bool are_columns,
                   bool is_conjugated) {
  return {data, 0, are_columns ? ld : 1, are_columns ? 1 : ld, type, side, is_conjugated};
}

}  // namespace

bool is_small(const Routine& x) {
  const bool is_left = x.side == AWE_SIDE_LEFT;
  const int64_t depth = x.kind >= Routine::symm
                            ? (is_left ? x.m : x.n)
                            : (x.kind == Routine::syr2k ? 2 * min(x.k, kMostElements) : x.k);
  if (x.batch_count != 1 || x.has_pointer_arrays || x.has_narrow_inputs() || !x.reads_inputs()) return false;
  if (x.kind != Routine::trsm)
    return cpu::is_small(x.m, x.n, depth, parts_of(x.type)) &&
           bytes_of(x.type, copied_elements(x, depth)) <= kMostCopiedBytes;
  return depth * parts_of(x.type) <= kLargestSmallSolve && (is_left ? x.n : x.m) <= kMostSmallSides;
}

bool has_plain_arrays(const Routine& x) {
  const int64_t size = bytes_of(x.type, 1), alignment = is_single(x.type) ? sizeof(float) : sizeof(double);
  const auto is_sound = [&](const Routine::Array& array) {
    return array.data != nullptr && (reinterpret_cast<intptr_t>(array.data) & (alignment - 1)) == 0 &&
           array.ld <= INT32_MAX;
  };
  const auto is_a_sound_input = [&](const Routine::Array& array, const Sizes& sizes) {
    return is_sound(array) && are_plainly_apart(array, sizes, x.c, {x.m, x.n}, size);
  };
  return is_sound(x.c) && is_a_sound_input(x.a, sizes_of_a(x)) &&
         (x.kind == Routine::syrk || x.has_triangular_a() || is_a_sound_input(x.b, sizes_of_b(x)));
}

int run_small_gemm(const Routine& x, const HostSettings& settings) {
  Problem problem{{x.m, x.n},
                  x.k,
                  {operand_of(x.a.data, x.type, x.a.ld, kSideA, transposes(x.transa), conjugates(x.transa)),
                   operand_of(x.b.data, x.type, x.b.ld, kSideB, !transposes(x.transb), conjugates(x.transb))},
                  {.action = Action::round,
                   .data = x.c.data,
                   .ld = x.c.ld,
                   .type = x.type,
                   .alpha = load_scalar(x.alpha, x.type),
                   .beta = load_scalar(x.beta, x.type),
                   .rule = settings.rule},
                  /*exact=*/true};
  return settings.stages.unpacked->multiply(problem, {});
}

void SmallBench::run(const Pass& pass) { exceptions_ |= cpu::run_pass(pass, settings_.stages); }

void multiply(SmallBench& bench, const ViewProduct& product) {
  const aweType_t type = product.c.type;
  const int64_t depth = product.positions.length();
  alignas(64) std::byte memory[kMostCopiedBytes];
  std::byte* unused = memory;
  // Returns a new copy of the first rows and columns of a view, which follows the last copy in memory.
  const auto copy_of = [&](const View& from, int64_t rows, int64_t columns) {
    cpu::copy_to_dense(from, rows, columns, unused, rows);
    return std::exchange(unused, unused + bytes_of(type, rows * columns));
  };
  Problem problem{.depth = product.factors[kSideA].continuation != nullptr ? 2 * depth : depth,
                  .output = product.c,
                  .exact = true,
                  .zeros_on_diagonal = product.zeros_on_diagonal};
  for (const int side : {kSideA, kSideB}) {
    const auto& [view, lines, must_be_copied, continuation] = product.factors[side];
    const int64_t count = problem.extent[side] = lines.length();
    const bool is_dense = view.below == View::kWhole && view.above == View::kWhole;
    if (is_dense && !must_be_copied && continuation == nullptr) {
      problem.operands[side] =
          operand_of(view.data, type, view.column_stride, side, view.is_transposed, view.is_conjugated);
      continue;
    }
    // The kernel wants A's columns contiguous, and takes B either way.
    const bool to_columns = side == kSideB && view.is_transposed && continuation == nullptr;
    problem.operands[side] =
        to_columns ? operand_of(copy_of(view.transposed(), depth, count), type, depth, side, true, false)
                   : operand_of(copy_of(view, count, depth), type, count, side, false, false);
    if (continuation != nullptr) copy_of(*continuation, count, depth);
    if (!is_dense && view.mirror == Mirror::none) problem.profile = {true, side, view.positions_of_row_0()};
  }
  const auto multiply = bench.settings_.stages.unpacked->multiply;
  if (!product.only_part) return static_cast<void>(bench.exceptions_ |= multiply(problem, {}));

  // The whole complex product goes into a copy of C's triangle, from which one part is copied back.
  const Epilogue& c = product.c;
  const int64_t order = problem.extent[kSideA];
  View triangle = dense(c.data, type, c.ld);
  (c.entries == Entries::lower ? triangle.above : triangle.below) = 0;
  problem.output.data = is_zero(c.beta) ? unused : copy_of(triangle, order, order);
  problem.output.ld = order;
  bench.exceptions_ |= multiply(problem, {});
  triangle.data = problem.output.data, triangle.column_stride = order;
  bench.run({.kind = Pass::copy_part,
             .rows = order,
             .columns = order,
             .to = c,
             .from = triangle,
             .part = *product.only_part});
}

// Every step works on the right-hand sides where they lie. Those of a solve on the left are B's columns, and
// are then the second factor of each update.
void solve(SmallBench& bench, const TriangularSystem& system) {
  const cpu::UnpackedKernel& kernel = *bench.settings_.stages.unpacked;
  const View &t = system.t, &sides = system.sides;
  const Substitution order(t, system.order);
  const auto subtract = [&](const Span& steps, const Span& solved) {
    const Span unknowns = order.unknowns_of(steps), known = order.unknowns_of(solved);
    const int of_t = sides.is_transposed ? kSideA : kSideB, of_x = 1 - of_t;
    const int64_t ld = sides.column_stride, next_unknown = sides.is_transposed ? 1 : ld;
    Problem problem{
        .depth = known.length(),
        .output = {.action = Action::round,
                   .data = address_in(const_cast<void*>(sides.data), t.type, unknowns.first * next_unknown),
                   .ld = ld,
                   .type = t.type,
                   .alpha = {0, -1, 0},
                   .beta = system.alpha.value,
                   .rule = bench.rule()},
        .exact = true};
    problem.output.rule.is_once = true;
    problem.extent[of_t] = unknowns.length(), problem.extent[of_x] = system.count;
    problem.operands[of_x] =
        from_position(operand_of(sides.data, t.type, ld, of_x, sides.is_transposed, false), known.first);
    Operand& block = problem.operands[of_t] =
        operand_of(t.data, t.type, t.column_stride, of_t, t.is_transposed, t.is_conjugated);
    block.first = element_index(block, unknowns.first, known.first);
    bench.exceptions_ |= kernel.multiply(problem, {});
  };
  order.run(subtract, [&](const Span& steps) {
    bench.exceptions_ |=
        kernel.solve(order.block_of(steps, sides, system.count, system.alpha.value, bench.rule()));
  });
}

}  // namespace awe::routines
