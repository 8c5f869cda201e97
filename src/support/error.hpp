#pragma once

#include <fmt/format.h>

#include <stdexcept>
#include <string>
#include <utility>

#include "awe_blas.h"

namespace awe {

// A failure on its way to the C boundary, which turns it into a status and a message.
class Error : public std::runtime_error {
 public:
  Error(aweStatus_t status, const std::string& message, bool changed_c = false)
      : std::runtime_error(message), status_(status), changed_c_(changed_c) {}
  [[nodiscard]] aweStatus_t status() const { return status_; }
  // Whether the call had begun to write its result. If not, it can be made again, here or elsewhere.
  [[nodiscard]] bool changed_c() const { return changed_c_; }

 private:
  aweStatus_t status_;
  bool changed_c_;
};

template <class... Args>
[[noreturn]] void fail(aweStatus_t status, fmt::format_string<Args...> format, Args&&... args) {
  throw Error(status, fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace awe
