// Reads cuBLASLt's descriptors through the getters of the caller's own cuBLASLt, and checks that they
// describe a plain GEMM, with or without a bias.
#include "src/shim/cublas/descriptors.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "kernels/common/number_format.hpp"

namespace awe::shim {
namespace {

// Reads one attribute of a descriptor. An attribute that an older cuBLASLt lacks reads as 0.
template <class Value, class Getter, class Object, class Attribute>
Value attribute_of(Getter* getter, Object* object, Attribute attribute) {
  Value value{};
  size_t written = 0;
  if (getter != nullptr && object != nullptr)
    getter(object, attribute, static_cast<void*>(&value), sizeof value, &written);
  return value;
}

// The attributes of a cublasLtMatrixLayout_t. `is_plain` means a column-major layout that libawe can read.
struct Layout {
  cudaDataType type;
  int64_t rows, columns, ld, stride;
  int32_t count;
  bool has_pointer_array, is_plain;

  Layout(decltype(cublasLtMatrixLayoutGetAttribute)* get, cublasLtMatrixLayout_t layout) {
    const auto narrow = [&](auto attribute) { return attribute_of<int32_t>(get, layout, attribute); };
    const auto wide = [&](auto attribute) { return attribute_of<int64_t>(get, layout, attribute); };
    type = static_cast<cudaDataType>(narrow(CUBLASLT_MATRIX_LAYOUT_TYPE));
    rows = wide(CUBLASLT_MATRIX_LAYOUT_ROWS);
    columns = wide(CUBLASLT_MATRIX_LAYOUT_COLS);
    ld = wide(CUBLASLT_MATRIX_LAYOUT_LD);
    count = narrow(CUBLASLT_MATRIX_LAYOUT_BATCH_COUNT);
    stride = count > 1 ? wide(CUBLASLT_MATRIX_LAYOUT_STRIDED_BATCH_OFFSET) : 0;
    const int mode = narrow(CUBLASLT_MATRIX_LAYOUT_BATCH_MODE);
    has_pointer_array = mode == CUBLASLT_BATCH_MODE_POINTER_ARRAY;
    is_plain = narrow(CUBLASLT_MATRIX_LAYOUT_ORDER) == CUBLASLT_ORDER_COL &&
               wide(CUBLASLT_MATRIX_LAYOUT_PLANE_OFFSET) == 0 &&
               (has_pointer_array || mode == CUBLASLT_BATCH_MODE_STRIDED);
  }

