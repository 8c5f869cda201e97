// The entry points for partial products, whose sums are left unrounded.
#include "src/api/boundary.hpp"
#include "src/api/stored.hpp"
#include "src/api/wide.hpp"

namespace awe {
namespace {

// Describes the array of a partial product with m rows, after checking the operands' types.
MatrixArgument partial_product(const int64_t* data, int64_t m, aweType_t type_a, aweType_t type_b) {
  check_real_type(type_a, "typeA", /*for_partial=*/true);
  check_real_type(type_b, "typeB", /*for_partial=*/true);
  const wide::PartialFormat format{wide::exponents_of_sums({type_a}, {type_b})};
  return {.data = data, .type = AWE_TYPE_I64, .ld = max<int64_t>(m, 1), .words = format.words()};
}

// A call that stores op(A) op(B) with no scaling.
Call unscaled_call(const Shape& shape, const MatrixArgument& a, const MatrixArgument& b,
                   const MatrixArgument& c) {
  static constexpr double kAlpha = 1, kBeta = 0;
  return {shape, a, b, c, &kAlpha, &kBeta, AWE_TYPE_F64};
}

}  // namespace
}  // namespace awe

aweStatus_t aweGetPartialWords(aweType_t typeA, aweType_t typeB, int* words) {
  return awe::guarded(__func__, /*logs=*/false, [&] {
    awe::required(words, "words") = awe::partial_product(nullptr, 1, typeA, typeB).words;
  });
}

aweStatus_t aweGemmPartial(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                           int64_t n, int64_t k, const void* A, aweType_t typeA, int64_t lda, const void* B,
                           aweType_t typeB, int64_t ldb, int64_t* partial) {
  const char* const function = __func__;
  return awe::with_handle(function, handle, [&](aweContext& context) {
    awe::Call call = awe::unscaled_call({transa, transb, m, n, k}, {A, typeA, lda}, {B, typeB, ldb},
                                        awe::partial_product(partial, m, typeA, typeB));
    call.keeps_sums = true;
    awe::run_and_report(function, context, call.shape, 1, [&] { awe::multiply(context, call); });
  });
}

aweStatus_t aweRoundPartial(aweHandle_t handle, int64_t m, int64_t n, aweType_t typeA, aweType_t typeB,
                            const int64_t* partial, void* C, aweType_t typeC, int64_t ldc) {
  const char* const function = __func__;
  return awe::with_handle(function, handle, [&](aweContext& context) {
    const awe::MatrixArgument total = awe::partial_product(partial, m, typeA, typeB);
    awe::check_real_type(typeC, "typeC");
    const awe::Call call = awe::unscaled_call({AWE_OP_N, AWE_OP_N, m, n, 0}, {nullptr, typeA, total.ld},
                                              {nullptr, typeB}, {C, typeC, ldc});
    awe::check_shape_and_types(call);
    const awe::Stored words{total, awe::kPartialNames, m, n};
    awe::check_strides(words, 1);
    if (call.is_empty()) return;
    awe::check_pointer(words);
    awe::check_memory(call, /*reads_inputs=*/false);
    awe::check_apart(awe::stored_output(call), words, 1);
    awe::run_and_report(function, context, call.shape, 1, [&] { awe::round_partial(context, call, total); });
  });
}
