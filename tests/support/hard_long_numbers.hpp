// Generates data that is hard for wide formats and big integers.
#pragma once

#include "support/long_numbers.hpp"

namespace awe::test {

// Fills a floating-point call with a random kind of data, random scalars, and a random placement of its
// arrays.
LongGemm hard_long_call(const Types& types, const Shape& shape, Random& random);

// Draws an integer of up to `bits` bits, with long runs of ones and of zeros mixed in.
mpz_class random_magnitude(Random& random, int64_t bits);

}  // namespace awe::test
