// Converts between Python's ints and the words of aweGemmBigInt. Python has had public functions for this
// only since 3.13, but its private ones exist in every version. All of them need the GIL.
#pragma once

#include <algorithm>
#include <span>

#include "kernels/common/wide.hpp"
#include "python/native/errors.hpp"

namespace awe::python {

// True for an int or a bool. A subclass of int may have its own arithmetic.
inline bool is_plain_int(PyObject* x) { return x != nullptr && (PyLong_CheckExact(x) || PyBool_Check(x)); }

// Returns the bit length of an int's magnitude.
inline int64_t bits_of(PyObject* x) { return static_cast<int64_t>(_PyLong_NumBits(x)); }

// Takes ownership of the result of a function of Python's C API, and throws if that has failed.
inline nb::object checked(PyObject* result) {
  if (result == nullptr) throw nb::python_error();
  return nb::steal(result);
}

// Writes an int in two's complement. Returns false, and writes nothing, if its magnitude and a sign do not
// fit.
inline bool to_words(PyObject* x, std::span<uint64_t> words) {
  const int64_t bits = bits_of(x), needed = bits / 64 + 1;
  if (needed > std::ssize(words)) return false;
  if (needed == 1) {
    // Unlike PyLong_AsLongLong, this function does not go by way of bytes.
    int overflow = 0;
    words[0] = PyLong_AsLongLongAndOverflow(x, &overflow);
  } else {
#if PY_VERSION_HEX >= 0x030D0000
    PyLong_AsNativeBytes(x, words.data(), 8 * needed, Py_ASNATIVEBYTES_LITTLE_ENDIAN);
#else
    _PyLong_AsByteArray(reinterpret_cast<PyLongObject*>(x), reinterpret_cast<unsigned char*>(words.data()),
                        8 * needed,
                        /*little_endian=*/1, /*is_signed=*/1);
#endif
  }
  std::ranges::fill(words.subspan(needed), sign_fill(words[needed - 1]));
  return true;
}

inline nb::object from_words(std::span<const uint64_t> words) {
  size_t length = words.size();
  while (length > 1 && words[length - 1] == sign_fill(words[length - 2])) --length;
  return checked(length == 1
                     ? PyLong_FromLongLong(static_cast<int64_t>(words[0]))
                     : _PyLong_FromByteArray(reinterpret_cast<const unsigned char*>(words.data()), 8 * length,
                                             /*little_endian=*/1, /*is_signed=*/1));
}

}  // namespace awe::python
