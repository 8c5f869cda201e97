// Finds functions in the program and in the libraries that it has loaded, including those opened with
// RTLD_LOCAL, as Python opens its extensions. No function here takes a lock unless its comment says so.
//
// "This library" is the library that this code is linked into. The searches skip its own definitions, so a
// shim can find the definition "behind" it: the one that a caller would have reached without the shim.
#pragma once

#include <compare>

#include "src/host/elf_object.hpp"

namespace awe::host {

// One place from which an exported function of this library is called.
struct CallSite {
  const char* name;
  // The symbol version that the caller was linked to, such as libcublas.so.13, or null if it has none.
  const char* version;
  // An address in the caller's code. After a tail call, it is in the code of the caller's caller instead.
  const void* caller;

  auto operator<=>(const CallSite&) const = default;
};

// A snapshot of the loaded objects and of the dependencies between them.
class LoadedObjects {
 public:
  using IsACopy = bool(const ElfObject& object);

  // `is_a_copy` recognises other copies of this library, whose definitions the searches skip too.
  explicit LoadedObjects(IsACopy* is_a_copy = nullptr);

  // Returns the first definition after this library among the libraries that the program started with, or
  // else the first among the libraries that were loaded together with the caller. Returns null if there is
  // none.
  [[nodiscard]] void* linked_definition_behind(const CallSite& site) const;
  // Returns the definition that the dynamic linker would have bound the caller to without this library, or
  // null. The result differs from linked_definition_behind() only because of libraries opened with
  // RTLD_GLOBAL, and only the linker knows which those are. This function therefore takes dlopen's lock if a
  // library that was opened separately from the caller defines the name.
  [[nodiscard]] void* definition_behind(const CallSite& site) const;
  // Returns definition_behind(), or if that is null the first definition in the process. The fallback is
  // needed because a tail call or a call through dlsym can hide who the caller is.
  [[nodiscard]] void* likely_definition_behind(const CallSite& site) const;

  // Returns whether this library or a copy of it is a dependency of the caller's object, or of the object
  // that the caller's was loaded with.
  [[nodiscard]] bool is_linked_to_this_library(const void* caller) const;

  // Returns whether `address` is in the program or in a library that it started with. Those are never
  // unloaded.
  [[nodiscard]] bool was_loaded_at_start(const void* address) const;

  // Returns every definition of `name` in the process, in the order of loading.
  [[nodiscard]] std::vector<void*> definitions_of(const char* name, const char* version = nullptr) const;
  // Returns the objects that define `name`, and keeps them loaded permanently so that they can be called at
  // any time.
  [[nodiscard]] std::vector<ElfObject> keep_those_defining(const char* name) const;
  // Returns the definition of `name` in the object that contains `address` or in one of that object's
  // dependencies, or null.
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
  // For each object, the indices of the objects that it depends on.
  std::vector<Indices> needs_;
  // The index of this library in objects_.
  size_t this_library_ = 0;
  size_t at_start_ = 0;  // the number of objects that were loaded when the program started
};

// Returns the definition of `name` in the object that contains `address`, or null. Unlike symbol_beside(),
// this function does not search the object's dependencies.
void* symbol_in_object_at(const void* address, const char* name);

}  // namespace awe::host
