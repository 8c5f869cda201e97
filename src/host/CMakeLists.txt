# What the process around us has and allows. libawe and each shim hold a copy.
add_library(awe_host STATIC ../support/memo.cpp control_groups.cpp cpus.cpp elf_object.cpp gpu_driver.cpp keeping.cpp
  link_maps.cpp loaded_objects.cpp memory_reader.cpp openmp.cpp)
target_include_directories(awe_host PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(awe_host PUBLIC Threads::Threads ${CMAKE_DL_LIBS})
