# Everything but the command line, so that the tests can link it.
add_library(awe_tools STATIC
  common/handle.cpp common/output_file.cpp
  matrix/check.cpp matrix/files.cpp matrix/matrix.cpp matrix/matrix_market.cpp matrix/npy.cpp
  report/audit.cpp report/counts.cpp report/svg.cpp
  search/accumulators.cpp search/derive.cpp search/lattice.cpp search/linear.cpp search/nest.cpp search/pool.cpp
  search/runner.cpp search/side.cpp)
target_include_directories(awe_tools PUBLIC .)
target_link_libraries(awe_tools PUBLIC awe awe_plan)

add_executable(awe_command main.cpp
  commands/catalog.cpp commands/gemm.cpp commands/plan.cpp commands/search.cpp commands/selftest.cpp)
target_compile_definitions(awe_command PRIVATE AWE_VERSION_TEXT="${PROJECT_VERSION}")
target_link_libraries(awe_command PRIVATE awe_tools CLI11::CLI11)
target_link_options(awe_command PRIVATE LINKER:--unresolved-symbols=ignore-all -no-pie)
set_target_properties(awe_command PROPERTIES OUTPUT_NAME awe)
# Optimising the parsing of arguments would only slow the build.
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0 SKIP_UNITY_BUILD_INCLUSION ON)
set_source_files_properties(commands/catalog.cpp commands/plan.cpp commands/search.cpp PROPERTIES COMPILE_OPTIONS -O1)
install(TARGETS awe_command)
