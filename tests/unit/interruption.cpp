// aweSetInterruptFlag.
#include <algorithm>
#include <atomic>
#include <random>
#include <thread>

#include "support/engine.hpp"

namespace awe::test {
namespace {

struct Interruptible {
  int flag = 0;
  Handle handle;

  Interruptible() {
    REQUIRE_OK(aweSetBackend(handle, AWE_BACKEND_CPU));
    REQUIRE_OK(aweSetInterruptFlag(handle, &flag));
  }
  void set(int value) { std::atomic_ref<int>(flag).store(value); }
};

// Small integers, whose product is exact in a plain sum of any type. With `IsWide`, the library's result is a
// double-double, whose high part becomes the entry.
template <class Element, class Entry, bool IsWide>
struct SmallIntegers {
  int64_t m, n, k;
  aweOperation_t transa;
  std::vector<Element> a, b;
  std::vector<Entry> c, expected;

  SmallIntegers(const std::array<int64_t, 3>& shape, aweOperation_t operation)
      : m(shape[0]),
        n(shape[1]),
        k(shape[2]),
        transa(operation),
        a(m * k),
        b(k * n),
        c(m * n),
        expected(m * n) {
    std::mt19937 random(m + n + k);
    for (std::vector<Element>* x : {&a, &b})
      std::ranges::generate(*x, [&] { return static_cast<Element>(static_cast<int>(random() % 200) - 99); });
    for (int64_t j = 0; j < n; ++j) {
      for (int64_t i = 0; i < m; ++i) {
        for (int64_t l = 0; l < k; ++l)
          expected[i + j * m] += a[transa == AWE_OP_N ? i + l * m : l + i * k] * b[l + j * k];
      }
    }
  }

  aweStatus_t multiply(aweHandle_t handle) {
    std::ranges::fill(c, 1 << 30);
    const Entry one = 1, zero = 0;
    const int64_t lda = transa == AWE_OP_N ? m : k;
    if constexpr (IsWide) {
      const std::array<double, 2> wide_one = {one, 0}, wide_zero = {zero, 0};
      std::vector<std::array<double, 2>> wide(c.size());
      const aweStatus_t status =
          aweGemmFloat(handle, transa, AWE_OP_N, m, n, k, &wide_one, a.data(), AWE_TYPE_F64, lda, b.data(),
                       AWE_TYPE_F64, k, &wide_zero, wide.data(), AWE_TYPE_F64X2, m);
      std::ranges::transform(wide, c.begin(), [](const auto& entry) { return entry[0]; });
      return status;
    } else if constexpr (std::is_floating_point_v<Entry>) {
      return aweDgemm(handle, transa, AWE_OP_N, m, n, k, &one, a.data(), lda, b.data(), k, &zero, c.data(),
                      m);
    } else {
      const aweType_t type = sizeof(Element) == 1 ? AWE_TYPE_I8 : AWE_TYPE_I32;
      return aweGemmEx(handle, transa, AWE_OP_N, m, n, k, &one, a.data(), type, 0, lda, b.data(), type, 0, k,
                       &zero, c.data(), AWE_TYPE_I64, m);
    }
  }
};

// The flag is raised for a moment, at times all through the call.
template <class Product>
void check_interruptions(Interruptible& caller, Product& product) {
  caller.set(1);
  REQUIRE_FAILS(product.multiply(caller.handle), AWE_STATUS_INTERRUPTED, "interrupt flag");
  CHECK(aweLastErrorChangedC() != 0);
  caller.set(0);
  const auto start = std::chrono::steady_clock::now();
  REQUIRE_OK(product.multiply(caller.handle));
  const auto duration = std::chrono::steady_clock::now() - start;
  REQUIRE(product.c == product.expected);
  constexpr int kMoments = 4;
  for (int moment = 0; moment < kMoments; ++moment) {
    const std::jthread raiser([&] {
      std::this_thread::sleep_for(duration * moment / kMoments);
      caller.set(1);
      std::this_thread::yield();
      caller.set(0);
    });
    const aweStatus_t status = product.multiply(caller.handle);
    REQUIRE((status == AWE_STATUS_INTERRUPTED ||
             (status == AWE_STATUS_SUCCESS && product.c == product.expected)));
  }
}

template <class Element, class Entry, bool IsWide = false>
void check_every_method(const std::array<int64_t, 3>& shape, aweOperation_t transa, int precision = 0) {
  SmallIntegers<Element, Entry, IsWide> product(shape, transa);
  Interruptible caller;
  REQUIRE_OK(aweSetPrecision(caller.handle, precision));
  for (const aweMethod_t method : {AWE_METHOD_AUTO, AWE_METHOD_CRT, AWE_METHOD_DOTS}) {
    for (const int threads : {1, 3}) {
      CAPTURE(shape, transa, sizeof(Element), precision, method, threads);
      REQUIRE_OK(aweSetMethod(caller.handle, method));
      REQUIRE_OK(aweSetNumThreads(caller.handle, threads));
      check_interruptions(caller, product);
    }
  }
}

}  // namespace

TEST_CASE("An interrupted product says so, and the next one is right") {
  using Shape = std::array<int64_t, 3>;
  // The longest K passes the terms that a dot product of integers sums without a look at the flag.
  for (const Shape& shape : {Shape{130, 70, 100}, {700, 2, 500}, {7, 6, 20000}, {1, 1, 140000}}) {
    for (const aweOperation_t transa : {AWE_OP_N, AWE_OP_T}) {
      check_every_method<int8_t, int64_t>(shape, transa);
      check_every_method<int32_t, int64_t>(shape, transa);
      check_every_method<double, double>(shape, transa);
      check_every_method<double, double>(shape, transa, 30);
      check_every_method<double, double, /*IsWide=*/true>(shape, transa);
    }
  }
}

TEST_CASE("An interrupted awePrepare gives nothing, and a flag can be taken away") {
  Interruptible caller;
  caller.set(-1);
  const std::vector<int32_t> a(size_t{64} * 64);
  awePrepared_t prepared = nullptr;
  const auto prepare = [&](aweType_t type) {
    return awePrepare(caller.handle, AWE_OP_N, 64, 64, a.data(), type, 0, 64, type, 0, &prepared);
  };
  for (const aweType_t type : {AWE_TYPE_I8, AWE_TYPE_I32}) {
    REQUIRE_FAILS(prepare(type), AWE_STATUS_INTERRUPTED, "interrupt flag");
    CHECK(prepared == nullptr);
  }
  const volatile int* flag = nullptr;
  REQUIRE_OK(aweGetInterruptFlag(caller.handle, &flag));
  CHECK((flag == &caller.flag));
  REQUIRE_OK(aweSetInterruptFlag(caller.handle, nullptr));
  REQUIRE_OK(prepare(AWE_TYPE_I32));
  REQUIRE_OK(aweDestroyPrepared(prepared));
}

}  // namespace awe::test
