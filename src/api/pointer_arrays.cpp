// The GEMM entry points that take a batch as arrays of pointers.
#include "src/api/call.hpp"

namespace {

template <class Input, class Output>
aweStatus_t gemm_of_arrays(const char* function, aweType_t input, aweType_t output, aweHandle_t handle,
                           const awe::Shape& shape, const Output* alpha, const Input* const* a, int64_t lda,
                           const Input* const* b, int64_t ldb, const Output* beta, Output* const* c,
                           int64_t ldc, int64_t count) {
  awe::Call call{shape, {a, input, lda}, {b, input, ldb}, {c, output, ldc}, alpha, beta, output, count};
  call.has_pointer_arrays = true;
  return awe::run_call(function, handle, call);
}

}  // namespace

aweStatus_t aweGemmI8Batched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                             int64_t n, int64_t k, const int32_t* alpha, const int8_t* const* A, int64_t lda,
                             const int8_t* const* B, int64_t ldb, const int32_t* beta, int32_t* const* C,
                             int64_t ldc, int64_t batchCount) {
  return gemm_of_arrays(__func__, AWE_TYPE_I8, AWE_TYPE_I32, handle, {transa, transb, m, n, k}, alpha, A, lda,
                        B, ldb, beta, C, ldc, batchCount);
}

aweStatus_t aweSgemmBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                            int64_t n, int64_t k, const float* alpha, const float* const* A, int64_t lda,
                            const float* const* B, int64_t ldb, const float* beta, float* const* C,
                            int64_t ldc, int64_t batchCount) {
  return gemm_of_arrays(__func__, AWE_TYPE_F32, AWE_TYPE_F32, handle, {transa, transb, m, n, k}, alpha, A,
                        lda, B, ldb, beta, C, ldc, batchCount);
}

aweStatus_t aweDgemmBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                            int64_t n, int64_t k, const double* alpha, const double* const* A, int64_t lda,
                            const double* const* B, int64_t ldb, const double* beta, double* const* C,
                            int64_t ldc, int64_t batchCount) {
  return gemm_of_arrays(__func__, AWE_TYPE_F64, AWE_TYPE_F64, handle, {transa, transb, m, n, k}, alpha, A,
                        lda, B, ldb, beta, C, ldc, batchCount);
}

aweStatus_t aweCgemmBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                            int64_t n, int64_t k, const aweComplex* alpha, const aweComplex* const* A,
                            int64_t lda, const aweComplex* const* B, int64_t ldb, const aweComplex* beta,
                            aweComplex* const* C, int64_t ldc, int64_t batchCount) {
  return gemm_of_arrays(__func__, AWE_TYPE_C32, AWE_TYPE_C32, handle, {transa, transb, m, n, k}, alpha, A,
                        lda, B, ldb, beta, C, ldc, batchCount);
}

aweStatus_t aweZgemmBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                            int64_t n, int64_t k, const aweDoubleComplex* alpha,
                            const aweDoubleComplex* const* A, int64_t lda, const aweDoubleComplex* const* B,
                            int64_t ldb, const aweDoubleComplex* beta, aweDoubleComplex* const* C,
                            int64_t ldc, int64_t batchCount) {
  return gemm_of_arrays(__func__, AWE_TYPE_C64, AWE_TYPE_C64, handle, {transa, transb, m, n, k}, alpha, A,
                        lda, B, ldb, beta, C, ldc, batchCount);
}
