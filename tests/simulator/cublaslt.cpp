// cuBLASLt. Descriptors are the real library's, which needs no device for them; the matmul is ours.
#include <cublasLt.h>
#include <dlfcn.h>

#include <array>
#include <cstring>

#include "simulator/plain_gemm.hpp"
#include "simulator/state.hpp"
#include "simulator/tensor_cores.hpp"

struct cublasLtContext {
  int device;
};

namespace simulator {
namespace {

void* real_function(const char* name) {
  static void* const library = dlopen(AWE_REAL_CUBLASLT, RTLD_LAZY | RTLD_LOCAL);
  if (library == nullptr) violation(dlerror());
  return dlsym(library, name);
}

// `change` is what success does to the number of live objects.
template <class... Args>
cublasStatus_t forward(const char* name, int change, Args... args) {
  const Call call(name, change >= 0);
  const cublasStatus_t status =
      call.fails() ? CUBLAS_STATUS_ALLOC_FAILED
                   : reinterpret_cast<cublasStatus_t (*)(Args...)>(real_function(name))(args...);
  if (status == CUBLAS_STATUS_SUCCESS) state().live += change;
  return status;
}

template <class Value, class Object>
Value get(const char* getter, Object* object, int attribute) {
  Value value{};
  size_t written = 0;
  using Getter = cublasStatus_t (*)(Object*, int, void*, size_t, size_t*);
  if (reinterpret_cast<Getter>(real_function(getter))(object, attribute, static_cast<void*>(&value),
                                                      sizeof value, &written) != CUBLAS_STATUS_SUCCESS)
    violation("a descriptor is not valid");
  return value;
}

struct Layout {
  cudaDataType type;
  int64_t rows, columns, ld, stride;
  int32_t count;
  bool by_columns, has_pointer_array;

  explicit Layout(cublasLtMatrixLayout_t layout) {
    constexpr const char* kGet = "cublasLtMatrixLayoutGetAttribute";
    type = get<cudaDataType>(kGet, layout, CUBLASLT_MATRIX_LAYOUT_TYPE);
    rows = get<int64_t>(kGet, layout, CUBLASLT_MATRIX_LAYOUT_ROWS);
    columns = get<int64_t>(kGet, layout, CUBLASLT_MATRIX_LAYOUT_COLS);
    ld = get<int64_t>(kGet, layout, CUBLASLT_MATRIX_LAYOUT_LD);
    stride = get<int64_t>(kGet, layout, CUBLASLT_MATRIX_LAYOUT_STRIDED_BATCH_OFFSET);
    count = get<int32_t>(kGet, layout, CUBLASLT_MATRIX_LAYOUT_BATCH_COUNT);
    by_columns = get<int32_t>(kGet, layout, CUBLASLT_MATRIX_LAYOUT_ORDER) == CUBLASLT_ORDER_COL;
    has_pointer_array = get<int32_t>(kGet, layout, CUBLASLT_MATRIX_LAYOUT_BATCH_MODE) != 0;
  }

  [[nodiscard]] bool is_aligned() const {
    return rows * bits_of(type) % 128 == 0 && ld * bits_of(type) % 128 == 0;
  }
  bool operator==(const Layout&) const = default;
};

bool is_aligned(const void* pointer, size_t bytes) {
  return reinterpret_cast<uintptr_t>(pointer) % bytes == 0;
}

struct Request {
  cublasLtMatmulDesc_t operation;
  Layout a, b, c, d;

  template <class Value = int32_t>
  [[nodiscard]] Value setting(int attribute) const {
    return get<Value>("cublasLtMatmulDescGetAttribute", operation, attribute);
  }
  [[nodiscard]] const uint8_t* scales(int side) const {
    return setting<const uint8_t*>(CUBLASLT_MATMUL_DESC_A_SCALE_POINTER + side);
  }

  [[nodiscard]] double rate() const {
    const Persona& persona = current_persona();
    switch (a.type) {
      case CUDA_R_4F_E2M1: return persona.fp4_rate;
      case CUDA_R_8F_E4M3: return persona.fp8_rate;
      case CUDA_R_8I: return persona.int8_rate;
      case CUDA_R_16BF: return persona.bf16_rate;
      default: return 0;
    }
  }

