#include "python/native/queries.hpp"

#include "python/native/gil.hpp"
#include "python/native/handles.hpp"

namespace awe::python {

nb::dict query_plan(int64_t m, int64_t n, int64_t k, const Type& a, int bits_a, const Type& b, int bits_b,
                    const Options& options) {
  const Type* floating = common_floating_type({&a, &b});
  const aweType_t type_a = floating != nullptr ? as_operand(a, *floating).code : a.code;
  const aweType_t type_b = floating != nullptr ? as_operand(b, *floating).code : b.code;
  const BorrowedHandle handle(options, {});
  awePlanInfo_t plan{.size = sizeof plan};
  aweEstimate_t estimate{.size = sizeof estimate};
  {
    const WithoutGil released;
    check(aweQueryPlan(handle.get(), m, n, k, type_a, bits_a, type_b, bits_b, &plan));
    check(aweEstimatePlan(handle.get(), nullptr, m, n, k, type_a, bits_a, type_b, bits_b, 1, &estimate));
  }
  nb::dict fields;
  fields["backend"] = name_of(plan.backend);
  fields["kernel"] = +plan.kernel;
  fields["unit"] = name_of(plan.unit);
  fields["method"] = plan.method == AWE_METHOD_CRT ? "crt" : "direct";
  fields["scheme"] = +plan.scheme;
  fields["bits"] = nb::make_tuple(plan.bitsA, plan.bitsB);
  fields["products"] = plan.products;
  fields["gemm_calls"] = plan.gemmCalls;
  fields["moduli"] = plan.moduli;
  fields["segments"] = plan.segments;
  fields["segment_length"] = plan.segmentLength;
  fields["exact_length"] = plan.exactLength;
  fields["tiles"] = plan.tiles;
  fields["workspace_bytes"] = plan.workspaceBytes;
  fields["seconds"] = estimate.encodeSeconds + estimate.multiplySeconds + estimate.reconstructSeconds;
  return fields;
}

nb::dict query_device(const Options& options) {
  const BorrowedHandle handle(options, {});
  const char* description = nullptr;
  int threads = 0;
  check(aweGetDeviceDescription(handle.get(), &description));
  check(aweGetNumThreads(handle.get(), &threads));
  nb::list kernels;
  for (int i = 0; const char* name = aweGetCpuKernelName(i); ++i) kernels.append(name);
  nb::dict fields;
  fields["backend"] = name_of(handle.is_on_gpu() ? AWE_BACKEND_CUDA : AWE_BACKEND_CPU);
  fields["description"] = description;
  fields["threads"] = threads;
  fields["kernels"] = nb::tuple(kernels);
  return fields;
}

}  // namespace awe::python
