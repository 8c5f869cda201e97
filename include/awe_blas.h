/* libawe: exact matrix products from a few low-precision GEMMs. Link with -lawe.
 *
 * Create a handle with aweCreate, pass it to products such as aweGemmI8 or aweDgemm, and release it with
 * aweDestroy. A function returns AWE_STATUS_SUCCESS, or another status whose cause aweGetLastError describes.
 * A handle must be used by one thread at a time, but any number of handles can work concurrently, and a
 * handle stays usable after any failure.
 *
 * The bits of a result depend only on the inputs and on the floating-point settings (precision, rounding,
 * direction and NaN payloads). They never depend on the back end, the plan, the number of threads, the
 * workspace or the caller's rounding mode.
 *
 * The comments use these terms:
 *
 *   element   a number in A or B
 *   entry     a number in C
 *   unit      the hardware that multiplies narrow matrices, such as FP4 tensor cores or INT8 instructions
 *   plane     a narrow matrix, derived from A or B, whose values a unit can multiply exactly
 *   scheme    a formula that splits integers into planes and recombines the products of those planes; the
 *             catalogue holds one record for each scheme
 *   plan      the planner's choices for one call: its unit, its schemes, and how the work is split */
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
/* A C caller can pass any int as an enum. A fixed underlying type makes such a value well defined in C++. */
#define AWE_ANY_VALUE : unsigned
#else
#define AWE_ANY_VALUE
#endif

#if defined(__GNUC__)
#pragma GCC visibility push(default)
#endif

/* A handle holds the settings for calls, and the back end (CPU or GPU) that runs them. */
typedef struct aweContext* aweHandle_t;
/* A matrix A that awePrepare has stored for repeated use. */
typedef struct awePrepared* awePrepared_t;

/* The result of a call. The matrix C is complete after SUCCESS and after OVERFLOW. After any other status,
 * aweLastErrorChangedC tells whether C was modified. */
typedef enum AWE_ANY_VALUE {
  AWE_STATUS_SUCCESS = 0,
  AWE_STATUS_INVALID_VALUE = 1,  /* a bad argument or environment variable, or C overlaps an input */
  AWE_STATUS_OUT_OF_RANGE = 2,   /* an element is outside its declared width */
  AWE_STATUS_OVERFLOW = 3,       /* an integer entry did not fit C's type, and was stored wrapped */
  AWE_STATUS_NOT_SUPPORTED = 4,  /* the type, unit, method or kernel is not available here */
  AWE_STATUS_ALLOC_FAILED = 5,   /* memory ran out, or the caller's workspace is too small */
  AWE_STATUS_BAD_CATALOG = 6,    /* a catalogue record is malformed or wrong */
  AWE_STATUS_DEVICE_ERROR = 7,   /* CUDA or cuBLASLt failed, or there is no GPU */
  AWE_STATUS_INTERNAL_ERROR = 8, /* a bug in libawe */
  AWE_STATUS_INTERRUPTED = 9     /* the flag of aweSetInterruptFlag was raised */
} aweStatus_t;

/* The operation op(X) on an operand: X itself (N), its transpose (T), its conjugate transpose (C), or its
 * conjugate without transposition (CONJ). cuBLAS has no CONJ, so that has the value of CblasConjNoTrans. */
typedef enum AWE_ANY_VALUE { AWE_OP_N = 0, AWE_OP_T = 1, AWE_OP_C = 2, AWE_OP_CONJ = 114 } aweOperation_t;
/* The uplo, side and diag arguments of the Level 3 routines, with the meanings that they have in BLAS. */
typedef enum AWE_ANY_VALUE { AWE_FILL_MODE_LOWER = 0, AWE_FILL_MODE_UPPER = 1 } aweFillMode_t;
typedef enum AWE_ANY_VALUE { AWE_SIDE_LEFT = 0, AWE_SIDE_RIGHT = 1 } aweSideMode_t;
typedef enum AWE_ANY_VALUE { AWE_DIAG_NON_UNIT = 0, AWE_DIAG_UNIT = 1 } aweDiagType_t;

/* The type of a matrix: a signed (I) or unsigned (U) integer, or a real (F) or complex (C) floating-point
 * number. The digits give the width in bits, which for a complex type is that of each part. I4 and U4 pack
 * two elements into a byte, with the even index in the low nibble. I128 and I192 are stored as little-endian
 * 64-bit words.
 *
 * F16 is IEEE 754's half precision, and BF16 is bfloat16. The two F8 types are the Open Compute Project's,
 * and are named after their bits of exponent and of fraction. F8_E4M3 has no infinity, so a result that would
 * be infinite is NaN.
 *
 * Three "wide" formats are more precise than a double, and take 16 bytes each. F64X2 is a double-double: the
 * sum of two doubles, with the high part first. F128 is IEEE 754's binary128, which is __float128 in GCC and
 * real(real128) in Fortran. F80 is the long double of x86, whose last 6 bytes are padding. */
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
  AWE_TYPE_C64 = 11,
  AWE_TYPE_U4 = 12,
  AWE_TYPE_U16 = 13,
  AWE_TYPE_U32 = 14,
  AWE_TYPE_U64 = 15,
  AWE_TYPE_F16 = 16,
  AWE_TYPE_BF16 = 17,
  AWE_TYPE_F8_E4M3 = 18,
  AWE_TYPE_F8_E5M2 = 19,
  AWE_TYPE_F64X2 = 20,
  AWE_TYPE_F128 = 21,
  AWE_TYPE_F80 = 22
} aweType_t;

/* Where a handle computes. AUTO selects a GPU if there is a usable one, and otherwise the CPU. */
typedef enum AWE_ANY_VALUE { AWE_BACKEND_AUTO = 0, AWE_BACKEND_CPU = 1, AWE_BACKEND_CUDA = 2 } aweBackend_t;
/* The unit that multiplies the planes. On a CPU, FP4 and BF16 run the plan of an NVIDIA B300 GPU, emulated in
 * small integers. INT16 is available in the CPU kernels that have no 8-bit dot-product instruction, and
 * therefore multiply 16-bit values anyway. */
