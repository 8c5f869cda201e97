// Calls cuBLAS with the arguments that three frameworks pass, as read in their sources:
//   pytorch      int8_gemm in aten/src/ATen/cuda/CUDABlas.cpp, behind torch._int_mm
//   cupy         tensordot_core_v11 and matmul in cupy/_core/_routines_linalg.pyx
//   ctranslate2  gemm and gemm_batch_strided in src/cuda/primitives.cu
// It knows nothing of libawe. For each call it prints a name, the status, and whether C is exact.
#include <cublasLt.h>
#include <cublas_v2.h>

#include <complex>
#include <cstdio>
#include <span>
#include <string>
#include <vector>

namespace {

template <class T>
class OnDevice {
 public:
  explicit OnDevice(const std::vector<T>& values)
      : size_(values.size()), bytes_(std::span(values).size_bytes()) {
    cudaMalloc(reinterpret_cast<void**>(&data), bytes_);
    cudaMemcpy(static_cast<void*>(data), static_cast<const void*>(values.data()), bytes_, cudaMemcpyDefault);
  }
  OnDevice(const OnDevice&) = delete;
  OnDevice& operator=(const OnDevice&) = delete;
  ~OnDevice() { cudaFree(static_cast<void*>(data)); }

  std::vector<T> fetch(cudaStream_t stream) const {
    std::vector<T> values(size_);
    cudaMemcpyAsync(values.data(), data, bytes_, cudaMemcpyDefault, stream);
    cudaStreamSynchronize(stream);
    return values;
  }

  T* data = nullptr;

 private:
  size_t size_, bytes_;
};

constexpr int kM = 24, kN = 20, kK = 32, kMembers = 3;

// Column-major operands of small integers. For floating point, the first and last steps of K add huge terms
// that cancel, and so wipe out the others unless the sum is exact.
template <class In, class Out = In>
struct Product {
  bool transposes_a, transposes_b;
  int lda = transposes_a ? kK : kM, ldb = transposes_b ? kN : kK;
  OnDevice<In> a{matrix(kM, transposes_a, 1)}, b{matrix(kN, !transposes_b, -1)};
  OnDevice<Out> c{std::vector<Out>(kMembers * kM * kN, Out(7))};
  Out one = 1, zero = 0;

  [[nodiscard]] cublasOperation_t op_a() const { return transposes_a ? CUBLAS_OP_T : CUBLAS_OP_N; }
  [[nodiscard]] cublasOperation_t op_b() const { return transposes_b ? CUBLAS_OP_T : CUBLAS_OP_N; }

  static int small(int member, int line, int l, int sign) {
    return (member * 37 + line * 91 + l * 53 * sign + 4096) % 256 - 128;
  }

  static std::vector<In> matrix(int lines, bool along_k, int sign) {
    std::vector<In> values(kMembers * lines * kK);
    for (int at = 0; at < kMembers * lines * kK; ++at) {
      const int inside = at % (lines * kK);
      const int l = along_k ? inside % kK : inside / lines;
      values[at] = static_cast<In>(small(at / (lines * kK), along_k ? inside / kK : inside % lines, l, sign));
      if (!std::is_integral_v<In> && (l == 0 || l == kK - 1))
        values[at] = static_cast<In>((l == 0 ? 1 : sign) * 0x1p50F);
    }
    return values;
  }

  // To each member of A, of B and of C, where every member has the first A.
  template <class As = Out>
  [[nodiscard]] std::vector<As*> pointers() const {
    std::vector<As*> all;
    for (const auto& [first, stride] : {std::pair{a.data, 0}, {b.data, kK * kN}, {c.data, kM * kN}}) {
      for (int i = 0; i < kMembers; ++i) all.push_back(reinterpret_cast<As*>(first + i * stride));
    }
    return all;
  }

