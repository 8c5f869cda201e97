// The measured time of each operation in operations.hpp, called its price. Only the ratios between the prices
// decide a plan.
//
// tools/calibrate fitted them on one core of an AMD EPYC (Zen 5), with GCC 12. Over about a thousand products
// for each kernel, half of the estimates were within 8% of the measured time, and nine in ten within 23%. The
// skinny and matvec engines' prices, word_entry and integer_term were set by hand, from the quickest timings
// of single shapes on that core. The remainders' four prices were set by hand too, from timings on a Zen 3. A
// price of 0 is one that the kernel has no use for, or that the fit could not tell apart from another.
#pragma once

#include "kernels/cpu/kernel.hpp"
#include "src/cpu/operations.hpp"
#include "src/plan/plan.hpp"

namespace awe::cpu {

// The kernels that have been measured. Each has a column in the tables below.
inline constexpr std::array<std::string_view, 3> kMeasuredKernels = {"avx512-vnni", "avx2", "portable"};
using Measured = std::array<double, kMeasuredKernels.size()>;

// The micro-kernel's multiply-adds a second, on one thread.
constexpr Measured kMultiplyAddRates = {4.7e+11, 1.2e+11, 1.36e+10};

// One row of the price table: a field of Operations, the stage that it counts towards, and its time for each
// measured kernel.
struct Operation {
  const char* name;
  double Operations::*member;
  Stage stage;
  Measured nanoseconds;
};

#define AWE_PRICE(member, stage, ...) (Operation{#member, &Operations::member, stage, {__VA_ARGS__}})
inline constexpr Operation kOperations[] = {
    AWE_PRICE(call, kEncode, 93.4, 83.9, 137),
    AWE_PRICE(step, kEncode, 95.8, 71.4, 79.3),
    AWE_PRICE(fresh_byte, kEncode, 0.0953, 0.124, 0.114),
    AWE_PRICE(summed_element, kEncode, 0.0638, 0.0788, 0.261),
    AWE_PRICE(scaled_element, kEncode, 0.133, 1.33, 4.49),
    AWE_PRICE(integer_element, kEncode, 0.195, 0.238, 0.337),
    AWE_PRICE(real_element, kEncode, 0.935, 1.51, 2.6),
    AWE_PRICE(digit, kEncode, 0.0424, 0.135, 0.319),
    AWE_PRICE(byte_residue, kEncode, 0.0679, 0.145, 0.491),
    AWE_PRICE(word_residue, kEncode, 0, 0.245, 0),
    AWE_PRICE(residue_field, kEncode, 0.00463, 0.00556, 0.016),
    AWE_PRICE(mixed_residue, kEncode, 0.0672, 0.102, 0.296),
    AWE_PRICE(table_value, kEncode, 0.0633, 0.0604, 0.166),
    AWE_PRICE(copied_digit, kEncode, 0.1, 0.12, 0.25),
    AWE_PRICE(packed_value, kEncode, 0.0117, 0.0193, 0.0351),
    AWE_PRICE(distant_value, kEncode, 0.0818, 0.0778, 0.151),
    AWE_PRICE(patch, kEncode, 29.9, 37, 24.7),
    AWE_PRICE(combined_value, kEncode, 0, 0.177, 0),
    AWE_PRICE(small_multiply_add, kMultiply, 0, 0.00452, 0),
    AWE_PRICE(widening, kMultiply, 0, 0.00138, 0),
    AWE_PRICE(value_of_a, kMultiply, 0.000747, 0.0116, 0.0176),
    AWE_PRICE(kc_block_sum, kMultiply, 0.0658, 0.125, 0.247),
    AWE_PRICE(further_sum, kMultiply, 0, 0.0723, 0),
    AWE_PRICE(rank_kc_update, kMultiply, 29, 18.9, 0),
    AWE_PRICE(fold, kReconstruct, 0.0449, 0.265, 0.629),
    AWE_PRICE(narrow_channel, kReconstruct, 0.113, 0.15, 0.299),
    AWE_PRICE(wide_channel, kReconstruct, 3.74, 3.8, 4.41),
    AWE_PRICE(remainder_piece, kReconstruct, 0.0615, 0.0656, 0.194),
    AWE_PRICE(remainder, kReconstruct, 0, 1.22, 4.29),
    AWE_PRICE(word_entry, kReconstruct, 0.2, 0.2, 0.3),
    AWE_PRICE(wide_entry, kReconstruct, 3.7, 3.78, 6.98),
    AWE_PRICE(real_entry, kReconstruct, 0.288, 0.272, 4.06),
    AWE_PRICE(missed_term, kReconstruct, 1.4, 1.4, 1.8),
    AWE_PRICE(repaired_entry, kReconstruct, 200, 200, 200),
    AWE_PRICE(repaired_term, kReconstruct, 25, 25, 25),
    AWE_PRICE(integer_term, kReconstruct, 2.46, 2.33, 3.15),
    AWE_PRICE(real_term, kReconstruct, 2.42, 2.97, 7.36),
    AWE_PRICE(complex_term, kReconstruct, 0.309, 0.904, 1.63),
    AWE_PRICE(rounded_term, kReconstruct, 0.654, 1.78, 4.72),
    AWE_PRICE(distant_term, kReconstruct, 0.0217, 0.173, 0.0505),
    AWE_PRICE(real_dot, kReconstruct, 112, 101, 99.9),
    AWE_PRICE(weight_along, kMultiply, 0.0105, 0.007, 0.02),
    AWE_PRICE(weight_across, kMultiply, 0.016, 0.016, 0.03),
    AWE_PRICE(term_along, kMultiply, 0.00205, 0.012, 0.075),
    AWE_PRICE(term_across, kMultiply, 0.0022, 0.0115, 0.075),
    AWE_PRICE(activation_element, kMultiply, 0.05, 0.15, 0.3),
    AWE_PRICE(stray_element, kMultiply, 0.5, 0.4, 0.4),
    AWE_PRICE(matrix_word, kMultiply, 0.04, 0.04, 0.05),
    AWE_PRICE(word_product, kMultiply, 0.028, 0.045, 0.25),
    AWE_PRICE(word_sum, kMultiply, 2, 2, 2),
    AWE_PRICE(vector_digit, kMultiply, 0.3, 0.5, 1),
    AWE_PRICE(fp64_term, kMultiply, 0.037, 0.072, 0.65),
    AWE_PRICE(fp64_element, kMultiply, 0.25, 0.28, 0.512),
    AWE_PRICE(fp64_kc_block, kMultiply, 0.5, 0.8, 1),
    AWE_PRICE(fp64_entry, kMultiply, 0.4, 0.8, 5.01),
};
#undef AWE_PRICE
static_assert(std::size(kOperations) * sizeof(double) == sizeof(Operations), "every operation has a price");

// The prices for one kernel. `rate` is its micro-kernel's multiply-adds a second.
struct Prices {
  double rate;
  Operations nanoseconds;
};

Prices prices_of(const Kernel& kernel);

// The overhead of sharing a step among threads. On the CPU that was calibrated, with the workers awake, two
// threads tie with one on a step of about twice this time.
constexpr double kSharingSeconds = 15e-6;

// The largest workspace that is assumed to stay in the cache. It is half of the calibrated CPU's L3, which
// must also hold the operands.
constexpr size_t kCacheBytes = size_t{16} << 20;

}  // namespace awe::cpu
