// Defines the Fp64Kernel table of one instruction set. The build compiles this file once for each set, with
// macros that name the table and the namespace. Every function that it calls from outside that namespace is
// always inlined, so that no shared function is compiled for a newer CPU.

#include "kernels/cpu/fp64/cancelling_terms.hpp"
#include "kernels/cpu/fp64/in_place.hpp"
#include "kernels/cpu/fp64/micro_kernel.hpp"
#include "kernels/cpu/fp64/pack.hpp"
#include "kernels/cpu/fp64/plain_sums.hpp"
#include "kernels/cpu/fp64/profile.hpp"
#include "kernels/cpu/fp64/rounding_test.hpp"
#include "kernels/cpu/fp64/short_sums.hpp"

namespace awe::cpu {

namespace own = AWE_FP64_NAMESPACE;

const Fp64Kernel AWE_FP64_TABLE = {own::kRows,
                                   own::pack,
                                   own::sum,
                                   own::sum_in_profile,
                                   own::merge,
                                   own::try_rounding,
                                   own::clear_cancelling_parts,
                                   own::store_short_sums,
                                   own::store_equal_sums,
                                   own::store_enclosed,
                                   own::sum_in_place,
                                   own::widen_line,
                                   own::add_packed,
                                   own::sum_plainly,
                                   own::round_plain_sums};

}  // namespace awe::cpu
