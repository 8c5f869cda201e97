// Maps cuBLAS's combinations of matrix and compute types to libawe's batched GEMM functions.
#include "src/shim/cublas/offer.hpp"

#include <algorithm>
#include <array>
#include <span>

#include "src/routines/routine.hpp"

namespace awe::shim {
namespace {

// The compute types that libawe accepts for each precision. A compute type only permits cuBLAS to be less
// accurate, so an exact product satisfies all of them.
constexpr std::array<int, 2> kInteger = {CUBLAS_COMPUTE_32I, CUBLAS_COMPUTE_32I_PEDANTIC};
constexpr std::array<int, 6> kSingle = {CUBLAS_COMPUTE_32F,           CUBLAS_COMPUTE_32F_PEDANTIC,
                                        CUBLAS_COMPUTE_32F_FAST_16F,  CUBLAS_COMPUTE_32F_FAST_16BF,
                                        CUBLAS_COMPUTE_32F_FAST_TF32, CUBLAS_COMPUTE_32F_EMULATED_16BFX9};
constexpr std::array<int, 2> kHalf = {CUBLAS_COMPUTE_16F, CUBLAS_COMPUTE_16F_PEDANTIC};
constexpr int kEmulatedFixedPoint = 79;  // the emulated fixed-point type, which CUDA 12's headers lack
constexpr std::array<int, 3> kDouble = {CUBLAS_COMPUTE_64F, CUBLAS_COMPUTE_64F_PEDANTIC, kEmulatedFixedPoint};

template <auto Strided, auto OfArrays, class Input, class Output = Input>
aweStatus_t run_as(aweHandle_t handle, const Gemm& x) {
  const auto transa = static_cast<aweOperation_t>(x.transa);
  const auto transb = static_cast<aweOperation_t>(x.transb);
  const auto* alpha = static_cast<const Output*>(x.alpha);
  const auto* beta = static_cast<const Output*>(x.beta);
  if (x.has_pointer_arrays) {
    return OfArrays(handle, transa, transb, x.m, x.n, x.k, alpha, static_cast<const Input* const*>(x.a.data),
                    x.a.ld, static_cast<const Input* const*>(x.b.data), x.b.ld, beta,
                    static_cast<Output* const*>(x.c.data), x.c.ld, x.batch_count);
  }
  return Strided(handle, transa, transb, x.m, x.n, x.k, alpha, static_cast<const Input*>(x.a.data), x.a.ld,
                 x.a.stride, static_cast<const Input*>(x.b.data), x.b.ld, x.b.stride, beta,
                 static_cast<Output*>(const_cast<void*>(x.c.data)), x.c.ld, x.c.stride, x.batch_count);
}

// A type as cuBLAS and as libawe name it.
struct Type {
  cudaDataType theirs;
  aweType_t ours;
};
constexpr Type kI8{CUDA_R_8I, AWE_TYPE_I8}, kI32{CUDA_R_32I, AWE_TYPE_I32}, kF16{CUDA_R_16F, AWE_TYPE_F16},
    kBf16{CUDA_R_16BF, AWE_TYPE_BF16}, kF32{CUDA_R_32F, AWE_TYPE_F32}, kF64{CUDA_R_64F, AWE_TYPE_F64},
    kC32{CUDA_C_32F, AWE_TYPE_C32}, kC64{CUDA_C_64F, AWE_TYPE_C64};

// One combination of types that libawe serves.
struct Kind {
  Type input, output, scalar;
  std::span<const int> compute_types;
  aweStatus_t (*run)(aweHandle_t, const Gemm&) = nullptr;  // null if only run_as_layer serves these types
};

constexpr std::array<Kind, 10> kKinds = {{
    {kI8, kI32, kI32, kInteger, run_as<aweGemmI8StridedBatched, aweGemmI8Batched, int8_t, int32_t>},
    {kF32, kF32, kF32, kSingle, run_as<aweSgemmStridedBatched, aweSgemmBatched, float>},
    {kF64, kF64, kF64, kDouble, run_as<aweDgemmStridedBatched, aweDgemmBatched, double>},
    {kC32, kC32, kC32, kSingle, run_as<aweCgemmStridedBatched, aweCgemmBatched, aweComplex>},
    {kC64, kC64, kC64, kDouble, run_as<aweZgemmStridedBatched, aweZgemmBatched, aweDoubleComplex>},
    {kBf16, kBf16, kF32, kSingle},
    {kBf16, kF32, kF32, kSingle},
    {kF16, kF16, kF32, kSingle},
    {kF16, kF32, kF32, kSingle},
    {kF16, kF16, kF16, kHalf},
}};

// Runs a GEMM that has 16-bit operands or a bias. libawe takes no scalars in FP16, so those become doubles.
aweStatus_t run_as_layer(aweHandle_t handle, const Gemm& x, const Kind& kind) {
  const auto array = [](const Matrix& y) {
    return Routine::Array{const_cast<void*>(y.data), y.ld, y.stride};
  };
  Routine gemm{.name = "aweGemmFloat",
               .kind = Routine::gemm,
               .type = kind.output.ours,
               .has_pointer_arrays = x.has_pointer_arrays,
               .transa = static_cast<aweOperation_t>(x.transa),
               .transb = static_cast<aweOperation_t>(x.transb),
               .m = x.m,
               .n = x.n,
               .k = x.k,
               .batch_count = x.batch_count,
               .alpha = x.alpha,
               .beta = x.beta,
               .a = array(x.a),
               .b = array(x.b),
               .c = array(x.c)};
  LayerGemm layer{kind.input.ours, kind.scalar.ours, x.bias.data, x.bias.stride};
  std::array<double, 2> scalars{};
  if (layer.scalar_type == AWE_TYPE_F16 && x.alpha != nullptr && x.beta != nullptr) {
    scalars = {load_real(x.alpha, AWE_TYPE_F16, 0), load_real(x.beta, AWE_TYPE_F16, 0)};
    gemm.alpha = scalars.data(), gemm.beta = &scalars[1];
  }
  if (layer.scalar_type == AWE_TYPE_F16) layer.scalar_type = AWE_TYPE_F64;
  return awePrivateRunLayer(handle, &gemm, &layer);
}

const Kind* kind_of(const Gemm& x) {
  const auto* found = std::ranges::find_if(kKinds, [&](const Kind& kind) {
    return x.a.type == kind.input.theirs && x.b.type == kind.input.theirs && x.c.type == kind.output.theirs &&
           (x.compute == static_cast<int>(kind.scalar.theirs) ||
            std::ranges::count(kind.compute_types, x.compute) > 0);
  });
  return found != kKinds.end() ? found : nullptr;
}

}  // namespace

std::optional<aweType_t> Gemm::type() const {
  const Kind* kind = kind_of(*this);
  return kind != nullptr ? std::optional(kind->input.ours) : std::nullopt;
}

cudaDataType Gemm::scalar_type() const { return kind_of(*this)->scalar.theirs; }

bool Gemm::is_misaligned() const {
  const auto bits = [](const Matrix& x) { return reinterpret_cast<uintptr_t>(x.data) | x.ld | x.stride; };
  return (bits(a) | bits(b)) % 4 != 0;
}

aweStatus_t Gemm::run(aweHandle_t handle) const {
  if (other_routine != nullptr) return (*other_routine)(handle);
  const Kind& kind = *kind_of(*this);
  return kind.run != nullptr && bias.data == nullptr ? kind.run(handle, *this)
                                                     : run_as_layer(handle, *this, kind);
}

bool Offer::ignores_old_c() const {
  const Kind* kind = kind_of(gemm);
  if (kind == nullptr || has_device_scalars || gemm.beta == nullptr) return false;
  return std::ranges::all_of(std::span(static_cast<const char*>(gemm.beta), bytes_of(kind->scalar.ours, 1)),
                             std::logical_not());
}

Offer offer_of(const RealLibrary& real, cublasHandle_t handle, const Gemm& gemm) {
  auto* get_stream = real.sibling<decltype(cublasGetStream_v2)>("cublasGetStream_v2");
  auto* get_mode = real.sibling<decltype(cublasGetPointerMode_v2)>("cublasGetPointerMode_v2");
  if (get_stream == nullptr || get_mode == nullptr)
    return {gemm, "it is not known which cuBLAS made the handle"};
  Offer offer{.gemm = gemm, .owner = handle};
  cublasPointerMode_t mode{};
  if (handle == nullptr || get_stream(handle, &offer.stream) != CUBLAS_STATUS_SUCCESS ||
      get_mode(handle, &mode) != CUBLAS_STATUS_SUCCESS)
    return {gemm, "the handle is not valid"};
  offer.has_device_scalars = mode == CUBLAS_POINTER_MODE_DEVICE;
  return offer;
}

}  // namespace awe::shim
