// The entry points that describe plans, estimates, workspace sizes and devices, without multiplying.
#include <algorithm>

#include "kernels/floating/scaling.hpp"
#include "src/api/boundary.hpp"
#include "src/api/misses.hpp"
#include "src/api/planning.hpp"
#include "src/api/shortage.hpp"
#include "src/gpu/machines.hpp"
#include "src/gpu/work.hpp"
#include "src/support/text.hpp"
#include "src/wide/split.hpp"

namespace awe {
namespace {

// Copies an answer into the caller's struct, up to the size that the caller has set in it. A program built
// against a release with a shorter struct thus gets the fields that it knows.
template <class Answer>
void copy_to_caller(Answer answer, Answer* to, const char* name) {
  answer.size = required(to, name).size;
  if (answer.size <= sizeof answer.size)
    fail(AWE_STATUS_INVALID_VALUE, "{}->size is {}; set it to sizeof *{}", name, answer.size, name);
  memcpy(to, &answer, min(answer.size, sizeof answer));
}

// The arguments that aweQueryPlan, aweGetWorkspaceSize and aweEstimatePlan have in common.
struct Question {
  int64_t m, n, k;
  aweType_t type_a;
  int bits_a;
  aweType_t type_b;
  int bits_b;
};

// What is planned for a query. For a wide type that is one product of digits, of which a call takes several.
struct Planned {
  Request request;
  int64_t digit_products = 1;
};

Planned request_from(const aweContext& context, const Question& question) {
  const auto [m, n, k, type_a, bits_a, type_b, bits_b] = question;
  const bool is_real = is_floating(checked_enum(type_a, kLastType, "typeA"));
  if (is_real && checked_enum(type_b, kLastType, "typeB") != type_a &&
      (!is_floating(type_b) || is_complex(type_a) || is_complex(type_b))) {
    fail(AWE_STATUS_NOT_SUPPORTED,
         "typeA is {} and typeB is {}; floating-point operands are both real, or have one type",
         type_name(type_a), type_name(type_b));
  }
  const aweType_t result = is_real ? more_precise_of(type_a, type_b) : AWE_TYPE_I64;
  Call call{.shape = {AWE_OP_N, AWE_OP_N, m, n, k},
            .a = {nullptr, type_a, max<int64_t>(m, 1), 0, bits_a},
            .b = {nullptr, type_b, max<int64_t>(k, 1), 0, bits_b},
            .c = {nullptr, result, max<int64_t>(m, 1)},
            .scalar_type = result,
            .takes_int128 = true};
  check_shape_and_types(call);
  const int64_t digit_products = call.is_wide() ? wide::usual_digits(type_a, type_b).products() : 1;
  if (call.is_wide()) {
    call.a.type = call.b.type = call.c.type = call.scalar_type = AWE_TYPE_I64;
    call.a.bits = call.b.bits = 0;
  }
  Request request = request_of(context, call, problem_of(call, context.precision, context.rounding));
  if (is_real) request.settings = for_floating_point(request.settings);
  return {as_queried(std::move(request)), digit_products};
}

// Plans a query for the data that aweSetData() says to assume.
std::shared_ptr<const Plan> plan_of_query(const aweContext& context, Request& request, const Machine& machine,
                                          const MakePlan& make_plan) {
  if (request.is_real()) request.surveyed = assumed_widths(request, context.data);
  if (context.data == AWE_DATA_NORMAL && may_take_misses(request, machine))
    choose_misses_on_normal_data(context, request, make_plan);
  return make_plan(request);
}

std::shared_ptr<const Plan> plan_on_own_device(aweContext& context, Request& request) {
  return plan_of_query(
      context, request, context.backend->machine(request.settings, context.resources),
      [&](Request& next) { return plan_for(context, *context.backend, next, context.resources); });
}

// A workspace query says neither which entry point will be called nor with what data, so the call may get
// another plan than the query did. This returns the bytes for the smallest tile of the most demanding such
// plan, or 0 if there is none. That plan has the widest integers that floating-point data can need, or the
// residues of aweGemmCRT, or 4-bit operands with an odd leading dimension.
size_t least_for_other_plans(aweContext& context, Request request) {
  if (request.is_real() &&
      is_worth_a_survey(request, context.backend->machine(request.settings, context.resources))) {
    request.declared.ranges.fill({width_without_data(request.types[kSideA], AWE_PRECISION_MAX), 0});
    request.settings.method = AWE_METHOD_CRT;
  } else if (request.types == std::array{AWE_TYPE_I64, AWE_TYPE_I64}) {
    request.settings.method = AWE_METHOD_CRT;
  } else if (has_half_bytes(request.types[kSideA]) || has_half_bytes(request.types[kSideB])) {
    request.has_whole_bytes = {};
  } else {
    return 0;
  }
  Resources resources = context.resources;
  resources.shortage_limit = kSmallestTiles;
  try {
    const size_t bytes = plan_for(context, *context.backend, request, resources)->workspace_bytes;
    // Add an eighth, because slightly narrower integers may get a plan with fewer moduli but more products.
    return bytes + bytes / 8;
  } catch (const Error& error) {
    if (error.status() != AWE_STATUS_NOT_SUPPORTED) throw;
    return 0;
  }
}

const Machine& published_gpu(std::string_view name) {
  const auto gpus = published_gpus();
  const auto gpu = std::ranges::find(gpus, name, &Machine::name);
  if (gpu == gpus.end())
    fail(AWE_STATUS_INVALID_VALUE, "gpu is \"{}\", which aweGetGpuName does not list", excerpt(name));
  return *gpu;
}

// Plans for a GPU from the published table, assuming that its memory holds only the call's arrays.
std::shared_ptr<const Plan> plan_on_empty_gpu(aweContext& context, Request& request, const Machine& gpu) {
  const double m = real(request.extent[kSideA]), n = real(request.extent[kSideB]), k = real(request.depth);
  const double bits = m * k * storage_bits(request.types[kSideA]) +
                      k * n * storage_bits(request.types[kSideB]) + m * n * storage_bits(request.output_type);
  const double free = max(0.0, gpu.gpu.memory - real(request.batch) * bits / 8);
  const size_t limit = context.resources.workspace_limit;
  request.workspace_limit =
      limit != 0 ? limit
                 : roomy_workspace_limit(static_cast<size_t>(free), static_cast<size_t>(gpu.gpu.memory));
  return plan_of_query(context, request, gpu,
                       [&](Request& next) { return context.plans.plan(*context.planner, next, gpu); });
}

}  // namespace
}  // namespace awe

