// The right-hand sides are copied into a matrix with one column for each unknown, so that each step of the
// substitution treats all of them alike.
#include "src/routines/solve.hpp"

#include "src/routines/panels.hpp"

namespace awe::routines {
namespace {

// Solves for one group of right-hand sides, in their copy `work`.
class Solver {
 public:
  Solver(Workbench& bench, const TriangularSystem& system, const Epilogue& work, int64_t count)
      : bench_(bench), system_(system), order_(system.t, system.order), work_(work), count_(count) {}

  void run() {
    order_.run([&](const Span& steps, const Span& solved) { subtract(steps, solved); },
               [&](const Span& steps) { solve_block(steps); });
  }

 private:
  // A CPU has a kernel for a diagonal block. A GPU takes a product and a division for each unknown. The very
  // first unknown has nothing to subtract, but still needs to be scaled by alpha.
  void solve_block(const Span& steps) {
    if (bench_.context().backend->kind() == AWE_BACKEND_CPU)
      return bench_.solve(order_.block_of(steps, dense(work_.data, work_.type, work_.ld), count_,
                                          system_.alpha.value, work_.rule));
    for (int64_t step = steps.first; step < steps.end; ++step) {
      if (step > steps.first || step == 0) subtract({step, step + 1}, {steps.first, step});
      divide({step, step + 1});
    }
  }

  [[nodiscard]] Epilogue columns_from(int64_t unknown) const {
    Epilogue columns = work_;
    columns.data = address_in(work_.data, work_.type, unknown * work_.ld);
    return columns;
  }

  // Subtracts the terms of the solved steps from the unknowns of `steps`. It is not inlined, so that its
  // callers share one stack frame for it.
  __attribute__((noinline)) void subtract(const Span& steps, const Span& solved) {
    const ScalarArgument factor = solved.first == 0 ? system_.alpha : ScalarArgument{{0, 1, 0}};
    if (solved.length() == 0 && factor.on_device == nullptr && is_one(factor.value)) return;
    const Span unknowns = order_.unknowns_of(steps);
    Epilogue c = columns_from(unknowns.first);
    set_scalars(c, {{0, -1, 0}}, factor);
    c.rule.is_once = true;
    multiply(bench_,
             {{Factor{dense(work_.data, work_.type, work_.ld), {0, count_}}, Factor{system_.t, unknowns}},
              order_.unknowns_of(solved),
              c});
  }

  void divide(const Span& step) {
    if (system_.t.has_unit_diagonal) return;
    const int64_t unknown = order_.unknowns_of(step).first;
    Epilogue column = columns_from(unknown);
    set_scalars(column, system_.alpha, {});
    bench_.run({Pass::divide, count_, 1, column, system_.t, unknown, unknown});
  }

  Workbench& bench_;
  const TriangularSystem& system_;
  const Substitution order_;
  const Epilogue& work_;
  const int64_t count_;
};

int64_t sides_at_once(const Span& all, Workbench& bench, const TriangularSystem& system) {
  return bench.lines_at_once(Copy::of_c, all.length(), system.order, /*are_columns=*/false);
}

// Solves for the right-hand sides in `all`, as many at a time as fit the buffer. The first group already
// makes every copy of T that is needed, so those buffers are allocated before any solution is written back.
void solve_for(const Span& all, Workbench& bench, const TriangularSystem& system) {
  const View& sides = system.sides;
  const int64_t at_once = sides_at_once(all, bench, system);
  for (int64_t first = all.first; first < all.end; first += at_once) {
    const int64_t count = min(at_once, all.end - first);
    const Epilogue work = bench.buffer_for(Copy::of_c, count, system.order);
    bench.run({Pass::copy, count, system.order, work, sides, first, 0});
    Solver(bench, system, work, count).run();

    Epilogue back = work;
    back.data = address_in(const_cast<void*>(sides.data), sides.type,
                           sides.is_transposed ? sides.index_of(0, first) : sides.index_of(first, 0));
    back.ld = sides.column_stride;
    set_scalars(back, system.alpha, {});
    const View solutions = dense(work.data, work.type, work.ld);
    bench.run(sides.is_transposed ? Pass{Pass::copy, system.order, count, back, solutions.transposed()}
                                  : Pass{Pass::copy, count, system.order, back, solutions});
  }
}

}  // namespace

// Most steps are too short to share among threads, so the threads divide the right-hand sides instead. Each
// thread needs enough of them to fill its vectors and repay packing T, and enough terms to repay its
// planning.
void solve(Workbench& bench, const TriangularSystem& system) {
  constexpr double kFewestSides = 48, kFewestTerms = 4e6;
  const auto count = static_cast<double>(system.count), order = static_cast<double>(system.order);
  const auto shares = static_cast<int>(
      std::min({count / kFewestSides, count * order * (order / 2 + kSmallestSolvedBlock) / kFewestTerms,
                1.0 * bench.most_shares()}));
  if (shares <= 1) return solve_for({0, system.count}, bench, system);
  const auto start_of = [&](int share) {
    return static_cast<int64_t>(Int128{system.count} * share / shares);
  };
  const auto sides_of = [&](int share) { return Span{start_of(share), start_of(share + 1)}; };
  bench.run_in_shares(
      shares, [&](Workbench& own, int share) { sides_at_once(sides_of(share), own, system); },
      [&](Workbench& own, int share) { solve_for(sides_of(share), own, system); });
}

}  // namespace awe::routines
