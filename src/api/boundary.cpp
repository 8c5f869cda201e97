#include "api/boundary.hpp"

#include <cstdio>

namespace {

// Plain storage: reporting must work without memory, and while a thread or the process exits.
thread_local char last_error[1024];

}  // namespace

aweStatus_t awe::report_current_exception(const char* function, bool logs) noexcept {
  const auto report = [&](aweStatus_t status, const char* message) {
    std::snprintf(last_error, sizeof last_error, "%s: %s", function, message);
    if (logs) std::fprintf(stderr, "awe: %s (%s)\n", last_error, aweGetStatusString(status));
    return status;
  };
  try {
    throw;
  } catch (const Error& error) {
    return report(error.status(), error.what());
  } catch (const std::bad_alloc&) {
    return report(AWE_STATUS_ALLOC_FAILED, "out of host memory");
  } catch (const std::exception& error) {
    return report(AWE_STATUS_INTERNAL_ERROR, error.what());
  } catch (...) {
    return report(AWE_STATUS_INTERNAL_ERROR, "an unknown exception");
  }
}

const char* aweGetLastError() { return last_error; }

const char* aweGetStatusString(aweStatus_t status) {
  constexpr std::array kNames = {
      "AWE_STATUS_SUCCESS",     "AWE_STATUS_INVALID_VALUE", "AWE_STATUS_OUT_OF_RANGE",
      "AWE_STATUS_OVERFLOW",    "AWE_STATUS_NOT_SUPPORTED", "AWE_STATUS_ALLOC_FAILED",
      "AWE_STATUS_BAD_CATALOG", "AWE_STATUS_DEVICE_ERROR",  "AWE_STATUS_INTERNAL_ERROR"};
  return status < kNames.size() ? kNames[status] : "an unknown status";
}

int aweGetVersion() { return AWE_VERSION; }
