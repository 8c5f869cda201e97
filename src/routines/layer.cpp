// Runs the GEMMs that the cuBLAS shim cannot express in the C API: those with 16-bit operands and scalars
// that are floats, and those with a bias.
#include "src/api/boundary.hpp"
#include "src/routines/products.hpp"

namespace awe::routines {
namespace {

// Copies the bias into every column of C, and then adds the product to C with a beta of 1. The caller's own
// beta must be 0.
void multiply_with_bias(aweContext& context, Call call, const LayerGemm& layer) {
  check_shape_and_types(call);
  if (call.is_empty()) return;
  check_memory(call, /*reads_inputs=*/call.shape.k > 0);
  for (const void* array : {call.c.data, layer.bias}) {
    if (context.backend->place_of(array).for_device == nullptr)
      fail(AWE_STATUS_NOT_SUPPORTED, "a bias, and the matrix that it is added to, must be on the GPU");
  }
  const aweType_t type = call.c.type;
  if (reinterpret_cast<uintptr_t>(layer.bias) % bytes_of(type, 1) != 0)
    fail(AWE_STATUS_INVALID_VALUE, "the bias is not aligned for {}", type_name(type));
  for (int64_t i = 0; i < call.batch_count; ++i) {
    const Epilogue to{.data = address_in(const_cast<void*>(call.c.data), type, i * call.c.stride),
                      .ld = call.c.ld,
                      .type = type};
    const View from{address_in(const_cast<void*>(layer.bias), type, i * layer.bias_stride), type};
    context.backend->queue_pass({Pass::repeat_column, call.shape.m, call.shape.n, to, from},
                                context.resources);
  }
  constexpr float kSingleOne = 1;
  constexpr double kDoubleOne = 1;
  call.beta = is_single(call.scalar_type) ? static_cast<const void*>(&kSingleOne) : &kDoubleOne;
  multiply(context, call);
}

}  // namespace
}  // namespace awe::routines

aweStatus_t awePrivateRunLayer(aweHandle_t handle, const awe::Routine* gemm, const awe::LayerGemm* layer) {
  awe::Call call = awe::routines::call_for(*gemm, layer->input_type, layer->scalar_type);
  call.mixes_formats = true;
  if (layer->bias == nullptr) return awe::run_call(gemm->name, handle, call);
  return awe::with_handle(gemm->name, handle, [&](aweContext& context) {
    awe::run_and_report(gemm->name, context, call.shape, call.batch_count,
                        [&] { awe::routines::multiply_with_bias(context, call, *layer); });
  });
}
