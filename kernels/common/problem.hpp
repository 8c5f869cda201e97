// One matrix product as plain data, the same for every entry point and back end.
#pragma once

#include "kernels/common/interruption.hpp"
#include "kernels/common/real_format.hpp"

namespace awe {

// In a 4-bit type two elements share a byte, and the one with the even index has the low half.
AWE_INLINE constexpr bool has_half_bytes(aweType_t type) { return storage_bits(type) == 4; }
AWE_INLINE constexpr bool fits_a_byte(aweType_t type) {
  return !is_floating(type) && storage_bits(type) <= 8;
}

// bytes_of() and address_in() are only for types whose elements are whole bytes.
AWE_INLINE constexpr int64_t bytes_of(aweType_t type, int64_t elements) {
  return elements * (storage_bits(type) / 8);
}
AWE_INLINE void* address_in(void* data, aweType_t type, int64_t index) {
  return static_cast<char*>(data) + bytes_of(type, index);
}

AWE_INLINE constexpr bool transposes(aweOperation_t operation) {
  return operation == AWE_OP_T || operation == AWE_OP_C;
}
AWE_INLINE constexpr bool conjugates(aweOperation_t operation) {
  return operation == AWE_OP_C || operation == AWE_OP_CONJ;
}
// The operation's letter in BLAS. R is OpenBLAS's, for conjugation alone.
constexpr char letter_of(aweOperation_t operation) {
  return operation == AWE_OP_CONJ ? 'R' : "NTC"[operation];
}

// The skinny engine calls the operand with more lines the weights, and the other operand's lines the
// activation vectors.
AWE_INLINE int side_of_weights(int64_t rows, int64_t columns) { return rows >= columns ? kSideA : kSideB; }

// The integers that an operand may hold: [centre - 2^(bits-1), centre + 2^(bits-1)). Floating-point elements
// are scaled to [-2^(bits-1), 2^(bits-1)], both ends included, times 2^RealLine::gain.
struct Range {
  int bits;
  Int128 centre;
};

AWE_INLINE bool operator==(const Range& x, const Range& y) {
  return x.bits == y.bits && x.centre == y.centre;
}

// Returns the range that a caller promises by declaring `bits` bits for a type. It starts at 0 if the type is
// unsigned, and is otherwise centred on 0.
AWE_INLINE Range declared_range(aweType_t type, int bits) {
  return {bits, is_unsigned(type) ? Int128{1} << (bits - 1) : 0};
}

AWE_INLINE bool holds(const Range& range, Int128 value) {
  const Int128 half = Int128{1} << (range.bits - 1);
  const Int128 distance = value - range.centre;
  return distance >= -half && distance < half;
}

// Returns an operand's reach: a bound on |x - z|, for any x in the range and any zero point z whose magnitude
// is below 2^zero_point_bits. The bound is rounded to a double, which product_fits() allows for.
AWE_INLINE double reach_of(const Range& range, int zero_point_bits = 0) {
  // 2^(bits-1) is built from its exponent, since scaled floating-point elements may have more than 64 bits.
  const auto half = same_bits<double>(static_cast<uint64_t>(1023 + range.bits - 1) << 52);
  return static_cast<double>(static_cast<uint64_t>(range.centre < 0 ? -range.centre : range.centre)) + half +
         static_cast<double>((int64_t{1} << zero_point_bits) - 1);
}

// Tells whether every sum of `depth` products of integers with these reaches is below 2^bits in magnitude.
AWE_INLINE bool product_fits(double reach_a, double reach_b, int64_t depth, int bits) {
  constexpr double kRoundedUp = 1 + 0x1p-49;  // covers the bound's nine roundings, each of at most 2^-53
  const double bound = static_cast<double>(depth) * reach_a * reach_b * kRoundedUp;
  return depth == 0 || (bits > 0 && bound < static_cast<double>(uint64_t{1} << bits));
}

// An operand seen as lines along K: the rows of op(A), or the columns of op(B). A "position" or "depth" is an
// index along K. One of the two strides is 1. Lines, depths and strides count elements, and a complex element
// counts once.
struct Operand {
  const void* data;
  int64_t first;  // index of element (0, 0), which may be in the middle of a byte
  int64_t line_stride, depth_stride;
  aweType_t type;
  int side;
  bool conjugate;
  Range range;
};

// Tells whether each line is contiguous in memory. If not, the elements at each position along K are.
AWE_INLINE bool runs_along_depth(const Operand& x) { return x.depth_stride == 1; }

AWE_INLINE int64_t element_index(const Operand& x, int64_t line, int64_t depth) {
  return x.first + line * x.line_stride + depth * x.depth_stride;
}

// Loads an integer input modulo 2^64, which changes only the upper half of U64.
template <TypeSet Types = kIntegerInputs>
AWE_INLINE int64_t load_integer(const void* data, aweType_t type, int64_t index) {
  return dispatch<Types>(type, [=](auto tag) AWE_INLINE_LAMBDA {
    const auto* elements = static_cast<const typename decltype(tag)::Part*>(data);
    if (!has_half_bytes(tag.kType)) return static_cast<int64_t>(elements[index]);
    const int sign = is_unsigned(tag.kType) ? 0 : 8;
    return int64_t{((static_cast<int>(elements[index >> 1] >> (4 * (index & 1))) & 15) ^ sign) - sign};
  });
}

AWE_INLINE int64_t load_integer(const Operand& x, int64_t line, int64_t depth) {
  return load_integer(x.data, x.type, element_index(x, line, depth));
}

// Returns the true value of an element that load_integer() has wrapped modulo 2^64.
AWE_INLINE Int128 unwrapped(int64_t loaded, aweType_t type) {
  return type == AWE_TYPE_U64 ? Int128{static_cast<uint64_t>(loaded)} : Int128{loaded};
}

// Returns a loaded element minus the centre of its range. That difference fits 64 bits in every type.
AWE_INLINE int64_t from_centre(int64_t loaded, const Range& range) {
  return static_cast<int64_t>(static_cast<uint64_t>(loaded) - static_cast<uint64_t>(range.centre));
}

// Loads one part of a floating-point element, where `index` counts parts. Every format but the wide ones
// widens exactly to a double, so one arithmetic serves them all.
template <TypeSet Types = kExactInDouble>
AWE_INLINE double load_real(const void* data, aweType_t type, int64_t index) {
  return dispatch_part<Types>(type, [=](auto part) AWE_INLINE_LAMBDA {
    return widened(static_cast<const decltype(part)*>(data)[index]);
  });
}

// Loads the index-th real number along a line, with any conjugation applied. In a complex line, each element
// gives two: its real part and then its imaginary part.
AWE_INLINE double load_part(const Operand& x, int64_t line, int64_t index) {
  if (!is_complex(x.type)) return load_real(x.data, x.type, element_index(x, line, index));
  const int64_t part = index & 1;
  return negated_if(load_real<kBlasTypes>(x.data, x.type, 2 * element_index(x, line, index >> 1) + part),
                    x.conjugate && part == 1);
}

// An engine without planes runs a complex product as a real one with twice the rows and twice the depth,
// which is called the "real product":
//
//   [re c]   [re a  -im a] [re b]
//   [im c] = [im a   re a] [im b]
//
// real_lines_each() returns how many lines of the real product each of the operand's lines becomes.
AWE_INLINE int real_lines_each(const Operand& x) { return x.side == kSideA ? parts_of(x.type) : 1; }

// Loads one element of the real product. `line` and `depth` are indices in the real product too.
AWE_INLINE double load_real(const Operand& x, int64_t line, int64_t depth) {
  const int64_t doubled = real_lines_each(x) - 1;
  return negated_if(load_part(x, line >> doubled, depth ^ (line & doubled)), (~line & depth & doubled) != 0);
}

// The summary of a whole floating-point line, which is gathered before the line is encoded. A GPU builds the
// summary with atomic operations, starting from all zeros.
struct alignas(16) RealLine {
  // The least and the greatest index, among the line's real numbers, of one that is not finite. The least is
  // kept with its bits inverted, so that both can be found by a maximum.
  struct Positions {
    uint32_t first_inverted, last;
  };

