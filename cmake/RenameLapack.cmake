# A script that gives LAPACK's two archives symbols of their own, so that one library can hold both. DGESV becomes
# awe_narrow_dgesv_ in one and awe_wide_dgesv_ in the other, and the wide one calls the BLAS by its 64-bit names.
#
# It reads the archives `narrow` and `wide`, which it checks first if `checks` is set. Into the current folder it writes
# narrow.a, wide.a, the list routines.def, and the version script lapack.map.

cmake_minimum_required(VERSION 3.22)
include(${CMAKE_CURRENT_LIST_DIR}/LapackChecks.cmake)

# Sets `to` to the archive's global symbols that the given option of nm selects.
function(list_symbols to option archive)
  execute_process(COMMAND ${CMAKE_NM} -P -g ${option} ${archive} OUTPUT_VARIABLE text ERROR_QUIET COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCHALL "\n[A-Za-z0-9_]+ " symbols "${text}")
  list(TRANSFORM symbols STRIP)
  list(REMOVE_DUPLICATES symbols)
  list(SORT symbols)
  set(${to} ${symbols} PARENT_SCOPE)
endfunction()

foreach(width narrow wide)
  if(checks)
    awe_find_fault_of_lapack(fault ${${width}})
    if(fault)
      message(FATAL_ERROR "${fault}. -DAWE_LAPACK=OFF builds the rest of libawe.")
    endif()
  endif()
  list_symbols(own --defined-only ${${width}})
  list(REMOVE_ITEM own xerbla_)
  list_symbols(needed --undefined-only ${${width}})
  list(REMOVE_ITEM needed ${own} xerbla_)

  list(TRANSFORM own REPLACE ".+" "\\0 awe_${width}_\\0\n" OUTPUT_VARIABLE renamings)
  foreach(symbol IN LISTS needed)
    if(symbol MATCHES "^(${awe_replaced_functions})$")
      string(REGEX REPLACE "^_gfortran_" "" name ${symbol})
      list(APPEND renamings "${symbol} awe_fortran_${name}\n")
    elseif(width STREQUAL "wide" AND symbol MATCHES "^[a-z].*_$")
      list(APPEND renamings "${symbol} ${symbol}64_\n")
    endif()
  endforeach()
  file(WRITE ${width}.txt ${renamings})
  execute_process(COMMAND ${CMAKE_OBJCOPY} --redefine-syms=${width}.txt ${${width}} ${width}.a COMMAND_ERROR_IS_FATAL ANY)
endforeach()

list(FILTER own INCLUDE REGEX "^[a-z].*_$")
list(TRANSFORM own REPLACE "_$" "")
list(FILTER own EXCLUDE REGEX "^(${awe_omitted_routines})$")
list(TRANSFORM own REPLACE ".+" "AWE_ROUTINE(\\0)\n" OUTPUT_VARIABLE rows)
file(WRITE routines.def ${rows})
list(JOIN own "_; " narrow_names)
list(JOIN own "_64_; " wide_names)
file(WRITE lapack.map "{ global: awePrivateLapackVersion; scipy_*; ${narrow_names}_; ${wide_names}_64_; local: *; };\n")