typedef enum AWE_ANY_VALUE {
  AWE_UNIT_AUTO = 0,
  AWE_UNIT_FP4 = 1,
  AWE_UNIT_INT8 = 2,
  AWE_UNIT_INT16 = 3,
  AWE_UNIT_BF16 = 4
} aweUnit_t;
/* How a product is computed. The method affects the speed, but never the result. */
typedef enum AWE_ANY_VALUE {
  AWE_METHOD_AUTO = 0,
  AWE_METHOD_DIGITS = 1, /* planes of digits, which are groups of an element's bits; no residues */
  AWE_METHOD_DIRECT = 1, /* the older name of AWE_METHOD_DIGITS */
  AWE_METHOD_CRT = 2,    /* planes of residues, recombined by the Chinese remainder theorem */
  AWE_METHOD_DOTS = 4    /* no planes: each entry is computed as a dot product */
} aweMethod_t;
/* What the planner minimises: the estimated time, or the number of products of planes. */
typedef enum AWE_ANY_VALUE { AWE_OBJECTIVE_TIME = 0, AWE_OBJECTIVE_PRODUCTS = 1 } aweObjective_t;
/* What the planner assumes of data that it does not see. See aweSetData. */
typedef enum AWE_ANY_VALUE { AWE_DATA_AUTO = 0, AWE_DATA_NORMAL = 1, AWE_DATA_WORST = 2 } aweData_t;
/* Whether alpha and beta are in host or in device memory. */
typedef enum AWE_ANY_VALUE { AWE_POINTER_MODE_HOST = 0, AWE_POINTER_MODE_DEVICE = 1 } awePointerMode_t;
/* How a floating-point entry is rounded, where s is the exact entry of op(A) op(B).
 * PRODUCT stores fma(alpha, round(s), round(beta C)), and ONCE stores round(alpha s + beta C). */
typedef enum AWE_ANY_VALUE { AWE_ROUNDING_PRODUCT = 0, AWE_ROUNDING_ONCE = 1 } aweRounding_t;
/* The rounding direction: to nearest with ties to even, toward minus infinity, toward plus infinity, or
 * toward zero. */
typedef enum AWE_ANY_VALUE {
  AWE_DIRECTION_NEAREST = 0,
  AWE_DIRECTION_DOWN = 1,
  AWE_DIRECTION_UP = 2,
  AWE_DIRECTION_ZERO = 3
} aweDirection_t;
/* The bits that aweTakeFloatExceptions reports. OVERFLOW means that an entry of C is not finite although all
 * its inputs are finite. INVALID means that an entry is NaN although none of its inputs is NaN. */
typedef enum AWE_ANY_VALUE { AWE_FLOAT_OVERFLOW = 1, AWE_FLOAT_INVALID = 2 } aweFloatException_t;

/* The default and the largest argument of aweSetPrecision. */
#define AWE_PRECISION_EXACT 0
#define AWE_PRECISION_MAX 96

/* Complex numbers, with the layout of C99's complex types, std::complex and Fortran's COMPLEX. */
typedef struct {
  float real, imag;
} aweComplex;
typedef struct {
  double real, imag;
} aweDoubleComplex;

/* The description of a plan, which aweGetLastPlan and aweQueryPlan fill in. Set size to sizeof(awePlanInfo_t)
 * before the query. The library writes no field beyond that size, so later releases can add fields.
 *
 * A plan splits C into tiles, and splits K into segments as in split-K. The counts of products and of GEMM
 * calls are those for one segment of one tile. A complex product counts all its real products. */
typedef struct {
  size_t size;
  aweBackend_t backend;
  aweUnit_t unit;
  aweMethod_t method;              /* CRT or DIGITS; a plan without planes has DIGITS and 0 products */
  int bitsA, bitsB;                /* the widths of the integers that are multiplied */
  int products;                    /* the number of products of planes */
  int gemmCalls;                   /* the number of GEMMs that compute those products */
  int moduli;                      /* the number of moduli, or 0 if the plan uses no residues */
  int64_t segments, segmentLength; /* the number of segments of K, and their length */
  int64_t exactLength;             /* K*: the longest segment that every accumulator sums exactly */
  int64_t tiles;                   /* the number of tiles of C */
  size_t workspaceBytes;
  char scheme[256]; /* the name of a catalogue record, or the list of moduli */
  char kernel[32];  /* the name of the CPU kernel, or "cuBLASLt" */
  /* The measured time of each stage of the last call, or 0 unless aweSetProfiling is on. */
  double encodeSeconds, multiplySeconds, reconstructSeconds;
} awePlanInfo_t;

/* The cost that the planner predicts for a product, which aweEstimatePlan fills in. Set size to
 * sizeof(aweEstimate_t) before the query. */
typedef struct {
  size_t size;
  aweUnit_t unit;
  int products, gemmCalls;                                   /* as in awePlanInfo_t */
  double encodeSeconds, multiplySeconds, reconstructSeconds; /* each stage's time, with its launches */
  /* The remaining fields describe a GPU, and are 0 for a CPU. */
  double fusionSeconds;      /* the time that reconstructing in the GEMMs' epilogue would save */
  double bytes;              /* the total traffic to and from the GPU's memory */
  double instructionSeconds; /* the least time in which libawe's own kernels can issue their instructions */
  double launches;           /* the number of launches of kernels, GEMMs and memory fills */
  /* For a GPU that aweGetGpuName lists, multiplySeconds and nativeSeconds assume its published peak rates.
   * This is the value of multiplySeconds at the rates that others have measured on that GPU, and is the more
   * realistic of the two. It is 0 for the handle's own device, whose rates libawe has timed itself. */
  double measuredMultiplySeconds;
  /* If A and B are both INT8, both FP8, both F16 or both BF16, the time of one ordinary GEMM on the GPU's
   * unit for that format. Otherwise 0, as it also is if the planner knows of no such unit. */
  double nativeSeconds;
} aweEstimate_t;

