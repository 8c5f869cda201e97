#include "python/native/options.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <span>

#include "python/native/integers.hpp"
#include "src/plan/machine.hpp"

namespace awe::python {
namespace {

// These names are in the order of aweDirection_t and aweBackend_t.
constexpr std::array kDirectionNames = {"nearest", "down", "up", "zero"};
constexpr std::array kBackendNames = {"auto", "cpu", "cuda"};

unsigned index_among(const char* keyword, nb::handle value, std::span<const char* const> words) {
  const bool is_a_word = nb::isinstance<nb::str>(value);
  const auto found =
      std::ranges::find(words, std::string_view(is_a_word ? nb::borrow<nb::str>(value).c_str() : ""));
  if (found == words.end())
    fail(AWE_STATUS_INVALID_VALUE, "{} is {}, not one of {}", keyword, nb::repr(value).c_str(),
         fmt::join(words, ", "));
  return static_cast<unsigned>(found - words.begin());
}

// Converts any integer-like object, such as a NumPy integer, to a Python int.
nb::object integer_from(const char* keyword, nb::handle value, const char* alternative = "") {
  if (PyIndex_Check(value.ptr()) == 0)
    refuse_type("{} is {}, not {}an integer", keyword, nb::repr(value).c_str(), alternative);
  auto integer = nb::steal(PyNumber_Index(value.ptr()));
  if (!integer.is_valid()) throw nb::python_error();
  return integer;
}

// Checks only that the value fits an int. The C API checks the option's own range.
int int_from(const char* keyword, nb::handle value, const char* alternative = "") {
  int number = 0;
  if (!nb::try_cast(integer_from(keyword, value, alternative), number))
    fail(AWE_STATUS_INVALID_VALUE, "{} is {}, which is out of range", keyword, nb::repr(value).c_str());
  return number;
}

int precision_from(nb::handle value) {
  if (!nb::isinstance<nb::str>(value)) return int_from("precision", value, "'exact' or ");
  if (!value.equal(nb::str("exact")))
    fail(AWE_STATUS_INVALID_VALUE, "precision is {}, not 'exact' or an integer", nb::repr(value).c_str());
  return AWE_PRECISION_EXACT;
}

}  // namespace

Options::Options(nb::handle modulus_or_none, nb::handle precision_or_none, nb::handle direction_or_none,
                 nb::handle unit_or_none, nb::handle backend_or_none, nb::handle threads_or_none) {
  if (!modulus_or_none.is_none()) {
    modulus = integer_from("modulus", modulus_or_none);
    if (modulus < nb::int_(1)) {
      int64_t value = 0;
      fail(AWE_STATUS_INVALID_VALUE, "modulus is {}, not at least 1",
           nb::try_cast(modulus, value) ? std::to_string(value) : "negative");
    }
    if (bits_of(modulus.ptr()) <= 64 || bits_of((modulus - nb::int_(1)).ptr()) == 64)
      word_modulus = PyLong_AsUnsignedLongLongMask(modulus.ptr());
  }
  if (!precision_or_none.is_none()) precision = precision_from(precision_or_none);
  if (!direction_or_none.is_none())
    direction = aweDirection_t{index_among("direction", direction_or_none, kDirectionNames)};
  if (!unit_or_none.is_none()) unit = aweUnit_t{index_among("unit", unit_or_none, kUnitNames)};
  if (!backend_or_none.is_none())
    backend = aweBackend_t{index_among("backend", backend_or_none, kBackendNames)};
  if (!threads_or_none.is_none()) threads = int_from("threads", threads_or_none);
}

const char* name_of(aweUnit_t unit) { return kUnitNames[unit]; }

const char* name_of(aweBackend_t backend) { return kBackendNames[backend]; }

}  // namespace awe::python
