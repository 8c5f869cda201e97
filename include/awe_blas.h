/* libawe: exact matrix products from a few low-precision GEMMs.
 *
 * Matrices are column-major, arguments come in cuBLAS's order, and sizes, leading dimensions and strides
 * count elements. One thread uses a handle at a time. docs/api.md states what each call promises.
 */
#ifndef AWE_BLAS_H
#define AWE_BLAS_H

#include <stddef.h>
#include <stdint.h>

#define AWE_VERSION_MAJOR 0
#define AWE_VERSION_MINOR 2
#define AWE_VERSION_PATCH 0
#define AWE_VERSION (AWE_VERSION_MAJOR * 10000 + AWE_VERSION_MINOR * 100 + AWE_VERSION_PATCH)

#ifdef __cplusplus
extern "C" {
/* A C caller can pass any int as an enum; with a fixed type, looking at it is defined in C++ too. */
#define AWE_ANY_VALUE : unsigned
#else
#define AWE_ANY_VALUE
#endif

#if defined(__GNUC__)
#pragma GCC visibility push(default)
#endif

typedef struct aweContext* aweHandle_t;
typedef struct awePrepared* awePrepared_t;

typedef enum AWE_ANY_VALUE {
  AWE_STATUS_SUCCESS = 0,
  AWE_STATUS_INVALID_VALUE = 1,
  AWE_STATUS_OUT_OF_RANGE = 2,
  AWE_STATUS_OVERFLOW = 3,
  AWE_STATUS_NOT_SUPPORTED = 4,
  AWE_STATUS_ALLOC_FAILED = 5,
  AWE_STATUS_BAD_CATALOG = 6,
  AWE_STATUS_DEVICE_ERROR = 7,
  AWE_STATUS_INTERNAL_ERROR = 8
} aweStatus_t;

/* CONJ conjugates without transposing. cuBLAS has no such operation, so it has the value of CblasConjNoTrans.
 */
typedef enum AWE_ANY_VALUE { AWE_OP_N = 0, AWE_OP_T = 1, AWE_OP_C = 2, AWE_OP_CONJ = 114 } aweOperation_t;

/* I4 is two elements a byte, the even index in the low nibble. I128 and I192 are little-endian 64-bit
 * words. The floating-point types are for the plan and workspace queries. */
typedef enum AWE_ANY_VALUE {
  AWE_TYPE_I4 = 0,
  AWE_TYPE_I8 = 1,
  AWE_TYPE_U8 = 2,
  AWE_TYPE_I16 = 3,
  AWE_TYPE_I32 = 4,
  AWE_TYPE_I64 = 5,
  AWE_TYPE_I128 = 6,
  AWE_TYPE_I192 = 7,
  AWE_TYPE_F32 = 8,
  AWE_TYPE_F64 = 9,
  AWE_TYPE_C32 = 10,
  AWE_TYPE_C64 = 11
} aweType_t;

typedef enum AWE_ANY_VALUE { AWE_BACKEND_AUTO = 0, AWE_BACKEND_CPU = 1, AWE_BACKEND_CUDA = 2 } aweBackend_t;
/* INT16 is a unit of the CPU kernels that have no 8-bit dot product, and multiply 16-bit values anyway. */
typedef enum AWE_ANY_VALUE {
  AWE_UNIT_AUTO = 0,
  AWE_UNIT_FP4 = 1,
  AWE_UNIT_INT8 = 2,
  AWE_UNIT_INT16 = 3
} aweUnit_t;
typedef enum AWE_ANY_VALUE { AWE_METHOD_AUTO = 0, AWE_METHOD_DIRECT = 1, AWE_METHOD_CRT = 2 } aweMethod_t;
typedef enum AWE_ANY_VALUE { AWE_OBJECTIVE_TIME = 0, AWE_OBJECTIVE_PRODUCTS = 1 } aweObjective_t;
typedef enum AWE_ANY_VALUE { AWE_POINTER_MODE_HOST = 0, AWE_POINTER_MODE_DEVICE = 1 } awePointerMode_t;
/* An entry of C is not finite though all its inputs are; an entry is NaN though none of its inputs is. */
typedef enum AWE_ANY_VALUE { AWE_FLOAT_OVERFLOW = 1, AWE_FLOAT_INVALID = 2 } aweFloatException_t;

#define AWE_PRECISION_EXACT 0
#define AWE_PRECISION_MAX 96

/* Laid out as C99's complex types, std::complex and Fortran's COMPLEX. */
typedef struct {
  float real, imag;
} aweComplex;
typedef struct {
  double real, imag;
} aweDoubleComplex;

/* Set size to sizeof(awePlanInfo_t) before a query; fields beyond it are left alone. */
typedef struct {
  size_t size;
  aweBackend_t backend;
  aweUnit_t unit;
  aweMethod_t method;
  int bitsA, bitsB; /* the integer widths multiplied */
  int products;     /* for one K segment of one tile */
  int gemmCalls;    /* likewise */
  int moduli;
  int64_t segments, segmentLength;
  int64_t exactLength; /* K*: the longest segment that every accumulator sums exactly */
  int64_t tiles;
  size_t workspaceBytes;
  char scheme[256]; /* a record's name, or the moduli */
  char kernel[32];
  /* The stages of the last call on the CPU, when profiling is on; else 0. */
  double encodeSeconds, multiplySeconds, reconstructSeconds;
} awePlanInfo_t;

/* Handles and errors */

aweStatus_t aweCreate(aweHandle_t* handle);
/* The same, but a variable with a bad value counts as unset, and is named once on standard error. */
aweStatus_t aweCreateLenient(aweHandle_t* handle);
aweStatus_t aweDestroy(aweHandle_t handle);
/* Waits for the handle's calls, and reports OUT_OF_RANGE or OVERFLOW from asynchronous ones. */
aweStatus_t aweSynchronize(aweHandle_t handle);
/* Gives and clears the bits of aweFloatException_t that the handle's calls have gathered. Those of an
 * asynchronous call arrive with aweSynchronize. The processor's own flags are never changed. */
aweStatus_t aweTakeFloatExceptions(aweHandle_t handle, int* exceptions);
/* This thread's last failure. */
const char* aweGetLastError(void);
/* Nonzero if that call had begun to write C. If it had not, another library can still make the product. */
int aweLastErrorChangedC(void);
const char* aweGetStatusString(aweStatus_t status);
int aweGetVersion(void);

/* Settings. A string that a getter returns lives until the handle's next call. */

aweStatus_t aweSetBackend(aweHandle_t handle, aweBackend_t backend);
/* Gives the back end in use: CPU or CUDA. */
aweStatus_t aweGetBackend(aweHandle_t handle, aweBackend_t* backend);
aweStatus_t aweSetUnit(aweHandle_t handle, aweUnit_t unit);
aweStatus_t aweGetUnit(aweHandle_t handle, aweUnit_t* unit);
/* stream is a cudaStream_t. */
aweStatus_t aweSetStream(aweHandle_t handle, void* stream);
aweStatus_t aweGetStream(aweHandle_t handle, void** stream);
/* Memory of the back end in use; NULL returns to the library's own. */
aweStatus_t aweSetWorkspace(aweHandle_t handle, void* workspace, size_t bytes);
aweStatus_t aweGetWorkspace(aweHandle_t handle, void** workspace, size_t* bytes);
/* Limits the library's own workspace; 0 is the back end's default. */
aweStatus_t aweSetWorkspaceLimit(aweHandle_t handle, size_t bytes);
aweStatus_t aweGetWorkspaceLimit(aweHandle_t handle, size_t* bytes);
/* 0 is one thread for each CPU that the process may use, within its container's quota. */
aweStatus_t aweSetNumThreads(aweHandle_t handle, int threads);
aweStatus_t aweGetNumThreads(aweHandle_t handle, int* threads);
/* AWE_PRECISION_EXACT, or 1 to AWE_PRECISION_MAX bits. */
aweStatus_t aweSetPrecision(aweHandle_t handle, int bits);
aweStatus_t aweGetPrecision(aweHandle_t handle, int* bits);
aweStatus_t aweSetMethod(aweHandle_t handle, aweMethod_t method);
aweStatus_t aweGetMethod(aweHandle_t handle, aweMethod_t* method);
aweStatus_t aweSetObjective(aweHandle_t handle, aweObjective_t objective);
aweStatus_t aweGetObjective(aweHandle_t handle, aweObjective_t* objective);
/* Where alpha and beta live. */
aweStatus_t aweSetPointerMode(aweHandle_t handle, awePointerMode_t mode);
aweStatus_t aweGetPointerMode(aweHandle_t handle, awePointerMode_t* mode);
/* Makes integer calls use the named catalogue record; NULL or "" lets the planner choose. */
aweStatus_t aweSetScheme(aweHandle_t handle, const char* name);
aweStatus_t aweGetScheme(aweHandle_t handle, const char** name);
/* Forces a CPU kernel; NULL, "" or "auto" takes the fastest. */
aweStatus_t aweSetCpuKernel(aweHandle_t handle, const char* name);
aweStatus_t aweGetCpuKernel(aweHandle_t handle, const char** name);
aweStatus_t aweSetProfiling(aweHandle_t handle, int enabled);

/* Queries */

/* The index-th kernel that this CPU runs, fastest first, or NULL past the last. */
const char* aweGetCpuKernelName(int index);
/* The device, its units and what its self-test found, in words. */
aweStatus_t aweGetDeviceDescription(aweHandle_t handle, const char** description);
aweStatus_t aweGetLastPlan(aweHandle_t handle, awePlanInfo_t* info);
/* The plan of a call whose data is not seen. */
aweStatus_t aweQueryPlan(aweHandle_t handle, int64_t m, int64_t n, int64_t k, aweType_t typeA, int bitsA,
                         aweType_t typeB, int bitsB, awePlanInfo_t* info);
/* A workspace that is enough for that call with any data, and as large as the handle's limit would make it.
 */
aweStatus_t aweGetWorkspaceSize(aweHandle_t handle, int64_t m, int64_t n, int64_t k, aweType_t typeA,
                                int bitsA, aweType_t typeB, int bitsB, size_t* bytes);

/* Exact integer products: C = alpha op(A) op(B) + beta C */

aweStatus_t aweGemmI8(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                      int64_t k, const int32_t* alpha, const int8_t* A, int64_t lda, const int8_t* B,
                      int64_t ldb, const int32_t* beta, int32_t* C, int64_t ldc);
aweStatus_t aweGemmI4I8(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                        int64_t n, int64_t k, const int32_t* alpha, const void* A, int64_t lda,
                        const int8_t* B, int64_t ldb, const int32_t* beta, int32_t* C, int64_t ldc);
/* bits declares the range [-2^(bits-1), 2^(bits-1)), or [0, 2^bits) for U8; 0 is the type's width. */
aweStatus_t aweGemmEx(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                      int64_t k, const int64_t* alpha, const void* A, aweType_t typeA, int bitsA, int64_t lda,
                      const void* B, aweType_t typeB, int bitsB, int64_t ldb, const int64_t* beta, void* C,
                      aweType_t typeC, int64_t ldc);
/* C = op(A) op(B), always through residues. */
aweStatus_t aweGemmCRT(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                       int64_t k, const int64_t* A, int bitsA, int64_t lda, const int64_t* B, int bitsB,
                       int64_t ldb, void* C, aweType_t typeC, int64_t ldc);

aweStatus_t aweGemmI8StridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                    int64_t m, int64_t n, int64_t k, const int32_t* alpha, const int8_t* A,
                                    int64_t lda, int64_t strideA, const int8_t* B, int64_t ldb,
                                    int64_t strideB, const int32_t* beta, int32_t* C, int64_t ldc,
                                    int64_t strideC, int64_t batchCount);