  [[nodiscard]] bool has_supported_types() const {
    const cudaDataType sum = a.type == CUDA_R_8I ? CUDA_R_32I : CUDA_R_32F;
    const int mode = a.type == CUDA_R_4F_E2M1 ? CUBLASLT_MATMUL_MATRIX_SCALE_VEC16_UE4M3
                                              : CUBLASLT_MATMUL_MATRIX_SCALE_SCALAR_32F;
    return rate() > 0 && b.type == a.type && d.type == sum &&
           setting(CUBLASLT_MATMUL_DESC_SCALE_TYPE) == sum &&
           setting(CUBLASLT_MATMUL_DESC_COMPUTE_TYPE) ==
               (sum == CUDA_R_32I ? CUBLAS_COMPUTE_32I : CUBLAS_COMPUTE_32F) &&
           setting(CUBLASLT_MATMUL_DESC_A_SCALE_MODE) == mode &&
           setting(CUBLASLT_MATMUL_DESC_B_SCALE_MODE) == mode && scales(2) == nullptr &&
           scales(3) == nullptr && setting<int8_t>(CUBLASLT_MATMUL_DESC_FAST_ACCUM) == 0;
  }

  [[nodiscard]] cublasStatus_t validate(cublasLtHandle_t handle) const {
    if (handle == nullptr) return CUBLAS_STATUS_NOT_INITIALIZED;
    if (handle->device != current_device()) violation("a cuBLASLt handle is used on another device");
    if (!has_supported_types() || setting(CUBLASLT_MATMUL_DESC_TRANSA) != CUBLAS_OP_T ||
        setting(CUBLASLT_MATMUL_DESC_TRANSB) != CUBLAS_OP_N ||
        setting(CUBLASLT_MATMUL_DESC_EPILOGUE) != CUBLASLT_EPILOGUE_DEFAULT ||
        setting(CUBLASLT_MATMUL_DESC_POINTER_MODE) != CUBLASLT_POINTER_MODE_HOST) {
      return CUBLAS_STATUS_NOT_SUPPORTED;
    }
    if (a.rows != b.rows || d.rows != a.columns || d.columns != b.columns || c != d)
      return CUBLAS_STATUS_INVALID_VALUE;
    for (const Layout& x : {a, b, d}) {
      if (x.ld < x.rows || x.rows * x.columns == 0) return CUBLAS_STATUS_INVALID_VALUE;
      if (x.count != d.count || x.count < 1) return CUBLAS_STATUS_INVALID_VALUE;
      if (!x.by_columns || x.has_pointer_array || !x.is_aligned()) return CUBLAS_STATUS_NOT_SUPPORTED;
      if (x.count > 1 && x.stride < x.ld * x.columns) violation("members of a batch overlap (6040940)");
    }
    for (const int side : {0, 1}) {
      if ((scales(side) != nullptr) != (a.type == CUDA_R_4F_E2M1) || !is_aligned(scales(side), 16))
        return CUBLAS_STATUS_INVALID_VALUE;
    }
    // 5541380
    const size_t version = current_persona().cublas_version;
    const bool is_too_wide =
        a.type == CUDA_R_8I && (d.columns > 65536 || (d.count > 1 && version >= 130002)) && version < 130200;
    return is_too_wide ? CUBLAS_STATUS_NOT_SUPPORTED : CUBLAS_STATUS_SUCCESS;
  }

  [[nodiscard]] uint64_t tile() const { return (d.rows > 256 ? 1 : 0) + (d.columns > 256 ? 2 : 0); }

  // What a program asks for, as opposed to the tensor-core products that libawe does.
  [[nodiscard]] bool is_plain(const cublasLtMatmulAlgo_t* algorithm) const {
    return !has_planes_types() || (bits_of(a.type) >= 8 && a.type != CUDA_R_8F_E4M3 && algorithm == nullptr);
  }
  [[nodiscard]] bool has_planes_types() const {
    return bits_of(a.type) <= 8 || (a.type == CUDA_R_16BF && d.type == CUDA_R_32F);
  }

