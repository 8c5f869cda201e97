// Counts that every engine's cost model needs: how many entries, tiles and encodings a plan has. They are
// doubles, because a batch can overflow an integer.
#pragma once

#include "kernels/floating/scaling.hpp"
#include "src/plan/engine.hpp"
#include "src/plan/tiling.hpp"

namespace awe {

// Three helpers that return doubles: a count, a size rounded up to a multiple of `grain`, and the number of
// grains that cover a size.
inline double real(int64_t count) { return static_cast<double>(count); }
inline double whole(int64_t size, int64_t grain) { return real(round_up(size, grain)); }
inline double how_many(int64_t size, int64_t grain) { return real(ceil_div(size, grain)); }

// The fraction of C that is computed. A triangle is rounded up to whole blocks of `block` x `block` entries.
inline double computed_share(const Request& request, int64_t block) {
  return request.is_triangle ? min(1.0, 0.5 + 0.5 * real(block) / real(request.extent[kSideA])) : 1;
}

// The number of wanted entries of C in the whole batch.
inline double entries_of(const Request& request) {
  return real(request.batch) * real(request.extent[kSideA]) * real(request.extent[kSideB]) *
         computed_share(request, 1);
}

// In a product such as SYRK's, one operand stands on both sides. It can be encoded once if both sides would
// get the same planes, and if a tile has all its rows.
inline bool has_equal_planes(const Candidate& candidate, const Tiling& tiling) {
  const auto& [request, widths, outline, machine] = candidate;
  return request.has_one_operand && request.is_real() && !outline.has_tables &&
         widths.ranges[kSideA] == widths.ranges[kSideB] && tiling.tile[kSideA] == request.extent[kSideA];
}

// The tiling from which the engines with planes start: one tile, in the fewest segments that are exact.
inline Tiling whole_tiling(const Candidate& candidate) {
  const Request& request = candidate.request;
  if (!request.encoded_a) return whole_tiling(request.extent, request.depth, exact_length(candidate));
  const auto& [recipe, length, rows, segment] = *request.encoded_a;
  return {.tile = {rows, request.extent[kSideB]},
          .segment = segment,
          .segments = ceil_div(request.depth, segment),
          .a_is_prepared = true};
}

// How many times one product's loop over tiles moves to other lines of an operand. In for_each_step(), B's
// lines serve a whole column of tiles. A's lines change with every tile, unless there is only one row of
// tiles.
inline double visits(const Request& request, const Tiling& tiling, int side) {
  const double own_tiles = how_many(request.extent[side], tiling.tile[side]);
  return side == kSideB || own_tiles == 1 ? own_tiles
                                          : own_tiles * how_many(request.extent[kSideB], tiling.tile[kSideB]);
}

// The number of steps of one product in which the operand is encoded.
inline double encodings(const Request& request, const Tiling& tiling, int side) {
  if (side == kSideA && tiling.a_is_prepared) return 0;
  const bool outlast_a_step = tiling.segments == 1 || tiling.keeps[side];
  return real(tiling.segments) * (outlast_a_step ? visits(request, tiling, side)
                                                 : how_many(request.extent[kSideA], tiling.tile[kSideA]) *
                                                       how_many(request.extent[kSideB], tiling.tile[kSideB]));
}

// The width in which the encoder holds an operand's elements: that of their range, plus any headroom.
inline int element_bits(const Candidate& candidate, int side) {
  const Request& request = candidate.request;
  const int bits = candidate.widths.ranges[side].bits;
  const bool has_gains = request.is_real() && request.exact && candidate.outline.uses_residues();
  return bits + (has_gains ? headroom_for(bits, request.depth * request.parts()) : 0);
}

// The number of terms that the two remainders add to an integer entry, or to one part of a repaired entry.
inline double remainder_terms(const Candidate& candidate) {
  const auto [of_a, of_b] = candidate.widths.listed;
  return (of_a + of_b) * real(candidate.request.depth) * candidate.request.parts();
}

// True if a constant is subtracted from the operand's elements before they are encoded.
inline bool has_offset(const Candidate& candidate, int side) {
  return candidate.widths.ranges[side].centre + candidate.outline.digit_offset[side] != 0;
}

// True if the epilogue needs the sum of each of the operand's lines, to undo the other operand's offset or
// zero points. This is the planner's counterpart of needs_summary() for integers.
inline bool needs_line_sums(const Candidate& candidate, int side) {
  return has_offset(candidate, 1 - side) || candidate.request.zero_point_bits[1 - side] != 0;
}

// A bound on the magnitude of the operand's elements, after its zero points are subtracted.
inline double reach_of(const Candidate& candidate, int side) {
  return reach_of(candidate.widths.ranges[side], candidate.request.zero_point_bits[side]);
}

}  // namespace awe
