// Finds functions in the program and the libraries that it has loaded, also privately, as Python does.
//
// "This library" is the one that the code is linked into. Its own definitions are never found.
#pragma once

#include <compare>
#include <cstdint>
#include <map>
#include <memory>
#include <vector>

#include "src/support/memo.hpp"

namespace awe::host {

// One place from which a function of this library is called.
struct CallSite {
  const char* name;
  const char* version;  // of the symbol that the caller was linked to, such as libcublas.so.13; or null
  const void* caller;   // an address in its code, unless it made a tail call

  auto operator<=>(const CallSite&) const = default;
};

// What the dynamic linker would have bound the caller to, had this library not been there; else null.
void* definition_behind(const CallSite& site);
// The same, or else the first definition in the process, since a tail call or dlsym can hide who the caller
// is.
void* likely_definition_behind(const CallSite& site);

// Whether the caller, or what brought it in, names this library among those that it needs.
bool is_linked_to_this_library(const void* caller);

// Every definition in the process, in the order of loading.
std::vector<void*> definitions_of(const char* name, const char* version = nullptr);

// The definition in the object that holds `address`, or in a library that it needs; else null.
void* symbol_beside(const void* address, const char* name);

bool are_in_one_object(const void* x, const void* y);

// The object that holds an address, found without a lock.
struct Holder {
  const void* start;     // stands for all its addresses
  uint64_t fingerprint;  // differs if another object takes its place
};
// For an address in no object, and with a glibc before 2.35, it gives that address and 0.
Holder holder_of(const void* address);

// A handle for dlsym on the object that holds `address`, which from now on stays loaded.
void* keep_loaded(const void* address);

// Grows whenever an object is loaded or unloaded. The caller holds cache_mutex().
uint64_t load_count();

// Remembers what was found among the loaded objects, for as long as those stay the same.
template <class Key, class Value>
class LoadMemo {
 public:
  // The search runs unlocked, since it takes the dynamic linker's lock.
  template <class Search>
  Value get(const Key& key, const Search& search) {
    std::unique_lock lock(cache_mutex());
    const uint64_t loads = load_count();
    if (loads != loads_) values_.clear();
    loads_ = loads;
    if (const auto found = values_.find(key); found != values_.end()) return found->second;
    lock.unlock();
    Value value = search();
    lock.lock();
    if (loads == loads_) values_.try_emplace(key, value);
    return value;
  }

 private:
  uint64_t loads_ = 0;
  std::map<Key, Value> values_;
};

}  // namespace awe::host
