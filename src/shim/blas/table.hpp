// What table.def says of each routine, and of each name that names.S exports.
#pragma once

#include <array>
#include <span>

#include "src/routines/routine.hpp"

namespace awe::shim {

// Whether this is libblas.so.3, which has no other BLAS behind it.
constexpr bool kStandsAlone = AWE_STANDS_ALONE;

// clang-format off
enum class Parameter : uint8_t {
  side, uplo, transa, transb, diag,                                                                    // letters
  m, n, k, kl, ku, lda, ldb, ldc, incx, incy, stride_a, stride_b, stride_c, batch_count, group_count,  // integers
  alpha, beta, real_alpha, real_beta,                                                                  // scalars
  a, b, c, x, y, result                                                                                // arrays
};
// clang-format on

struct Row {
  const char* capitals;
  const char* name;
  Routine blank;  // with all that does not depend on a call

  bool is_square;  // whether it has no m
  std::array<Parameter, 17> list;
  size_t count;
  std::array<char, 32> in_messages{};  // "dgemv", but "aweDgemm" in Level 3

  [[nodiscard]] std::span<const Parameter> parameters() const { return {list.data(), count}; }
  // Each parameter is then an array, with an item for each group, or for each matrix of all the groups.
  [[nodiscard]] bool is_grouped() const { return blank.has_pointer_arrays; }
  [[nodiscard]] bool is_of_level_1() const { return blank.kind >= Routine::dot && !blank.copies_a_matrix(); }
  [[nodiscard]] bool is_a_function() const {
    return blank.has_a_result() && list[count - 1] != Parameter::result;
  }
};

// names.S lays these out, each with its text right behind it.
struct Name {
  uint16_t index, flags;

  [[nodiscard]] const Row& row() const;
  [[nodiscard]] const char* text() const { return reinterpret_cast<const char*>(this + 1); }
  [[nodiscard]] bool is_of_cblas() const { return (flags & 1) != 0; }
  [[nodiscard]] bool is_wide() const { return (flags & 2) != 0; }
  // With neither an underscore nor a prefix, it may well be a function of the program's own.
  [[nodiscard]] bool is_bare() const { return (flags & 4) != 0; }
};

}  // namespace awe::shim
