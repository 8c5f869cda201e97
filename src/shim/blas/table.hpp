// The types that describe each routine in table.def (Row) and each function that names.S exports (Name).
#pragma once

#include <array>
#include <span>

#include "src/routines/routine.hpp"

namespace awe::shim {

// True when building libblas.so.3 or LAPACK's private BLAS, which have no other BLAS to forward calls to.
constexpr bool kStandsAlone = AWE_STANDS_ALONE;

// clang-format off
enum class Parameter : uint8_t {
  side, uplo, transa, transb, diag,                                                                    // options
  m, n, k, kl, ku, lda, ldb, ldc, incx, incy, stride_a, stride_b, stride_c, batch_count, group_count,  // integers
  alpha, beta, real_alpha, real_beta,                                                                  // scalars
  a, b, c, x, y, result                                                                                // arrays
};
// clang-format on

// The field of a Routine that holds an integer parameter other than group_count.
AWE_INLINE int64_t& field_for(Parameter integer, Routine& x) {
  switch (integer) {
    case Parameter::m: return x.m;
    case Parameter::n: return x.n;
    case Parameter::k: return x.k;
    case Parameter::kl: return x.kl;
    case Parameter::ku: return x.ku;
    case Parameter::lda: return x.a.ld;
    case Parameter::ldb:
    case Parameter::incx: return x.b.ld;
    case Parameter::ldc:
    case Parameter::incy: return x.c.ld;
    case Parameter::stride_a: return x.a.stride;
    case Parameter::stride_b: return x.b.stride;
    case Parameter::stride_c: return x.c.stride;
    default: return x.batch_count;
  }
}

// The field of a Routine that holds an array other than the result.
AWE_INLINE Routine::Array& array_for(Parameter array, Routine& x) {
  return array == Parameter::a ? x.a : (array == Parameter::b || array == Parameter::x ? x.b : x.c);
}

// The description of one routine in table.def, which all the spellings of its name share.
struct Row {
  const char* capitals;
  const char* name;
  Routine blank;  // has the fields that are the same in every call, and defaults in the others

  bool is_square;  // true if the routine has no parameter m
  // The routine's parameters are the first `count` items of `list`.
  std::array<Parameter, 17> list;
  size_t count;
  // The routine's name in error messages: "dgemv", but in Level 3 the C API's name, such as "aweDgemm".
  std::array<char, 32> in_messages{};

  [[nodiscard]] std::span<const Parameter> parameters() const { return {list.data(), count}; }
  // Returns whether this is a batch in groups, as gemm_batch is. Each parameter is then an array, with an
  // item for each group or, for A, B and C, for each matrix of all the groups.
  [[nodiscard]] constexpr bool is_grouped() const { return blank.has_pointer_arrays; }
  [[nodiscard]] constexpr bool is_of_level_1() const {
    return blank.kind >= Routine::dot && !blank.copies_a_matrix();
  }
  // Returns whether the result is the function's value, as opposed to being stored through an argument.
  [[nodiscard]] constexpr bool is_a_function() const {
    return blank.has_a_result() && list[count - 1] != Parameter::result;
  }
};

// One exported spelling of a routine. names.S emits these records, each followed at once by its
// null-terminated name. `index` is the position of the routine in table.def.
struct Name {
  uint16_t index, flags;

  [[nodiscard]] const Row& row() const;
  [[nodiscard]] const char* text() const { return reinterpret_cast<const char*>(this + 1); }
  [[nodiscard]] bool is_of_cblas() const { return (flags & 1) != 0; }
  // Returns whether the name has a 64 suffix, and so always takes 64-bit integers.
  [[nodiscard]] bool is_wide() const { return (flags & 2) != 0; }
  // Returns whether the name has neither a prefix nor a suffix, like dcopy. Such a name may well belong to an
  // unrelated function of the program.
  [[nodiscard]] bool is_bare() const { return (flags & 4) != 0; }
  // Returns whether the name has the prefix scipy_. Only the OpenBLAS in the wheels of NumPy and SciPy has
  // such names, so every caller of one has the same convention.
  [[nodiscard]] bool is_of_wheels() const { return (flags & 8) != 0; }
};

}  // namespace awe::shim
