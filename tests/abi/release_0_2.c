/* What release 0.2 adds to the C API of release_0_1.c. This stops compiling or linking if a signature, an
 * enum value or a field of it changes or disappears. Nothing here is ever edited: a later release adds a
 * file. */
#include <awe_blas.h>

#define KEEPS(condition) _Static_assert(condition, #condition)
#define HAS(name, Result, ...) Result (*volatile const kept_##name)(__VA_ARGS__) = name
#define FIELD(name, Type, offset)                    \
  KEEPS(offsetof(aweEstimate_t, name) == (offset) && \
        __builtin_types_compatible_p(__typeof__(((aweEstimate_t*)0)->name), Type))
#define HEAD aweHandle_t, aweOperation_t, aweOperation_t, int64_t, int64_t, int64_t

KEEPS(AWE_OP_CONJ == 114);
KEEPS(sizeof(aweFillMode_t) == 4 && AWE_FILL_MODE_LOWER == 0 && AWE_FILL_MODE_UPPER == 1);
KEEPS(sizeof(aweSideMode_t) == 4 && AWE_SIDE_LEFT == 0 && AWE_SIDE_RIGHT == 1);
KEEPS(sizeof(aweDiagType_t) == 4 && AWE_DIAG_NON_UNIT == 0 && AWE_DIAG_UNIT == 1);
KEEPS(AWE_TYPE_U4 == 12 && AWE_TYPE_U16 == 13 && AWE_TYPE_U32 == 14 && AWE_TYPE_U64 == 15);
KEEPS(AWE_UNIT_BF16 == 4);
KEEPS(AWE_METHOD_DOTS == 4);
KEEPS(sizeof(aweRounding_t) == 4 && AWE_ROUNDING_PRODUCT == 0 && AWE_ROUNDING_ONCE == 1);
KEEPS(sizeof(aweDirection_t) == 4 && AWE_DIRECTION_NEAREST == 0 && AWE_DIRECTION_DOWN == 1 &&
      AWE_DIRECTION_UP == 2 && AWE_DIRECTION_ZERO == 3);
KEEPS(sizeof(aweFloatException_t) == 4 && AWE_FLOAT_OVERFLOW == 1 && AWE_FLOAT_INVALID == 2);

FIELD(size, size_t, 0);
FIELD(unit, aweUnit_t, 8);
FIELD(products, int, 12);
FIELD(gemmCalls, int, 16);
FIELD(encodeSeconds, double, 24);
FIELD(multiplySeconds, double, 32);
FIELD(reconstructSeconds, double, 40);
FIELD(fusionSeconds, double, 48);
FIELD(bytes, double, 56);
FIELD(instructionSeconds, double, 64);
FIELD(launches, double, 72);
FIELD(measuredMultiplySeconds, double, 80);
FIELD(nativeSeconds, double, 88);

HAS(aweCreateOn, aweStatus_t, aweHandle_t*, aweBackend_t, int);
HAS(aweCreateLenient, aweStatus_t, aweHandle_t*);
HAS(aweTakeFloatExceptions, aweStatus_t, aweHandle_t, int*);
HAS(aweLastErrorChangedC, int, void);
HAS(aweSetRounding, aweStatus_t, aweHandle_t, aweRounding_t);
HAS(aweGetRounding, aweStatus_t, aweHandle_t, aweRounding_t*);
HAS(aweSetDirection, aweStatus_t, aweHandle_t, aweDirection_t);
HAS(aweGetDirection, aweStatus_t, aweHandle_t, aweDirection_t*);
HAS(aweSetNanPayloads, aweStatus_t, aweHandle_t, int);
HAS(aweGetNanPayloads, aweStatus_t, aweHandle_t, int*);
HAS(aweGetGpuName, const char*, int);
HAS(aweEstimatePlan, aweStatus_t, aweHandle_t, const char*, int64_t, int64_t, int64_t, aweType_t, int,
    aweType_t, int, int64_t, aweEstimate_t*);
HAS(aweGemmMod, aweStatus_t, HEAD, const void*, aweType_t, int64_t, const void*, aweType_t, int64_t, uint64_t,
    void*, aweType_t, int64_t);
