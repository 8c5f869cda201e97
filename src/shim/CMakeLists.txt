function(add_shim name)
  add_library(awe_${name} SHARED ${ARGN})
  target_include_directories(awe_${name} PRIVATE ..)
  target_link_libraries(awe_${name} PRIVATE awe Threads::Threads ${CMAKE_DL_LIBS})
  set_target_properties(awe_${name} PROPERTIES CXX_VISIBILITY_PRESET default)
  awe_install_library(awe_${name} ${name})
endfunction()

add_shim(blas blas.cpp)
awe_export(awe_blas "[sdcz]gemm_*" "cblas_[sdcz]gemm*" "scipy_*" xerbla_)

# It needs cuBLAS's headers, and none of its libraries.
if(AWE_CUDA)
  add_shim(cublas companions.cpp cublas.cpp decision.cpp descriptors.cpp offer.cpp real_library.cpp)
  target_include_directories(awe_cublas SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
  awe_export_by_script(awe_cublas ${CMAKE_CURRENT_SOURCE_DIR}/cublas.map)
endif()