  uint64_t largest;   // the greatest magnitude_bits() of any element, with NaNs made quiet
  uint64_t occupied;  // on a GPU, bit i is set if the i-th of 64 ranges of K has an element that is not 0
  union {
    int64_t inexact;  // if the line is finite: how many elements the scaling to integers rounds
    Positions non_finite_positions;  // otherwise, and only on a GPU
  };
  // Every finite magnitude is below 2^(exponent + gain). In a finite line, that is the least such power of
  // two. The scaling takes 2^exponent to the end of the operand's range.
  int32_t exponent;
  int32_t non_finite;  // kFinite, kInfinite or kNan, whichever is the worst among the elements
  int32_t gain;    // the bits by which the line's norm lets its largest elements pass the end of the range
  double squares;  // on a GPU, the sum of the elements' squares, from which the gain is found
};

// The greatest worst_of() among the line's elements: 0 if all are finite.
AWE_INLINE uint64_t worst_of(const RealLine& line) { return line.non_finite != kFinite ? line.largest : 0; }

// A line's summary, which is all that the epilogue needs to know of the line. The operand's type says which
// field is in use.
union LineSummary {
  Int128 sum;  // of an integer line's elements; it undoes the offset or the zero point of the other operand
  RealLine real;
};

// What is subtracted from each line of an integer operand before the product.
struct ZeroPoints {
  const int32_t* data;  // null if every line has `value`
  int64_t stride;
  int32_t value;
  int bits;  // every zero point is below 2^bits in magnitude, so 0 means that there are none
};

AWE_INLINE int32_t zero_point_of(const ZeroPoints& points, int64_t line) {
  return points.data != nullptr ? points.data[line * points.stride] : points.value;
}

// The value of alpha or beta: an integer of 32 or 64 bits, or a real or complex number. Unused fields are 0.
struct Scalar {
  int64_t integer;
  double real, imag;
};

AWE_INLINE Scalar load_scalar(const void* data, aweType_t type) {
  if (!is_floating(type))
    return {load_integer<set_of(AWE_TYPE_I32) | set_of(AWE_TYPE_I64)>(data, type, 0), 0, 0};
  return {0, load_real<kBlasTypes>(data, type, 0),
          is_complex(type) ? load_real<kBlasTypes>(data, type, 1) : 0};
}

AWE_INLINE bool is_zero(const Scalar& x) { return x.integer == 0 && is_zero(x.real) && is_zero(x.imag); }
AWE_INLINE bool is_one(const Scalar& x) {
  return x.integer == 1 || (same_bits<uint64_t>(x.real) == same_bits<uint64_t>(1.0) && is_zero(x.imag));
}

// What becomes of an exact entry s of the product.
enum class Action : int {
  store,   // C = alpha s + beta C in integers, wrapped to C's type
  reduce,  // C = s modulo a modulus, in a type that holds every residue; alpha and beta have no effect
  round    // C = alpha s + beta C in floating point, by a RoundingRule
};

// Returns the action for a C of this type, in a product that has no modulus.
AWE_INLINE constexpr Action usual_action(aweType_t type) {
  return is_floating(type) ? Action::round : Action::store;
}

// The entries of C that are wanted. A triangle includes the diagonal, and the rest of C is left as it is.
enum class Entries : int { all, lower, upper };

// A modulus, prepared by modulus_of() in epilogue.hpp so that reducing by it needs no division.
struct Modulus {
  uint64_t normalised;  // shifted left until its top bit is set; 0 stands for 2^64
  uint64_t reciprocal;  // floor((2^128 - 1) / normalised) - 2^64
  int shift;            // how far the modulus was shifted
};

// How a floating-point entry is rounded into C. docs/rounding.md defines each choice. A narrow format has no
// arithmetic in which to round each step, so a narrow C needs `is_once` unless alpha is 1 and beta is 0.
struct RoundingRule {
  bool is_once;         // alpha s + beta C is rounded once; otherwise s is rounded, and then each step
  bool keeps_payloads;  // a NaN in C takes the greatest payload among its inputs
  aweDirection_t direction;
};

// Under the "usual" rule, s is rounded to nearest, and alpha and beta are then applied in the processor's own
// arithmetic.
AWE_INLINE bool is_usual(const RoundingRule& rule) {
  return !rule.is_once && rule.direction == AWE_DIRECTION_NEAREST;
}

// The last stage of every product, as data: where C is, and what becomes of each entry. epilogue.hpp and
// real_entry.hpp carry it out for both back ends.
struct Epilogue {
  Action action;
  void* data;
  int64_t ld;
  aweType_t type;
  Scalar alpha, beta;
  // Pointers to scalars in device memory, of type scalar_type. Where they are not null, a kernel loads them
  // in place of the alpha and beta above.
  const void* device_alpha;
  const void* device_beta;
  aweType_t scalar_type;
  Modulus modulus;
  Entries entries;
  int64_t diagonal;  // the column in which the diagonal of the whole C crosses row 0 of `data`
  RoundingRule rule;
  bool has_real_beta;  // device_beta points to a real number even if scalar_type is complex, as in HERK
};

// Tells whether C takes the usual rule, and has a format in which the processor can compute.
AWE_INLINE bool is_usual(const Epilogue& c) { return is_usual(c.rule) && !is_narrow(c.type); }

// The half-open range of indices [first, end).
struct Span {
  int64_t first, end;

