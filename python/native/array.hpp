// An array of any library, as the C API needs to know it.
#pragma once

#include <nanobind/ndarray.h>

#include <memory>
#include <span>

#include "python/native/errors.hpp"
#include "python/native/types.hpp"

namespace awe::python {

class Encodings;

nb::tuple tuple_of(std::span<const int64_t> numbers);

// It keeps the memory alive, and never reads it.
class Array {
 public:
  // A NumPy array comes through the buffer protocol, since DLPack cannot describe all of them.
  explicit Array(nb::handle numpy_array);
  Array(nb::handle source, nb::handle dlpack_capsule);
  Array(const Array&) = delete;
  Array& operator=(const Array&) = delete;
  ~Array() = default;

  [[nodiscard]] const nb::object& source() const { return source_; }
  [[nodiscard]] const Type& type() const { return *type_; }
  [[nodiscard]] char* data() const { return data_; }
  [[nodiscard]] std::span<const int64_t> shape() const { return shape_; }
  [[nodiscard]] int axes() const { return static_cast<int>(shape_.size()); }
  [[nodiscard]] bool is_empty() const;
  [[nodiscard]] bool is_writable() const { return is_writable_; }

  // Whether its elements are aligned, in the machine's byte order, and whole numbers of elements apart.
  [[nodiscard]] bool is_plain() const;
  // In elements, and 0 along an axis of length 1.
  [[nodiscard]] int64_t stride(int axis) const { return byte_stride(axis) / type_->bytes; }
  // Whether the ranges of addresses meet.
  [[nodiscard]] bool may_overlap(const Array& other) const;

  // By this NumPy sees an array on the host that came through DLPack. It sees bfloat16 as uint16.
  [[nodiscard]] nb::dict array_interface() const;

  // Set for weights that nobody will change.
  std::shared_ptr<Encodings> encodings;

 private:
  struct Buffer : Py_buffer {
    Buffer() : Py_buffer{} {}
    ~Buffer() { PyBuffer_Release(this); }
  };

  [[nodiscard]] int64_t byte_stride(int axis) const;
  [[nodiscard]] std::pair<const char*, const char*> addresses() const;
  [[noreturn]] void refuse_its_type() const;

  nb::object source_;
  Buffer buffer_;
  nb::ndarray<nb::ro> tensor_;
  const Type* type_ = nullptr;
  char* data_ = nullptr;
  std::span<const int64_t> shape_;
  const int64_t* strides_ = nullptr;
  int stride_bytes_ = 1;  // the unit in which those count
  bool is_writable_ = false, is_swapped_ = false;
};

}  // namespace awe::python
