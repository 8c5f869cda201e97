#include "support/engine.hpp"

#include <fstream>

namespace awe::test {
namespace {

int effort() {
  const char* percent = std::getenv("AWE_TEST_EFFORT");
  return percent != nullptr ? std::stoi(percent) : 100;
}

}  // namespace

Handle::Handle(const Engine& engine) {
  aweHandle_t handle = nullptr;
  REQUIRE_OK(aweCreate(&handle));
  handle_.reset(handle);
  if (engine.unit != AWE_UNIT_AUTO) REQUIRE_OK(aweSetUnit(handle, engine.unit));
  if (!engine.kernel.empty()) REQUIRE_OK(aweSetCpuKernel(handle, engine.kernel.c_str()));
}

bool Handle::is_on_device() const {
  aweBackend_t backend{};
  REQUIRE_OK(aweGetBackend(*this, &backend));
  return backend == AWE_BACKEND_CUDA;
}

awePlanInfo_t Handle::last_plan() const {
  awePlanInfo_t info{.size = sizeof info};
  REQUIRE_OK(aweGetLastPlan(*this, &info));
  return info;
}

int Handle::take_exceptions() const {
  int exceptions = -1;
  REQUIRE_OK(aweTakeFloatExceptions(*this, &exceptions));
  return exceptions;
}

awePlanInfo_t Handle::plan(int64_t k, int bits_a, int bits_b, int64_t m, int64_t n) const {
  awePlanInfo_t info{.size = sizeof info};
  REQUIRE_OK(aweQueryPlan(*this, m, n, k, AWE_TYPE_I64, bits_a, AWE_TYPE_I64, bits_b, &info));
  return info;
}

const std::vector<Engine>& engines() {
  static const std::vector<Engine> found = [] {
    // The self-test sets aside a unit that is wrong, and the suite would then pass without it.
    REQUIRE_OK(aweCheckDevice(Handle()));
    std::vector<std::string> kernels;
    for (int i = 0; aweGetCpuKernelName(i) != nullptr; ++i) kernels.emplace_back(aweGetCpuKernelName(i));
    if (Handle().is_on_device()) kernels = {""};
    // AWE_UNIT keeps the suite to one unit.
    aweUnit_t only{};
    REQUIRE_OK(aweGetUnit(Handle(), &only));
    std::vector<Engine> all;
    for (const std::string& kernel : kernels) {
      for (const aweUnit_t unit : {AWE_UNIT_FP4, AWE_UNIT_INT16, AWE_UNIT_INT8, AWE_UNIT_BF16}) {
        if (only != AWE_UNIT_AUTO && unit != only) continue;
        // On a CPU, BF16 is the INT8 unit with shorter segments, so one kernel will do.
        if (unit == AWE_UNIT_BF16 && kernel != kernels[0]) continue;
        awePlanInfo_t info{.size = sizeof info};
        // No GPU has all of them, and not every CPU kernel.
        if (aweQueryPlan(Handle({unit, kernel}), 1, 1, 1, AWE_TYPE_I8, 0, AWE_TYPE_I8, 0, &info) !=
            AWE_STATUS_NOT_SUPPORTED)
          all.push_back({unit, kernel});
      }
    }
    return all;
  }();
  if (const char* expected = std::getenv("AWE_TEST_UNITS")) REQUIRE(found.size() == std::stoul(expected));
  return found;
}

std::vector<Engine> units() {
  std::vector<Engine> found;
  for (const Engine& engine : engines()) {
    if (std::ranges::count(found, engine.unit, &Engine::unit) == 0) found.push_back(engine);
  }
  return found;
}

int rounds(int usual) { return std::max(1, usual * effort() / 100); }

bool is_slow_machine() { return effort() < 100; }

ScopedVariable::ScopedVariable(const char* name, const std::string& value) : name_(name) {
  if (const char* old = std::getenv(name)) old_ = old;
  setenv(name, value.c_str(), 1);
}

ScopedVariable::~ScopedVariable() { old_ ? setenv(name_, old_->c_str(), 1) : unsetenv(name_); }

TemporaryFolder::TemporaryFolder() {
  std::string pattern = std::filesystem::temp_directory_path() / "awe-test-XXXXXX";
  REQUIRE(mkdtemp(pattern.data()) != nullptr);
  path_ = pattern;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string TemporaryFolder::write(const std::string& name, std::string_view bytes) const {
  std::ofstream(path(name), std::ios::binary) << bytes;
  return path(name);
}

std::string TemporaryFolder::read(const std::string& name) const {
  std::ostringstream text;
  text << std::ifstream(path(name), std::ios::binary).rdbuf();
  return text.str();
}

}  // namespace awe::test
