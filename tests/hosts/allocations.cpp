// Memory that is short. This program holds libawe's own objects, so that it can answer their requests.
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <new>
#include <thread>

#include "src/routines/routine.hpp"
#include "support/level3.hpp"

namespace {

std::atomic<int64_t> countdown = -1, live = 0;
// So many more requests for memory succeed, from the heap or from the system, and then none.
std::atomic<int64_t> requests_left = INT64_MAX;

void* allocate(size_t bytes, size_t alignment) noexcept {
  void* memory = nullptr;
  if ((countdown >= 0 && countdown-- == 0) || requests_left-- <= 0 ||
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

namespace {

std::atomic<size_t> largest_mapping = SIZE_MAX, address_space = SIZE_MAX, mapped = 0, most_mapped = 0;

}  // namespace

// The linker sends libawe's calls here. It insists that a sanitizer's library could see them too.
#pragma GCC visibility push(default)
extern "C" {
void* __real_mmap(void* address, size_t bytes, int protection, int flags, int file, off_t offset);
void* __real_mremap(void* address, size_t old_bytes, size_t bytes, int flags);
int __real_munmap(void* address, size_t bytes);

void* __wrap_mmap(void* address, size_t bytes, int protection, int flags, int file, off_t offset) {
  if (bytes > largest_mapping || mapped + bytes > address_space || requests_left-- <= 0) return MAP_FAILED;
  most_mapped = std::max(most_mapped.load(), mapped += bytes);
  return __real_mmap(address, bytes, protection, flags, file, offset);
}

void* __wrap_mremap(void* address, size_t old_bytes, size_t bytes, int flags) {
  if (bytes > largest_mapping || mapped + bytes - old_bytes > address_space || requests_left-- <= 0)
    return MAP_FAILED;
  most_mapped = std::max(most_mapped.load(), mapped += bytes - old_bytes);
  return __real_mremap(address, old_bytes, bytes, flags);
}

int __wrap_munmap(void* address, size_t bytes) {
  mapped -= bytes;
  return __real_munmap(address, bytes);
}
}
#pragma GCC visibility pop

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

// Returns the plan.
awePlanInfo_t check_within(size_t bytes, const Gemm& gemm, const Gemm::Outcome& wanted, int precision) {
  const Handle handle({AWE_UNIT_INT8});
  REQUIRE_OK(aweSetPrecision(handle, precision));
  REQUIRE_OK(aweSetNumThreads(handle, 2));
  Array c = gemm.c;
  largest_mapping = bytes;
  const aweStatus_t status = gemm.call(handle, gemm.a.bytes.data(), gemm.b.bytes.data(), c.bytes.data());
  largest_mapping = SIZE_MAX;
  CHECK(status == wanted.status);
  CHECK((c.bytes == wanted.c.bytes));
  return status == AWE_STATUS_SUCCESS ? handle.last_plan() : awePlanInfo_t{};
}

// Returns whether the routine has succeeded, on a new handle that `restrict_memory` leaves short. If not, C
// is as it was.
bool run_short(const Level3& call, const Array& wanted, int threads,
               const std::function<void()>& restrict_memory) {
  const Handle handle;
  REQUIRE_OK(aweSetNumThreads(handle, threads));
  REQUIRE_OK(aweSetPrecision(handle, call.arithmetic.precision));
  REQUIRE_OK(aweSetRounding(handle, call.arithmetic.rule.rounding));
  REQUIRE_OK(aweSetDirection(handle, call.arithmetic.rule.direction));
  const Array scalars = call.scalars();
  Array c = call.c;
  restrict_memory();
  const aweStatus_t status =
      call.call(handle, call.a.bytes.data(), call.b.bytes.data(), c.bytes.data(), scalars.bytes.data());
  requests_left = INT64_MAX;
  address_space = SIZE_MAX;
  REQUIRE(
      (status == AWE_STATUS_SUCCESS || (status == AWE_STATUS_ALLOC_FAILED && aweLastErrorChangedC() == 0)));
  require_alike(c, status == AWE_STATUS_SUCCESS ? wanted : call.c);
  return status == AWE_STATUS_SUCCESS;
}

// For sizes that would take the definition too long.
Array with_ample_memory(const Level3& call) {
  Array c = call.c;
  REQUIRE_OK(call.call(Handle(), call.a.bytes.data(), call.b.bytes.data(), c.bytes.data(),
                       call.scalars().bytes.data()));
  return c;
}

using namespace std::chrono_literals;

// Waits for the mapped memory to shrink, which should take at most a second.
bool comes_down_to(
    size_t bytes, const std::function<void()>& meanwhile = [] {}) {
  for (int wait = 0; wait < 100 && mapped > bytes; ++wait) {
    meanwhile();
    std::this_thread::sleep_for(50ms);
  }
  return mapped <= bytes;
}

// A product of ones on one thread, which needs much workspace and little time.
struct LargeCall {
  static constexpr int64_t kRows = 4096, kDepth = 4096;
  static constexpr size_t kLeastBytes = 48 << 20;
  const std::vector<int8_t> ones = std::vector<int8_t>(kRows * kDepth, 1);
  const Handle handle{{AWE_UNIT_FP4}};

  [[nodiscard]] bool is_right(int64_t rows = kRows) const {
    std::vector<int32_t> c(rows);
    const int32_t one = 1;
    return aweSetNumThreads(handle, 1) == AWE_STATUS_SUCCESS &&
           aweGemmI8(handle, AWE_OP_T, AWE_OP_N, rows, 1, kDepth, &one, ones.data(), kDepth, ones.data(),
                     kDepth, &one, c.data(), rows) == AWE_STATUS_SUCCESS &&
           std::ranges::count(c, kDepth) == rows;
  }
};

}  // namespace

TEST_CASE("Whenever memory runs out, a routine either leaves C alone or completes it") {
  Random random(4);
  for (int round = 0; round < 16 * Level3::kinds; ++round) {
    const auto kind = static_cast<Level3::Kind>(round % Level3::kinds);
    Level3 call(random, kind, one_of(random, kRealTypes), round < 12 && kind >= Level3::symm ? 37 : 7, 3,
                round / 6);
    if (random() % 2 == 0) call.arithmetic.rule = nth_rule(static_cast<int>(random() % kRules));
    if (random() % 3 == 0) call.arithmetic.precision = 1 + static_cast<int>(random() % 60);
    const Array wanted = call.expected();
    bool has_succeeded = false;
    for (int64_t requests = 0; requests < 300; requests += 1 + requests / 3) {
      INFO("round " << round << ", " << requests << " requests");
      const bool succeeds = run_short(call, wanted, 1, [&] { requests_left = requests; });
      REQUIRE(succeeds >= has_succeeded);
      has_succeeded = succeeds;
    }
    REQUIRE(has_succeeded);
  }
}

TEST_CASE("Whenever memory runs out, a wide product either leaves C alone or completes it") {
  constexpr int64_t kSize = 20;
  using DoubleDoubles = std::vector<std::array<double, 2>>;
  const DoubleDoubles a(kSize * kSize, {1, 0x1p-60}), old(a.size(), {7, 0}),
      wanted(a.size(), {27, 40 * 0x1p-60});
  const std::array<double, 2> one = {1, 0};
  int successes = 0, failures = 0;
  for (int64_t requests = 0; requests < 3000; requests += 1 + requests / 8) {
    const Handle handle({AWE_UNIT_INT8});
    DoubleDoubles c = old;
    const auto multiply = [&] {
      return aweGemmFloat(handle, AWE_OP_N, AWE_OP_N, kSize, kSize, kSize, &one, a.data(), AWE_TYPE_F64X2,
                          kSize, a.data(), AWE_TYPE_F64X2, kSize, &one, c.data(), AWE_TYPE_F64X2, kSize);
    };
    requests_left = requests;
    const aweStatus_t status = multiply();
    requests_left = INT64_MAX;
    ++(status == AWE_STATUS_SUCCESS ? successes : failures);
    if (status != AWE_STATUS_SUCCESS) {
      REQUIRE((status == AWE_STATUS_ALLOC_FAILED && aweLastErrorChangedC() == 0 && c == old));
      REQUIRE_OK(multiply());
    }
    REQUIRE((c == wanted));
  }
  CHECK((successes > 0 && failures > 0));
}

TEST_CASE("Threads that share a TRSM all have their memory before one writes") {
  Random random(5);
  Level3 call(random, Level3::trsm, AWE_TYPE_F64, 64, 2700);
  call.alpha = 2;
  const Array wanted = with_ample_memory(call);
  int successes = 0;
  for (const int64_t requests : {0, 1, 3, 4, 5, 6, 7, 12})
    successes += run_short(call, wanted, 2, [&] { requests_left = requests; }) ? 1 : 0;
  CHECK(successes > 0);
}

TEST_CASE("A routine needs memory for only one line of each copy, and more never makes it fail") {
  Random random(6);
  for (int round = 0; round < 3 * Level3::kinds; ++round) {
    const auto kind = static_cast<Level3::Kind>(round % Level3::kinds);
    Level3 call(random, kind, AWE_TYPE_C64, kind < Level3::symm ? 9 : 20, kind < Level3::symm ? 500 : 700);
    call.alpha = call.is_hermitian && kind == Level3::syrk ? Complex(2) : Complex(2, 1);
    const Array wanted = with_ample_memory(call);
    // There are at most three copies, and memory comes in steps of 64 KiB.
    for (size_t steps = 3; steps <= 8; ++steps) {
      INFO("round " << round << ", " << steps << " steps");
      CHECK(run_short(call, wanted, 1, [&] { address_space = mapped + (steps << 16); }));
    }
  }
}

// It may be a later group of a batch, whose earlier ones cannot be taken back.
TEST_CASE("A GEMM under a BLAS name needs no memory") {
  const bool has_pointer_arrays = GENERATE(false, true);
  const Handle handle;
  std::array<double, 4> a = {1, 2, 3, 4}, b = {5, 6, 7, 8};
  std::array<double, 2> c = {100, 200};
  std::array<void*, 6> members = {a.data(), &a[2], b.data(), &b[2], c.data(), &c[1]};
  const auto array = [&](size_t first, int64_t ld, int64_t stride) {
    return has_pointer_arrays ? Routine::Array{static_cast<void*>(&members[first]), ld}
                              : Routine::Array{members[first], ld, stride};
  };
  const double one = 1;
  const Routine gemm{.name = "dgemm",
                     .kind = Routine::gemm,
                     .type = AWE_TYPE_F64,
                     .has_pointer_arrays = has_pointer_arrays,
                     .k = 2,
                     .batch_count = 2,
                     .alpha = &one,
                     .beta = &one,
                     .a = array(0, 1, 2),
                     .b = array(2, 2, 2),
                     .c = array(4, 1, 1)};
  requests_left = 0;
  const aweStatus_t status = awePrivateRun(handle, &gemm, nullptr);
  requests_left = INT64_MAX;
  REQUIRE_OK(status);
  CHECK(c == std::array<double, 2>{117, 253});
}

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

TEST_CASE("When memory is short, a call takes smaller tiles, and at last uses dot products") {
  Random random(2);
  Gemm gemm(kInt64, {300, 260, 40});
  gemm.entry = Entry::ex;
  const auto wanted = gemm.fill(random).expected();
  const awePlanInfo_t usual = check_within(SIZE_MAX, gemm, wanted, 0);
  const awePlanInfo_t smaller = check_within(usual.workspaceBytes * 3 / 4, gemm, wanted, 0);
  CHECK((usual.tiles == 1 && smaller.tiles > 1 && smaller.products == usual.products));
  CHECK(check_within(0, gemm, wanted, 0).products == 0);
}

TEST_CASE("The fallback to dot products gives the same bits and statuses, for every type and precision") {
  Random random(3);
  for (int round = 0; round < 120; ++round) {
    const bool is_real = round % 2 == 0;
    const auto integers = [&] { return static_cast<aweType_t>(random() % (AWE_TYPE_I64 + 1)); };
    Gemm gemm(is_real ? all_of_type(static_cast<aweType_t>(AWE_TYPE_F32 + random() % 4))
                      : Types{integers(), integers(), static_cast<aweType_t>(AWE_TYPE_I32 + random() % 4)},
              random_shape(random, 60, 40));
    if (!is_real) gemm.entry = Entry::ex;
    std::tie(gemm.alpha, gemm.beta, gemm.real_beta) = std::tuple(-3, round % 3, round % 3);
    gemm.fill(random);
    if (round % 10 == 1) gemm.bits_a = 3;
    if (is_real && gemm.shape.m * gemm.shape.k * gemm.shape.batch > 0)
      gemm.a.set(gemm.in_a(0, 0), Complex(std::array{1e-30, 3e38, 1.79e308, HUGE_VAL}[random() % 4]));
    const int precision = std::array{AWE_PRECISION_EXACT, 1, 9, 24, 53, 96}[random() % 6];
    CHECK(check_within(0, gemm, gemm.expected(precision), precision).products == 0);
  }
}

TEST_CASE("Callers at once share a bounded workspace, and it goes back") {
  // Each would like 400 MiB.
  constexpr int64_t kRows = 4096, kDepth = 16384, kMebibyte = 1 << 20;
  const std::vector<int8_t> ones(kRows * kDepth, 1);
  std::vector<Handle> handles(8);
  const size_t before = most_mapped = mapped.load();
  std::atomic<size_t> right = 0;
  std::vector<std::thread> callers;
  for (const Handle& handle : handles) {
    REQUIRE_OK(aweSetUnit(handle, AWE_UNIT_FP4));
    callers.emplace_back([&] {
      std::vector<int32_t> c(kRows);
      const int32_t one = 1;
      aweGemmI8(handle, AWE_OP_T, AWE_OP_N, kRows, 1, kDepth, &one, ones.data(), kDepth, ones.data(), kDepth,
                &one, c.data(), kRows);
      right += std::ranges::count(c, kDepth) == kRows ? 1 : 0;
    });
  }
  for (std::thread& caller : callers) caller.join();
  CHECK(right == handles.size());
  CHECK(most_mapped - before <= (1024 + 32 + 16 * handles.size()) * kMebibyte);
  CHECK(mapped - before <= 32 * kMebibyte);
  handles.clear();
  CHECK(mapped == before);
}

TEST_CASE("A loop of large calls maps its workspace once, and that goes back with no further call") {
  const size_t before = mapped;
  const LargeCall call;
  REQUIRE((call.is_right() && call.is_right()));
  REQUIRE(mapped > before + LargeCall::kLeastBytes);
  // The loop outlasts several sweeps.
  for (const auto end = std::chrono::steady_clock::now() + 1600ms; std::chrono::steady_clock::now() < end;) {
    most_mapped = 0;
    REQUIRE(call.is_right());
    REQUIRE(most_mapped == 0);
  }
  // Small calls must not keep the large workspace in use.
  const bool goes_on = GENERATE(false, true);
  CHECK(comes_down_to(before + (32 << 20), [&] { REQUIRE((!goes_on || call.is_right(64))); }));
  // The thread that gave the memory back has left, so another must do it this time.
  std::this_thread::sleep_for(100ms);
  REQUIRE(call.is_right());
  CHECK(comes_down_to(before + (32 << 20)));
}

TEST_CASE("A large workspace goes back at once in a fork's child, or when its address space is needed") {
  const size_t before = mapped;
  const LargeCall call;
  REQUIRE((call.is_right() && call.is_right()));
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);
    _exit(mapped <= before + (32 << 20) && call.is_right() && comes_down_to(before + (32 << 20)) ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  CHECK(status == 0);

  REQUIRE(call.is_right());
  awePrepared_t prepared = nullptr;
  address_space = mapped.load();
  const aweStatus_t outcome =
      awePrepare(Handle(), AWE_OP_T, 64, 64, call.ones.data(), AWE_TYPE_I8, 0, 64, AWE_TYPE_I8, 0, &prepared);
  address_space = SIZE_MAX;
  CHECK(outcome == AWE_STATUS_SUCCESS);
  aweDestroyPrepared(prepared);
}

}  // namespace awe::test
