// Every allocation of a call fails in turn.
#include <atomic>
#include <new>

#include "support/gemm.hpp"

namespace {

std::atomic<int64_t> countdown = -1, live = 0;

void* allocate(size_t bytes, size_t alignment) noexcept {
  void* memory = nullptr;
  if ((countdown >= 0 && countdown-- == 0) ||
      posix_memalign(&memory, std::max(alignment, alignof(std::max_align_t)), bytes) != 0)
    return nullptr;
  ++live;
  return memory;
}

void* or_throw(void* memory) { return memory != nullptr ? memory : throw std::bad_alloc(); }

__attribute__((noinline)) void release(void* memory) noexcept {
  live -= memory != nullptr ? 1 : 0;
  std::free(memory);
}

}  // namespace

void* operator new(size_t bytes) { return or_throw(allocate(bytes, 1)); }
void* operator new(size_t bytes, const std::nothrow_t& /*tag*/) noexcept { return allocate(bytes, 1); }
void* operator new(size_t bytes, std::align_val_t alignment) {
  return or_throw(allocate(bytes, static_cast<size_t>(alignment)));
}
void* operator new(size_t bytes, std::align_val_t alignment, const std::nothrow_t& /*tag*/) noexcept {
  return allocate(bytes, static_cast<size_t>(alignment));
}
void operator delete(void* memory) noexcept { release(memory); }
void operator delete(void* memory, size_t /*bytes*/) noexcept { release(memory); }
void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept { release(memory); }
void operator delete(void* memory, size_t /*bytes*/, std::align_val_t /*alignment*/) noexcept {
  release(memory);
}

namespace awe::test {
namespace {

// Returns whether an allocation failed.
bool run_failing(const Gemm& gemm, const Array& wanted, aweUnit_t unit, int64_t successes) {
  Array c = gemm.c;
  const Array* const operands[] = {&gemm.a, &gemm.b};
  aweHandle_t handle = nullptr;
  countdown = successes;
  aweStatus_t status = aweCreate(&handle);
  const auto multiply = [&] {
    aweSetUnit(handle, unit);
    aweSetNumThreads(handle, 3);
    try {
      return gemm.call(handle, operands[0]->bytes.data(), operands[1]->bytes.data(), c.bytes.data());
    } catch (const std::bad_alloc&) {
      return AWE_STATUS_ALLOC_FAILED;  // the test's own scalars
    }
  };
  if (status == AWE_STATUS_SUCCESS) status = multiply();
  const bool has_failed = countdown.exchange(-1) < 0;
  // A thread that cannot start is done without.
  REQUIRE((status == AWE_STATUS_SUCCESS || (has_failed && status == AWE_STATUS_ALLOC_FAILED)));
  REQUIRE((c.bytes == (status == AWE_STATUS_SUCCESS ? wanted : gemm.c).bytes));
  if (status != AWE_STATUS_SUCCESS && handle != nullptr) {
    REQUIRE(*aweGetLastError() != '\0');
    REQUIRE(multiply() == AWE_STATUS_SUCCESS);
    REQUIRE((c.bytes == wanted.bytes));
  }
  aweDestroy(handle);
  return has_failed;
}

}  // namespace

TEST_CASE("A failed allocation gives a status, leaves C alone and leaks nothing") {
  const bool is_on_device = Handle().is_on_device();
  const int kind = GENERATE(0, 1, 2);
  const aweUnit_t unit = kind == 0 ? AWE_UNIT_FP4 : AWE_UNIT_INT8;
  Random random(1);
  Gemm gemm(std::array{kInt8, kInt64, kDoubles}[kind], is_on_device ? Shape{2, 2, 2} : Shape{100, 70, 50});
  if (kind == 1) gemm.entry = Entry::prepared;
  std::tie(gemm.beta, gemm.real_beta) = std::pair(2, 2);
  const Array wanted = gemm.fill(random).expected().c;
  // The first calls also fill the process's caches, in thousands of allocations; those fail at growing steps.
  for (int64_t successes = 0; run_failing(gemm, wanted, unit, successes);) successes += 1 + successes / 8;
  const int64_t before = live;
  int64_t successes = 0;
  while (run_failing(gemm, wanted, unit, successes)) ++successes;
  const int64_t after = live;
  CHECK(after == before);
  CHECK(successes > 3);
}

}  // namespace awe::test
