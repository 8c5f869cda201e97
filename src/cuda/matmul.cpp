#include "cuda/matmul.hpp"

#include "catalog/storable.hpp"
#include "common/gpu_planes.hpp"

namespace awe::cuda {
namespace {

constexpr size_t kLibraryWorkspace = size_t{32} << 20;  // as NVIDIA recommends from Hopper on
constexpr size_t kMostCachedShapes = 1024;
constexpr int kCandidates = 16;

void check_lt(cublasStatus_t status, const char* what) {
  if (status == CUBLAS_STATUS_SUCCESS) return;
  fail(status == CUBLAS_STATUS_ALLOC_FAILED ? AWE_STATUS_ALLOC_FAILED : AWE_STATUS_DEVICE_ERROR,
       "{} failed: {}", what, cublasLtGetStatusString(status));
}

// cuBLASLt wants each value in exactly its own size.
template <class Value>
void set(cublasLtMatmulDesc_t operation, cublasLtMatmulDescAttributes_t attribute, Value value) {
  check_lt(
      cublasLtMatmulDescSetAttribute(operation, attribute, static_cast<const void*>(&value), sizeof value),
      "cublasLtMatmulDescSetAttribute");
}

template <class Value>
void set(cublasLtMatmulPreference_t preference, cublasLtMatmulPreferenceAttributes_t attribute, Value value) {
  check_lt(cublasLtMatmulPreferenceSetAttribute(preference, attribute, &value, sizeof value),
           "cublasLtMatmulPreferenceSetAttribute");
}

int32_t setting_of(const cublasLtMatmulAlgo_t& algorithm, cublasLtMatmulAlgoConfigAttributes_t attribute) {
  int32_t value = 0;
  size_t written = 0;
  check_lt(cublasLtMatmulAlgoConfigGetAttribute(&algorithm, attribute, &value, sizeof value, &written),
           "cublasLtMatmulAlgoConfigGetAttribute");
  return value;
}

}  // namespace

Matmul::Matmul(int device)
    : defects_{cublasLtGetVersion(), 10 * attribute_of(device, cudaDevAttrComputeCapabilityMajor) +
                                         attribute_of(device, cudaDevAttrComputeCapabilityMinor)},
      workspace_(kLibraryWorkspace) {
  cublasLtHandle_t handle = nullptr;
  check_lt(cublasLtCreate(&handle), "cublasLtCreate");
  handle_.reset(handle);
}

Matmul::Described Matmul::describe(const MatmulShape& shape) {
  const bool is_integer = shape.format == Format::int8;
  const cudaDataType input =
      is_integer ? CUDA_R_8I : (shape.format == Format::fp4 ? CUDA_R_4F_E2M1 : CUDA_R_8F_E4M3);
  const cudaDataType output = is_integer ? CUDA_R_32I : CUDA_R_32F;
  const auto layout = [](cudaDataType type, int64_t rows, int64_t columns) {
    cublasLtMatrixLayout_t made = nullptr;
    check_lt(cublasLtMatrixLayoutCreate(&made, type, rows, columns, rows), "cublasLtMatrixLayoutCreate");
    return Layout(made);
  };
  Described described;
  described.a = layout(input, shape.k, shape.m);
  described.b = layout(input, shape.k, shape.n);
  described.d = layout(output, shape.m, shape.n);
  cublasLtMatmulDesc_t operation = nullptr;
  check_lt(cublasLtMatmulDescCreate(&operation, is_integer ? CUBLAS_COMPUTE_32I : CUBLAS_COMPUTE_32F, output),
           "cublasLtMatmulDescCreate");
  described.operation.reset(operation);
  set<int32_t>(operation, CUBLASLT_MATMUL_DESC_TRANSA, CUBLAS_OP_T);
  if (shape.format == Format::fp4) {
    set<int32_t>(operation, CUBLASLT_MATMUL_DESC_A_SCALE_MODE, CUBLASLT_MATMUL_MATRIX_SCALE_VEC16_UE4M3);
    set<int32_t>(operation, CUBLASLT_MATMUL_DESC_B_SCALE_MODE, CUBLASLT_MATMUL_MATRIX_SCALE_VEC16_UE4M3);
  }
  return described;
}

cublasLtMatmulAlgo_t Matmul::choose_algorithm(const MatmulShape& shape, const Described& described) {
  cublasLtMatmulPreference_t preference = nullptr;
  check_lt(cublasLtMatmulPreferenceCreate(&preference), "cublasLtMatmulPreferenceCreate");
  const Owned<cublasLtMatmulPreference_t, cublasLtMatmulPreferenceDestroy> owner(preference);
  set<uint64_t>(preference, CUBLASLT_MATMUL_PREF_MAX_WORKSPACE_BYTES, kLibraryWorkspace);
  // A split of K can be wrong (6580689).
  set<uint32_t>(preference, CUBLASLT_MATMUL_PREF_REDUCTION_SCHEME_MASK, CUBLASLT_REDUCTION_SCHEME_NONE);
  std::array<cublasLtMatmulHeuristicResult_t, kCandidates> results{};
  int count = 0;
  const cublasStatus_t status = cublasLtMatmulAlgoGetHeuristic(
      handle_.get(), described.operation.get(), described.a.get(), described.b.get(), described.d.get(),
      described.d.get(), preference, kCandidates, results.data(), &count);
  // A GPU without the unit may say so in any of these ways.
  const bool has_none = status == CUBLAS_STATUS_NOT_SUPPORTED || status == CUBLAS_STATUS_ARCH_MISMATCH ||
                        status == CUBLAS_STATUS_INVALID_VALUE;
  if (!has_none) check_lt(status, "cublasLtMatmulAlgoGetHeuristic");

  const cublasLtMatmulAlgo_t* last_resort = nullptr;
  for (int i = 0; !has_none && i < count; ++i) {
    const cublasLtMatmulAlgo_t& algorithm = results[i].algo;
    if (results[i].state != CUBLAS_STATUS_SUCCESS ||
        setting_of(algorithm, CUBLASLT_ALGO_CONFIG_SPLITK_NUM) > 1)
      continue;
    if (setting_of(algorithm, CUBLASLT_ALGO_CONFIG_ID) != Defects::kAlgorithm66) return algorithm;
    if (shape.format == Format::fp4 && defects_.deep_stages_are_wrong() &&
        setting_of(algorithm, CUBLASLT_ALGO_CONFIG_STAGES_ID) == CUBLASLT_MATMUL_STAGES_768xAUTO)
      continue;
    if (!defects_.algorithm_66_races()) return algorithm;
    if (last_resort == nullptr) last_resort = &algorithm;
  }
  if (last_resort == nullptr) {
    fail(AWE_STATUS_NOT_SUPPORTED, "cuBLASLt has no {} algorithm for {} x {} x {} on this GPU ({})",
         format_name(shape.format), shape.m, shape.n, shape.k, cublasLtGetStatusString(status));
  }
  return *last_resort;
}

void Matmul::run_whole(const MatmulShape& shape, const MatmulOperands& operands, cudaStream_t stream) {
  auto found = cache_.find(shape);
  if (found == cache_.end()) {
    if (cache_.size() == kMostCachedShapes) cache_.clear();
    found = cache_.emplace(shape, describe(shape)).first;
  }
  Described& described = found->second;
  // The heuristic needs the scale pointers too.
  if (shape.format == Format::fp4) {
    set(described.operation.get(), CUBLASLT_MATMUL_DESC_A_SCALE_POINTER,
        operands.a + plane_bytes(shape.format, shape.m * shape.k));
    set(described.operation.get(), CUBLASLT_MATMUL_DESC_B_SCALE_POINTER,
        operands.b + plane_bytes(shape.format, shape.n * shape.k));
  }
  if (!described.algorithm) {
    if (defects_.queries_break_captures() && is_capturing(stream)) {
      fail(AWE_STATUS_NOT_SUPPORTED,
           "cuBLAS {} cannot choose an algorithm during a capture; make the call once before it",
           defects_.version);
    }
    described.algorithm = choose_algorithm(shape, described);
  }
  const int32_t one = shape.format == Format::int8 ? 1 : same_bits<int32_t>(1.0F);
  const int32_t zero = 0;
  check_lt(
      cublasLtMatmul(handle_.get(), described.operation.get(), &one, operands.a, described.a.get(),
                     operands.b, described.b.get(), &zero, operands.d, described.d.get(), operands.d,
                     described.d.get(), &*described.algorithm, workspace_.data(), workspace_.size(), stream),
      "cublasLtMatmul");
}

void Matmul::run(const MatmulShape& shape, const MatmulOperands& operands, cudaStream_t stream) {
  const int64_t most = shape.format == Format::int8 ? defects_.most_int8_columns() : shape.n;
  for (int64_t first = 0; first < shape.n; first += most) {
    run_whole({shape.format, shape.m, lesser(most, shape.n - first), shape.k},
              {operands.a, operands.b + first * shape.k, static_cast<int32_t*>(operands.d) + first * shape.m},
              stream);
  }
}

}  // namespace awe::cuda
