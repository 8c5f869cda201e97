#include "src/host/loaded_objects.hpp"

#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <bit>
#include <span>
#include <string>

namespace awe::host {
namespace {

link_map* map_at(const void* address) {
  Dl_info info{};
  void* map = nullptr;
  return dladdr1(address, &info, &map, RTLD_DL_LINKMAP) != 0 ? static_cast<link_map*>(map) : nullptr;
}

// In its object's table of symbols; null if it has none.
const ElfW(Sym) * entry_of(const void* function) {
  Dl_info info{};
  void* entry = nullptr;
  return dladdr1(function, &info, &entry, RTLD_DL_SYMENT) != 0 ? static_cast<const ElfW(Sym)*>(entry)
                                                               : nullptr;
}

const link_map* this_library() { return map_at(reinterpret_cast<void*>(&map_at)); }

// A failed search leaves no message for the host's next dlerror.
void* found_quietly(void* result) {
  if (result == nullptr) dlerror();
  return result;
}

void* symbol_in(void* scope, const char* name, const char* version) {
  void* symbol = found_quietly(version != nullptr ? dlvsym(scope, name, version) : dlsym(scope, name));
  return symbol != nullptr && map_at(symbol) != this_library() ? symbol : nullptr;
}

// Holds an object that is already loaded. The program's own name is empty.
class Held {
 public:
  explicit Held(const char* name) : handle_(found_quietly(dlopen(name, RTLD_LAZY | RTLD_NOLOAD)), dlclose) {
    if (handle_) dlinfo(handle_.get(), RTLD_DI_LINKMAP, static_cast<void*>(&map_));
  }

  [[nodiscard]] const link_map* map() const { return map_; }
  void* release() { return handle_.release(); }

  // In the object, or in a library that it needs.
  [[nodiscard]] void* symbol(const char* name, const char* version) const {
    return handle_ ? symbol_in(handle_.get(), name, version) : nullptr;
  }

  [[nodiscard]] void* own_symbol(const char* name, const char* version) const {
    void* found = symbol(name, version);
    if (found == nullptr || map_at(found) != map_) return nullptr;
    // A program that takes a function's address may list its own stub for it, which leads back to us.
    const ElfW(Sym)* entry = entry_of(found);
    return entry != nullptr && entry->st_shndx == SHN_UNDEF ? nullptr : found;
  }

 private:
  std::unique_ptr<void, int (*)(void*)> handle_;
  link_map* map_ = nullptr;
};

// The table that an entry of the dynamic section names, or null. The linker leaves a few of those entries
// relative to the object's base, such as the vDSO's.
template <class Item>
const Item* table_of(const ElfW(Dyn) * dynamic, ElfW(Addr) base, ElfW(Sxword) tag) {
  for (const ElfW(Dyn)* entry = dynamic; entry->d_tag != DT_NULL; ++entry) {
    if (entry->d_tag == tag)
      return reinterpret_cast<const Item*>(entry->d_un.d_ptr + (entry->d_un.d_ptr < base ? base : 0));
  }
  return nullptr;
}

bool has_no_version(const void* function) {
  const ElfW(Sym)* symbol = entry_of(function);
  if (symbol == nullptr) return false;
  const link_map& map = *map_at(function);
  const auto* symbols = table_of<ElfW(Sym)>(map.l_ld, map.l_addr, DT_SYMTAB);
  const auto* versions = table_of<ElfW(Half)>(map.l_ld, map.l_addr, DT_VERSYM);
  return versions == nullptr || versions[symbol - symbols] == VER_NDX_GLOBAL;
}

std::string_view without_folder(std::string_view path) { return path.substr(path.rfind('/') + 1); }

// The loaded objects, in the order of loading: the program comes first.
class Objects {
 public:
  Objects() {
    const auto add = [](dl_phdr_info* object, size_t /*size*/, void* objects) noexcept {
      try {
        static_cast<Objects*>(objects)->add(*object);
        return 0;
      } catch (const std::bad_alloc&) {
        return 1;
      }
    };
    const std::scoped_lock lock(cache_mutex());
    if (dl_iterate_phdr(add, this) != 0) throw std::bad_alloc();
  }

  // The number of objects if there is no such one.
  [[nodiscard]] size_t index_of(const link_map* map) const {
    return std::ranges::find(all_, map != nullptr ? map->l_ld : nullptr, &Object::dynamic) - all_.begin();
  }

  // The program, or the argument of the dlopen that brought the object in. A library's file has the name by
  // which it was first needed.
  [[nodiscard]] size_t root_of(size_t index) const {
    const auto is_it = [&](const std::string& need) {
      return without_folder(need) == without_folder(all_[index].file);
    };
    for (size_t i = 0; i < index; ++i) {
      if (std::ranges::any_of(all_[i].needs, is_it)) return root_of(i);
    }
    return index;
  }

