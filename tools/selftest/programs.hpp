// Random CUDA programs, in which products overlap as far as CUDA allows: on several streams and threads, in
// graphs, in every kind of memory, and through the C API and both shims.
#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace awe::tools {

struct ProgramSummary {
  std::array<int, 4> by_route{};   // products, by Route
  std::array<int, 4> by_memory{};  // matrices, by MemoryKind
  int graphs = 0, captured = 0;
  // It does not warm its handles up, so the cuBLAS shim may pass a captured call on.
  bool is_cold = false;

  [[nodiscard]] std::string text() const;
};

// A CUDA handle must have been made. Throws INTERNAL_ERROR if a result differs from the CPU's in any bit.
ProgramSummary run_random_program(uint64_t seed);

}  // namespace awe::tools
