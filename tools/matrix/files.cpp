#include "tools/matrix/files.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <memory>

#include "src/support/error.hpp"
#include "src/support/text.hpp"
#include "tools/matrix/compression.hpp"
#include "tools/matrix/zip.hpp"

namespace awe::tools {
namespace {

using namespace std::string_view_literals;  // NOLINT(google-build-using-namespace)

// What people may have instead of a file that we read.
struct ForeignFormat {
  size_t offset;
  std::string_view magic;
  const char* advice;
};

constexpr ForeignFormat kForeignFormats[] = {
    {257, "ustar", "it is a tar archive; unpack it, and name the .mtx file inside"},
    {0,
     "\xFD"
     "7zXZ\0"sv,
     "it is compressed with xz; unpack it first"},
    {0, "\x28\xB5\x2F\xFD", "it is compressed with zstd; unpack it first"},
    {0, "MATLAB", "it is a MATLAB .mat file; save the matrix as Matrix Market or .npy"},
    {0, "\x89HDF", "it is an HDF5 file; save the matrix as Matrix Market or .npy"}};

void refuse_foreign_formats(std::string_view start) {
  if (start.empty()) fail(AWE_STATUS_INVALID_VALUE, "the file is empty");
  if (start.substr(0, 16).find("NUMPY") != std::string::npos)
    fail(AWE_STATUS_INVALID_VALUE, "this .npy file was damaged by being saved as text");
  if (looks_like_utf16(start)) fail(AWE_STATUS_INVALID_VALUE, "the file is in UTF-16; save it as UTF-8");
  if (without_byte_order_mark(start).starts_with('%')) return;
  for (const auto& [offset, magic, advice] : kForeignFormats) {
    if (start.substr(lesser(offset, start.size())).starts_with(magic))
      fail(AWE_STATUS_NOT_SUPPORTED, "{}", advice);
  }
}

// An archive is read from its end, so one from a pipe or a decompressor is held in memory.
std::string whole_archive(Input& in) {
  std::string bytes;
  for (; !in.peek().empty(); in.skip(in.peek().size())) {
    if (bytes.size() + in.peek().size() > matrix_limits::kArchiveInMemory)
      fail(AWE_STATUS_INVALID_VALUE, "a zip (.npz) archive of more than {} bytes must be a file of its own",
           matrix_limits::kArchiveInMemory);
    bytes.append(in.peek());
  }
  return bytes;
}

// `file` is the same bytes as `in`, or null. An archive can hold itself, so the layers around it are counted.
Matrix read_content(Input& in, const RandomAccess* file, int layers) {
  if (layers > matrix_limits::kLayers)
    fail(AWE_STATUS_INVALID_VALUE, "it is packed more than {} times over", matrix_limits::kLayers);
  const auto read_unpacked = [&](Input content) { return read_content(content, nullptr, layers + 1); };
  const std::string_view start = in.peek(512);
  if (start.starts_with("\x93NUMPY")) return read_npy(in);
  if (start.starts_with("\x1F\x8B")) return read_unpacked(from_gzip(in));
  if (start.starts_with("BZh")) return read_unpacked(from_bzip2(in));
  if (start.starts_with("PK\3\4") || start.starts_with("PK\5\6")) {
    if (file != nullptr) return read_unpacked(only_file_of_zip(*file));
    const std::string bytes = whole_archive(in);
    const RandomAccess in_memory = RandomAccess::of(bytes);
    return read_unpacked(only_file_of_zip(in_memory));
  }
  refuse_foreign_formats(start);
  return read_matrix_market(in);
}

[[noreturn]] void report_errno() {
  fail(AWE_STATUS_INVALID_VALUE, "{}", std::generic_category().message(errno));
}

size_t count_read(ssize_t result) {
  if (result < 0) report_errno();
  return result;
}

Matrix read_file(const std::string& path) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  struct stat status {};
  if (!file || fstat(fileno(file.get()), &status) != 0) report_errno();
  if (S_ISDIR(status.st_mode)) fail(AWE_STATUS_INVALID_VALUE, "it is a folder");
  const int descriptor = fileno(file.get());
  if (!S_ISREG(status.st_mode)) {
    Input pipe([&](char* to, size_t room) { return count_read(read(descriptor, to, room)); });
    return read_content(pipe, nullptr, 0);
  }
  const auto read_at = [&](uint64_t offset, char* to, size_t room) {
    return count_read(pread(descriptor, to, room, static_cast<off_t>(offset)));
  };
  return read_matrix(RandomAccess{read_at, static_cast<uint64_t>(status.st_size)});
}

}  // namespace

Matrix read_matrix(const RandomAccess& file) {
  Input in = file.part(0, file.size);
  return read_content(in, &file, 0);
}

Matrix read_matrix(const std::string& path) {
  try {
    return read_file(path);
  } catch (const Error& error) {
    fail(error.status(), "{}: {}", path, error.what());
  }
}

MatrixWriter* writer_for(const std::string& path, bool as_coordinates) {
  const std::string extension = lower_case(std::filesystem::path(path).extension().string());
  if (extension == ".mtx" || extension == ".mm" || (path.starts_with("/dev/") && extension != ".npy"))
    return as_coordinates ? write_market_coordinates : write_market_array;
  if (extension != ".npy")
    fail(AWE_STATUS_INVALID_VALUE, "{}: the output's name must end in .npy or .mtx", path);
  if (as_coordinates) fail(AWE_STATUS_INVALID_VALUE, "{}: only a .mtx file has a coordinate form", path);
  return write_npy;
}

}  // namespace awe::tools