HAS(aweGemmZeroPoint, aweStatus_t, HEAD, const int32_t*, const void*, aweType_t, int64_t, const int32_t*,
    int64_t, const void*, aweType_t, int64_t, const int32_t*, int64_t, const int32_t*, int32_t*, int64_t);
HAS(aweSgemmBatched, aweStatus_t, HEAD, const float*, const float* const*, int64_t, const float* const*,
    int64_t, const float*, float* const*, int64_t, int64_t);
HAS(aweDgemmBatched, aweStatus_t, HEAD, const double*, const double* const*, int64_t, const double* const*,
    int64_t, const double*, double* const*, int64_t, int64_t);
HAS(aweCgemmBatched, aweStatus_t, HEAD, const aweComplex*, const aweComplex* const*, int64_t,
    const aweComplex* const*, int64_t, const aweComplex*, aweComplex* const*, int64_t, int64_t);
HAS(aweZgemmBatched, aweStatus_t, HEAD, const aweDoubleComplex*, const aweDoubleComplex* const*, int64_t,
    const aweDoubleComplex* const*, int64_t, const aweDoubleComplex*, aweDoubleComplex* const*, int64_t,
    int64_t);
HAS(aweSsyrk, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, int64_t, int64_t, const float*,
    const float*, int64_t, const float*, float*, int64_t);
HAS(aweDsyrk, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, int64_t, int64_t, const double*,
    const double*, int64_t, const double*, double*, int64_t);
HAS(aweCsyrk, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, int64_t, int64_t, const aweComplex*,
    const aweComplex*, int64_t, const aweComplex*, aweComplex*, int64_t);
HAS(aweZsyrk, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, int64_t, int64_t,
    const aweDoubleComplex*, const aweDoubleComplex*, int64_t, const aweDoubleComplex*, aweDoubleComplex*,
    int64_t);
HAS(aweCherk, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, int64_t, int64_t, const float*,
    const aweComplex*, int64_t, const float*, aweComplex*, int64_t);
HAS(aweZherk, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, int64_t, int64_t, const double*,
    const aweDoubleComplex*, int64_t, const double*, aweDoubleComplex*, int64_t);
HAS(aweSsyr2k, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, int64_t, int64_t, const float*,
    const float*, int64_t, const float*, int64_t, const float*, float*, int64_t);
HAS(aweDsyr2k, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, int64_t, int64_t, const double*,
    const double*, int64_t, const double*, int64_t, const double*, double*, int64_t);
HAS(aweCsyr2k, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, int64_t, int64_t, const aweComplex*,
    const aweComplex*, int64_t, const aweComplex*, int64_t, const aweComplex*, aweComplex*, int64_t);
HAS(aweZsyr2k, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, int64_t, int64_t,
    const aweDoubleComplex*, const aweDoubleComplex*, int64_t, const aweDoubleComplex*, int64_t,
    const aweDoubleComplex*, aweDoubleComplex*, int64_t);
HAS(aweCher2k, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, int64_t, int64_t, const aweComplex*,
    const aweComplex*, int64_t, const aweComplex*, int64_t, const float*, aweComplex*, int64_t);
HAS(aweZher2k, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, int64_t, int64_t,
    const aweDoubleComplex*, const aweDoubleComplex*, int64_t, const aweDoubleComplex*, int64_t,
    const double*, aweDoubleComplex*, int64_t);
HAS(aweSgemmt, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, aweOperation_t, int64_t, int64_t,
    const float*, const float*, int64_t, const float*, int64_t, const float*, float*, int64_t);
HAS(aweDgemmt, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, aweOperation_t, int64_t, int64_t,
    const double*, const double*, int64_t, const double*, int64_t, const double*, double*, int64_t);
HAS(aweCgemmt, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, aweOperation_t, int64_t, int64_t,
    const aweComplex*, const aweComplex*, int64_t, const aweComplex*, int64_t, const aweComplex*, aweComplex*,
    int64_t);
HAS(aweZgemmt, aweStatus_t, aweHandle_t, aweFillMode_t, aweOperation_t, aweOperation_t, int64_t, int64_t,
    const aweDoubleComplex*, const aweDoubleComplex*, int64_t, const aweDoubleComplex*, int64_t,
    const aweDoubleComplex*, aweDoubleComplex*, int64_t);
