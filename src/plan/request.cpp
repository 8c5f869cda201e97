#include "src/plan/request.hpp"

#include <algorithm>
#include <bit>

namespace awe {
namespace {

aweType_t narrowest_output(const Request& request) {
  if (request.is_real()) return request.types[kSideA];
  const auto [a, b] = request.declared.bits();
  const int bits = a + b - 1 + static_cast<int>(std::bit_width(static_cast<uint64_t>(request.depth)));
  for (const aweType_t type : {AWE_TYPE_I32, AWE_TYPE_I64, AWE_TYPE_I128}) {
    if (bits <= storage_bits(type)) return type;
  }
  return AWE_TYPE_I192;
}

}  // namespace

bool Settings::may_use(Format format) const {
  // A scheme for one modulus is joined by FP4's schemes for the others.
  if (scheme != nullptr && (format == Format::fp4 || std::ranges::count(scheme->formats, format) > 0))
    return true;
  return std::ranges::any_of(
      kPlannedUnits, [&](const auto& planned) { return planned.second == format && allows(planned.first); });
}

Request request_for(const Problem& problem, Settings settings) {
  const auto& [a, b] = problem.operands;
  if (problem.output.action == Action::round) {
    settings.scheme = nullptr;
    if (settings.method == AWE_METHOD_DIRECT) settings.method = AWE_METHOD_AUTO;
  }
  return {.settings = settings,
          .extent = {problem.extent[kSideA], problem.extent[kSideB]},
          .depth = problem.depth,
          .types = {a.type, b.type},
          .along_depth = {runs_along_depth(a), runs_along_depth(b)},
          .output_type = problem.output.type,
          .action = problem.output.action,
          .exact = problem.exact,
          .declared = {{a.range, b.range}}};
}

Request as_queried(Request request) {
  request.batch = 1;
  request.surveyed.clear();
  // A matrix of one row has a leading dimension of 1, and so lies along its lines.
  request.along_depth = {request.extent[kSideA] == parts_of(request.types[kSideA]), true};
  request.output_type = narrowest_output(request);
  return request;
}

}  // namespace awe
