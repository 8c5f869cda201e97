function(add_shim name symbols)
  add_library(awe_${name} SHARED ${ARGN})
  target_include_directories(awe_${name} PRIVATE ..)
  target_link_libraries(awe_${name} PRIVATE awe Threads::Threads ${CMAKE_DL_LIBS})
  set_target_properties(awe_${name} PROPERTIES CXX_VISIBILITY_PRESET default)
  awe_export(awe_${name} ${symbols})
  awe_install_library(awe_${name} ${name})
endfunction()

add_shim(blas "[sdcz]gemm_*;cblas_[sdcz]gemm*;scipy_*;xerbla_" blas.cpp)

# It needs cuBLAS's headers, and none of its libraries.
if(AWE_CUDA)
  add_shim(cublas "cublas*" cublas.cpp decision.cpp real_library.cpp)
  target_include_directories(awe_cublas SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
endif()
