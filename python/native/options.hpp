// Converts a call's keyword arguments to values of the C API.
#pragma once

#include <optional>

#include "python/native/errors.hpp"

namespace awe::python {

// An option that is None keeps the handle's default, which comes from the environment.
struct Options {
  Options(nb::handle modulus_or_none, nb::handle precision_or_none, nb::handle direction_or_none,
          nb::handle unit_or_none, nb::handle backend_or_none, nb::handle threads_or_none);

  nb::object modulus;                    // a Python int, or null
  std::optional<uint64_t> word_modulus;  // the modulus if the C API takes it, where 0 stands for 2^64
  std::optional<int> precision, threads;
  aweDirection_t direction = AWE_DIRECTION_NEAREST;
  std::optional<aweUnit_t> unit;
  std::optional<aweBackend_t> backend;
};

const char* name_of(aweUnit_t unit);
const char* name_of(aweBackend_t backend);

}  // namespace awe::python