/* Handles and errors */

/* Creates a handle on the current GPU if there is a usable one, and otherwise on the CPU. The environment
 * variables that are listed under Settings give the handle its defaults, and a bad value in one of them makes
 * this call fail. In addition, AWE_CATALOG names a file or folder of more schemes, and AWE_LOG=1 prints one
 * line for each product on standard error. AWE_LOG=summary prints one table there at exit. */
aweStatus_t aweCreate(aweHandle_t* handle);
/* Creates a handle on the given back end, ignoring the variable AWE_BACKEND. With AWE_BACKEND_CPU, CUDA is
 * not initialised. device selects the GPU, also for a later aweSetBackend: an index selects that GPU's
 * primary context, and -1 selects the current GPU. The calling thread's current device is not changed. */
aweStatus_t aweCreateOn(aweHandle_t* handle, aweBackend_t backend, int device);
/* Creates a handle for a library that runs inside someone else's program, as libawe's BLAS and cuBLAS
 * replacements do. Unlike aweCreate, it treats an environment variable with a bad value as unset, and reports
 * it once on standard error. On a GPU, the default workspace stays within 4 GiB. Unless the CUDA back end was
 * requested explicitly, a call on host arrays runs on the CPU when that is faster. */
aweStatus_t aweCreateLenient(aweHandle_t* handle);
/* Destroys a handle, which may be NULL. Prepared operands and captured CUDA graphs remain valid after their
 * handle is destroyed. */
aweStatus_t aweDestroy(aweHandle_t handle);
/* Waits until the handle's calls are complete. If an asynchronous call met OUT_OF_RANGE or OVERFLOW, this
 * function returns that status. */
aweStatus_t aweSynchronize(aweHandle_t handle);
/* Stores the aweFloatException_t bits that the handle's calls have raised in *exceptions, and clears them in
 * the handle. The bits of an asynchronous call appear after aweSynchronize. No function in this header
 * changes the processor's own floating-point flags. */
aweStatus_t aweTakeFloatExceptions(aweHandle_t handle, int* exceptions);
/* Returns a description of the calling thread's last failure, which names the function, the argument and its
 * value. The thread's next failure replaces the text. */
const char* aweGetLastError(void);
/* Returns nonzero if the calling thread's last failed call had begun to write C. If it had not, C is intact,
 * and the caller can still compute the product with another library. */
int aweLastErrorChangedC(void);
/* Returns the name of a status, such as "AWE_STATUS_OVERFLOW". */
const char* aweGetStatusString(aweStatus_t status);
/* Returns the AWE_VERSION of the loaded library, which may differ from that of this header. */
int aweGetVersion(void);

/* Settings
 *
 * Each setting belongs to one handle. Where a comment names an environment variable, that variable gives a
 * new handle its default. A string that a getter returns is valid until the next call on that handle. */

/* Selects the back end (variable AWE_BACKEND). If there is no usable GPU, CUDA fails with DEVICE_ERROR,
 * whereas AUTO selects the CPU. A change of back end waits for the handle's earlier calls, and drops any
 * workspace from aweSetWorkspace. The getter reports the back end in use, which is CPU or CUDA. */
aweStatus_t aweSetBackend(aweHandle_t handle, aweBackend_t backend);
aweStatus_t aweGetBackend(aweHandle_t handle, aweBackend_t* backend);
/* Selects the unit (variable AWE_UNIT). AUTO, the default, uses the fastest one. If the device lacks the
 * selected unit, products fail with NOT_SUPPORTED. */
aweStatus_t aweSetUnit(aweHandle_t handle, aweUnit_t unit);
aweStatus_t aweGetUnit(aweHandle_t handle, aweUnit_t* unit);
/* Sets the cudaStream_t on which products are queued. NULL is the legacy default stream. The CPU back end
 * ignores the stream. */
aweStatus_t aweSetStream(aweHandle_t handle, void* stream);
aweStatus_t aweGetStream(aweHandle_t handle, void** stream);
/* Gives the handle a buffer to use as its workspace, or with NULL lets the library allocate its own again.
 * The buffer must be memory of the back end in use, may have any alignment, and must stay allocated until the
 * calls that use it are complete. A call splits its work to fit the buffer, and aweGetWorkspaceSize reports a
 * size that is sufficient. */
aweStatus_t aweSetWorkspace(aweHandle_t handle, void* workspace, size_t bytes);
aweStatus_t aweGetWorkspace(aweHandle_t handle, void** workspace, size_t* bytes);
/* Limits the workspace that the library allocates. A call exceeds the limit only if its smallest tile needs
 * more. 0 selects the default, which is 512 MiB on the CPU. On a GPU the default starts at the smaller of 4
 * GiB and an eighth of the GPU's memory, and a product that could use more raises it to half of the free
 * memory. The getter reports the limit in force. */
aweStatus_t aweSetWorkspaceLimit(aweHandle_t handle, size_t bytes);
aweStatus_t aweGetWorkspaceLimit(aweHandle_t handle, size_t* bytes);
/* Sets the most threads that a product uses on the CPU, up to 4,096 (variable AWE_NUM_THREADS, or else
 * OMP_NUM_THREADS). 0 means one thread for each CPU that the process may use, within its container's
 * quota. */
aweStatus_t aweSetNumThreads(aweHandle_t handle, int threads);
aweStatus_t aweGetNumThreads(aweHandle_t handle, int* threads);
/* Sets the precision of the inputs of floating-point products (variable AWE_PRECISION). With
 * AWE_PRECISION_EXACT, the default, the elements are used unchanged. With 1 to AWE_PRECISION_MAX, each row of
 * op(A) and each column of op(B) is first rounded to that many bits below its largest magnitude. That is
 * faster, but less accurate where the exponents in a row or column vary widely. */
