// A matrix as the awe command reads and writes it.
#pragma once

#include <cstring>
#include <string>
#include <vector>

#include "common/problem.hpp"

namespace awe::tools {

// Limits on input, all well above real use.
namespace matrix_limits {
constexpr int64_t kExtent = int64_t{1} << 40;
constexpr size_t kHeaderBytes = size_t{64} << 10;
constexpr size_t kLineBytes = size_t{64} << 10;
}  // namespace matrix_limits

class Matrix {
 public:
  // All zeros. Throws ALLOC_FAILED at once for more than this machine's memory.
  Matrix(aweType_t type, int64_t rows, int64_t columns, bool by_rows = false);

  [[nodiscard]] aweType_t type() const { return type_; }
  [[nodiscard]] int64_t rows() const { return rows_; }
  [[nodiscard]] int64_t columns() const { return columns_; }
  [[nodiscard]] bool by_rows() const { return by_rows_; }
  [[nodiscard]] int64_t ld() const { return greater<int64_t>(by_rows_ ? columns_ : rows_, 1); }
  [[nodiscard]] int64_t size() const { return rows_ * columns_; }
  [[nodiscard]] int64_t index(int64_t row, int64_t column) const {
    return by_rows_ ? row * ld() + column : row + column * ld();
  }
  [[nodiscard]] size_t element_bytes() const { return storage_bits(type_) / 8; }
  [[nodiscard]] size_t bytes() const { return size() * element_bytes(); }

  template <class T = char>
  [[nodiscard]] T* data() {
    return reinterpret_cast<T*>(storage_.data());
  }
  template <class T = char>
  [[nodiscard]] const T* data() const {
    return reinterpret_cast<const T*>(storage_.data());
  }

  // For integers of up to 64 bits.
  [[nodiscard]] int64_t integer(int64_t at) const { return load_integer(data(), type_, at); }
  void set_integer(int64_t at, int64_t value) {
    memcpy(data() + at * element_bytes(), &value, element_bytes());
  }
  // Part 1 is the imaginary one.
  [[nodiscard]] double real(int64_t at, int part = 0) const;
  void set_real(int64_t at, int part, double value);

 private:
  aweType_t type_;
  int64_t rows_, columns_;
  bool by_rows_;
  std::vector<std::byte> storage_;
};

// NumPy's name for the type, where it has one.
const char* dtype_name(aweType_t type);

// The same values in another type. Throws NOT_SUPPORTED if one would change.
Matrix converted(const Matrix& matrix, aweType_t type);

// The signed width that holds every element of an integer matrix.
int signed_width(const Matrix& matrix);

}  // namespace awe::tools
