add_library(awe_fortran STATIC awe_blas.f90)
set(modules ${PROJECT_BINARY_DIR}/include)
set_target_properties(awe_fortran PROPERTIES Fortran_MODULE_DIRECTORY ${modules})
target_include_directories(awe_fortran PUBLIC $<BUILD_INTERFACE:${modules}>)
target_link_libraries(awe_fortran PUBLIC awe)
awe_install_library(awe_fortran fortran)

# A compiled module serves one compiler, so its source goes with it.
install(FILES ${modules}/awe_blas.mod awe_blas.f90 TYPE INCLUDE)