  // Where the linker looks after the global scope, for all that came with a root: in the root, and then in
  // what it needs, breadth first. Empty for an address in no object.
  [[nodiscard]] std::vector<size_t> scope_of(size_t index) const {
    if (index == all_.size()) return {};
    std::vector scope = {root_of(index)};
    for (size_t i = 0; i < scope.size(); ++i) {
      for (const std::string& need : all_[scope[i]].needs) {
        const size_t needed = index_of(Held(need.c_str()).map());
        if (needed < all_.size() && std::ranges::count(scope, needed) == 0) scope.push_back(needed);
      }
    }
    return scope;
  }

  [[nodiscard]] void* definition_in(size_t index, const char* name, const char* version) const {
    return Held(all_[index].file.c_str()).own_symbol(name, version);
  }

  [[nodiscard]] std::vector<void*> definitions_of(const char* name, const char* version) const {
    std::vector<void*> symbols;
    for (size_t i = 0; i < all_.size(); ++i) {
      if (void* symbol = definition_in(i, name, version)) symbols.push_back(symbol);
    }
    return symbols;
  }

 private:
  struct Object {
    const ElfW(Dyn) * dynamic;
    std::string file;
    std::vector<std::string> needs;
  };

  void add(const dl_phdr_info& info) {
    const std::span segments(info.dlpi_phdr, info.dlpi_phnum);
    const auto segment = std::ranges::find(segments, ElfW(Word){PT_DYNAMIC}, &ElfW(Phdr)::p_type);
    if (segment == segments.end()) return;
    Object object{reinterpret_cast<const ElfW(Dyn)*>(info.dlpi_addr + segment->p_vaddr), info.dlpi_name, {}};
    const char* strings = table_of<char>(object.dynamic, info.dlpi_addr, DT_STRTAB);
    for (const ElfW(Dyn)* entry = object.dynamic; entry->d_tag != DT_NULL; ++entry) {
      if (entry->d_tag == DT_NEEDED) object.needs.emplace_back(strings + entry->d_un.d_val);
    }
    all_.push_back(std::move(object));
  }

  std::vector<Object> all_;
};

// There a function without a version, such as another preload's, serves callers of every version.
void* next_in_global_scope(const CallSite& site) {
  void* function = symbol_in(RTLD_NEXT, site.name, nullptr);
  if (function == nullptr || site.version == nullptr || has_no_version(function)) return function;
  return symbol_in(RTLD_NEXT, site.name, site.version);
}

}  // namespace

void* definition_behind(const CallSite& site) {
  const Objects objects;
  const std::vector<size_t> scope = objects.scope_of(objects.index_of(map_at(site.caller)));
  // The global scope comes first, as it was when the caller came: what has joined it since does not count.
  void* global = next_in_global_scope(site);
  if (global != nullptr && (scope.empty() || scope[0] == 0 || objects.index_of(map_at(global)) < scope[0]))
    return global;
  for (const size_t index : scope) {
    if (void* function = objects.definition_in(index, site.name, site.version)) return function;
  }
  return global;
}

void* likely_definition_behind(const CallSite& site) {
  if (void* function = definition_behind(site)) return function;
  const std::vector<void*> all = definitions_of(site.name, site.version);
  return all.empty() ? nullptr : all.front();
}

bool is_linked_to_this_library(const void* caller) {
  const Objects objects;
  return std::ranges::count(objects.scope_of(objects.index_of(map_at(caller))),
                            objects.index_of(this_library())) > 0;
}

std::vector<void*> definitions_of(const char* name, const char* version) {
  return Objects().definitions_of(name, version);
}

void* symbol_beside(const void* address, const char* name) {
  const link_map* map = map_at(address);
  return map != nullptr ? Held(map->l_name).symbol(name, nullptr) : nullptr;
}

bool are_in_one_object(const void* x, const void* y) {
  return x != nullptr && y != nullptr && map_at(x) == map_at(y);
}

Holder holder_of(const void* address) {
#if __GLIBC_PREREQ(2, 35)
  if (dl_find_object found; _dl_find_object(const_cast<void*>(address), &found) == 0) {
    const char* const file = found.dlfo_link_map->l_name;
    uint64_t hash = *file != '\0' ? std::hash<std::string_view>()(file) : 0;
    for (const void* part : {found.dlfo_map_start, found.dlfo_map_end, found.dlfo_eh_frame})
      hash = (std::rotl(hash, 29) ^ reinterpret_cast<uintptr_t>(part)) * 0x9E3779B97F4A7C15;
    return {found.dlfo_map_start, hash};
  }
#endif
  return {address, 0};
}

void* keep_loaded(const void* address) {
  const link_map* map = map_at(address);
  return map != nullptr ? Held(map->l_name).release() : nullptr;
}

// The mutex is held across fork, so a child never finds the lock of dl_iterate_phdr taken by one of our
// calls.
uint64_t load_count() {
  uint64_t count = 0;
  dl_iterate_phdr(
      [](dl_phdr_info* object, size_t /*size*/, void* result) {
        *static_cast<uint64_t*>(result) = object->dlpi_adds + object->dlpi_subs;
        return 1;
      },
      &count);
  return count;
}

}  // namespace awe::host
