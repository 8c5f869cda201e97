// Describes an array from any Python library by its address, type, shape and strides.
#pragma once

#include <nanobind/ndarray.h>

#include <memory>
#include <span>

#include "python/native/errors.hpp"
#include "python/native/types.hpp"

namespace awe::python {

class Encodings;

nb::tuple tuple_of(std::span<const int64_t> numbers);

// An Array keeps its source's memory alive, but never reads it, since it may be on a device.
class Array {
 public:
  // A NumPy array is read through the buffer protocol, since DLPack cannot describe every NumPy array. If
  // `type_of_bits` is given, the array's integers are the bits of elements of that type.
  explicit Array(nb::handle numpy_array, const Type* type_of_bits = nullptr);
  Array(nb::handle source, nb::handle dlpack_capsule);
  Array(const Array&) = delete;
  Array& operator=(const Array&) = delete;
  ~Array() = default;

  [[nodiscard]] const nb::object& source() const { return source_; }
  [[nodiscard]] const Type& type() const { return *type_; }
  [[nodiscard]] char* data() const { return data_; }
  [[nodiscard]] std::span<const int64_t> shape() const { return shape_; }
  [[nodiscard]] int axes() const { return static_cast<int>(shape_.size()); }
  [[nodiscard]] int64_t size() const;
  [[nodiscard]] bool is_empty() const;
  [[nodiscard]] bool is_writable() const { return is_writable_; }

  // True if the elements are aligned, in native byte order, and a whole number of elements apart.
  [[nodiscard]] bool is_plain() const;
  // The stride of an axis in elements, or 0 if the axis has length 1.
  [[nodiscard]] int64_t stride(int axis) const { return byte_stride(axis) / type_->bytes; }
  // True if the two arrays' address ranges intersect, even if their elements only interleave.
  [[nodiscard]] bool may_overlap(const Array& other) const;

  // The __array_interface__ by which NumPy views a host array. A type that NumPy lacks appears as the
  // integers that have its bits.
  [[nodiscard]] nb::dict array_interface() const;

  // The cache of prepared operands. It is set only for weights that nobody will modify.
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
  int stride_bytes_ = 1;  // the bytes in one unit of strides_
  bool is_writable_ = false, is_swapped_ = false;
};

}  // namespace awe::python
