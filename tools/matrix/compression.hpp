// Unpacks an Input as it is read. Damage throws INVALID_VALUE, at the latest when the last byte is asked for.
#pragma once

#include "tools/matrix/input.hpp"

namespace awe::tools {

// Each result refers to its argument. The first two join the parts that parallel compressors write.
Input from_gzip(Input& packed);
Input from_bzip2(Input& packed);
// A bare stream, as in a zip archive.
Input from_deflate(Input& packed);

}  // namespace awe::tools
