! Exact INT8 products, also with zero points and modulo a prime, and correctly rounded Level 3 from Fortran.
program fortran_gemm
  use awe_blas
  use, intrinsic :: iso_fortran_env, only: real128
  implicit none
  integer(c_int64_t), parameter :: m = 5, n = 4, k = 300, one = 1, three = 3
  integer(c_int8_t) :: a(m, k), b(k, n)
  integer(c_int32_t) :: c(m, n)
  integer(c_int16_t) :: layer(1)
  real(c_double) :: sum(1), solution(1)
  real(real128) :: quad(1)
  type(awePlanInfo_t) :: plan
  type(c_ptr) :: handle
  integer(c_int64_t) :: i

  a = reshape([(int(mod(37 * i, 256_c_int64_t) - 128, c_int8_t), i = 1, m * k)], shape(a))
  b = reshape([(int(mod(91 * i, 256_c_int64_t) - 128, c_int8_t), i = 1, k * n)], shape(b))

  call check(aweCreate(handle))
  call check(aweSetNumThreads(handle, 1_c_int))
  call check(aweGemmI8(handle, AWE_OP_N, AWE_OP_N, m, n, k, 1_c_int32_t, a, m, b, k, 0_c_int32_t, c, m))
  if (any(c /= matmul(int(a, c_int32_t), int(b, c_int32_t)))) error stop 'the INT8 product is wrong'
  plan%size = c_sizeof(plan)
  call check(aweGetLastPlan(handle, plan))
  print '(a, i0, a, i0)', 'INT8 is exact; products: ', plan%products, ', K: ', plan%segmentLength

  ! One zero point for all of B, and none for A.
  call check(aweGemmZeroPoint(handle, AWE_OP_N, AWE_OP_N, m, n, k, 1_c_int32_t, a, AWE_TYPE_I8, m, incA=0 * one, &
                              B=b, typeB=AWE_TYPE_I8, ldb=k, zeroB=[-3_c_int32_t], incB=0 * one, beta=0_c_int32_t, &
                              C=c, ldc=m))
  if (any(c /= matmul(int(a, c_int32_t), b + 3_c_int32_t))) error stop 'the product with a zero point is wrong'
  call check(aweGemmMod(handle, AWE_OP_N, AWE_OP_N, m, n, k, a, AWE_TYPE_I8, m, b, AWE_TYPE_I8, k, 251 * one, &
                        c, AWE_TYPE_I32, m))
  if (any(c /= modulo(matmul(int(a, c_int32_t), int(b, c_int32_t)), 251_c_int32_t))) error stop 'a residue is wrong'

  call check(aweDgemm(handle, AWE_OP_N, AWE_OP_N, one, one, three, 1.0_c_double, &
                      [1e100_c_double, 1.0_c_double, -1e100_c_double], one, spread(1.0_c_double, 1, 3), three, &
                      0.0_c_double, sum, one))
  if (nint(sum(1)) /= 1) error stop 'the sum is wrong'
  print '(a, f3.1)', '1e100 + 1 - 1e100 = ', sum(1)

  ! Fortran has no BF16, so integers hold the bits. The bias is 1, and 1 + 2^-8 + 2^-30 is just above a tie.
  layer = int(z'3F80', c_int16_t)
  call check(aweGemmFloat(handle, AWE_OP_N, AWE_OP_N, one, one, 2 * one, 1.0_c_double, &
                          [2.0_c_float**(-8), 2.0_c_float**(-30)], AWE_TYPE_F32, one, &
                          spread(layer(1), 1, 2), AWE_TYPE_BF16, 2 * one, 1.0_c_double, layer, AWE_TYPE_BF16, one))
  if (layer(1) /= int(z'3F81', c_int16_t)) error stop 'the BF16 sum is wrong'

  ! In quadruple precision, alpha and beta have the type of C. (1 + 2^-100)^2 - 1 needs 102 bits.
  call check(aweGemmFloat(handle, AWE_OP_N, AWE_OP_N, one, one, 2 * one, 1.0_real128, &
                          [1 + 2.0_real128**(-100), 1.0_real128], AWE_TYPE_F128, one, &
                          [1 + 2.0_real128**(-100), -1.0_real128], AWE_TYPE_F128, 2 * one, 0.0_real128, quad, AWE_TYPE_F128, one))
  if (abs(quad(1) - (2.0_real128**(-99) + 2.0_real128**(-200))) > 0) error stop 'the real128 sum is wrong'

  ! Solves (a a^T) x = 3 x 2^100, with the one row a = [2^50 1].
  call check(aweDsyrk(handle, AWE_FILL_MODE_LOWER, AWE_OP_N, one, 2 * one, 1.0_c_double, [2.0_c_double**50, 1.0_c_double], &
                      one, 0.0_c_double, sum, one))
  solution = 3 * 2.0_c_double**100
  call check(aweDtrsm(handle, AWE_SIDE_LEFT, AWE_FILL_MODE_LOWER, AWE_OP_N, AWE_DIAG_NON_UNIT, one, one, 1.0_c_double, &
                      sum, one, solution, one))
  if (nint(solution(1)) /= 3) error stop 'the solution is wrong'

  if (aweSetUnit(handle, 7_c_int) /= AWE_STATUS_INVALID_VALUE) error stop 'a bad unit was accepted'
  print '(2a)', 'a mistake reads: ', awe_string(aweGetLastError())
  call check(aweDestroy(handle))

contains

  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status /= AWE_STATUS_SUCCESS) error stop awe_string(aweGetLastError())
  end subroutine
end program
