// A GEMM as cuBLAS computes it for a program: any transposes, scalars and batch, rounded at every step.
#pragma once

#include <cublas_api.h>

#include <cstdint>

namespace simulator {

struct PlainMatrix {
  const void* data;
  cudaDataType type;
  int64_t ld, stride = 0;
};

struct PlainGemm {
  int transa, transb;
  int64_t m, n, k;
  const void* alpha;
  PlainMatrix a, b;
  const void* beta;
  PlainMatrix d;
  int64_t count = 1;
  bool has_pointer_arrays = false;
  const void* c = d.data;  // laid out as D is

  // Checks the arguments as the manual says. Scalars on the host are read now, and others when it runs.
  [[nodiscard]] cublasStatus_t queue(cudaStream_t stream, bool has_device_scalars) const;
};

}  // namespace simulator
