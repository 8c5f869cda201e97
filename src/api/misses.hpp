// Decides whether an integer product takes a scheme with misses, such as INT8 in five FP4 products. Such a
// scheme is exact for any data, but is faster only if few elements are missed.
//
// The product is first planned as usual. It is then planned with a scheme with misses, for data that has
// hardly any. Only if that would be better are the operands examined, and the two plans compared
// again.
#pragma once

#include "src/api/arguments.hpp"

namespace awe {

// Makes the plan for a request: on a handle's back end, or for a GPU that is only being estimated.
using MakePlan = std::function<std::shared_ptr<const Plan>(Request&)>;

// A quick test that rules out most requests. A scheme with misses needs FP4, and a planner that is free to
// choose the scheme.
inline bool may_take_misses(const Request& request, const Machine& machine) {
  const Settings& settings = request.settings;
  return machine.unit(PlaneFormat::fp4).rate > 0 && settings.allows(AWE_UNIT_FP4) &&
         settings.scheme == nullptr &&
         (settings.method == AWE_METHOD_AUTO || settings.method == AWE_METHOD_DIGITS) && !request.is_real() &&
         !request.is_empty();
}

// The next three functions need a request for which may_take_misses() holds.

// Changes the request to name a scheme with misses, if that is better on normally distributed data.
void choose_misses_on_normal_data(const aweContext& context, Request& request, const MakePlan& make_plan);

// Changes a call's request to name a scheme with misses, if that is expected to be better on its data.
void choose_misses(aweContext& context, Backend& backend, Arguments& arguments, Request& request);

// Adds to a prepared operand its planes for a scheme with misses, if its data allows one and there is memory
// for them. `problem` and `request` are those from which its other planes were made.
void prepare_with_misses(aweContext& context, const Problem& problem, Request request, awePrepared& prepared);

}  // namespace awe
