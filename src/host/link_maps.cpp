// Walks the dynamic linker's list of loaded objects while other threads may be changing it.
#include "src/host/link_maps.hpp"

#include <dlfcn.h>

#include <atomic>
#include <bit>
#include <cstring>
#include <string_view>

#include "src/host/memory_reader.hpp"
#include "src/support/memo.hpp"

namespace awe::host {
namespace {

// The number of calls of change_load_mark(), which is mixed into every load mark.
constinit std::atomic<uint64_t> noted_changes = 0;

link_map copy_of(const link_map* map) {
  return MemoryReader().read<link_map>(reinterpret_cast<uintptr_t>(map));
}

// Makes one attempt to copy the list into `all`, and returns false if an entry was removed while it was being
// read. dlclose first unlinks an entry, then makes map_at() forget it, and only then frees it. A copy of an
// entry is therefore valid if map_at() still knows the entry afterwards.
bool try_to_list(std::vector<MapEntry>& all) {
  const link_map* first = map_of_this_library();
  if (first == nullptr) return true;
  for (link_map copy = copy_of(first); copy.l_prev != nullptr;) {
    const link_map* const later = std::exchange(first, copy.l_prev);
    copy = copy_of(first);
    if (copy.l_next != later) return false;
  }
  const link_map* previous = nullptr;
  for (const link_map* map = first; map != nullptr;) {
    const link_map copy = copy_of(map);
    if (map_at(copy.l_ld) == map) {
      all.push_back({map, copy.l_addr, copy.l_ld});
    } else if (all.empty() || copy_of(previous).l_next != map ||
               map_at(all.back().dynamic) != all.back().map) {
      // The list has changed. By contrast, an entry that map_at() does not know but that is still linked
      // belongs to an object that is being loaded, and is skipped.
      return false;
    }
    previous = std::exchange(map, copy.l_next);
  }
  return true;
}

}  // namespace

void change_load_mark() { ++noted_changes; }

const link_map* map_of_this_library() { return map_at(reinterpret_cast<void*>(&map_of_this_library)); }

// The attempts run out only if the list stays inconsistent, as it does after a fork in the middle of dlclose.
std::vector<MapEntry> loaded_maps() {
  constexpr int kMostAttempts = 1000;
  std::vector<MapEntry> all;
  for (int attempt = 1; !try_to_list(all) && attempt < kMostAttempts; ++attempt) all.clear();
  return all;
}

#if __GLIBC_PREREQ(2, 35)

namespace {

uint64_t mixed(uint64_t hash, const void* part) {
  return (std::rotl(hash, 29) ^ reinterpret_cast<uintptr_t>(part)) * 0x9E3779B97F4A7C15;
}

uint64_t hash_of_extent(uint64_t hash, const dl_find_object& object) {
  return mixed(mixed(mixed(hash, object.dlfo_map_start), object.dlfo_map_end), object.dlfo_eh_frame);
}

// Hashes a file name eight bytes at a time. Each call from a library that can be unloaded waits for this, so
// no multiplication depends on another.
uint64_t hash_of_name(std::string_view name) {
  uint64_t hash = name.size(), word = 0;
  const auto add = [&] { hash = std::rotl(hash, 29) + word * 0x9E3779B97F4A7C15; };
  if (name.size() < sizeof word) {
    for (const char letter : name) word = word << 8 | static_cast<unsigned char>(letter);
  } else {
    for (size_t at = 0; at + sizeof word < name.size(); at += sizeof word) {
      std::memcpy(&word, &name[at], sizeof word);
      add();
    }
    std::memcpy(&word, &name[name.size() - sizeof word], sizeof word);
  }
  add();
  return hash;
}

// Finds the object that contains `address`. The result's list entry is checked too, because during a dlclose
// glibc may report an object whose entry it has just cleared.
bool find_object(const void* address, dl_find_object& found) {
  return _dl_find_object(const_cast<void*>(address), &found) == 0 && found.dlfo_link_map != nullptr;
}

// An address inside the object that was last in the list when the list was most recently read.
constinit std::atomic<const void*> in_last_object = nullptr;

struct Neighbours {
  uint64_t mark = 0;  // a hash of the object and of its predecessor's entry; 0 if the object is gone
  bool is_last = false;
};

// Reads an object's two links in the list without a MemoryReader, whose system call would cost as much as a
// small product. If dlclose frees the entry at that moment, the links are read from malloc's free memory, and
// at worst give a mark that matches nothing.
__attribute__((no_sanitize("address", "thread"))) Neighbours neighbours_of(const void* address) {
  dl_find_object found;
  if (!find_object(address, found)) return {};
  const volatile link_map& map = *found.dlfo_link_map;
  return {hash_of_extent(mixed(mixed(noted_changes, found.dlfo_link_map), map.l_prev), found),
          map.l_next == nullptr};
}

}  // namespace

const link_map* map_at(const void* address) {
  dl_find_object found;
  return find_object(address, found) ? found.dlfo_link_map : nullptr;
}

// New objects are appended to the list, so the mark needs to describe only the list's last object.
uint64_t load_mark() {
  if (const Neighbours known = neighbours_of(in_last_object); known.is_last) return known.mark;
  for (;;) {
    const std::vector<MapEntry> all = loaded_maps();
    if (all.empty()) return 0;
    in_last_object = all.back().dynamic;
    if (const uint64_t mark = neighbours_of(all.back().dynamic).mark) return mark;
  }
}

uint64_t extent_of(const void* address) {
  dl_find_object found;
  return find_object(address, found) ? hash_of_extent(0, found) : 0;
}

Holder holder_of(const void* address) {
  dl_find_object found;
  if (!find_object(address, found)) return {address, 0};
  const char* const file = found.dlfo_link_map->l_name;
  return {found.dlfo_map_start, hash_of_extent(*file != '\0' ? hash_of_name(file) : 0, found)};
}

#else

const link_map* map_at(const void* address) {
  Dl_info info{};
  void* map = nullptr;
  return dladdr1(address, &info, &map, RTLD_DL_LINKMAP) != 0 ? static_cast<link_map*>(map) : nullptr;
}

// This form of load_mark() counts loads and unloads by dl_iterate_phdr. cache_mutex() is held across fork, so
// a child never inherits the lock of dl_iterate_phdr from one of our calls.
uint64_t load_mark() {
  const auto count = [](dl_phdr_info* object, size_t /*size*/, void* result) {
    *static_cast<uint64_t*>(result) = object->dlpi_adds + object->dlpi_subs;
    return 1;
  };
  uint64_t changes = 0;
  const std::scoped_lock lock(cache_mutex());
  dl_iterate_phdr(count, &changes);
  return changes + noted_changes;
}

uint64_t extent_of(const void* /*address*/) { return 0; }

Holder holder_of(const void* address) { return {address, 0}; }

#endif

}  // namespace awe::host
