// Test fixtures: handles on the back end that AWE_BACKEND names, scoped environment variables, and temporary
// folders.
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

// The hardware that a test's handle is set to use: a unit, and on a CPU a kernel. This is not the library's
// awe::Engine, which is a way to compute a product.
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
  // Returns the floating-point exceptions that calls have raised, and clears them.
  [[nodiscard]] int take_exceptions() const;
  // Queries the plan for integer operands of the given widths.
  [[nodiscard]] awePlanInfo_t plan(int64_t k, int bits_a, int bits_b, int64_t m = 8192,
                                   int64_t n = 8192) const;

 private:
  std::unique_ptr<aweContext, decltype(&aweDestroy)> handle_{nullptr, aweDestroy};
};

// Every pair of a unit and a kernel that this back end has.
const std::vector<Engine>& engines();
// Each unit once, with the fastest kernel that has it.
std::vector<Engine> units();

// How many random cases to run: `usual`, scaled by AWE_TEST_EFFORT (in percent) for slow devices and long
// runs.
int rounds(int usual);
// True if AWE_TEST_EFFORT is below 100, in which case tests also use smaller shapes.
bool is_slow_machine();

// Sets an environment variable, and restores it at the end of the scope.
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
  // Writes a file in the folder, and returns its path.
  // NOLINTNEXTLINE(modernize-use-nodiscard)
  std::string write(const std::string& name, std::string_view bytes) const;
  [[nodiscard]] std::string read(const std::string& name) const;

 private:
  std::filesystem::path path_;
};

}  // namespace awe::test
