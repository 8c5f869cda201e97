#include "src/routines/panels.hpp"

#include "kernels/common/epilogue.hpp"
#include "kernels/floating/scaling.hpp"

namespace awe::routines {
namespace {

// How a matrix that is not dense is split into panels.
//
// A panel is a multiple of `fewest_lines`. If the other factor has few lines, a CPU multiplies a panel of
// that size while its copy is still in the cache. A panel of a triangle or band also multiplies the zeros in
// its corners, so the width of that shape is split into `panels_across` panels. A GPU takes larger panels,
// because it pads its planes, and encodes the other operand again for each panel.
struct PanelRule {
  int64_t fewest_lines, panels_across;
};
constexpr PanelRule kOnCpu = {32, 16}, kOnGpu = {256, 4};

class Panels {
 public:
  Panels(Workbench& bench, const ViewProduct& product)
      : bench_(bench),
        product_(product),
        factors_(product.factors),
        inner_(is_dense(factors_[kSideB].view) ? kSideA : kSideB),
        outer_(1 - inner_),
        of_line_0_(factors_[inner_].view.positions_of_row_0()) {}

  void run() {
    const Span lines = factors_[inner_].lines;
    if (product_.positions.length() == 0) return bench_.multiply(problem_for(lines, factors_[outer_].lines));
    multiply_panels(lines);
  }

 private:
  static bool is_dense(const View& x) { return x.below == View::kWhole && x.above == View::kWhole; }
  static Copy purpose_of(int side) { return side == kSideA ? Copy::of_a : Copy::of_b; }

  // The number of views that make up each of a factor's lines: 2 if it has a continuation.
  [[nodiscard]] int halves(int side) const { return factors_[side].continuation != nullptr ? 2 : 1; }

  [[nodiscard]] bool is_copied(int side, const Span& lines, const Span& positions) const {
    const Factor& x = factors_[side];
    return x.must_be_copied || x.continuation != nullptr ||
           !x.view.stores_all(x.view.offsets_in(lines, positions));
  }

  // True if the copy stores each line as a column. Where possible, a copy has its source's layout in memory.
  [[nodiscard]] bool copies_lines_to_columns(int side) const {
    const Factor& x = factors_[side];
    return x.view.is_transposed || x.view.mirror != Mirror::none || x.lines.length() == 1;
  }

  // The positions that a panel must cover. At a fixed precision that is all of them, because the scale of
  // each line depends on all its elements.
  [[nodiscard]] Span positions_of(const Span& inner_lines) const {
    if (product_.precision != AWE_PRECISION_EXACT) return product_.positions;
    return Span{of_line_0_.first + inner_lines.first, of_line_0_.end + inner_lines.end - 1}.within(
        product_.positions);
  }

  int64_t lines_in_a_panel(int side, const Span& lines) {
    int64_t wanted = lines.length(), depth = product_.positions.length();
    if (!is_copied(side, lines, product_.positions)) return wanted;
    const View& x = factors_[side].view;
    if (!is_dense(x)) {
      const int64_t width = min(of_line_0_.length(), depth);
      const bool has_corners = x.mirror == Mirror::none || width < depth;
      const PanelRule& rule = bench_.context().backend->kind() == AWE_BACKEND_CPU ? kOnCpu : kOnGpu;
      const int64_t by_shape = has_corners ? width / rule.panels_across : wanted;
      wanted = min(wanted, round_up(max<int64_t>(min(by_shape, 4 * factors_[outer_].lines.length()), 1),
                                    rule.fewest_lines));
      if (product_.precision == AWE_PRECISION_EXACT) depth = min(depth, width + wanted);
    }
    return bench_.lines_at_once(purpose_of(side), wanted, depth * halves(side),
                                copies_lines_to_columns(side));
  }

  // The operand for some lines and positions of a factor, which is read in place if it can be, and else
  // copied.
  Operand operand_for(int side, const Span& lines, const Span& positions) {
    View x = factors_[side].view;
    int64_t first =
        x.is_transposed ? x.index_of(positions.first, lines.first) : x.index_of(lines.first, positions.first);
    if (is_copied(side, lines, positions)) x = copy_of(side, lines, positions), first = 0;
    const auto [line_stride, depth_stride] =
        x.is_transposed ? std::pair(x.column_stride, x.row_stride) : std::pair(x.row_stride, x.column_stride);
    const int bits = width_without_data(x.type, product_.c.type, product_.precision);
    return {x.data, first, line_stride,     depth_stride,
            x.type, side,  x.is_conjugated, declared_range(x.type, bits)};
  }

  View copy_of(int side, const Span& lines, const Span& positions) {
    const bool to_columns = copies_lines_to_columns(side);
    const Span rows = to_columns ? positions : lines, columns = to_columns ? lines : positions;
    const Epilogue buffer =
        bench_.buffer_for(purpose_of(side), rows.length() * (to_columns ? halves(side) : 1),
                          columns.length() * (to_columns ? 1 : halves(side)));
    for (int half = 0; half < halves(side); ++half) {
      const View& from = half == 0 ? factors_[side].view : *factors_[side].continuation;
      Epilogue to = buffer;
      to.data =
          address_in(buffer.data, buffer.type, half * positions.length() * (to_columns ? 1 : buffer.ld));
      bench_.run({Pass::copy, rows.length(), columns.length(), to, to_columns ? from.transposed() : from,
                  rows.first, columns.first});
    }
    const View copy = dense(buffer.data, buffer.type, buffer.ld);
    return to_columns ? copy.transposed() : copy;
  }

