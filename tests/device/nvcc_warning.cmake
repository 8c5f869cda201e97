# Configuration warns of each nvcc with defect 6111901, and of no other.
function(expect version wants_warning)
  execute_process(COMMAND ${CMAKE_COMMAND} -DCMAKE_CUDA_COMPILER_VERSION=${version}
    -P ${CMAKE_CURRENT_LIST_DIR}/../../cmake/NvccDefects.cmake ERROR_VARIABLE printed COMMAND_ERROR_IS_FATAL ANY)
  if((printed MATCHES 6111901 AND NOT wants_warning) OR (NOT printed MATCHES 6111901 AND wants_warning))
    message(FATAL_ERROR "for nvcc ${version}, it printed: ${printed}")
  endif()
endfunction()

expect(12.6.85 NO)
expect(12.9.86 YES)
expect(13.0.88 YES)
expect(13.2.85 YES)
expect(13.2.86 NO)
expect(13.4.0 NO)
