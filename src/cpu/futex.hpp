// Sleeping and waking on a word of memory, which needs no lock that a fork could leave held.
#pragma once

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdint>
#include <ctime>

namespace awe::cpu {

using Futex = std::atomic<uint32_t>;

// Sleeps while the word has this value. Returns false on a timeout, and may wake spuriously.
inline bool sleep_while_equal(Futex& word, uint32_t value, const timespec* longest = nullptr) {
  return syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, value, longest) == 0 || errno != ETIMEDOUT;
}

inline void wake(Futex& word, int threads) { syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, threads); }

}  // namespace awe::cpu
