// The table of number formats, and the one dispatch from a run-time aweType_t to code for that type.
//
// All that libawe knows about a type comes from its row. The numeric values of the enumerators carry no
// meaning. Every type that reaches these functions has a row, since the API checks its arguments first.
#pragma once

#include "awe_blas.h"
#include "kernels/common/basics.hpp"

namespace awe {

enum class NumberKind : int { signed_integer, unsigned_integer, floating };

struct NumberFormat {
  const char* name;        // the enumerator without AWE_TYPE_, as error messages give it
  const char* numpy_name;  // NumPy's name for the type, or one in the same style
  NumberKind kind;
  aweType_t part_type;  // the type of the real part of a complex element; for other types, the type itself
  int storage_bits;     // of a whole element
  int parts;            // 2 for a complex type, and otherwise 1
  int precision;        // the bits of a significand with its hidden one, or of an integer without its sign
  int min_exponent, max_exponent;  // a normal number is 1.f x 2^e, with e in this range; 0 for integers

  // IEEE 754 gives the highest exponent field to infinities and NaNs. A format that uses it for one more
  // binade of numbers has no infinity, and its only NaN has every bit but the sign set.
  [[nodiscard]] AWE_INLINE constexpr bool has_infinity() const { return max_exponent == 1 - min_exponent; }
  // The least subnormal number is 2^least_unit().
  [[nodiscard]] AWE_INLINE constexpr int least_unit() const { return min_exponent + 1 - precision; }
};

// The "narrow" formats are the floating-point ones of fewer than 32 bits. C++ has no arithmetic in them, so
// an element is just its bits.
// clang-format off
struct Float16 { uint16_t bits; };
struct Bfloat16 { uint16_t bits; };
struct Float8E4m3 { uint8_t bits; };
struct Float8E5m2 { uint8_t bits; };
// clang-format on

// The "wide" formats are the floating-point ones that are more precise than a double. No engine reads them:
// src/wide splits them into integers.
// clang-format off
struct DoubleDouble { double high, low; };
struct Binary128 { uint64_t words[2]; };
struct Float80 { uint64_t words[2]; };
// clang-format on

// A row gives the enumerator, the C++ type through which one part is read from memory, and then the fields of
// NumberFormat from numpy_name on. A part is a whole real element, or the real or imaginary half of a complex
// one. Two 4-bit elements share one C++ byte, and a wide integer is several words.
// clang-format off
#define AWE_NUMBER_FORMATS(ROW)                                                                      \
  ROW(I4,      uint8_t,      "int4",          signed_integer,   I4,      4,   1, 3,   0,      0)     \
  ROW(U4,      uint8_t,      "uint4",         unsigned_integer, U4,      4,   1, 4,   0,      0)     \
  ROW(I8,      int8_t,       "int8",          signed_integer,   I8,      8,   1, 7,   0,      0)     \
  ROW(U8,      uint8_t,      "uint8",         unsigned_integer, U8,      8,   1, 8,   0,      0)     \
  ROW(I16,     int16_t,      "int16",         signed_integer,   I16,     16,  1, 15,  0,      0)     \
  ROW(U16,     uint16_t,     "uint16",        unsigned_integer, U16,     16,  1, 16,  0,      0)     \
  ROW(I32,     int32_t,      "int32",         signed_integer,   I32,     32,  1, 31,  0,      0)     \
  ROW(U32,     uint32_t,     "uint32",        unsigned_integer, U32,     32,  1, 32,  0,      0)     \
  ROW(I64,     int64_t,      "int64",         signed_integer,   I64,     64,  1, 63,  0,      0)     \
  ROW(U64,     uint64_t,     "uint64",        unsigned_integer, U64,     64,  1, 64,  0,      0)     \
  ROW(I128,    uint64_t,     "int128",        signed_integer,   I128,    128, 1, 127, 0,      0)     \
  ROW(I192,    uint64_t,     "int192",        signed_integer,   I192,    192, 1, 191, 0,      0)     \
  ROW(F32,     float,        "float32",       floating,         F32,     32,  1, 24,  -126,   127)   \
  ROW(F64,     double,       "float64",       floating,         F64,     64,  1, 53,  -1022,  1023)  \
  ROW(C32,     float,        "complex64",     floating,         F32,     64,  2, 24,  -126,   127)   \
  ROW(C64,     double,       "complex128",    floating,         F64,     128, 2, 53,  -1022,  1023)  \
  ROW(F16,     Float16,      "float16",       floating,         F16,     16,  1, 11,  -14,    15)    \
  ROW(BF16,    Bfloat16,     "bfloat16",      floating,         BF16,    16,  1, 8,   -126,   127)   \
  ROW(F8_E4M3, Float8E4m3,   "float8_e4m3fn", floating,         F8_E4M3, 8,   1, 4,   -6,     8)     \
  ROW(F8_E5M2, Float8E5m2,   "float8_e5m2",   floating,         F8_E5M2, 8,   1, 3,   -14,    15)    \
  ROW(F64X2,   DoubleDouble, "ddouble",       floating,         F64X2,   128, 1, 106, -1022,  1023)  \
  ROW(F128,    Binary128,    "binary128",     floating,         F128,    128, 1, 113, -16382, 16383) \
  ROW(F80,     Float80,      "float80",       floating,         F80,     128, 1, 64,  -16382, 16383)
// clang-format on

// With or without -Werror, an enumerator that has no row stops the build here.
#pragma GCC diagnostic push
#pragma GCC diagnostic error "-Wswitch"
AWE_INLINE constexpr NumberFormat format_of(aweType_t type) {
#define AWE_ROW(Name, Part, numpy_name, kind, PartName, ...) \
  case AWE_TYPE_##Name: return {#Name, numpy_name, NumberKind::kind, AWE_TYPE_##PartName, __VA_ARGS__};
  switch (type) { AWE_NUMBER_FORMATS(AWE_ROW) }
#undef AWE_ROW
  __builtin_unreachable();
}
#pragma GCC diagnostic pop

// A set of types, with one bit for each. Testing a run-time type against a constant set takes one shift,
// where a compiler may turn a question about format_of(type) into several branches.
using TypeSet = uint32_t;
AWE_INLINE constexpr TypeSet set_of(aweType_t type) { return TypeSet{1} << type; }
AWE_INLINE constexpr bool is_in(TypeSet set, aweType_t type) { return (set >> type & 1) != 0; }

// The set of the types whose NumberFormat passes a test.
template <class Test>
constexpr TypeSet types_where(Test test) {
#define AWE_ROW(Name, ...) | (test(format_of(AWE_TYPE_##Name)) ? set_of(AWE_TYPE_##Name) : 0)
  return 0 AWE_NUMBER_FORMATS(AWE_ROW);
#undef AWE_ROW
}

constexpr TypeSet kAllTypes = types_where([](auto) { return true; });
constexpr TypeSet kFloatingTypes = types_where([](auto x) { return x.kind == NumberKind::floating; });
constexpr TypeSet kUnsignedTypes = types_where([](auto x) { return x.kind == NumberKind::unsigned_integer; });
constexpr TypeSet kComplexTypes = types_where([](auto x) { return x.parts == 2; });
constexpr TypeSet kIntegerInputs = types_where([](auto x) { return x.storage_bits <= 64; }) & ~kFloatingTypes;
// The set of the real type `Part`, and of the complex type whose parts have that type.
template <aweType_t Part>
constexpr TypeSet kTypesMadeOf = types_where([](auto x) { return x.part_type == Part; });
// The four types of BLAS (S, D, C and Z), in which the processor itself can compute.
constexpr TypeSet kBlasTypes = kTypesMadeOf<AWE_TYPE_F32> | kTypesMadeOf<AWE_TYPE_F64>;
constexpr TypeSet kNarrowTypes = types_where([](auto x) { return x.storage_bits < 32; }) & kFloatingTypes;
constexpr TypeSet kWideTypes = types_where([](auto x) { return x.precision > 53; }) & kFloatingTypes;
// The floating-point types whose every part is also a double. They are the ones that the engines multiply.
constexpr TypeSet kExactInDouble = kFloatingTypes & ~kWideTypes;
// The floating-point types whose every value is also a float.
constexpr TypeSet kExactInFloat = types_where([](auto x) {
  constexpr NumberFormat kFloat = format_of(AWE_TYPE_F32);
  return x.kind == NumberKind::floating && x.precision <= kFloat.precision &&
         x.min_exponent >= kFloat.min_exponent && x.max_exponent <= kFloat.max_exponent;
});

// The API accepts every value from 0 to kLastType as a type, so each of them must have a row.
constexpr auto kLastType = static_cast<aweType_t>(__builtin_popcount(kAllTypes) - 1);
static_assert(kAllTypes >> kLastType == 1, "the values of aweType_t must have no gaps");

AWE_INLINE constexpr bool is_floating(aweType_t type) { return is_in(kFloatingTypes, type); }
AWE_INLINE constexpr bool is_unsigned(aweType_t type) { return is_in(kUnsignedTypes, type); }
AWE_INLINE constexpr bool is_complex(aweType_t type) { return is_in(kComplexTypes, type); }
AWE_INLINE constexpr bool is_narrow(aweType_t type) { return is_in(kNarrowTypes, type); }
AWE_INLINE constexpr bool is_wide(aweType_t type) { return is_in(kWideTypes, type); }
AWE_INLINE constexpr int parts_of(aweType_t type) { return is_complex(type) ? 2 : 1; }
AWE_INLINE constexpr aweType_t real_type_of(aweType_t type) { return format_of(type).part_type; }
AWE_INLINE constexpr int storage_bits(aweType_t type) { return format_of(type).storage_bits; }
AWE_INLINE constexpr int significand_bits(aweType_t type) { return format_of(type).precision; }
AWE_INLINE constexpr aweType_t more_precise_of(aweType_t x, aweType_t y) {
  return significand_bits(x) < significand_bits(y) ? y : x;
}
AWE_INLINE constexpr const char* type_name(aweType_t type) { return format_of(type).name; }
// Tells whether a BLAS type is S or C. Use this only for names and calling conventions, and choose the code
// for a type with dispatch().
AWE_INLINE constexpr bool is_single(aweType_t type) { return is_in(kTypesMadeOf<AWE_TYPE_F32>, type); }

// A type as a compile-time value. A visitor of dispatch() takes either `auto`, and reads the members, or an
// ElementTag, whose template arguments are then deduced.
template <class PartType, int Parts>
struct ElementTag {};
template <aweType_t Type, class PartType>
struct TypeTag : ElementTag<PartType, parts_of(Type)> {
  using Part = PartType;
  static constexpr aweType_t kType = Type;
};

// Returns visit(TypeTag) for a run-time type. The visitor is compiled for every type in the set `Types`, so
// the compiler points out each place that cannot yet handle a new row. A type outside the set traps.
template <TypeSet Types, class Visit>
AWE_INLINE constexpr auto dispatch(aweType_t type, const Visit& visit) {
#define AWE_ROW(Name, Part, ...)                                                                 \
  case AWE_TYPE_##Name:                                                                          \
    if constexpr (is_in(Types, AWE_TYPE_##Name)) return visit(TypeTag<AWE_TYPE_##Name, Part>{}); \
    break;
  switch (type) { AWE_NUMBER_FORMATS(AWE_ROW) }
#undef AWE_ROW
  AWE_TRAP();
  __builtin_unreachable();
}

// The form of dispatch() for code that depends only on the C++ type of one part, and so serves a real type
// and its complex type together. Returns visit(Part{}).
template <TypeSet Types, class Visit>
AWE_INLINE constexpr auto dispatch_part(aweType_t type, const Visit& visit) {
#define AWE_ROW(Name, Part, ...)                                \
  if constexpr (is_in(Types & ~kComplexTypes, AWE_TYPE_##Name)) \
    if (is_in(kTypesMadeOf<AWE_TYPE_##Name>, type)) return visit(Part{});
  AWE_NUMBER_FORMATS(AWE_ROW)
#undef AWE_ROW
#if !defined(__CUDA_ARCH__)  // kernels dispatch for each element, and cannot afford to test the last type
  AWE_TRAP();
#endif
  __builtin_unreachable();
}

// The real floating-point type whose elements have the C++ type Real.
#define AWE_ROW(Name, Part, ...) std::is_same_v<Real, Part> ? real_type_of(AWE_TYPE_##Name):
template <class Real>
constexpr aweType_t kTypeOf = AWE_NUMBER_FORMATS(AWE_ROW) throw "the table has no row for this C++ type";
#undef AWE_ROW

template <class Real>
constexpr bool kIsNarrow = is_narrow(kTypeOf<Real>);

}  // namespace awe
