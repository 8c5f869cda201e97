// The GEMM entry points of the C API. Each one packs its arguments into a Call and hands that to run_call.
#include "src/api/boundary.hpp"
#include "src/api/call.hpp"

using awe::run_call;

namespace {

// The types of A, B and C that an entry point's signature fixes. alpha and beta have C's type.
using FixedTypes = std::array<aweType_t, 3>;
constexpr FixedTypes kInt8 = {AWE_TYPE_I8, AWE_TYPE_I8, AWE_TYPE_I32};
constexpr FixedTypes kInt4Int8 = {AWE_TYPE_I4, AWE_TYPE_I8, AWE_TYPE_I32};
constexpr FixedTypes all_of(aweType_t type) { return {type, type, type}; }

struct UntypedMatrix {
  const void* data;
  int64_t ld, stride = 0;
};

// How a batched entry point locates the matrices of its batch.
enum class Members { strided, by_pointers };

aweStatus_t typed_gemm(const char* function, aweHandle_t handle, const FixedTypes& types,
                       const awe::Shape& shape, const void* alpha, UntypedMatrix a, UntypedMatrix b,
                       const void* beta, UntypedMatrix c, int64_t count = 1,
                       Members members = Members::strided) {
  const auto as = [&](int i, UntypedMatrix x) {
    return awe::MatrixArgument{x.data, types[i], x.ld, x.stride};
  };
  awe::Call call{shape, as(0, a), as(1, b), as(2, c), alpha, beta, types[2], count};
  call.has_pointer_arrays = members == Members::by_pointers;
  return run_call(function, handle, call);
}

constexpr int64_t kOne = 1, kZero = 0;

// Builds the Call of an entry point that takes its integer types as arguments. Such a call surveys its data,
// and is planned for the widths that the values really have.
awe::Call integer_call(const awe::Shape& shape, const awe::MatrixArgument& a, const awe::MatrixArgument& b,
                       const awe::MatrixArgument& c, const int64_t* alpha, const int64_t* beta,
                       int64_t count = 1) {
  awe::Call call{shape, a, b, c, alpha, beta, AWE_TYPE_I64, count};
  call.surveys_integers = call.takes_int128 = true;
  return call;
}

// Describes a matrix of big integers. Throws INVALID_VALUE unless `words`, the argument `name`, is in range.
awe::MatrixArgument big_integers(const uint64_t* data, int words, int64_t ld, const char* name) {
  constexpr int kMostWords = 1 << 22;  // so that the position of any bit in a sum fits an int
  if (words < 1 || words > kMostWords)
    awe::fail(AWE_STATUS_INVALID_VALUE, "{} is {}, not from 1 to 2^22", name, words);
  return {.data = data, .type = AWE_TYPE_I64, .ld = ld, .words = words};
}

awe::Call float_call(const awe::Shape& shape, const awe::MatrixArgument& a, const awe::MatrixArgument& b,
                     const awe::MatrixArgument& c, const void* alpha, const void* beta, int64_t count = 1) {
  const bool is_wide = c.type <= awe::kLastType && awe::is_wide(c.type);
  awe::Call call{shape, a, b, c, alpha, beta, is_wide ? c.type : AWE_TYPE_F64, count};
  call.mixes_formats = true;
  return call;
}

}  // namespace

aweStatus_t aweGemmI8(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                      int64_t k, const int32_t* alpha, const int8_t* A, int64_t lda, const int8_t* B,
                      int64_t ldb, const int32_t* beta, int32_t* C, int64_t ldc) {
  return typed_gemm(__func__, handle, kInt8, {transa, transb, m, n, k}, alpha, {A, lda}, {B, ldb}, beta,
                    {C, ldc});
}

aweStatus_t aweGemmI8StridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                    int64_t m, int64_t n, int64_t k, const int32_t* alpha, const int8_t* A,
                                    int64_t lda, int64_t strideA, const int8_t* B, int64_t ldb,
                                    int64_t strideB, const int32_t* beta, int32_t* C, int64_t ldc,
                                    int64_t strideC, int64_t batchCount) {
  return typed_gemm(__func__, handle, kInt8, {transa, transb, m, n, k}, alpha, {A, lda, strideA},
                    {B, ldb, strideB}, beta, {C, ldc, strideC}, batchCount);
}

