// Helpers for the tests that steer the simulated device.
#pragma once

#include <cuda_runtime_api.h>

#include "simulator/control.hpp"
#include "support/gemm.hpp"

namespace awe::test {

// Other devices for a scope.
struct Posing {
  explicit Posing(const std::vector<simulator::Persona>& devices) { simulator::pose_as(devices); }
  Posing(const Posing&) = delete;
  Posing& operator=(const Posing&) = delete;
  ~Posing() { simulator::pose_as({simulator::persona("sm_103")}); }
};

// A product whose operands stay on the device between calls.
struct Resident {
  Gemm gemm;
  Placed a, b, c;

  explicit Resident(const Gemm& filled) : gemm(filled), a(gemm.a, true), b(gemm.b, true), c(gemm.c, true) {}

  aweStatus_t queue(aweHandle_t handle) const { return gemm.call(handle, a.data(), b.data(), c.data()); }

  [[nodiscard]] bool is_right() const {
    cudaDeviceSynchronize();
    return c.fetch() == gemm.expected().c.bytes;
  }
};

inline Gemm random_gemm(const Types& types, const Shape& shape) {
  Random random(shape.k);
  return Gemm(types, shape).fill(random);
}

inline std::shared_ptr<CUstream_st> make_stream() {
  cudaStream_t stream = nullptr;
  REQUIRE(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking) == cudaSuccess);
  return {stream, cudaStreamDestroy};
}

}  // namespace awe::test
