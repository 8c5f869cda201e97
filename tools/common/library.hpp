// A shared library that is opened by name, so that the command runs without it.
#pragma once

#include <dlfcn.h>

#include <string>
#include <vector>

#include "src/support/error.hpp"

namespace awe::tools {

class Library {
 public:
  // The first of the files that loads. One that the variable names, if there is a variable, must load.
  Library(const char* variable, const std::vector<std::string>& usual_files, int scope = RTLD_LOCAL) {
    if (const char* file = variable != nullptr ? std::getenv(variable) : nullptr;
        file != nullptr && *file != '\0') {
      handle_ = dlopen(file, RTLD_NOW | scope);
      if (handle_ == nullptr) fail(AWE_STATUS_INVALID_VALUE, "{}: {}", variable, dlerror());
    }
    for (size_t i = 0; handle_ == nullptr && i < usual_files.size(); ++i)
      handle_ = dlopen(usual_files[i].c_str(), RTLD_NOW | scope);
  }

  // SciPy's wheels put a prefix on every name.
  [[nodiscard]] void* find(const std::string& name) const {
    void* symbol = handle_ != nullptr ? dlsym(handle_, name.c_str()) : nullptr;
    return symbol != nullptr || handle_ == nullptr ? symbol : dlsym(handle_, ("scipy_" + name).c_str());
  }

  // The arguments must have the types of the parameters.
  template <class Result = void>
  [[nodiscard]] auto function(const std::string& name) const {
    void* symbol = find(name);
    if (symbol == nullptr) fail(AWE_STATUS_NOT_SUPPORTED, "no library with {} was found", name);
    return
        [symbol](auto... args) { return reinterpret_cast<Result (*)(decltype(args)...)>(symbol)(args...); };
  }

 private:
  void* handle_ = nullptr;
};

}  // namespace awe::tools
