// Interprets machine code (SASS) for the 32 threads of a warp.
//
// NVIDIA does not document these instructions. Their meaning here is what their names and the compiler's use
// of them suggest, and the evidence for it is that the kernels' results come out exact. The interpreter knows
// only the instructions that nvcc 13.0 emits for our kernels.
#pragma once

#include <array>
#include <span>

#include "simulator/control.hpp"
#include "simulator/sass/listing.hpp"

namespace simulator::sass {

constexpr int kLanes = 32;

// The state that the warps of a thread block share.
struct Block {
  const Kernel& kernel;
  std::span<const uint8_t> parameters;  // constant bank 0
  std::span<uint8_t> shared;
  unsigned index;
  Issued& issued;
};

class Warp {
 public:
  void start(Block& block, int index);
  // Runs until every thread has reached a barrier or ended. Returns true if any thread is at a barrier.
  bool run();

 private:
  using Mask = uint32_t;
  using Lanes = std::array<uint32_t, kLanes>;
  using Handler = void (Warp::*)(const Instruction&);

  static Handler handler_of(const Instruction& instruction);

  [[nodiscard]] Lanes word(const Operand& operand, int index = 0) const;
  [[nodiscard]] Lanes signed_word(const Operand& operand) const;
  [[nodiscard]] std::array<double, kLanes> real(const Operand& operand, bool is_double) const;
  [[nodiscard]] Mask truth(const Operand& operand) const;
  template <class Value>
  void set(const Operand& to, const Value& value, int index = 0);
  template <class Value>
  void set_real(const Operand& to, bool is_double, const Value& value);
  template <class Value>
  void set_truth(const Operand& to, const Value& value);
  [[nodiscard]] uint8_t* address(const Instruction& instruction, const Operand& at, int lane,
                                 int bytes) const;
  void combine_truth(const Instruction& instruction, Mask found);

  // The handlers in warp.cpp: control flow, memory, and operations across the warp.
  void nothing(const Instruction& instruction);
  void jump(const Instruction& instruction);
  void stop(const Instruction& instruction);
  void load(const Instruction& instruction);
  void store(const Instruction& instruction);
  void atomic(const Instruction& instruction);
  void read_special(const Instruction& instruction);
  void across_lanes(const Instruction& instruction);
  // The handlers in arithmetic.cpp.
  void add(const Instruction& instruction);
  void multiply_add(const Instruction& instruction);
  void shift_add(const Instruction& instruction);
  void shift(const Instruction& instruction);
  void logic(const Instruction& instruction);
  void compare(const Instruction& instruction);
  void pick(const Instruction& instruction);
  void on_bytes(const Instruction& instruction);
  void on_one_word(const Instruction& instruction);
  void move_predicates(const Instruction& instruction);
  void on_reals(const Instruction& instruction);
  void compare_reals(const Instruction& instruction);
  void convert(const Instruction& instruction);

  Block* block_ = nullptr;
  int index_ = 0;
  std::array<Lanes, kRegisters> registers_{};
  std::array<Mask, kPredicates> predicates_{};
  std::array<size_t, kLanes> next_{};  // each thread's next instruction
  Mask alive_ = 0, waiting_ = 0;
  Mask active_ = 0;  // the threads for which the present instruction takes effect
  size_t present_ = 0;
  bool has_jumped_ = false;
};

template <class Value>
void Warp::set(const Operand& to, const Value& value, int index) {
  if (to.index == kZeroRegister) return;
  Lanes values;
  for (int i = 0; i < kLanes; ++i) values[i] = static_cast<uint32_t>(value(i));
  Lanes& target = registers_[to.index + index];
  for (int i = 0; i < kLanes; ++i) target[i] = (active_ >> i & 1) != 0 ? values[i] : target[i];
}

template <class Value>
void Warp::set_truth(const Operand& to, const Value& value) {
  if (to.index == kTruePredicate) return;
  Mask found = 0;
  for (int i = 0; i < kLanes; ++i) found |= Mask{static_cast<bool>(value(i))} << i;
  predicates_[to.index] = (predicates_[to.index] & ~active_) | (found & active_);
}

// Runs a kernel's whole grid, and adds its instructions to `issued`.
void run_grid(const Kernel& kernel, unsigned blocks, unsigned threads, std::string_view argument,
              Issued& issued);

}  // namespace simulator::sass
