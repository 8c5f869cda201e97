// A preload never breaks a program that worked. This program is linked to both shims, ahead of the simulator.
#include <cublas_v2.h>

#include <future>

#include "device/dgemm.hpp"
#include "device/simulated.hpp"
#include "support/level3.hpp"

namespace awe::test {
namespace {

struct Cublas {
  cublasHandle_t handle = nullptr;

  explicit Cublas(cudaStream_t stream = nullptr) {
    cublasCreate(&handle);
    cublasSetStream(handle, stream);
  }
  Cublas(const Cublas&) = delete;
  Cublas& operator=(const Cublas&) = delete;
  ~Cublas() { cublasDestroy(handle); }

  [[nodiscard]] cublasStatus_t queue(const Resident& x) const {
    const auto [m, n, k] = std::array<int, 3>{
        static_cast<int>(x.gemm.shape.m), static_cast<int>(x.gemm.shape.n), static_cast<int>(x.gemm.shape.k)};
    const std::array scalars = {1, static_cast<int>(x.gemm.beta)};
    return cublasGemmEx(handle, CUBLAS_OP_T, CUBLAS_OP_N, m, n, k, scalars.data(), x.a.data(), CUDA_R_8I, k,
                        x.b.data(), CUDA_R_8I, k, &scalars[1], x.c.data(), CUDA_R_32I, m, CUBLAS_COMPUTE_32I,
                        CUBLAS_GEMM_DEFAULT);
  }

