// A lock-free, insert-only map, on which the process-wide caches are built.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <memory>
#include <utility>

namespace awe {

// An ordered map that any number of threads may search and add to concurrently, without a lock. Nothing is
// ever removed, so a reference to a value stays valid as long as the map. The map is a skip list (Pugh,
// 1990), in which each level links about a quarter of the nodes of the level below.
template <class Key, class Value>
class GrowingMap {
 public:
  GrowingMap() = default;
  // Moving is not thread-safe: no other thread may be using `source`.
  GrowingMap(GrowingMap&& source) noexcept {
    for (int level = 0; level < kLevels; ++level) first_[level] = source.first_[level].exchange(nullptr);
  }
  ~GrowingMap() {
    for (Node* node = first_[0]; node != nullptr;) delete std::exchange(node, node->next[0].load());
  }

  // Returns the key's value, or null if the key is absent.
  [[nodiscard]] Value* find(const Key& key) {
    Node* const next = gap_for(key, 0).next;
    return has_key(next, key) ? &next->value : nullptr;
  }

  // Returns the key's value, first constructing it from `initial` if the key is absent.
  template <class Initial>
  Value& find_or_add(const Key& key, Initial&& initial) {
    std::unique_ptr<Node> made(new Node{key, Value{std::forward<Initial>(initial)}});
    Node* const node = made.get();
    // The node's height is drawn from its address. Multiplying by 2^64 divided by the golden ratio (Fibonacci
    // hashing) makes the top bits look random.
    const int height = 1 + std::countl_zero(reinterpret_cast<uintptr_t>(node) * 0x9E3779B97F4A7C15) / 2;
    for (int level = 0; level < std::min(height, kLevels);) {
      auto [link, next] = gap_for(key, level);
      if (level == 0 && has_key(next, key)) return next->value;
      node->next[level] = next;
      if (link->compare_exchange_strong(next, node)) ++level;
    }
    return made.release()->value;
  }

  // Calls visit(key, value) for each key, in order.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (const Node* node = first_[0]; node != nullptr; node = node->next[0]) visit(node->key, node->value);
  }

 private:
  static constexpr int kLevels = 6;

  struct Node;
  using Links = std::array<std::atomic<Node*>, kLevels>;
  struct Node {
    const Key key;
    Value value;
    Links next{};
  };
  // The position of a key in one level. `next` is the level's first node that is not less than the key, or
  // null, and `link` is the pointer that leads to it.
  struct Gap {
    std::atomic<Node*>* link;
    Node* next;
  };

  static bool has_key(const Node* not_less, const Key& key) {
    return not_less != nullptr && !(key < not_less->key);
  }

  Gap gap_for(const Key& key, int wanted_level) {
    Links* links = &first_;
    for (int level = kLevels - 1;; --level) {
      Node* next = nullptr;
      while ((next = (*links)[level]) != nullptr && next->key < key) links = &next->next;
      if (level == wanted_level) return {&(*links)[level], next};
    }
  }

  Links first_{};
};

}  // namespace awe
