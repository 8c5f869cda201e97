#pragma once

#include <cstdio>
#include <filesystem>
#include <string_view>

namespace awe::tools {

// Writes beside the target and renames at the end, so an existing file survives any failure.
class OutputFile {
 public:
  explicit OutputFile(const std::filesystem::path& path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view bytes);
  void commit();

 private:
  [[noreturn]] void report() const;

  std::filesystem::path target_;
  std::string temporary_;  // empty for a device or a pipe, which is written in place
  std::FILE* file_ = nullptr;
};

void write_file(const std::filesystem::path& path, std::string_view bytes);

}  // namespace awe::tools
