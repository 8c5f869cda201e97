# libawe_lapack.so: the reference LAPACK in both integer widths, with a private copy of the BLAS shim beneath it.

list(GET awe_lapack_archives 0 narrow)
list(GET awe_lapack_archives 1 wide)
set(here ${CMAKE_CURRENT_BINARY_DIR})
set(script ${PROJECT_SOURCE_DIR}/cmake/RenameLapack.cmake)
# The system's archives were checked when they were found.
add_custom_command(OUTPUT narrow.a wide.a routines.def lapack.map VERBATIM
  DEPENDS ${awe_lapack_archives} ${script} ${PROJECT_SOURCE_DIR}/cmake/LapackChecks.cmake
  COMMAND ${CMAKE_COMMAND} -Dnarrow=${narrow} -Dwide=${wide} -Dchecks=$<TARGET_EXISTS:awe_compiled_lapack>
    -DCMAKE_NM=${CMAKE_NM} -DCMAKE_OBJCOPY=${CMAKE_OBJCOPY} -DCMAKE_OBJDUMP=${CMAKE_OBJDUMP} -P ${script})

list(TRANSFORM blas_serving_sources PREPEND ../blas/ OUTPUT_VARIABLE private_blas)
add_library(awe_lapack SHARED ${private_blas} block_sizes.cpp host_lapack.cpp names.S private_blas.cpp runtime.cpp
  serve.cpp workspace_queries.cpp ${here}/routines.def)
if(TARGET awe_compiled_lapack)
  add_dependencies(awe_lapack awe_compiled_lapack)
endif()
target_include_directories(awe_lapack PRIVATE ${here})
target_compile_definitions(awe_lapack PRIVATE AWE_STANDS_ALONE=1 AWE_LAPACK_VERSION="${awe_lapack_version}")
set_source_files_properties(names.S PROPERTIES OBJECT_DEPENDS ${here}/routines.def)
set_source_files_properties(runtime.cpp PROPERTIES COMPILE_OPTIONS "-ffp-contract=off;-fno-math-errno" SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(awe_lapack PRIVATE awe awe_host ${here}/narrow.a ${here}/wide.a)
target_link_options(awe_lapack PRIVATE LINKER:-z,defs)
foreach(function narrow_ilaenv wide_ilaenv narrow_ilaenv2stage wide_ilaenv2stage)
  target_link_options(awe_lapack PRIVATE LINKER:--wrap=awe_${function}_)
endforeach()
awe_install_library(awe_lapack lapack)
awe_export_by_script(awe_lapack ${here}/lapack.map)
