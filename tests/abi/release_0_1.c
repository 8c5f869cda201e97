/* The C API of release 0.1. This stops compiling or linking if a signature, an enum value or a field of it
 * changes or disappears. Nothing here is ever edited: a later release adds a file. */
#include <awe_blas.h>

#define KEEPS(condition) _Static_assert(condition, #condition)
#define HAS(name, Result, ...) Result (*volatile const kept_##name)(__VA_ARGS__) = name
#define FIELD(name, Type, offset)                    \
  KEEPS(offsetof(awePlanInfo_t, name) == (offset) && \
        __builtin_types_compatible_p(__typeof__(((awePlanInfo_t*)0)->name), Type))
#define HEAD aweHandle_t, aweOperation_t, aweOperation_t, int64_t, int64_t, int64_t

KEEPS(sizeof(aweStatus_t) == 4 && AWE_STATUS_SUCCESS == 0 && AWE_STATUS_INVALID_VALUE == 1 &&
      AWE_STATUS_OUT_OF_RANGE == 2 && AWE_STATUS_OVERFLOW == 3 && AWE_STATUS_NOT_SUPPORTED == 4 &&
      AWE_STATUS_ALLOC_FAILED == 5 && AWE_STATUS_BAD_CATALOG == 6 && AWE_STATUS_DEVICE_ERROR == 7 &&
      AWE_STATUS_INTERNAL_ERROR == 8);
KEEPS(sizeof(aweOperation_t) == 4 && AWE_OP_N == 0 && AWE_OP_T == 1 && AWE_OP_C == 2);
KEEPS(sizeof(aweType_t) == 4 && AWE_TYPE_I4 == 0 && AWE_TYPE_I8 == 1 && AWE_TYPE_U8 == 2 &&
      AWE_TYPE_I16 == 3 && AWE_TYPE_I32 == 4 && AWE_TYPE_I64 == 5 && AWE_TYPE_I128 == 6 &&
      AWE_TYPE_I192 == 7 && AWE_TYPE_F32 == 8 && AWE_TYPE_F64 == 9 && AWE_TYPE_C32 == 10 &&
      AWE_TYPE_C64 == 11);
KEEPS(sizeof(aweBackend_t) == 4 && AWE_BACKEND_AUTO == 0 && AWE_BACKEND_CPU == 1 && AWE_BACKEND_CUDA == 2);
KEEPS(sizeof(aweUnit_t) == 4 && AWE_UNIT_AUTO == 0 && AWE_UNIT_FP4 == 1 && AWE_UNIT_INT8 == 2 &&
      AWE_UNIT_INT16 == 3);
KEEPS(sizeof(aweMethod_t) == 4 && AWE_METHOD_AUTO == 0 && AWE_METHOD_DIRECT == 1 && AWE_METHOD_CRT == 2);
KEEPS(sizeof(aweObjective_t) == 4 && AWE_OBJECTIVE_TIME == 0 && AWE_OBJECTIVE_PRODUCTS == 1);
KEEPS(sizeof(awePointerMode_t) == 4 && AWE_POINTER_MODE_HOST == 0 && AWE_POINTER_MODE_DEVICE == 1);
KEEPS(AWE_PRECISION_EXACT == 0 && AWE_PRECISION_MAX >= 96 && sizeof(aweComplex) == 8 &&
      sizeof(aweDoubleComplex) == 16);

FIELD(size, size_t, 0);
FIELD(backend, aweBackend_t, 8);
FIELD(unit, aweUnit_t, 12);
FIELD(method, aweMethod_t, 16);
FIELD(bitsA, int, 20);
FIELD(bitsB, int, 24);
FIELD(products, int, 28);
FIELD(gemmCalls, int, 32);
FIELD(moduli, int, 36);
FIELD(segments, int64_t, 40);
FIELD(segmentLength, int64_t, 48);
FIELD(exactLength, int64_t, 56);
FIELD(tiles, int64_t, 64);
FIELD(workspaceBytes, size_t, 72);
FIELD(scheme, char[256], 80);
FIELD(kernel, char[32], 336);
FIELD(encodeSeconds, double, 368);
FIELD(multiplySeconds, double, 376);
FIELD(reconstructSeconds, double, 384);

