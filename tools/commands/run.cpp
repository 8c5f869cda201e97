// awe run: replaces this process by a program that has libawe's BLAS and LAPACK preloaded.
#include <fmt/format.h>
#include <unistd.h>

#include <cstring>

#include "src/host/elf_file.hpp"
#include "src/support/log_mode.hpp"
#include "tools/commands/commands.hpp"
#include "tools/common/installed_tree.hpp"

namespace awe::tools {
namespace {

void put_first(const char* name, const std::string& entry) {
  const char* const old = std::getenv(name);
  setenv(name, (old != nullptr && *old != '\0' ? entry + ':' + old : entry).c_str(), 1);
}

// The dynamic linker splits LD_PRELOAD at colons and spaces, but LD_LIBRARY_PATH only at colons and
// semicolons.
void preload(const std::filesystem::path& library) {
  const std::string path = library.string();
  const bool has_a_space = path.find(' ') != std::string::npos;
  if (path.find_first_of(has_a_space ? ":;" : ":") != std::string::npos)
    fail(AWE_STATUS_NOT_SUPPORTED,
         "the loader cannot preload {}, because its path has a colon or a semicolon", path);
  if (has_a_space) put_first("LD_LIBRARY_PATH", library.parent_path());
  put_first("LD_PRELOAD", has_a_space ? library.filename().string() : path);
}

// Returns the file that execvp would run, or nothing.
std::string file_of(const std::string& program) {
  if (program.find('/') != std::string::npos) return program;
  for (std::string_view rest = variable("PATH"); !rest.empty();) {
    const std::string_view folder = rest.substr(0, rest.find(':'));
    rest.remove_prefix(std::min(folder.size() + 1, rest.size()));
    std::string file = std::filesystem::path(folder) / program;
    if (access(file.c_str(), X_OK) == 0) return file;
  }
  return {};
}

}  // namespace

void run_program(const RunOptions& options) {
  const std::filesystem::path blas = path_of_library("libawe_blas.so"),
                              lapack = path_of_library("libawe_lapack.so");
  if (!exists(blas)) fail(AWE_STATUS_NOT_SUPPORTED, "{} is missing", blas.string());
  preload(blas);
  if (lower_case(variable("AWE_BLAS_ROUTINES")) != "gemm") {
    exists(lapack)
        ? preload(lapack)
        : fmt::print(stderr,
                     "awe: this build has no libawe_lapack.so, so the program keeps its own LAPACK\n");
  }
  if (options.reports) setenv("AWE_LOG", "summary", 1);
  // exec keeps the process's ID, by which the program knows to print its summary even if it is empty.
  if (log_mode() == LogMode::summary) setenv("AWE_REPORTING_PROCESS", std::to_string(getpid()).c_str(), 1);

  const char* const program = options.command.front();
  if (host::ElfFile(file_of(program)).is_a_static_program())
    fmt::print(stderr, "awe: {} is linked statically, so libawe cannot replace its BLAS or LAPACK\n",
               program);
  std::vector<char*> arguments(options.command.begin(), options.command.end());
  arguments.push_back(nullptr);
  execvp(program, arguments.data());
  // These are the statuses that a shell gives.
  const int error = errno;
  fmt::print(stderr, "awe: cannot run {}: {}\n", program, std::strerror(error));
  _exit(error == ENOENT ? 127 : 126);
}

}  // namespace awe::tools
