// A Plan says how one product is computed: by which engine, with which arithmetic (a Recipe), and in which
// tiles (a Tiling). It is plain data. Each engine derives a plan type of its own for the choices that only it
// makes.
#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "kernels/common/problem.hpp"
#include "kernels/common/recipe_data.hpp"
#include "kernels/common/wide.hpp"
#include "src/support/bump_allocator.hpp"

namespace awe {

class Engine;

// What a recipe's planes hold.
enum class Method : int {
  none,     // there are no planes: the engine works on the operands themselves
  digits,   // every digit of A is multiplied by every digit of B, and the results are added with shifts
  residues  // the product is taken modulo several moduli, and rebuilt by the Chinese remainder theorem
};

// The counts and bounds of a Recipe, without its tables. A recipe's cost and workspace depend on nothing
// else.
struct Outline {
  Method method = Method::none;
  aweUnit_t unit = AWE_UNIT_INT8;
  int channel_count = 0, accumulator_count = 0, product_count = 0;
  int most_accumulators = 0;  // the most accumulators that any one channel has
  int pieces = 0;             // the 32-bit pieces of the product of the moduli
  int denominator_shift = 0;  // for digits: Channel::denominator_shift, which all channels share
  // For each PlaneFormat: the number of products, whether any of them share an accumulator, and the largest
  // magnitude that one position along K adds to an accumulator.
  std::array<int, kPlaneFormats> products_in{};
  std::array<bool, kPlaneFormats> shares_accumulators{};
  std::array<int64_t, kPlaneFormats> term_bound{};
  std::array<int, 2> largest{};           // the largest magnitudes in the planes of A and of B
  std::array<int64_t, 2> digit_offset{};  // see RecipeView::digit_offset
  int parts = 1;                          // 2 if the planes encode complex elements
  int mix_count = 0;                      // Channel::mix_count, summed over the channels
  bool has_misses = false;  // the scheme misses some digits, and so the operands have remainders
  bool has_tables = false;  // it has a scheme's tables, which differ between A and B

  [[nodiscard]] bool has_planes() const { return method != Method::none; }
  [[nodiscard]] bool uses_residues() const { return method == Method::residues; }
  [[nodiscard]] int value_bytes() const { return unit == AWE_UNIT_INT16 ? 2 : 1; }
  // The bytes of one channel's running totals for one entry of C.
  [[nodiscard]] int64_t total_bytes() const {
    return uses_residues() ? int64_t{value_bytes()} * parts : int64_t{sizeof(int64_t)};
  }
  [[nodiscard]] int largest_term() const { return largest[kSideA] * largest[kSideB]; }
  // True if the planes' values are bytes, and no product of two of them exceeds `bound`.
  [[nodiscard]] bool has_small_planes(int bound) const {
    return value_bytes() == 1 && largest_term() > 0 && largest_term() <= bound;
  }
};

// The arithmetic of a plan, with the arrays that a RecipeView points to. kernels/common/recipe_data.hpp
// explains the channels, accumulators and products.
struct Recipe : Outline {
  std::string name = "none";
  std::vector<Channel> channels;
  std::vector<Product> products;
  std::vector<Accumulator> accumulators;
  std::vector<uint32_t> tables;
  Wide product_of_moduli{};
  std::array<MissedDigits, 2> misses{};

  [[nodiscard]] RecipeView view() const {
    RecipeView view{channels.data(),
                    products.data(),
                    accumulators.data(),
                    tables.data(),
                    channel_count,
                    parts,
                    value_bytes(),
                    pieces,
                    {},
                    {digit_offset[kSideA], digit_offset[kSideB]},
                    {misses[kSideA], misses[kSideB]}};
    for (int i = 0; i < kMaxPieces; ++i) view.product_of_moduli[i] = piece_of(product_of_moduli, i);
    return view;
  }
};

// How a product is split into steps. A step multiplies one tile of C over one segment of K.
struct Tiling {
  std::array<int64_t, 2> tile{};  // the rows and columns of C in a tile
  int64_t segment = 0;  // the length of each segment but the last; 0 for dot products, which take all of K
  int64_t segments = 1;
  // A was encoded by awePrepare. Its planes are then outside the workspace, and fix the tile's rows and the
  // segments.
  bool a_is_prepared = false;
  // For A and B: the workspace keeps the operand's planes for all segments, so that the next tile can use
  // them again.
  std::array<bool, 2> keeps{};
};

// The stages of a call, by which its time is estimated and profiled.
enum Stage : int { kEncode, kMultiply, kReconstruct, kStages };

// The time that a plan is expected to take.
struct Estimate {
  double encode = 0, multiply = 0, reconstruct = 0;  // the seconds of each stage

  // The remaining fields are 0 on a CPU.
  double copy = 0;                 // the seconds of copying host arrays that no stage overlaps
  double bytes = 0, launches = 0;  // the traffic with device memory; the launches of kernels and GEMMs
  double instruction_seconds = 0;  // the least time in which our own kernels can issue their instructions
  double accumulator_seconds = 0;  // what GEMMs with a fused epilogue would save
  double multiply_at_peak = 0;     // `multiply` at Unit::peak_rate, where the units have one

  [[nodiscard]] double seconds() const { return encode + multiply + reconstruct + copy; }
};

struct Plan {
  // The engine fills in these fields.
  Tiling tiling;
  size_t workspace_bytes = 0;
  size_t staging_bytes = 0;    // on a GPU, the buffers through which host arrays are copied
  bool is_cramped = false;     // on a GPU, a higher workspace limit could give a faster plan
  bool lists_inexact = false;  // floating point: the elements that the scaling rounds are listed
  Estimate estimate;

  // The planner fills in the remaining fields.
  const Engine* engine = nullptr;
  std::shared_ptr<const Recipe> recipe;
  aweUnit_t unit = AWE_UNIT_INT8;  // the recipe's unit, or without planes the one that the caller asked for
  std::array<Range, 2> ranges{};   // the ranges of the integers that are multiplied
  int64_t exact_length = 0;        // K* on the machine that the plan is for
  int64_t tiles = 0;
};

}  // namespace awe
