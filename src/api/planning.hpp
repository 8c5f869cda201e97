// How calls, preparations and queries all ask the planner.
#pragma once

#include "kernels/cpu/kernel.hpp"
#include "src/api/call.hpp"

namespace awe {

// The request for a call at its declared widths, with the handle's settings.
Request request_of(const aweContext& context, const Call& call, const Problem& problem);

// The plan on the handle's device. It first enters the threads and the workspace of `resources` in the
// request.
std::shared_ptr<const Plan> plan_for(aweContext& context, Backend& backend, Request& request,
                                     const Resources& resources);

// The stages with which the host reads operands, whichever back end multiplies them.
const cpu::Stages& host_stages(const aweContext& context);

// A plan as the C API shows it.
awePlanInfo_t describe(const LastCall& call);

}  // namespace awe
