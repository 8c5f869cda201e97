/* An ordinary cuBLAS program, which knows nothing of libawe. It prints each call's status, and whether C is
 * right. */
#include <cublasLt.h>
#include <cublas_v2.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

enum { M = 128, N = 125, K = 516, BATCH = 2 };

static int8_t a[BATCH * K * M + 1], b[BATCH * K * N];
static const int32_t one = 1, zero = 0;
static int8_t *device_a, *device_b;
static cublasHandle_t handle;

static void* on_device(const void* host, size_t bytes) {
  void* device = NULL;
  cudaMalloc(&device, bytes);
  cudaMemcpy(device, host, bytes, cudaMemcpyHostToDevice);
  return device;
}

static int32_t* new_c(void) {
  static const int32_t zeros[BATCH * M * N];
  return on_device(zeros, sizeof zeros);
}

/* Waits for that stream alone, so work on any other stays undone. */
static void report(const char* name, cublasStatus_t status, int32_t* device_c, cudaStream_t stream,
                   int members, int offset) {
  int32_t c[BATCH * M * N];
  cudaMemcpyAsync(c, device_c, sizeof c, cudaMemcpyDeviceToHost, stream);
  cudaStreamSynchronize(stream);
  int wrong = 0;
  for (int at = 0; at < members * M * N; ++at) {
    int32_t sum = 0;
    for (int l = 0; l < K; ++l) sum += a[offset + (at / (M * N) * M + at % M) * K + l] * b[at / M * K + l];
    wrong += c[at] != sum;
  }
  printf("%s %d %s\n", name, status, wrong ? "wrong" : "exact");
  cudaFree(device_c);
}

#define SHAPE(alpha) handle, CUBLAS_OP_T, CUBLAS_OP_N, M, N, K, alpha
#define INTEGERS CUBLAS_COMPUTE_32I, CUBLAS_GEMM_DEFAULT
#define PLAIN(gemm, alpha, beta, offset)                                                                \
  gemm(SHAPE(alpha), device_a + (offset), CUDA_R_8I, K, device_b, CUDA_R_8I, K, beta, c, CUDA_R_32I, M, \
       INTEGERS)
#define STRIDED(gemm)                                                                                   \
  gemm(SHAPE(&one), device_a, CUDA_R_8I, K, 1LL * K * M, device_b, CUDA_R_8I, K, 1LL * K * N, &zero, c, \
       CUDA_R_32I, M, 1LL * M * N, BATCH, INTEGERS)
#define CHECK(name, call, members, offset)          \
  do {                                              \
    int32_t* c = new_c();                           \
    report(name, call, c, stream, members, offset); \
  } while (0)

static cublasStatus_t batched(int is_wide, int32_t* c) {
  const void* pointers[] = {device_a, &device_a[1L * K * M], device_b, &device_b[1L * K * N],
                            c,        &c[1L * M * N]};
  void** arrays = on_device(pointers, sizeof pointers);
#define BATCHED(gemm)                                                                                  \
  gemm(SHAPE(&one), (const void**)arrays, CUDA_R_8I, K, (const void**)arrays + 2, CUDA_R_8I, K, &zero, \
       arrays + 4, CUDA_R_32I, M, BATCH, INTEGERS)
  const cublasStatus_t status = is_wide ? BATCHED(cublasGemmBatchedEx_64) : BATCHED(cublasGemmBatchedEx);
  cudaFree(arrays);
  return status;
}

/* In two parts whose rows are no multiple of 4, which cuBLAS may refuse. */
static cublasStatus_t ragged(int32_t* c) {
  cublasStatus_t status = CUBLAS_STATUS_SUCCESS;
  for (int first = 0; first <= 2 && status == CUBLAS_STATUS_SUCCESS; first += 2) {
    status = cublasGemmEx(handle, CUBLAS_OP_T, CUBLAS_OP_N, M - 2, N, K, &one, &device_a[1L * first * K],
                          CUDA_R_8I, K, device_b, CUDA_R_8I, K, &zero, c + first, CUDA_R_32I, M, INTEGERS);
  }
  return status;
}

