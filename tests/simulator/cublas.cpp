// As much of cuBLAS as its shim, the benchmark and their clients meet.
#include <cublas_v2.h>

#include "simulator/plain_gemm.hpp"
#include "simulator/state.hpp"

// It starts as cublasLtContext does, since a program may cast one to the other.
struct cublasContext {
  int device;
  cudaStream_t stream = nullptr;
  cublasPointerMode_t mode = CUBLAS_POINTER_MODE_HOST;
};

using simulator::Call;

namespace {

template <class Value>
cublasStatus_t assign(Value& to, Value value) {
  to = value;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t multiply(const char* name, cublasHandle_t handle, const simulator::PlainGemm& gemm) {
  const Call call(name, false);
  if (handle == nullptr) return CUBLAS_STATUS_NOT_INITIALIZED;
  if (handle->device != simulator::current_device()) return CUBLAS_STATUS_EXECUTION_FAILED;
  return gemm.queue(handle->stream, handle->mode == CUBLAS_POINTER_MODE_DEVICE);
}

}  // namespace

cublasStatus_t cublasCreate_v2(cublasHandle_t* handle) {
  const Call call(__func__, false);
  simulator::bind_context();
  return assign(*handle, new cublasContext{simulator::current_device()});
}

cublasStatus_t cublasDestroy_v2(cublasHandle_t handle) {
  const Call call(__func__, false);
  delete handle;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream_v2(cublasHandle_t handle, cudaStream_t streamId) {
  return assign(handle->stream, streamId);
}
cublasStatus_t cublasGetStream_v2(cublasHandle_t handle, cudaStream_t* streamId) {
  return assign(*streamId, handle->stream);
}
cublasStatus_t cublasSetPointerMode_v2(cublasHandle_t handle, cublasPointerMode_t mode) {
  return assign(handle->mode, mode);
}
cublasStatus_t cublasGetPointerMode_v2(cublasHandle_t handle, cublasPointerMode_t* mode) {
  return assign(*mode, handle->mode);
}

cublasStatus_t cublasGetMathMode(cublasHandle_t /*handle*/, cublasMath_t* mode) {
  return assign(*mode, CUBLAS_DEFAULT_MATH);
}

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types.
#define AWE_HEAD(Int) \
  cublasHandle_t handle, cublasOperation_t transa, cublasOperation_t transb, Int m, Int n, Int k
#define AWE_MULTIPLY(...) \
  { return multiply(__func__, handle, {transa, transb, m, n, k, alpha, __VA_ARGS__}); }

#define AWE_TYPED(X, suffix, Int, T, type)                                                                  \
  cublasStatus_t cublas##X##gemm_v2##suffix(AWE_HEAD(Int), const T* alpha, const T* A, Int lda, const T* B, \
                                            Int ldb, const T* beta, T* C, Int ldc)                          \
      AWE_MULTIPLY({A, type, lda}, {B, type, ldb}, beta, {C, type, ldc})                                    \
          cublasStatus_t cublas##X##gemmBatched##suffix(                                                    \
              AWE_HEAD(Int), const T* alpha, const T* const Aarray[], Int lda, const T* const Barray[],     \
              Int ldb, const T* beta, T* const Carray[], Int ldc, Int batchCount)                           \
              AWE_MULTIPLY({Aarray, type, lda}, {Barray, type, ldb}, beta, {Carray, type, ldc}, batchCount, \
                           true)                                                                            \
                  cublasStatus_t cublas##X##gemmStridedBatched##suffix(                                     \
                      AWE_HEAD(Int), const T* alpha, const T* A, Int lda, long long strideA, const T* B,    \
                      Int ldb, long long strideB, const T* beta, T* C, Int ldc, long long strideC,          \
                      Int batchCount) AWE_MULTIPLY({A, type, lda, strideA}, {B, type, ldb, strideB}, beta,  \
                                                   {C, type, ldc, strideC}, batchCount)

#define AWE_GEMMS(suffix, Int)                                                                               \
  cublasStatus_t cublasGemmEx##suffix(AWE_HEAD(Int), const void* alpha, const void* A, cudaDataType Atype,   \
                                      Int lda, const void* B, cudaDataType Btype, Int ldb, const void* beta, \
                                      void* C, cudaDataType Ctype, Int ldc, cublasComputeType_t,             \
                                      cublasGemmAlgo_t)                                                      \
      AWE_MULTIPLY({A, Atype, lda}, {B, Btype, ldb}, beta, {C, Ctype, ldc})                                  \
          cublasStatus_t cublasGemmBatchedEx##suffix(                                                        \
              AWE_HEAD(Int), const void* alpha, const void* const Aarray[], cudaDataType Atype, Int lda,     \
              const void* const Barray[], cudaDataType Btype, Int ldb, const void* beta,                     \
              void* const Carray[], cudaDataType Ctype, Int ldc, Int batchCount, cublasComputeType_t,        \
              cublasGemmAlgo_t) AWE_MULTIPLY({Aarray, Atype, lda}, {Barray, Btype, ldb}, beta,               \
                                             {Carray, Ctype, ldc}, batchCount, true)                         \
              cublasStatus_t cublasGemmStridedBatchedEx##suffix(                                             \
                  AWE_HEAD(Int), const void* alpha, const void* A, cudaDataType Atype, Int lda,              \
                  long long strideA, const void* B, cudaDataType Btype, Int ldb, long long strideB,          \
                  const void* beta, void* C, cudaDataType Ctype, Int ldc, long long strideC, Int batchCount, \
                  cublasComputeType_t,                                                                       \
                  cublasGemmAlgo_t) AWE_MULTIPLY({A, Atype, lda, strideA}, {B, Btype, ldb, strideB}, beta,   \
                                                 {C, Ctype, ldc, strideC}, batchCount)                       \
                  AWE_TYPED(S, suffix, Int, float, CUDA_R_32F) AWE_TYPED(D, suffix, Int, double, CUDA_R_64F) \
                      AWE_TYPED(C, suffix, Int, cuComplex, CUDA_C_32F)                                       \
                          AWE_TYPED(Z, suffix, Int, cuDoubleComplex, CUDA_C_64F)
// NOLINTEND(bugprone-macro-parentheses)

AWE_GEMMS(, int)
AWE_GEMMS(_64, int64_t)
