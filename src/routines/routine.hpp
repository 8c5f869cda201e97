// Any call of BLAS as plain data, and the private way by which the shims hand one to libawe. Programs cannot
// use it, but the shims of two releases in one process share one libawe.so.0, so its layout and numbers must
// stay.
#pragma once

#include "kernels/common/problem.hpp"

namespace awe {

// Its members have the names that BLAS gives its arguments. Matrices are stored by columns.
struct Routine {
  // A kind stands for its Hermitian, banded and packed kin too.
  // clang-format off
  enum Kind : uint8_t {
    gemm, gemmt, syrk, syr2k, symm, trmm, trsm,  // Level 3
    gemv, symv, trmv, trsv,                      // Level 2, with sums
    ger, syr, syr2,                              // Level 2, without
    dot, dsdot, nrm2, asum, iamax, copy, swap, scal, axpy, rot, rotm, rotg, rotmg,
    axpby, omatcopy, imatcopy                    // OpenBLAS's extensions
  };
  // clang-format on
  enum Storage : uint8_t { full, banded, packed };

  // For a vector, `ld` is the increment, and `data` the lowest address, as in BLAS.
  struct Array {
    void* data = nullptr;
    int64_t ld = 1;
    int64_t stride = 0;  // between the members of a batch
  };

  const char* name;  // for messages
  Kind kind;
  aweType_t type;
  Storage storage = full;
  bool is_hermitian = false;  // for DOT and GER: whether it conjugates
  bool has_real_alpha = false, has_real_beta = false;
  bool has_pointer_arrays = false;

  aweSideMode_t side = AWE_SIDE_LEFT;
  aweFillMode_t uplo = AWE_FILL_MODE_LOWER;
  aweDiagType_t diag = AWE_DIAG_NON_UNIT;
  // A rank update has no such arguments, but one that is stored by rows may have to conjugate x and y.
  aweOperation_t transa = AWE_OP_N, transb = AWE_OP_N;
  // A square routine has its n as m too, and a band its k as kl and ku.
  int64_t m = 1, n = 1, k = 0, kl = 0, ku = 0;
  int64_t batch_count = 1;
  const void *alpha = nullptr, *beta = nullptr;
  Array a, b, c;           // x is b and y is c; where the result replaces b, c is the same
  void* result = nullptr;  // cleared by the caller; an index is an int64_t, from 1

  [[nodiscard]] bool is_of_level_3() const { return kind <= trsm; }
  [[nodiscard]] bool needs_a_handle() const { return kind <= trsv; }
  [[nodiscard]] bool has_a_result() const { return kind >= dot && kind <= iamax; }
  [[nodiscard]] constexpr bool copies_a_matrix() const { return kind == omatcopy || kind == imatcopy; }
  // Only for an alpha that the host can read.
  [[nodiscard]] bool has_zero_alpha() const {
    return alpha != nullptr && is_zero(load_scalar(alpha, has_real_alpha ? real_type_of(type) : type));
  }
  // Of Level 3, with such an alpha: whether A and B are read.
  [[nodiscard]] bool reads_inputs() const {
    return m > 0 && n > 0 && (k > 0 || kind >= symm) && !has_zero_alpha();
  }
  // Of a product whose scalars the host can read: whether BLAS returns at once, with no look at any array.
  [[nodiscard]] bool changes_nothing() const {
    return alpha != nullptr && beta != nullptr && (has_zero_alpha() || (kind < symm && k == 0)) &&
           is_one(load_scalar(beta, has_real_beta ? real_type_of(type) : type));
  }
  [[nodiscard]] bool has_triangular_a() const {
    return kind == trmm || kind == trsm || kind == trmv || kind == trsv;
  }
  [[nodiscard]] bool has_triangular_c() const { return kind == gemmt || kind == syrk || kind == syr2k; }
};

static_assert(Routine::dot == 14 && Routine::rotmg == 26, "These are the numbers of release 0.2");

// Of DOT and the norms.
constexpr aweType_t result_type_of(const Routine& x) {
  return x.kind == Routine::dot ? x.type : (x.kind == Routine::dsdot ? AWE_TYPE_F64 : real_type_of(x.type));
}

// Complex SYRK and SYR2K cannot conjugate, and their Hermitian kin cannot transpose without it.
constexpr bool takes_operation(const Routine& routine, aweOperation_t operation) {
  if (routine.kind != Routine::syrk && routine.kind != Routine::syr2k)
    return operation <= AWE_OP_C || operation == AWE_OP_CONJ;
  return operation == AWE_OP_N || (transposes(operation) && (!is_complex(routine.type) ||
                                                             conjugates(operation) == routine.is_hermitian));
}

// The rows and columns of A and of B, before op() and whatever their storage.
struct Sizes {
  int64_t rows, columns;
};

constexpr Sizes sizes_of_a(const Routine& x) {
  if (x.kind >= Routine::gemv) return {x.m, x.n};
  if (x.kind >= Routine::symm) return x.side == AWE_SIDE_LEFT ? Sizes{x.m, x.m} : Sizes{x.n, x.n};
  return transposes(x.transa) ? Sizes{x.k, x.m} : Sizes{x.m, x.k};
}

constexpr Sizes sizes_of_b(const Routine& x) {
  if (x.copies_a_matrix() && transposes(x.transa)) return {x.n, x.m};
  if (x.kind >= Routine::symm) return {x.m, x.n};
  if (x.kind >= Routine::syrk) return sizes_of_a(x);
  return transposes(x.transb) ? Sizes{x.n, x.k} : Sizes{x.k, x.n};
}

// What a call under a BLAS name takes from its caller, and gives back.
struct BlasCaller {
  aweDirection_t direction;
  int threads;
  int exceptions = 0;  // bits of aweFloatException_t
};

}  // namespace awe

#pragma GCC visibility push(default)
extern "C" {
// As aweCreateLenient, but it does not start CUDA. awePrivateRun does, for a caller whose call gains from a
// GPU.
aweStatus_t awePrivateCreateOnCpu(aweHandle_t* handle);
// Only Level 3 has its arguments checked. With a caller, it returns when the result is complete.
aweStatus_t awePrivateRun(aweHandle_t handle, const awe::Routine* routine, awe::BlasCaller* caller);
}
#pragma GCC visibility pop
