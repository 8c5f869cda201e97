// The answers of libawe.plan and libawe.info, by the names of their fields.
#pragma once

#include "python/native/options.hpp"
#include "python/native/types.hpp"

namespace awe::python {

nb::dict query_plan(int64_t m, int64_t n, int64_t k, const Type& a, int bits_a, const Type& b, int bits_b,
                    const Options& options);

// The device that a call with these options would use for arrays on the host.
nb::dict query_device(const Options& options);

}  // namespace awe::python
