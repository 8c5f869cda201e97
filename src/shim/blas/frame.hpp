// Access to a BLAS call's arguments and result in the registers and stack slots of the calling convention.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "src/host/memory_reader.hpp"
#include "src/shim/blas/table.hpp"

namespace awe::shim {

// One call, in the layout in which names.S saves it, just below the arguments that the caller has put on the
// stack. Integer and pointer arguments fill the integer registers in order and then continue on the stack,
// with 64 bits each; a narrower integer is in the low half. Floating-point arguments have their own registers
// and their own sequence of indices. A result is written to the saved registers, from which names.S loads it.
class Frame {
 public:
  Frame() = delete;
  Frame(const Frame&) = delete;
  Frame& operator=(const Frame&) = delete;

  [[nodiscard]] const Name& name() const { return *name_; }
  // The call's return address.
  [[nodiscard]] const void* caller() const { return caller_; }

  [[nodiscard]] uint64_t integer(int index) const {
    return index < kForArguments ? integers_[index]
                                 : reinterpret_cast<const uint64_t*>(this + 1)[index - kForArguments];
  }
  [[nodiscard]] void* pointer(int index) const { return reinterpret_cast<void*>(integer(index)); }
  // Returns the first `Count` integer arguments, of a call that may have fewer. Reading past its last could
  // leave the stack, so any page after that of the Frame's end is read in a way that cannot fault.
  template <size_t Count>
  [[nodiscard]] std::array<uint64_t, Count> integers() const {
    using OnStack = std::array<uint64_t, Count - kForArguments>;
    constexpr uintptr_t kPageBytes = 4096;
    const auto start = reinterpret_cast<uintptr_t>(this + 1);
    const OnStack on_stack = (start - 1) % kPageBytes + sizeof(OnStack) < kPageBytes
                                 ? *reinterpret_cast<const OnStack*>(start)
                                 : host::MemoryReader().read<OnStack>(start);
    std::array<uint64_t, Count> all;
    std::ranges::copy(on_stack, std::copy_n(integers_.begin(), kForArguments, all.begin()));
    return all;
  }
  // No BLAS routine has more than two floating-point arguments.
  [[nodiscard]] const void* real(int index) const { return &reals_[index]; }

  void return_integer(uint64_t value) { integers_[kForResult] = value; }
  // Sets a real or complex result, given as the bytes that it has in memory. x86-64 returns a pair of floats
  // in one register and AArch64 in two, so both places are filled.
  void return_reals(uint64_t low, uint64_t high, bool are_floats) {
    reals_[0][0] = low;
    reals_[1][0] = are_floats ? low >> 32 : high;
  }

 private:
#if defined(__x86_64__)
  static constexpr int kForArguments = 6, kForResult = 6;
#else
  static constexpr int kForArguments = 8, kForResult = 0;
#endif

  std::array<std::array<uint64_t, 2>, 8> reals_;
  std::array<uint64_t, kForArguments + 2> integers_;
  const Name* name_;
  const void* caller_;
};

}  // namespace awe::shim
