// Results on the host, which are NumPy's arrays.
#pragma once

#include "python/native/product.hpp"

namespace awe::python {

// Called once, when the module is imported.
void import_numpy();

// A new array with the product's type, or else with Python's integers if an entry does not fit that.
nb::object numpy_result(const Product& product);

// The whole of matmul, or None unless it is plain: each array is NumPy's own or an Array of prepared weights,
// and none needs a copy. The general way takes the same steps, and twice as long for a small product, since
// each is a call from Python.
nb::object multiply_plainly(nb::handle a, nb::handle b, nb::handle out, nb::handle zero_a, nb::handle zero_b,
                            const Options& options);

}  // namespace awe::python
