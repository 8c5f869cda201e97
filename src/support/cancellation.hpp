// A pending pthread_cancel must not act inside the library. The thread would leave workers on its stack, and
// the unwinding would abort the process where it met our private C++ runtime.
#pragma once

#include <pthread.h>

#include <cstdarg>
#include <cstdio>

namespace awe {

// For any scope that may open, read or write a file, wait, or call into another library.
class DeferredCancellation {
 public:
  DeferredCancellation() { pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &saved_); }
  DeferredCancellation(const DeferredCancellation&) = delete;
  DeferredCancellation& operator=(const DeferredCancellation&) = delete;
  ~DeferredCancellation() { pthread_setcancelstate(saved_, nullptr); }

 private:
  int saved_ = 0;
};

// As fprintf to stderr, which is a point of cancellation. It needs no memory.
// NOLINTNEXTLINE(modernize-avoid-variadic-functions)
__attribute__((format(printf, 1, 2))) inline void print_to_stderr(const char* format, ...) {
  const DeferredCancellation cancellation;
  va_list arguments;
  va_start(arguments, format);
  std::vfprintf(stderr, format, arguments);
  va_end(arguments);
}

}  // namespace awe