aweStatus_t aweGemmI4I8StridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                      int64_t m, int64_t n, int64_t k, const int32_t* alpha, const void* A,
                                      int64_t lda, int64_t strideA, const int8_t* B, int64_t ldb,
                                      int64_t strideB, const int32_t* beta, int32_t* C, int64_t ldc,
                                      int64_t strideC, int64_t batchCount);
aweStatus_t aweGemmExStridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                    int64_t m, int64_t n, int64_t k, const int64_t* alpha, const void* A,
                                    aweType_t typeA, int bitsA, int64_t lda, int64_t strideA, const void* B,
                                    aweType_t typeB, int bitsB, int64_t ldb, int64_t strideB,
                                    const int64_t* beta, void* C, aweType_t typeC, int64_t ldc,
                                    int64_t strideC, int64_t batchCount);
/* Arrays of pointers. On a GPU, reading them waits for the stream. */
aweStatus_t aweGemmI8Batched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                             int64_t n, int64_t k, const int32_t* alpha, const int8_t* const* A, int64_t lda,
                             const int8_t* const* B, int64_t ldb, const int32_t* beta, int32_t* const* C,
                             int64_t ldc, int64_t batchCount);

/* Prepared operands: op(A) is encoded once, for partners B of the declared type and width. */

aweStatus_t awePrepare(aweHandle_t handle, aweOperation_t transa, int64_t m, int64_t k, const void* A,
                       aweType_t typeA, int bitsA, int64_t lda, aweType_t typeB, int bitsB,
                       awePrepared_t* prepared);