aweStatus_t aweSetPrecision(aweHandle_t handle, int bits);
aweStatus_t aweGetPrecision(aweHandle_t handle, int* bits);
/* Selects how floating-point entries are rounded (variable AWE_ROUNDING, with the value product or once).
 * PRODUCT is the default. ONCE rounds only the final value, so a residual B - A X is correct to its last bit,
 * and no intermediate value overflows or underflows. */
aweStatus_t aweSetRounding(aweHandle_t handle, aweRounding_t rounding);
aweStatus_t aweGetRounding(aweHandle_t handle, aweRounding_t* rounding);
/* Sets the direction in which floating-point results are rounded. The default is NEAREST. With
 * AWE_ROUNDING_ONCE and AWE_PRECISION_EXACT, DOWN and UP give the tightest bounds on alpha s + beta C, where
 * s is the exact entry of op(A) op(B). With AWE_ROUNDING_PRODUCT they give bounds only if alpha is real and
 * not negative. */
aweStatus_t aweSetDirection(aweHandle_t handle, aweDirection_t direction);
aweStatus_t aweGetDirection(aweHandle_t handle, aweDirection_t* direction);
/* Selects whether NaNs keep their payloads. If enabled is nonzero, a NaN in C gets the greatest payload among
 * the NaNs that it is computed from, so the missing values of R and Octave stay missing. By default, every
 * NaN in C is the default quiet NaN. */
aweStatus_t aweSetNanPayloads(aweHandle_t handle, int enabled);
aweStatus_t aweGetNanPayloads(aweHandle_t handle, int* enabled);
/* Forces a method. AUTO, the default, uses the fastest one. Floating-point products treat DIGITS as AUTO.
 * This setting affects neither aweGemmCRT nor an operand that was prepared as planes. */
aweStatus_t aweSetMethod(aweHandle_t handle, aweMethod_t method);
aweStatus_t aweGetMethod(aweHandle_t handle, aweMethod_t* method);
/* Selects what the planner minimises: the estimated time, which is the default, or the number of products. */
aweStatus_t aweSetObjective(aweHandle_t handle, aweObjective_t objective);
aweStatus_t aweGetObjective(aweHandle_t handle, aweObjective_t* objective);
/* Says what data to plan for in a query, and in a call on arrays in a GPU's memory (variable AWE_DATA). Only
 * the speed depends on it. With AUTO, the default, such a call is planned from samples of earlier calls, so a
 * change of data can make one call slow. NORMAL always takes the plan for normally distributed data, even in
 * a CUDA graph. WORST always takes the plan for the hardest data. */
aweStatus_t aweSetData(aweHandle_t handle, aweData_t data);
aweStatus_t aweGetData(aweHandle_t handle, aweData_t* data);
/* Says whether alpha and beta are in host or in device memory, as in cuBLAS. With DEVICE, they are read in
 * stream order, and the call does not wait for them. */
aweStatus_t aweSetPointerMode(aweHandle_t handle, awePointerMode_t mode);
aweStatus_t aweGetPointerMode(aweHandle_t handle, awePointerMode_t* mode);
/* Makes integer products use the scheme with this name in the catalogue (variable AWE_SCHEME). NULL or ""
 * lets the planner choose. */
aweStatus_t aweSetScheme(aweHandle_t handle, const char* name);
aweStatus_t aweGetScheme(aweHandle_t handle, const char** name);
/* Forces one of the CPU kernels that aweGetCpuKernelName lists (variable AWE_CPU_KERNEL). NULL, "" or "auto"
 * selects the fastest. A kernel is checked against the portable one before it is used, and gives
 * NOT_SUPPORTED if their results differ. */
aweStatus_t aweSetCpuKernel(aweHandle_t handle, const char* name);
aweStatus_t aweGetCpuKernel(aweHandle_t handle, const char** name);
/* If enabled is nonzero, each call measures the time of its stages, which aweGetLastPlan reports. On a GPU,
 * each call then waits for its stream. */
aweStatus_t aweSetProfiling(aweHandle_t handle, int enabled);
/* Sets a flag with which a signal handler or another thread can stop a long call. While *flag is nonzero, a
 * GEMM or awePrepare on the CPU stops within a few hundredths of a second and returns INTERRUPTED, leaving
 * arbitrary values in C. The products inside other routines stop too, but work that is queued on a GPU
 * continues. libawe only reads the flag, so the caller must clear it. The pointer must stay valid until it is
 * replaced. NULL, the default, means no flag. */
aweStatus_t aweSetInterruptFlag(aweHandle_t handle, const volatile int* flag);
aweStatus_t aweGetInterruptFlag(aweHandle_t handle, const volatile int** flag);

/* Queries */

/* Returns the name of one of the kernels that this CPU can run, or NULL if index is past the last. Index 0 is
 * the fastest. */
const char* aweGetCpuKernelName(int index);
/* Points *description at a text that describes the handle's device, its units and the results of its
 * self-test. The text is valid until the next call on the handle. */
aweStatus_t aweGetDeviceDescription(aweHandle_t handle, const char** description);
/* Runs the self-test of each unit that the handle's settings allow, unless it has already run. Returns
 * DEVICE_ERROR, with the cause in aweGetLastError, if such a unit or a CPU kernel has failed the self-test,
 * or if AWE_BACKEND_AUTO fell back to the CPU because the machine's GPU cannot be used. Results are exact
 * even then, because libawe does not use what has failed. It is not an error for the device to lack a unit,
 * or for the machine to have no GPU. */
aweStatus_t aweCheckDevice(aweHandle_t handle);
/* Describes the plan of the handle's last product. Returns INVALID_VALUE if the handle has computed no
 * product on its current back end. */
aweStatus_t aweGetLastPlan(aweHandle_t handle, awePlanInfo_t* info);
/* Describes the plan for an m x n x k product without transposes, which is valid for any data. For integers,
 * the types and widths are those of aweGemmEx. For floating point, the widths are ignored, and C is taken
 * to have the more precise of the two types. Those must be equal if either is complex. Nothing is multiplied,
 * and a repeated query takes less than a microsecond. */
