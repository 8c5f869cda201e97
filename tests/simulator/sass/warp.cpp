// Control flow, memory, and what a warp does as a whole.
#include "simulator/sass/warp.hpp"

#include <algorithm>
#include <bit>
#include <cstdio>
#include <cstring>
#include <unordered_map>

#include "simulator/state.hpp"

namespace simulator::sass {
namespace {

// Where sm_103 has gridDim.x and a kernel's argument in bank 0, and how much shared memory it keeps for
// itself.
constexpr size_t kGridBlocks = 0x370, kFirstParameter = 0x380, kReservedShared = 0x400;
constexpr size_t kStaticShared = size_t{48} << 10;

int bytes_moved_by(const Instruction& instruction) {
  for (const std::string& modifier : instruction.modifiers) {
    const size_t digits = modifier[0] == 'U' || modifier[0] == 'S' || modifier[0] == 'F' ? 1 : 0;
    if (modifier.size() > digits && isdigit(modifier[digits]) != 0)
      return std::stoi(modifier.substr(digits)) / 8;
  }
  return 4;
}

template <class Visit>
void for_each_lane(uint32_t mask, const Visit& visit) {
  for (; mask != 0; mask &= mask - 1) visit(std::countr_zero(mask));
}

}  // namespace

Warp::Handler Warp::handler_of(const Instruction& instruction) {
  static const auto handlers = [] {
    std::unordered_map<std::string, Handler> all;
    const auto enter = [&](Handler handler, std::initializer_list<const char*> opcodes) {
      for (const char* opcode : opcodes) all[opcode] = handler;
    };
    // Threads that have parted meet again because those that are furthest behind always run first.
    enter(&Warp::nothing, {"NOP", "BSSY", "BSYNC", "BREAK", "WARPSYNC", "YIELD"});
    enter(&Warp::jump, {"BRA", "BRX", "BRXU"});
    enter(&Warp::stop, {"EXIT", "BAR"});
    enter(&Warp::load, {"LD", "LDG", "LDS", "LDC", "LDCU"});
    enter(&Warp::store, {"ST", "STG", "STS"});
    enter(&Warp::atomic, {"ATOMG", "ATOMS", "REDG"});
    enter(&Warp::read_special, {"S2R", "S2UR", "CS2R"});
    enter(&Warp::across_lanes, {"VOTE", "VOTEU", "SHFL", "REDUX", "CREDUX"});
    enter(&Warp::add, {"IADD3", "VIADD"});
    enter(&Warp::multiply_add, {"IMAD"});
    enter(&Warp::shift_add, {"LEA"});
    enter(&Warp::shift, {"SHF"});
    enter(&Warp::logic, {"LOP3", "PLOP3"});
    enter(&Warp::compare, {"ISETP"});
    enter(&Warp::pick, {"SEL", "FSEL", "VIMNMX", "VIMNMX3", "VIADDMNMX"});
    enter(&Warp::on_bytes, {"PRMT", "IDP"});
    enter(&Warp::on_one_word, {"MOV", "R2UR", "HFMA2", "IABS", "FLO", "POPC", "SGXT"});
    enter(&Warp::move_predicates, {"P2R", "R2P"});
    enter(&Warp::on_reals, {"FADD", "FMUL", "FFMA", "DADD", "DMUL", "DFMA", "MUFU"});
    enter(&Warp::compare_reals, {"FSETP", "DSETP"});
    enter(&Warp::convert, {"F2F", "F2I", "I2F"});
    return all;
  }();
  const auto found = handlers.find(instruction.opcode);
  if (found == handlers.end()) violation("an instruction is not known:" + instruction.text);
  return found->second;
}

void Warp::start(Block& block, int index) {
  std::tie(block_, index_, alive_, waiting_) = std::tuple(&block, index, ~Mask{0}, 0);
  next_.fill(0);
  predicates_[kTruePredicate] = ~Mask{0};
}

bool Warp::run() {
  // For tuning: the path of each launch's first warp.
  const bool is_traced = block_->index == 0 && index_ == 0 && std::getenv("AWE_SIMULATOR_TRACE") != nullptr;
  waiting_ = 0;
  while (const Mask ready = alive_ & ~waiting_) {
    // The threads that are furthest behind go on together, until they jump or catch up with others.
    size_t others = SIZE_MAX;
    present_ = SIZE_MAX;
    Mask together = 0;
    for_each_lane(ready, [&](int i) { present_ = std::min(present_, next_[i]); });
    for_each_lane(ready, [&](int i) {
      if (next_[i] == present_) together |= 1U << i;
      if (next_[i] != present_) others = std::min(others, next_[i]);
    });
    for (has_jumped_ = false; !has_jumped_ && present_ < others; ++present_) {
      const Instruction& instruction = block_->kernel.instructions.at(present_);
      ++block_->issued.all;
      if (is_traced)
        std::printf("%s %zx %s\n", block_->kernel.name.c_str(), present_ * kInstructionBytes,
                    instruction.text.c_str());
      active_ = together & truth(instruction.guard);
      if (active_ != 0) (this->*handler_of(instruction))(instruction);
    }
    for_each_lane(has_jumped_ ? together & ~active_ : together, [&](int i) { next_[i] = present_; });
  }
  return waiting_ != 0;
}

Warp::Lanes Warp::word(const Operand& operand, int index) const {
  if (operand.kind == Operand::kRegister)
    return registers_[operand.index + (operand.index != kZeroRegister ? index : 0)];
  if (operand.kind != Operand::kNumber) violation("an operand is not known: " + operand.name);
  Lanes lanes;
  lanes.fill(static_cast<uint32_t>(operand.number >> 32 * index));
  return lanes;
}

Warp::Mask Warp::truth(const Operand& operand) const {
  return operand.is_inverted ? ~predicates_[operand.index] : predicates_[operand.index];
}

void Warp::nothing(const Instruction& /*instruction*/) {}

void Warp::jump(const Instruction& instruction) {
  const Operand& first = instruction.operands[0];
  const int64_t last = instruction.operands.back().number;
  if (first.kind == Operand::kPredicate) active_ &= truth(first);
  for_each_lane(active_, [&](int i) {
    next_[i] =
        instruction.opcode == "BRA"
            ? last
            : present_ + 1 + (static_cast<int32_t>(registers_[first.index][i]) + last) / kInstructionBytes;
  });
  has_jumped_ = active_ != 0;
}

void Warp::stop(const Instruction& instruction) {
  const bool ends = instruction.opcode == "EXIT";
  if (ends && !instruction.operands.empty()) active_ &= truth(instruction.operands[0]);
  for_each_lane(active_, [&](int i) { next_[i] = present_ + 1; });
  alive_ &= ends ? ~active_ : alive_;
  waiting_ |= ends ? 0 : active_;
  has_jumped_ = active_ != 0;
}

uint8_t* Warp::address(const Instruction& instruction, const Operand& at, int lane, int bytes) const {
  uint64_t address = at.number + registers_[at.index][lane] + registers_[at.second][lane];
  if (at.is_wide) address += uint64_t{registers_[at.index + 1][lane]} << 32;
  if (address % bytes != 0) violation("a kernel's access is misaligned:" + instruction.text);
  if (at.is_wide) {
    auto* pointer = std::bit_cast<uint8_t*>(address);
    require_on_device(pointer, bytes, "what a kernel touches");
    return pointer;
  }
  std::span<const uint8_t> space = block_->shared;
  if (at.kind == Operand::kConstant) space = at.bank == 0 ? block_->parameters : block_->kernel.jump_tables;
  address &= UINT32_MAX;
  if (address + bytes > space.size()) violation("a kernel's access is out of bounds:" + instruction.text);
  return const_cast<uint8_t*>(&space[address]);
}

void Warp::load(const Instruction& instruction) {
  const int bytes = bytes_moved_by(instruction);
  const int unused = instruction.has("S8") || instruction.has("S16") ? 32 - 8 * bytes : 0;
  std::array<std::array<int32_t, 4>, kLanes> loaded{};
  for_each_lane(active_, [&](int i) {
    memcpy(loaded[i].data(), address(instruction, instruction.operands[1], i, bytes), bytes);
  });
  for (int w = 0; 4 * w < bytes; ++w)
    set(
        instruction.operands[0], [&](int i) { return loaded[i][w] << unused >> unused; }, w);
}

void Warp::store(const Instruction& instruction) {
  const int bytes = bytes_moved_by(instruction);
  std::array<Lanes, 4> words{};
  for (int w = 0; 4 * w < bytes; ++w) words[w] = word(instruction.operands[1], w);
  for_each_lane(active_, [&](int i) {
    const std::array values = {words[0][i], words[1][i], words[2][i], words[3][i]};
    memcpy(address(instruction, instruction.operands[0], i, bytes), values.data(), bytes);
  });
}

// The operands end with the old value if that is wanted, the address, and the amount.
void Warp::atomic(const Instruction& instruction) {
  if (instruction.has("INC")) {
    return for_each_lane(active_, [&](int i) {
      ++*reinterpret_cast<uint32_t*>(address(instruction, instruction.operands[1], i, 4));
    });
  }
  // Our kernels take the greatest only of numbers that are not negative.
  if (!instruction.has("ADD") && !instruction.has("MAX") && !instruction.has("OR"))
    violation("an instruction is not known:" + instruction.text);
  const int bytes = bytes_moved_by(instruction);
  const auto last = instruction.operands.rbegin();
  const Lanes low = word(last[0]), high = bytes == 8 ? word(last[0], 1) : Lanes{};
  std::array<uint64_t, kLanes> old{};
  for_each_lane(active_, [&](int i) {
    uint8_t* at = address(instruction, last[1], i, bytes);
    memcpy(&old[i], at, bytes);
    const uint64_t amount = low[i] | uint64_t{high[i]} << 32;
    const uint64_t sum =
        instruction.has("F64")
            ? std::bit_cast<uint64_t>(std::bit_cast<double>(old[i]) + std::bit_cast<double>(amount))
            : old[i] + amount;
    const uint64_t value =
        instruction.has("ADD") ? sum : (instruction.has("OR") ? old[i] | amount : std::max(old[i], amount));
    memcpy(at, &value, bytes);
  });
  for (int w = 0; 4 * w < bytes && instruction.opcode != "REDG"; ++w)
    set(
        last[2], [&](int i) { return old[i] >> 32 * w; }, w);
}

void Warp::read_special(const Instruction& instruction) {
  const std::string& name = instruction.operands[1].name;
  const auto value = [&](int lane) -> uint32_t {
    if (name == "SR_TID.X") return kLanes * index_ + lane;
    if (name == "SR_CTAID.X") return block_->index;
    if (name == "SR_LANEID") return lane;
    if (name == "SR_LTMASK") return (1U << lane) - 1;
    if (name != "SRZ" && name != "SR_CgaCtaId") violation("a special register is not known: " + name);
    return 0;
  };
  set(instruction.operands[0], value);
  if (instruction.opcode == "CS2R" && !instruction.has("32")) set(instruction.operands[0], value, 1);
}

// The compiler uses these to make one atomic operation for a whole warp.
void Warp::across_lanes(const Instruction& instruction) {
  const std::vector<Operand>& x = instruction.operands;
  if (instruction.opcode == "REDUX" && instruction.has("SUM")) {
    const Lanes values = word(x[1]);
    uint32_t sum = 0;
    for_each_lane(active_, [&](int i) { sum += values[i]; });
    return set(x[0], [&](int) { return sum; });
  }
  if (instruction.opcode.ends_with("REDUX") && (instruction.has("MAX") || instruction.has("OR"))) {
    const Lanes values = word(x[1]);
    uint32_t all = 0;
    for_each_lane(active_,
                  [&](int i) { all = instruction.has("OR") ? all | values[i] : std::max(all, values[i]); });
    return set(x[0], [&](int) { return all; });
  }
  if (instruction.has("ANY") && x.size() == 3) return set(x[0], [&](int) { return active_ & truth(x[2]); });
  if (!instruction.has("IDX")) violation("an instruction is not known:" + instruction.text);
  const Lanes values = word(x[2]), sources = word(x[3]);
  set(x[1], [&](int i) { return values[sources[i] % kLanes]; });
}

void run_grid(const Kernel& kernel, unsigned blocks, unsigned threads, std::string_view argument,
              Issued& issued) {
  if (kernel.instructions.empty()) violation("there is no machine code for " + kernel.name);
  std::vector<uint8_t> parameters(kFirstParameter);
  memcpy(&parameters[kGridBlocks], &blocks, sizeof blocks);
  parameters.insert(parameters.end(), argument.begin(), argument.end());
  parameters.resize(parameters.size() + kInstructionBytes);
  std::vector<uint8_t> shared(kReservedShared + kStaticShared, 0x7F);
  std::vector<Warp> warps(threads / kLanes);
  Block block{kernel, parameters, shared, 0, issued};
  for (; block.index < blocks; ++block.index) {
    for (size_t i = 0; i < warps.size(); ++i) warps[i].start(block, static_cast<int>(i));
    // Every other block runs its warps backwards, so that a missing barrier shows.
    for (bool is_at_a_barrier = true; is_at_a_barrier;) {
      is_at_a_barrier = false;
      for (size_t i = 0; i < warps.size(); ++i)
        is_at_a_barrier |= warps[block.index % 2 == 0 ? i : warps.size() - 1 - i].run();
    }
  }
}

}  // namespace simulator::sass
