// How a caller's flag stops a product on the host.
//
// Every loop that can run for more than some milliseconds asks, and leaves its work unfinished if the answer
// is yes. The answer then stays yes for the rest of the call, whatever becomes of the flag. So a stage that
// asks before it starts never reads what an earlier one has left unfinished.
#pragma once

namespace awe {

struct Interruption {
  const volatile int* flag;
  bool has_come = false;
};

// Any of a call's threads may ask. Null stands for a call that cannot be interrupted.
inline bool is_interrupted(Interruption* interruption) {
  if (__builtin_expect(static_cast<long>(interruption == nullptr), 1) != 0) return false;
  if (__atomic_load_n(&interruption->has_come, __ATOMIC_RELAXED)) return true;
  if (__atomic_load_n(interruption->flag, __ATOMIC_RELAXED) == 0) return false;
  __atomic_store_n(&interruption->has_come, true, __ATOMIC_RELAXED);
  return true;
}

}  // namespace awe
