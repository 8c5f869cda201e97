#pragma once

#include <fmt/core.h>

#include <stdexcept>
#include <string>
#include <utility>

#include "awe_blas.h"

namespace awe {

// A failure on its way to the C boundary, which turns it into a status and a message.
class Error : public std::runtime_error {
 public:
  Error(aweStatus_t status, const std::string& message) : std::runtime_error(message), status_(status) {}
  [[nodiscard]] aweStatus_t status() const { return status_; }

 private:
  aweStatus_t status_;
};

template <class... Args>
[[noreturn]] void fail(aweStatus_t status, fmt::format_string<Args...> format, Args&&... args) {
  throw Error(status, fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace awe
