// Finds the libraries that were installed with this command.
#pragma once

#include <filesystem>

#include "tools/common/library.hpp"

namespace awe::tools {

// Returns the path of one of our libraries, such as libawe_blas.so, whether or not it exists. The command's
// own tree comes before that of the libawe.so in use, which LD_LIBRARY_PATH may have taken from elsewhere.
inline std::filesystem::path path_of_library(const char* name) {
  namespace fs = std::filesystem;
  std::error_code unknown;
  const fs::path bin = fs::read_symlink("/proc/self/exe", unknown).parent_path();
  for (const char* folder : {AWE_LIB_FROM_BIN, "../lib"}) {
    if (!unknown && fs::exists(bin / folder / "libawe_blas.so"))
      return (bin / folder / name).lexically_normal();
  }
  return fs::absolute(path_of_libawe()).replace_filename(name);
}

}  // namespace awe::tools
