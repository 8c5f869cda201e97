// Questions about plans and devices.
#include <cstdio>

#include "api/boundary.hpp"
#include "api/call.hpp"
#include "api/shortage.hpp"
#include "cpu/kernel.hpp"
#include "floating/widths.hpp"
#include "plan/tiling.hpp"

namespace awe {
namespace {

// A program built against a release with a shorter struct gets the fields that it knows.
void hand_over(awePlanInfo_t plan, awePlanInfo_t* info) {
  plan.size = required(info, "info").size;
  if (plan.size <= sizeof plan.size)
    fail(AWE_STATUS_INVALID_VALUE, "info->size is {}; set it to sizeof(awePlanInfo_t)", plan.size);
  memcpy(info, &plan, lesser(plan.size, sizeof plan));
}

PlannedCall plan_unseen(const aweContext& context, const Shape& shape, MatrixArgument a, MatrixArgument b) {
  const bool is_real = is_floating(checked_enum(a.type, AWE_TYPE_C64, "typeA"));
  if (is_real && checked_enum(b.type, AWE_TYPE_C64, "typeB") != a.type) {
    fail(AWE_STATUS_NOT_SUPPORTED, "typeA is {} and typeB is {}; floating-point operands have one type",
         type_name(a.type), type_name(b.type));
  }
  a.ld = greater<int64_t>(shape.m, 1);
  b.ld = greater<int64_t>(shape.k, 1);
  const aweType_t result = is_real ? a.type : AWE_TYPE_I64;
  const Call call{shape, a, b, {nullptr, result, a.ld}, nullptr, nullptr, result};
  check_shape_and_types(call);
  const Request request = request_of(context, call, problem_of(call, context.precision));
  return {request, context.resources, make_plan(context, request, context.resources)};
}

// A query does not say which call will come, or with what data. These are the smallest tiles of the other
// plans that need most: the widest integers that floating-point data can ask for, and aweGemmCRT's residues.
size_t least_for_other_plans(const aweContext& context, Request request, aweType_t type_a, aweType_t type_b) {
  if (is_floating(type_a) && context.precision == AWE_PRECISION_EXACT) {
    request.bits.fill(width_without_data(type_a, AWE_PRECISION_MAX));
  } else if (type_a == AWE_TYPE_I64 && type_b == AWE_TYPE_I64) {
    request.method = AWE_METHOD_CRT;
  } else {
    return 0;
  }
  Resources resources = context.resources;
  resources.shortage_limit = kSmallestTiles;
  try {
    return make_plan(context, request, resources).workspace_bytes;
  } catch (const Error& error) {
    if (error.status() != AWE_STATUS_NOT_SUPPORTED) throw;
    return 0;
  }
}

}  // namespace

awePlanInfo_t describe(const aweContext& context, const PlannedCall& call) {
  const Plan& plan = call.plan;
  const Recipe& recipe = *plan.recipe;
  awePlanInfo_t info{};
  info.backend = context.backend->kind();
  info.unit = recipe.channels.empty() && call.request.unit != AWE_UNIT_AUTO ? call.request.unit : recipe.unit;
  info.method = recipe.uses_residues() ? AWE_METHOD_CRT : AWE_METHOD_DIRECT;
  info.bitsA = call.request.bits[kSideA];
  info.bitsB = call.request.bits[kSideB];
  info.products = static_cast<int>(recipe.products.size());
  info.gemmCalls = static_cast<int>(recipe.accumulators.size());
  info.moduli = recipe.uses_residues() ? static_cast<int>(recipe.channels.size()) : 0;
  info.segments = plan.tiling.segments;
  info.segmentLength = plan.tiling.segment;
  info.exactLength = plan.exact_length;
  info.tiles = tile_count(call.request.extent, plan.tiling);
  info.workspaceBytes = plan.workspace_bytes;
  std::snprintf(info.scheme, sizeof info.scheme, "%s", recipe.name.c_str());
  std::snprintf(info.kernel, sizeof info.kernel, "%s", context.backend->kernel_name(call.resources));
  info.encodeSeconds = call.seconds.encode;
  info.multiplySeconds = call.seconds.multiply;
  info.reconstructSeconds = call.seconds.reconstruct;
  return info;
}

}  // namespace awe

const char* aweGetCpuKernelName(int index) {
  const auto kernels = awe::cpu::available_kernels();
  return index >= 0 && index < std::ssize(kernels) ? kernels[index]->name : nullptr;
}

aweStatus_t aweGetDeviceDescription(aweHandle_t handle, const char** description) {
  return awe::with_handle(__func__, handle, [&](aweContext& context) {
    context.description = context.backend->description(context.resources);
    awe::required(description, "description") = context.description.c_str();
  });
}

aweStatus_t aweGetLastPlan(aweHandle_t handle, awePlanInfo_t* info) {
  return awe::with_handle(__func__, handle, [&](aweContext& context) {
    if (!context.last)
      awe::fail(AWE_STATUS_INVALID_VALUE, "the handle has not planned a call on this back end yet");
    awe::hand_over(awe::describe(context, *context.last), info);
  });
}

aweStatus_t aweQueryPlan(aweHandle_t handle, int64_t m, int64_t n, int64_t k, aweType_t typeA, int bitsA,
                         aweType_t typeB, int bitsB, awePlanInfo_t* info) {
  return awe::with_handle(__func__, handle, [&](aweContext& context) {
    const auto call = awe::plan_unseen(context, {AWE_OP_N, AWE_OP_N, m, n, k}, {.type = typeA, .bits = bitsA},
                                       {.type = typeB, .bits = bitsB});
    awe::hand_over(awe::describe(context, call), info);
  });
}

aweStatus_t aweGetWorkspaceSize(aweHandle_t handle, int64_t m, int64_t n, int64_t k, aweType_t typeA,
                                int bitsA, aweType_t typeB, int bitsB, size_t* bytes) {
  return awe::with_handle(__func__, handle, [&](aweContext& context) {
    const auto call = awe::plan_unseen(context, {AWE_OP_N, AWE_OP_N, m, n, k}, {.type = typeA, .bits = bitsA},
                                       {.type = typeB, .bits = bitsB});
    const size_t least = awe::least_for_other_plans(context, call.request, typeA, typeB);
    // The caller's memory may start anywhere.
    awe::required(bytes, "bytes") = awe::greater(call.plan.workspace_bytes, least) + awe::Carver::kAlignment;
  });
}