  // With `shares_a`, every member has the first A.
  void report(const std::string& name, cublasStatus_t status, cudaStream_t stream, int members = 1,
              bool shares_a = false) const {
    const std::vector<Out> found = c.fetch(stream);
    const int skipped = std::is_integral_v<In> ? 0 : 1;
    bool is_exact = true;
    for (int at = 0; at < members * kM * kN; ++at) {
      const int member = at / (kM * kN);
      int sum = 0;
      for (int l = skipped; l < kK - skipped; ++l)
        sum += small(shares_a ? 0 : member, at % kM, l, 1) * small(member, at / kM % kN, l, -1);
      is_exact = is_exact && found[at] == static_cast<Out>(sum);
    }
    std::printf("%s %d %s\n", name.c_str(), status, is_exact ? "exact" : "wrong");
  }
};

cudaStream_t new_stream() {
  cudaStream_t stream = nullptr;
  cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  return stream;
}

struct Descriptors {
  cublasLtMatmulDesc_t operation = nullptr;
  cublasLtMatrixLayout_t layouts[3] = {};

  template <class In, class Out>
  Descriptors(const Product<In, Out>& x, cudaDataType input, cudaDataType output,
              cublasComputeType_t compute) {
    cublasLtMatmulDescCreate(&operation, compute, output);
    set(CUBLASLT_MATMUL_DESC_TRANSA, x.op_a());
    set(CUBLASLT_MATMUL_DESC_TRANSB, x.op_b());
    cublasLtMatrixLayoutCreate(&layouts[0], input, x.lda, kM * kK / x.lda, x.lda);
    cublasLtMatrixLayoutCreate(&layouts[1], input, x.ldb, kN * kK / x.ldb, x.ldb);
    cublasLtMatrixLayoutCreate(&layouts[2], output, kM, kN, kM);
  }
  Descriptors(const Descriptors&) = delete;
  Descriptors& operator=(const Descriptors&) = delete;
  ~Descriptors() {
    for (cublasLtMatrixLayout_t layout : layouts) cublasLtMatrixLayoutDestroy(layout);
    cublasLtMatmulDescDestroy(operation);
  }

  template <class Value>
  void set(cublasLtMatmulDescAttributes_t attribute, Value value) const {
    cublasLtMatmulDescSetAttribute(operation, attribute, static_cast<const void*>(&value), sizeof value);
  }

