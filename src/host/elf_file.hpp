// Reads the symbols and relocations of a program or shared library from its file.
#pragma once

#include <elf.h>

#include <string>
#include <vector>

namespace awe::host {

// Unlike an ElfObject, this sees the symbols that are not exported, and a program that has not started. A
// file that is missing, damaged or not 64-bit ELF has no symbols.
class ElfFile {
 public:
  explicit ElfFile(const std::string& path);
  ElfFile(const ElfFile&) = delete;
  ElfFile& operator=(const ElfFile&) = delete;
  ~ElfFile();

  // A reference that the dynamic linker binds, by storing an address `slot` bytes past the object's base.
  struct Import {
    std::string name;
    uint64_t slot;
  };
  using Filter = bool(std::string_view name);

  // Returns whether the file is a program that starts without the dynamic linker, and so ignores a preload.
  [[nodiscard]] bool is_a_static_program() const;

  // Each of these returns only the names that `is_wanted` accepts.
  [[nodiscard]] std::vector<std::string> exported_functions(Filter* is_wanted) const;
  // Returns the functions that the file defines, exported or not. A stripped file gives none.
  [[nodiscard]] std::vector<std::string> all_functions(Filter* is_wanted) const;
  [[nodiscard]] std::vector<Import> imports(Filter* is_wanted) const;

 private:
  struct SymbolTable;

  // Returns the items in a part of the file, or none if that part is not all there.
  template <class Item>
  [[nodiscard]] std::vector<Item> read(uint64_t offset, uint64_t bytes) const;
  [[nodiscard]] SymbolTable symbols(uint32_t section_type) const;
  [[nodiscard]] std::vector<std::string> functions(uint32_t section_type, Filter* is_wanted) const;

  int descriptor_;
  uint64_t size_ = 0;
  Elf64_Ehdr header_{};
};

}  // namespace awe::host
