// libawe_cublas.so: the cuBLAS functions that it takes over, translated.
#include <cublasLt.h>

#include <array>

#include "shim/decision.hpp"

namespace awe::shim {
namespace {

aweOperation_t operation(int code) { return static_cast<aweOperation_t>(code); }

Offer offer_for(const RealLibrary& real, cublasHandle_t handle, aweType_t type, int64_t m, int64_t n,
                int64_t k) {
  Offer offer{.owner = handle, .type = type, .m = m, .n = n, .k = k};
  auto* get_stream = real.sibling<decltype(cublasGetStream_v2)>("cublasGetStream_v2");
  auto* get_mode = real.sibling<decltype(cublasGetPointerMode_v2)>("cublasGetPointerMode_v2");
  cudaStream_t stream = nullptr;
  cublasPointerMode_t mode{};
  if (handle == nullptr || get_stream == nullptr || get_mode == nullptr ||
      get_stream(handle, &stream) != CUBLAS_STATUS_SUCCESS ||
      get_mode(handle, &mode) != CUBLAS_STATUS_SUCCESS) {
    offer.obstacle = "the handle is not valid";
  }
  offer.stream = stream;
  offer.has_device_scalars = mode == CUBLAS_POINTER_MODE_DEVICE;
  return offer;
}

struct Matrix {
  const void* data;
  cudaDataType type;
  int64_t ld, stride = 0;

  [[nodiscard]] bool is_misaligned() const {
    return ((reinterpret_cast<uintptr_t>(data) | ld | stride) & 3) != 0;
  }
};

// Any of the integer GEMMs.
struct Int8Gemm {
  int transa, transb;
  int64_t m, n, k;
  const void* alpha;
  Matrix a, b;
  const void* beta;
  Matrix c;
  int compute;
  int64_t batch_count = 1;
  bool has_pointer_arrays = false;

  aweStatus_t operator()(aweHandle_t handle) const {
    const auto* x = static_cast<const int32_t*>(alpha);
    const auto* y = static_cast<const int32_t*>(beta);
    if (has_pointer_arrays) {
      return aweGemmI8Batched(handle, operation(transa), operation(transb), m, n, k, x,
                              static_cast<const int8_t* const*>(a.data), a.ld,
                              static_cast<const int8_t* const*>(b.data), b.ld, y,
                              static_cast<int32_t* const*>(c.data), c.ld, batch_count);
    }
    return aweGemmI8StridedBatched(
        handle, operation(transa), operation(transb), m, n, k, x, static_cast<const int8_t*>(a.data), a.ld,
        a.stride, static_cast<const int8_t*>(b.data), b.ld, b.stride, y,
        static_cast<int32_t*>(const_cast<void*>(c.data)), c.ld, c.stride, batch_count);
  }

  [[nodiscard]] Offer completing(Offer offer) const {
    const bool sums_integers = compute == CUBLAS_COMPUTE_32I || compute == CUBLAS_COMPUTE_32I_PEDANTIC;
    if (a.type != CUDA_R_8I || b.type != CUDA_R_8I || c.type != CUDA_R_32I || !sums_integers)
      offer.obstacle = "it is not INT8 to INT32";
    offer.is_misaligned = a.is_misaligned() || b.is_misaligned();
    offer.run = *this;
    return offer;
  }
};

template <class... Args>
Forward forwarding(Args... args) {
  return [=](const RealLibrary& real) { return real.intercepted<cublasStatus_t(Args...)>()(args...); };
}

Describe describing(cublasHandle_t handle, const Int8Gemm& gemm) {
  return [=](const RealLibrary& real) {
    return gemm.completing(offer_for(real, handle, AWE_TYPE_I8, gemm.m, gemm.n, gemm.k));
  };
}

// Reads cuBLASLt's descriptors. An attribute that an older version lacks keeps the value 0.
class Descriptors {
 public:
  Descriptors(const RealLibrary& real, cublasLtMatmulDesc_t operation)
      : operation_(operation),
        get_setting_(
            real.sibling<decltype(cublasLtMatmulDescGetAttribute)>("cublasLtMatmulDescGetAttribute")),
        get_layout_(
            real.sibling<decltype(cublasLtMatrixLayoutGetAttribute)>("cublasLtMatrixLayoutGetAttribute")) {}

