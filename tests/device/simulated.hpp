// Helpers for the tests that steer the simulated device.
#pragma once

#include <cuda_runtime_api.h>

#include "simulator/control.hpp"
#include "support/gemm.hpp"

namespace awe::test {

// For a test that watches the self-test, or the trial of an algorithm.
constexpr bool kUntested = true;

// Other devices for a scope.
struct Posing {
  explicit Posing(const std::vector<simulator::Persona>& devices, bool are_untested = false) {
    simulator::pose_as(devices, are_untested);
  }
  Posing(const Posing&) = delete;
  Posing& operator=(const Posing&) = delete;
  ~Posing() { simulator::pose_as({simulator::persona("sm_103")}); }
};

// Another order of the device's work, for a scope.
struct Shuffled {
  explicit Shuffled(uint64_t seed) { simulator::shuffle(seed); }
  Shuffled(const Shuffled&) = delete;
  Shuffled& operator=(const Shuffled&) = delete;
  ~Shuffled() { simulator::shuffle(0); }
};

// Work that is only recorded, for a scope.
struct OnlyRecording {
  explicit OnlyRecording(size_t spared_job_bytes = 0) { simulator::skip_work(true, spared_job_bytes); }
  OnlyRecording(const OnlyRecording&) = delete;
  OnlyRecording& operator=(const OnlyRecording&) = delete;
  ~OnlyRecording() {
    cudaDeviceSynchronize();
    simulator::skip_work(false);
  }
};

inline std::shared_ptr<void> device_memory(size_t bytes) {
  void* taken = nullptr;
  REQUIRE(cudaMalloc(&taken, bytes) == cudaSuccess);
  return {taken, cudaFree};
}

// The record of a call's second run, when its algorithms have been tried.
inline simulator::Record warm_record(const std::function<aweStatus_t()>& call, bool with_traffic = false) {
  for (const bool is_warm : {false, true}) {
    simulator::take_record(is_warm && with_traffic);
    REQUIRE_OK(call());
    cudaDeviceSynchronize();
  }
  return simulator::take_record();
}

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

inline std::shared_ptr<CUstream_st> make_stream(unsigned flags = cudaStreamNonBlocking) {
  cudaStream_t stream = nullptr;
  REQUIRE(cudaStreamCreateWithFlags(&stream, flags) == cudaSuccess);
  return {stream, cudaStreamDestroy};
}

using Graph = std::shared_ptr<CUgraphExec_st>;

inline Graph captured(cudaStream_t stream, const std::function<void()>& work) {
  cudaGraph_t graph = nullptr;
  cudaGraphExec_t executable = nullptr;
  REQUIRE(cudaStreamBeginCapture(stream, cudaStreamCaptureModeGlobal) == cudaSuccess);
  {
    const auto end = [&](void* /*unused*/) { cudaStreamEndCapture(stream, &graph); };
    const std::unique_ptr<void, decltype(end)> even_if_a_check_fails(&graph, end);
    work();
  }
  REQUIRE(cudaGraphInstantiate(&executable, graph, 0) == cudaSuccess);
  cudaGraphDestroy(graph);
  return {executable, cudaGraphExecDestroy};
}

// Takes all of the device's memory but so many bytes.
inline std::shared_ptr<void> all_memory_but(size_t bytes) {
  size_t free = 0;
  size_t total = 0;
  cudaMemGetInfo(&free, &total);
  return device_memory(free - bytes);
}

inline std::string description_of(const Handle& handle) {
  const char* text = nullptr;
  REQUIRE_OK(aweGetDeviceDescription(handle, &text));
  return text;
}

}  // namespace awe::test