HAS(aweCreate, aweStatus_t, aweHandle_t*);
HAS(aweDestroy, aweStatus_t, aweHandle_t);
HAS(aweSynchronize, aweStatus_t, aweHandle_t);
HAS(aweGetLastError, const char*, void);
HAS(aweGetStatusString, const char*, aweStatus_t);
HAS(aweGetVersion, int, void);
HAS(aweSetBackend, aweStatus_t, aweHandle_t, aweBackend_t);
HAS(aweGetBackend, aweStatus_t, aweHandle_t, aweBackend_t*);
HAS(aweSetUnit, aweStatus_t, aweHandle_t, aweUnit_t);
HAS(aweGetUnit, aweStatus_t, aweHandle_t, aweUnit_t*);
HAS(aweSetStream, aweStatus_t, aweHandle_t, void*);
HAS(aweGetStream, aweStatus_t, aweHandle_t, void**);
HAS(aweSetWorkspace, aweStatus_t, aweHandle_t, void*, size_t);
HAS(aweGetWorkspace, aweStatus_t, aweHandle_t, void**, size_t*);
HAS(aweSetWorkspaceLimit, aweStatus_t, aweHandle_t, size_t);
HAS(aweGetWorkspaceLimit, aweStatus_t, aweHandle_t, size_t*);
HAS(aweSetNumThreads, aweStatus_t, aweHandle_t, int);
HAS(aweGetNumThreads, aweStatus_t, aweHandle_t, int*);
HAS(aweSetPrecision, aweStatus_t, aweHandle_t, int);
HAS(aweGetPrecision, aweStatus_t, aweHandle_t, int*);
HAS(aweSetMethod, aweStatus_t, aweHandle_t, aweMethod_t);
HAS(aweGetMethod, aweStatus_t, aweHandle_t, aweMethod_t*);
HAS(aweSetObjective, aweStatus_t, aweHandle_t, aweObjective_t);
HAS(aweGetObjective, aweStatus_t, aweHandle_t, aweObjective_t*);
HAS(aweSetPointerMode, aweStatus_t, aweHandle_t, awePointerMode_t);
HAS(aweGetPointerMode, aweStatus_t, aweHandle_t, awePointerMode_t*);
HAS(aweSetScheme, aweStatus_t, aweHandle_t, const char*);
HAS(aweGetScheme, aweStatus_t, aweHandle_t, const char**);
HAS(aweSetCpuKernel, aweStatus_t, aweHandle_t, const char*);
HAS(aweGetCpuKernel, aweStatus_t, aweHandle_t, const char**);
HAS(aweSetProfiling, aweStatus_t, aweHandle_t, int);
HAS(aweGetCpuKernelName, const char*, int);
HAS(aweGetDeviceDescription, aweStatus_t, aweHandle_t, const char**);
HAS(aweGetLastPlan, aweStatus_t, aweHandle_t, awePlanInfo_t*);
HAS(aweQueryPlan, aweStatus_t, aweHandle_t, int64_t, int64_t, int64_t, aweType_t, int, aweType_t, int,
    awePlanInfo_t*);
HAS(aweGetWorkspaceSize, aweStatus_t, aweHandle_t, int64_t, int64_t, int64_t, aweType_t, int, aweType_t, int,
    size_t*);
HAS(aweGemmI8, aweStatus_t, HEAD, const int32_t*, const int8_t*, int64_t, const int8_t*, int64_t,
    const int32_t*, int32_t*, int64_t);
HAS(aweGemmI4I8, aweStatus_t, HEAD, const int32_t*, const void*, int64_t, const int8_t*, int64_t,
    const int32_t*, int32_t*, int64_t);
