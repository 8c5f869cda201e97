// Finds functions in the program and the libraries that it has loaded, also privately, as Python does.
// Nothing here takes a lock unless it says so.
//
// "This library" is the one that the code is linked into. Its own definitions are never found.
#pragma once

#include <compare>

#include "src/host/elf_object.hpp"

namespace awe::host {

// One place from which a function of this library is called.
struct CallSite {
  const char* name;
  const char* version;  // of the symbol that the caller was linked to, such as libcublas.so.13; or null
  const void* caller;   // an address in its code, unless it made a tail call

  auto operator<=>(const CallSite&) const = default;
};

// The objects that are loaded now, and which of them need which.
class LoadedObjects {
 public:
  using IsACopy = bool(const ElfObject& object);

  // The definitions in other copies of this library, for which `is_a_copy` holds, are never found either.
  explicit LoadedObjects(IsACopy* is_a_copy = nullptr);

  // The definition among the libraries that the program started with, or else among those that came with the
  // caller; else null.
  [[nodiscard]] void* linked_definition_behind(const CallSite& site) const;
  // What the dynamic linker would have bound the caller to, had this library not been there; else null. That
  // differs only for a library that was opened with RTLD_GLOBAL, which the linker alone knows. So this takes
  // the lock of dlopen if a library that was opened apart from the caller has such a definition.
  [[nodiscard]] void* definition_behind(const CallSite& site) const;
  // The same, or else the first definition in the process, since a tail call or dlsym can hide who the caller
  // is.
  [[nodiscard]] void* likely_definition_behind(const CallSite& site) const;

  // Whether the caller, or what brought it in, names this library or a copy among those that it needs.
  [[nodiscard]] bool is_linked_to_this_library(const void* caller) const;

  // Every definition in the process, in the order of loading.
  [[nodiscard]] std::vector<void*> definitions_of(const char* name, const char* version = nullptr) const;
  // The objects that define the name, for calling them at any time: from now on they stay loaded.
  [[nodiscard]] std::vector<ElfObject> keep_those_defining(const char* name) const;
  // The definition in the object that holds `address`, or in a library that it needs; else null.
  [[nodiscard]] void* symbol_beside(const void* address, const char* name) const;

 private:
  using Indices = std::vector<size_t>;

  [[nodiscard]] bool is_ours(size_t index) const;
  [[nodiscard]] void* foreign_definition(size_t index, const char* name, const char* version) const;
  [[nodiscard]] size_t index_of(const void* address) const;
  [[nodiscard]] size_t root_of(size_t index) const;
  [[nodiscard]] Indices with_all_needed(size_t index) const;
  [[nodiscard]] void* first_definition_in(const Indices& scope, const char* name, const char* version) const;
  [[nodiscard]] void* next_in_global_scope(const CallSite& site) const;

  IsACopy* is_a_copy_;
  std::vector<ElfObject> objects_;  // in the order of loading
  std::vector<Indices> needs_;
  size_t this_library_ = 0;
  size_t at_start_ = 0;  // how many came with the program
};

// The definition in the very object that holds `address`; else null.
void* symbol_in_object_at(const void* address, const char* name);

}  // namespace awe::host
