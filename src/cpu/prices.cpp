// The two tables are the output of tools/calibrate, on one core of an AMD EPYC (Zen 3, about 3.2 GHz) with
// GCC 12. A price of 0 is one that the kernel has no use for, or that the fit could not tell apart from
// another.
#include "src/cpu/prices.hpp"

#include <string_view>

namespace awe::cpu {
namespace {

// Half of 1510 products are within 7% of this, and nine in ten within 18%.
constexpr Prices kAvx2 = {7.68e+10,
                          {.call = 209,
                           .step = 130,
                           .fresh_byte = 0.13,
                           .summed_element = 0.464,
                           .scaled_element = 3.27,
                           .integer_element = 0.34,
                           .real_element = 1.17,
                           .complex_element = 1.1,
                           .digit = 0.227,
                           .byte_residue = 0.306,
                           .word_residue = 0.501,
                           .residue_field = 0.007,
                           .table_value = 0.141,
                           .packed_value = 0.0494,
                           .distant_value = 0.258,
                           .patch = 49.9,
                           .combined_value = 0.0953,
                           .small_multiply_add = 0.0081,
                           .widening = 0.00194,
                           .value_of_a = 0.00193,
                           .chunk_sum = 0.279,
                           .further_sum = 0.107,
                           .sweep = 30.2,
                           .fold = 0.258,
                           .narrow_channel = 0.261,
                           .wide_channel = 4.59,
                           .remainder_piece = 0.0878,
                           .remainder = 2.43,
                           .wide_entry = 7.32,
                           .real_entry = 6.55,
                           .integer_term = 3.44,
                           .real_term = 8.16,
                           .complex_term = 1.9,
                           .rounded_term = 4.27,
                           .distant_term = 0.368,
                           .real_dot = 101}};

// Half of 833 products are within 4% of this, and nine in ten within 12%.
constexpr Prices kPortable = {1.13e+10,
                              {.call = 228,
                               .step = 181,
                               .fresh_byte = 0.156,
                               .summed_element = 0.352,
                               .scaled_element = 3.61,
                               .integer_element = 0.654,
                               .real_element = 3.2,
                               .complex_element = 2.08,
                               .digit = 0.486,
                               .byte_residue = 0.474,
                               .word_residue = 0,
                               .residue_field = 0.0673,
                               .table_value = 0.23,
                               .packed_value = 0.0841,
                               .distant_value = 0.302,
                               .patch = 35.4,
                               .combined_value = 0,
                               .small_multiply_add = 0,
                               .widening = 0,
                               .value_of_a = 0.01,
                               .chunk_sum = 0.431,
                               .further_sum = 0,
                               .sweep = 0,
                               .fold = 0.721,
                               .narrow_channel = 0.452,
                               .wide_channel = 4.71,
                               .remainder_piece = 0.217,
                               .remainder = 6.28,
                               .wide_entry = 9.6,
                               .real_entry = 9.26,
                               .integer_term = 3.54,
                               .real_term = 9.08,
                               .complex_term = 1.11,
                               .rounded_term = 4.88,
                               .distant_term = 0.385,
                               .real_dot = 120}};

// The other kernels have not been calibrated. These are estimates of their rates over that of `avx2`, from
// the multiply-adds in each instruction and the two multipliers that a core usually has. Each takes its other
// prices from the table that is nearest in the width of its vectors.
struct Estimated {
  std::string_view kernel;
  const Prices& like;
  double speed;
};

constexpr Estimated kEstimates[] = {
    {"avx512-vnni", kAvx2, 4}, {"avx-vnni", kAvx2, 2}, {"avx512", kAvx2, 1.25}, {"neon-dot", kPortable, 1}};

}  // namespace

Prices prices_of(const Kernel& kernel) {
  for (const auto& [name, like, speed] : kEstimates) {
    if (name != kernel.name) continue;
    Prices prices{speed * kAvx2.rate, like.nanoseconds};
    prices.nanoseconds.small_multiply_add /= speed;
    return prices;
  }
  return std::string_view(kernel.name) == "avx2" ? kAvx2 : kPortable;
}

}  // namespace awe::cpu
