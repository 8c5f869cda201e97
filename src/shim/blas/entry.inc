/* Assembler macros that define exported functions, and the entry code that they share.
 *
 * Each function only loads the address of its Name and jumps to the entry code. That code saves the call as a Frame
 * (see frame.hpp) and calls a server in C++, which either leaves a result in the Frame or returns a function to forward
 * the call to. Forwarding needs assembly, because C++ cannot pass on unknown arguments and an unknown result while
 * keeping the caller's own return address. */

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

.macro entry_saving server, reals:vararg
  sub $200, %rsp
  .cfi_adjust_cfa_offset 200
  each_real save, \reals
  each_integer save
  mov %r11, 192(%rsp)
  mov %rsp, %rdi
  mov %r11, %rsi
  call \server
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

.macro entry_saving server, reals:vararg
  stp x29, x30, [sp, -240]!
  .cfi_def_cfa_offset 240
  .cfi_offset x29, -240
  .cfi_offset x30, -232
  mov x29, sp
  each_register str, stp, \reals
  stp x9, x30, [sp, 224]
  add x0, sp, 16
  mov x1, x9
  bl \server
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

/* Defines entry code that calls `server`, and saves the floating-point registers with the given numbers. */
.macro entry label, server, reals:vararg
  .text
  .balign 64
  .type \label, %function
\label:
  .cfi_startproc
  entry_saving \server, \reals
  .cfi_endproc
  .size \label, . - \label
.endm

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
.set .Lwheels, 8

.set .Lrow, 0

  .section .note.GNU-stack, "", %progbits
