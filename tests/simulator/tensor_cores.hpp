// D = A^T B as tensor cores compute it, and no better.
#pragma once

#include <library_types.h>

#include <cstdint>

#include "simulator/control.hpp"

namespace simulator {

struct Input {
  const void* data;
  cudaDataType type;
  int64_t lines, ld;
  const uint8_t* scales;  // for FP4
};

struct Product {
  Input a, b;
  int64_t k;
  void* d;  // INT32 for INT8 inputs, else FP32
  int64_t ldd;

  // Checks the memory, computes, and adds to the record's traffic.
  void run(const Persona& persona) const;
};

int bits_of(cudaDataType type);

}  // namespace simulator
