/* Defines an exported function for each spelling of each LAPACK routine, and the table of their implementations. The
 * build lists the routines in routines.def, from the symbols of LAPACK's archives. */

#include "src/shim/blas/entry.inc"

/* LAPACK takes no floating-point argument by value, but another library's function of the same name may. */
entry enter, awe_lapack_serve, 0, 1, 2, 3, 4, 5, 6, 7

/* The wheels of NumPy and SciPy add the prefix scipy_. */
.macro spellings name
  exported \name\()_, 0
  exported \name\()_64_, .Lwide
  exported scipy_\name\()_, .Lwheels
  exported scipy_\name\()_64_, .Lwheels+.Lwide
.endm

#define AWE_ROUTINE(name) spellings name; .set .Lrow, .Lrow + 1;
#include <routines.def>
#undef AWE_ROUTINE

/* Each row of the table is a struct LapackRoutine, which routines.hpp declares. The two functions that block_sizes.cpp
 * wraps are listed unwrapped, because a program's own ILAENV may call LAPACK's. */
.macro row name
  .section .rodata
.Ltext_\name:
  .asciz "\name"
  .section .data.rel.ro, "aw"
  .set .Lis_wrapped, 0
  .irp wrapped, ilaenv, ilaenv2stage
    .ifc \name, \wrapped
      .set .Lis_wrapped, 1
    .endif
  .endr
  .if .Lis_wrapped
    .quad .Ltext_\name, __real_awe_narrow_\name\()_, __real_awe_wide_\name\()_
  .else
    .quad .Ltext_\name, awe_narrow_\name\()_, awe_wide_\name\()_
  .endif
.endm

  .section .data.rel.ro, "aw"
  .balign 8
  .globl awe_lapack_routines
  .hidden awe_lapack_routines
awe_lapack_routines:
#define AWE_ROUTINE(name) row name;
#include <routines.def>
