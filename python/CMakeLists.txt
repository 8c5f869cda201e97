find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

set(sources array big_plan big_product calls device_memory encodings handles module numpy options partial product queries signals stack types)
list(TRANSFORM sources REPLACE ".+" "native/\\0.cpp")
# The domain keeps its types and settings apart from those of other packages that use nanobind.
nanobind_add_module(awe_python NOMINSIZE NB_SUPPRESS_WARNINGS NB_DOMAIN libawe ${sources})
target_include_directories(awe_python PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(awe_python PRIVATE awe awe_fmt ${CMAKE_DL_LIBS})
target_compile_options(awe_python PRIVATE -O2)
set_target_properties(awe_python PROPERTIES OUTPUT_NAME _native LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/libawe)
awe_search_in(awe_python $ORIGIN/lib)
awe_export(awe_python PyInit__native)

# nanobind's own sources are not written for our warnings.
set_target_properties(nanobind-static PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_compile_options(nanobind-static PRIVATE -w -O2)

if(SKBUILD)
  install(TARGETS awe_python DESTINATION .)
else()
  # With links to the rest, this folder of the build is laid out as a wheel is, and can go on PYTHONPATH.
  file(GLOB modules CONFIGURE_DEPENDS libawe/*.py libawe/*.pyi libawe/py.typed)
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/libawe)
  foreach(path ${modules} ${PROJECT_BINARY_DIR}/lib ${PROJECT_BINARY_DIR}/bin)
    cmake_path(GET path FILENAME name)
    file(CREATE_LINK ${path} ${CMAKE_CURRENT_BINARY_DIR}/libawe/${name} SYMBOLIC)
  endforeach()
endif()
