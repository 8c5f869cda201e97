# Everything but the command line, so that the tests can link it.
add_library(awe_tools STATIC
  bench/blas_call.cpp common/handle.cpp common/output_file.cpp
  matrix/check.cpp matrix/compression.cpp
  matrix/delimited/header.cpp matrix/delimited/layout.cpp matrix/delimited/lines.cpp matrix/delimited/numbers.cpp
  matrix/delimited/options.cpp matrix/delimited/reader.cpp matrix/delimited/separator.cpp matrix/delimited/writer.cpp
  matrix/entry_text.cpp matrix/families.cpp matrix/files.cpp matrix/foreign_formats.cpp matrix/input.cpp matrix/market_reader.cpp
  matrix/market_writer.cpp matrix/matrix.cpp matrix/npy.cpp matrix/numerals.cpp matrix/safetensors.cpp matrix/stored_types.cpp
  matrix/text_lines.cpp matrix/utf16.cpp matrix/zip.cpp
  report/audit.cpp report/counts.cpp report/svg.cpp
  search/accumulators.cpp search/derive.cpp search/lattice.cpp search/linear.cpp search/misses.cpp search/nest.cpp
  search/pool.cpp search/runner.cpp search/side.cpp
  selftest/callers.cpp selftest/programs.cpp)
target_link_libraries(awe_tools PUBLIC awe awe_plan ZLIB::ZLIB ${CMAKE_DL_LIBS})
# The benchmark reads the BLAS shim's table, without the rows that only libblas.so.3 has.
target_compile_definitions(awe_tools PUBLIC AWE_STANDS_ALONE=0)
if(BZIP2_FOUND)
  target_link_libraries(awe_tools PUBLIC BZip2::BZip2)
  target_compile_definitions(awe_tools PUBLIC AWE_HAS_BZIP2)
endif()

add_executable(awe_command main.cpp
  bench/cpu_peers.cpp bench/gpu_peers.cpp bench/methods.cpp bench/onnx_runtime.cpp bench/other_release.cpp bench/preload.cpp
  bench/race.cpp bench/rules.cpp bench/suites.cpp bench/sweep.cpp bench/sweep_report.cpp
  commands/bench.cpp commands/catalog.cpp commands/gemm.cpp commands/plan.cpp commands/run.cpp commands/search.cpp
  commands/selftest.cpp commands/variant.cpp)
file(RELATIVE_PATH lib_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
target_compile_definitions(awe_command PRIVATE AWE_VERSION_TEXT="${PROJECT_VERSION}" AWE_LIB_FROM_BIN="${lib_from_bin}"
  AWE_LIBRARY_ARCHITECTURE="${CMAKE_LIBRARY_ARCHITECTURE}")
target_link_libraries(awe_command PRIVATE awe_tools awe_cpu_kernels CLI11::CLI11 ${CMAKE_DL_LIBS})
set_target_properties(awe_command PROPERTIES OUTPUT_NAME awe)
# Optimising these further would only slow the build.
target_compile_options(awe_command PRIVATE -O1)
target_compile_options(awe_tools PRIVATE -O2)
set_source_files_properties(bench/blas_call.cpp matrix/families.cpp PROPERTIES COMPILE_OPTIONS -O3 SKIP_UNITY_BUILD_INCLUSION ON)
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0 SKIP_UNITY_BUILD_INCLUSION ON)
awe_search_in(awe_command $ORIGIN/${lib_from_bin} $ORIGIN/../lib)
if(AWE_SELF_CONTAINED)
  target_link_options(awe_command PRIVATE ${awe_private_runtime})
endif()
install(TARGETS awe_command)

# For whoever changes a CPU kernel. It reaches below the C API, so it has the library's own objects.
add_executable(awe_calibrate EXCLUDE_FROM_ALL calibrate/main.cpp $<TARGET_OBJECTS:awe>)
target_link_libraries(awe_calibrate PRIVATE awe_cpu_kernels awe_plan)
