// Products on the host, whose results are NumPy arrays.
#pragma once

#include "python/native/product.hpp"

namespace awe::python {

// Looks up the NumPy objects that this file uses. It is called once, when the module is imported.
void import_numpy();

// Computes the product into a new array of its type. If an entry overflows that type, the result is an object
// array of Python integers instead. For a product of objects, returns None if an element is not a plain int.
nb::object numpy_result(const Product& product);

// The fast path of matmul. It does the whole call if each array is a numpy.ndarray or an Array of prepared
// weights, and none needs a copy. Otherwise it returns None. The general path takes the same steps, but each
// is a call from Python, so a small product takes twice as long.
nb::object multiply_plainly(nb::handle a, nb::handle b, nb::handle out, nb::handle zero_a, nb::handle zero_b,
                            const Options& options);

}  // namespace awe::python
