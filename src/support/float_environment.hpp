// Scope guards that shield the library's arithmetic from the caller's floating-point modes.
#pragma once

#include "awe_blas.h"

#if defined(__x86_64__)
#include <xmmintrin.h>
#else
#include <cfenv>
#endif

namespace awe {

#if defined(__x86_64__)
// Returns the processor's rounding mode. fegetround() reads the x87 mode, whereas a BLAS follows the SSE
// mode, and some programs set only that.
inline aweDirection_t current_direction(unsigned mxcsr = _mm_getcsr()) {
  static_assert(_MM_ROUND_DOWN == AWE_DIRECTION_DOWN << 13 && _MM_ROUND_UP == AWE_DIRECTION_UP << 13 &&
                _MM_ROUND_TOWARD_ZERO == AWE_DIRECTION_ZERO << 13);
  return static_cast<aweDirection_t>((mxcsr & _MM_ROUND_MASK) >> 13);
}
#else
inline aweDirection_t current_direction() {
  switch (std::fegetround()) {
    case FE_DOWNWARD: return AWE_DIRECTION_DOWN;
    case FE_UPWARD: return AWE_DIRECTION_UP;
    case FE_TOWARDZERO: return AWE_DIRECTION_ZERO;
    default: return AWE_DIRECTION_NEAREST;
  }
}
#endif

// Selects the default floating-point modes for a scope: round to nearest, subnormals enabled and traps
// masked. The caller's modes and exception flags are restored afterwards. Threads that are started inside the
// scope inherit the default modes.
class DefaultFloatEnvironment {
 public:
  DefaultFloatEnvironment(const DefaultFloatEnvironment&) = delete;
  DefaultFloatEnvironment& operator=(const DefaultFloatEnvironment&) = delete;

#if defined(__x86_64__)
  // Only the SSE state is saved. The library uses no x87 instructions, and saving the x87 state too would
  // cost as much as a small GEMM.
  DefaultFloatEnvironment() : saved_(_mm_getcsr()) {
    if ((saved_ & ~_MM_EXCEPT_MASK) != _MM_MASK_MASK) _mm_setcsr(_MM_MASK_MASK | (saved_ & _MM_EXCEPT_MASK));
  }
  ~DefaultFloatEnvironment() { _mm_setcsr(saved_); }

  [[nodiscard]] aweDirection_t callers_direction() const { return current_direction(saved_); }

 private:
  unsigned saved_;
#else
  DefaultFloatEnvironment() {
    std::fegetenv(&saved_);
    std::fesetenv(FE_DFL_ENV);
  }
  ~DefaultFloatEnvironment() { std::fesetenv(&saved_); }

  [[nodiscard]] aweDirection_t callers_direction() const { return direction_; }

 private:
  const aweDirection_t direction_ = current_direction();
  std::fenv_t saved_{};
#endif
};

// Turns off flush-to-zero for a scope. The caller's other modes stay in effect, and exception flags that are
// raised inside the scope remain raised after it.
class GradualUnderflow {
 public:
  GradualUnderflow() : flushing_(control() & kFlushing) {
    if (flushing_ != 0) set_control(control() & ~flushing_);
  }
  GradualUnderflow(const GradualUnderflow&) = delete;
  GradualUnderflow& operator=(const GradualUnderflow&) = delete;
  ~GradualUnderflow() {
    if (flushing_ != 0) set_control(control() | flushing_);
  }

 private:
#if defined(__x86_64__)
  static constexpr unsigned long kFlushing = 0x8040;  // the FTZ and DAZ bits of MXCSR
  static unsigned long control() { return _mm_getcsr(); }
  static void set_control(unsigned long bits) { _mm_setcsr(bits); }
#else
  static constexpr unsigned long kFlushing = 1UL << 24;  // the FZ bit of AArch64's FPCR
  static unsigned long control() {
    unsigned long bits = 0;
    asm volatile("mrs %0, fpcr" : "=r"(bits));
    return bits;
  }
  static void set_control(unsigned long bits) { asm volatile("msr fpcr, %0" : : "r"(bits) : "memory"); }
#endif

  const unsigned long flushing_;
};

}  // namespace awe
