#pragma once

#include "src/host/link_maps.hpp"
#include "src/support/memo.hpp"

namespace awe::host {

// Remembers what was found among the loaded objects, without a lock. A Value is searched for again once it
// says that it has_gone(), or once an object has been loaded, unless it says that it is_final().
template <class Key, class Value>
class LoadMemo {
 public:
  // The result stays valid for ever.
  template <class Search>
  const Value& get(const Key& key, const Search& search) {
    std::atomic<Answer*>* answers = answers_.find(key);
    if (answers == nullptr) answers = &answers_.find_or_add(key, nullptr);
    for (const Answer* answer = *answers; answer != nullptr; answer = answer->older) {
      if (!answer->value.has_gone() && (answer->value.is_final() || answer->mark == load_mark()))
        return answer->value;
    }
    // A mark recurs if a library is unloaded and loaded again, so a search during a change is given none.
    const uint64_t before = load_mark();
    Value value = search();
    const uint64_t mark = load_mark() == before ? before : kNoMark;
    // Another thread may be reading any answer, so none is freed, but one that recurs takes no more memory.
    for (Answer* answer = *answers; answer != nullptr; answer = answer->older) {
      if (answer->value != value) continue;
      answer->mark = mark;
      return answer->value;
    }
    auto* const newest = new Answer{std::move(value), mark, *answers};
    while (!answers->compare_exchange_weak(newest->older, newest)) continue;
    return newest->value;
  }

 private:
  static constexpr uint64_t kNoMark = UINT64_MAX;

  struct Answer {
    const Value value;
    std::atomic<uint64_t> mark;
    Answer* older;
  };

  GrowingMap<Key, std::atomic<Answer*>> answers_;
};

}  // namespace awe::host
