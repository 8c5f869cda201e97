# The code that inspects the host process: its loaded libraries, CPUs and memory limits. It is a static library, so
# libawe and each shim have their own copy.
add_library(awe_host STATIC ../support/memo.cpp control_groups.cpp cpus.cpp elf_file.cpp elf_object.cpp gpu_driver.cpp keeping.cpp
  link_maps.cpp loaded_objects.cpp memory_reader.cpp openmp.cpp)
target_include_directories(awe_host PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(awe_host PUBLIC Threads::Threads ${CMAKE_DL_LIBS})