  // The Problem for the tile of C that these lines produce. It has depth 0, and the caller fills in the
  // operands.
  [[nodiscard]] Problem problem_for(const Span& inner_lines, const Span& outer_lines) const {
    const Span rows = inner_ == kSideA ? inner_lines : outer_lines,
               columns = inner_ == kSideA ? outer_lines : inner_lines;
    const aweType_t type = product_.c.type;
    const Range range = declared_range(type, width_without_data(type, product_.precision));
    const Problem whole{.extent = {factors_[kSideA].lines.length(), factors_[kSideB].lines.length()},
                        .operands = {{nullptr, 0, 1, 1, type, kSideA, /*conjugate=*/false, range},
                                     {nullptr, 0, 1, 1, type, kSideB, /*conjugate=*/false, range}},
                        .output = product_.c,
                        .exact = product_.precision == AWE_PRECISION_EXACT,
                        .zeros_on_diagonal = product_.zeros_on_diagonal};
    Problem tile = tile_of(whole, rows.first - factors_[kSideA].lines.first,
                           columns.first - factors_[kSideB].lines.first, rows.length(), columns.length());
    if (is_wanted(tile.output, 0, columns.length() - 1) && is_wanted(tile.output, rows.length() - 1, 0))
      tile.output.entries = Entries::all;
    return tile;
  }

  // Writes only the real or the imaginary part of a tile of C. The whole complex product goes into a copy of
  // the tile, from which that part is copied back. If only a triangle of the tile is wanted, its diagonal
  // starts at the tile's top left corner, since multiply_panels then uses square tiles.
  __attribute__((noinline)) void multiply_for_part(Problem& problem, int part) {
    Epilogue& c = problem.output;
    const int64_t rows = problem.extent[kSideA], columns = problem.extent[kSideB];
    Pass pass{Pass::copy, rows, columns, bench_.buffer_for(Copy::of_c, rows, columns),
              dense(c.data, c.type, c.ld)};
    if (c.entries != Entries::all) (c.entries == Entries::lower ? pass.from.above : pass.from.below) = 0;
    if (c.device_beta != nullptr || !is_zero(c.beta)) bench_.run(pass);
    std::swap(c.data, pass.to.data);
    std::swap(c.ld, pass.to.ld);
    bench_.multiply(problem);
    pass.kind = Pass::copy_part, pass.part = part;
    pass.from = dense(c.data, c.type, c.ld);
    pass.to.entries = c.entries;
    bench_.run(pass);
  }

  // The dense factor's panels form the outer loop, since an in-place product overwrites one of them at a
  // time.
  void multiply_panels(const Span& all_inner) {
    const Span all_outer = factors_[outer_].lines;
    int64_t outer_step = lines_in_a_panel(outer_, all_outer),
            inner_step = lines_in_a_panel(inner_, all_inner);
    if (product_.only_part)
      outer_step = bench_.lines_at_once(Copy::of_c, outer_step, inner_step, /*are_columns=*/true);
    if (product_.c.entries != Entries::all) outer_step = inner_step = min(outer_step, inner_step);
    for (int64_t j = all_outer.first; j < all_outer.end; j += outer_step) {
      const Span outer_lines = Span{j, j + outer_step}.within(all_outer);
      const Operand outer = operand_for(outer_, outer_lines, product_.positions);
      for (int64_t i = all_inner.first; i < all_inner.end; i += inner_step) {
        const Span lines = Span{i, i + inner_step}.within(all_inner), positions = positions_of(lines);
        Problem problem = problem_for(lines, outer_lines);
        if (!has_wanted_entries(problem)) continue;
        problem.depth = positions.length() * halves(inner_);
        problem.operands[outer_] = from_position(outer, positions.first - product_.positions.first);
        problem.operands[inner_] = operand_for(inner_, lines, positions);
        const Span first_line = of_line_0_.moved(lines.first - positions.first);
        if (first_line.end < problem.depth || first_line.first + lines.length() > 1)
          problem.profile = {.exists = true, .side = inner_, .of_first_line = first_line};
        product_.only_part ? multiply_for_part(problem, *product_.only_part) : bench_.multiply(problem);
      }
    }
  }

  Workbench& bench_;
  const ViewProduct& product_;
  const std::array<Factor, 2>& factors_;
  // The sides of the inner loop, whose factor may be triangular, banded or symmetric, and of the outer loop.
  const int inner_, outer_;
  // The positions at which line 0 of the inner factor can have elements. Those of line i are i later.
  const Span of_line_0_;
};

}  // namespace

void multiply(Workbench& bench, const ViewProduct& product) { Panels(bench, product).run(); }

}  // namespace awe::routines
