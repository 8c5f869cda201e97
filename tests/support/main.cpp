#define CATCH_CONFIG_RUNNER
#include <iostream>

#include "awe_blas.h"
#include "support/catch.hpp"

namespace {

constexpr int kPassed = 0, kFailed = 1, kSkipped = 77;

// Only a machine with no GPU skips. One whose GPU fails the self-test, in any unit, fails.
int look_for_a_sound_gpu() {
  aweHandle_t handle = nullptr;
  aweBackend_t backend = AWE_BACKEND_CPU;
  const bool is_sound = aweCreateOn(&handle, AWE_BACKEND_AUTO, -1) == AWE_STATUS_SUCCESS &&
                        aweCheckDevice(handle) == AWE_STATUS_SUCCESS &&
                        aweGetBackend(handle, &backend) == AWE_STATUS_SUCCESS;
  if (!is_sound) std::cout << "FAILED: " << aweGetLastError() << '\n';
  if (is_sound && backend == AWE_BACKEND_CPU) std::cout << "skipped: there is no GPU\n";
  aweDestroy(handle);
  return !is_sound ? kFailed : (backend == AWE_BACKEND_CPU ? kSkipped : kPassed);
}

}  // namespace

int main(int argc, char** argv) {
  if (std::getenv("AWE_TEST_NEEDS_GPU") != nullptr) {
    if (const int status = look_for_a_sound_gpu(); status != kPassed) return status;
  }
  return Catch::Session().run(argc, argv) == 0 ? kPassed : kFailed;
}
