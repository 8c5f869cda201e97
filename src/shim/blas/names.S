/* Defines an exported function for each spelling of each routine in table.def, and the entry code that they all share.
 *
 * Each function only loads the address of its Name and jumps to `enter`. That code saves the call as a Frame (see
 * frame.hpp) and calls awe_blas_serve(), which either leaves a result in the Frame or returns a function to forward the
 * call to. Forwarding needs assembly, because C++ cannot pass on unknown arguments and an unknown result while keeping
 * the caller's own return address.
 *
 * A BLAS routine has at most two floating-point arguments. A bare name may belong to any function, so it jumps to
 * `enter_bare`, which saves the other six registers too. */

#if defined(__x86_64__)
#include <cet.h>

.macro note_and_jump name, entry
  _CET_ENDBR
  lea .Lname_\name(%rip), %r11
  jmp \entry
.endm

.macro each_real instruction_for, numbers:vararg
  .irp i, \numbers
    \instruction_for movaps, %xmm\i, 16*\i
  .endr
.endm
.macro each_integer instruction_for
  .set .Lplace, 128
  .irp register, rdi, rsi, rdx, rcx, r8, r9, rax
    \instruction_for mov, %\register, .Lplace
    .set .Lplace, .Lplace + 8
  .endr
.endm
.macro save move, register, place
  \move \register, \place(%rsp)
.endm
.macro restore move, register, place
  \move \place(%rsp), \register
.endm

.macro entry_saving reals:vararg
  sub $200, %rsp
  .cfi_adjust_cfa_offset 200
  each_real save, \reals
  each_integer save
  mov %r11, 192(%rsp)
  mov %rsp, %rdi
  mov %r11, %rsi
  call awe_blas_serve
  test %rax, %rax
  jnz 1f
  movq 0(%rsp), %xmm0
  movq 16(%rsp), %xmm1
  mov 176(%rsp), %rax
  add $200, %rsp
  .cfi_adjust_cfa_offset -200
  ret
1:
  .cfi_adjust_cfa_offset 200
  mov %rax, %r11
  each_real restore, \reals
  each_integer restore
  add $200, %rsp
  .cfi_adjust_cfa_offset -200
  jmp *%r11
.endm

#elif defined(__aarch64__)

.macro note_and_jump name, entry
  hint 34 /* bti c */
  adrp x9, .Lname_\name
  add x9, x9, :lo12:.Lname_\name
  b \entry
.endm

.macro each_register single, pair, reals:vararg
  .irp i, \reals
    \single q\i, [sp, 16 + 16*\i]
  .endr
  \pair x0, x1, [sp, 144]
  \pair x2, x3, [sp, 160]
  \pair x4, x5, [sp, 176]
  \pair x6, x7, [sp, 192]
  \single x8, [sp, 208]
.endm

.macro entry_saving reals:vararg
  stp x29, x30, [sp, -240]!
  .cfi_def_cfa_offset 240
  .cfi_offset x29, -240
  .cfi_offset x30, -232
  mov x29, sp
  each_register str, stp, \reals
  stp x9, x30, [sp, 224]
  add x0, sp, 16
  mov x1, x9
  bl awe_blas_serve
  mov x16, x0
  each_register ldr, ldp, \reals
  ldp x29, x30, [sp], 240
  .cfi_restore x29
  .cfi_restore x30
  .cfi_def_cfa_offset 0
  cbnz x16, 1f
  ret
1:
  br x16
.endm

#endif

.macro entry label, reals:vararg
  .text
  .balign 64
  .type \label, %function
\label:
  .cfi_startproc
  entry_saving \reals
  .cfi_endproc
  .size \label, . - \label
.endm

entry enter, 0, 1
#if !AWE_STANDS_ALONE
entry enter_bare, 0, 1, 2, 3, 4, 5, 6, 7
#endif

/* Defines one exported function and its Name record. struct Name in table.hpp interprets the flags. */
.macro exported name, flags, entry=enter
  .section .rodata
  .balign 2
.Lname_\name:
  .short .Lrow, \flags
  .asciz "\name"
  .text
  .globl \name
  .type \name, %function
\name:
  note_and_jump \name, \entry
  .size \name, . - \name
.endm

.set .Lcblas, 1
.set .Lwide, 2
.set .Lbare, 4

/* These macros define each spelling of a routine's name. A name that contains 64 takes 64-bit integers, and the
 * reference BLAS, OpenBLAS and MKL each spell that differently. Any other name takes the integer width of the caller's
 * own BLAS. The wheels of NumPy and SciPy add the prefix scipy_, and MKL also has names without an underscore. */
.macro spellings_fortran name, capitals
  exported \name\()_, 0
  exported \name\()_64_, .Lwide
#if !AWE_STANDS_ALONE
  exported scipy_\name\()_, 0
  exported scipy_\name\()_64_, .Lwide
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
  exported scipy_cblas_\name, .Lcblas
  exported scipy_cblas_\name\()64_, .Lcblas+.Lwide
#endif
.endm

.macro spellings_both name, capitals
  spellings_fortran \name, \capitals
  spellings_cblas \name, \capitals
.endm

.set .Lrow, 0
#define AWE_ROUTINE(name, NAME, type, spellings, ...) spellings_##spellings name, NAME; .set .Lrow, .Lrow + 1;
#include "src/shim/blas/table.def"

  .section .note.GNU-stack, "", %progbits
