// D = A^T B as tensor cores compute it, and no better.
#pragma once

#include <library_types.h>

#include <cstdint>

namespace simulator {

struct Input {
  const void* data;
  cudaDataType type;
  int64_t lines, ld;
  const uint8_t* scales;  // for FP4; those of a batch's members follow one another
  int64_t stride;

  bool operator==(const Input&) const = default;
};

struct Faults {
  int sum_bits;  // what an accumulator keeps
  bool misreads_varying_scales, misplaces_batched_scales = false;

  bool operator==(const Faults&) const = default;
};

struct Product {
  Input a, b;
  int64_t k;
  void* d;  // INT32 for INT8 inputs, else FP32
  int64_t ldd;
  Faults faults;
  int64_t members, stride_of_d;

  // Checks the memory, computes, and adds to the record's traffic.
  void run() const;
  bool operator==(const Product&) const = default;
};

int bits_of(cudaDataType type);

}  // namespace simulator
