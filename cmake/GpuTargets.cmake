# Which GPUs the kernels are compiled for. Each takes half a minute or more, so by default they are only the machine's own.
# CMAKE_CUDA_ARCHITECTURES, or the variable CUDAARCHS, overrides all of this.

function(awe_choose_gpu_targets result nvcc every_gpu)
  # The driver compiles this PTX for any GPU from Turing on, when the kernels are first used.
  set(portable 75-virtual)
  execute_process(COMMAND ${nvcc} --list-gpu-code OUTPUT_VARIABLE known)
  string(REGEX MATCHALL "[0-9]+" known "${known}")

  if(every_gpu)
    # Thor is 101 to CUDA 12.9, and 110 from CUDA 13.
    set(capabilities 80 90 100 101 103 110 120)
    set(targets ${portable})
    set(suffix -real)
  else()
    execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader OUTPUT_VARIABLE listing
      RESULT_VARIABLE failure ERROR_QUIET TIMEOUT 30)
    if(failure)
      set(listing "")
    endif()
    string(REGEX MATCHALL "[0-9]+\\.[0-9]" capabilities "${listing}")
    list(TRANSFORM capabilities REPLACE "\\." "")
    # With no suffix, a target has machine code, and PTX for later GPUs.
    set(targets "")
    set(suffix "")
  endif()

  foreach(capability IN LISTS capabilities)
    if(capability IN_LIST known AND capability GREATER_EQUAL 75)
      list(APPEND targets ${capability}${suffix})
    else()
      list(APPEND targets ${portable})
    endif()
  endforeach()
  if(NOT targets)
    set(targets ${portable})
  endif()
  list(REMOVE_DUPLICATES targets)
  set(${result} ${targets} PARENT_SCOPE)
endfunction()
