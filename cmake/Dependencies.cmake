# Each dependency comes from the system where it is installed, else from its repository.

include(FetchContent)

# Other projects' sources are not written for a unity build, or for our warnings, and their libraries
# do not belong beside ours.
function(awe_fetch package repository tag)
  set(CMAKE_UNITY_BUILD OFF)
  unset(CMAKE_LIBRARY_OUTPUT_DIRECTORY)
  get_directory_property(our_options COMPILE_OPTIONS)
  set_directory_properties(PROPERTIES COMPILE_OPTIONS "")
  FetchContent_Declare(${package} GIT_REPOSITORY https://github.com/${repository}.git GIT_TAG ${tag} GIT_SHALLOW ON)
  FetchContent_MakeAvailable(${package})
  set_directory_properties(PROPERTIES COMPILE_OPTIONS "${our_options}")
endfunction()

macro(awe_require package target repository tag)
  if(NOT TARGET ${target})
    find_package(${package} QUIET)
  endif()
  if(NOT TARGET ${target})
    awe_fetch(${package} ${repository} ${tag})
  endif()
endmacro()

set(FMT_INSTALL OFF)
set(FMT_SYSTEM_HEADERS ON)
set(JSON_SystemInclude ON)
find_package(Threads REQUIRED)
awe_require(fmt fmt::fmt-header-only fmtlib/fmt 12.1.0)
awe_require(nlohmann_json nlohmann_json::nlohmann_json nlohmann/json v3.12.0)
if(AWE_TOOLS)
  awe_require(CLI11 CLI11::CLI11 CLIUtils/CLI11 v2.5.0)
  # A wheel must not need them when it runs.
  set(usual_suffixes ${CMAKE_FIND_LIBRARY_SUFFIXES})
  if(SKBUILD)
    set(CMAKE_FIND_LIBRARY_SUFFIXES .a)
  endif()
  set(SKIP_INSTALL_ALL ON)
  set(ZLIB_BUILD_EXAMPLES OFF CACHE BOOL "")
  awe_require(ZLIB ZLIB::ZLIB madler/zlib v1.3.1)
  # zlib's own project knows it by another name.
  if(NOT TARGET ZLIB::ZLIB)
    add_library(ZLIB::ZLIB ALIAS zlibstatic)
  endif()
  # Without it, the command refuses .bz2 files.
  find_package(BZip2 QUIET)
  set(CMAKE_FIND_LIBRARY_SUFFIXES ${usual_suffixes})
endif()
if(AWE_TESTS)
  awe_require(Catch2 Catch2::Catch2 catchorg/Catch2 v3.7.1)
endif()
