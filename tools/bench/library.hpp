// What the peers share: a library that is opened by name, and the comparison of integer results.
#pragma once

#include <dlfcn.h>

#include "bench/peers.hpp"
#include "support/error.hpp"

namespace awe::tools {

class Library {
 public:
  // A file that the variable names must load.
  Library(const char* variable, const std::vector<std::string>& usual_files) {
    if (const char* file = std::getenv(variable); file != nullptr && *file != '\0') {
      handle_ = dlopen(file, RTLD_NOW | RTLD_LOCAL);
      if (handle_ == nullptr) fail(AWE_STATUS_INVALID_VALUE, "{}: {}", variable, dlerror());
    }
    for (size_t i = 0; handle_ == nullptr && i < usual_files.size(); ++i)
      handle_ = dlopen(usual_files[i].c_str(), RTLD_NOW | RTLD_LOCAL);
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
    if (symbol == nullptr) fail(AWE_STATUS_NOT_SUPPORTED, "a peer lacks {}", name);
    return
        [symbol](auto... args) { return reinterpret_cast<Result (*)(decltype(args)...)>(symbol)(args...); };
  }

 private:
  void* handle_ = nullptr;
};

template <class IsRight>
Verdict count_wrong(const Matrix& exact, const IsRight& is_right) {
  int64_t wrong = 0;
  for (int64_t at = 0; at < exact.size(); ++at) wrong += is_right(at) ? 0 : 1;
  return {wrong == 0 ? ""
                     : fmt::format("the peer is wrong in {:.3g}% of entries",
                                   100.0 * static_cast<double>(wrong) / static_cast<double>(exact.size()))};
}

}  // namespace awe::tools
