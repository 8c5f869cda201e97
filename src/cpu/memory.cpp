#include "src/cpu/memory.hpp"

#include <pthread.h>
#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <tuple>

#include "src/cpu/spares.hpp"
#include "src/cpu/thread_pool.hpp"
#include "src/host/control_groups.hpp"
#include "src/support/error.hpp"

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
// The budget that concurrent calls share. A call may take half of what remains, so a call that runs alone
// gets its whole default limit.
constexpr size_t kCommonBudget = 2 * kDefaultWorkspaceLimit;
// Every call may take this much even when the budget is spent, since with less it would spend most of its
// time encoding lines again.
constexpr size_t kLeastShare = 16 * kMebibyte;
// Free memory is checked only above this size, because the check takes as long as first touching this many
// bytes.
constexpr size_t kWorthAsking = kMebibyte;

constinit std::atomic<size_t> lent_bytes = 0;

// A fork's child starts with the whole budget, since the threads that had borrowed from it do not exist
// there.
[[maybe_unused]] const int lent_fork_handler = pthread_atfork(nullptr, nullptr, [] { lent_bytes = 0; });

bool exceeds_half(size_t bytes, size_t whole, size_t lent) {
  return bytes > (whole - std::min(whole, lent)) / 2;
}

void refuse_more_than_half(size_t bytes, size_t whole, size_t lent) {
  if (exceeds_half(bytes, whole, lent))
    fail(AWE_STATUS_ALLOC_FAILED, "{} bytes of host memory for planes are more than this call's share",
         bytes);
}

}  // namespace

Pages::Pages(size_t bytes) {
  if (bytes > 0) resize(bytes);
}

void Pages::resize(size_t bytes) {
  const auto map = [&] {
    return data_ ? mremap(data_.get(), size(), bytes, MREMAP_MAYMOVE)
                 : mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  };
  void* data = map();
  // The spares of recent calls may be what has used up the address space.
  if (data == MAP_FAILED && trim_spares_to(kMostSpare)) data = map();
  if (data == MAP_FAILED)
    fail(AWE_STATUS_ALLOC_FAILED, "cannot allocate {} bytes of host memory for planes", bytes);
  std::ignore = data_.release();
  data_ = {static_cast<std::byte*>(data), Unmap{bytes}};
  // Huge pages keep a block's micro-panels in few TLB entries, and spread them evenly over L2.
  if (bytes >= kHugePage) madvise(data, bytes, MADV_HUGEPAGE);
}

void Pages::Unmap::operator()(std::byte* data) const { munmap(data, bytes); }

Workspace::Workspace(size_t bytes, bool can_do_with_less) : bytes_(bytes) {
  if (bytes == 0) return;
  size_t lent = lent_bytes;
  do {
    if (can_do_with_less && bytes > kLeastShare) refuse_more_than_half(bytes, kCommonBudget, lent);
  } while (!lent_bytes.compare_exchange_weak(lent, lent + bytes));
  pages_ = take_spare(bytes);
  reused_ = pages_.size();
  try {
    if (reused_ < bytes) grow(lent, can_do_with_less);
  } catch (...) {
    free_spare_workspace();
    lent_bytes -= bytes;
    throw;
  }
  // The budget is charged for the whole mapping, since no other call can use the rest of it.
  lent_bytes += pages_.size() - bytes;
  ASAN_POISON_MEMORY_REGION(data() + bytes, pages_.size() - bytes);
}

void Workspace::grow(size_t lent, bool can_do_with_less) {
  // The spares may fill what the calls leave of the budget.
  trim_spares_to(kMostSpare + kCommonBudget - std::min(kCommonBudget, lent + bytes_));
  // Memory that other calls have borrowed may be untouched, and so still count as free. It is therefore
  // subtracted. Spares do not count as free, so they go back before a call is refused.
  if (can_do_with_less && bytes_ > kWorthAsking) {
    const auto available = [&] { return host::free_memory() + reused_; };
    if (exceeds_half(bytes_, available(), lent)) {
      free_spare_workspace();
      refuse_more_than_half(bytes_, available(), lent);
    }
  }
  // The size is rounded up, so that slowly growing calls do not each need new pages. Linux aligns a mapping
  // to a huge page only if its size is a multiple of one.
  const size_t multiple = bytes_ >= 4 * kHugePage ? kHugePage : kSpareUnit;
  pages_.resize((bytes_ + multiple - 1) / multiple * multiple);
}

void Workspace::fault_in(int threads) const {
  if (threads == 1 || bytes_ <= reused_) return;
  run_tasks(static_cast<int64_t>((bytes_ - reused_) / kHugePage), threads,
            [&](int64_t page, int /*thread*/) { data()[reused_ + page * kHugePage] = {}; });
}

Workspace::~Workspace() {
  if (bytes_ == 0) return;
  ASAN_UNPOISON_MEMORY_REGION(data(), pages_.size());
  const size_t bytes = pages_.size();
  keep_spare(std::move(pages_));
  lent_bytes -= bytes;
}

void free_spare_workspace() { trim_spares_to(0); }

}  // namespace awe::cpu
