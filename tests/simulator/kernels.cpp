// Runs a grid, and checks every load and store. The compiler reports those through AddressSanitizer's hooks.
#include "simulator/kernels.hpp"

#include <ucontext.h>

#include <array>
#include <cstring>
#include <unordered_set>

#include "simulator/state.hpp"

uint3 threadIdx, blockIdx;

// The ends of this library, which holds shared memory and the threads' stacks.
extern "C" const char __ehdr_start, _end;  // NOLINT(bugprone-reserved-identifier)

namespace simulator {
namespace {

constexpr size_t kSector = 32;
constexpr size_t kCachedTableBytes = size_t{16} << 10;

struct Fiber {
  ucontext_t context;
  unsigned thread;
  bool is_waiting;
  alignas(64) std::array<char, size_t{64} << 10> stack;
};

// The launch that is running. A thread gets a fiber of its own only if it stops at a barrier.
struct Grid {
  std::array<Fiber, 1024> fibers;
  ucontext_t scheduler;
  Fiber* current;
  unsigned threads, started;
  int votes, result;
  void (*enter)(void (*)(), const void*);
  void (*kernel)();
  alignas(64) std::array<char, 4096> job;
  Allocation last_used;
  std::array<std::unordered_set<uintptr_t>, 2>* sectors;  // of this block, and of small tables; or null
} grid;

// Every other block runs its threads backwards, so that a missing barrier shows.
void run_threads() {
  while (grid.started < grid.threads) {
    threadIdx.x = grid.current->thread = blockIdx.x % 2 == 0 ? grid.started++ : grid.threads - ++grid.started;
    grid.enter(grid.kernel, grid.job.data());
  }
}

void resume(Fiber& fiber) {
  grid.current = &fiber;
  fiber.is_waiting = false;
  threadIdx.x = fiber.thread;
  swapcontext(&grid.scheduler, &fiber.context);
}

void start(Fiber& fiber) {
  getcontext(&fiber.context);
  fiber.context.uc_stack = {fiber.stack.data(), 0, fiber.stack.size()};
  fiber.context.uc_link = &grid.scheduler;
  makecontext(&fiber.context, run_threads, 0);
  resume(fiber);
}

void run_block() {
  unsigned fibers = 0;
  for (grid.started = 0; grid.started < grid.threads;) start(grid.fibers[fibers++]);
  for (;;) {
    unsigned waiting = 0;
    for (unsigned i = 0; i < fibers; ++i) waiting += grid.fibers[i].is_waiting ? 1 : 0;
    if (waiting == 0) return;
    if (waiting != grid.threads) violation("only some threads of a block reach a barrier");
    grid.result = grid.votes;
    grid.votes = 0;
    for (unsigned i = 0; i < fibers; ++i) resume(grid.fibers[i]);
  }
}

[[maybe_unused]] __attribute__((noinline)) void check_device_access(const char* address, size_t bytes,
                                                                    size_t alignment, bool writes) {
  if (grid.current == nullptr) return;  // the launch functions are host code
  const Allocation& last = grid.last_used;
  if (address < last.start || address + bytes > last.start + last.bytes) {
    require_on_device(address, bytes, "what a kernel touches");
    grid.last_used = *allocation_of(address, bytes);
  }
  const auto at = reinterpret_cast<uintptr_t>(address);
  if (at % alignment != 0) violation("a kernel's access is misaligned");
  for (uintptr_t sector = at / kSector; grid.sectors != nullptr && sector <= (at + bytes - 1) / kSector;
       ++sector) {
    (*grid.sectors)[!writes && last.bytes <= kCachedTableBytes ? 1 : 0].insert(2 * sector + (writes ? 1 : 0));
  }
}

}  // namespace

int barrier(int vote) {
  grid.votes |= vote;
  grid.current->is_waiting = true;
  swapcontext(&grid.current->context, &grid.scheduler);
  return grid.result;
}

cudaError_t launch_threads(const cudaLaunchConfig_t& config, void (*enter)(void (*)(), const void*),
                           void (*kernel)(), const void* job, size_t job_bytes) {
  return launch(config, reinterpret_cast<const void*>(kernel), {static_cast<const char*>(job), job_bytes},
                [=](const std::string& copy, bool counts_traffic) {
                  std::array<std::unordered_set<uintptr_t>, 2> sectors;
                  std::tie(grid.threads, grid.enter, grid.kernel, grid.last_used) =
                      std::tuple(config.blockDim.x, enter, kernel, Allocation{});
                  grid.sectors = counts_traffic ? &sectors : nullptr;
                  memcpy(grid.job.data(), copy.data(), copy.size());
                  size_t moved = 0;
                  std::unordered_set<uintptr_t> distinct;
                  for (blockIdx.x = 0; blockIdx.x < config.gridDim.x; ++blockIdx.x) {
                    run_block();
                    moved += sectors[0].size();
                    distinct.merge(sectors[0]);
                    sectors[0].clear();
                  }
                  std::tie(grid.current, grid.sectors) = std::pair(nullptr, nullptr);
                  return Traffic{static_cast<int64_t>(kSector * (moved + sectors[1].size())),
                                 static_cast<int64_t>(kSector * (distinct.size() + sectors[1].size()))};
                });
}

}  // namespace simulator

// In a build with the real AddressSanitizer, that does the checking.
#if AWE_SIMULATOR_HOOKS
// NOLINTBEGIN(bugprone-reserved-identifier, bugprone-macro-parentheses)
#define AWE_CHECK(bytes, alignment, writes)        \
  if (address < &__ehdr_start || address >= &_end) \
  simulator::check_device_access(address, bytes, alignment, writes)
#define AWE_HOOKS(bytes)                                                                                  \
  void __asan_load##bytes##_noabort(const char* address) { AWE_CHECK(bytes, std::min(bytes, 8), false); } \
  void __asan_store##bytes##_noabort(const char* address) { AWE_CHECK(bytes, std::min(bytes, 8), true); }

extern "C" {
AWE_HOOKS(1)
AWE_HOOKS(2)
AWE_HOOKS(4)
AWE_HOOKS(8)
AWE_HOOKS(16)
void __asan_loadN_noabort(const char* address, size_t bytes) { AWE_CHECK(bytes, 1, false); }
void __asan_storeN_noabort(const char* address, size_t bytes) { AWE_CHECK(bytes, 1, true); }
void __asan_handle_no_return() {}
}
// NOLINTEND(bugprone-reserved-identifier, bugprone-macro-parentheses)
#endif
