#include "src/host/elf_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

namespace awe::host {

struct ElfFile::SymbolTable {
  std::vector<Elf64_Sym> symbols;
  std::vector<char> strings;  // ends with a null

  [[nodiscard]] std::string_view name_of(const Elf64_Sym& symbol) const {
    return symbol.st_name < strings.size() ? &strings[symbol.st_name] : "";
  }
};

ElfFile::ElfFile(const std::string& path)
    : descriptor_(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
  struct stat status {};
  Elf64_Ehdr header{};
  if (fstat(descriptor_, &status) != 0 || pread(descriptor_, &header, sizeof header, 0) != sizeof header ||
      std::memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_ident[EI_CLASS] != ELFCLASS64)
    return;
  size_ = status.st_size;
  header_ = header;
}

ElfFile::~ElfFile() {
  if (descriptor_ >= 0) close(descriptor_);
}

template <class Item>
std::vector<Item> ElfFile::read(uint64_t offset, uint64_t bytes) const {
  if (offset > size_ || bytes > size_ - offset) return {};
  std::vector<Item> items(bytes / sizeof(Item));
  const auto wanted = static_cast<ssize_t>(items.size() * sizeof(Item));
  if (pread(descriptor_, items.data(), wanted, static_cast<off_t>(offset)) != wanted) items.clear();
  return items;
}

// The dynamic linker has no interpreter either, but it is the only such file that exports __tls_get_addr.
bool ElfFile::is_a_static_program() const {
  const auto segments = read<Elf64_Phdr>(header_.e_phoff, header_.e_phnum * sizeof(Elf64_Phdr));
  return !segments.empty() && std::ranges::count(segments, Elf64_Word{PT_INTERP}, &Elf64_Phdr::p_type) == 0 &&
         exported_functions([](std::string_view name) { return name == "__tls_get_addr"; }).empty();
}

ElfFile::SymbolTable ElfFile::symbols(uint32_t section_type) const {
  const auto sections = read<Elf64_Shdr>(header_.e_shoff, header_.e_shnum * sizeof(Elf64_Shdr));
  const auto table = std::ranges::find(sections, section_type, &Elf64_Shdr::sh_type);
  if (table == sections.end() || table->sh_link >= sections.size()) return {};
  const Elf64_Shdr& strings = sections[table->sh_link];
  SymbolTable found{read<Elf64_Sym>(table->sh_offset, table->sh_size),
                    read<char>(strings.sh_offset, strings.sh_size)};
  if (!found.strings.empty()) found.strings.back() = 0;
  return found;
}

std::vector<std::string> ElfFile::functions(uint32_t section_type, Filter* is_wanted) const {
  const SymbolTable table = symbols(section_type);
  std::vector<std::string> names;
  for (const Elf64_Sym& symbol : table.symbols) {
    const int type = ELF64_ST_TYPE(symbol.st_info);
    if (symbol.st_shndx != SHN_UNDEF && (type == STT_FUNC || type == STT_GNU_IFUNC) &&
        is_wanted(table.name_of(symbol)))
      names.emplace_back(table.name_of(symbol));
  }
  return names;
}

std::vector<std::string> ElfFile::exported_functions(Filter* is_wanted) const {
  return functions(SHT_DYNSYM, is_wanted);
}

std::vector<std::string> ElfFile::all_functions(Filter* is_wanted) const {
  return functions(SHT_SYMTAB, is_wanted);
}

std::vector<ElfFile::Import> ElfFile::imports(Filter* is_wanted) const {
  const SymbolTable table = symbols(SHT_DYNSYM);
  std::vector<Import> all;
  for (const Elf64_Shdr& section : read<Elf64_Shdr>(header_.e_shoff, header_.e_shnum * sizeof(Elf64_Shdr))) {
    if (section.sh_type != SHT_RELA || (section.sh_flags & SHF_ALLOC) == 0) continue;
    for (const Elf64_Rela& relocation : read<Elf64_Rela>(section.sh_offset, section.sh_size)) {
      const uint64_t index = ELF64_R_SYM(relocation.r_info);
      if (index == 0 || index >= table.symbols.size()) continue;
      if (const std::string_view name = table.name_of(table.symbols[index]); is_wanted(name))
        all.push_back({std::string(name), relocation.r_offset});
    }
  }
  return all;
}

}  // namespace awe::host
