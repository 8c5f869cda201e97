// The entry points for prepared operands: an A that is encoded or copied once, and used in many products.
#include "src/api/boundary.hpp"
#include "src/api/misses.hpp"
#include "src/api/shortage.hpp"
#include "src/plan/tiling.hpp"
#include "src/survey/survey.hpp"

namespace awe {
namespace {

// Describes 8-bit elements whose top bits have been flipped. A zero point gives them back their values.
MatrixArgument flipped(MatrixArgument x) {
  static constexpr int32_t kOfUnsigned = 128, kOfSigned = -128;
  x.type = is_unsigned(x.type) ? AWE_TYPE_I8 : AWE_TYPE_U8;
  x.zero_points = is_unsigned(x.type) ? &kOfUnsigned : &kOfSigned;
  return x;
}

std::unique_ptr<awePrepared> prepare(aweContext& context, const Call& call) {
  check_shape_and_types(call);
  auto prepared = std::make_unique<awePrepared>();
  prepared->call = call;
  prepared->call.a.data = nullptr;
  prepared->backend = context.backend->kind();
  Problem problem = problem_of(call, context.precision);
  if (problem.depth == 0) return prepared;
  Interruption interruption{context.interrupt_flag};
  if (interruption.flag != nullptr) problem.interruption = &interruption;
  check_input_memory(call, kSideA);
  Request request = request_of(context, call, problem);
  const bool is_copied = prepares_a_copy(request);
  request.prepares_a = !is_copied;
  if (context.backend->is_on_host(call.a.data)) {
    context.backend->await_stream(context.resources);
    const Batch batch{1, [&](int64_t) { return problem; }};
    if (!is_copied) {
      request.on_host[kSideA] = prepared->backend == AWE_BACKEND_CUDA;
      request.surveyed = survey_integers(batch, {/*A*/ true, /*B*/ false}, host_stages(context));
    } else if (problem.operands[kSideA].range.bits < storage_bits(call.a.type)) {
      check_range(batch, kSideA, host_stages(context));
    }
  }
  if (is_copied) {
    request.settings.method = AWE_METHOD_DOTS;
    CopyOfA copy = context.backend->copy_a(
        problem, *plan_for(context, *context.backend, request, context.resources), context.resources);
    prepared->usual.kept = std::move(copy.memory);
    prepared->call.shape.transa = copy.is_by_rows ? AWE_OP_T : AWE_OP_N;
    prepared->call.a.data = copy.data, prepared->call.a.ld = copy.ld;
    if (copy.is_flipped) prepared->call.a = flipped(prepared->call.a);
    return prepared;
  }
  within_free_memory(context, *context.backend, request, context.resources,
                     [&](const std::shared_ptr<const Plan>& plan, const Resources& resources) {
                       problem.operands[kSideA].range = plan->ranges[kSideA];
                       prepared->usual = {plan, context.backend->prepare(problem, *plan, resources)};
                     });
  if (may_take_misses(request, context.backend->machine(request.settings, context.resources)))
    prepare_with_misses(context, problem, request, *prepared);
  return prepared;
}

}  // namespace
}  // namespace awe

aweStatus_t awePrepare(aweHandle_t handle, aweOperation_t transa, int64_t m, int64_t k, const void* A,
                       aweType_t typeA, int bitsA, int64_t lda, aweType_t typeB, int bitsB,
                       awePrepared_t* prepared) {
  return awe::with_handle(__func__, handle, [&](aweContext& context) {
    awe::required(prepared, "prepared") = nullptr;
    // B does not exist yet. Planning for the narrowest tile of columns ensures that any later B fits the
    // workspace. C is never accessed here, and only its shape is used.
    const awe::Call call{.shape = {transa, AWE_OP_T, m, awe::kGranule, k},
                         .a = {A, typeA, lda, 0, bitsA},
                         .b = {nullptr, typeB, awe::kGranule, 0, bitsB},
                         .c = {A, AWE_TYPE_I32, awe::max<int64_t>(m, 1)},
                         .scalar_type = AWE_TYPE_I64};
    *prepared = awe::prepare(context, call).release();
  });
}

aweStatus_t aweGemmPrepared(aweHandle_t handle, awePrepared_t A, aweOperation_t transb, int64_t n,
                            const int64_t* alpha, const void* B, int64_t ldb, const int64_t* beta, void* C,
                            aweType_t typeC, int64_t ldc) {
  if (A == nullptr) return awe::with_handle(__func__, handle, [&](aweContext&) { awe::required(A, "A"); });
  awe::Call call = A->call;
  call.shape.transb = transb;
  call.shape.n = n;
  call.b.data = B;
  call.b.ld = ldb;
  call.c = {C, typeC, ldc};
  call.alpha = alpha;
  call.beta = beta;
  call.prepared = A;
  return awe::run_call(__func__, handle, call);
}

aweStatus_t aweDestroyPrepared(awePrepared_t prepared) {
  return awe::guarded(__func__, /*logs=*/false, [&] { delete prepared; });
}
