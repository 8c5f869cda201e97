#pragma once

#include <string>
#include <vector>

#include "src/host/link_maps.hpp"
#include "src/host/memory_reader.hpp"

namespace awe::host {

// The dynamic section of one loaded object. It answers what dlsym would, but takes no lock, and so does not
// keep the object loaded. One that has gone defines nothing.
class ElfObject {
 public:
  explicit ElfObject(const MapEntry& entry);
  // The one that holds the address, which must stay loaded.
  static ElfObject at(const void* address);

  [[nodiscard]] const link_map* map() const { return entry_.map; }
  [[nodiscard]] bool is_loaded() const { return map_at(entry_.dynamic) == entry_.map; }

  // Its own definition that a reference of this version, or of none, would be bound to; else null.
  [[nodiscard]] void* definition(const char* name, const char* version = nullptr) const;

  // Its file, and then each name under which it has been asked for.
  [[nodiscard]] std::vector<std::string> names() const;
  // The names of the libraries that it needs.
  [[nodiscard]] std::vector<std::string> needs() const;

 private:
  template <class Visit>
  void for_each_dynamic_entry(const Visit& visit) const;
  // Both return the first index with the name's hash that `fits`, or 0.
  template <class Fits>
  uint32_t search_gnu_table(const char* name, const Fits& fits) const;
  template <class Fits>
  uint32_t search_classic_table(const char* name, const Fits& fits) const;
  [[nodiscard]] bool has_version(uint32_t symbol, const char* version) const;

  MapEntry entry_;
  uintptr_t strings_ = 0, symbols_ = 0, gnu_hashes_ = 0, classic_hashes_ = 0;
  uintptr_t versions_of_symbols_ = 0, version_definitions_ = 0;
};

}  // namespace awe::host