  [[nodiscard]] cublasStatus_t queue_plain(const void* alpha, const std::array<const void*, 4>& matrices,
                                           const void* beta, cudaStream_t stream) const {
    if (!a.by_columns || !b.by_columns || !d.by_columns || c != d ||
        setting(CUBLASLT_MATMUL_DESC_EPILOGUE) != CUBLASLT_EPILOGUE_DEFAULT)
      return CUBLAS_STATUS_NOT_SUPPORTED;
    const auto at = [&](const Layout& x, int i) { return PlainMatrix{matrices[i], x.type, x.ld, x.stride}; };
    const int transa = setting(CUBLASLT_MATMUL_DESC_TRANSA);
    const PlainGemm gemm{transa,
                         setting(CUBLASLT_MATMUL_DESC_TRANSB),
                         d.rows,
                         d.columns,
                         transa == CUBLAS_OP_N ? a.columns : a.rows,
                         alpha,
                         at(a, 0),
                         at(b, 1),
                         beta,
                         at(d, 3),
                         d.count,
                         d.has_pointer_array,
                         matrices[2]};
    return gemm.queue(stream, setting(CUBLASLT_MATMUL_DESC_POINTER_MODE) == CUBLASLT_POINTER_MODE_DEVICE);
  }
};

constexpr uint64_t kStages768 = 38;  // CUDA 12.9's headers have no name for it

// The heuristic's offers, as {identifier, splits of K, stages, workspace}, to which it adds the tile and the
// place in this list. The first ones are traps, and the last is always exact.
using Algorithm = std::array<uint64_t, 4>;
constexpr std::array<Algorithm, 5> kAlgorithms = {
    {{66, 3, 0, 1 << 20}, {66, 1, kStages768, 0}, {66, 1, 0, 0}, {21, 1, 0, 4096}, {7, 1, 0, 8192}}};

bool is_refused_at_launch(const Request& request, const cublasLtMatmulAlgo_t& algorithm) {
  const Persona& persona = current_persona();
  return (persona.refused_algorithms >> algorithm.data[5] & 1) != 0 &&
         (persona.refused_rows == 0 || persona.refused_rows == request.d.rows);
}

Faults faults_of(cudaDataType type, const cublasLtMatmulAlgo_t& algorithm) {
  const Persona& persona = current_persona();
  if (algorithm.data[5] != kAlgorithms.size() - 1 &&
      static_cast<int>(algorithm.data[4]) == persona.inexact_tile)
    return {20, false};
  if (type == CUDA_R_8I) return {persona.int8_is_wrong ? 24 : 53, false};
  if (type == CUDA_R_16BF) return {24, false};
  return {type == CUDA_R_4F_E2M1 ? persona.fp4_sum_bits : persona.fp8_sum_bits,
          persona.misreads_varying_scales, persona.misplaces_batched_scales};
}

double gemm_seconds(double at_full_rate) {
  const double seconds = at_full_rate * (state().gemm_seconds < current_persona().cold_seconds ? 4 : 1);
  state().gemm_seconds += seconds;
  state().record.gemm_seconds += seconds;
  return seconds;
}

// 5807900, in the releases that the tests pose as.
bool gemms_race() {
  return current_persona().capability / 10 == 10 && current_persona().cublas_version == 130100;
}

// A GEMM that needs a workspace leaves a mark there, and must find it again in a later step.
void queue_with_workspace(const Product& product, void* workspace, size_t bytes, double seconds,
                          cudaStream_t stream) {
  if (bytes == 0)
    return enqueue(
        stream, [product] { product.run(); }, seconds, gemms_race());
  require_on_device(workspace, bytes, "cuBLASLt's workspace");
  static uint64_t marks = 0;
  const uint64_t mark = ++marks;
  const auto start = [=] {
    require_on_device(workspace, bytes, "cuBLASLt's workspace");
    *static_cast<uint64_t*>(workspace) = mark;
    --state().steps_run;  // the two steps count as one
  };
  const auto finish = [=] {
    if (*static_cast<uint64_t*>(workspace) != mark) violation("two GEMMs share cuBLASLt's workspace");
    product.run();
  };
  enqueue(stream, start, 0, gemms_race());
  enqueue(stream, finish, seconds, gemms_race());
}

void reject_published_defects(const Request& request, const cublasLtMatmulAlgo_t& algorithm) {
  const size_t version = current_persona().cublas_version;
  const int capability = current_persona().capability;
  const bool is_fp4 = request.a.type == CUDA_R_4F_E2M1;
  if (algorithm.data[1] > 1 && version < 130800) violation("K is split (6580689)");
  if (is_fp4 && algorithm.data[2] != 0 && version >= 130501 && version < 130602)
    violation("FP4 runs with 768-deep stages (CUB-10573)");
  if (is_fp4 && capability == 103 && request.d.rows % 64 != 0 && version < 130300)
    violation("m is not a multiple of 64 (CUB-9577)");
  if (is_fp4 && capability > 121 && version < 130300)
    violation("FP4 runs on a GPU that is newer than the library (CUB-9570)");
}

}  // namespace
}  // namespace simulator

