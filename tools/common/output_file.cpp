#include "common/output_file.hpp"

#include <unistd.h>

#include <cstring>

#include "support/error.hpp"

namespace awe::tools {

namespace fs = std::filesystem;

OutputFile::OutputFile(const fs::path& path) : target_(path) {
  const bool exists = fs::exists(path);
  if (exists && access(path.c_str(), W_OK) != 0) report();
  if (exists && fs::is_regular_file(path)) target_ = fs::canonical(path);
  if (!exists || fs::is_regular_file(path))
    temporary_ = fmt::format("{}.{}.part", target_.string(), getpid());
  file_ = temporary_.empty() ? std::fopen(path.c_str(), "wb") : std::fopen(temporary_.c_str(), "wbx");
  if (file_ == nullptr) report();
}

OutputFile::~OutputFile() {
  if (file_ != nullptr) std::fclose(file_);
  if (!temporary_.empty()) std::remove(temporary_.c_str());
}

void OutputFile::write(std::string_view bytes) {
  if (!bytes.empty() && std::fwrite(bytes.data(), 1, bytes.size(), file_) != bytes.size()) report();
}

void OutputFile::commit() {
  if (std::fflush(file_) != 0) report();
  if (temporary_.empty()) return;
  if (fsync(fileno(file_)) != 0) report();
  if (fs::exists(target_)) fs::permissions(temporary_, fs::status(target_).permissions());
  if (std::rename(temporary_.c_str(), target_.c_str()) != 0) report();
  temporary_.clear();
}

void OutputFile::report() const {
  fail(AWE_STATUS_INVALID_VALUE, "cannot write {}: {}", target_.string(), std::strerror(errno));
}

void write_file(const fs::path& path, std::string_view bytes) {
  OutputFile file(path);
  file.write(bytes);
  file.commit();
}

}  // namespace awe::tools