HAS(aweGemmEx, aweStatus_t, HEAD, const int64_t*, const void*, aweType_t, int, int64_t, const void*,
    aweType_t, int, int64_t, const int64_t*, void*, aweType_t, int64_t);
HAS(aweGemmCRT, aweStatus_t, HEAD, const int64_t*, int, int64_t, const int64_t*, int, int64_t, void*,
    aweType_t, int64_t);
HAS(aweGemmI8StridedBatched, aweStatus_t, HEAD, const int32_t*, const int8_t*, int64_t, int64_t,
    const int8_t*, int64_t, int64_t, const int32_t*, int32_t*, int64_t, int64_t, int64_t);
HAS(aweGemmI4I8StridedBatched, aweStatus_t, HEAD, const int32_t*, const void*, int64_t, int64_t,
    const int8_t*, int64_t, int64_t, const int32_t*, int32_t*, int64_t, int64_t, int64_t);
HAS(aweGemmExStridedBatched, aweStatus_t, HEAD, const int64_t*, const void*, aweType_t, int, int64_t, int64_t,
    const void*, aweType_t, int, int64_t, int64_t, const int64_t*, void*, aweType_t, int64_t, int64_t,
    int64_t);
HAS(aweGemmI8Batched, aweStatus_t, HEAD, const int32_t*, const int8_t* const*, int64_t, const int8_t* const*,
    int64_t, const int32_t*, int32_t* const*, int64_t, int64_t);
HAS(awePrepare, aweStatus_t, aweHandle_t, aweOperation_t, int64_t, int64_t, const void*, aweType_t, int,
    int64_t, aweType_t, int, awePrepared_t*);
HAS(aweGemmPrepared, aweStatus_t, aweHandle_t, awePrepared_t, aweOperation_t, int64_t, const int64_t*,
    const void*, int64_t, const int64_t*, void*, aweType_t, int64_t);
HAS(aweDestroyPrepared, aweStatus_t, awePrepared_t);
HAS(aweSgemm, aweStatus_t, HEAD, const float*, const float*, int64_t, const float*, int64_t, const float*,
    float*, int64_t);
HAS(aweDgemm, aweStatus_t, HEAD, const double*, const double*, int64_t, const double*, int64_t, const double*,
    double*, int64_t);
HAS(aweCgemm, aweStatus_t, HEAD, const aweComplex*, const aweComplex*, int64_t, const aweComplex*, int64_t,
    const aweComplex*, aweComplex*, int64_t);
HAS(aweZgemm, aweStatus_t, HEAD, const aweDoubleComplex*, const aweDoubleComplex*, int64_t,
    const aweDoubleComplex*, int64_t, const aweDoubleComplex*, aweDoubleComplex*, int64_t);
HAS(aweSgemmStridedBatched, aweStatus_t, HEAD, const float*, const float*, int64_t, int64_t, const float*,
    int64_t, int64_t, const float*, float*, int64_t, int64_t, int64_t);
HAS(aweDgemmStridedBatched, aweStatus_t, HEAD, const double*, const double*, int64_t, int64_t, const double*,
    int64_t, int64_t, const double*, double*, int64_t, int64_t, int64_t);
HAS(aweCgemmStridedBatched, aweStatus_t, HEAD, const aweComplex*, const aweComplex*, int64_t, int64_t,
    const aweComplex*, int64_t, int64_t, const aweComplex*, aweComplex*, int64_t, int64_t, int64_t);
HAS(aweZgemmStridedBatched, aweStatus_t, HEAD, const aweDoubleComplex*, const aweDoubleComplex*, int64_t,
    int64_t, const aweDoubleComplex*, int64_t, int64_t, const aweDoubleComplex*, aweDoubleComplex*, int64_t,
    int64_t, int64_t);

int main(void) { return kept_aweGetVersion() >= 100 ? 0 : 1; }