aweStatus_t aweGemmPrepared(aweHandle_t handle, awePrepared_t A, aweOperation_t transb, int64_t n,
                            const int64_t* alpha, const void* B, int64_t ldb, const int64_t* beta, void* C,
                            aweType_t typeC, int64_t ldc);
aweStatus_t aweDestroyPrepared(awePrepared_t prepared);

/* Floating-point products: each entry s of op(A) op(B) is rounded once, and C = fma(alpha, s, beta C) */

aweStatus_t aweSgemm(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                     int64_t k, const float* alpha, const float* A, int64_t lda, const float* B, int64_t ldb,
                     const float* beta, float* C, int64_t ldc);
aweStatus_t aweDgemm(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                     int64_t k, const double* alpha, const double* A, int64_t lda, const double* B,
                     int64_t ldb, const double* beta, double* C, int64_t ldc);
aweStatus_t aweCgemm(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                     int64_t k, const aweComplex* alpha, const aweComplex* A, int64_t lda,
                     const aweComplex* B, int64_t ldb, const aweComplex* beta, aweComplex* C, int64_t ldc);
aweStatus_t aweZgemm(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                     int64_t k, const aweDoubleComplex* alpha, const aweDoubleComplex* A, int64_t lda,
                     const aweDoubleComplex* B, int64_t ldb, const aweDoubleComplex* beta,
                     aweDoubleComplex* C, int64_t ldc);

