// Host memory for planes. It comes straight from the system, because malloc would keep what is freed.
#pragma once

#include <cstddef>
#include <memory>

namespace awe::cpu {

class Pages {
 public:
  Pages() = default;
  // Throws ALLOC_FAILED.
  explicit Pages(size_t bytes);

  [[nodiscard]] std::byte* data() const { return data_.get(); }
  [[nodiscard]] size_t size() const { return data_ ? data_.get_deleter().bytes : 0; }

 private:
  struct Unmap {
    size_t bytes;
    void operator()(std::byte* data) const;
  };

  std::unique_ptr<std::byte, Unmap> data_{nullptr, Unmap{0}};
};

constexpr size_t kDefaultWorkspaceLimit = size_t{512} << 20;

// One call's share of the workspace that the process's calls have in common.
class Workspace {
 public:
  // A caller that can do with less gets ALLOC_FAILED instead of more than half of what is left, of either the
  // calls' common budget or the system's memory.
  Workspace(size_t bytes, bool can_do_with_less);
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace();

  [[nodiscard]] std::byte* data() const { return pages_.data(); }

 private:
  Pages pages_;
  size_t bytes_;
};

// Gives back the little that is kept between calls.
void free_spare_workspace();

}  // namespace awe::cpu
