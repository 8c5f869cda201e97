// The operations that the CPU's cost model knows, apart from the micro-kernel's multiply-adds. Each engine
// counts how many of each its plan takes, and prices.hpp says how many nanoseconds each one lasts. Both use
// this one struct.
#pragma once

namespace awe::cpu {

// Each field's comment describes one operation. A "patch" is what the encoder handles at once: kLanes groups
// of kRunLength contiguous elements. "Extra" marks a cost that is counted on top of the basic operation.
// kernels/common/recipe_data.hpp explains fields, mixes and pieces.
struct Operations {
  double call = 0;             // a call, however many products its batch has
  double step = 0;             // a step of the planes or skinny engine
  double fresh_byte = 0;       // a byte of workspace that the system must supply anew
  double summed_element = 0;   // an integer element, where the sums of the lines are needed
  double scaled_element = 0;   // a floating-point element whose line is searched for its scale
  double integer_element = 0;  // an element that the encoder loads as an integer
  double real_element = 0;     // an element, or a part of one, that the encoder scales to an integer
  double digit = 0;            // a digit of an element
  double byte_residue = 0;     // an element's residue for a modulus of up to 8 bits
  double word_residue = 0;     // an element's residue for a larger modulus
  double residue_field = 0;    // a bit field of an element that is added into a residue
  double mixed_residue = 0;    // a mix of the residues of an element's parts
  double table_value = 0;      // a plane's value that is looked up in a table
  double copied_digit = 0;     // an element that is checked against a scheme's misses, and copied
  double packed_value = 0;     // a plane's value that is stored for its unit
  double distant_value = 0;    // extra for a packed value, if the workspace does not fit the cache
  double patch = 0;            // a patch of one plane
  double combined_value = 0;   // a value that Strassen's combinations add to the planes

  double small_multiply_add = 0;  // a multiply-add of planes that are small enough for 16-bit sums
  double widening = 0;            // extra for such a multiply-add: larger terms need more frequent widening
  double value_of_a = 0;          // a value of A that is read for one micro-panel of B
  double kc_block_sum = 0;        // an entry's sum over a KC block, which is added to its accumulator
  double further_sum = 0;         // extra for such a sum, for each further Strassen submatrix that gets it
  double rank_kc_update = 0;      // a KC block of one product, for one micro-panel of B

  double fold = 0;             // an accumulator's entry that is folded into a total
  double narrow_channel = 0;   // a channel that is added to an entry in 64 bits
  double wide_channel = 0;     // a channel that is added to an entry in 256 bits
  double remainder_piece = 0;  // a piece of a cofactor that is multiplied by an entry's residue
  double remainder = 0;        // an integer that the Chinese remainder theorem puts together
  double word_entry = 0;       // an entry that is stored straight from its 32-bit sum
  double wide_entry = 0;       // an integer entry that is stored from 256 bits
  double real_entry = 0;       // a floating-point entry that is rounded and stored
  double missed_term = 0;      // a term that an integer remainder adds to an entry
  double repaired_entry = 0;   // a floating-point entry that fails the first rounding test, and is repaired
  double repaired_term = 0;    // a term that a floating-point remainder adds to such an entry

  double integer_term = 0;  // a term of a dot product of integers
  double real_term = 0;     // a term of an exact floating-point dot product
  double complex_term = 0;  // extra for such a term, if the elements are complex
  double rounded_term = 0;  // extra for such a term, if the elements are rounded to a fixed precision
  double distant_term = 0;  // an element of a dot product that has a cache line to itself
  double real_dot = 0;      // an exact floating-point dot product that is started and rounded

  double weight_along = 0;        // a byte of weights that is read along K, for a tile of activations
  double weight_across = 0;       // a byte of weights that is read across K, for a group of activations
  double term_along = 0;          // a weight times an activation, with weights contiguous along K
  double term_across = 0;         // a weight times an activation, with weights contiguous across K
  double activation_element = 0;  // an element of an activation vector that is packed
  double stray_element = 0;       // extra for such an element, if it must be loaded by itself

  double matrix_word = 0;   // a 32-bit word of a matrix that the matvec engine reads
  double word_product = 0;  // such a word times a digit of a vector
  double word_sum = 0;      // the sum of those products over a KC block, which is added to an entry
  double vector_digit = 0;  // a digit of a vector that is packed

  double fp64_term = 0;      // a term at the offset level; other levels are weighted by relative_cost()
  double fp64_element = 0;   // an element that is packed into a micro-panel
  double fp64_kc_block = 0;  // an entry's sum over a KC block, which is added to its enclosure
  double fp64_entry = 0;     // an entry that passes the rounding test and is stored
};

}  // namespace awe::cpu
