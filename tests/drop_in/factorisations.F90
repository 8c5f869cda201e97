! Prints a hash of each of LAPACK's main factorisations, on the same data every time. Compile it with -DS, -DD, -DC or -DZ
! for the type. The program does no arithmetic of its own that could round.
#if defined(S) || defined(C)
#define BYTES 4
#else
#define BYTES 8
#endif
#if defined(S)
#define OF(name) s/**/name
#elif defined(D)
#define OF(name) d/**/name
#elif defined(C)
#define OF(name) c/**/name
#else
#define OF(name) z/**/name
#endif

program factorisations
  use iso_fortran_env, only: int8, int64
  implicit none
  ! The order is above every size at which LAPACK changes to a blocked or a divide-and-conquer method.
  integer, parameter :: n = 140, lwork = 8 * n * n
#if defined(S) || defined(D)
  real(BYTES), save :: start(n, n), a(n, n), b(n, n), u(n, n), v(n, n), tau(n), beta(n), work(lwork)
  real(BYTES), save :: imaginary(n)
#else
  complex(BYTES), save :: start(n, n), a(n, n), b(n, n), u(n, n), v(n, n), tau(n), beta(n), work(lwork)
  real(BYTES), save :: rwork(lwork)
#endif
  real(BYTES), save :: values(n), unused = 0
  integer, save :: pivots(n), iwork(lwork), support(2 * n), found, info, i, j

  do j = 1, n
    do i = 1, n
      start(i, j) = next()
#if defined(C) || defined(Z)
      start(i, j)%im = next()
#endif
    end do
  end do
  a = start

  call OF(getrf)(n, n, a, n, pivots, info)
  b = start
  call OF(getrs)('T', n, 3, a, n, pivots, b, n, info)
  u = b
  call show('getrf')
  do i = 1, n
    a(i, i) = n
  end do
  call OF(potrf)('L', n, a, n, info)
  call show('potrf')
  call OF(geqrf)(n, n, a, n, tau, work, lwork, info)
  call show('geqrf')
  pivots = 0
#if defined(S) || defined(D)
  call OF(geqp3)(n, n, a, n, pivots, tau, work, lwork, info)
  call show('geqp3')
  call OF(syev)('V', 'L', n, a, n, values, work, lwork, info)
  call show('syev')
  call OF(syevd)('V', 'U', n, a, n, values, work, lwork, iwork, lwork, info)
  call show('syevd')
  call OF(syevr)('V', 'A', 'L', n, a, n, unused, unused, 1, n, unused, found, values, u, n, support, work, lwork, iwork, &
                 lwork, info)
  call show('syevr')
  call OF(geev)('V', 'V', n, a, n, values, imaginary, u, n, v, n, work, lwork, info)
  call show('geev')
  call OF(ggev)('N', 'V', n / 2, a, n, b, n, values, imaginary, beta, u, n, v, n, work, lwork, info)
  call show('ggev')
  call OF(gesvd)('A', 'A', n, n, a, n, values, u, n, v, n, work, lwork, info)
  call show('gesvd')
  call OF(gesdd)('A', n, n, a, n, values, u, n, v, n, work, lwork, iwork, info)
  call show('gesdd')
#else
  call OF(geqp3)(n, n, a, n, pivots, tau, work, lwork, rwork, info)
  call show('geqp3')
  call OF(heev)('V', 'L', n, a, n, values, work, lwork, rwork, info)
  call show('heev')
  call OF(heevd)('V', 'U', n, a, n, values, work, lwork, rwork, lwork, iwork, lwork, info)
  call show('heevd')
  call OF(heevr)('V', 'A', 'L', n, a, n, unused, unused, 1, n, unused, found, values, u, n, support, work, lwork, rwork, &
                 lwork, iwork, lwork, info)
  call show('heevr')
  call OF(geev)('V', 'V', n, a, n, tau, u, n, v, n, work, lwork, rwork, info)
  call show('geev')
  call OF(ggev)('N', 'V', n / 2, a, n, b, n, tau, beta, u, n, v, n, work, lwork, rwork, info)
  call show('ggev')
  call OF(gesvd)('A', 'A', n, n, a, n, values, u, n, v, n, work, lwork, rwork, info)
  call show('gesvd')
  call OF(gesdd)('A', n, n, a, n, values, u, n, v, n, work, lwork, rwork, iwork, info)
  call show('gesdd')
#endif

contains

  ! Returns the next of a fixed sequence of numbers from -1 to 1, each of which a float holds exactly.
  real(BYTES) function next()
    integer(int64), save :: state = 1
    state = mod(state * 48271, 2147483647_int64)
    next = real(state / 256 - 2**22, BYTES) / 2**22
  end function

  ! Prints the hash of all results, and resets the arrays for the next routine.
  subroutine show(routine)
    character(*), intent(in) :: routine
    integer(int8), allocatable :: bytes(:)
    integer(int64) :: hash
    integer :: k
    if (info /= 0) error stop routine
    bytes = [transfer([a, u, v, tau, beta], [0_int8]), transfer(values, [0_int8])]
    hash = 0
    do k = 1, size(bytes)
      hash = mod(hash * 257 + bytes(k) + 128, 1125899906842597_int64)
    end do
    print '(a6, z14.13)', routine, hash
    a = start; b = transpose(start); u = 0; v = 0; tau = 0; beta = 0; values = 0
  end subroutine
end program
