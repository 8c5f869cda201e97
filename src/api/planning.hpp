// The API's access to the planner, which GEMM calls, awePrepare and the queries all share.
#pragma once

#include "kernels/cpu/kernel.hpp"
#include "src/api/call.hpp"

namespace awe {

// Builds the Request for a call, from the handle's settings and the operands' declared widths.
Request request_of(const aweContext& context, const Call& call, const Problem& problem);

// Returns the plan for a request on `backend`, through the handle's plan cache. It first sets the request's
// thread count and workspace limit from `resources`.
std::shared_ptr<const Plan> plan_for(aweContext& context, Backend& backend, Request& request,
                                     const Resources& resources);

// The CPU functions with which the host surveys and copies operands, whichever back end multiplies them.
const cpu::Stages& host_stages(const aweContext& context);

// Converts a plan and its timings to the C API's struct.
awePlanInfo_t describe(const LastCall& call);

// Has a device acquire what the request's plan would need, so that a later call with that plan need not wait.
// Does nothing if there is no such plan, or no memory for it.
void reserve_if_possible(aweContext& context, Backend& backend, const Batch& batch, Request& request);

// The widths for floating-point data that is not looked at, under a setting of aweSetData(). Returns none if
// the declared widths apply.
std::vector<Widths> assumed_widths(const Request& request, aweData_t data);

// True if the handle's settings let a small floating-point product take the short path, which goes straight
// to the CPU's unpacked kernels with no plan.
bool allows_short_path(const aweContext& context);
// Records, for aweGetLastPlan and the log, a call that has run an engine's kernels without a plan.
void note_unplanned_call(aweContext& context, aweType_t type, const Engine& engine);

}  // namespace awe
