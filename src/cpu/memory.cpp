#include "src/cpu/memory.hpp"

#include <pthread.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <tuple>

#include "src/cpu/thread_pool.hpp"
#include "src/host/control_groups.hpp"
#include "src/support/error.hpp"
#include "src/support/memo.hpp"

#if defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, bytes)
#define ASAN_UNPOISON_MEMORY_REGION(address, bytes)
#endif

namespace awe::cpu {
namespace {

constexpr size_t kMebibyte = size_t{1} << 20;
constexpr size_t kHugePage = 2 * kMebibyte;
// A call that is alone gets its whole default limit, as half of this.
constexpr size_t kCommonBudget = 2 * kDefaultWorkspaceLimit;
// Every call gets this much even when the budget is spent, since with less it would mostly be encoding again.
constexpr size_t kLeastShare = 16 * kMebibyte;
// Asking the system how much is free takes as long as touching this much for the first time.
constexpr size_t kWorthAsking = kMebibyte;

// Guarded by cache_mutex().
struct Store {
  size_t lent = 0;
  // The most recently used first. The empty ones are last.
  std::array<Pages, 64> spares;

  // The smallest spare that is large enough. A call that no spare could ever hold gets the largest, to grow.
  Pages take(size_t bytes) {
    const bool will_grow = bytes > kMostSpare;
    Pages* best = nullptr;
    for (Pages& spare : spares) {
      if (spare.size() == 0) break;
      if (!will_grow && spare.size() < bytes) continue;
      if (best == nullptr || (spare.size() > best->size()) == will_grow) best = &spare;
    }
    if (best == nullptr) return {};
    Pages taken = std::move(*best);
    std::move(best + 1, first_empty(best + 1), best);
    return taken;
  }

  void keep(Pages pages) {
    Pages* const end = std::min(first_empty(spares.begin()) + 1, spares.end());
    std::move_backward(spares.begin(), end - 1, end);
    spares[0] = std::move(pages);
    size_t kept = 0;
    for (Pages* spare = spares.begin(); spare != end; ++spare) {
      kept += spare->size();
      if (kept > kMostSpare) *spare = {};
    }
  }

  Pages* first_empty(Pages* from) { return std::ranges::find(from, spares.end(), 0U, &Pages::size); }
};

Store& store() { return never_destroyed<Store>(); }

// The threads that had borrowed do not exist in the child.
[[maybe_unused]] const int store_fork_handler = pthread_atfork(nullptr, nullptr, [] { store().lent = 0; });

void refuse_more_than_half(size_t bytes, size_t whole, size_t lent) {
  if (bytes > (whole - std::min(whole, lent)) / 2)
    fail(AWE_STATUS_ALLOC_FAILED, "{} bytes of host memory for planes are more than this call's share",
         bytes);
}

}  // namespace

Pages::Pages(size_t bytes) {
  if (bytes > 0) resize(bytes);
}

void Pages::resize(size_t bytes) {
  void* data = data_ ? mremap(data_.get(), size(), bytes, MREMAP_MAYMOVE)
                     : mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (data == MAP_FAILED)
    fail(AWE_STATUS_ALLOC_FAILED, "cannot allocate {} bytes of host memory for planes", bytes);
  std::ignore = data_.release();
  data_ = {static_cast<std::byte*>(data), Unmap{bytes}};
  // Huge pages keep a block of strips in few TLB entries, and spread evenly over L2.
  if (bytes >= kHugePage) madvise(data, bytes, MADV_HUGEPAGE);
}

void Pages::Unmap::operator()(std::byte* data) const { munmap(data, bytes); }

Workspace::Workspace(size_t bytes, bool can_do_with_less) : bytes_(bytes) {
  if (bytes == 0) return;
  std::unique_lock lock(cache_mutex());
  const size_t lent = store().lent;
  if (can_do_with_less && bytes > kLeastShare) refuse_more_than_half(bytes, kCommonBudget, lent);
  store().lent += bytes;
  pages_ = store().take(bytes);
  reused_ = pages_.size();
  lock.unlock();
  try {
    // What others have borrowed may not have been touched yet, and so still counts as free.
    if (reused_ < bytes && can_do_with_less && bytes > kWorthAsking)
      refuse_more_than_half(bytes, host::free_memory(), lent);
    // A little more, so that calls that grow slowly do not each take new pages. Linux aligns only whole huge
    // pages.
    const size_t multiple = bytes >= 4 * kHugePage ? kHugePage : kMebibyte / 16;
    if (reused_ < bytes) pages_.resize((bytes + multiple - 1) / multiple * multiple);
  } catch (...) {
    free_spare_workspace();
    lock.lock();
    store().lent -= bytes;
    throw;
  }
  ASAN_POISON_MEMORY_REGION(data() + bytes, pages_.size() - bytes);
}

void Workspace::fault_in(int threads) const {
  if (threads == 1 || bytes_ <= reused_) return;
  run_tasks(static_cast<int64_t>((bytes_ - reused_) / kHugePage), threads,
            [&](int64_t page, int /*thread*/) { data()[reused_ + page * kHugePage] = {}; });
}

Workspace::~Workspace() {
  if (bytes_ == 0) return;
  ASAN_UNPOISON_MEMORY_REGION(data(), pages_.size());
  try {
    if (pages_.size() > kMostSpare) pages_.resize(kMostSpare);
  } catch (...) {
    pages_ = {};
  }
  const std::scoped_lock lock(cache_mutex());
  store().lent -= bytes_;
  if (pages_.size() > 0) store().keep(std::move(pages_));
}

void free_spare_workspace() {
  const std::scoped_lock lock(cache_mutex());
  store().spares = {};
}

}  // namespace awe::cpu