HAS(aweSsymm, aweStatus_t, aweHandle_t, aweSideMode_t, aweFillMode_t, int64_t, int64_t, const float*,
    const float*, int64_t, const float*, int64_t, const float*, float*, int64_t);
HAS(aweDsymm, aweStatus_t, aweHandle_t, aweSideMode_t, aweFillMode_t, int64_t, int64_t, const double*,
    const double*, int64_t, const double*, int64_t, const double*, double*, int64_t);
HAS(aweCsymm, aweStatus_t, aweHandle_t, aweSideMode_t, aweFillMode_t, int64_t, int64_t, const aweComplex*,
    const aweComplex*, int64_t, const aweComplex*, int64_t, const aweComplex*, aweComplex*, int64_t);
HAS(aweZsymm, aweStatus_t, aweHandle_t, aweSideMode_t, aweFillMode_t, int64_t, int64_t,
    const aweDoubleComplex*, const aweDoubleComplex*, int64_t, const aweDoubleComplex*, int64_t,
    const aweDoubleComplex*, aweDoubleComplex*, int64_t);
HAS(aweChemm, aweStatus_t, aweHandle_t, aweSideMode_t, aweFillMode_t, int64_t, int64_t, const aweComplex*,
    const aweComplex*, int64_t, const aweComplex*, int64_t, const aweComplex*, aweComplex*, int64_t);
HAS(aweZhemm, aweStatus_t, aweHandle_t, aweSideMode_t, aweFillMode_t, int64_t, int64_t,
    const aweDoubleComplex*, const aweDoubleComplex*, int64_t, const aweDoubleComplex*, int64_t,
    const aweDoubleComplex*, aweDoubleComplex*, int64_t);
HAS(aweStrmm, aweStatus_t, aweHandle_t, aweSideMode_t, aweFillMode_t, aweOperation_t, aweDiagType_t, int64_t,
    int64_t, const float*, const float*, int64_t, const float*, int64_t, float*, int64_t);
HAS(aweDtrmm, aweStatus_t, aweHandle_t, aweSideMode_t, aweFillMode_t, aweOperation_t, aweDiagType_t, int64_t,
    int64_t, const double*, const double*, int64_t, const double*, int64_t, double*, int64_t);
HAS(aweCtrmm, aweStatus_t, aweHandle_t, aweSideMode_t, aweFillMode_t, aweOperation_t, aweDiagType_t, int64_t,
    int64_t, const aweComplex*, const aweComplex*, int64_t, const aweComplex*, int64_t, aweComplex*, int64_t);
HAS(aweZtrmm, aweStatus_t, aweHandle_t, aweSideMode_t, aweFillMode_t, aweOperation_t, aweDiagType_t, int64_t,
    int64_t, const aweDoubleComplex*, const aweDoubleComplex*, int64_t, const aweDoubleComplex*, int64_t,
    aweDoubleComplex*, int64_t);
HAS(aweStrsm, aweStatus_t, aweHandle_t, aweSideMode_t, aweFillMode_t, aweOperation_t, aweDiagType_t, int64_t,
    int64_t, const float*, const float*, int64_t, float*, int64_t);
HAS(aweDtrsm, aweStatus_t, aweHandle_t, aweSideMode_t, aweFillMode_t, aweOperation_t, aweDiagType_t, int64_t,
    int64_t, const double*, const double*, int64_t, double*, int64_t);
HAS(aweCtrsm, aweStatus_t, aweHandle_t, aweSideMode_t, aweFillMode_t, aweOperation_t, aweDiagType_t, int64_t,
    int64_t, const aweComplex*, const aweComplex*, int64_t, aweComplex*, int64_t);
HAS(aweZtrsm, aweStatus_t, aweHandle_t, aweSideMode_t, aweFillMode_t, aweOperation_t, aweDiagType_t, int64_t,
    int64_t, const aweDoubleComplex*, const aweDoubleComplex*, int64_t, aweDoubleComplex*, int64_t);

int main(void) { return aweGetVersion() >= 200 ? 0 : 1; }
