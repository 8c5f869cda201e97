#include "src/plan/request.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/common/integer_result.hpp"
#include "kernels/common/remainder.hpp"
#include "kernels/floating/scaling.hpp"

namespace awe {
namespace {

aweType_t narrowest_output(const Request& request) {
  if (request.is_real()) return request.output_type;
  // An unsigned operand is treated as a signed one with one more bit.
  const auto bounds = [&](int side) {
    return bounds_of(request.declared.ranges[side].bits - (is_unsigned(request.types[side]) ? 0 : 1),
                     /*has_sign=*/true);
  };
  return type_of_sums(bounds(kSideA), bounds(kSideB), request.depth);
}

bool starts_runs_on_bytes(const Operand& x) {
  return !has_half_bytes(x.type) ||
         (x.first | (runs_along_depth(x) ? x.line_stride : x.depth_stride)) % 2 == 0;
}

bool have_the_same_lines(const Operand& x, const Operand& y) {
  const auto lines = [](const Operand& z) {
    return std::tuple(z.data, z.first, z.line_stride, z.depth_stride, z.type,
                      z.conjugate && is_complex(z.type));
  };
  return lines(x) == lines(y);
}

bool scales_reals(const Epilogue& c) {
  return c.action == Action::round &&
         (c.device_alpha != nullptr || c.device_beta != nullptr || !is_one(c.alpha) || !is_zero(c.beta));
}

}  // namespace

bool Settings::may_use(PlaneFormat format) const {
  // A scheme for one modulus is joined by FP4's schemes for the others.
  if (scheme != nullptr && (format == PlaneFormat::fp4 || std::ranges::count(scheme->formats, format) > 0))
    return true;
  return std::ranges::any_of(
      kPlannedUnits, [&](const auto& planned) { return planned.second == format && allows(planned.first); });
}

Request request_for(const Problem& problem, Settings settings) {
  const auto& [a, b] = problem.operands;
  if (is_floating(a.type)) settings = for_floating_point(settings);
  Request request{.settings = settings,
                  .extent = {problem.extent[kSideA], problem.extent[kSideB]},
                  .depth = problem.depth,
                  .types = {a.type, b.type},
                  .along_depth = {runs_along_depth(a), runs_along_depth(b)},
                  .has_whole_bytes = {starts_runs_on_bytes(a), starts_runs_on_bytes(b)},
                  .output_type = problem.output.type,
                  .action = problem.output.action,
                  .is_triangle = problem.output.entries != Entries::all,
                  .has_one_operand = problem.output.entries != Entries::all && have_the_same_lines(a, b),
                  .modulus = problem.output.modulus.normalised >> problem.output.modulus.shift,
                  .zero_point_bits = {problem.zero_points[kSideA].bits, problem.zero_points[kSideB].bits},
                  .exact = problem.exact,
                  .rounds_as_usual = is_usual(problem.output.rule),
                  .scales_reals = scales_reals(problem.output),
                  .declared = {{a.range, b.range}}};
  if (problem.output.action == Action::round) request.declared = on_normal_data(request, 0);
  return request;
}

// Each bit of width beyond A's significand halves the number of elements that are rounded, and each bit
// beyond C's halves their error relative to C's last place. The factors are fitted to DGEMM at k = 8192 with
// nine such bits; tests/backends/repair.cpp compares them with the real counts.
Widths on_normal_data(const Request& request, int more) {
  constexpr float kRounded = 0.375F, kUndecided = 26;
  Widths widths{request.declared.ranges};
  for (Range& range : widths.ranges) range.bits += more;
  if (!request.exact) return widths;
  widths.counts_on_gain = true;
  const auto halved = [&](int side, aweType_t type) {
    if (widths.ranges[side].bits > range_bits(request.types[side])) return 0.0F;
    const int guard_bits = std::clamp(widths.ranges[side].bits - 1 - significand_bits(type), 0, 63);
    return 1 / static_cast<float>(uint64_t{1} << guard_bits);
  };
  for (const int side : {kSideA, kSideB}) widths.listed[side] = kRounded * halved(side, request.types[side]);
  const int64_t terms = request.depth * request.parts();
  const bool are_listed =
      widths.listed[kSideA] * static_cast<float>(terms) < static_cast<float>(list_capacity(terms)) / 2;
  (are_listed ? widths.repaired : widths.undecided) =
      std::min(1.0F, kUndecided * std::sqrt(static_cast<float>(terms)) *
                         halved(kSideA, request.types[kSideA]) * halved(kSideA, request.output_type));
  return widths;
}

Widths widest_planes(const std::array<aweType_t, 2>& types, int64_t batch) {
  const std::array bits = {range_bits(types[kSideA]), range_bits(types[kSideB])};
  if (std::ranges::max(bits) <= AWE_PRECISION_MAX)
    return {{Range{bits[kSideA] + 1, 0}, Range{bits[kSideB] + 1, 0}}};
  return {.ranges = {Range{AWE_PRECISION_MAX + 1, 0}, Range{AWE_PRECISION_MAX + 1, 0}},
          .equilibrates = batch == 1};
}

Request as_queried(Request request) {
  request.batch = 1;
  request.surveyed.clear();
  request.hardness = {};
  request.action = usual_action(request.output_type);
  request.modulus = 0;
  request.zero_point_bits = {};
  // An A with one row has a leading dimension of 1, and so is contiguous along K.
  request.along_depth = {request.extent[kSideA] == 1, true};
  request.has_checked_a = request.scales_reals = false;
  request.is_triangle = request.has_one_operand = false;
  request.output_type = narrowest_output(request);
  return request;
}

}  // namespace awe