aweStatus_t aweQueryPlan(aweHandle_t handle, int64_t m, int64_t n, int64_t k, aweType_t typeA, int bitsA,
                         aweType_t typeB, int bitsB, awePlanInfo_t* info);
/* Stores in *bytes a size for aweSetWorkspace that is sufficient for a product with any transposes and any
 * data. The size is as large as the workspace that the library would allocate itself. The other arguments are
 * those of aweQueryPlan. */
aweStatus_t aweGetWorkspaceSize(aweHandle_t handle, int64_t m, int64_t n, int64_t k, aweType_t typeA,
                                int bitsA, aweType_t typeB, int bitsB, size_t* bytes);
/* Returns the name of one of the GPUs whose published rates the planner knows, or NULL if index is past the
 * last. Indices start at 0. */
const char* aweGetGpuName(int index);
/* Predicts the cost of batchCount products with the handle's settings. The sizes, types and widths are those
 * of aweQueryPlan. gpu is a name from aweGetGpuName, and that GPU need not be present; NULL or "" means the
 * handle's own device. The result comes from a model and not from a measurement. For a named GPU, the plan
 * is the one that is fastest at the measured rates. */
aweStatus_t aweEstimatePlan(aweHandle_t handle, const char* gpu, int64_t m, int64_t n, int64_t k,
                            aweType_t typeA, int bitsA, aweType_t typeB, int bitsB, int64_t batchCount,
                            aweEstimate_t* estimate);

/* Products
 *
 * Each GEMM computes C = alpha op(A) op(B) + beta C, and takes its arguments in cuBLAS's order.
 *
 *   transa, transb   select op(A) and op(B).
 *   m, n, k          op(A) is m x k, op(B) is k x n, and C is m x n. Any of the sizes may be 0.
 *   lda, ldb, ldc    are leading dimensions, in elements. Matrices are column-major, so each must be at least
 *                    the number of rows of the stored matrix, and at least 1.
 *   alpha, beta      point to the scalars. If beta is 0, C is not read. If alpha or k is 0, A and B are not
 *                    read.
 *
 * C must not overlap A or B. On the CPU, a call returns when C is complete. On a GPU, each array may be in
 * host or device memory. If all the arrays are on the device, the call is asynchronous: it only queues its
 * work on the handle's stream, and can be captured in a CUDA graph. Otherwise it returns when C is
 * complete. */

/* Integer products
 *
 * Every entry is exact. An entry that does not fit C's type is stored modulo 2^(the type's bits), and the
 * call then returns OVERFLOW. */

/* Multiplies two INT8 matrices into an INT32 matrix. */
aweStatus_t aweGemmI8(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                      int64_t k, const int32_t* alpha, const int8_t* A, int64_t lda, const int8_t* B,
                      int64_t ldb, const int32_t* beta, int32_t* C, int64_t ldc);
/* Multiplies an INT4 matrix A, packed as AWE_TYPE_I4, by an INT8 matrix B into an INT32 matrix. lda counts
 * elements and not bytes, so a column may start in the middle of a byte. */
aweStatus_t aweGemmI4I8(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                        int64_t n, int64_t k, const int32_t* alpha, const void* A, int64_t lda,
                        const int8_t* B, int64_t ldb, const int32_t* beta, int32_t* C, int64_t ldc);
/* Multiplies integer matrices of the given types. A and B may have any integer types of up to 128 bits, and C
 * any integer type of 32 bits or more.
 *
 * bitsA and bitsB declare the widths of the elements. A width b promises values in [-2^(b-1), 2^(b-1)), or in
 * [0, 2^b) for an unsigned type, and 0 stands for the full width of the type. A narrower width needs fewer
 * products. If an element is outside its declared range, the call returns OUT_OF_RANGE and leaves C
 * unchanged. Data in host memory is scanned first, so it gets the narrowest plan that its values allow,
 * however wide the declared range is. */
aweStatus_t aweGemmEx(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                      int64_t k, const int64_t* alpha, const void* A, aweType_t typeA, int bitsA, int64_t lda,
                      const void* B, aweType_t typeB, int bitsB, int64_t ldb, const int64_t* beta, void* C,
                      aweType_t typeC, int64_t ldc);
/* Computes C = op(A) op(B) for integers of any size. Each element of A is wordsA consecutive 64-bit words, in
 * two's complement and with the least significant first, and so on for B and C. The leading dimensions count
 * elements. A count of words is from 1 to 2^22, and wordsA + wordsB + 1 words hold any entry. */
aweStatus_t aweGemmBigInt(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                          int64_t n, int64_t k, const uint64_t* A, int wordsA, int64_t lda, const uint64_t* B,
                          int wordsB, int64_t ldb, uint64_t* C, int wordsC, int64_t ldc);
/* Computes C = op(A) op(B) for INT64 matrices, always by residues and the Chinese remainder theorem. bitsA,
 * bitsB and typeC are as in aweGemmEx. */
aweStatus_t aweGemmCRT(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                       int64_t k, const int64_t* A, int bitsA, int64_t lda, const int64_t* B, int bitsB,
                       int64_t ldb, void* C, aweType_t typeC, int64_t ldc);
/* Computes C = op(A) op(B) modulo `modulus`, with entries in [0, modulus). A modulus of 0 stands for 2^64. A
 * and B may have any of the types of aweGemmEx, and need not be reduced. C may have any integer type of 8
 * bits or more that can hold modulus - 1. */
aweStatus_t aweGemmMod(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                       int64_t k, const void* A, aweType_t typeA, int64_t lda, const void* B, aweType_t typeB,
                       int64_t ldb, uint64_t modulus, void* C, aweType_t typeC, int64_t ldc);
/* Computes C = alpha (op(A) - zeroA) (op(B) - zeroB) + beta C, as a quantised layer needs. The zero points
 * cost no more products than op(A) op(B) does. A and B may have any integer types of up to 64 bits.
 *
 * Row i of op(A) has the zero point zeroA[i*incA], and column j of op(B) has zeroB[j*incB]. An increment of 0
 * thus gives one zero point to the whole operand, and a null pointer means that the operand has none. On a
 * GPU, zero points in device memory are read in stream order, and those in host memory are used with the
 * values that they have during the call. */
