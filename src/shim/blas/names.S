/* Defines an exported function for each spelling of each routine in table.def. */

#include "src/shim/blas/entry.inc"

/* A BLAS routine has at most two floating-point arguments. A bare name may belong to any function, so it jumps to
 * `enter_bare`, which saves the other six registers too. */
entry enter, awe_blas_serve, 0, 1
#if !AWE_STANDS_ALONE
entry enter_bare, awe_blas_serve, 0, 1, 2, 3, 4, 5, 6, 7
#endif

/* These macros define each spelling of a routine's name. A name that contains 64 takes 64-bit integers, and the
 * reference BLAS, OpenBLAS and MKL each spell that differently. Any other name takes the integer width of the caller's
 * own BLAS. The wheels of NumPy and SciPy add the prefix scipy_, and MKL also has names without an underscore. */
.macro spellings_fortran name, capitals
  exported \name\()_, 0
  exported \name\()_64_, .Lwide
#if !AWE_STANDS_ALONE
  exported scipy_\name\()_, .Lwheels
  exported scipy_\name\()_64_, .Lwheels+.Lwide
  exported \name, .Lbare, enter_bare
  exported \capitals, .Lbare, enter_bare
  exported \name\()_64, .Lwide
  exported \capitals\()_64, .Lwide
#endif
.endm

.macro spellings_cblas name, capitals
  exported cblas_\name, .Lcblas
  exported cblas_\name\()_64, .Lcblas+.Lwide
  exported cblas_\name\()64_, .Lcblas+.Lwide
#if !AWE_STANDS_ALONE
  exported scipy_cblas_\name, .Lwheels+.Lcblas
  exported scipy_cblas_\name\()64_, .Lwheels+.Lcblas+.Lwide
#endif
.endm

.macro spellings_both name, capitals
  spellings_fortran \name, \capitals
  spellings_cblas \name, \capitals
.endm

#define AWE_ROUTINE(name, NAME, type, spellings, ...) spellings_##spellings name, NAME; .set .Lrow, .Lrow + 1;
#include "src/shim/blas/table.def"
