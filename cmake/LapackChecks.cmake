# Checks whether a static LAPACK can go into libawe_lapack.so.

# These routines are left out. XERBLA and LSAME belong to the BLAS. Programs often have timers of their own with the
# other two names, and LAPACK's need libgfortran.
set(awe_omitted_routines "lsame|xerbla|xerbla_array|second|dsecnd")
# The functions of libgfortran and libm that src/shim/lapack/runtime.cpp replaces.
set(awe_replaced_functions "_gfortran_(concat_string|string_len_trim|pow_r4_i8|pow_r8_i8)|cabsf?|csqrtf?")

# Sets `fault` to the reason why the archive is unfit, or to nothing.
function(awe_find_fault_of_lapack fault archive)
  set(${fault} "" PARENT_SCOPE)
  # Whether a compiler fuses a multiplication and an addition depends on the processor, and changes the bits. The
  # pattern has the mnemonics of x86-64 and of AArch64.
  execute_process(COMMAND ${CMAKE_OBJDUMP} -d --no-show-raw-insn ${archive}
    COMMAND grep -cE "[[:space:]](v?fn?m(add|sub)[a-z0-9]*|fc?ml[as]|fn?m(ad|sb|la|ls))[[:space:]]"
    OUTPUT_VARIABLE fused OUTPUT_STRIP_TRAILING_WHITESPACE RESULTS_VARIABLE statuses ERROR_QUIET)
  if(NOT statuses MATCHES "^0;[01]$")
    set(${fault} "objdump cannot read ${archive}" PARENT_SCOPE)
    return()
  elseif(fused GREATER 0)
    set(${fault} "${archive} has fused multiply-adds" PARENT_SCOPE)
    return()
  endif()

  execute_process(COMMAND ${CMAKE_NM} -A -u ${archive} OUTPUT_VARIABLE needs ERROR_QUIET)
  string(REGEX MATCHALL ":[^:\n]*: +U _gfortran_[a-z0-9_]*" needs "${needs}")
  list(FILTER needs EXCLUDE REGEX "^:(${awe_omitted_routines})|U (${awe_replaced_functions})$")
  if(needs MATCHES "_gfortran_[a-z0-9_]*")
    set(${fault} "${archive} needs libgfortran's ${CMAKE_MATCH_0}" PARENT_SCOPE)
  endif()
endfunction()
