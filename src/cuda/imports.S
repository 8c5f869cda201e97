/* A stand-in for each function of the CUDA runtime and cuBLASLt that the plug-in calls. It jumps to the address in
 * its row of awe_imports, which imports.cpp fills. */

#if defined(__x86_64__)
#include <cet.h>

.macro jump_through place
  _CET_ENDBR
  jmp *\place(%rip)
.endm

#elif defined(__aarch64__)

.macro jump_through place
  hint 34 /* bti c */
  adrp x16, \place
  ldr x16, [x16, :lo12:\place]
  br x16
.endm

#else
#error "The CUDA plug-in needs x86-64 or AArch64"
#endif

.macro import name
  .pushsection .rodata
.Lname_\name:
  .asciz "\name"
  .popsection

.Lrow_\name:
  .quad 0, .Lname_\name

  .pushsection .text
  .balign 4
  .globl \name
  .hidden \name
  .type \name, %function
\name:
  jump_through .Lrow_\name
  .size \name, . - \name
  .popsection
.endm

.macro library symbol, file
  .section .rodata
  .globl \symbol
  .hidden \symbol
\symbol:
  .asciz "\file"
.endm

/* The files that have the functions. The build names them. */
library awe_runtime_file, AWE_CUDA_RUNTIME
library awe_cublaslt_file, AWE_CUBLASLT

  .data
  .balign 8
  .globl awe_imports
  .hidden awe_imports
awe_imports:
#include <imports.def> /* written by the build */
  .quad 0, 0

  .section .note.GNU-stack, "", %progbits
