// Which calls under a BLAS name reach the GPU, in a program that uses CUDA itself. AWE_BACKEND is auto.
#include <barrier>
#include <thread>

#include "device/dgemm.hpp"
#include "device/simulated.hpp"

extern "C" {
void dgemm_batch_(const char*, const char*, const int*, const int*, const int*, const double*,
                  const double* const*, const int*, const double* const*, const int*, const double*,
                  double* const*, const int*, const int*, const int*);
void dtrsm_(const char*, const char*, const char*, const char*, const int*, const int*, const double*,
            const double*, const int*, double*, const int*);
}

namespace awe::test {
namespace {

constexpr double kOne = 1, kZero = 0;

void multiply(int m, int n, int k, const double* a, const double* b, double* c, const double* alpha = &kOne) {
  dgemm_("N", "N", &m, &n, &k, alpha, a, &m, b, &k, &kZero, c, &m);
}

// Whether the work asks anything of CUDA but where its pointers point.
bool uses_cuda(const std::function<void()>& work) {
  simulator::take_record();
  work();
  std::map<std::string, int> calls = simulator::take_record().calls;
  calls.erase("cuPointerGetAttributes");
  return !calls.empty();
}

}  // namespace

TEST_CASE("Small and thin calls on host arrays, pinned or not, leave CUDA alone", "[.blas]") {
  constexpr int kElements = 1 << 22;
  std::vector<double> pageable(2 * kElements);
  double* pinned = nullptr;
  REQUIRE(cudaMallocHost(reinterpret_cast<void**>(&pinned), pageable.size() * sizeof(double)) == cudaSuccess);
  for (double* a : {pageable.data(), pinned}) {
    double* c = a + kElements;
    std::fill_n(a, kElements, 1.0);
    for (const std::array<int, 3> shape : {std::array{3, 3, 3}, {64, 64, 64}, {1024, 1, 1024}}) {
      CHECK_FALSE(uses_cuda([&] { multiply(shape[0], shape[1], shape[2], a, a, c); }));
      CHECK(c[0] == shape[2]);
    }
    CHECK_FALSE(uses_cuda([&] { multiply(2048, 2048, 2048, a, a, c, &kZero); }));
    const int order = 256, sides = 2048;
    CHECK_FALSE(uses_cuda([&] { dtrsm_("L", "L", "N", "U", &order, &sides, &kOne, a, &order, c, &order); }));
  }
  cudaFreeHost(pinned);
}

TEST_CASE("A small call goes to the GPU if any one of its arguments is there", "[.blas]") {
  const size_t on_device = GENERATE(0, 1, 2, 3);
  const std::array<double, 4> values = {3, 5, 0, 2};
  std::vector<Placed> x;
  x.reserve(values.size());
  for (size_t i = 0; i < values.size(); ++i) x.emplace_back(&values[i], sizeof(double), i == on_device);
  const double *a = x[0].data<double>(), *b = x[1].data<double>(), *alpha = x[3].data<double>();
  auto* c = x[2].data<double>();
  const int one = 1;
  if (GENERATE(false, true)) {
    dgemm_batch_("N", "N", &one, &one, &one, alpha, &a, &one, &b, &one, &kZero, &c, &one, &one, &one);
  } else {
    multiply(1, 1, 1, a, b, c, alpha);
  }
  double result = 0;
  memcpy(&result, x[2].fetch().data(), sizeof result);
  CHECK(result == 30);
}

TEST_CASE("Large calls on host arrays go to the GPU, and many threads share two handles", "[.blas]") {
  constexpr int kOrder = 1024, kThreads = 5;
  const std::vector<double> a(kOrder * kOrder, 0.1);
  // The algorithms have their trials while the device still computes.
  for (const Shape& shape : {Shape{257, 1, 1}, {1, 257, 1}})
    random_gemm(kInt8, shape).check(Handle({AWE_UNIT_FP4}));
  const OnlyRecording only_recording;
  std::barrier together(kThreads);
  const auto in_threads = [&] {
    simulator::take_record();
    std::vector<std::thread> threads(kThreads);
    for (std::thread& thread : threads) {
      thread = std::thread([&] {
        std::vector<double> c(a.size());
        for (int call = 0; call < 4; ++call) {
          together.arrive_and_wait();
          multiply(kOrder, kOrder, kOrder, a.data(), a.data(), c.data());
        }
      });
    }
    for (std::thread& thread : threads) thread.join();
    return simulator::take_record();
  };
  simulator::Record record = in_threads();
  CHECK(record.copied >= int64_t{kThreads} * 4 * 3 * kOrder * kOrder * int64_t{sizeof(double)});
  CHECK(record.calls["cudaGetDeviceProperties"] <= 2);
}

}  // namespace awe::test
