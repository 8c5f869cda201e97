# Each dependency comes from the system where it is installed, else from its repository.

include(FetchContent)

macro(awe_require package target repository tag)
  if(NOT TARGET ${target})
    find_package(${package} QUIET)
  endif()
  if(NOT TARGET ${target})
    FetchContent_Declare(${package} GIT_REPOSITORY https://github.com/${repository}.git GIT_TAG ${tag} GIT_SHALLOW ON)
    FetchContent_MakeAvailable(${package})
  endif()
endmacro()

set(FMT_INSTALL OFF)
set(FMT_SYSTEM_HEADERS ON)
set(JSON_SystemInclude ON)
find_package(Threads REQUIRED)
awe_require(fmt fmt::fmt-header-only fmtlib/fmt 10.2.1)
awe_require(nlohmann_json nlohmann_json::nlohmann_json nlohmann/json v3.11.3)
if(AWE_TOOLS)
  awe_require(CLI11 CLI11::CLI11 CLIUtils/CLI11 v2.4.2)
endif()
if(AWE_TESTS)
  awe_require(Catch2 Catch2::Catch2 catchorg/Catch2 v2.13.10)
endif()

# The system's compiled fmt builds fastest. Its headers alone serve a cross build, and a fetched copy.
set(awe_fmt fmt::fmt-header-only)
if(fmt_FOUND AND NOT CMAKE_CROSSCOMPILING)
  set(awe_fmt fmt::fmt)
endif()
