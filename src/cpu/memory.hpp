// Host memory for workspaces and prepared operands. It comes straight from mmap, because malloc would hold on
// to what is freed.
#pragma once

#include <cstddef>
#include <memory>
#include <utility>

namespace awe::cpu {

// Owns one anonymous memory mapping.
class Pages {
 public:
  Pages() = default;
  // Throws ALLOC_FAILED.
  explicit Pages(size_t bytes);
  // Takes ownership of a mapping that release() has given up.
  Pages(std::byte* data, size_t bytes) : data_(data, Unmap{bytes}) {}
  [[nodiscard]] std::byte* release() { return data_.release(); }

  // Changes the mapping's size, and keeps its contents, though its address may change. On failure it throws
  // ALLOC_FAILED, and the mapping is unchanged.
  void resize(size_t bytes);

  [[nodiscard]] std::byte* data() const { return data_.get(); }
  [[nodiscard]] size_t size() const { return data_ ? data_.get_deleter().bytes : 0; }

 private:
  struct Unmap {
    size_t bytes;
    void operator()(std::byte* data) const;
  };

  std::unique_ptr<std::byte, Unmap> data_{nullptr, Unmap{0}};
};

// At this limit, tiles are so large that encoding their lines again costs only a few percent.
constexpr size_t kDefaultWorkspaceLimit = size_t{512} << 20;
// The most memory that an idle process caches. A call that needs more pays for fresh pages, unless it closely
// follows another such call: see spares.hpp.
constexpr size_t kMostSpare = size_t{32} << 20;

// One call's memory, borrowed from a budget that all the calls in the process share.
class Workspace {
 public:
  // With `can_do_with_less`, throws ALLOC_FAILED rather than take more than half of what remains of the
  // shared budget, or of the system's free memory.
  Workspace(size_t bytes, bool can_do_with_less);
  Workspace(Workspace&& other) noexcept
      : pages_(std::move(other.pages_)), bytes_(std::exchange(other.bytes_, 0)), reused_(other.reused_) {}
  ~Workspace();

  [[nodiscard]] std::byte* data() const { return pages_.data(); }
  // Touches the new pages on several threads, so that the system clears them in parallel. If the encoder
  // touched them first, neighbouring tasks would wait for the same huge page.
  void fault_in(int threads) const;

 private:
  // Maps the pages that no spare has supplied. Other calls have borrowed `lent` bytes.
  void grow(size_t lent, bool can_do_with_less);

  Pages pages_;
  size_t bytes_;
  size_t reused_ = 0;  // the bytes that came from the cache, and so need no faulting in
};

// Unmaps the memory that is cached between calls.
void free_spare_workspace();

}  // namespace awe::cpu
