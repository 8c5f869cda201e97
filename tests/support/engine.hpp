// Handles for the back end that AWE_BACKEND names, and the environment and files around them.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "awe_blas.h"
#include "support/catch.hpp"

#define REQUIRE_OK(call)                    \
  do {                                      \
    const aweStatus_t status_ = (call);     \
    INFO(#call ": " << aweGetLastError());  \
    REQUIRE(status_ == AWE_STATUS_SUCCESS); \
  } while (false)

#define REQUIRE_FAILS(call, status, words)            \
  do {                                                \
    REQUIRE((call) == (status));                      \
    REQUIRE_THAT(aweGetLastError(), Contains(words)); \
  } while (false)

namespace awe::test {

// A unit, and on the CPU a kernel.
struct Engine {
  aweUnit_t unit = AWE_UNIT_AUTO;
  std::string kernel;
};

class Handle {
 public:
  explicit Handle(const Engine& engine = {});

  // NOLINTNEXTLINE(google-explicit-constructor)
  operator aweHandle_t() const { return handle_.get(); }
  [[nodiscard]] bool is_on_device() const;
  [[nodiscard]] awePlanInfo_t last_plan() const;
  [[nodiscard]] awePlanInfo_t plan(int64_t k, int bits_a, int bits_b, int64_t m = 8192,
                                   int64_t n = 8192) const;

 private:
  std::unique_ptr<aweContext, decltype(&aweDestroy)> handle_{nullptr, aweDestroy};
};

// Each unit, with every kernel that has it, or with the fastest.
const std::vector<Engine>& engines();
std::vector<Engine> units();

// A number of random cases, scaled by AWE_TEST_EFFORT (in percent) for slow devices and long runs.
int rounds(int usual);
bool is_slow_machine();

class ScopedVariable {
 public:
  ScopedVariable(const char* name, const std::string& value);
  ScopedVariable(const ScopedVariable&) = delete;
  ScopedVariable& operator=(const ScopedVariable&) = delete;
  ~ScopedVariable();

 private:
  const char* name_;
  std::optional<std::string> old_;
};

class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  [[nodiscard]] std::string path(const std::string& name = "") const { return path_ / name; }
  // Returns the path.
  // NOLINTNEXTLINE(modernize-use-nodiscard)
  std::string write(const std::string& name, std::string_view bytes) const;
  [[nodiscard]] std::string read(const std::string& name) const;

 private:
  std::filesystem::path path_;
};

}  // namespace awe::test