aweStatus_t aweGemmZeroPoint(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                             int64_t n, int64_t k, const int32_t* alpha, const void* A, aweType_t typeA,
                             int64_t lda, const int32_t* zeroA, int64_t incA, const void* B, aweType_t typeB,
                             int64_t ldb, const int32_t* zeroB, int64_t incB, const int32_t* beta, int32_t* C,
                             int64_t ldc);

/* The StridedBatched functions compute batchCount products that share their shape and scalars. Product i uses
 * the matrices that start i*strideA, i*strideB and i*strideC elements after A, B and C. A stride of 0 uses
 * the same input in every product. The matrices of C must not overlap each other. */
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
/* Computes batchCount INT8 products that share their shape and scalars. A, B and C are arrays of batchCount
 * pointers to matrices. On a GPU, the call waits for the stream before it reads these arrays. */
aweStatus_t aweGemmI8Batched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                             int64_t n, int64_t k, const int32_t* alpha, const int8_t* const* A, int64_t lda,
                             const int8_t* const* B, int64_t ldb, const int32_t* beta, int32_t* const* C,
                             int64_t ldc, int64_t batchCount);

/* Prepared operands
 *
 * An integer matrix A that is used in many products, such as the weights of a layer, can be prepared once. */

/* Stores op(A), which is m x k, in a new object for aweGemmPrepared. The caller may free A afterwards. typeB
 * and bitsB declare the matrices B that it will be multiplied by. Types and widths are as in aweGemmEx, up to
 * 64 bits.
 *
 * If both types have at most 8 bits and no setting asks for planes, the object holds a copy of A's own size.
 * Otherwise it holds A's planes. Its memory does not count against the workspace limit. Any handle with the
 * same device and CPU kernel can use the object. */
aweStatus_t awePrepare(aweHandle_t handle, aweOperation_t transa, int64_t m, int64_t k, const void* A,
                       aweType_t typeA, int bitsA, int64_t lda, aweType_t typeB, int bitsB,
                       awePrepared_t* prepared);
/* Computes the product of aweGemmEx with a prepared A. m, k, and the type and width of B are those that were
 * given to awePrepare. */
aweStatus_t aweGemmPrepared(aweHandle_t handle, awePrepared_t A, aweOperation_t transb, int64_t n,
                            const int64_t* alpha, const void* B, int64_t ldb, const int64_t* beta, void* C,
                            aweType_t typeC, int64_t ldc);
/* Frees a prepared operand, which may be NULL. */
aweStatus_t aweDestroyPrepared(awePrepared_t prepared);

/* Floating-point products
 *
 * The prefixes S, D, C and Z name the type, as in BLAS. By default, each entry s of op(A) op(B) is the exact
 * sum, rounded once to nearest even, and then C = fma(alpha, s, beta C). aweSetRounding and aweSetDirection
 * select other roundings. A NaN or an infinity affects only the entries whose row of op(A) or column of op(B)
 * contains it. */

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

/* Multiplies matrices of any real floating-point types: F8_E4M3, F8_E5M2, F16, BF16, F32, F64, F64X2, F128 or
 * F80. A, B and C may each have a different one. alpha and beta point to doubles, or to numbers of C's type
 * if that is one of the three wide formats.
 *
 * alpha s + beta C is rounded once, in the handle's direction, whatever aweSetRounding says. To include a
 * layer's bias in that rounding, copy the bias into C and pass a beta of 1. An F64X2 entry is that rounded
 * value, followed by the rounded difference between the exact value and it.
 *
 * A call with a wide format ignores aweSetPrecision. On a GPU, it waits for its result, and so cannot be
 * captured into a graph. */
aweStatus_t aweGemmFloat(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                         int64_t n, int64_t k, const void* alpha, const void* A, aweType_t typeA, int64_t lda,
                         const void* B, aweType_t typeB, int64_t ldb, const void* beta, void* C,
                         aweType_t typeC, int64_t ldc);

/* These functions compute strided batches of floating-point products, with the strides and batchCount of
 * aweGemmI8StridedBatched. */
aweStatus_t aweGemmFloatStridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                       int64_t m, int64_t n, int64_t k, const void* alpha, const void* A,
                                       aweType_t typeA, int64_t lda, int64_t strideA, const void* B,
                                       aweType_t typeB, int64_t ldb, int64_t strideB, const void* beta,
                                       void* C, aweType_t typeC, int64_t ldc, int64_t strideC,
                                       int64_t batchCount);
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

/* These functions compute batches of floating-point products from arrays of pointers, as aweGemmI8Batched
 * does. */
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

/* Partial products
 *
 * A partial product is op(A) op(B) with no rounding, as an array of int64_t. Adding two such arrays word by
 * word adds their entries exactly, infinities and NaNs included. So processes can each multiply one range of
 * K, add their partial products with MPI_SUM, and round the total to the bits that aweGemmFloat gives for the
 * whole of K. A total may have up to AWE_MAX_PARTS parts, and an array of zeros is the empty total.
 *
 * typeA and typeB are real floating-point types no wider than F64, and must be the same for all the parts of
 * a total. These calls ignore aweSetPrecision and aweSetNanPayloads. On a GPU, they wait for their results.
 */

#define AWE_MAX_PARTS 1048576

/* Sets *words to the number of int64_t that each entry of a partial product takes. */
aweStatus_t aweGetPartialWords(aweType_t typeA, aweType_t typeB, int* words);
/* Overwrites `partial` with op(A) op(B). It has m n words integers, and entry (i, j) starts at
 * partial[(i + j m) words]. */
aweStatus_t aweGemmPartial(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                           int64_t n, int64_t k, const void* A, aweType_t typeA, int64_t lda, const void* B,
                           aweType_t typeB, int64_t ldb, int64_t* partial);