  [[nodiscard]] int32_t setting(cublasLtMatmulDescAttributes_t attribute) const {
    return get<int32_t>(get_setting_, operation_, attribute);
  }

  struct Layout {
    cudaDataType type;
    int64_t rows, columns, ld, stride;
    int32_t count;
    bool is_plain;

    [[nodiscard]] Matrix at(const void* data) const { return {data, type, ld, count > 1 ? stride : 0}; }
    bool operator==(const Layout&) const = default;
  };

  [[nodiscard]] Layout layout(cublasLtMatrixLayout_t of) const {
    const auto narrow = [&](cublasLtMatrixLayoutAttribute_t attribute) {
      return get<int32_t>(get_layout_, of, attribute);
    };
    const auto wide = [&](cublasLtMatrixLayoutAttribute_t attribute) {
      return get<int64_t>(get_layout_, of, attribute);
    };
    return {static_cast<cudaDataType>(narrow(CUBLASLT_MATRIX_LAYOUT_TYPE)),
            wide(CUBLASLT_MATRIX_LAYOUT_ROWS),
            wide(CUBLASLT_MATRIX_LAYOUT_COLS),
            wide(CUBLASLT_MATRIX_LAYOUT_LD),
            wide(CUBLASLT_MATRIX_LAYOUT_STRIDED_BATCH_OFFSET),
            narrow(CUBLASLT_MATRIX_LAYOUT_BATCH_COUNT),
            narrow(CUBLASLT_MATRIX_LAYOUT_ORDER) == CUBLASLT_ORDER_COL &&
                narrow(CUBLASLT_MATRIX_LAYOUT_BATCH_MODE) == CUBLASLT_BATCH_MODE_STRIDED};
  }

 private:
  template <class Value, class Getter, class Object, class Attribute>
  static Value get(Getter* getter, Object* object, Attribute attribute) {
    Value value = 0;
    size_t written = 0;
    if (getter != nullptr && object != nullptr) getter(object, attribute, &value, sizeof value, &written);
    return value;
  }

  cublasLtMatmulDesc_t operation_;
  decltype(cublasLtMatmulDescGetAttribute)* get_setting_;
  decltype(cublasLtMatrixLayoutGetAttribute)* get_layout_;
};

template <class T, class Cuda, class Int>
Describe describing(cublasHandle_t handle, aweType_t type,
                    aweStatus_t (*gemm)(aweHandle_t, aweOperation_t, aweOperation_t, int64_t, int64_t,
                                        int64_t, const T*, const T*, int64_t, const T*, int64_t, const T*, T*,
                                        int64_t),
                    int transa, int transb, Int m, Int n, Int k, const Cuda* alpha, const Cuda* a, Int lda,
                    const Cuda* b, Int ldb, const Cuda* beta, Cuda* c, Int ldc) {
  return [=](const RealLibrary& real) {
    Offer offer = offer_for(real, handle, type, m, n, k);
    offer.run = [=](aweHandle_t ours) {
      const auto in = [](const Cuda* pointer) { return reinterpret_cast<const T*>(pointer); };
      return gemm(ours, operation(transa), operation(transb), m, n, k, in(alpha), in(a), lda, in(b), ldb,
                  in(beta), reinterpret_cast<T*>(c), ldc);
    };
    return offer;
  };
}

}  // namespace
}  // namespace awe::shim

using awe::shim::describing;
using awe::shim::forwarding;
using awe::shim::Int8Gemm;
using awe::shim::intercept;

#define AWE_HERE __func__, __builtin_return_address(0)

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types.
#define AWE_HEAD(Int) \
  cublasHandle_t handle, cublasOperation_t transa, cublasOperation_t transb, Int m, Int n, Int k

#define AWE_FLOAT_GEMM(name, Int, T, type, gemm)                                                      \
  cublasStatus_t name(AWE_HEAD(Int), const T* alpha, const T* A, Int lda, const T* B, Int ldb,        \
                      const T* beta, T* C, Int ldc) {                                                 \
    return intercept(                                                                                 \
        AWE_HERE,                                                                                     \
        describing(handle, type, gemm, transa, transb, m, n, k, alpha, A, lda, B, ldb, beta, C, ldc), \
        forwarding(handle, transa, transb, m, n, k, alpha, A, lda, B, ldb, beta, C, ldc));            \
  }

