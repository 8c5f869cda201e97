// Describes a routine's matrix and vector arguments as Views (see kernels/common/view.hpp).
#pragma once

#include "kernels/common/view.hpp"
#include "kernels/cpu/vector_kernel.hpp"
#include "src/routines/routine.hpp"

namespace awe::routines {

inline View dense(const void* data, aweType_t type, int64_t ld) { return {data, type, 1, ld}; }

inline View with_operation(View x, aweOperation_t operation) {
  if (conjugates(operation)) x = x.conjugated();
  return transposes(operation) ? x.transposed() : x;
}

// Describes a vector argument. As in BLAS, a negative increment puts the first element at the highest
// address.
inline cpu::StridedVector vector_of(const Routine::Array& x, aweType_t type, int64_t length) {
  return {x.ld < 0 ? address_in(x.data, type, (1 - length) * x.ld) : x.data, x.ld, type};
}

inline View as_a_row(const cpu::StridedVector& x) { return dense(x.data, x.type, x.stride); }

// The View of A, before op() is applied. Band storage shifts each column up by one row more than the last, to
// put each diagonal in one row of the array. That amounts to a column stride of lda - 1.
inline View view_of_a(const Routine& x) {
  View a = dense(x.a.data, x.type, x.a.ld);
  if (x.storage == Routine::banded) a.below = x.kl, a.above = x.ku;
  const bool is_symmetric =
      x.kind == Routine::symm || x.kind == Routine::symv || x.kind == Routine::syr || x.kind == Routine::syr2;
  const bool is_lower = x.uplo == AWE_FILL_MODE_LOWER;
  if (is_symmetric || x.has_triangular_a()) (is_lower ? a.above : a.below) = 0;
  if (is_symmetric) a.mirror = x.is_hermitian ? Mirror::hermitian : Mirror::symmetric;
  a.has_unit_diagonal = x.diag == AWE_DIAG_UNIT;
  if (x.storage == Routine::banded) a.data = address_in(x.a.data, x.type, a.above), --a.column_stride;
  if (x.storage == Routine::packed) a.column_stride = is_lower ? x.n - 1 : 1, a.growth = is_lower ? -1 : 1;
  return a;
}

}  // namespace awe::routines