  template <class In, class Out>
  cublasStatus_t run(cublasLtHandle_t handle, const Product<In, Out>& x, cudaStream_t stream) const {
    return cublasLtMatmul(handle, operation, &x.one, x.a.data, layouts[0], x.b.data, layouts[1], &x.zero,
                          x.c.data, layouts[2], x.c.data, layouts[2], nullptr, nullptr, 0, stream);
  }
};

// One cuBLAS handle, cast, serves all of a thread's streams. There is no algorithm and no workspace.
void as_pytorch(cublasHandle_t handle) {
  auto* light = reinterpret_cast<cublasLtHandle_t>(handle);
  const std::vector streams = {new_stream(), new_stream()};
  const auto int_mm = [&](const Product<int8_t, int32_t>& x, cudaStream_t stream) {
    const Descriptors descriptors(x, CUDA_R_8I, CUDA_R_32I, CUBLAS_COMPUTE_32I);
    descriptors.set(CUBLASLT_MATMUL_DESC_SM_COUNT_TARGET, 100);
    return descriptors.run(light, x, stream);
  };
  for (int transposes = 0; transposes < 4; ++transposes) {
    const Product<int8_t, int32_t> x{transposes % 2 == 1, transposes / 2 == 1};
    x.report("_int_mm", int_mm(x, streams[transposes % 2]), streams[transposes % 2]);
  }
  // As torch.cuda.graph does after such a warm-up, with the graphs then replayed side by side.
  const Product<int8_t, int32_t> products[] = {{true, false}, {false, false}};
  cudaGraphExec_t graphs[2] = {};
  cublasStatus_t statuses[2] = {};
  for (const int i : {0, 1}) {
    cudaGraph_t graph = nullptr;
    cudaStreamBeginCapture(streams[0], cudaStreamCaptureModeGlobal);
    statuses[i] = int_mm(products[i], streams[0]);
    cudaStreamEndCapture(streams[0], &graph);
    cudaGraphInstantiate(&graphs[i], graph, 0);
    cudaGraphDestroy(graph);
  }
  for (const int i : {0, 1}) cudaGraphLaunch(graphs[i], streams[i]);
  cudaDeviceSynchronize();
  for (const int i : {0, 1}) {
    products[i].report("_int_mm-graph", statuses[i], streams[i]);
    cudaGraphExecDestroy(graphs[i]);
    cudaStreamDestroy(streams[i]);
  }
}

// Beyond the frameworks: floating point through cuBLASLt, alone and in a batch, and with what the shim must
// not overlook.
void as_a_cublas_lt_user(cublasHandle_t handle) {
  auto* light = reinterpret_cast<cublasLtHandle_t>(handle);
  for (const std::string name : {"plain", "batch", "triangle", "scaled", "relu"}) {
    const Product<double> x{false, true};
    const Descriptors descriptors(x, CUDA_R_64F, CUDA_R_64F, CUBLAS_COMPUTE_64F);
    const int32_t members = name == "batch" ? kMembers : 1;
    const int64_t strides[] = {kM * kK, kN * kK, kM * kN};
    for (int i = 0; i < 3; ++i) {
      cublasLtMatrixLayoutSetAttribute(descriptors.layouts[i], CUBLASLT_MATRIX_LAYOUT_BATCH_COUNT, &members,
                                       sizeof members);
      cublasLtMatrixLayoutSetAttribute(descriptors.layouts[i], CUBLASLT_MATRIX_LAYOUT_STRIDED_BATCH_OFFSET,
                                       &strides[i], sizeof strides[i]);
    }
    if (name == "triangle") descriptors.set(CUBLASLT_MATMUL_DESC_FILL_MODE, CUBLAS_FILL_MODE_LOWER);
    if (name == "scaled") descriptors.set(CUBLASLT_MATMUL_DESC_A_SCALE_POINTER, x.a.data);
    if (name == "relu") descriptors.set(CUBLASLT_MATMUL_DESC_EPILOGUE, CUBLASLT_EPILOGUE_RELU);
    x.report(name, descriptors.run(light, x, nullptr), nullptr, members);
  }
}

// A batch as arrays of pointers, and a type that libawe lacks.
void as_another_cublas_lt_user(cublasHandle_t handle) {
  auto* light = reinterpret_cast<cublasLtHandle_t>(handle);
  const Product<double> x{true, false};
  const Descriptors batch(x, CUDA_R_64F, CUDA_R_64F, CUBLAS_COMPUTE_64F);
  const int32_t mode = CUBLASLT_BATCH_MODE_POINTER_ARRAY;
  for (cublasLtMatrixLayout_t layout : batch.layouts) {
    cublasLtMatrixLayoutSetAttribute(layout, CUBLASLT_MATRIX_LAYOUT_BATCH_COUNT, &kMembers, sizeof kMembers);
    cublasLtMatrixLayoutSetAttribute(layout, CUBLASLT_MATRIX_LAYOUT_BATCH_MODE, &mode, sizeof mode);
  }
  const OnDevice<double*> arrays(x.pointers());
  double** c = arrays.data + 2 * kMembers;
  x.report("pointers",
           cublasLtMatmul(light, batch.operation, &x.one, arrays.data, batch.layouts[0],
                          arrays.data + kMembers, batch.layouts[1], &x.zero, c, batch.layouts[2], c,
                          batch.layouts[2], nullptr, nullptr, 0, nullptr),
           nullptr, kMembers, true);
  const Product<float> y{true, false};
  y.report("fp8", Descriptors(y, CUDA_R_8F_E4M3, CUDA_R_32F, CUBLAS_COMPUTE_32F).run(light, y, nullptr),
           nullptr);
}

template <class In, class Out>
void dot_as_cupy(cublasHandle_t handle, cudaDataType input, cudaDataType output,
                 cublasComputeType_t compute) {
  const Product<In, Out> x{true, false};
  x.report("dot",
           cublasGemmEx(handle, x.op_a(), x.op_b(), kM, kN, kK, &x.one, x.a.data, input, x.lda, x.b.data,
                        input, x.ldb, &x.zero, x.c.data, output, kM, compute, CUBLAS_GEMM_DEFAULT_TENSOR_OP),
           nullptr);
}

// Strided where the batch allows it, and with arrays of pointers on the device where an operand is broadcast.
template <class T, class Cuda>
void matmul_as_cupy(cublasHandle_t handle, cudaDataType type, cublasComputeType_t compute,
                    cublasStatus_t (*batched)(cublasHandle_t, cublasOperation_t, cublasOperation_t, int, int,
                                              int, const Cuda*, const Cuda* const[], int, const Cuda* const[],
                                              int, const Cuda*, Cuda* const[], int, int)) {
  dot_as_cupy<T, T>(handle, type, type, compute);
  const Product<T> x{false, false};
  x.report("matmul",
           cublasGemmStridedBatchedEx(handle, CUBLAS_OP_N, CUBLAS_OP_N, kM, kN, kK, &x.one, x.a.data, type,
                                      kM, kM * kK, x.b.data, type, kK, kK * kN, &x.zero, x.c.data, type, kM,
                                      kM * kN, kMembers, type, CUBLAS_GEMM_DEFAULT),
           nullptr, kMembers);
  const OnDevice<Cuda*> arrays(x.template pointers<Cuda>());
  x.report("matmul-broadcast",
           batched(handle, CUBLAS_OP_N, CUBLAS_OP_N, kM, kN, kK, reinterpret_cast<const Cuda*>(&x.one),
                   arrays.data, kM, arrays.data + kMembers, kK, reinterpret_cast<const Cuda*>(&x.zero),
                   arrays.data + 2 * kMembers, kM, kMembers),
           nullptr, kMembers, true);
}

void as_cupy(cublasHandle_t handle) {
  dot_as_cupy<int8_t, int32_t>(handle, CUDA_R_8I, CUDA_R_32I, CUBLAS_COMPUTE_32I);
  dot_as_cupy<float, float>(handle, CUDA_R_32F, CUDA_R_32F, CUBLAS_COMPUTE_32F_FAST_TF32);
  dot_as_cupy<double, double>(handle, CUDA_R_64F, CUDA_R_64F, CUBLAS_COMPUTE_64F_PEDANTIC);
  matmul_as_cupy<float>(handle, CUDA_R_32F, CUBLAS_COMPUTE_32F, cublasSgemmBatched);
  matmul_as_cupy<double>(handle, CUDA_R_64F, CUBLAS_COMPUTE_64F, cublasDgemmBatched);
  matmul_as_cupy<std::complex<float>>(handle, CUDA_C_32F, CUBLAS_COMPUTE_32F, cublasCgemmBatched);
  matmul_as_cupy<std::complex<double>>(handle, CUDA_C_64F, CUBLAS_COMPUTE_64F, cublasZgemmBatched);
}

// A stream of its own, and the overload of cublasGemmEx that takes a data type for the arithmetic.
void as_ctranslate2(cublasHandle_t handle) {
  cudaStream_t stream = nullptr;
  cudaStreamCreate(&stream);
  cublasSetStream(handle, stream);
  const Product<int8_t, int32_t> x{true, false};
  x.report("int8",
           cublasGemmEx(handle, x.op_a(), x.op_b(), kM, kN, kK, &x.one, x.a.data, CUDA_R_8I, x.lda, x.b.data,
                        CUDA_R_8I, x.ldb, &x.zero, x.c.data, CUDA_R_32I, kM, CUDA_R_32I, CUBLAS_GEMM_DEFAULT),
           stream);
  const Product<float> y{true, false};
  y.report("float",
           cublasSgemm(handle, y.op_a(), y.op_b(), kM, kN, kK, &y.one, y.a.data, y.lda, y.b.data, y.ldb,
                       &y.zero, y.c.data, kM),
           stream);
  y.report("attention",
           cublasSgemmStridedBatched(handle, y.op_a(), y.op_b(), kM, kN, kK, &y.one, y.a.data, y.lda, kM * kK,
                                     y.b.data, y.ldb, kN * kK, &y.zero, y.c.data, kM, kM * kN, kMembers),
           stream, kMembers);
  cudaStreamDestroy(stream);
}

}  // namespace

// AWE_CLIENT names the framework.
extern "C" __attribute__((visibility("default"))) int run_client() {
  const std::string name = std::getenv("AWE_CLIENT");
  cublasHandle_t handle = nullptr;
  cublasCreate(&handle);
  if (name == "pytorch") as_pytorch(handle);
  if (name == "cupy") as_cupy(handle);
  if (name == "ctranslate2") as_ctranslate2(handle);
  if (name == "cublas_lt") as_a_cublas_lt_user(handle);
  if (name == "cublas_lt_more") as_another_cublas_lt_user(handle);
  return cublasDestroy(handle);
}
