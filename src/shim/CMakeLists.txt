# The shims, which put libawe behind other libraries' function names. libawe_blas.so, libawe_lapack.so and
# libawe_cublas.so are preloaded in front of a BLAS, a LAPACK and cuBLAS, and libblas.so.3 replaces a BLAS altogether.

# Adds the shared library awe_<name>, from the given sources in the folder <name>.
function(add_shim name)
  list(TRANSFORM ARGN PREPEND ${name}/ OUTPUT_VARIABLE sources)
  add_library(awe_${name} SHARED ${sources})
  target_link_libraries(awe_${name} PRIVATE awe awe_host)
  set_target_properties(awe_${name} PROPERTIES CXX_VISIBILITY_PRESET default)
  awe_install_library(awe_${name} ${name})
endfunction()

set(blas_serving_sources copies.cpp counting.cpp handles.cpp mistakes.cpp names.S serve.cpp table.cpp thread_rule.cpp)
set(blas_sources ${blas_serving_sources} host_blas.cpp)
# This pattern exports the C names that names.S defines, and hides C++ symbols, which all start with _Z.
file(CONFIGURE OUTPUT blas.map CONTENT "{ global: [A-Zb-z]*; local: *; };\n")

add_shim(blas ${blas_sources})
target_compile_definitions(awe_blas PRIVATE AWE_STANDS_ALONE=0)
awe_export_by_script(awe_blas ${CMAKE_CURRENT_BINARY_DIR}/blas.map)

# libblas.so.3 contains all of libawe, so that a symbolic link to it or a copy of it works from any folder.
list(TRANSFORM blas_sources PREPEND blas/)
add_library(awe_whole_blas SHARED ${blas_sources} blas/helpers.cpp blas/openblas_threads.cpp $<TARGET_OBJECTS:awe>)
target_link_libraries(awe_whole_blas PRIVATE awe_cpu_kernels awe_plan ${CMAKE_DL_LIBS})
target_compile_definitions(awe_whole_blas PRIVATE AWE_STANDS_ALONE=1)
# threadpoolctl recognises a BLAS by the name of its real file, and ignores any file named libblas. libblas.so.3 is
# therefore a link to a file that is named after OpenBLAS, whose thread-control functions it provides.
set(whole_folder ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/awe-blas)
set_target_properties(awe_whole_blas PROPERTIES OUTPUT_NAME openblas-awe NO_SONAME ON CXX_VISIBILITY_PRESET default
  LIBRARY_OUTPUT_DIRECTORY ${whole_folder})
target_link_options(awe_whole_blas PRIVATE LINKER:-soname,libblas.so.3)
add_custom_command(TARGET awe_whole_blas POST_BUILD
  COMMAND ${CMAKE_COMMAND} -E create_symlink $<TARGET_FILE_NAME:awe_whole_blas> ${whole_folder}/libblas.so.3
  COMMAND ${CMAKE_COMMAND} -E create_symlink libblas.so.3 ${whole_folder}/libblas.so)
awe_export_by_script(awe_whole_blas ${CMAKE_CURRENT_BINARY_DIR}/blas.map)
install(TARGETS awe_whole_blas LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/awe-blas)
install(FILES ${whole_folder}/libblas.so.3 ${whole_folder}/libblas.so DESTINATION ${CMAKE_INSTALL_LIBDIR}/awe-blas)

if(AWE_LAPACK)
  add_subdirectory(lapack)
endif()

# The version script hides the C++ symbols, so nothing can replace them, and the compiler may inline them. Imports are
# bound at load time, so a call of one needs no stub.
foreach(target awe_blas awe_whole_blas awe_lapack)
  if(TARGET ${target})
    target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-fno-semantic-interposition -fno-plt>)
  endif()
endforeach()

# The cuBLAS shim needs cuBLAS's headers, but links to none of its libraries.
if(AWE_CUDA)
  add_shim(cublas companions.cpp decision.cpp descriptors.cpp level3.cpp names.cpp offer.cpp real_library.cpp)
  # The shim's hundred exported functions only forward their arguments, so more optimisation would only lengthen the
  # build.
  target_compile_options(awe_cublas PRIVATE -O1)
  target_include_directories(awe_cublas SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
  awe_export_by_script(awe_cublas ${CMAKE_CURRENT_SOURCE_DIR}/cublas/names.map)
endif()
