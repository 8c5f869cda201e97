// Host memory for planes. It comes straight from the system, because malloc would keep what is freed.
#pragma once

#include <cstddef>
#include <memory>
#include <utility>

namespace awe::cpu {

class Pages {
 public:
  Pages() = default;
  // Throws ALLOC_FAILED.
  explicit Pages(size_t bytes);
  // Takes over what release() has given up.
  Pages(std::byte* data, size_t bytes) : data_(data, Unmap{bytes}) {}
  [[nodiscard]] std::byte* release() { return data_.release(); }

  // The pages that it has stay as they are, though they may move. Throws ALLOC_FAILED, and is then unchanged.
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

// Tiles are then so large that encoding their lines again costs a few percent.
constexpr size_t kDefaultWorkspaceLimit = size_t{512} << 20;
// What is kept between calls, in all. A call that needs more pays for fresh pages.
constexpr size_t kMostSpare = size_t{32} << 20;

// One call's share of the workspace that the process's calls have in common.
class Workspace {
 public:
  // A caller that can do with less gets ALLOC_FAILED instead of more than half of what is left, of either the
  // calls' common budget or the system's memory.
  Workspace(size_t bytes, bool can_do_with_less);
  Workspace(Workspace&& other) noexcept
      : pages_(std::move(other.pages_)), bytes_(std::exchange(other.bytes_, 0)), reused_(other.reused_) {}
  ~Workspace();

  [[nodiscard]] std::byte* data() const { return pages_.data(); }
  // Has the system clear the new pages, on several threads. Left to the encoder, neighbouring tasks would
  // wait for the same huge page.
  void fault_in(int threads) const;

 private:
  Pages pages_;
  size_t bytes_;
  size_t reused_ = 0;  // bytes that an earlier call has used
};

// Gives back the little that is kept between calls.
void free_spare_workspace();

}  // namespace awe::cpu
