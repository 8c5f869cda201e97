#include "src/cpu/spares.hpp"

#include <array>
#include <utility>

#include "src/cpu/futex.hpp"
#include "src/support/threads.hpp"

namespace awe::cpu {
namespace {

// A spare is one word, so that it can be taken without a lock; 0 stands for none. The high bits hold its size
// in units of kSpareUnit, and the low bits its page number, which is enough for addresses of 55 bits.
constexpr int kPageBits = 12, kPageNumberBits = 43;
// The sweeper sets this bit in every spare. One that still has it at the next sweep has not been used since.
constexpr uint64_t kUnused = uint64_t{1} << kPageNumberBits;
constexpr int kSizeShift = kPageNumberBits + 1;
constexpr size_t kLargestSpare = (UINT64_MAX >> kSizeShift) * kSpareUnit;

constexpr timespec kBetweenSweeps{0, 500'000'000};

size_t size_in(uint64_t word) { return (word >> kSizeShift) * kSpareUnit; }

// Takes ownership of the mapping in a word. Discarding the result unmaps it.
Pages pages_in(uint64_t word) {
  return {reinterpret_cast<std::byte*>(word % kUnused << kPageBits), size_in(word)};
}

class Spares {
 public:
  // Takes the spare to which `rank` gives the least rank, other than kNever.
  static constexpr size_t kNever = SIZE_MAX;
  template <class Rank>
  Pages take_first(const Rank& rank) {
    for (;;) {
      std::atomic<uint64_t>* first = nullptr;
      uint64_t its_word = 0;
      size_t least = kNever;
      for (std::atomic<uint64_t>& slot : slots_) {
        const uint64_t word = slot;
        if (word == 0 || rank(word) >= least) continue;
        first = &slot;
        its_word = word;
        least = rank(word);
      }
      if (first == nullptr || first->compare_exchange_strong(its_word, 0)) return pages_in(its_word);
    }
  }

  // If every slot is full, the mapping replaces an arbitrary spare.
  void put(Pages pages) {
    const uint64_t units = pages.size() / kSpareUnit;
    const uint64_t word = units << kSizeShift | reinterpret_cast<uintptr_t>(pages.release()) >> kPageBits;
    for (std::atomic<uint64_t>& slot : slots_) {
      if (uint64_t none = 0; slot == 0 && slot.compare_exchange_strong(none, word)) return;
    }
    pages_in(slots_[units % slots_.size()].exchange(word));
  }

  [[nodiscard]] size_t bytes() const {
    size_t sum = 0;
    for (const std::atomic<uint64_t>& slot : slots_) sum += size_in(slot);
    return sum;
  }

  // Unmaps spares that have all the given bits until at most `most` bytes are left. Those that could not stay
  // even alone go first, and then the smallest, which cost the least to map again.
  bool trim_to(size_t most, uint64_t bits = 0) {
    const auto rank = [&](uint64_t word) {
      if ((word & bits) != bits) return kNever;
      return size_in(word) > most ? 0 : size_in(word);
    };
    bool has_unmapped = false;
    while (bytes() > most && take_first(rank).size() > 0) has_unmapped = true;
    return has_unmapped;
  }

  void mark_unused() {
    for (std::atomic<uint64_t>& slot : slots_) {
      if (uint64_t word = slot; word != 0) slot.compare_exchange_strong(word, word | kUnused);
    }
  }

 private:
  std::array<std::atomic<uint64_t>, 64> slots_{};
};

constinit Spares spares;

class Sweeper {
 public:
  // Starts the thread if the spares have an excess. If no thread can be had, the excess goes back at once.
  void start_if_needed() {
    if (spares.bytes() <= kMostSpare || !change(kAbsent, kStarting)) return;
    const auto work = [](void* self) -> void* {
      static_cast<Sweeper*>(self)->sweep();
      return nullptr;
    };
    const bool has_started = start_without_signals(thread_, work, this);
    state_ = has_started ? kSweeping : kAbsent;
    if (!has_started) spares.trim_to(kMostSpare);
  }

  void dismiss() {
    if (!change(kSweeping, kDismissed)) return;
    ++dismissals_;
    wake(dismissals_, 1);
    pthread_join(thread_, nullptr);
    state_ = kAbsent;
  }

  // A fork's child has none of the parent's threads.
  void forget_thread() { state_ = kAbsent; }

 private:
  enum State : uint8_t { kAbsent, kStarting, kSweeping, kDismissed };

  bool change(State from, State to) { return state_ == from && state_.compare_exchange_strong(from, to); }

  void sweep() {
    do {
      spares.mark_unused();
      const uint32_t seen = dismissals_;
      while (state_ != kDismissed && sleep_while_equal(dismissals_, seen, &kBetweenSweeps)) continue;
      if (state_ == kDismissed) return;
      spares.trim_to(kMostSpare, kUnused);
    } while (spares.bytes() > kMostSpare || !change(kSweeping, kAbsent));
    pthread_detach(pthread_self());
    // A call that left an excess just before the change of state has counted on this thread.
    start_if_needed();
  }

  std::atomic<State> state_ = kAbsent;
  Futex dismissals_ = 0;
  pthread_t thread_{};
};

constinit Sweeper sweeper;

// A fork's child may never call, and so never have a sweeper. It gives up the excess at once.
[[maybe_unused]] const int spares_fork_handler = pthread_atfork(nullptr, nullptr, [] {
  sweeper.forget_thread();
  spares.trim_to(kMostSpare);
});

}  // namespace

Pages take_spare(size_t bytes) {
  return spares.take_first([bytes](uint64_t word) {
    const size_t size = size_in(word);
    if (bytes <= kMostSpare && size > kMostSpare) return Spares::kNever;
    return size >= bytes ? size : 2 * kLargestSpare - size;
  });
}

void keep_spare(Pages pages) {
  if (pages.size() > kLargestSpare) return;
  spares.put(std::move(pages));
  if (spares.bytes() <= kMostSpare) return;
  // A thread's first large call may be its only one, so only later ones leave an excess.
  thread_local bool has_had_an_excess = false;
  if (!std::exchange(has_had_an_excess, true)) spares.trim_to(kMostSpare);
  sweeper.start_if_needed();
}

bool trim_spares_to(size_t bytes) { return spares.trim_to(bytes); }

void dismiss_sweeper() {
  sweeper.dismiss();
  spares.trim_to(0);
}

}  // namespace awe::cpu
