#include "src/api/planning.hpp"

#include "kernels/floating/scaling.hpp"
#include "src/support/error.hpp"

namespace awe {

Request request_of(const aweContext& context, const Call& call, const Problem& problem) {
  Settings settings = context.settings;
  if (call.always_residues) settings.method = AWE_METHOD_CRT;
  Request request = request_for(problem, settings);
  request.batch = call.batch_count;
  for (const int side : {kSideA, kSideB}) {
    // With an odd stride, every second matrix of a 4-bit batch starts in the middle of a byte.
    if (call.input(side).stride % 2 != 0 && has_half_bytes(request.types[side]))
      request.has_whole_bytes[side] = false;
  }
  request.has_checked_a = call.prepared != nullptr;
  if (call.has_planes_of_a() && problem.depth > 0) request.encoded_a = encoded_by(*call.prepared->usual.plan);
  return request;
}

std::shared_ptr<const Plan> plan_for(aweContext& context, Backend& backend, Request& request,
                                     const Resources& resources) {
  const auto planned = [&] {
    request.threads = resources.threads;
    request.workspace_limit = backend.workspace_limit(resources);
    return context.plans.plan(*context.planner, request, backend.machine(request.settings, resources));
  };
  auto plan = planned();
  // Asking the device how much memory is free takes microseconds, so it is done only if a larger workspace
  // could give a faster plan and nothing has fixed the limit.
  const bool may_grow = plan->is_cramped && !context.is_guest && resources.workspace == nullptr &&
                        resources.workspace_limit == 0 && resources.shortage_limit == SIZE_MAX;
  return may_grow && backend.review_memory() ? planned() : plan;
}

void reserve_if_possible(aweContext& context, Backend& backend, const Batch& batch, Request& request) {
  try {
    backend.reserve(batch, *plan_for(context, backend, request, context.resources), context.resources);
  } catch (const Error& error) {
    if (error.status() != AWE_STATUS_ALLOC_FAILED && error.status() != AWE_STATUS_NOT_SUPPORTED) throw;
  }
}

std::vector<Widths> assumed_widths(const Request& request, aweData_t data) {
  if (!request.exact || data == AWE_DATA_AUTO) return {};
  if (data == AWE_DATA_NORMAL) return {on_normal_data(request, -kBitsSavedOnNormalData), request.declared};
  return {widest_planes(request.types, request.batch)};
}

const cpu::Stages& host_stages(const aweContext& context) {
  return *cpu::available_kernels()[context.resources.cpu_kernel]->stages;
}

bool allows_short_path(const aweContext& context) {
  return context.backend->kind() == AWE_BACKEND_CPU && context.precision == AWE_PRECISION_EXACT &&
         context.settings.unit == AWE_UNIT_AUTO && context.settings.method == AWE_METHOD_AUTO &&
         context.settings.scheme == nullptr && !context.resources.profiling &&
         (context.interrupt_flag == nullptr || *context.interrupt_flag == 0);
}

void note_unplanned_call(aweContext& context, aweType_t type, const Engine& engine) {
  context.last = {.backend = AWE_BACKEND_CPU,
                  .kernel = context.backend->kernel_name(context.resources),
                  .type = type,
                  .engine = &engine};
}

awePlanInfo_t describe(const LastCall& call) {
  const auto plan_of_short_path = [&] {
    const Range range{width_without_data(call.type, AWE_PRECISION_EXACT), 0};
    return Plan{.recipe = std::make_shared<Recipe>(),
                .ranges = {range, range},
                .exact_length = INT64_MAX,
                .tiles = 1};
  };
  const Plan plan = call.plan ? *call.plan : plan_of_short_path();
  const Recipe& recipe = *plan.recipe;
  awePlanInfo_t info{};
  info.backend = call.backend;
  info.unit = plan.unit;
  // Programs written for release 0.1 know only these two methods. They recognise a plan without planes by its
  // count of 0 products.
  info.method = recipe.uses_residues() ? AWE_METHOD_CRT : AWE_METHOD_DIGITS;
  info.bitsA = plan.ranges[kSideA].bits;
  info.bitsB = plan.ranges[kSideB].bits;
  info.products = static_cast<int>(recipe.product_count * call.digit_products);
  info.gemmCalls = recipe.accumulator_count;
  info.moduli = recipe.uses_residues() ? recipe.channel_count : 0;
  info.segments = plan.tiling.segments;
  info.segmentLength = plan.tiling.segment;
  info.exactLength = plan.exact_length;
  info.tiles = plan.tiles;
  info.workspaceBytes = plan.workspace_bytes;
  recipe.name.copy(info.scheme, sizeof info.scheme - 1);
  std::string_view(call.kernel).copy(info.kernel, sizeof info.kernel - 1);
  info.encodeSeconds = call.seconds.encode;
  info.multiplySeconds = call.seconds.multiply;
  info.reconstructSeconds = call.seconds.reconstruct;
  return info;
}

}  // namespace awe