// Each function has a twin with 64-bit integers.
#define AWE_GEMMS(suffix, Int)                                                                               \
  cublasStatus_t cublasGemmEx##suffix(AWE_HEAD(Int), const void* alpha, const void* A, cudaDataType Atype,   \
                                      Int lda, const void* B, cudaDataType Btype, Int ldb, const void* beta, \
                                      void* C, cudaDataType Ctype, Int ldc, cublasComputeType_t computeType, \
                                      cublasGemmAlgo_t algo) {                                               \
    const Int8Gemm gemm{transa, transb,          m,          n, k, alpha, {A, Atype, lda}, {B, Btype, ldb},  \
                        beta,   {C, Ctype, ldc}, computeType};                                               \
    return intercept(AWE_HERE, describing(handle, gemm),                                                     \
                     forwarding(handle, transa, transb, m, n, k, alpha, A, Atype, lda, B, Btype, ldb, beta,  \
                                C, Ctype, ldc, computeType, algo));                                          \
  }                                                                                                          \
  cublasStatus_t cublasGemmBatchedEx##suffix(                                                                \
      AWE_HEAD(Int), const void* alpha, const void* const Aarray[], cudaDataType Atype, Int lda,             \
      const void* const Barray[], cudaDataType Btype, Int ldb, const void* beta, void* const Carray[],       \
      cudaDataType Ctype, Int ldc, Int batchCount, cublasComputeType_t computeType, cublasGemmAlgo_t algo) { \
    const Int8Gemm gemm{transa,                                                                              \
                        transb,                                                                              \
                        m,                                                                                   \
                        n,                                                                                   \
                        k,                                                                                   \
                        alpha,                                                                               \
                        {Aarray, Atype, lda},                                                                \
                        {Barray, Btype, ldb},                                                                \
                        beta,                                                                                \
                        {Carray, Ctype, ldc},                                                                \
                        computeType,                                                                         \
                        batchCount,                                                                          \
                        true};                                                                               \
    return intercept(AWE_HERE, describing(handle, gemm),                                                     \
                     forwarding(handle, transa, transb, m, n, k, alpha, Aarray, Atype, lda, Barray, Btype,   \
                                ldb, beta, Carray, Ctype, ldc, batchCount, computeType, algo));              \
  }                                                                                                          \
  cublasStatus_t cublasGemmStridedBatchedEx##suffix(                                                         \
      AWE_HEAD(Int), const void* alpha, const void* A, cudaDataType Atype, Int lda, long long strideA,       \
      const void* B, cudaDataType Btype, Int ldb, long long strideB, const void* beta, void* C,              \
      cudaDataType Ctype, Int ldc, long long strideC, Int batchCount, cublasComputeType_t computeType,       \
      cublasGemmAlgo_t algo) {                                                                               \
    const Int8Gemm gemm{transa,                                                                              \
                        transb,                                                                              \
                        m,                                                                                   \
                        n,                                                                                   \
                        k,                                                                                   \
                        alpha,                                                                               \
                        {A, Atype, lda, strideA},                                                            \
                        {B, Btype, ldb, strideB},                                                            \
                        beta,                                                                                \
                        {C, Ctype, ldc, strideC},                                                            \
                        computeType,                                                                         \
                        batchCount};                                                                         \
    return intercept(AWE_HERE, describing(handle, gemm),                                                     \
                     forwarding(handle, transa, transb, m, n, k, alpha, A, Atype, lda, strideA, B, Btype,    \
                                ldb, strideB, beta, C, Ctype, ldc, strideC, batchCount, computeType, algo)); \
  }                                                                                                          \
  AWE_FLOAT_GEMM(cublasSgemm_v2##suffix, Int, float, AWE_TYPE_F32, aweSgemm)                                 \
  AWE_FLOAT_GEMM(cublasDgemm_v2##suffix, Int, double, AWE_TYPE_F64, aweDgemm)                                \
  AWE_FLOAT_GEMM(cublasCgemm_v2##suffix, Int, cuComplex, AWE_TYPE_C32, aweCgemm)                             \
  AWE_FLOAT_GEMM(cublasZgemm_v2##suffix, Int, cuDoubleComplex, AWE_TYPE_C64, aweZgemm)
// NOLINTEND(bugprone-macro-parentheses)

AWE_GEMMS(, int)
AWE_GEMMS(_64, int64_t)

cublasStatus_t cublasLtMatmul(cublasLtHandle_t lightHandle, cublasLtMatmulDesc_t computeDesc,
                              const void* alpha, const void* A, cublasLtMatrixLayout_t Adesc, const void* B,
                              cublasLtMatrixLayout_t Bdesc, const void* beta, const void* C,
                              cublasLtMatrixLayout_t Cdesc, void* D, cublasLtMatrixLayout_t Ddesc,
                              const cublasLtMatmulAlgo_t* algo, void* workspace, size_t workspaceSizeInBytes,
                              cudaStream_t stream) {
  const auto describe = [&](const awe::shim::RealLibrary& real) -> awe::shim::Offer {
    const awe::shim::Descriptors read(real, computeDesc);
    if (read.setting(CUBLASLT_MATMUL_DESC_SCALE_TYPE) != CUDA_R_32I) return {"it is not INT8 to INT32"};
    const auto [a, b, c, d] =
        std::array{read.layout(Adesc), read.layout(Bdesc), read.layout(Cdesc), read.layout(Ddesc)};
    const int transa = read.setting(CUBLASLT_MATMUL_DESC_TRANSA);
    const int transb = read.setting(CUBLASLT_MATMUL_DESC_TRANSB);
    const int mode = read.setting(CUBLASLT_MATMUL_DESC_POINTER_MODE);
    const auto [m, k] = transa == CUBLAS_OP_N ? std::pair(a.rows, a.columns) : std::pair(a.columns, a.rows);
    const auto [depth, n] =
        transb == CUBLAS_OP_N ? std::pair(b.rows, b.columns) : std::pair(b.columns, b.rows);
    awe::shim::Offer offer{nullptr,     lightHandle, stream, mode == CUBLASLT_POINTER_MODE_DEVICE,
                           AWE_TYPE_I8, m,           n,      k};
    const bool ignores_c =
        mode == CUBLASLT_POINTER_MODE_HOST && beta != nullptr && *static_cast<const int32_t*>(beta) == 0;
    if (!ignores_c && (C != D || c != d)) offer.obstacle = "C is not D";
    if (lightHandle == nullptr || depth != k || d.rows != m || d.columns != n || a.count != d.count ||
        b.count != d.count)
      offer.obstacle = "the arguments do not agree";
    if (!a.is_plain || !b.is_plain || !d.is_plain || mode > CUBLASLT_POINTER_MODE_DEVICE ||
        read.setting(CUBLASLT_MATMUL_DESC_TRANSC) != CUBLAS_OP_N ||
        read.setting(CUBLASLT_MATMUL_DESC_EPILOGUE) != CUBLASLT_EPILOGUE_DEFAULT) {
      offer.obstacle = "it is not a plain column-major product";
    }
    return Int8Gemm{transa,
                    transb,
                    m,
                    n,
                    k,
                    alpha,
                    a.at(A),
                    b.at(B),
                    beta,
                    d.at(D),
                    read.setting(CUBLASLT_MATMUL_DESC_COMPUTE_TYPE),
                    d.count}
        .completing(offer);
  };
  return intercept(AWE_HERE, describe,
                   forwarding(lightHandle, computeDesc, alpha, A, Adesc, B, Bdesc, beta, C, Cdesc, D, Ddesc,
                              algo, workspace, workspaceSizeInBytes, stream));
}

cublasStatus_t cublasDestroy_v2(cublasHandle_t handle) {
  return awe::shim::intercept_destroy(AWE_HERE, handle);
}

cublasStatus_t cublasLtDestroy(cublasLtHandle_t lightHandle) {
  return awe::shim::intercept_destroy(AWE_HERE, lightHandle);
}