/* As PyTorch calls it: no algorithm, and no workspace. */
static cublasStatus_t light(cublasLtHandle_t lt, int32_t* c, cudaStream_t stream) {
  cublasLtMatmulDesc_t operation = NULL;
  cublasLtMatrixLayout_t layouts[3];
  const int32_t transposed = CUBLAS_OP_T;
  cublasLtMatmulDescCreate(&operation, CUBLAS_COMPUTE_32I, CUDA_R_32I);
  cublasLtMatmulDescSetAttribute(operation, CUBLASLT_MATMUL_DESC_TRANSA, &transposed, sizeof transposed);
  cublasLtMatrixLayoutCreate(&layouts[0], CUDA_R_8I, K, M, K);
  cublasLtMatrixLayoutCreate(&layouts[1], CUDA_R_8I, K, N, K);
  cublasLtMatrixLayoutCreate(&layouts[2], CUDA_R_32I, M, N, M);
  const cublasStatus_t status =
      cublasLtMatmul(lt, operation, &one, device_a, layouts[0], device_b, layouts[1], &zero, c, layouts[2], c,
                     layouts[2], NULL, NULL, 0, stream);
  for (int i = 0; i < 3; ++i) cublasLtMatrixLayoutDestroy(layouts[i]);
  cublasLtMatmulDescDestroy(operation);
  return status;
}

static void* share_a_handle(void* lt) {
  cudaStream_t stream = NULL;
  cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  CHECK("cublasLtMatmul", light(lt, c, stream), 1, 0);
  cudaStreamDestroy(stream);
  return NULL;
}

static void multiply_doubles(void) {
  const double values[] = {1e100, 1, -1e100, 1, 1, 1, 0};
  double* x = on_device(values, sizeof values);
  double c = 0;
  const cublasStatus_t status = cublasDgemm(handle, CUBLAS_OP_N, CUBLAS_OP_N, 1, 1, 3, &values[1], x, 1,
                                            x + 3, 3, &values[6], x + 6, 1);
  cudaDeviceSynchronize();
  cudaMemcpy(&c, x + 6, sizeof c, cudaMemcpyDeviceToHost);
  printf("cublasDgemm %d %s\n", status, c == 1 ? "exact" : "wrong");
  cudaFree(x);
}

int run_client(void) {
  for (size_t i = 0; i < sizeof a; ++i) a[i] = (int8_t)(i * 37);
  for (size_t i = 0; i < sizeof b; ++i) b[i] = (int8_t)(i * 91 + 128);
  device_a = on_device(a, sizeof a);
  device_b = on_device(b, sizeof b);
  cudaStream_t stream = NULL;
  cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  cublasCreate(&handle);
  cublasSetStream(handle, stream);

  CHECK("cublasGemmEx", PLAIN(cublasGemmEx, &one, &zero, 0), 1, 0);
  CHECK("misaligned", PLAIN(cublasGemmEx, &one, &zero, 1), 1, 1);
  CHECK("ragged", ragged(c), 1, 0);
  CHECK("null-beta", PLAIN(cublasGemmEx, &one, NULL, 0), 0, 0);
  CHECK("beta-one", PLAIN(cublasGemmEx, &one, &one, 0), 1, 0);
  CHECK("cublasGemmEx_64", PLAIN(cublasGemmEx_64, &one, &zero, 0), 1, 0);
  CHECK("cublasGemmStridedBatchedEx", STRIDED(cublasGemmStridedBatchedEx), BATCH, 0);
  CHECK("cublasGemmStridedBatchedEx_64", STRIDED(cublasGemmStridedBatchedEx_64), BATCH, 0);
  CHECK("cublasGemmBatchedEx", batched(0, c), BATCH, 0);
  CHECK("cublasGemmBatchedEx_64", batched(1, c), BATCH, 0);
  multiply_doubles();
  int32_t* scalars = on_device((int32_t[]){1, 0}, 8);
  cublasSetPointerMode(handle, CUBLAS_POINTER_MODE_DEVICE);
  CHECK("device-scalars", PLAIN(cublasGemmEx_64, scalars, scalars + 1, 0), 1, 0);

  cublasLtHandle_t lt = NULL;
  cublasLtCreate(&lt);
  pthread_t threads[3];
  for (int i = 0; i < 3; ++i) pthread_create(&threads[i], NULL, share_a_handle, lt);
  for (int i = 0; i < 3; ++i) pthread_join(threads[i], NULL);

  cudaFree(scalars);
  cudaFree(device_a);
  cudaFree(device_b);
  cudaStreamDestroy(stream);
  return (int)cublasLtDestroy(lt) | (int)cublasDestroy(handle);
}