aweStatus_t aweSgemmStridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                   int64_t m, int64_t n, int64_t k, const float* alpha, const float* A,
                                   int64_t lda, int64_t strideA, const float* B, int64_t ldb, int64_t strideB,
                                   const float* beta, float* C, int64_t ldc, int64_t strideC,
                                   int64_t batchCount);
aweStatus_t aweDgemmStridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                   int64_t m, int64_t n, int64_t k, const double* alpha, const double* A,
                                   int64_t lda, int64_t strideA, const double* B, int64_t ldb,
                                   int64_t strideB, const double* beta, double* C, int64_t ldc,
                                   int64_t strideC, int64_t batchCount);
aweStatus_t aweCgemmStridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                   int64_t m, int64_t n, int64_t k, const aweComplex* alpha,
                                   const aweComplex* A, int64_t lda, int64_t strideA, const aweComplex* B,
                                   int64_t ldb, int64_t strideB, const aweComplex* beta, aweComplex* C,
                                   int64_t ldc, int64_t strideC, int64_t batchCount);
aweStatus_t aweZgemmStridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                   int64_t m, int64_t n, int64_t k, const aweDoubleComplex* alpha,
                                   const aweDoubleComplex* A, int64_t lda, int64_t strideA,
                                   const aweDoubleComplex* B, int64_t ldb, int64_t strideB,
                                   const aweDoubleComplex* beta, aweDoubleComplex* C, int64_t ldc,
                                   int64_t strideC, int64_t batchCount);

/* Arrays of pointers, as for aweGemmI8Batched. */
aweStatus_t aweSgemmBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                            int64_t n, int64_t k, const float* alpha, const float* const* A, int64_t lda,
                            const float* const* B, int64_t ldb, const float* beta, float* const* C,
                            int64_t ldc, int64_t batchCount);
aweStatus_t aweDgemmBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                            int64_t n, int64_t k, const double* alpha, const double* const* A, int64_t lda,
                            const double* const* B, int64_t ldb, const double* beta, double* const* C,
                            int64_t ldc, int64_t batchCount);
aweStatus_t aweCgemmBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                            int64_t n, int64_t k, const aweComplex* alpha, const aweComplex* const* A,
                            int64_t lda, const aweComplex* const* B, int64_t ldb, const aweComplex* beta,
                            aweComplex* const* C, int64_t ldc, int64_t batchCount);
aweStatus_t aweZgemmBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                            int64_t n, int64_t k, const aweDoubleComplex* alpha,
                            const aweDoubleComplex* const* A, int64_t lda, const aweDoubleComplex* const* B,
                            int64_t ldb, const aweDoubleComplex* beta, aweDoubleComplex* const* C,
                            int64_t ldc, int64_t batchCount);

#if defined(__GNUC__)
#pragma GCC visibility pop
#endif

#ifdef __cplusplus
}
#endif

#endif /* AWE_BLAS_H */
