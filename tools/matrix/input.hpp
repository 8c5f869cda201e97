// The bytes of a file as they arrive: from a disk, a pipe or a decompressor. Nothing is unpacked ahead of its
// reader, so a small file that unpacks to a huge one is refused where the reader first objects.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace awe::tools {

class Input {
 public:
  // Gives up to `room` more bytes, and none only at the end.
  using Source = std::function<size_t(char* to, size_t room)>;
  static constexpr int kEnd = -1;
  static constexpr uint64_t kUnknownSize = UINT64_MAX;

  explicit Input(Source source, uint64_t size = kUnknownSize) : source_(std::move(source)), size_(size) {}

  // All the bytes that it gives. With this, a reader refuses a header that claims more before it allocates.
  [[nodiscard]] uint64_t size() const { return size_; }

  // The next bytes, without taking them: at least `count`, unless the input ends first.
  std::string_view peek(size_t count = 1);
  // Takes bytes that peek has shown.
  void skip(size_t count) { next_ += count; }

  int peek_byte() { return next_ < end_ || !peek().empty() ? static_cast<uint8_t>(buffer_[next_]) : kEnd; }

  // Returns how many it has read, which are fewer only at the end.
  size_t read(char* to, size_t count);
  // The same, for a few bytes that have no place yet.
  std::string take(size_t count);
  // The same, for bytes that nobody wants.
  uint64_t discard(uint64_t count);

 private:
  Source source_;
  uint64_t size_;
  std::vector<char> buffer_ = std::vector<char>(size_t{64} << 10);
  size_t next_ = 0, end_ = 0;
};

// A file that can be read at any place, as an archive must be.
struct RandomAccess {
  std::function<size_t(uint64_t offset, char* to, size_t room)> read;
  uint64_t size;

  // These refer to their arguments, and to the RandomAccess.
  static RandomAccess of(std::string_view bytes);
  [[nodiscard]] Input part(uint64_t offset, uint64_t count) const;
};

// Bytes that are read more than once. Those from a pipe or a decompressor are held in memory as they first
// arrive.
class Rereadable {
 public:
  // `file` is the same bytes as `in`, or null. `what` names them in the refusal of too many.
  Rereadable(Input& in, const RandomAccess* file, const char* what) : in_(in), file_(file), what_(what) {}

  // These refer to the Rereadable.
  Input from_start();
  RandomAccess whole();

 private:
  bool hold_more();

  Input& in_;
  const RandomAccess* file_;
  const char* what_;
  std::string held_;
};

}  // namespace awe::tools
