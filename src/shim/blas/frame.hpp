// A call's arguments and its result, where the calling convention has them.
#pragma once

#include <array>
#include <cstdint>

namespace awe::shim {

// As names.S saves them. Integers and pointers fill their registers in order, and then the stack, with 64
// bits each. A narrower integer is in the low half. Reals have registers of their own, which are enough for
// any routine.
struct Registers {
#if defined(__x86_64__)
  static constexpr int kForArguments = 6, kForResult = 6;
#else
  static constexpr int kForArguments = 8, kForResult = 0;
#endif

  std::array<std::array<uint64_t, 2>, 8> reals;
  std::array<uint64_t, kForArguments + 1> integers;
};

class Frame {
 public:
  Frame(Registers& registers, const uint64_t* stack) : registers_(registers), stack_(stack) {}

  [[nodiscard]] uint64_t integer(int index) const {
    return index < Registers::kForArguments ? registers_.integers[index]
                                            : stack_[index - Registers::kForArguments];
  }
  [[nodiscard]] void* pointer(int index) const { return reinterpret_cast<void*>(integer(index)); }
  [[nodiscard]] const void* real(int index) const { return &registers_.reals[index]; }

  void return_integer(uint64_t value) const { registers_.integers[Registers::kForResult] = value; }
  // One or two floats or doubles, as they lie in memory. x86-64 has two floats in one register, and AArch64
  // in two.
  void return_reals(const std::array<uint64_t, 2>& parts, bool are_floats) const {
    registers_.reals[0] = {parts[0], 0};
    registers_.reals[1] = {are_floats ? parts[0] >> 32 : parts[1], 0};
  }

 private:
  Registers& registers_;
  const uint64_t* stack_;
};

}  // namespace awe::shim
