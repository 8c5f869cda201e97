// As much of cuBLAS as its shim and the benchmark meet. Only cublasGemmEx computes; the other GEMMs are
// counted, and then refused.
#include <cublas_v2.h>

#include "simulator/state.hpp"
#include "simulator/tensor_cores.hpp"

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

cublasStatus_t refuse(const char* name) {
  const Call call(name, false);
  return CUBLAS_STATUS_ARCH_MISMATCH;
}

}  // namespace

cublasStatus_t cublasCreate_v2(cublasHandle_t* handle) {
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

cublasStatus_t cublasGemmEx(cublasHandle_t handle, cublasOperation_t transa, cublasOperation_t transb, int m,
                            int n, int k, const void* /*alpha*/, const void* A, cudaDataType Atype, int lda,
                            const void* B, cudaDataType Btype, int ldb, const void* beta, void* C,
                            cudaDataType Ctype, int ldc, cublasComputeType_t /*computeType*/,
                            cublasGemmAlgo_t /*algo*/) {
  const Call call(__func__, false);
  if (handle == nullptr) return CUBLAS_STATUS_NOT_INITIALIZED;
  if (std::min({m, n, k}) < 0 || ldc < std::max(m, 1) || beta == nullptr) return CUBLAS_STATUS_INVALID_VALUE;
  const bool has_types = Atype == Btype && ((Atype == CUDA_R_8I && Ctype == CUDA_R_32I) ||
                                            (Atype == CUDA_R_16BF && Ctype == CUDA_R_32F));
  if (!has_types || transa != CUBLAS_OP_T || transb != CUBLAS_OP_N || (lda | ldb | m) % 4 != 0 ||
      *static_cast<const int32_t*>(beta) != 0)
    return CUBLAS_STATUS_NOT_SUPPORTED;
  const simulator::Product product{{A, Atype, m, lda, nullptr}, {B, Btype, n, ldb, nullptr}, k, C, ldc};
  simulator::enqueue(handle->stream, [product] { product.run({}); });
  return CUBLAS_STATUS_SUCCESS;
}

// Their arguments do not matter, so they are declared without any.
#define AWE_REFUSED(name)                                                                \
  __attribute__((visibility("default"))) cublasStatus_t refused_##name() __asm__(#name); \
  cublasStatus_t refused_##name() { return refuse(#name); }

AWE_REFUSED(cublasGemmEx_64)
AWE_REFUSED(cublasGemmBatchedEx)
AWE_REFUSED(cublasGemmBatchedEx_64)
AWE_REFUSED(cublasGemmStridedBatchedEx)
AWE_REFUSED(cublasGemmStridedBatchedEx_64)
AWE_REFUSED(cublasSgemm_v2)
AWE_REFUSED(cublasDgemm_v2)
AWE_REFUSED(cublasCgemm_v2)
AWE_REFUSED(cublasZgemm_v2)
