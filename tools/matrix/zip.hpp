// Zip archives, which is what NumPy's .npz files are.
#pragma once

#include "tools/matrix/input.hpp"

namespace awe::tools {

struct ZipChoice {
  std::string name;
  // It refers to the archive, and throws for a wrong size or checksum when the last byte is asked for.
  Input content;
  std::string_view rest_of_choice;
};

// `choice` is NAME, with or without .npy, or NAME:REST. An archive of one file needs no NAME. Throws unless
// exactly one file is meant.
ZipChoice choose_from_zip(const RandomAccess& archive, std::string_view choice);

}  // namespace awe::tools
