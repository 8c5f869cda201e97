// The dynamic linker's list of loaded objects, read without its locks.
//
// Another thread may hold those while it waits for our caller: threadpoolctl asks for Python's lock inside
// dl_iterate_phdr, and a constructor may wait inside dlopen. The child of a fork may find them held for ever.
// All this rests on _dl_find_object. With a glibc before 2.35, which lacks it, the locks are taken.
#pragma once

#include <link.h>

#include <cstdint>
#include <vector>

namespace awe::host {

// Null for an address in no object, and in one that is not yet relocated.
const link_map* map_at(const void* address);
const link_map* map_of_this_library();

// What the linker has noted of an object.
struct MapEntry {
  const link_map* map;
  ElfW(Addr) base;
  const ElfW(Dyn) * dynamic;
};

// Those of this library's namespace, in the order of loading: the program comes first.
std::vector<MapEntry> loaded_maps();

// Changes when an object is loaded. While the list stays as it is, this makes no system call.
uint64_t load_mark();
// For whoever has seen an object go. It may come back to the same place, which alone would bring back the old
// mark.
void change_load_mark();

// Differs if the object that holds the address has gone, or one of another size has taken its place. It is 0
// for an address in no object, and with a glibc before 2.35.
uint64_t extent_of(const void* address);

// The object that holds an address, and that cannot be unloaded meanwhile, like a caller's.
struct Holder {
  const void* start;     // stands for all its addresses
  uint64_t fingerprint;  // differs if another object takes its place
};
// Where extent_of() gives 0, this gives the address and 0.
Holder holder_of(const void* address);

// The address of a function in an object that the program may unload.
class Symbol {
 public:
  Symbol() = default;
  explicit Symbol(void* address) : address_(address), extent_(address != nullptr ? extent_of(address) : 0) {}

  [[nodiscard]] void* address() const { return address_; }
  [[nodiscard]] bool has_gone() const { return address_ != nullptr && extent_of(address_) != extent_; }
  bool operator==(const Symbol&) const = default;

 private:
  void* address_ = nullptr;
  uint64_t extent_ = 0;
};

}  // namespace awe::host