aweStatus_t aweGemmI4I8(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                        int64_t n, int64_t k, const int32_t* alpha, const void* A, int64_t lda,
                        const int8_t* B, int64_t ldb, const int32_t* beta, int32_t* C, int64_t ldc) {
  return typed_gemm(__func__, handle, kInt4Int8, {transa, transb, m, n, k}, alpha, {A, lda}, {B, ldb}, beta,
                    {C, ldc});
}

aweStatus_t aweGemmI4I8StridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                      int64_t m, int64_t n, int64_t k, const int32_t* alpha, const void* A,
                                      int64_t lda, int64_t strideA, const int8_t* B, int64_t ldb,
                                      int64_t strideB, const int32_t* beta, int32_t* C, int64_t ldc,
                                      int64_t strideC, int64_t batchCount) {
  return typed_gemm(__func__, handle, kInt4Int8, {transa, transb, m, n, k}, alpha, {A, lda, strideA},
                    {B, ldb, strideB}, beta, {C, ldc, strideC}, batchCount);
}

aweStatus_t aweGemmEx(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                      int64_t k, const int64_t* alpha, const void* A, aweType_t typeA, int bitsA, int64_t lda,
                      const void* B, aweType_t typeB, int bitsB, int64_t ldb, const int64_t* beta, void* C,
                      aweType_t typeC, int64_t ldc) {
  return run_call(__func__, handle,
                  integer_call({transa, transb, m, n, k}, {A, typeA, lda, 0, bitsA},
                               {B, typeB, ldb, 0, bitsB}, {C, typeC, ldc}, alpha, beta));
}

aweStatus_t aweGemmExStridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                    int64_t m, int64_t n, int64_t k, const int64_t* alpha, const void* A,
                                    aweType_t typeA, int bitsA, int64_t lda, int64_t strideA, const void* B,
                                    aweType_t typeB, int bitsB, int64_t ldb, int64_t strideB,
                                    const int64_t* beta, void* C, aweType_t typeC, int64_t ldc,
                                    int64_t strideC, int64_t batchCount) {
  return run_call(
      __func__, handle,
      integer_call({transa, transb, m, n, k}, {A, typeA, lda, strideA, bitsA},
                   {B, typeB, ldb, strideB, bitsB}, {C, typeC, ldc, strideC}, alpha, beta, batchCount));
}

aweStatus_t aweGemmBigInt(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                          int64_t n, int64_t k, const uint64_t* A, int wordsA, int64_t lda, const uint64_t* B,
                          int wordsB, int64_t ldb, uint64_t* C, int wordsC, int64_t ldc) {
  awe::Call call{};
  const aweStatus_t status = awe::with_handle(__func__, handle, [&](aweContext&) {
    call = integer_call({transa, transb, m, n, k}, big_integers(A, wordsA, lda, "wordsA"),
                        big_integers(B, wordsB, ldb, "wordsB"), big_integers(C, wordsC, ldc, "wordsC"), &kOne,
                        &kZero);
  });
  call.has_own_scalars = true;
  // The engines can store these two widths themselves.
  if (wordsC == 2 || wordsC == 3) call.c = {C, wordsC == 2 ? AWE_TYPE_I128 : AWE_TYPE_I192, ldc};
  return status != AWE_STATUS_SUCCESS ? status : run_call(__func__, handle, call);
}

aweStatus_t aweGemmCRT(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                       int64_t k, const int64_t* A, int bitsA, int64_t lda, const int64_t* B, int bitsB,
                       int64_t ldb, void* C, aweType_t typeC, int64_t ldc) {
  awe::Call call = integer_call({transa, transb, m, n, k}, {A, AWE_TYPE_I64, lda, 0, bitsA},
                                {B, AWE_TYPE_I64, ldb, 0, bitsB}, {C, typeC, ldc}, &kOne, &kZero);
  call.surveys_integers = false;
  call.always_residues = call.has_own_scalars = true;
  return run_call(__func__, handle, call);
}

aweStatus_t aweGemmMod(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                       int64_t k, const void* A, aweType_t typeA, int64_t lda, const void* B, aweType_t typeB,
                       int64_t ldb, uint64_t modulus, void* C, aweType_t typeC, int64_t ldc) {
  awe::Call call = integer_call({transa, transb, m, n, k}, {A, typeA, lda}, {B, typeB, ldb}, {C, typeC, ldc},
                                &kOne, &kZero);
  call.has_own_scalars = true;
  call.modulus = modulus;
  return run_call(__func__, handle, call);
}