const char* aweGetGpuName(int index) {
  const auto gpus = awe::published_gpus();
  return index >= 0 && index < std::ssize(gpus) ? gpus[index].name : nullptr;
}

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

aweStatus_t aweCheckDevice(aweHandle_t handle) {
  return awe::with_handle(__func__, handle, [](aweContext& context) {
    if (!context.gpu_failure.empty())
      awe::fail(AWE_STATUS_DEVICE_ERROR, "the GPU cannot be used: {}", context.gpu_failure);
    context.backend->check_units(context.settings);
  });
}

aweStatus_t aweGetLastPlan(aweHandle_t handle, awePlanInfo_t* info) {
  return awe::with_handle(__func__, handle, [&](aweContext& context) {
    if (!context.last)
      awe::fail(AWE_STATUS_INVALID_VALUE, "the handle has not planned a call on this back end yet");
    awe::copy_to_caller(awe::describe(*context.last), info, "info");
  });
}

aweStatus_t aweQueryPlan(aweHandle_t handle, int64_t m, int64_t n, int64_t k, aweType_t typeA, int bitsA,
                         aweType_t typeB, int bitsB, awePlanInfo_t* info) {
  return awe::with_handle(__func__, handle, [&](aweContext& context) {
    awe::Planned planned = awe::request_from(context, {m, n, k, typeA, bitsA, typeB, bitsB});
    const awe::LastCall call{.plan = awe::plan_on_own_device(context, planned.request),
                             .backend = context.backend->kind(),
                             .kernel = context.backend->kernel_name(context.resources),
                             .digit_products = planned.digit_products};
    awe::copy_to_caller(awe::describe(call), info, "info");
  });
}

aweStatus_t aweGetWorkspaceSize(aweHandle_t handle, int64_t m, int64_t n, int64_t k, aweType_t typeA,
                                int bitsA, aweType_t typeB, int bitsB, size_t* bytes) {
  return awe::with_handle(__func__, handle, [&](aweContext& context) {
    awe::Request request = awe::request_from(context, {m, n, k, typeA, bitsA, typeB, bitsB}).request;
    const size_t planned =
        awe::plan_for(context, *context.backend, request, context.resources)->workspace_bytes;
    // The caller's workspace may have any alignment, so allow for aligning its start.
    awe::required(bytes, "bytes") =
        awe::max(planned, awe::least_for_other_plans(context, request)) + awe::BumpAllocator::kAlignment;
  });
}

aweStatus_t aweEstimatePlan(aweHandle_t handle, const char* gpu, int64_t m, int64_t n, int64_t k,
                            aweType_t typeA, int bitsA, aweType_t typeB, int bitsB, int64_t batchCount,
                            aweEstimate_t* estimate) {
  return awe::with_handle(__func__, handle, [&](aweContext& context) {
    auto [request, digit_products] = awe::request_from(context, {m, n, k, typeA, bitsA, typeB, bitsB});
    if (batchCount < 1) awe::fail(AWE_STATUS_INVALID_VALUE, "batchCount is {}, not at least 1", batchCount);
    request.batch = batchCount;
    const bool is_own = gpu == nullptr || *gpu == '\0';
    const awe::Machine& machine =
        is_own ? context.backend->machine(request.settings, context.resources) : awe::published_gpu(gpu);
    const auto plan = is_own ? awe::plan_on_own_device(context, request)
                             : awe::plan_on_empty_gpu(context, request, machine);
    const awe::Estimate& each = plan->estimate;
    const auto times = static_cast<double>(digit_products);
    awe::copy_to_caller({0, plan->unit, static_cast<int>(digit_products * plan->recipe->product_count),
                         static_cast<int>(digit_products * plan->recipe->accumulator_count),
                         times * each.encode, times * (is_own ? each.multiply : each.multiply_at_peak),
                         times * each.reconstruct, times * each.accumulator_seconds, times * each.bytes,
                         times * each.instruction_seconds, times * each.launches,
                         is_own ? 0 : times * each.multiply, awe::gpu::native_seconds(request, machine)},
                        estimate, "estimate");
  });
}
