#include "src/report/tally.hpp"

#include <pthread.h>

namespace awe::report {
namespace {

constinit std::atomic<Tally*> current_tally = nullptr;

Tally& tally() {
  Tally* known = current_tally;
  if (known != nullptr) return *known;
  static constinit std::atomic<bool> has_fork_handler = false;
  if (!has_fork_handler.exchange(true)) pthread_atfork(nullptr, nullptr, [] { current_tally = nullptr; });
  auto made = std::make_unique<Tally>();
  return current_tally.compare_exchange_strong(known, made.get()) ? *made.release() : *known;
}

// Adds a call to its key's totals. Returns false, and does nothing, if the key is new and may not be added.
template <class Key>
bool add(GrowingMap<Key, Totals>& map, const Key& key, const CountedCall& call, bool may_be_new = true,
         std::atomic<int64_t>* keys = nullptr) {
  Totals* totals = map.find(key);
  if (totals == nullptr) {
    if (!may_be_new) return false;
    totals = &map.find_or_add(key, 0);
    if (keys != nullptr) ++*keys;
  }
  totals->calls.fetch_add(1, std::memory_order_relaxed);
  totals->nanoseconds.fetch_add(call.nanoseconds, std::memory_order_relaxed);
  return true;
}

// A reason may quote a call's sizes, so the number of reasons is limited.
void count_passed_on(Tally& to, const CountedCall& call) {
  constexpr int64_t kMostReasons = 256;
  if (!add(to.by_reason, {call.why_passed_on, call.routine}, call, to.reasons < kMostReasons, &to.reasons))
    add(to.by_reason, {"other reasons", call.routine}, call);
}

// A factorisation makes calls of thousands of shapes. Beyond a number of those, a new shape is kept only if
// its call was slow, by a threshold that rises with each. So the memory grows as the square root of the time.
void count_served(Tally& to, const CountedCall& call) {
  constexpr int64_t kShapesAlwaysKept = 16384, kNanosecondsPerShape = 20;
  add(to.by_routine, {call.outcome, call.routine}, call);
  if (call.shape.n == CallShape::kAbsent) return;
  const bool is_slow = call.nanoseconds >= (to.shapes - kShapesAlwaysKept) * kNanosecondsPerShape;
  add(to.by_shape, {call.shape, call.routine}, call, is_slow, &to.shapes);
}

}  // namespace

const Tally* tally_so_far() { return current_tally; }

}  // namespace awe::report

// A call for which there is no memory goes uncounted.
void awePrivateCount(const awe::report::CountedCall* call) try {
  awe::report::Tally& tally = awe::report::tally();
  call->outcome == awe::report::CountedCall::passed_on ? awe::report::count_passed_on(tally, *call)
                                                       : awe::report::count_served(tally, *call);
} catch (const std::bad_alloc&) {
}
