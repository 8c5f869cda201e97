! libawe's C API, with the same names and arguments. Every kind is spelled out, so the default integer size
! does not matter. Handles are type(c_ptr), and awe_string turns a C string into a Fortran one.
module awe_blas
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int), parameter :: AWE_STATUS_SUCCESS = 0, AWE_STATUS_INVALID_VALUE = 1, &
    AWE_STATUS_OUT_OF_RANGE = 2, AWE_STATUS_OVERFLOW = 3, AWE_STATUS_NOT_SUPPORTED = 4, &
    AWE_STATUS_ALLOC_FAILED = 5, AWE_STATUS_BAD_CATALOG = 6, AWE_STATUS_DEVICE_ERROR = 7, &
    AWE_STATUS_INTERNAL_ERROR = 8, AWE_STATUS_INTERRUPTED = 9
  integer(c_int), parameter :: AWE_OP_N = 0, AWE_OP_T = 1, AWE_OP_C = 2, AWE_OP_CONJ = 114
  integer(c_int), parameter :: AWE_FILL_MODE_LOWER = 0, AWE_FILL_MODE_UPPER = 1, AWE_SIDE_LEFT = 0, AWE_SIDE_RIGHT = 1
  integer(c_int), parameter :: AWE_DIAG_NON_UNIT = 0, AWE_DIAG_UNIT = 1
  integer(c_int), parameter :: AWE_FLOAT_OVERFLOW = 1, AWE_FLOAT_INVALID = 2
  integer(c_int), parameter :: AWE_TYPE_I4 = 0, AWE_TYPE_I8 = 1, AWE_TYPE_U8 = 2, AWE_TYPE_I16 = 3, &
    AWE_TYPE_I32 = 4, AWE_TYPE_I64 = 5, AWE_TYPE_I128 = 6, AWE_TYPE_I192 = 7, AWE_TYPE_F32 = 8, &
    AWE_TYPE_F64 = 9, AWE_TYPE_C32 = 10, AWE_TYPE_C64 = 11
  integer(c_int), parameter :: AWE_TYPE_U4 = 12, AWE_TYPE_U16 = 13, AWE_TYPE_U32 = 14, AWE_TYPE_U64 = 15
  integer(c_int), parameter :: AWE_BACKEND_AUTO = 0, AWE_BACKEND_CPU = 1, AWE_BACKEND_CUDA = 2
  integer(c_int), parameter :: AWE_UNIT_AUTO = 0, AWE_UNIT_FP4 = 1, AWE_UNIT_INT8 = 2, AWE_UNIT_INT16 = 3
  integer(c_int), parameter :: AWE_UNIT_BF16 = 4
  integer(c_int), parameter :: AWE_METHOD_AUTO = 0, AWE_METHOD_DIRECT = 1, AWE_METHOD_CRT = 2, AWE_METHOD_DOTS = 4
  integer(c_int), parameter :: AWE_OBJECTIVE_TIME = 0, AWE_OBJECTIVE_PRODUCTS = 1
  integer(c_int), parameter :: AWE_ROUNDING_PRODUCT = 0, AWE_ROUNDING_ONCE = 1
  integer(c_int), parameter :: AWE_DIRECTION_NEAREST = 0, AWE_DIRECTION_DOWN = 1, AWE_DIRECTION_UP = 2, AWE_DIRECTION_ZERO = 3
  integer(c_int), parameter :: AWE_POINTER_MODE_HOST = 0, AWE_POINTER_MODE_DEVICE = 1
  integer(c_int), parameter :: AWE_PRECISION_EXACT = 0, AWE_PRECISION_MAX = 96

  ! Set size to c_sizeof(info) before a query.
  type, bind(c) :: awePlanInfo_t
    integer(c_size_t) :: size
    integer(c_int) :: backend, unit, method, bitsA, bitsB, products, gemmCalls, moduli
    integer(c_int64_t) :: segments, segmentLength, exactLength, tiles
    integer(c_size_t) :: workspaceBytes
    character(kind=c_char) :: scheme(256), kernel(32)
    real(c_double) :: encodeSeconds, multiplySeconds, reconstructSeconds
  end type

  ! Likewise.
  type, bind(c) :: aweEstimate_t
    integer(c_size_t) :: size
    integer(c_int) :: unit, products, gemmCalls
    real(c_double) :: encodeSeconds, multiplySeconds, reconstructSeconds, fusionSeconds, bytes
    real(c_double) :: instructionSeconds, launches, measuredMultiplySeconds, nativeSeconds
  end type

  abstract interface
    integer(c_int) function awe_on_object(object) bind(c)
      import
      type(c_ptr), value :: object
    end function

    integer(c_int) function awe_set_integer(handle, setting) bind(c)
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: setting
    end function

    integer(c_int) function awe_get_integer(handle, setting) bind(c)
      import
      type(c_ptr), value :: handle
      integer(c_int), intent(out) :: setting
    end function

    integer(c_int) function awe_set_name(handle, name) bind(c)
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: name(*)  ! ends in c_null_char
    end function

    integer(c_int) function awe_get_pointer(handle, address) bind(c)
      import
      type(c_ptr), value :: handle
      type(c_ptr), intent(out) :: address
    end function

    type(c_ptr) function awe_name_of(number) bind(c)
      import
      integer(c_int), value :: number
    end function
  end interface

  procedure(awe_on_object), bind(c, name='aweDestroy') :: aweDestroy
  procedure(awe_on_object), bind(c, name='aweSynchronize') :: aweSynchronize
  procedure(awe_on_object), bind(c, name='aweCheckDevice') :: aweCheckDevice
  procedure(awe_on_object), bind(c, name='aweDestroyPrepared') :: aweDestroyPrepared
  procedure(awe_set_integer), bind(c, name='aweSetBackend') :: aweSetBackend
  procedure(awe_set_integer), bind(c, name='aweSetUnit') :: aweSetUnit
  procedure(awe_set_integer), bind(c, name='aweSetNumThreads') :: aweSetNumThreads
  procedure(awe_set_integer), bind(c, name='aweSetPrecision') :: aweSetPrecision
  procedure(awe_set_integer), bind(c, name='aweSetRounding') :: aweSetRounding
  procedure(awe_set_integer), bind(c, name='aweSetDirection') :: aweSetDirection
  procedure(awe_set_integer), bind(c, name='aweSetNanPayloads') :: aweSetNanPayloads
  procedure(awe_set_integer), bind(c, name='aweSetMethod') :: aweSetMethod
  procedure(awe_set_integer), bind(c, name='aweSetObjective') :: aweSetObjective
  procedure(awe_set_integer), bind(c, name='aweSetPointerMode') :: aweSetPointerMode
  procedure(awe_set_integer), bind(c, name='aweSetProfiling') :: aweSetProfiling
  procedure(awe_get_integer), bind(c, name='aweGetBackend') :: aweGetBackend
  procedure(awe_get_integer), bind(c, name='aweGetUnit') :: aweGetUnit
  procedure(awe_get_integer), bind(c, name='aweGetNumThreads') :: aweGetNumThreads
  procedure(awe_get_integer), bind(c, name='aweGetPrecision') :: aweGetPrecision
  procedure(awe_get_integer), bind(c, name='aweGetRounding') :: aweGetRounding
  procedure(awe_get_integer), bind(c, name='aweGetDirection') :: aweGetDirection
  procedure(awe_get_integer), bind(c, name='aweGetNanPayloads') :: aweGetNanPayloads
  procedure(awe_get_integer), bind(c, name='aweGetMethod') :: aweGetMethod
  procedure(awe_get_integer), bind(c, name='aweGetObjective') :: aweGetObjective
  procedure(awe_get_integer), bind(c, name='aweGetPointerMode') :: aweGetPointerMode
  procedure(awe_set_name), bind(c, name='aweSetScheme') :: aweSetScheme
  procedure(awe_set_name), bind(c, name='aweSetCpuKernel') :: aweSetCpuKernel
  procedure(awe_get_pointer), bind(c, name='aweGetStream') :: aweGetStream
  procedure(awe_get_pointer), bind(c, name='aweGetInterruptFlag') :: aweGetInterruptFlag
  procedure(awe_get_pointer), bind(c, name='aweGetScheme') :: aweGetScheme
  procedure(awe_get_pointer), bind(c, name='aweGetCpuKernel') :: aweGetCpuKernel
  procedure(awe_get_pointer), bind(c, name='aweGetDeviceDescription') :: aweGetDeviceDescription
  procedure(awe_name_of), bind(c, name='aweGetStatusString') :: aweGetStatusString
  procedure(awe_name_of), bind(c, name='aweGetCpuKernelName') :: aweGetCpuKernelName
  procedure(awe_name_of), bind(c, name='aweGetGpuName') :: aweGetGpuName

  interface
    integer(c_int) function aweCreate(handle) bind(c, name='aweCreate')
      import
      type(c_ptr), intent(out) :: handle
    end function

    integer(c_int) function aweGetVersion() bind(c, name='aweGetVersion')
      import
    end function

    type(c_ptr) function aweGetLastError() bind(c, name='aweGetLastError')
      import
    end function

    integer(c_int) function aweCreateOn(handle, backend, device) bind(c, name='aweCreateOn')
      import
      type(c_ptr), intent(out) :: handle
      integer(c_int), value :: backend, device
    end function

    integer(c_int) function aweCreateLenient(handle) bind(c, name='aweCreateLenient')
      import
      type(c_ptr), intent(out) :: handle
    end function

    integer(c_int) function aweTakeFloatExceptions(handle, exceptions) bind(c, name='aweTakeFloatExceptions')
      import
      type(c_ptr), value :: handle
      integer(c_int), intent(out) :: exceptions
    end function

    integer(c_int) function aweLastErrorChangedC() bind(c, name='aweLastErrorChangedC')
      import
    end function

    integer(c_int) function aweSetInterruptFlag(handle, flag) bind(c, name='aweSetInterruptFlag')
      import
      type(c_ptr), value :: handle, flag  ! c_loc of a volatile integer(c_int)
    end function

    integer(c_int) function aweSetStream(handle, stream) bind(c, name='aweSetStream')
      import
      type(c_ptr), value :: handle, stream
    end function

    integer(c_int) function aweSetWorkspace(handle, workspace, bytes) bind(c, name='aweSetWorkspace')
      import
      type(c_ptr), value :: handle, workspace
      integer(c_size_t), value :: bytes
    end function

    integer(c_int) function aweGetWorkspace(handle, workspace, bytes) bind(c, name='aweGetWorkspace')
      import
      type(c_ptr), value :: handle
      type(c_ptr), intent(out) :: workspace
      integer(c_size_t), intent(out) :: bytes
    end function

    integer(c_int) function aweSetWorkspaceLimit(handle, bytes) bind(c, name='aweSetWorkspaceLimit')
      import
      type(c_ptr), value :: handle
      integer(c_size_t), value :: bytes
    end function

    integer(c_int) function aweGetWorkspaceLimit(handle, bytes) bind(c, name='aweGetWorkspaceLimit')
      import
      type(c_ptr), value :: handle
      integer(c_size_t), intent(out) :: bytes
    end function

    integer(c_int) function aweGetLastPlan(handle, info) bind(c, name='aweGetLastPlan')
      import
      type(c_ptr), value :: handle
      type(awePlanInfo_t), intent(inout) :: info
    end function

    integer(c_int) function aweQueryPlan(handle, m, n, k, typeA, bitsA, typeB, bitsB, info) &
        bind(c, name='aweQueryPlan')
      import
      type(c_ptr), value :: handle
      integer(c_int64_t), value :: m, n, k
      integer(c_int), value :: typeA, bitsA, typeB, bitsB
      type(awePlanInfo_t), intent(inout) :: info
    end function

    integer(c_int) function aweEstimatePlan(handle, gpu, m, n, k, typeA, bitsA, typeB, bitsB, batchCount, estimate) &
        bind(c, name='aweEstimatePlan')
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: gpu(*)
      integer(c_int64_t), value :: m, n, k, batchCount
      integer(c_int), value :: typeA, bitsA, typeB, bitsB
      type(aweEstimate_t), intent(inout) :: estimate
    end function

    integer(c_int) function aweGetWorkspaceSize(handle, m, n, k, typeA, bitsA, typeB, bitsB, bytes) &
        bind(c, name='aweGetWorkspaceSize')
      import
      type(c_ptr), value :: handle
      integer(c_int64_t), value :: m, n, k
      integer(c_int), value :: typeA, bitsA, typeB, bitsB
      integer(c_size_t), intent(out) :: bytes
    end function

    integer(c_int) function aweGemmI8(handle, transa, transb, m, n, k, alpha, A, lda, B, ldb, beta, C, &
        ldc) bind(c, name='aweGemmI8')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc
      integer(c_int32_t), intent(in) :: alpha, beta
      integer(c_int8_t), intent(in) :: A(*), B(*)
      integer(c_int32_t), intent(inout) :: C(*)
    end function

    integer(c_int) function aweGemmI4I8(handle, transa, transb, m, n, k, alpha, A, lda, B, ldb, beta, C, &
        ldc) bind(c, name='aweGemmI4I8')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc
      integer(c_int32_t), intent(in) :: alpha, beta
      integer(c_int8_t), intent(in) :: A(*), B(*)
      integer(c_int32_t), intent(inout) :: C(*)
    end function

    integer(c_int) function aweSgemm(handle, transa, transb, m, n, k, alpha, A, lda, B, ldb, beta, C, &
        ldc) bind(c, name='aweSgemm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc
      real(c_float), intent(in) :: alpha, beta, A(*), B(*)
      real(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweDgemm(handle, transa, transb, m, n, k, alpha, A, lda, B, ldb, beta, C, &
        ldc) bind(c, name='aweDgemm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc
      real(c_double), intent(in) :: alpha, beta, A(*), B(*)
      real(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweCgemm(handle, transa, transb, m, n, k, alpha, A, lda, B, ldb, beta, C, &
        ldc) bind(c, name='aweCgemm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc
      complex(c_float), intent(in) :: alpha, beta, A(*), B(*)
      complex(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweZgemm(handle, transa, transb, m, n, k, alpha, A, lda, B, ldb, beta, C, &
        ldc) bind(c, name='aweZgemm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc
      complex(c_double), intent(in) :: alpha, beta, A(*), B(*)
      complex(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweGemmEx(handle, transa, transb, m, n, k, alpha, A, typeA, bitsA, lda, B, &
        typeB, bitsB, ldb, beta, C, typeC, ldc) bind(c, name='aweGemmEx')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb, typeA, bitsA, typeB, bitsB, typeC
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc
      integer(c_int64_t), intent(in) :: alpha, beta
      type(*), intent(in) :: A(*), B(*)
      type(*), intent(inout) :: C(*)
    end function

    integer(c_int) function aweGemmI8StridedBatched(handle, transa, transb, m, n, k, alpha, A, lda, &
        strideA, B, ldb, strideB, beta, C, ldc, strideC, batchCount) bind(c, name='aweGemmI8StridedBatched')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc, strideA, strideB, strideC, batchCount
      integer(c_int32_t), intent(in) :: alpha, beta
      integer(c_int8_t), intent(in) :: A(*), B(*)
      integer(c_int32_t), intent(inout) :: C(*)
    end function

    integer(c_int) function aweGemmI4I8StridedBatched(handle, transa, transb, m, n, k, alpha, A, lda, &
        strideA, B, ldb, strideB, beta, C, ldc, strideC, batchCount) bind(c, name='aweGemmI4I8StridedBatched')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc, strideA, strideB, strideC, batchCount
      integer(c_int32_t), intent(in) :: alpha, beta
      integer(c_int8_t), intent(in) :: A(*), B(*)
      integer(c_int32_t), intent(inout) :: C(*)
    end function

    integer(c_int) function aweSgemmStridedBatched(handle, transa, transb, m, n, k, alpha, A, lda, &
        strideA, B, ldb, strideB, beta, C, ldc, strideC, batchCount) bind(c, name='aweSgemmStridedBatched')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc, strideA, strideB, strideC, batchCount
      real(c_float), intent(in) :: alpha, beta, A(*), B(*)
      real(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweDgemmStridedBatched(handle, transa, transb, m, n, k, alpha, A, lda, &
        strideA, B, ldb, strideB, beta, C, ldc, strideC, batchCount) bind(c, name='aweDgemmStridedBatched')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc, strideA, strideB, strideC, batchCount
      real(c_double), intent(in) :: alpha, beta, A(*), B(*)
      real(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweCgemmStridedBatched(handle, transa, transb, m, n, k, alpha, A, lda, &
        strideA, B, ldb, strideB, beta, C, ldc, strideC, batchCount) bind(c, name='aweCgemmStridedBatched')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc, strideA, strideB, strideC, batchCount
      complex(c_float), intent(in) :: alpha, beta, A(*), B(*)
      complex(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweZgemmStridedBatched(handle, transa, transb, m, n, k, alpha, A, lda, &
        strideA, B, ldb, strideB, beta, C, ldc, strideC, batchCount) bind(c, name='aweZgemmStridedBatched')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc, strideA, strideB, strideC, batchCount
      complex(c_double), intent(in) :: alpha, beta, A(*), B(*)
      complex(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweGemmExStridedBatched(handle, transa, transb, m, n, k, alpha, A, typeA, &
        bitsA, lda, strideA, B, typeB, bitsB, ldb, strideB, beta, C, typeC, ldc, strideC, batchCount) &
        bind(c, name='aweGemmExStridedBatched')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb, typeA, bitsA, typeB, bitsB, typeC
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc, strideA, strideB, strideC, batchCount
      integer(c_int64_t), intent(in) :: alpha, beta
      type(*), intent(in) :: A(*), B(*)
      type(*), intent(inout) :: C(*)
    end function

    integer(c_int) function aweGemmI8Batched(handle, transa, transb, m, n, k, alpha, A, lda, B, ldb, &
        beta, C, ldc, batchCount) bind(c, name='aweGemmI8Batched')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc, batchCount
      integer(c_int32_t), intent(in) :: alpha, beta
      type(c_ptr), intent(in) :: A(*), B(*), C(*)
    end function

    integer(c_int) function aweSgemmBatched(handle, transa, transb, m, n, k, alpha, A, lda, B, ldb, &
        beta, C, ldc, batchCount) bind(c, name='aweSgemmBatched')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc, batchCount
      real(c_float), intent(in) :: alpha, beta
      type(c_ptr), intent(in) :: A(*), B(*), C(*)
    end function

    integer(c_int) function aweDgemmBatched(handle, transa, transb, m, n, k, alpha, A, lda, B, ldb, &
        beta, C, ldc, batchCount) bind(c, name='aweDgemmBatched')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc, batchCount
      real(c_double), intent(in) :: alpha, beta
      type(c_ptr), intent(in) :: A(*), B(*), C(*)
    end function

    integer(c_int) function aweCgemmBatched(handle, transa, transb, m, n, k, alpha, A, lda, B, ldb, &
        beta, C, ldc, batchCount) bind(c, name='aweCgemmBatched')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc, batchCount
      complex(c_float), intent(in) :: alpha, beta
      type(c_ptr), intent(in) :: A(*), B(*), C(*)
    end function

    integer(c_int) function aweZgemmBatched(handle, transa, transb, m, n, k, alpha, A, lda, B, ldb, &
        beta, C, ldc, batchCount) bind(c, name='aweZgemmBatched')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc, batchCount
      complex(c_double), intent(in) :: alpha, beta
      type(c_ptr), intent(in) :: A(*), B(*), C(*)
    end function

    integer(c_int) function aweGemmCRT(handle, transa, transb, m, n, k, A, bitsA, lda, B, bitsB, ldb, C, &
        typeC, ldc) bind(c, name='aweGemmCRT')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb, bitsA, bitsB, typeC
      integer(c_int64_t), value :: m, n, k, lda, ldb, ldc
      integer(c_int64_t), intent(in) :: A(*), B(*)
      type(*), intent(inout) :: C(*)
    end function

    ! A modulus above 2^63 - 1 is passed as itself less 2^64.
    integer(c_int) function aweGemmMod(handle, transa, transb, m, n, k, A, typeA, lda, B, typeB, ldb, modulus, &
        C, typeC, ldc) bind(c, name='aweGemmMod')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb, typeA, typeB, typeC
      integer(c_int64_t), value :: m, n, k, lda, ldb, modulus, ldc
      type(*), intent(in) :: A(*), B(*)
      type(*), intent(inout) :: C(*)
    end function

    ! Leave out zeroA or zeroB where C would pass a null pointer.
    integer(c_int) function aweGemmZeroPoint(handle, transa, transb, m, n, k, alpha, A, typeA, lda, zeroA, incA, &
        B, typeB, ldb, zeroB, incB, beta, C, ldc) bind(c, name='aweGemmZeroPoint')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, transb, typeA, typeB
      integer(c_int64_t), value :: m, n, k, lda, incA, ldb, incB, ldc
      integer(c_int32_t), intent(in) :: alpha, beta
      type(*), intent(in) :: A(*), B(*)
      integer(c_int32_t), intent(in), optional :: zeroA(*), zeroB(*)
      integer(c_int32_t), intent(inout) :: C(*)
    end function

    integer(c_int) function awePrepare(handle, transa, m, k, A, typeA, bitsA, lda, typeB, bitsB, &
        prepared) bind(c, name='awePrepare')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transa, typeA, bitsA, typeB, bitsB
      integer(c_int64_t), value :: m, k, lda
      type(*), intent(in) :: A(*)
      type(c_ptr), intent(out) :: prepared
    end function

    integer(c_int) function aweGemmPrepared(handle, A, transb, n, alpha, B, ldb, beta, C, typeC, ldc) &
        bind(c, name='aweGemmPrepared')
      import
      type(c_ptr), value :: handle, A
      integer(c_int), value :: transb, typeC
      integer(c_int64_t), value :: n, ldb, ldc
      integer(c_int64_t), intent(in) :: alpha, beta
      type(*), intent(in) :: B(*)
      type(*), intent(inout) :: C(*)
    end function

    integer(c_int) function aweSsyrk(handle, uplo, trans, n, k, alpha, A, lda, beta, C, ldc) &
        bind(c, name='aweSsyrk')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, trans
      integer(c_int64_t), value :: n, k, lda, ldc
      real(c_float), intent(in) :: alpha, A(*), beta
      real(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweDsyrk(handle, uplo, trans, n, k, alpha, A, lda, beta, C, ldc) &
        bind(c, name='aweDsyrk')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, trans
      integer(c_int64_t), value :: n, k, lda, ldc
      real(c_double), intent(in) :: alpha, A(*), beta
      real(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweCsyrk(handle, uplo, trans, n, k, alpha, A, lda, beta, C, ldc) &
        bind(c, name='aweCsyrk')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, trans
      integer(c_int64_t), value :: n, k, lda, ldc
      complex(c_float), intent(in) :: alpha, A(*), beta
      complex(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweZsyrk(handle, uplo, trans, n, k, alpha, A, lda, beta, C, ldc) &
        bind(c, name='aweZsyrk')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, trans
      integer(c_int64_t), value :: n, k, lda, ldc
      complex(c_double), intent(in) :: alpha, A(*), beta
      complex(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweCherk(handle, uplo, trans, n, k, alpha, A, lda, beta, C, ldc) &
        bind(c, name='aweCherk')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, trans
      integer(c_int64_t), value :: n, k, lda, ldc
      real(c_float), intent(in) :: alpha, beta
      complex(c_float), intent(in) :: A(*)
      complex(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweZherk(handle, uplo, trans, n, k, alpha, A, lda, beta, C, ldc) &
        bind(c, name='aweZherk')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, trans
      integer(c_int64_t), value :: n, k, lda, ldc
      real(c_double), intent(in) :: alpha, beta
      complex(c_double), intent(in) :: A(*)
      complex(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweSsyr2k(handle, uplo, trans, n, k, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweSsyr2k')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, trans
      integer(c_int64_t), value :: n, k, lda, ldb, ldc
      real(c_float), intent(in) :: alpha, A(*), B(*), beta
      real(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweDsyr2k(handle, uplo, trans, n, k, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweDsyr2k')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, trans
      integer(c_int64_t), value :: n, k, lda, ldb, ldc
      real(c_double), intent(in) :: alpha, A(*), B(*), beta
      real(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweCsyr2k(handle, uplo, trans, n, k, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweCsyr2k')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, trans
      integer(c_int64_t), value :: n, k, lda, ldb, ldc
      complex(c_float), intent(in) :: alpha, A(*), B(*), beta
      complex(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweZsyr2k(handle, uplo, trans, n, k, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweZsyr2k')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, trans
      integer(c_int64_t), value :: n, k, lda, ldb, ldc
      complex(c_double), intent(in) :: alpha, A(*), B(*), beta
      complex(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweCher2k(handle, uplo, trans, n, k, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweCher2k')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, trans
      integer(c_int64_t), value :: n, k, lda, ldb, ldc
      complex(c_float), intent(in) :: alpha, A(*), B(*)
      real(c_float), intent(in) :: beta
      complex(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweZher2k(handle, uplo, trans, n, k, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweZher2k')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, trans
      integer(c_int64_t), value :: n, k, lda, ldb, ldc
      complex(c_double), intent(in) :: alpha, A(*), B(*)
      real(c_double), intent(in) :: beta
      complex(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweSgemmt(handle, uplo, transa, transb, n, k, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweSgemmt')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, transa, transb
      integer(c_int64_t), value :: n, k, lda, ldb, ldc
      real(c_float), intent(in) :: alpha, A(*), B(*), beta
      real(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweDgemmt(handle, uplo, transa, transb, n, k, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweDgemmt')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, transa, transb
      integer(c_int64_t), value :: n, k, lda, ldb, ldc
      real(c_double), intent(in) :: alpha, A(*), B(*), beta
      real(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweCgemmt(handle, uplo, transa, transb, n, k, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweCgemmt')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, transa, transb
      integer(c_int64_t), value :: n, k, lda, ldb, ldc
      complex(c_float), intent(in) :: alpha, A(*), B(*), beta
      complex(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweZgemmt(handle, uplo, transa, transb, n, k, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweZgemmt')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: uplo, transa, transb
      integer(c_int64_t), value :: n, k, lda, ldb, ldc
      complex(c_double), intent(in) :: alpha, A(*), B(*), beta
      complex(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweSsymm(handle, side, uplo, m, n, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweSsymm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: side, uplo
      integer(c_int64_t), value :: m, n, lda, ldb, ldc
      real(c_float), intent(in) :: alpha, A(*), B(*), beta
      real(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweDsymm(handle, side, uplo, m, n, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweDsymm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: side, uplo
      integer(c_int64_t), value :: m, n, lda, ldb, ldc
      real(c_double), intent(in) :: alpha, A(*), B(*), beta
      real(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweCsymm(handle, side, uplo, m, n, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweCsymm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: side, uplo
      integer(c_int64_t), value :: m, n, lda, ldb, ldc
      complex(c_float), intent(in) :: alpha, A(*), B(*), beta
      complex(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweZsymm(handle, side, uplo, m, n, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweZsymm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: side, uplo
      integer(c_int64_t), value :: m, n, lda, ldb, ldc
      complex(c_double), intent(in) :: alpha, A(*), B(*), beta
      complex(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweChemm(handle, side, uplo, m, n, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweChemm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: side, uplo
      integer(c_int64_t), value :: m, n, lda, ldb, ldc
      complex(c_float), intent(in) :: alpha, A(*), B(*), beta
      complex(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweZhemm(handle, side, uplo, m, n, alpha, A, lda, B, ldb, beta, C, ldc) &
        bind(c, name='aweZhemm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: side, uplo
      integer(c_int64_t), value :: m, n, lda, ldb, ldc
      complex(c_double), intent(in) :: alpha, A(*), B(*), beta
      complex(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweStrmm(handle, side, uplo, trans, diag, m, n, alpha, A, lda, B, ldb, C, ldc) &
        bind(c, name='aweStrmm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: side, uplo, trans, diag
      integer(c_int64_t), value :: m, n, lda, ldb, ldc
      real(c_float), intent(in) :: alpha, A(*), B(*)
      real(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweDtrmm(handle, side, uplo, trans, diag, m, n, alpha, A, lda, B, ldb, C, ldc) &
        bind(c, name='aweDtrmm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: side, uplo, trans, diag
      integer(c_int64_t), value :: m, n, lda, ldb, ldc
      real(c_double), intent(in) :: alpha, A(*), B(*)
      real(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweCtrmm(handle, side, uplo, trans, diag, m, n, alpha, A, lda, B, ldb, C, ldc) &
        bind(c, name='aweCtrmm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: side, uplo, trans, diag
      integer(c_int64_t), value :: m, n, lda, ldb, ldc
      complex(c_float), intent(in) :: alpha, A(*), B(*)
      complex(c_float), intent(inout) :: C(*)
    end function

    integer(c_int) function aweZtrmm(handle, side, uplo, trans, diag, m, n, alpha, A, lda, B, ldb, C, ldc) &
        bind(c, name='aweZtrmm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: side, uplo, trans, diag
      integer(c_int64_t), value :: m, n, lda, ldb, ldc
      complex(c_double), intent(in) :: alpha, A(*), B(*)
      complex(c_double), intent(inout) :: C(*)
    end function

    integer(c_int) function aweStrsm(handle, side, uplo, trans, diag, m, n, alpha, A, lda, B, ldb) &
        bind(c, name='aweStrsm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: side, uplo, trans, diag
      integer(c_int64_t), value :: m, n, lda, ldb
      real(c_float), intent(in) :: alpha, A(*)
      real(c_float), intent(inout) :: B(*)
    end function

    integer(c_int) function aweDtrsm(handle, side, uplo, trans, diag, m, n, alpha, A, lda, B, ldb) &
        bind(c, name='aweDtrsm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: side, uplo, trans, diag
      integer(c_int64_t), value :: m, n, lda, ldb
      real(c_double), intent(in) :: alpha, A(*)
      real(c_double), intent(inout) :: B(*)
    end function

    integer(c_int) function aweCtrsm(handle, side, uplo, trans, diag, m, n, alpha, A, lda, B, ldb) &
        bind(c, name='aweCtrsm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: side, uplo, trans, diag
      integer(c_int64_t), value :: m, n, lda, ldb
      complex(c_float), intent(in) :: alpha, A(*)
      complex(c_float), intent(inout) :: B(*)
    end function

    integer(c_int) function aweZtrsm(handle, side, uplo, trans, diag, m, n, alpha, A, lda, B, ldb) &
        bind(c, name='aweZtrsm')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: side, uplo, trans, diag
      integer(c_int64_t), value :: m, n, lda, ldb
      complex(c_double), intent(in) :: alpha, A(*)
      complex(c_double), intent(inout) :: B(*)
    end function
  end interface

contains

  function awe_string(address) result(text)
    type(c_ptr), intent(in) :: address
    character(len=:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)

    text = ''
    if (.not. c_associated(address)) return
    call c_f_pointer(address, letters, [huge(0_c_int)])
    do while (letters(len(text) + 1) /= c_null_char)
      text = text // letters(len(text) + 1)
    end do
  end function
end module
