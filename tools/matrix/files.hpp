// NumPy and Matrix Market files. docs/command.md says what is read, and the limits.
#pragma once

#include <istream>

#include "common/output_file.hpp"
#include "matrix/matrix.hpp"

namespace awe::tools {

// The content tells the format. Throws INVALID_VALUE with the file's name and the cause.
Matrix read_matrix(const std::string& path);
Matrix read_matrix(std::istream& in, uint64_t bytes);

// The name tells the format. Throws for a name that tells none.
using MatrixWriter = void(OutputFile& file, const Matrix& matrix);
MatrixWriter* writer_for(const std::string& path);

// `bytes` is the size of the file, so that a header that claims more allocates nothing.
Matrix read_npy(std::istream& in, uint64_t bytes);
Matrix read_matrix_market(std::istream& in, uint64_t bytes);
MatrixWriter write_npy, write_matrix_market;

}  // namespace awe::tools