using simulator::Call;
using simulator::forward;
using simulator::Layout;

size_t cublasLtGetVersion() { return simulator::current_persona().cublas_version; }

const char* cublasLtGetStatusString(cublasStatus_t status) {
  return reinterpret_cast<decltype(&cublasLtGetStatusString)>(simulator::real_function(__func__))(status);
}

cublasStatus_t cublasLtCreate(cublasLtHandle_t* lightHandle) {
  const Call call(__func__);
  if (call.fails()) return CUBLAS_STATUS_NOT_INITIALIZED;
  simulator::bind_context();
  *lightHandle = new cublasLtContext{simulator::current_device()};
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasLtDestroy(cublasLtHandle_t lightHandle) {
  const Call call(__func__, false);
  // The manual says that it synchronises the device.
  cudaDeviceSynchronize();
  delete lightHandle;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasLtMatrixLayoutCreate(cublasLtMatrixLayout_t* matLayout, cudaDataType type, uint64_t rows,
                                          uint64_t cols, int64_t ld) {
  return forward(__func__, 1, matLayout, type, rows, cols, ld);
}
cublasStatus_t cublasLtMatrixLayoutDestroy(cublasLtMatrixLayout_t matLayout) {
  return forward(__func__, -1, matLayout);
}
cublasStatus_t cublasLtMatrixLayoutSetAttribute(cublasLtMatrixLayout_t matLayout,
                                                cublasLtMatrixLayoutAttribute_t attr, const void* buf,
                                                size_t sizeInBytes) {
  return forward(__func__, 0, matLayout, attr, buf, sizeInBytes);
}
cublasStatus_t cublasLtMatrixLayoutGetAttribute(cublasLtMatrixLayout_t matLayout,
                                                cublasLtMatrixLayoutAttribute_t attr, void* buf,
                                                size_t sizeInBytes, size_t* sizeWritten) {
  return forward(__func__, 0, matLayout, attr, buf, sizeInBytes, sizeWritten);
}
cublasStatus_t cublasLtMatmulDescCreate(cublasLtMatmulDesc_t* matmulDesc, cublasComputeType_t computeType,
                                        cudaDataType_t scaleType) {
  return forward(__func__, 1, matmulDesc, computeType, scaleType);
}
cublasStatus_t cublasLtMatmulDescDestroy(cublasLtMatmulDesc_t matmulDesc) {
  return forward(__func__, -1, matmulDesc);
}
cublasStatus_t cublasLtMatmulDescSetAttribute(cublasLtMatmulDesc_t matmulDesc,
                                              cublasLtMatmulDescAttributes_t attr, const void* buf,
                                              size_t sizeInBytes) {
  return forward(__func__, 0, matmulDesc, attr, buf, sizeInBytes);
}
cublasStatus_t cublasLtMatmulDescGetAttribute(cublasLtMatmulDesc_t matmulDesc,
                                              cublasLtMatmulDescAttributes_t attr, void* buf,
                                              size_t sizeInBytes, size_t* sizeWritten) {
  return forward(__func__, 0, matmulDesc, attr, buf, sizeInBytes, sizeWritten);
}
cublasStatus_t cublasLtMatmulPreferenceCreate(cublasLtMatmulPreference_t* pref) {
  return forward(__func__, 1, pref);
}
cublasStatus_t cublasLtMatmulPreferenceDestroy(cublasLtMatmulPreference_t pref) {
  return forward(__func__, -1, pref);
}
cublasStatus_t cublasLtMatmulPreferenceSetAttribute(cublasLtMatmulPreference_t pref,
                                                    cublasLtMatmulPreferenceAttributes_t attr,
                                                    const void* buf, size_t sizeInBytes) {
  return forward(__func__, 0, pref, attr, buf, sizeInBytes);
}

cublasStatus_t cublasLtMatmulAlgoConfigGetAttribute(const cublasLtMatmulAlgo_t* algo,
                                                    cublasLtMatmulAlgoConfigAttributes_t attr, void* buf,
                                                    size_t sizeInBytes, size_t* sizeWritten) {
  const bool is_short =
      attr == CUBLASLT_ALGO_CONFIG_INNER_SHAPE_ID || attr == CUBLASLT_ALGO_CONFIG_CLUSTER_SHAPE_ID;
  if (Call(__func__).fails() || sizeInBytes != (is_short ? 2 : 4)) return CUBLAS_STATUS_INVALID_VALUE;
  const std::map<int, int> places = {{CUBLASLT_ALGO_CONFIG_ID, 0},
                                     {CUBLASLT_ALGO_CONFIG_SPLITK_NUM, 1},
                                     {CUBLASLT_ALGO_CONFIG_STAGES_ID, 2},
                                     {CUBLASLT_ALGO_CONFIG_TILE_ID, 4},
                                     {CUBLASLT_ALGO_CONFIG_CUSTOM_OPTION, 5}};
  const uint64_t value = places.contains(attr) ? algo->data[places.at(attr)] : 0;
  memcpy(buf, &value, *sizeWritten = sizeInBytes);
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasLtMatmulAlgoCheck(cublasLtHandle_t lightHandle, cublasLtMatmulDesc_t operationDesc,
                                       cublasLtMatrixLayout_t Adesc, cublasLtMatrixLayout_t Bdesc,
                                       cublasLtMatrixLayout_t Cdesc, cublasLtMatrixLayout_t Ddesc,
                                       const cublasLtMatmulAlgo_t* algo,
                                       cublasLtMatmulHeuristicResult_t* result) {
  const Call call(__func__);
  if (call.fails()) return CUBLAS_STATUS_INTERNAL_ERROR;
  // The manual says that the result's own algorithm is left alone.
  result->workspaceSize = algo->data[3];
  result->state =
      simulator::Request{operationDesc, Layout(Adesc), Layout(Bdesc), Layout(Cdesc), Layout(Ddesc)}.validate(
          lightHandle);
  return result->state;
}

cublasStatus_t cublasLtMatmulAlgoGetHeuristic(cublasLtHandle_t lightHandle,
                                              cublasLtMatmulDesc_t operationDesc,
                                              cublasLtMatrixLayout_t Adesc, cublasLtMatrixLayout_t Bdesc,
                                              cublasLtMatrixLayout_t Cdesc, cublasLtMatrixLayout_t Ddesc,
                                              cublasLtMatmulPreference_t preference, int requestedAlgoCount,
                                              cublasLtMatmulHeuristicResult_t heuristicResultsArray[],
                                              int* returnAlgoCount) {
  const Call call(__func__);
  if (call.fails()) return CUBLAS_STATUS_INTERNAL_ERROR;
  if (requestedAlgoCount < 1) return CUBLAS_STATUS_INVALID_VALUE;
  const simulator::Request request{operationDesc, Layout(Adesc), Layout(Bdesc), Layout(Cdesc), Layout(Ddesc)};
  if (const auto status = request.validate(lightHandle); status != 0 && request.has_planes_types())
    return status;
  if (simulator::is_capturing_a_blocking_stream() && cublasLtGetVersion() >= 130501 &&
      cublasLtGetVersion() < 130601)
    simulator::violation("a query breaks a capture (6288786)");
  const auto room = simulator::get<uint64_t>("cublasLtMatmulPreferenceGetAttribute", preference,
                                             CUBLASLT_MATMUL_PREF_MAX_WORKSPACE_BYTES);
  // Every log of FP4 on B200 and B300 shows algorithm 66.
  const bool has_only_66 =
      request.a.type == CUDA_R_4F_E2M1 && simulator::current_persona().capability / 10 == 10;
  *returnAlgoCount = 0;
  for (uint64_t place = 0; const auto& [id, splits, stages, workspace] : simulator::kAlgorithms) {
    if (workspace <= room && *returnAlgoCount < requestedAlgoCount)
      heuristicResultsArray[(*returnAlgoCount)++] = {
          {{has_only_66 ? 66 : id, splits, stages, workspace, request.tile(), place}},
          workspace,
          CUBLAS_STATUS_SUCCESS};
    ++place;
  }
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasLtMatmul(cublasLtHandle_t lightHandle, cublasLtMatmulDesc_t computeDesc,
                              const void* alpha, const void* A, cublasLtMatrixLayout_t Adesc, const void* B,
                              cublasLtMatrixLayout_t Bdesc, const void* beta, const void* C,
                              cublasLtMatrixLayout_t Cdesc, void* D, cublasLtMatrixLayout_t Ddesc,
                              const cublasLtMatmulAlgo_t* algo, void* workspace, size_t workspaceSizeInBytes,
                              cudaStream_t stream) {
  const Call call(__func__);
  if (call.fails()) return CUBLAS_STATUS_EXECUTION_FAILED;
  const simulator::Request request{computeDesc, Layout(Adesc), Layout(Bdesc), Layout(Cdesc), Layout(Ddesc)};
  if (lightHandle != nullptr && request.is_plain(algo))
    return request.queue_plain(alpha, {A, B, C, D}, beta, stream);
  if (const auto status = request.validate(lightHandle)) return status;
  const bool is_one = request.a.type == CUDA_R_8I ? *static_cast<const int32_t*>(alpha) == 1
                                                  : *static_cast<const float*>(alpha) == 1;
  if (!is_one || *static_cast<const int32_t*>(beta) != 0) return CUBLAS_STATUS_NOT_SUPPORTED;
  // The heuristic assumes this alignment unless it is told less.
  for (const void* pointer : {A, B, C, static_cast<const void*>(D), static_cast<const void*>(workspace)}) {
    if (!simulator::is_aligned(pointer, 256)) return CUBLAS_STATUS_INVALID_VALUE;
  }
  const cublasLtMatmulAlgo_t algorithm = algo != nullptr ? *algo : cublasLtMatmulAlgo_t{};
  if (algorithm.data[3] > workspaceSizeInBytes) return CUBLAS_STATUS_INVALID_VALUE;
  if (simulator::is_refused_at_launch(request, algorithm)) return CUBLAS_STATUS_NOT_SUPPORTED;
  simulator::reject_published_defects(request, algorithm);
  const auto& [operation, a, b, c, d] = request;
  ++simulator::state().record.gemms;
  ++simulator::state().record.gemms_by_type[a.type];
  ++simulator::state().record.gemms_by_algorithm[static_cast<int>(algorithm.data[0])];
  const simulator::Persona& persona = simulator::current_persona();
  if ((a.type == CUDA_R_8F_E4M3 && persona.fp8_fails_to_launch) ||
      (a.type == CUDA_R_8I && persona.int8_fails_to_launch))
    return CUBLAS_STATUS_EXECUTION_FAILED;
  const simulator::Product product{{A, a.type, a.columns, a.ld, request.scales(0), a.stride},
                                   {B, b.type, b.columns, b.ld, request.scales(1), b.stride},
                                   a.rows,
                                   D,
                                   d.ld,
                                   simulator::faults_of(a.type, algorithm),
                                   d.count,
                                   d.stride};
  const double rate = request.rate() / (algorithm.data[0] == 66 ? 1 : persona.slowdown_without_66);
  const double seconds =
      simulator::gemm_seconds(static_cast<double>(d.count * d.rows * d.columns * a.rows) / rate);
  simulator::queue_with_workspace(product, workspace, algorithm.data[3], seconds, stream);
  return CUBLAS_STATUS_SUCCESS;
}
