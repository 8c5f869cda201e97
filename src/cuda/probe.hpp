// What a GPU's units can do, found by asking cuBLASLt and by trying: NVIDIA promises no exact accumulation.
#pragma once

#include <string>

#include "cuda/matmul.hpp"
#include "plan/machine.hpp"

namespace awe::cuda {

struct Findings {
  Machine machine;
  size_t default_workspace = 0;
  std::string report;
};

// Runs once for each device in a process. The device is current.
std::shared_ptr<const Findings> probe(int device, Matmul& matmul, cudaStream_t stream);

}  // namespace awe::cuda
