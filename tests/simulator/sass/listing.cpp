#include "simulator/sass/listing.hpp"

#include <cxxabi.h>

#include <algorithm>
#include <fstream>
#include <memory>
#include <sstream>

#include "simulator/state.hpp"

namespace simulator::sass {
namespace {

std::vector<std::string> split(const std::string& text, std::string_view separators) {
  std::vector<std::string> pieces;
  for (size_t at = text.find_first_not_of(separators); at != std::string::npos;) {
    const size_t end = text.find_first_of(separators, at);
    pieces.push_back(text.substr(at, end - at));
    at = text.find_first_not_of(separators, end);
  }
  return pieces;
}

// "void awe::cuda::(anonymous namespace)::f<true>(...)" gives "f<true>", for either compiler's symbol.
std::string plain_name(const std::string& symbol) {
  const std::unique_ptr<char, decltype(&free)> demangled(
      abi::__cxa_demangle(symbol.c_str(), nullptr, nullptr, nullptr), free);
  const std::string name = demangled ? demangled.get() : symbol;
  const size_t first = name.find(")::") + 3;
  return name.substr(first, name.find('(', first) - first);
}

// -1 for any other word.
int number_of(std::string_view word, char letter, char special, int special_number, int first_uniform) {
  const bool is_uniform = word.starts_with('U');
  word.remove_prefix(is_uniform ? 1 : 0);
  if (word.size() < 2 || word[0] != letter) return -1;
  if (word[1] == special) return special_number;
  return isdigit(word[1]) != 0 ? std::stoi(std::string(word.substr(1))) + (is_uniform ? first_uniform : 0)
                               : -1;
}

int register_of(std::string_view word) { return number_of(word, 'R', 'Z', kZeroRegister, kUniformRegisters); }

void read_address(const std::string& word, Operand& operand) {
  for (const std::string& term : split(word.substr(word.rfind('[')), "[+]")) {
    const int index = register_of(term);
    if (index < 0) operand.number = std::stoll(term, nullptr, 0);
    if (index >= 0) (operand.index == kZeroRegister ? operand.index : operand.second) = index;
    operand.is_wide |= term.ends_with(".64");
  }
}

// A floating-point number is printed inexactly, so it comes from the encoding.
Operand operand_of(std::string word, uint32_t immediate) {
  Operand operand;
  const std::string bare = word.substr(word.find_first_not_of("-~!|"));
  if (bare.starts_with("0x")) return {.kind = Operand::kNumber, .number = std::stoll(word, nullptr, 0)};
  if (isdigit(bare[0]) != 0 || bare[0] == '+' || bare == "INF" || bare.ends_with("NAN"))
    return {.kind = Operand::kNumber, .number = immediate};
  operand.is_negated = word[0] == '-';
  operand.is_inverted = word[0] == '~' || word[0] == '!';
  operand.is_absolute = word.find('|') != std::string::npos;
  if (const size_t byte = bare.find(".B"); byte != std::string::npos) operand.byte = bare[byte + 2] - '0';
  operand.name = bare;
  if (bare.back() == ']') {
    operand.kind = bare.starts_with("c[") ? Operand::kConstant : Operand::kMemory;
    if (operand.kind == Operand::kConstant) operand.bank = std::stoi(bare.substr(2), nullptr, 0);
    read_address(bare, operand);
  } else if (const int index = register_of(bare); index >= 0) {
    std::tie(operand.kind, operand.index) = std::pair(Operand::kRegister, index);
  } else if (const int predicate = number_of(bare, 'P', 'T', kTruePredicate, kUniformPredicates);
             predicate >= 0) {
    std::tie(operand.kind, operand.index) = std::pair(Operand::kPredicate, predicate);
  }
  return operand;
}

// The line is: /*address*/ @guard OPCODE.MODIFIERS operands (*notes*) ; /* first half of the encoding */
Instruction instruction_of(const std::string& line) {
  const size_t first = line.find("*/") + 2;
  const std::string text = line.substr(first, std::min(line.find("(*"), line.find(';')) - first);
  const auto immediate = static_cast<uint32_t>(std::stoull(line.substr(line.rfind("0x")), nullptr, 0) >> 32);
  std::vector<std::string> words = split(text, " ,\t`()");
  Instruction made{.text = text, .guard = operand_of(words[0][0] == '@' ? words[0].substr(1) : "PT", 0)};
  if (words[0][0] == '@') words.erase(words.begin());
  made.modifiers = split(words[0], ".");
  made.opcode = made.modifiers[0].substr(made.modifiers[0][0] == 'U' ? 1 : 0);
  made.modifiers.erase(made.modifiers.begin());
  for (size_t i = 1; i < words.size(); ++i) made.operands.push_back(operand_of(words[i], immediate));
  return made;
}

void resolve_labels(Kernel& kernel, const std::map<std::string, size_t>& labels) {
  for (Instruction& instruction : kernel.instructions) {
    for (Operand& operand : instruction.operands) {
      if (operand.name.starts_with(".L")) operand.number = static_cast<int64_t>(labels.at(operand.name));
    }
  }
}

}  // namespace

bool Instruction::has(std::string_view modifier) const { return std::ranges::count(modifiers, modifier) > 0; }

std::map<uintptr_t, Kernel> read_listing(const std::string& path) {
  std::ifstream file(path);
  if (!file) violation("there is no listing " + path);
  std::map<std::string, Kernel> by_name;
  std::map<std::string, std::map<std::string, size_t>> labels;
  std::map<uintptr_t, Kernel> kernels;
  std::string name;
  bool is_code = false;
  for (std::string line; std::getline(file, line);) {
    const std::vector<std::string> words = split(line, " \t,");
    if (words.empty()) continue;
    if (words[0] == ".section") {
      is_code = words[1].starts_with(".text.");
      const bool is_wanted = is_code || words[1].starts_with(".nv.constant2.");
      name = is_wanted ? plain_name(words[1].substr(words[1].find("_Z"))) : "";
    } else if (words[0] == "host") {
      name = plain_name(words[2]);
      Kernel& kernel = kernels[std::stoull(words[1], nullptr, 16)] = by_name[name];
      resolve_labels(kernel, labels[name]);
      kernel.name = name;
    } else if (name.empty()) {
      continue;
    } else if (words[0].starts_with(".L")) {
      labels[name][words[0].substr(0, words[0].size() - 1)] = by_name[name].instructions.size();
    } else if (is_code && words[0].starts_with("/*") && words[0].size() > 2) {
      by_name[name].instructions.push_back(instruction_of(line));
    } else if (words.size() > 1 && words[1] == ".byte") {
      for (size_t i = 2; i < words.size(); ++i)
        by_name[name].jump_tables.push_back(std::stoi(words[i], nullptr, 0));
    }
  }
  return kernels;
}

}  // namespace simulator::sass
