/* What release 0.3 adds to the C API of release_0_2.c. This stops compiling or linking if a signature or an
 * enum value of it changes or disappears. Once it is out, nothing here is edited: a later release adds a
 * file. */
#include <awe_blas.h>

#define KEEPS(condition) _Static_assert(condition, #condition)
#define HAS(name, Result, ...) Result (*volatile const kept_##name)(__VA_ARGS__) = name

KEEPS(AWE_STATUS_INTERRUPTED == 9);
KEEPS(AWE_METHOD_DIGITS == 1);
KEEPS(AWE_DATA_AUTO == 0 && AWE_DATA_NORMAL == 1 && AWE_DATA_WORST == 2);
KEEPS(AWE_TYPE_F16 == 16 && AWE_TYPE_BF16 == 17 && AWE_TYPE_F8_E4M3 == 18 && AWE_TYPE_F8_E5M2 == 19);
KEEPS(AWE_TYPE_F64X2 == 20 && AWE_TYPE_F128 == 21 && AWE_TYPE_F80 == 22);
KEEPS(AWE_MAX_PARTS >= 1048576);

HAS(aweSetInterruptFlag, aweStatus_t, aweHandle_t, const volatile int*);
HAS(aweGetInterruptFlag, aweStatus_t, aweHandle_t, const volatile int**);
HAS(aweSetData, aweStatus_t, aweHandle_t, aweData_t);
HAS(aweGetData, aweStatus_t, aweHandle_t, aweData_t*);
HAS(aweGemmFloat, aweStatus_t, aweHandle_t, aweOperation_t, aweOperation_t, int64_t, int64_t, int64_t,
    const void*, const void*, aweType_t, int64_t, const void*, aweType_t, int64_t, const void*, void*,
    aweType_t, int64_t);
HAS(aweGemmFloatStridedBatched, aweStatus_t, aweHandle_t, aweOperation_t, aweOperation_t, int64_t, int64_t,
    int64_t, const void*, const void*, aweType_t, int64_t, int64_t, const void*, aweType_t, int64_t, int64_t,
    const void*, void*, aweType_t, int64_t, int64_t, int64_t);
HAS(aweGemmBigInt, aweStatus_t, aweHandle_t, aweOperation_t, aweOperation_t, int64_t, int64_t, int64_t,
    const uint64_t*, int, int64_t, const uint64_t*, int, int64_t, uint64_t*, int, int64_t);
HAS(aweGetPartialWords, aweStatus_t, aweType_t, aweType_t, int*);
HAS(aweGemmPartial, aweStatus_t, aweHandle_t, aweOperation_t, aweOperation_t, int64_t, int64_t, int64_t,
    const void*, aweType_t, int64_t, const void*, aweType_t, int64_t, int64_t*);
HAS(aweRoundPartial, aweStatus_t, aweHandle_t, int64_t, int64_t, aweType_t, aweType_t, const int64_t*, void*,
    aweType_t, int64_t);

int main(void) { return aweGetVersion() >= AWE_VERSION ? 0 : 1; }
