// The files that hold matrices. docs/command.md says what is read and written.
#pragma once

#include "tools/common/output_file.hpp"
#include "tools/matrix/delimited/options.hpp"
#include "tools/matrix/input.hpp"
#include "tools/matrix/matrix.hpp"

namespace awe::tools {

// The argument is FILE, FILE:NAME for one of several arrays, or FILE:OPTIONS for delimited text. The content
// tells the format, and any compression. `report` is told how text was read. Throws with the file's name and
// the cause.
Matrix read_matrix(const std::string& argument, std::FILE* report = stderr);
// `choice` is what follows the colon.
Matrix read_matrix(const RandomAccess& file, std::string_view choice = "");

struct MatrixOutput {
  std::string path;
  std::function<void(OutputFile& file, const Matrix& matrix)> write;
};
// The argument is FILE or FILE:OPTIONS, and tells the format. Throws if it tells none, or one with no
// coordinate form.
MatrixOutput output_for(const std::string& argument, bool as_coordinates);

// Each reads to the end of its input, so that a checksum there is checked. `file` is the same bytes as `in`,
// or null.
Matrix read_npy(Input& in);
Matrix read_matrix_market(Input& in);
Matrix read_safetensors(Input& in, const RandomAccess* file, std::string_view name);
// The notes say how the text was read, and what was skipped.
Matrix read_delimited(Rereadable& text, const DelimitedOptions& options, std::vector<std::string>& notes);

void write_npy(OutputFile& file, const Matrix& matrix);
void write_market_array(OutputFile& file, const Matrix& matrix);
void write_market_coordinates(OutputFile& file, const Matrix& matrix);
void write_delimited(OutputFile& file, const Matrix& matrix, char separator, char decimal_mark);

}  // namespace awe::tools
