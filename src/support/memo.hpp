#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <mutex>

namespace awe {

// The process's one T. A program may multiply while it exits, so it is never destroyed, and also before our
// library's constructors have run, so it is made when first wanted.
template <class T>
T& never_destroyed() {
  alignas(T) static std::byte storage[sizeof(T)];
  static T& once = *new (storage) T;
  return once;
}

// Held briefly around every process-wide cache, and across fork, so that a child never inherits a locked or
// half-updated one.
std::mutex& cache_mutex();

// Remembers the values of a pure function. They are computed unlocked, so the function may use other memos.
template <class Key, class Value>
class Memo {
 public:
  template <class Compute>
  std::shared_ptr<const Value> get(const Key& key, const Compute& compute) const {
    {
      const std::scoped_lock lock(cache_mutex());
      if (const auto found = values_.find(key); found != values_.end()) return found->second;
    }
    auto value = std::make_shared<const Value>(compute());
    const std::scoped_lock lock(cache_mutex());
    return values_.try_emplace(key, std::move(value)).first->second;
  }

 private:
  mutable std::map<Key, std::shared_ptr<const Value>> values_;
};

}  // namespace awe
