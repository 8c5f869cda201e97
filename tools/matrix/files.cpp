#include "matrix/files.hpp"

#include <array>
#include <fstream>
#include <sstream>

#include "support/error.hpp"
#include "support/text.hpp"

namespace awe::tools {
namespace {

Matrix read_file(const std::string& path) {
  if (std::filesystem::is_directory(path)) fail(AWE_STATUS_INVALID_VALUE, "it is a folder");
  std::ifstream file(path, std::ios::binary);
  if (!file) fail(AWE_STATUS_INVALID_VALUE, "{}", std::generic_category().message(errno));
  if (std::filesystem::is_regular_file(path)) return read_matrix(file, std::filesystem::file_size(path));
  // A pipe has no size, and cannot go back to its start.
  constexpr size_t kPipeBytes = size_t{1} << 30;
  std::string text;
  for (std::array<char, 1 << 16> block{}; file.read(block.data(), block.size()).gcount() > 0;) {
    if (text.size() + file.gcount() > kPipeBytes)
      fail(AWE_STATUS_INVALID_VALUE, "more than {} bytes come from a pipe; use a file", kPipeBytes);
    text.append(block.data(), file.gcount());
  }
  const size_t bytes = text.size();
  std::istringstream copy(std::move(text));
  return read_matrix(copy, bytes);
}

}  // namespace

Matrix read_matrix(std::istream& in, uint64_t bytes) {
  std::string start(lesser<uint64_t>(bytes, 16), '\0');
  in.read(start.data(), std::ssize(start)).seekg(0);
  if (start.empty()) fail(AWE_STATUS_INVALID_VALUE, "the file is empty");
  if (start.starts_with("\x93NUMPY")) return read_npy(in, bytes);
  if (start.find("NUMPY") != std::string::npos)
    fail(AWE_STATUS_INVALID_VALUE, "this .npy file was damaged by being saved as text");
  if (looks_like_utf16(start)) fail(AWE_STATUS_INVALID_VALUE, "the file is in UTF-16; save it as UTF-8");
  if (start.starts_with("PK\3\4") || start.starts_with("\x1F\x8B"))
    fail(AWE_STATUS_INVALID_VALUE, "the file is a zip (.npz) or gzip archive; unpack it first");
  return read_matrix_market(in, bytes);
}

Matrix read_matrix(const std::string& path) {
  try {
    return read_file(path);
  } catch (const Error& error) {
    fail(error.status(), "{}: {}", path, error.what());
  }
}

MatrixWriter* writer_for(const std::string& path) {
  const std::string extension = lower_case(std::filesystem::path(path).extension().string());
  if (extension == ".npy") return write_npy;
  if (extension == ".mtx" || extension == ".mm" || path.starts_with("/dev/")) return write_matrix_market;
  fail(AWE_STATUS_INVALID_VALUE, "{}: the output's name must end in .npy or .mtx", path);
}

}  // namespace awe::tools