aweStatus_t aweGemmZeroPoint(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                             int64_t n, int64_t k, const int32_t* alpha, const void* A, aweType_t typeA,
                             int64_t lda, const int32_t* zeroA, int64_t incA, const void* B, aweType_t typeB,
                             int64_t ldb, const int32_t* zeroB, int64_t incB, const int32_t* beta, int32_t* C,
                             int64_t ldc) {
  const awe::MatrixArgument a{A, typeA, lda, /*stride=*/0, /*bits=*/0, zeroA, incA};
  const awe::MatrixArgument b{B, typeB, ldb, /*stride=*/0, /*bits=*/0, zeroB, incB};
  awe::Call call{{transa, transb, m, n, k}, a, b, {C, AWE_TYPE_I32, ldc}, alpha, beta, AWE_TYPE_I32};
  call.surveys_integers = true;
  return run_call(__func__, handle, call);
}

aweStatus_t aweGemmFloat(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                         int64_t n, int64_t k, const void* alpha, const void* A, aweType_t typeA, int64_t lda,
                         const void* B, aweType_t typeB, int64_t ldb, const void* beta, void* C,
                         aweType_t typeC, int64_t ldc) {
  return run_call(
      __func__, handle,
      float_call({transa, transb, m, n, k}, {A, typeA, lda}, {B, typeB, ldb}, {C, typeC, ldc}, alpha, beta));
}

aweStatus_t aweGemmFloatStridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                       int64_t m, int64_t n, int64_t k, const void* alpha, const void* A,
                                       aweType_t typeA, int64_t lda, int64_t strideA, const void* B,
                                       aweType_t typeB, int64_t ldb, int64_t strideB, const void* beta,
                                       void* C, aweType_t typeC, int64_t ldc, int64_t strideC,
                                       int64_t batchCount) {
  return run_call(__func__, handle,
                  float_call({transa, transb, m, n, k}, {A, typeA, lda, strideA}, {B, typeB, ldb, strideB},
                             {C, typeC, ldc, strideC}, alpha, beta, batchCount));
}

aweStatus_t aweSgemm(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                     int64_t k, const float* alpha, const float* A, int64_t lda, const float* B, int64_t ldb,
                     const float* beta, float* C, int64_t ldc) {
  return typed_gemm(__func__, handle, all_of(AWE_TYPE_F32), {transa, transb, m, n, k}, alpha, {A, lda},
                    {B, ldb}, beta, {C, ldc});
}

aweStatus_t aweSgemmStridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                   int64_t m, int64_t n, int64_t k, const float* alpha, const float* A,
                                   int64_t lda, int64_t strideA, const float* B, int64_t ldb, int64_t strideB,
                                   const float* beta, float* C, int64_t ldc, int64_t strideC,
                                   int64_t batchCount) {
  return typed_gemm(__func__, handle, all_of(AWE_TYPE_F32), {transa, transb, m, n, k}, alpha,
                    {A, lda, strideA}, {B, ldb, strideB}, beta, {C, ldc, strideC}, batchCount);
}

aweStatus_t aweDgemm(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                     int64_t k, const double* alpha, const double* A, int64_t lda, const double* B,
                     int64_t ldb, const double* beta, double* C, int64_t ldc) {
  return typed_gemm(__func__, handle, all_of(AWE_TYPE_F64), {transa, transb, m, n, k}, alpha, {A, lda},
                    {B, ldb}, beta, {C, ldc});
}

aweStatus_t aweDgemmStridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                   int64_t m, int64_t n, int64_t k, const double* alpha, const double* A,
                                   int64_t lda, int64_t strideA, const double* B, int64_t ldb,
                                   int64_t strideB, const double* beta, double* C, int64_t ldc,
                                   int64_t strideC, int64_t batchCount) {
  return typed_gemm(__func__, handle, all_of(AWE_TYPE_F64), {transa, transb, m, n, k}, alpha,
                    {A, lda, strideA}, {B, ldb, strideB}, beta, {C, ldc, strideC}, batchCount);
}

aweStatus_t aweCgemm(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                     int64_t k, const aweComplex* alpha, const aweComplex* A, int64_t lda,
                     const aweComplex* B, int64_t ldb, const aweComplex* beta, aweComplex* C, int64_t ldc) {
  return typed_gemm(__func__, handle, all_of(AWE_TYPE_C32), {transa, transb, m, n, k}, alpha, {A, lda},
                    {B, ldb}, beta, {C, ldc});
}

