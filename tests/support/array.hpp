// The tests' matrices: Array holds their values, and Placed puts a copy where the library is to read it.
// Neither shares code with the library.
#pragma once

#include <gmpxx.h>

#include <algorithm>
#include <array>
#include <complex>
#include <concepts>
#include <memory>
#include <vector>

#include "awe_blas.h"

namespace awe::test {

// The floating-point types, complex ones included, in the order S, D, C, Z.
inline constexpr std::array kRealTypes = {AWE_TYPE_F32, AWE_TYPE_F64, AWE_TYPE_C32, AWE_TYPE_C64};

// The bits that one element of the type takes in memory.
int width_of(aweType_t type);
inline bool is_complex_type(aweType_t type) { return type == AWE_TYPE_C32 || type == AWE_TYPE_C64; }
inline bool is_single_type(aweType_t type) { return type == AWE_TYPE_F32 || type == AWE_TYPE_C32; }
// The floating-point types of fewer than 32 bits, and then all those that aweGemmFloat takes.
inline constexpr std::array kNarrowFormats = {AWE_TYPE_F8_E4M3, AWE_TYPE_F8_E5M2, AWE_TYPE_F16,
                                              AWE_TYPE_BF16};
inline constexpr std::array kFormats = {AWE_TYPE_F8_E4M3, AWE_TYPE_F8_E5M2, AWE_TYPE_F16,
                                        AWE_TYPE_BF16,    AWE_TYPE_F32,     AWE_TYPE_F64};
inline bool is_narrow_type(aweType_t type) { return std::ranges::count(kNarrowFormats, type) > 0; }

// A real floating-point format, as its standard describes it.
struct Format {
  int digits;             // with the hidden bit
  double least, largest;  // the least subnormal number and the largest finite one
  bool has_infinity;
};
Format format_of_parts(aweType_t type);
// The value of a narrow type's bit pattern.
double narrow_value(aweType_t type, unsigned bits);

// True for every floating-point type, complex ones included.
inline bool is_real_type(aweType_t type) {
  return type == AWE_TYPE_F32 || type == AWE_TYPE_F64 || is_complex_type(type) || is_narrow_type(type);
}
inline bool is_unsigned_type(aweType_t type) {
  return type == AWE_TYPE_U4 || type == AWE_TYPE_U8 || type == AWE_TYPE_U16 || type == AWE_TYPE_U32 ||
         type == AWE_TYPE_U64;
}

// A batch of column-major matrices in raw bytes, with junk in the padding. `stride` is the distance from one
// matrix of the batch to the next, in elements.
struct Array {
  aweType_t type;
  int64_t ld, stride;
  std::vector<uint8_t> bytes;  // ends with the last element, so there is no padding after that

  Array(aweType_t element, int64_t rows, int64_t columns, int64_t padding, int64_t count);

  [[nodiscard]] int64_t index(int64_t row, int64_t column, int64_t member = 0) const {
    return row + column * ld + member * stride;
  }
  [[nodiscard]] mpz_class integer(int64_t at) const;
  [[nodiscard]] std::complex<double> real(int64_t at) const;
  // Stores an integer, wrapped to the type's width.
  void set(int64_t at, const mpz_class& value);
  void set(int64_t at, std::integral auto value) { set(at, mpz_class(value)); }
  // Stores a floating-point number, rounded to nearest.
  void set(int64_t at, std::complex<double> value);
};

// A copy of an array, either in device memory or in host memory that ends at a guard page, where an overrun
// faults.
class Placed {
 public:
  Placed(const void* data, size_t bytes, bool on_device);
  Placed(const Array& array, bool on_device) : Placed(array.bytes.data(), array.bytes.size(), on_device) {}

  template <class T = void>
  [[nodiscard]] T* data() const {
    return static_cast<T*>(data_);
  }
  // Returns the copy's present contents.
  [[nodiscard]] std::vector<uint8_t> fetch() const;

 private:
  size_t bytes_;
  bool on_device_;
  std::shared_ptr<void> owner_;
  void* data_ = nullptr;
};

}  // namespace awe::test