/* Rounds a partial product, or a sum of them, into C in the handle's direction. C may have any of the types
 * of aweGemmFloat. If an entry has too many parts, the call returns OUT_OF_RANGE and leaves C unchanged. */
aweStatus_t aweRoundPartial(aweHandle_t handle, int64_t m, int64_t n, aweType_t typeA, aweType_t typeB,
                            const int64_t* partial, void* C, aweType_t typeC, int64_t ldc);

/* The other Level 3 routines
 *
 * These functions take cuBLAS's arguments. Except in TRSM, each entry is one exact sum, which is rounded and
 * scaled as in a floating-point GEMM. The rules under Products for sizes, scalars, overlap and devices apply.
 *
 *   uplo   selects the stored triangle: that of A if the routine has a side, and otherwise that of C. The
 *          other triangle is neither read nor written.
 *   side   says whether A is the left or the right factor.
 *   diag   with AWE_DIAG_UNIT, says that the diagonal of A is all ones and is not to be read. */

/* SYRK computes C = alpha op(A) op(A)^T + beta C, where op(A) is n x k. The complex forms do not accept
 * AWE_OP_C. */
aweStatus_t aweSsyrk(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t trans, int64_t n, int64_t k,
                     const float* alpha, const float* A, int64_t lda, const float* beta, float* C,
                     int64_t ldc);
aweStatus_t aweDsyrk(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t trans, int64_t n, int64_t k,
                     const double* alpha, const double* A, int64_t lda, const double* beta, double* C,
                     int64_t ldc);
aweStatus_t aweCsyrk(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t trans, int64_t n, int64_t k,
                     const aweComplex* alpha, const aweComplex* A, int64_t lda, const aweComplex* beta,
                     aweComplex* C, int64_t ldc);
aweStatus_t aweZsyrk(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t trans, int64_t n, int64_t k,
                     const aweDoubleComplex* alpha, const aweDoubleComplex* A, int64_t lda,
                     const aweDoubleComplex* beta, aweDoubleComplex* C, int64_t ldc);

/* HERK computes C = alpha op(A) op(A)^H + beta C, where trans is AWE_OP_N or AWE_OP_C. The imaginary parts of
 * C's diagonal are taken as 0 and are set to 0. The exception is a beta of 1 with an alpha or k of 0, which
 * leaves C unchanged. */
aweStatus_t aweCherk(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t trans, int64_t n, int64_t k,
                     const float* alpha, const aweComplex* A, int64_t lda, const float* beta, aweComplex* C,
                     int64_t ldc);
aweStatus_t aweZherk(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t trans, int64_t n, int64_t k,
                     const double* alpha, const aweDoubleComplex* A, int64_t lda, const double* beta,
                     aweDoubleComplex* C, int64_t ldc);

/* SYR2K computes C = alpha (op(A) op(B)^T + op(B) op(A)^T) + beta C, where op(A) and op(B) are n x k. Each
 * entry is a single sum of 2k terms. The complex forms do not accept AWE_OP_C. */
aweStatus_t aweSsyr2k(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t trans, int64_t n, int64_t k,
                      const float* alpha, const float* A, int64_t lda, const float* B, int64_t ldb,
                      const float* beta, float* C, int64_t ldc);
aweStatus_t aweDsyr2k(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t trans, int64_t n, int64_t k,
                      const double* alpha, const double* A, int64_t lda, const double* B, int64_t ldb,
                      const double* beta, double* C, int64_t ldc);
aweStatus_t aweCsyr2k(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t trans, int64_t n, int64_t k,
                      const aweComplex* alpha, const aweComplex* A, int64_t lda, const aweComplex* B,
                      int64_t ldb, const aweComplex* beta, aweComplex* C, int64_t ldc);
aweStatus_t aweZsyr2k(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t trans, int64_t n, int64_t k,
                      const aweDoubleComplex* alpha, const aweDoubleComplex* A, int64_t lda,
                      const aweDoubleComplex* B, int64_t ldb, const aweDoubleComplex* beta,
                      aweDoubleComplex* C, int64_t ldc);

/* HER2K computes C = alpha op(A) op(B)^H + conj(alpha) op(B) op(A)^H + beta C, with a single sum for each
 * entry. It takes twice as long unless alpha is real and in host memory. trans and the diagonal of C are
 * treated as in HERK. */
aweStatus_t aweCher2k(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t trans, int64_t n, int64_t k,
                      const aweComplex* alpha, const aweComplex* A, int64_t lda, const aweComplex* B,
                      int64_t ldb, const float* beta, aweComplex* C, int64_t ldc);
aweStatus_t aweZher2k(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t trans, int64_t n, int64_t k,
                      const aweDoubleComplex* alpha, const aweDoubleComplex* A, int64_t lda,
                      const aweDoubleComplex* B, int64_t ldb, const double* beta, aweDoubleComplex* C,
                      int64_t ldc);

/* GEMMT computes one triangle of C = alpha op(A) op(B) + beta C, where C is n x n. */
aweStatus_t aweSgemmt(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t transa, aweOperation_t transb,
                      int64_t n, int64_t k, const float* alpha, const float* A, int64_t lda, const float* B,
                      int64_t ldb, const float* beta, float* C, int64_t ldc);
aweStatus_t aweDgemmt(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t transa, aweOperation_t transb,
                      int64_t n, int64_t k, const double* alpha, const double* A, int64_t lda,
                      const double* B, int64_t ldb, const double* beta, double* C, int64_t ldc);
aweStatus_t aweCgemmt(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t transa, aweOperation_t transb,
                      int64_t n, int64_t k, const aweComplex* alpha, const aweComplex* A, int64_t lda,
                      const aweComplex* B, int64_t ldb, const aweComplex* beta, aweComplex* C, int64_t ldc);
