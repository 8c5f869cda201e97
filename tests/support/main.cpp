#define CATCH_CONFIG_RUNNER
#include <iostream>

#include "awe_blas.h"
#include "support/catch.hpp"

int main(int argc, char** argv) {
  aweHandle_t handle = nullptr;
  if (std::getenv("AWE_TEST_NEEDS_GPU") != nullptr && aweCreate(&handle) == AWE_STATUS_DEVICE_ERROR) {
    std::cout << "skipped: " << aweGetLastError() << '\n';
    return 77;
  }
  aweDestroy(handle);
  return Catch::Session().run(argc, argv) == 0 ? 0 : 1;
}