  [[nodiscard]] Matrix at(const void* data) const { return {data, type, ld, stride}; }
  // Returns the numbers of rows and of columns of op(X).
  [[nodiscard]] std::pair<int64_t, int64_t> extent(int operation) const {
    return operation == CUBLAS_OP_N ? std::pair(rows, columns) : std::pair(columns, rows);
  }
  bool operator==(const Layout&) const = default;
};

// libawe cannot serve a call that sets any of these attributes, which scale the result or request an extra
// output.
constexpr std::array kExtraPointers = {
    CUBLASLT_MATMUL_DESC_A_SCALE_POINTER, CUBLASLT_MATMUL_DESC_B_SCALE_POINTER,
    CUBLASLT_MATMUL_DESC_C_SCALE_POINTER, CUBLASLT_MATMUL_DESC_D_SCALE_POINTER,
    CUBLASLT_MATMUL_DESC_AMAX_D_POINTER};

}  // namespace

Offer offer_of(const RealLibrary& real, const LightCall& call) {
  auto* get_setting =
      real.sibling<decltype(cublasLtMatmulDescGetAttribute)>("cublasLtMatmulDescGetAttribute");
  auto* get_layout =
      real.sibling<decltype(cublasLtMatrixLayoutGetAttribute)>("cublasLtMatrixLayoutGetAttribute");
  const auto setting = [&](auto attribute) {
    return attribute_of<int32_t>(get_setting, call.operation, attribute);
  };
  const auto is_set = [&](auto attribute) {
    return attribute_of<uintptr_t>(get_setting, call.operation, attribute) != 0;
  };
  // The types are checked first, so that a call in types that libawe lacks is passed on at little cost.
  const auto type_of = [&](const DescribedMatrix& x) {
    return Matrix{x.data, static_cast<cudaDataType>(
                              attribute_of<int32_t>(get_layout, x.layout, CUBLASLT_MATRIX_LAYOUT_TYPE))};
  };
  const Gemm types{.a = type_of(call.a),
                   .b = type_of(call.b),
                   .c = type_of(call.d),
                   .compute = setting(CUBLASLT_MATMUL_DESC_COMPUTE_TYPE)};
  if (!types.type()) return {types};

  const Layout a(get_layout, call.a.layout);
  const Layout b(get_layout, call.b.layout);
  const Layout d(get_layout, call.d.layout);
  const int transa = setting(CUBLASLT_MATMUL_DESC_TRANSA);
  const int transb = setting(CUBLASLT_MATMUL_DESC_TRANSB);
  const int mode = setting(CUBLASLT_MATMUL_DESC_POINTER_MODE);
  const int epilogue = setting(CUBLASLT_MATMUL_DESC_EPILOGUE);
  const auto [m, k] = a.extent(transa);
  const auto [depth, n] = b.extent(transb);
  const Gemm gemm{transa,
                  transb,
                  m,
                  n,
                  k,
                  call.alpha,
                  a.at(call.a.data),
                  b.at(call.b.data),
                  call.beta,
                  d.at(call.d.data),
                  types.compute,
                  d.count,
                  d.has_pointer_array};
  Offer offer{gemm, nullptr, call.handle, call.stream, mode == CUBLASLT_POINTER_MODE_DEVICE};

  const auto is_batched_as_d = [&](const Layout& x) {
    return x.count == d.count && x.has_pointer_array == d.has_pointer_array;
  };
  if (call.handle == nullptr || depth != k || d.rows != m || d.columns != n || !is_batched_as_d(a) ||
      !is_batched_as_d(b))
    return {gemm, "the arguments do not agree"};
  if (!a.is_plain || !b.is_plain || !d.is_plain || mode > CUBLASLT_POINTER_MODE_DEVICE ||
      setting(CUBLASLT_MATMUL_DESC_SCALE_TYPE) != static_cast<int>(gemm.scalar_type()) ||
      setting(CUBLASLT_MATMUL_DESC_TRANSC) != CUBLAS_OP_N ||
      setting(CUBLASLT_MATMUL_DESC_FILL_MODE) != CUBLAS_FILL_MODE_FULL ||
      (epilogue != CUBLASLT_EPILOGUE_DEFAULT && epilogue != CUBLASLT_EPILOGUE_BIAS) ||
      std::ranges::any_of(kExtraPointers, is_set))
    return {gemm, "it is not a plain column-major product"};
  if (!offer.ignores_old_c() && (call.c.data != call.d.data || Layout(get_layout, call.c.layout) != d))
    return {gemm, "C is not D"};
  if (epilogue == CUBLASLT_EPILOGUE_DEFAULT) return offer;

  // libawe adds a bias by copying it into D first, so it must have D's type, and there is no room for beta C.
  constexpr int kTypeOfD = -1;
  const int bias_type = setting(CUBLASLT_MATMUL_DESC_BIAS_DATA_TYPE);
  offer.gemm.bias = {
      attribute_of<const void*>(get_setting, call.operation, CUBLASLT_MATMUL_DESC_BIAS_POINTER), d.type, m,
      attribute_of<int64_t>(get_setting, call.operation, CUBLASLT_MATMUL_DESC_BIAS_BATCH_STRIDE)};
  if (offer.gemm.bias.data == nullptr || (bias_type != kTypeOfD && bias_type != static_cast<int>(d.type)))
    return {gemm, "there is no bias of D's type"};
  if (!offer.ignores_old_c() || d.has_pointer_array || !is_floating(*types.type()) ||
      is_complex(*types.type()))
    return {gemm, "a bias needs real floating point, a beta of 0 on the host, and no arrays of pointers"};
  return offer;
}

}  // namespace awe::shim