aweStatus_t aweZgemmt(aweHandle_t handle, aweFillMode_t uplo, aweOperation_t transa, aweOperation_t transb,
                      int64_t n, int64_t k, const aweDoubleComplex* alpha, const aweDoubleComplex* A,
                      int64_t lda, const aweDoubleComplex* B, int64_t ldb, const aweDoubleComplex* beta,
                      aweDoubleComplex* C, int64_t ldc);

/* SYMM computes C = alpha A B + beta C or C = alpha B A + beta C, where C is m x n and A is symmetric. */
aweStatus_t aweSsymm(aweHandle_t handle, aweSideMode_t side, aweFillMode_t uplo, int64_t m, int64_t n,
                     const float* alpha, const float* A, int64_t lda, const float* B, int64_t ldb,
                     const float* beta, float* C, int64_t ldc);
aweStatus_t aweDsymm(aweHandle_t handle, aweSideMode_t side, aweFillMode_t uplo, int64_t m, int64_t n,
                     const double* alpha, const double* A, int64_t lda, const double* B, int64_t ldb,
                     const double* beta, double* C, int64_t ldc);
aweStatus_t aweCsymm(aweHandle_t handle, aweSideMode_t side, aweFillMode_t uplo, int64_t m, int64_t n,
                     const aweComplex* alpha, const aweComplex* A, int64_t lda, const aweComplex* B,
                     int64_t ldb, const aweComplex* beta, aweComplex* C, int64_t ldc);
aweStatus_t aweZsymm(aweHandle_t handle, aweSideMode_t side, aweFillMode_t uplo, int64_t m, int64_t n,
                     const aweDoubleComplex* alpha, const aweDoubleComplex* A, int64_t lda,
                     const aweDoubleComplex* B, int64_t ldb, const aweDoubleComplex* beta,
                     aweDoubleComplex* C, int64_t ldc);

/* HEMM computes C = alpha A B + beta C or C = alpha B A + beta C, where C is m x n and A is Hermitian. The
 * imaginary parts of A's diagonal are taken as 0. */
aweStatus_t aweChemm(aweHandle_t handle, aweSideMode_t side, aweFillMode_t uplo, int64_t m, int64_t n,
                     const aweComplex* alpha, const aweComplex* A, int64_t lda, const aweComplex* B,
                     int64_t ldb, const aweComplex* beta, aweComplex* C, int64_t ldc);
aweStatus_t aweZhemm(aweHandle_t handle, aweSideMode_t side, aweFillMode_t uplo, int64_t m, int64_t n,
                     const aweDoubleComplex* alpha, const aweDoubleComplex* A, int64_t lda,
                     const aweDoubleComplex* B, int64_t ldb, const aweDoubleComplex* beta,
                     aweDoubleComplex* C, int64_t ldc);

/* TRMM computes C = alpha op(A) B or C = alpha B op(A), where C is m x n and A is triangular. To work in
 * place, pass B as C with the same leading dimension. The zeros of A's other triangle are not multiplied, so
 * a NaN in B does not spread through them. */
aweStatus_t aweStrmm(aweHandle_t handle, aweSideMode_t side, aweFillMode_t uplo, aweOperation_t trans,
                     aweDiagType_t diag, int64_t m, int64_t n, const float* alpha, const float* A,
                     int64_t lda, const float* B, int64_t ldb, float* C, int64_t ldc);
aweStatus_t aweDtrmm(aweHandle_t handle, aweSideMode_t side, aweFillMode_t uplo, aweOperation_t trans,
                     aweDiagType_t diag, int64_t m, int64_t n, const double* alpha, const double* A,
                     int64_t lda, const double* B, int64_t ldb, double* C, int64_t ldc);
aweStatus_t aweCtrmm(aweHandle_t handle, aweSideMode_t side, aweFillMode_t uplo, aweOperation_t trans,
                     aweDiagType_t diag, int64_t m, int64_t n, const aweComplex* alpha, const aweComplex* A,
                     int64_t lda, const aweComplex* B, int64_t ldb, aweComplex* C, int64_t ldc);
aweStatus_t aweZtrmm(aweHandle_t handle, aweSideMode_t side, aweFillMode_t uplo, aweOperation_t trans,
                     aweDiagType_t diag, int64_t m, int64_t n, const aweDoubleComplex* alpha,
                     const aweDoubleComplex* A, int64_t lda, const aweDoubleComplex* B, int64_t ldb,
                     aweDoubleComplex* C, int64_t ldc);

/* TRSM overwrites B, which is m x n, with the solution X of op(A) X = alpha B or X op(A) = alpha B, where A
 * is triangular. X is computed by a fixed sequence of sums and divisions, each of which is correctly rounded,
 * regardless of aweSetPrecision and aweSetRounding. */
aweStatus_t aweStrsm(aweHandle_t handle, aweSideMode_t side, aweFillMode_t uplo, aweOperation_t trans,
                     aweDiagType_t diag, int64_t m, int64_t n, const float* alpha, const float* A,
                     int64_t lda, float* B, int64_t ldb);
aweStatus_t aweDtrsm(aweHandle_t handle, aweSideMode_t side, aweFillMode_t uplo, aweOperation_t trans,
                     aweDiagType_t diag, int64_t m, int64_t n, const double* alpha, const double* A,
                     int64_t lda, double* B, int64_t ldb);
aweStatus_t aweCtrsm(aweHandle_t handle, aweSideMode_t side, aweFillMode_t uplo, aweOperation_t trans,
                     aweDiagType_t diag, int64_t m, int64_t n, const aweComplex* alpha, const aweComplex* A,
                     int64_t lda, aweComplex* B, int64_t ldb);
aweStatus_t aweZtrsm(aweHandle_t handle, aweSideMode_t side, aweFillMode_t uplo, aweOperation_t trans,
                     aweDiagType_t diag, int64_t m, int64_t n, const aweDoubleComplex* alpha,
                     const aweDoubleComplex* A, int64_t lda, aweDoubleComplex* B, int64_t ldb);

#if defined(__GNUC__)
#pragma GCC visibility pop
#endif

#ifdef __cplusplus
}
#endif

#endif /* AWE_BLAS_H */
