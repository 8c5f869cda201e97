// Multiplies matrices of Python's ints, as a BigPlan says.
#pragma once

#include "python/native/big_plan.hpp"
#include "python/native/handles.hpp"
#include "python/native/stack.hpp"

namespace awe::python {

// Computes gemm.c, reduced by the options' modulus. A and B hold objects. C holds objects too, or integers of
// a type that holds every residue. All three may have any strides. Returns false, and leaves C incomplete, if
// an element is not a plain int.
bool multiply_objects(const Gemm& gemm, const BigPlan& plan, const Options& options,
                      const BorrowedHandle& handle);

}  // namespace awe::python
