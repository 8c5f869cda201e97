// A shared library that is loaded at run time, so that the awe command also runs where it is absent.
#pragma once

#include <dlfcn.h>

#include <string>
#include <vector>

#include "src/support/error.hpp"

namespace awe::tools {

class Library {
 public:
  // Loads the file that the environment variable names, and throws if that fails. If `variable` is null or is
  // not set, loads the first of `usual_files` that can be loaded, if any.
  Library(const char* variable, const std::vector<std::string>& usual_files, int scope = RTLD_LOCAL) {
    if (const char* file = variable != nullptr ? std::getenv(variable) : nullptr;
        file != nullptr && *file != '\0') {
      handle_ = dlopen(file, RTLD_NOW | scope);
      if (handle_ == nullptr) fail(AWE_STATUS_INVALID_VALUE, "{}: {}", variable, dlerror());
    }
    for (size_t i = 0; handle_ == nullptr && i < usual_files.size(); ++i)
      handle_ = dlopen(usual_files[i].c_str(), RTLD_NOW | scope);
  }

  // Returns a symbol's address, or null. The prefix "scipy_" is tried too, since the OpenBLAS in SciPy's
  // wheels has it on every name.
  [[nodiscard]] void* find(const std::string& name) const {
    void* symbol = handle_ != nullptr ? dlsym(handle_, name.c_str()) : nullptr;
    return symbol != nullptr || handle_ == nullptr ? symbol : dlsym(handle_, ("scipy_" + name).c_str());
  }

  // Returns a symbol's address, or throws.
  [[nodiscard]] void* require(const std::string& name) const {
    void* symbol = find(name);
    if (symbol == nullptr) fail(AWE_STATUS_NOT_SUPPORTED, "no library with {} was found", name);
    return symbol;
  }

  // Returns a callable for the named function, or throws. Nothing converts the callable's arguments, so they
  // must have exactly the types of the function's parameters.
  template <class Result = void>
  [[nodiscard]] auto function(const std::string& name) const {
    void* symbol = require(name);
    return
        [symbol](auto... args) { return reinterpret_cast<Result (*)(decltype(args)...)>(symbol)(args...); };
  }

 private:
  void* handle_ = nullptr;
};

// The file from which this process has loaded libawe.so.
inline std::string path_of_libawe() {
  Dl_info info{};
  dladdr(dlsym(RTLD_DEFAULT, "aweCreate"), &info);
  return info.dli_fname;
}

}  // namespace awe::tools
