// Forces the FP64 engine on a test's product, with each of its kernels and with any tiling.
#pragma once

#include "backends/below_api.hpp"
#include "src/cpu/fp64/plan.hpp"

namespace awe::test {

// One CPU kernel for each distinct FP64 kernel, since several share each. The list is empty on a GPU, which
// has no FP64 engine.
inline std::vector<const cpu::Kernel*> fp64_kernels() {
  std::map<const cpu::Fp64Kernel*, const cpu::Kernel*> found;
  for (const cpu::Kernel* kernel : cpu::available_kernels()) found.emplace(kernel->stages->fp64, kernel);
  std::vector<const cpu::Kernel*> kernels;
  kernels.reserve(found.size());
  for (const auto& [fp64, kernel] : found) kernels.push_back(kernel);
  return Handle().is_on_device() ? std::vector<const cpu::Kernel*>() : kernels;
}

// A plan for the given engine that starts at `level`, with random block sizes, segments and threads.
inline std::shared_ptr<Plan> fp64_plan(const cpu::CpuEngine& engine, PrecisionLevel level, const Gemm& gemm,
                                       Random& random) {
  const auto split = [&](int64_t size) { return ceil_div(size, 1 + static_cast<int64_t>(random() % 3)); };
  cpu::Fp64Plan plan{
      {.tiling = {.tile = {split(gemm.shape.m), split(gemm.shape.n)}, .segment = split(gemm.shape.k)},
       .engine = &engine},
      level};
  plan.tiling.segments = ceil_div(gemm.shape.k, plan.tiling.segment);
  plan.threads = static_cast<int>(plan.tiling.segments > 1 ? plan.tiling.segments : 1 + random() % 2);
  return std::make_shared<cpu::Fp64Plan>(plan);
}

}  // namespace awe::test
