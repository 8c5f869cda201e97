// The cuBLAS shim's GEMMs of 16-bit numbers, and cuBLASLt's bias epilogue. AWE_SHIM_FLOAT is 1.
#include <cublasLt.h>
#include <cublas_v2.h>

#include "device/simulated.hpp"
#include "support/any_formats.hpp"

namespace awe::test {
namespace {

// The types of A and B, of C, and of alpha and beta.
struct LayerTypes {
  aweType_t input, output, scalar;

  [[nodiscard]] cublasComputeType_t compute() const {
    if (scalar == AWE_TYPE_F64) return CUBLAS_COMPUTE_64F;
    return scalar == AWE_TYPE_F16 ? CUBLAS_COMPUTE_16F : CUBLAS_COMPUTE_32F;
  }
};

constexpr std::array<LayerTypes, 7> kLayerTypes = {{{AWE_TYPE_BF16, AWE_TYPE_BF16, AWE_TYPE_F32},
                                                    {AWE_TYPE_BF16, AWE_TYPE_F32, AWE_TYPE_F32},
                                                    {AWE_TYPE_F16, AWE_TYPE_F16, AWE_TYPE_F32},
                                                    {AWE_TYPE_F16, AWE_TYPE_F32, AWE_TYPE_F32},
                                                    {AWE_TYPE_F16, AWE_TYPE_F16, AWE_TYPE_F16},
                                                    {AWE_TYPE_F32, AWE_TYPE_F32, AWE_TYPE_F32},
                                                    {AWE_TYPE_F64, AWE_TYPE_F64, AWE_TYPE_F64}}};

cudaDataType code_of(aweType_t type) {
  if (type == AWE_TYPE_F16 || type == AWE_TYPE_BF16) return type == AWE_TYPE_F16 ? CUDA_R_16F : CUDA_R_16BF;
  return type == AWE_TYPE_F32 ? CUDA_R_32F : CUDA_R_64F;
}

// A batch of products with A transposed, as PyTorch's `linear` has its weights.
Gemm layer_in(const LayerTypes& types, Random& random, double beta) {
  const auto up_to = [&](int most) { return 1 + static_cast<int64_t>(random() % most); };
  Gemm gemm = in_any_formats({types.input, types.input, types.output},
                             {up_to(140), up_to(5), up_to(20), AWE_OP_T, AWE_OP_N, 3, up_to(2)});
  gemm.real_alpha = 0.75, gemm.real_beta = beta;
  return gemm.fill(random);
}

Placed scalar(aweType_t type, Complex value, bool on_device = false) {
  Array one(type, 1, 1, 0, 1);
  one.set(0, value);
  return {one, on_device};
}

// Calls cublasLtMatmul with the bias epilogue. A `bias_type` of -1 means that of D.
cublasStatus_t with_bias(const LayerTypes& types, const Gemm& gemm, const Placed& bias, int64_t bias_stride,
                         const Placed& d, double beta = 0, int32_t bias_type = -1) {
  cublasLtHandle_t handle = nullptr;
  cublasLtMatmulDesc_t operation = nullptr;
  cublasLtCreate(&handle);
  cublasLtMatmulDescCreate(&operation, types.compute(), code_of(types.scalar));
  const auto set = [&](cublasLtMatmulDescAttributes_t attribute, auto value) {
    // NOLINTNEXTLINE(bugprone-sizeof-expression)
    cublasLtMatmulDescSetAttribute(operation, attribute, static_cast<const void*>(&value), sizeof value);
  };
  set(CUBLASLT_MATMUL_DESC_TRANSA, CUBLAS_OP_T);
  set(CUBLASLT_MATMUL_DESC_EPILOGUE, CUBLASLT_EPILOGUE_BIAS);
  set(CUBLASLT_MATMUL_DESC_BIAS_POINTER, bias.data());
  set(CUBLASLT_MATMUL_DESC_BIAS_BATCH_STRIDE, bias_stride);
  if (bias_type != -1) set(CUBLASLT_MATMUL_DESC_BIAS_DATA_TYPE, bias_type);
  const auto layout_of = [&](const Array& x, int64_t rows, int64_t columns) {
    cublasLtMatrixLayout_t layout = nullptr;
    const auto count = static_cast<int32_t>(gemm.shape.batch);
    cublasLtMatrixLayoutCreate(&layout, code_of(x.type), rows, columns, x.ld);
    cublasLtMatrixLayoutSetAttribute(layout, CUBLASLT_MATRIX_LAYOUT_BATCH_COUNT, &count, sizeof count);
    cublasLtMatrixLayoutSetAttribute(layout, CUBLASLT_MATRIX_LAYOUT_STRIDED_BATCH_OFFSET, &x.stride,
                                     sizeof x.stride);
    return layout;
  };
  const Shape& shape = gemm.shape;
  const std::array layouts = {layout_of(gemm.a, shape.k, shape.m), layout_of(gemm.b, shape.k, shape.n),
                              layout_of(gemm.c, shape.m, shape.n)};
  const Placed a(gemm.a, true), b(gemm.b, true);
  const cublasStatus_t status =
      cublasLtMatmul(handle, operation, scalar(types.scalar, gemm.real_alpha).data(), a.data(), layouts[0],
                     b.data(), layouts[1], scalar(types.scalar, beta).data(), d.data(), layouts[2], d.data(),
                     layouts[2], nullptr, nullptr, 0, nullptr);
  cudaDeviceSynchronize();
  for (cublasLtMatrixLayout_t layout : layouts) cublasLtMatrixLayoutDestroy(layout);
  cublasLtMatmulDescDestroy(operation);
  cublasLtDestroy(handle);
  return status;
}

}  // namespace

TEST_CASE("The shim serves cublasGemmEx and its batches in 16 bits, with one rounding", "[.floats]") {
  Random random(35);
  cublasHandle_t handle = nullptr;
  cublasCreate(&handle);
  for (int round = 0; round < 30; ++round) {
    const LayerTypes& types = kLayerTypes[round % 5];
    const bool has_device_scalars = round % 2 == 0 && types.scalar != AWE_TYPE_F16;
    Gemm gemm = layer_in(types, random, -1.5);
    if (round % 3 == 0) gemm.shape.batch = 1;
    const Placed a(gemm.a, true), b(gemm.b, true), c(gemm.c, true);
    const Placed alpha = scalar(types.scalar, gemm.real_alpha, has_device_scalars),
                 beta = scalar(types.scalar, gemm.real_beta, has_device_scalars);
    const auto pointers_to = [&](const Array& x, const Placed& placed) {
      const std::array<char*, 2> members = {placed.data<char>(),
                                            placed.data<char>() + x.stride * width_of(x.type) / 8};
      return Placed(static_cast<const void*>(members.data()), sizeof members, true);
    };
    const Placed all_a = pointers_to(gemm.a, a), all_b = pointers_to(gemm.b, b),
                 all_c = pointers_to(gemm.c, c);
    const auto [m, n, k, transa, transb, padding, count] = gemm.shape;
    const cudaDataType in = code_of(types.input), out = code_of(types.output);
    cublasSetPointerMode(handle, has_device_scalars ? CUBLAS_POINTER_MODE_DEVICE : CUBLAS_POINTER_MODE_HOST);
    cublasStatus_t status{};
    if (round % 3 == 0) {
      status = cublasGemmEx_64(handle, CUBLAS_OP_T, CUBLAS_OP_N, m, n, k, alpha.data(), a.data(), in,
                               gemm.a.ld, b.data(), in, gemm.b.ld, beta.data(), c.data(), out, gemm.c.ld,
                               types.compute(), CUBLAS_GEMM_DEFAULT);
    } else if (round % 3 == 1) {
      status = cublasGemmStridedBatchedEx_64(handle, CUBLAS_OP_T, CUBLAS_OP_N, m, n, k, alpha.data(),
                                             a.data(), in, gemm.a.ld, gemm.a.stride, b.data(), in, gemm.b.ld,
                                             gemm.b.stride, beta.data(), c.data(), out, gemm.c.ld,
                                             gemm.c.stride, count, types.compute(), CUBLAS_GEMM_DEFAULT);
    } else {
      status = cublasGemmBatchedEx_64(handle, CUBLAS_OP_T, CUBLAS_OP_N, m, n, k, alpha.data(),
                                      all_a.data<void*>(), in, gemm.a.ld, all_b.data<void*>(), in, gemm.b.ld,
                                      beta.data(), all_c.data<void*>(), out, gemm.c.ld, count,
                                      types.compute(), CUBLAS_GEMM_DEFAULT);
    }
    cudaDeviceSynchronize();
    INFO("round " << round);
    REQUIRE(status == CUBLAS_STATUS_SUCCESS);
    REQUIRE(c.fetch() == gemm.expected().c.bytes);
  }
  cublasDestroy(handle);
}

TEST_CASE("The bias of cublasLtMatmul is inside the one rounding", "[.floats]") {
  Random random(36);
  for (int round = 0; round < 14; ++round) {
    const LayerTypes& types = kLayerTypes[round % 7];
    // The reference has the bias in every column of C, and a beta of 1.
    Gemm gemm = layer_in(types, random, 1);
    const Placed d(gemm.c, true);
    Array bias(types.output, gemm.shape.m, 1, 0, gemm.shape.batch);
    const int64_t stride = round % 2 == 0 ? bias.stride : 0;
    gemm.each(gemm.shape.m, 1, [&](int64_t i, int64_t, int64_t member) {
      bias.set(bias.index(i, 0, member), Complex(std::normal_distribution()(random)));
    });
    gemm.each(gemm.shape.m, gemm.shape.n, [&](int64_t i, int64_t j, int64_t member) {
      gemm.c.set(gemm.c.index(i, j, member), bias.real(i + member * stride));
    });
    INFO("round " << round);
    REQUIRE(with_bias(types, gemm, Placed(bias, true), stride, d) == CUBLAS_STATUS_SUCCESS);
    REQUIRE(d.fetch() == gemm.expected().c.bytes);
  }
}

// The simulated cuBLASLt has no bias epilogue, so it refuses each call that is passed on.
TEST_CASE("A bias beside beta C, of another type or in host memory is left to cuBLASLt", "[.floats]") {
  Random random(37);
  const LayerTypes& types = kLayerTypes[0];
  const Gemm gemm = layer_in(types, random, 1);
  const Placed d(gemm.c, true), bias(gemm.c, true);
  CHECK(with_bias(types, gemm, bias, 0, d, 1) == CUBLAS_STATUS_NOT_SUPPORTED);
  CHECK(with_bias(types, gemm, bias, 0, d, 0, CUDA_R_32F) == CUBLAS_STATUS_NOT_SUPPORTED);
  CHECK(with_bias(types, gemm, Placed(gemm.c, false), 0, d) == CUBLAS_STATUS_NOT_SUPPORTED);
  CHECK(d.fetch() == gemm.c.bytes);
  CHECK(with_bias(types, gemm, bias, 0, d, 0, CUDA_R_16BF) == CUBLAS_STATUS_SUCCESS);
}

}  // namespace awe::test
