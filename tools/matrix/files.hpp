// NumPy and Matrix Market files. docs/command.md says what is read, and the limits.
#pragma once

#include "tools/common/output_file.hpp"
#include "tools/matrix/input.hpp"
#include "tools/matrix/matrix.hpp"

namespace awe::tools {

// The content tells the format, and any compression. Throws INVALID_VALUE with the file's name and the cause.
Matrix read_matrix(const std::string& path);
Matrix read_matrix(const RandomAccess& file);

// The name tells the format. Throws for a name that tells none, or that cannot have the coordinate form.
using MatrixWriter = void(OutputFile& file, const Matrix& matrix);
MatrixWriter* writer_for(const std::string& path, bool as_coordinates);

// Each reads to the end of its input, so that a checksum there is checked.
Matrix read_npy(Input& in);
Matrix read_matrix_market(Input& in);
MatrixWriter write_npy, write_market_array, write_market_coordinates;

}  // namespace awe::tools