  // Requires the right answer, and says whether it was libawe's.
  [[nodiscard]] bool serves(const Resident& x) const {
    simulator::take_record();
    REQUIRE(queue(x) == CUBLAS_STATUS_SUCCESS);
    REQUIRE(x.is_right());
    return simulator::take_record().plain_gemms == 0;
  }
};

// With beta = 1, a product that is made twice, even in part, is wrong.
Gemm accumulating(int64_t m, int64_t n, int64_t beta = 1) {
  Gemm gemm(kInt8, {m, n, 16, AWE_OP_T});
  Random random(m);
  gemm.beta = beta;
  return gemm.fill(random);
}

}  // namespace

TEST_CASE("Left to itself, the shim serves INT8 only where the whole call is faster than cuBLAS", "[.auto]") {
  const auto [name, m, n, k, count, is_served] =
      GENERATE(table<const char*, int, int, int, int, bool>({{"sm_103", 128, 128, 256, 1, false},
                                                             {"sm_103", 4096, 40, 4096, 1, false},
                                                             {"sm_103", 8192, 1, 8192, 1, false},
                                                             {"sm_103", 8192, 4096, 4096, 1, true},
                                                             {"sm_103", 512, 512, 512, 1, false},
                                                             {"sm_103", 512, 512, 512, 256, true},
                                                             {"sm_100", 8192, 4096, 4096, 1, false}}));
  const Posing posing({simulator::persona(name)});
  const Cublas cublas;
  REQUIRE_FALSE(cublas.serves(Resident(accumulating(4, 4))));
  const OnlyRecording only_recording;
  const auto memory = device_memory(size_t{1} << 30);
  char* a = static_cast<char*>(memory.get());
  const int one = 1, zero = 0;
  simulator::take_record();
  REQUIRE(cublasGemmStridedBatchedEx(cublas.handle, CUBLAS_OP_T, CUBLAS_OP_N, m, n, k, &one, a, CUDA_R_8I, k,
                                     int64_t{m} * k, a, CUDA_R_8I, k, int64_t{n} * k, &zero, a + (1 << 28),
                                     CUDA_R_32I, m, int64_t{m} * n, count, CUBLAS_COMPUTE_32I,
                                     CUBLAS_GEMM_DEFAULT) == CUBLAS_STATUS_SUCCESS);
  CHECK((simulator::take_record().launches > 0) == is_served);
}

TEST_CASE("Where INT8 is fast, the shim serves large calls in the layouts that cuBLAS is slow in",
          "[.auto]") {
  const Posing posing({simulator::persona("sm_100")});
  const Cublas cublas;
  REQUIRE_FALSE(cublas.serves(Resident(accumulating(4, 4))));
  const OnlyRecording only_recording;
  const auto memory = device_memory(size_t{1} << 30);
  char* a = static_cast<char*>(memory.get());
  const auto is_served = [&](cublasOperation_t transa, cublasOperation_t transb, int n) {
    const int one = 1, zero = 0;
    simulator::take_record();
    REQUIRE(cublasGemmEx(cublas.handle, transa, transb, n, n, n, &one, a, CUDA_R_8I, n, a, CUDA_R_8I, n,
                         &zero, a + (1 << 28), CUDA_R_32I, n, CUBLAS_COMPUTE_32I,
                         CUBLAS_GEMM_DEFAULT) == CUBLAS_STATUS_SUCCESS);
    return simulator::take_record().launches > 0;
  };
  for (const cublasOperation_t transa : {CUBLAS_OP_N, CUBLAS_OP_T}) {
    for (const cublasOperation_t transb : {CUBLAS_OP_N, CUBLAS_OP_T}) {
      CHECK(is_served(transa, transb, 12288) == (transa != CUBLAS_OP_T || transb != CUBLAS_OP_N));
      CHECK_FALSE(is_served(transa, transb, 32));
    }
  }
}

TEST_CASE("Little free memory means smaller tiles, and then cuBLAS") {
  const Posing posing({simulator::persona("sm_103")}, kUntested);
  const Cublas cublas;
  const auto is_served_with = [&](size_t free, int64_t n) {
    const Resident product(accumulating(n, n));
    const auto taken = all_memory_but(free);
    return cublas.serves(product);
  };
  CHECK_FALSE(is_served_with(size_t{1} << 20, 8));  // too little for the self-test
  CHECK(is_served_with(size_t{1} << 30, 8));
  CHECK(is_served_with(size_t{1} << 20, 400));
  // So small a product needs no workspace, but a new handle needs a little memory.
  const Cublas second;
  const Resident product(accumulating(8, 8));
  const auto taken = all_memory_but(GENERATE(0, 300));
  CHECK_FALSE(second.serves(product));
}

TEST_CASE("A first call during a capture goes to cuBLAS, with no self-test") {
  const Posing posing({simulator::persona(GENERATE("sm_103", "sm_120"))}, kUntested);
  const auto stream = make_stream(GENERATE(cudaStreamNonBlocking, cudaStreamDefault));
  const Cublas cublas(stream.get());
  const std::array products = {Resident(accumulating(8, 8)), Resident(accumulating(300, 4))};
  const auto capture_and_run = [&](const Resident& product) {
    simulator::Record record;
    const Graph graph = captured(stream.get(), [&] {
      simulator::take_record();
      REQUIRE(cublas.queue(product) == CUBLAS_STATUS_SUCCESS);
      record = simulator::take_record();
    });
    cudaGraphLaunch(graph.get(), stream.get());
    CHECK(product.is_right());
    return record;
  };
  const simulator::Record first = capture_and_run(products[0]);
  CHECK(first.plain_gemms == 1);
  CHECK(first.allocations + first.waits + first.gemms + first.launches == 0);

  // After one ordinary call, a capture is served, and tries no algorithm even for a new shape.
  CHECK(cublas.serves(Resident(accumulating(8, 8))));
  const simulator::Record later = capture_and_run(products[1]);
  CHECK(later.plain_gemms == 0);
  CHECK(later.gemms <= 2);
}

TEST_CASE("A first call during a capture is served if cuBLAS refuses it") {
  const Posing posing({simulator::persona("later")}, kUntested);
  const auto stream = make_stream();
  const Cublas cublas(stream.get());
  const Resident product(accumulating(8, 8));
  cudaGraphLaunch(
      captured(stream.get(), [&] { REQUIRE(cublas.queue(product) == CUBLAS_STATUS_SUCCESS); }).get(),
      stream.get());
  CHECK(product.is_right());
}

TEST_CASE("A unit that fails its probe gives way to another, and then to cuBLAS") {
  simulator::Persona persona = simulator::persona(GENERATE("sm_80", "sm_100"));
  (GENERATE(true, false) ? persona.int8_is_wrong : persona.int8_fails_to_launch) = true;
  persona.bf16_rate = 0;
  const Posing posing({persona});
  CHECK(Cublas().serves(Resident(accumulating(8, 8))) == (persona.fp4_rate > 0));
}

TEST_CASE("Whichever of our calls fails, cuBLAS takes over unless C is spoilt") {
  const Gemm gemm = accumulating(8, 8, GENERATE(0, 1));
  int passed_on = 0;
  int lost = 0;
  for (int calls = 0;; ++calls) {
    const Cublas cublas;
    REQUIRE(cublas.serves(Resident(gemm)));
    const Resident product(gemm);
    simulator::fail_after(calls);
    const cublasStatus_t status = cublas.queue(product);
    const std::string failed_call = simulator::failed_call();
    if (!simulator::fail_after(-1)) break;
    INFO(failed_call);
    passed_on += simulator::take_record().plain_gemms;
    lost += status != CUBLAS_STATUS_SUCCESS ? 1 : 0;
    REQUIRE((status == CUBLAS_STATUS_SUCCESS ? product.is_right() : failed_call == "cudaEventRecord"));
  }
  CHECK(passed_on > 10);
  CHECK(lost == gemm.beta);
}

TEST_CASE("A call from a thread that has no context makes none on another device") {
  const Posing posing({simulator::persona("sm_80"), simulator::persona("sm_80")});
  REQUIRE(cudaSetDevice(1) == cudaSuccess);
  auto cublas = std::make_unique<Cublas>();
  if (GENERATE(false, true)) REQUIRE(cublas->serves(Resident(accumulating(8, 8))));
  const Resident product(accumulating(8, 8));
  const auto use_and_destroy = [&] { return std::exchange(cublas, nullptr)->queue(product); };
  CHECK(std::async(std::launch::async, use_and_destroy).get() == CUBLAS_STATUS_SUCCESS);
  CHECK(product.is_right());
  CHECK_FALSE(simulator::has_context(0));
}

TEST_CASE("libawe's own GEMMs are not the shim's to serve") {
  const Posing posing({simulator::persona("sm_103")});
  const Handle handle({AWE_UNIT_INT8});
  const Resident product(accumulating(8, 8));
  simulator::take_record();
  REQUIRE_OK(product.queue(handle));
  CHECK(simulator::take_record().gemms_by_type == std::map<int, int>{{CUDA_R_8I, 1}});
}

TEST_CASE("A BLAS name returns when C is complete, in any memory, even during a capture") {
  double* managed = nullptr;
  REQUIRE(cudaMallocManaged(reinterpret_cast<void**>(&managed), 3 * sizeof(double), cudaMemAttachGlobal) ==
          cudaSuccess);
  std::array<double, 3> pageable{};
  double* x = GENERATE(true, false) ? managed : pageable.data();
  const auto multiply = [&] {
    const int one = 1;
    const std::array<double, 2> scalars = {1, 0};
    std::ranges::copy(std::array{3, 5, 0}, x);
    dgemm_("N", "N", &one, &one, &one, scalars.data(), x, &one, x + 1, &one, &scalars[1], x + 2, &one);
    CHECK(x[2] == 15);
  };
  multiply();
  captured(make_stream(cudaStreamDefault).get(), multiply);
  cudaFree(managed);
}

// SYRKX stands for GEMMT, with op(B) transposed.
TEST_CASE("With AWE_SHIM_FLOAT=1 the shim serves Level 3, and passes on what it cannot", "[.floats]") {
  Random random(61);
  const Cublas cublas;
  cublasSetPointerMode(cublas.handle, CUBLAS_POINTER_MODE_DEVICE);
  for (int round = 0; round < 16 * Level3::kinds; ++round) {
    Level3 x(random, static_cast<Level3::Kind>(round % Level3::kinds), one_of(random, kRealTypes), 5, 5);
    if (x.kind == Level3::gemmt)
      std::tie(x.transa, x.transb) =
          x.is_left ? std::pair(AWE_OP_N, AWE_OP_T) : std::pair(AWE_OP_T, AWE_OP_N);
    const Placed a(x.a, true), b(x.b, true), c(x.c, true), scalars(x.scalars(), true);
    const auto visitor = [&]<Level3::Kind Which>(auto first, auto second, auto third, auto... rest) {
      const auto enter = [&](auto function) {
        if constexpr (Which == Level3::gemmt) {
          return function(cublas.handle, first, second, rest...);
        } else {
          return function(cublas.handle, first, second, third, rest...);
        }
      };
      if constexpr (Which == Level3::syrk)
        return x.with_function(enter, cublasSsyrk, cublasDsyrk_64, cublasCsyrk, cublasZsyrk, cublasCherk_64,
                               cublasZherk);
      if constexpr (Which == Level3::syr2k)
        return x.with_function(enter, cublasSsyr2k, cublasDsyr2k, cublasCsyr2k, cublasZsyr2k_64, cublasCher2k,
                               cublasZher2k);
      if constexpr (Which == Level3::gemmt)
        return x.with_function(enter, cublasSsyrkx, cublasDsyrkx, cublasCsyrkx_64, cublasZsyrkx);
      if constexpr (Which == Level3::symm)
        return x.with_function(enter, cublasSsymm_64, cublasDsymm, cublasCsymm, cublasZsymm, cublasChemm,
                               cublasZhemm);
      if constexpr (Which == Level3::trmm)
        return x.with_function(enter, cublasStrmm, cublasDtrmm_64, cublasCtrmm, cublasZtrmm);
      if constexpr (Which == Level3::trsm)
        return x.with_function(enter, cublasStrsm, cublasDtrsm, cublasCtrsm_64, cublasZtrsm);
    };
    REQUIRE(x.with_arguments(visitor, a.data(), b.data(), c.data(), scalars.data()) == CUBLAS_STATUS_SUCCESS);
    cudaDeviceSynchronize();
    Array found = x.c;
    found.bytes = c.fetch();
    require_alike(found, x.expected());
  }
  const auto memory = device_memory(64);
  auto* const x = static_cast<double*>(memory.get());
  simulator::take_record();
  cublasDsyrk(cublas.handle, CUBLAS_FILL_MODE_FULL, CUBLAS_OP_N, 1, 1, x, x, 1, x, x + 1, 1);
  CHECK(simulator::take_record().calls["cublasDsyrk_v2"] == 1);
}

TEST_CASE("Without AWE_SHIM_FLOAT, Level 3 is left to cuBLAS") {
  const Cublas cublas;
  const auto memory = device_memory(64);
  auto* const x = static_cast<double*>(memory.get());
  const double one = 1;
  simulator::take_record();
  cublasDtrsm(cublas.handle, CUBLAS_SIDE_LEFT, CUBLAS_FILL_MODE_LOWER, CUBLAS_OP_N, CUBLAS_DIAG_UNIT, 1, 1,
              &one, x, 1, x + 1, 1);
  CHECK(simulator::take_record().calls["cublasDtrsm_v2"] == 1);
}

// No kernel runs, so each sample stays empty, and shows no missed element. Five products then add a sample
// and the clearing of two remainders to the three launches of six.
TEST_CASE("A warm INT8 call through the shim takes five products, and does not wait") {
  const Posing posing({simulator::persona("sm_103")});
  const Cublas cublas;
  REQUIRE(cublas.serves(Resident(accumulating(260, 260))));
  const OnlyRecording only_recording;
  constexpr int kSize = 8192;
  const auto a = device_memory(size_t{kSize} * kSize), c = device_memory(sizeof(int32_t) * kSize * kSize);
  const int one = 1, zero = 0;
  const auto call = [&] {
    cudaDeviceSynchronize();
    simulator::take_record();
    REQUIRE(cublasGemmEx(cublas.handle, CUBLAS_OP_T, CUBLAS_OP_N, kSize, kSize, kSize, &one, a.get(),
                         CUDA_R_8I, kSize, a.get(), CUDA_R_8I, kSize, &zero, c.get(), CUDA_R_32I, kSize,
                         CUBLAS_COMPUTE_32I, CUBLAS_GEMM_DEFAULT) == CUBLAS_STATUS_SUCCESS);
    return simulator::take_record();
  };
  call();
  const simulator::Record warm = call();
  CHECK(std::tuple(warm.launches, warm.gemms, warm.waits, warm.allocations) == std::tuple(6, 2, 0, 0));
}

}  // namespace awe::test
