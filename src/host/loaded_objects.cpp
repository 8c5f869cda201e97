// Reproduces the dynamic linker's symbol lookup order from a snapshot of the loaded objects.
#include "src/host/loaded_objects.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <map>

#include "src/host/keeping.hpp"

namespace awe::host {
namespace {

// Returns the result of dlsym, and clears its error message so that the program's next dlerror is unaffected.
void* found_quietly(void* result) {
  if (result == nullptr) dlerror();
  return result;
}

std::string without_folder(const std::string& path) { return path.substr(path.rfind('/') + 1); }

}  // namespace

LoadedObjects::LoadedObjects(IsACopy* is_a_copy) : is_a_copy_(is_a_copy) {
  std::map<std::string, size_t> by_name, by_file;
  for (const MapEntry& entry : loaded_maps()) {
    const std::vector<std::string> names = objects_.emplace_back(entry).names();
    for (const std::string& name : names) by_name.emplace(name, objects_.size() - 1);
    by_file.emplace(without_folder(names.front()), objects_.size() - 1);
  }
  by_name.merge(by_file);
  for (const ElfObject& object : objects_) {
    Indices& needs = needs_.emplace_back();
    for (const std::string& need : object.needs()) {
      auto found = by_name.find(need);
      if (found == by_name.end()) found = by_name.find(without_folder(need));
      if (found != by_name.end()) needs.push_back(found->second);
    }
  }
  this_library_ = index_of(reinterpret_cast<void*>(&symbol_in_object_at));
  // The objects loaded at start-up end with the program's last dependency. That range includes preloaded
  // libraries, which come between the program and its dependencies.
  at_start_ = std::min<size_t>(objects_.size(), 1);
  for (size_t i = 0; i < at_start_; ++i) {
    for (const size_t needed : needs_[i]) at_start_ = std::max(at_start_, needed + 1);
  }
}

bool LoadedObjects::is_ours(size_t index) const {
  return index == this_library_ || (is_a_copy_ != nullptr && is_a_copy_(objects_[index]));
}

void* LoadedObjects::foreign_definition(size_t index, const char* name, const char* version) const {
  void* const found = objects_[index].definition(name, version);
  return found != nullptr && !is_ours(index) ? found : nullptr;
}

// Returns the index of the object that contains `address`, or objects_.size() if none does.
size_t LoadedObjects::index_of(const void* address) const {
  return std::ranges::find(objects_, map_at(address), &ElfObject::map) - objects_.begin();
}

// Returns the object whose loading brought this one in: the program, or the library that dlopen was asked
// for.
size_t LoadedObjects::root_of(size_t index) const {
  for (size_t i = 0; i < index; ++i) {
    if (std::ranges::count(needs_[i], index) > 0) return root_of(i);
  }
  return index;
}

// Returns the object followed by all its dependencies, breadth first. For a result of root_of(), this is the
// local scope, which the linker searches after the global scope for every object that was loaded with that
// root.
LoadedObjects::Indices LoadedObjects::with_all_needed(size_t index) const {
  if (index == objects_.size()) return {};
  Indices scope = {index};
  for (size_t i = 0; i < scope.size(); ++i) {
    for (const size_t needed : needs_[scope[i]]) {
      if (std::ranges::count(scope, needed) == 0) scope.push_back(needed);
    }
  }
  return scope;
}

void* LoadedObjects::first_definition_in(const Indices& scope, const char* name, const char* version) const {
  for (const size_t index : scope) {
    if (void* found = foreign_definition(index, name, version)) return found;
  }
  return nullptr;
}

// Asks the dynamic linker for the next definition in the global scope. dlsym is tried first because dlvsym
// would skip an unversioned function, such as another preloaded library's, although that serves callers of
// every version.
void* LoadedObjects::next_in_global_scope(const CallSite& site) const {
  void* const function = found_quietly(dlsym(RTLD_NEXT, site.name));
  if (site.version == nullptr || std::ranges::count(definitions_of(site.name, site.version), function) > 0)
    return function;
  return found_quietly(dlvsym(RTLD_NEXT, site.name, site.version));
}

void* LoadedObjects::linked_definition_behind(const CallSite& site) const {
  for (size_t i = this_library_ + 1; i < at_start_; ++i) {
    if (void* function = foreign_definition(i, site.name, site.version)) return function;
  }
  return first_definition_in(with_all_needed(root_of(index_of(site.caller))), site.name, site.version);
}

// The linker searches the global scope first, as it was when the caller was loaded. A library that has joined
// that scope since then does not count.
void* LoadedObjects::definition_behind(const CallSite& site) const {
  void* const linked = linked_definition_behind(site);
  if (linked != nullptr && index_of(linked) < at_start_) return linked;
  const size_t end = linked != nullptr ? root_of(index_of(site.caller)) : objects_.size();
  const auto is_a_rival = [&](void* function) {
    return function != linked && index_of(function) >= at_start_ && index_of(function) < end;
  };
  if (std::ranges::none_of(definitions_of(site.name, site.version), is_a_rival)) return linked;
  void* const global = next_in_global_scope(site);
  if (!is_a_rival(global) || is_ours(index_of(global))) return linked;
  // The dynamic linker never unloads a library that a caller is bound to, so this one must stay loaded too.
  keep_loaded(global);
  return global;
}

void* LoadedObjects::likely_definition_behind(const CallSite& site) const {
  if (void* function = definition_behind(site)) return function;
  const std::vector<void*> all = definitions_of(site.name, site.version);
  return all.empty() ? nullptr : all.front();
}

bool LoadedObjects::is_linked_to_this_library(const void* caller) const {
  return std::ranges::any_of(with_all_needed(root_of(index_of(caller))),
                             [&](size_t i) { return is_ours(i); });
}

std::vector<void*> LoadedObjects::definitions_of(const char* name, const char* version) const {
  std::vector<void*> all;
  for (size_t i = 0; i < objects_.size(); ++i) {
    if (void* function = foreign_definition(i, name, version)) all.push_back(function);
  }
  return all;
}

std::vector<ElfObject> LoadedObjects::keep_those_defining(const char* name) const {
  std::vector<ElfObject> kept;
  for (size_t i = 0; i < objects_.size(); ++i) {
    const ElfObject& object = objects_[i];
    if (object.definition(name) == nullptr) continue;
    i < at_start_ || keep_loaded_without_lock(object) ? kept.push_back(object) : change_load_mark();
  }
  return kept;
}

// Only the program has no file name. A namespace of dlmopen starts with a library instead, which can be
// unloaded.
bool LoadedObjects::was_loaded_at_start(const void* address) const {
  return index_of(address) < at_start_ && objects_[0].names().front().empty();
}

void* LoadedObjects::symbol_beside(const void* address, const char* name) const {
  return first_definition_in(with_all_needed(index_of(address)), name, nullptr);
}

void* symbol_in_object_at(const void* address, const char* name) {
  const ElfObject object = ElfObject::at(address);
  return object.map() != map_of_this_library() ? object.definition(name) : nullptr;
}

}  // namespace awe::host
