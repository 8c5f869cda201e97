/* What release 0.3 adds to the C API of release_0_2.c. This stops compiling or linking if a signature or an
 * enum value of it changes or disappears. Once it is out, nothing here is edited: a later release adds a
 * file. */
#include <awe_blas.h>

#define KEEPS(condition) _Static_assert(condition, #condition)
#define HAS(name, Result, ...) Result (*volatile const kept_##name)(__VA_ARGS__) = name

KEEPS(AWE_STATUS_INTERRUPTED == 9);
KEEPS(AWE_METHOD_DIGITS == 1);
KEEPS(AWE_DATA_AUTO == 0 && AWE_DATA_NORMAL == 1 && AWE_DATA_WORST == 2);

HAS(aweSetInterruptFlag, aweStatus_t, aweHandle_t, const volatile int*);
HAS(aweGetInterruptFlag, aweStatus_t, aweHandle_t, const volatile int**);
HAS(aweSetData, aweStatus_t, aweHandle_t, aweData_t);
HAS(aweGetData, aweStatus_t, aweHandle_t, aweData_t*);

int main(void) { return aweGetVersion() >= AWE_VERSION ? 0 : 1; }
