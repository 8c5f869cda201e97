/* CTranslate2's wheels are not linked to cuBLAS. They define its functions themselves, and each looks the
 * real one up in a library that is opened privately. These do the same, and like theirs include no getter of
 * a stream.
 */
#include <cublas_v2.h>
#include <dlfcn.h>

#define TEXT(x) #x
#define FILE_OF(major) "libcublas.so." TEXT(major)
#define REAL(name) ((__typeof__(name)*)dlsym(dlopen(FILE_OF(CUBLAS_VER_MAJOR), RTLD_LAZY), TEXT(name)))

cublasStatus_t cublasCreate_v2(cublasHandle_t* handle) { return REAL(cublasCreate_v2)(handle); }
cublasStatus_t cublasDestroy_v2(cublasHandle_t handle) { return REAL(cublasDestroy_v2)(handle); }

cublasStatus_t cublasGemmEx(cublasHandle_t handle, cublasOperation_t transa, cublasOperation_t transb, int m,
                            int n, int k, const void* alpha, const void* A, cudaDataType Atype, int lda,
                            const void* B, cudaDataType Btype, int ldb, const void* beta, void* C,
                            cudaDataType Ctype, int ldc, cublasComputeType_t computeType,
                            cublasGemmAlgo_t algo) {
  return REAL(cublasGemmEx)(handle, transa, transb, m, n, k, alpha, A, Atype, lda, B, Btype, ldb, beta, C,
                            Ctype, ldc, computeType, algo);
}

/* Fails unless the product of 4 x 4 matrices of threes is right. The runtime is the simulator's too. */
int run_client(void) {
  cudaError_t (*allocate)(void**, size_t, unsigned) = REAL(cudaMallocManaged);
  int32_t* memory = NULL;
  cublasHandle_t handle = NULL;
  const int32_t one = 1, zero = 0;
  allocate((void**)&memory, 20 * sizeof(int32_t), cudaMemAttachGlobal);
  for (int i = 0; i < 4; ++i) memory[i] = 0x03030303;
  int is_wrong =
      cublasCreate_v2(&handle) != 0 ||
      cublasGemmEx(handle, CUBLAS_OP_T, CUBLAS_OP_N, 4, 4, 4, &one, memory, CUDA_R_8I, 4, memory, CUDA_R_8I,
                   4, &zero, memory + 4, CUDA_R_32I, 4, CUBLAS_COMPUTE_32I, CUBLAS_GEMM_DEFAULT) != 0;
  REAL(cudaDeviceSynchronize)();
  for (int i = 4; i < 20; ++i) is_wrong |= memory[i] != 36;
  REAL(cudaFree)(memory);
  return is_wrong | (int)cublasDestroy_v2(handle);
}
