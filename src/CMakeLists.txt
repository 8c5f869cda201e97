include(${PROJECT_SOURCE_DIR}/cmake/EmbedCatalog.cmake)
awe_embed_catalog(${CMAKE_CURRENT_BINARY_DIR}/embedded_catalog.cpp)

add_subdirectory(host)

# The catalogue, the planner, the model of a GPU and the back ends' interface, which need no device.
add_library(awe_plan STATIC
  catalog/catalog.cpp catalog/grouping.cpp catalog/record.cpp catalog/scheme.cpp catalog/storable.cpp
  gpu/dots/engine.cpp gpu/machines.cpp gpu/planes/engine.cpp gpu/planes/layout.cpp gpu/skinny/engine.cpp gpu/staging_layout.cpp gpu/work.cpp
  plan/moduli.cpp plan/plan_cache.cpp plan/planner.cpp plan/recipe.cpp plan/recipe_book.cpp plan/request.cpp plan/tiling.cpp
  backend/backend.cpp
  ${CMAKE_CURRENT_BINARY_DIR}/embedded_catalog.cpp)
target_include_directories(awe_plan PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(awe_plan PUBLIC awe_fmt nlohmann_json::nlohmann_json awe_host)

add_subdirectory(${PROJECT_SOURCE_DIR}/kernels/cpu kernels)

add_library(awe SHARED
  api/arguments.cpp api/boundary.cpp api/checks.cpp api/environment.cpp api/sample_history.cpp api/gemm.cpp api/handle.cpp
  api/host_copy.cpp api/misses.cpp api/partial.cpp api/planning.cpp api/plug_in.cpp api/prepared.cpp api/queries.cpp api/route.cpp
  api/stored.cpp api/wide.cpp
  wide/digits.cpp wide/dots.cpp wide/elements.cpp wide/output.cpp wide/partial.cpp wide/product.cpp wide/split.cpp wide/workers.cpp
  routines/checks.cpp routines/gpu_gain.cpp routines/gpu_loan.cpp routines/layer.cpp routines/level2.cpp routines/level3.cpp
  routines/matrix_copies.cpp routines/panels.cpp routines/products.cpp routines/rotations.cpp routines/routine.cpp
  routines/short_path.cpp routines/small.cpp routines/solve.cpp routines/sums.cpp routines/vectors.cpp routines/workbench.cpp
  report/bypasses.cpp report/summary.cpp report/tally.cpp
  survey/integers.cpp survey/misses.cpp survey/reals.cpp
  cpu/backend.cpp cpu/kernel_check.cpp cpu/machine.cpp cpu/memory.cpp cpu/passes.cpp cpu/prices.cpp cpu/spares.cpp cpu/thread_pool.cpp cpu/work.cpp
  cpu/dots/engine.cpp cpu/skinny/engine.cpp cpu/skinny/tiler.cpp cpu/fp64/engine.cpp cpu/fp64/equal_lines.cpp cpu/fp64/first_pass.cpp
  cpu/fp64/tiler.cpp cpu/fp64/underflow_scaling.cpp
  cpu/matvec/engine.cpp cpu/matvec/tiler.cpp cpu/unpacked/engine.cpp
  cpu/planes/executor.cpp cpu/planes/layout.cpp cpu/planes/macro_kernel.cpp cpu/planes/tiler.cpp cpu/planes/work.cpp)
target_include_directories(awe PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(awe PRIVATE awe_cpu_kernels awe_plan ${CMAKE_DL_LIBS})
# These give the same bits on every processor only if each operation is rounded as it is written, in the caller's mode.
set_source_files_properties(routines/rotations.cpp PROPERTIES COMPILE_OPTIONS "-ffp-contract=off;-frounding-math"
  SKIP_UNITY_BUILD_INCLUSION ON)
awe_install_library(awe awe)
awe_export(awe "awe*")

add_subdirectory(shim)
if(AWE_FORTRAN)
  add_subdirectory(fortran)
endif()
if(AWE_CUDA)
  add_subdirectory(cuda)
endif()