  [[nodiscard]] AWE_INLINE int64_t length() const { return end - first; }
  [[nodiscard]] AWE_INLINE Span moved(int64_t distance) const { return {first + distance, end + distance}; }
  // Returns the intersection of two spans.
  [[nodiscard]] AWE_INLINE Span within(const Span& other) const {
    const int64_t start = min(max(first, other.first), other.end);
    return {start, max(start, min(end, other.end))};
  }
};

// The profile of a triangular or banded operand: the positions along K at which each line has elements. The
// zeros that stand for the rest of the matrix make no terms, so an infinity or a NaN in the other operand
// reaches only the entries that it belongs to.
struct Profile {
  bool exists;  // false if both operands are dense
  int side;
  // The positions of line 0, which may pass both ends of K. Each further line's span is one position later.
  Span of_first_line;
};

// One matrix product. A, B and C each have their own type, and are all integers, all real or all complex.
struct Problem {
  int64_t extent[2];  // m and n
  int64_t depth;      // k; 0 when A and B are not to be read
  Operand operands[2];
  Epilogue output;
  // In floating point, true asks for the product of the elements as given. False asks for a fixed precision,
  // where each element is first rounded to an integer of its operand's range.
  bool exact;
  ZeroPoints zero_points[2] = {};
  Profile profile = {};
  Interruption* interruption = nullptr;  // polled on the host; a GPU ignores it
  // A hint that the real parts (bit 0) or the imaginary parts (bit 1) of the sums on C's diagonal are exactly
  // 0 where the lines are finite, as in a Hermitian update.
  unsigned zeros_on_diagonal = 0;
};

// Returns the number of terms in a real entry, or in one part of a complex entry.
AWE_INLINE int64_t terms_of(const Problem& problem) {
  return problem.depth * parts_of(problem.operands[kSideA].type);
}

// Returns the positions along K at which an entry has terms: all of K, unless the problem has a Profile.
AWE_INLINE Span positions_of(const Problem& problem, int64_t row, int64_t column) {
  const Profile& profile = problem.profile;
  if (!profile.exists) return {0, problem.depth};
  return profile.of_first_line.moved(profile.side == kSideA ? row : column).within({0, problem.depth});
}

// Returns the operand without the first `position` elements of each line.
AWE_INLINE Operand from_position(Operand x, int64_t position) {
  x.first += position * x.depth_stride;
  return x;
}

AWE_INLINE bool has_zero_points(const Problem& problem) {
  return problem.depth > 0 && (problem.zero_points[kSideA].bits | problem.zero_points[kSideB].bits) != 0;
}

AWE_INLINE double reach_of(const Problem& problem, int side) {
  return reach_of(problem.operands[side].range, problem.zero_points[side].bits);
}

AWE_INLINE bool product_fits(const Problem& problem, int bits) {
  return product_fits(reach_of(problem, kSideA), reach_of(problem, kSideB), problem.depth, bits);
}

// Returns the subproblem for the tile of C that starts at (row, column), clipped to the edges of C.
AWE_INLINE Problem tile_of(const Problem& whole, int64_t row, int64_t column, int64_t rows, int64_t columns) {
  const int64_t entry = row + column * whole.output.ld;
  Problem tile = whole;
  tile.extent[kSideA] = min(rows, whole.extent[kSideA] - row);
  tile.extent[kSideB] = min(columns, whole.extent[kSideB] - column);
  tile.operands[kSideA].first += row * whole.operands[kSideA].line_stride;
  tile.operands[kSideB].first += column * whole.operands[kSideB].line_stride;
  if (ZeroPoints& points = tile.zero_points[kSideA]; points.data != nullptr)
    points.data += row * points.stride;
  if (ZeroPoints& points = tile.zero_points[kSideB]; points.data != nullptr)
    points.data += column * points.stride;
  tile.output.data = address_in(whole.output.data, whole.output.type, entry);
  tile.output.diagonal += row - column;
  tile.profile.of_first_line = whole.profile.of_first_line.moved(whole.profile.side == kSideA ? row : column);
  return tile;
}

}  // namespace awe
