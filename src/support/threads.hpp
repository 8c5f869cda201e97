#pragma once

#include <pthread.h>

#include <csignal>
#include <initializer_list>

namespace awe {

// As pthread_create. The thread inherits a mask that leaves the program's signals to its own threads.
inline bool start_without_signals(pthread_t& thread, void* (*work)(void*), void* argument) {
  sigset_t all;
  sigset_t saved;
  sigfillset(&all);
  for (const int fault : {SIGSEGV, SIGBUS, SIGILL, SIGFPE}) sigdelset(&all, fault);
  pthread_sigmask(SIG_BLOCK, &all, &saved);
  const bool has_started = pthread_create(&thread, nullptr, work, argument) == 0;
  pthread_sigmask(SIG_SETMASK, &saved, nullptr);
  return has_started;
}

}  // namespace awe
