// Expands table.def into a constant array with one Row for each routine.
#pragma once

#include <algorithm>
#include <string_view>
#include <tuple>

#include "src/shim/blas/table.hpp"

// The namespace keeps the table's short words (m, n, a, plain and so on) apart from other names.
namespace awe::shim::table {

using enum Parameter;
// The flags that make up the `form` column of table.def.
constexpr unsigned plain = 0, hermitian = 1, banded = 2, packed = 4, grouped = 8, in_bf16 = 16, in_f16 = 32;

constexpr Routine::Storage storage_of(unsigned form) {
  if ((form & in_bf16) != 0) return Routine::in_bf16;
  if ((form & in_f16) != 0) return Routine::in_f16;
  return (form & banded) != 0 ? Routine::banded : ((form & packed) != 0 ? Routine::packed : Routine::full);
}

constexpr Row row_for(const char* name, const char* capitals, aweType_t type, Routine::Kind kind,
                      unsigned form, std::initializer_list<Parameter> parameters) {
  const auto has = [&](Parameter parameter) { return std::ranges::count(parameters, parameter) > 0; };
  Row row{capitals,
          name,
          {.kind = kind,
           .type = type,
           .storage = storage_of(form),
           .is_hermitian = (form & hermitian) != 0,
           .has_real_alpha = has(real_alpha),
           .has_real_beta = has(real_beta),
           .has_pointer_arrays = (form & grouped) != 0},
          !has(m),
          {},
          parameters.size()};
  std::ranges::copy(parameters, row.list.begin());
  const bool is_in_c_api = kind <= Routine::trsm && !row.blank.has_narrow_inputs();
  std::ranges::copy(
      std::string_view(name),
      std::ranges::copy(std::string_view(is_in_c_api ? "awe" : ""), row.in_messages.begin()).out);
  if (is_in_c_api) row.in_messages[3] = capitals[0];
  return row;
}

#define AWE_ROUTINE(name, NAME, type, spellings, kind, form, ...) \
  row_for(#name, #NAME, AWE_TYPE_##type, Routine::kind, form, {__VA_ARGS__}),
inline constexpr Row kRows[] = {
#include "src/shim/blas/table.def"
};
#undef AWE_ROUTINE

// Returns the first row with the same form as row number `index`. Rows of one form differ only in their
// names, their types and is_hermitian, so one function can read the arguments of them all.
constexpr size_t model_of(size_t index) {
  const auto form = [](const Row& row) {
    return std::tie(row.blank.kind, row.blank.storage, row.count, row.list);
  };
  size_t model = 0;
  while (form(kRows[model]) != form(kRows[index])) ++model;
  return model;
}

}  // namespace awe::shim::table
