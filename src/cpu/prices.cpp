// The tables are the output of tools/calibrate, on one core of an AMD EPYC (Zen 5) with GCC 12. A price of 0
// is one that the kernel has no use for, or that the fit could not tell apart from another.
#include "src/cpu/prices.hpp"

#include <string_view>

namespace awe::cpu {
namespace {

// Half of 939 products are within 7% of this, and nine in ten within 21%.
constexpr Prices kAvx512Vnni = {5.06e+11,
                                {.call = 111,
                                 .step = 76.8,
                                 .fresh_byte = 0.092,
                                 .summed_element = 0,
                                 .scaled_element = 0.485,
                                 .integer_element = 0.216,
                                 .real_element = 0.662,
                                 .complex_element = 0.465,
                                 .digit = 0.0278,
                                 .byte_residue = 0.0348,
                                 .word_residue = 0,
                                 .residue_field = 0.00795,
                                 .table_value = 0.0553,
                                 .packed_value = 0.0131,
                                 .distant_value = 0.0828,
                                 .patch = 27.9,
                                 .combined_value = 0,
                                 .small_multiply_add = 0,
                                 .widening = 0,
                                 .value_of_a = 0.000665,
                                 .chunk_sum = 0.0758,
                                 .further_sum = 0,
                                 .sweep = 35.4,
                                 .fold = 0,
                                 .narrow_channel = 0.112,
                                 .wide_channel = 3.02,
                                 .remainder_piece = 0.0328,
                                 .remainder = 0.73,
                                 .wide_entry = 3.4,
                                 .real_entry = 3.56,
                                 .integer_term = 2.3,
                                 .real_term = 2.23,
                                 .complex_term = 0.466,
                                 .rounded_term = 0.553,
                                 .distant_term = 0.0161,
                                 .real_dot = 89.7,
                                 .fp64_term = 0.0371,
                                 .fp64_element = 0.356,
                                 .fp64_chunk = 0.856,
                                 .fp64_entry = 0}};

// Half of 1485 products are within 6% of this, and nine in ten within 16%.
constexpr Prices kAvx2 = {1.21e+11,
                          {.call = 111,
                           .step = 34.2,
                           .fresh_byte = 0.146,
                           .summed_element = 0.0358,
                           .scaled_element = 1.12,
                           .integer_element = 0.268,
                           .real_element = 1.3,
                           .complex_element = 0.545,
                           .digit = 0.127,
                           .byte_residue = 0.12,
                           .word_residue = 0.206,
                           .residue_field = 0.0107,
                           .table_value = 0.0491,
                           .packed_value = 0.0214,
                           .distant_value = 0.0618,
                           .patch = 34.5,
                           .combined_value = 0.0881,
                           .small_multiply_add = 0.00475,
                           .widening = 0.00129,
                           .value_of_a = 0.00323,
                           .chunk_sum = 0.132,
                           .further_sum = 0.049,
                           .sweep = 22.2,
                           .fold = 0.128,
                           .narrow_channel = 0.143,
                           .wide_channel = 2.8,
                           .remainder_piece = 0.0477,
                           .remainder = 1.68,
                           .wide_entry = 4.06,
                           .real_entry = 3.32,
                           .integer_term = 2.09,
                           .real_term = 2.66,
                           .complex_term = 1.15,
                           .rounded_term = 1.62,
                           .distant_term = 0,
                           .real_dot = 83.7,
                           .fp64_term = 0.0706,
                           .fp64_element = 0.355,
                           .fp64_chunk = 1.37,
                           .fp64_entry = 0}};

// Half of 584 products are within 5% of this, and nine in ten within 17%.
constexpr Prices kPortable = {1.8e+10,
                              {.call = 124,
                               .step = 86.5,
                               .fresh_byte = 0,
                               .summed_element = 0.179,
                               .scaled_element = 2.25,
                               .integer_element = 0.275,
                               .real_element = 2.04,
                               .complex_element = 1.73,
                               .digit = 0.259,
                               .byte_residue = 0.316,
                               .word_residue = 0,
                               .residue_field = 0.0214,
                               .table_value = 0.103,
                               .packed_value = 0.0211,
                               .distant_value = 0.0993,
                               .patch = 28.6,
                               .combined_value = 0,
                               .small_multiply_add = 0,
                               .widening = 0,
                               .value_of_a = 0.00496,
                               .chunk_sum = 0.234,
                               .further_sum = 0,
                               .sweep = 0,
                               .fold = 0.177,
                               .narrow_channel = 0.336,
                               .wide_channel = 2.69,
                               .remainder_piece = 0.14,
                               .remainder = 4.32,
                               .wide_entry = 4.73,
                               .real_entry = 6.53,
                               .integer_term = 1.98,
                               .real_term = 5.46,
                               .complex_term = 1.01,
                               .rounded_term = 3.54,
                               .distant_term = 0,
                               .real_dot = 66.2,
                               .fp64_term = 0.407,
                               .fp64_element = 0.425,
                               .fp64_chunk = 0,
                               .fp64_entry = 3.52}};

// A kernel that has no table of its own takes the nearest one, with estimates of how much faster it
// multiplies planes and doubles. They follow from the multiply-adds in each instruction.
struct Source {
  std::string_view kernel;
  const Prices& table;
  double planes = 1, doubles = 1;
};

constexpr Source kSources[] = {{"avx512-vnni", kAvx512Vnni},
                               {"avx-vnni", kAvx2, 2},
                               {"avx512", kAvx2, 1.25, 1.7},
                               {"avx2", kAvx2},
                               {"neon-dot", kPortable, 6, 3}};

}  // namespace

Prices prices_of(const Kernel& kernel) {
  for (const auto& [name, table, planes, doubles] : kSources) {
    if (name != kernel.name) continue;
    Prices prices{planes * table.rate, table.nanoseconds};
    prices.nanoseconds.small_multiply_add /= planes;
    prices.nanoseconds.fp64_term /= doubles;
    return prices;
  }
  return kPortable;
}

}  // namespace awe::cpu
