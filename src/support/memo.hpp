// What the process keeps for all its threads. Nothing here waits for another thread, which may be stopped, or
// may not exist in the child of a fork. Threads that want a value at the same moment each make it, and one
// wins.
#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <mutex>

#include "src/support/growing_map.hpp"

namespace awe {

// The process's one T. A program may multiply while it exits, so it is never destroyed, and also before our
// library's constructors have run, so it is made when first wanted.
template <class T>
T& never_destroyed() {
  alignas(T) static std::byte storage[sizeof(T)];
  static constinit std::atomic<bool> is_storage_taken = false;
  static constinit std::atomic<T*> published = nullptr;
  T* winner = published.load(std::memory_order_acquire);
  if (winner != nullptr) return *winner;
  const bool is_in_storage = !is_storage_taken.exchange(true);
  T* const made = is_in_storage ? new (storage) T : new T;
  if (published.compare_exchange_strong(winner, made)) return *made;
  is_in_storage ? made->~T() : delete made;
  return *winner;
}

// For the few caches that no call on the CPU uses. It is held briefly, and across fork, so that a child never
// inherits a locked or half-updated one.
std::mutex& cache_mutex();

// Remembers the values of a pure function, which may itself use memos.
template <class Key, class Value>
class Memo {
 public:
  template <class Compute>
  std::shared_ptr<const Value> get(const Key& key, const Compute& compute) const {
    if (const auto* found = values_.find(key)) return *found;
    return values_.find_or_add(key, std::make_shared<const Value>(compute()));
  }

 private:
  mutable GrowingMap<Key, std::shared_ptr<const Value>> values_;
};

}  // namespace awe
