// Zip archives, which is what NumPy's .npz files are.
#pragma once

#include "tools/matrix/input.hpp"

namespace awe::tools {

// The content of the archive's one file, which refers to the archive. Throws if there are more or none, and
// for a wrong size or checksum when the last byte is asked for.
Input only_file_of_zip(const RandomAccess& archive);

}  // namespace awe::tools