aweStatus_t aweCgemmStridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                   int64_t m, int64_t n, int64_t k, const aweComplex* alpha,
                                   const aweComplex* A, int64_t lda, int64_t strideA, const aweComplex* B,
                                   int64_t ldb, int64_t strideB, const aweComplex* beta, aweComplex* C,
                                   int64_t ldc, int64_t strideC, int64_t batchCount) {
  return typed_gemm(__func__, handle, all_of(AWE_TYPE_C32), {transa, transb, m, n, k}, alpha,
                    {A, lda, strideA}, {B, ldb, strideB}, beta, {C, ldc, strideC}, batchCount);
}

aweStatus_t aweZgemm(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m, int64_t n,
                     int64_t k, const aweDoubleComplex* alpha, const aweDoubleComplex* A, int64_t lda,
                     const aweDoubleComplex* B, int64_t ldb, const aweDoubleComplex* beta,
                     aweDoubleComplex* C, int64_t ldc) {
  return typed_gemm(__func__, handle, all_of(AWE_TYPE_C64), {transa, transb, m, n, k}, alpha, {A, lda},
                    {B, ldb}, beta, {C, ldc});
}

aweStatus_t aweZgemmStridedBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb,
                                   int64_t m, int64_t n, int64_t k, const aweDoubleComplex* alpha,
                                   const aweDoubleComplex* A, int64_t lda, int64_t strideA,
                                   const aweDoubleComplex* B, int64_t ldb, int64_t strideB,
                                   const aweDoubleComplex* beta, aweDoubleComplex* C, int64_t ldc,
                                   int64_t strideC, int64_t batchCount) {
  return typed_gemm(__func__, handle, all_of(AWE_TYPE_C64), {transa, transb, m, n, k}, alpha,
                    {A, lda, strideA}, {B, ldb, strideB}, beta, {C, ldc, strideC}, batchCount);
}

aweStatus_t aweGemmI8Batched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                             int64_t n, int64_t k, const int32_t* alpha, const int8_t* const* A, int64_t lda,
                             const int8_t* const* B, int64_t ldb, const int32_t* beta, int32_t* const* C,
                             int64_t ldc, int64_t batchCount) {
  return typed_gemm(__func__, handle, kInt8, {transa, transb, m, n, k}, alpha, {A, lda}, {B, ldb}, beta,
                    {C, ldc}, batchCount, Members::by_pointers);
}

aweStatus_t aweSgemmBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                            int64_t n, int64_t k, const float* alpha, const float* const* A, int64_t lda,
                            const float* const* B, int64_t ldb, const float* beta, float* const* C,
                            int64_t ldc, int64_t batchCount) {
  return typed_gemm(__func__, handle, all_of(AWE_TYPE_F32), {transa, transb, m, n, k}, alpha, {A, lda},
                    {B, ldb}, beta, {C, ldc}, batchCount, Members::by_pointers);
}

aweStatus_t aweDgemmBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                            int64_t n, int64_t k, const double* alpha, const double* const* A, int64_t lda,
                            const double* const* B, int64_t ldb, const double* beta, double* const* C,
                            int64_t ldc, int64_t batchCount) {
  return typed_gemm(__func__, handle, all_of(AWE_TYPE_F64), {transa, transb, m, n, k}, alpha, {A, lda},
                    {B, ldb}, beta, {C, ldc}, batchCount, Members::by_pointers);
}

aweStatus_t aweCgemmBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                            int64_t n, int64_t k, const aweComplex* alpha, const aweComplex* const* A,
                            int64_t lda, const aweComplex* const* B, int64_t ldb, const aweComplex* beta,
                            aweComplex* const* C, int64_t ldc, int64_t batchCount) {
  return typed_gemm(__func__, handle, all_of(AWE_TYPE_C32), {transa, transb, m, n, k}, alpha, {A, lda},
                    {B, ldb}, beta, {C, ldc}, batchCount, Members::by_pointers);
}

aweStatus_t aweZgemmBatched(aweHandle_t handle, aweOperation_t transa, aweOperation_t transb, int64_t m,
                            int64_t n, int64_t k, const aweDoubleComplex* alpha,
                            const aweDoubleComplex* const* A, int64_t lda, const aweDoubleComplex* const* B,
                            int64_t ldb, const aweDoubleComplex* beta, aweDoubleComplex* const* C,
                            int64_t ldc, int64_t batchCount) {
  return typed_gemm(__func__, handle, all_of(AWE_TYPE_C64), {transa, transb, m, n, k}, alpha, {A, lda},
                    {B, ldb}, beta, {C, ldc}, batchCount, Members::by_pointers);
}
