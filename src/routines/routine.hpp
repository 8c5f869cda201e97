// A Routine describes any BLAS call as plain data, and the private entry points below let the shims hand one
// to libawe. Programs cannot use this interface. But shims from two releases may share one libawe.so.0 in a
// process, so the layout of these structs and the values of their enums must not change.
#pragma once

#include "kernels/common/problem.hpp"

namespace awe {

// The fields are named after the BLAS arguments. Matrices are column-major.
struct Routine {
  // Each kind also covers its Hermitian, banded and packed variants: symv includes HEMV, SBMV and SPMV.
  // clang-format off
  enum Kind : uint8_t {
    gemm, gemmt, syrk, syr2k, symm, trmm, trsm,  // Level 3
    gemv, symv, trmv, trsv,                      // Level 2, with sums
    ger, syr, syr2,  // Level 2, without sums
    dot, dsdot, nrm2, asum, iamax, copy, swap, scal, axpy, rot, rotm, rotg, rotmg,
    axpby, omatcopy, imatcopy                    // OpenBLAS's extensions
  };
  // clang-format on
  // The last two are only for GEMM: A and B are full matrices of a 16-bit format, and `type` is that of C and
  // the scalars.
  enum Storage : uint8_t { full, banded, packed, in_bf16, in_f16 };

  // A matrix or vector argument. As in BLAS, a vector's `ld` is its increment, and `data` is its lowest
  // address even if the increment is negative.
  struct Array {
    void* data = nullptr;
    int64_t ld = 1;
    int64_t stride = 0;  // between consecutive matrices of a batch
  };

  const char* name;  // the entry point's name, for error messages and the log
  Kind kind;
  aweType_t type;
  Storage storage = full;
  bool is_hermitian = false;                           // for DOT and GER, selects the conjugating variant
  bool has_real_alpha = false, has_real_beta = false;  // the scalar is real although `type` is complex
  bool has_pointer_arrays = false;

  aweSideMode_t side = AWE_SIDE_LEFT;
  aweFillMode_t uplo = AWE_FILL_MODE_LOWER;
  aweDiagType_t diag = AWE_DIAG_NON_UNIT;
  // GER, SYR and SYR2 have no trans arguments. A row-major call uses these fields to conjugate x and y.
  aweOperation_t transa = AWE_OP_N, transb = AWE_OP_N;
  // A routine on a square matrix sets m equal to n. A band that BLAS describes by k has kl and ku equal to k.
  int64_t m = 1, n = 1, k = 0, kl = 0, ku = 0;
  int64_t batch_count = 1;
  const void *alpha = nullptr, *beta = nullptr;
  // The vector x is passed as b, and y as c. If the result overwrites b, then c is the same array.
  Array a, b, c;
  // Where a scalar result goes. If has_a_result(), the caller zeroes it first. An index is an int64_t that
  // counts from 1.
  void* result = nullptr;

  [[nodiscard]] constexpr bool has_narrow_inputs() const { return storage >= in_bf16; }
  [[nodiscard]] aweType_t input_type() const {
    return has_narrow_inputs() ? (storage == in_bf16 ? AWE_TYPE_BF16 : AWE_TYPE_F16) : type;
  }
  [[nodiscard]] bool is_of_level_3() const { return kind <= trsm; }
  [[nodiscard]] bool needs_a_handle() const { return kind <= trsv; }
  [[nodiscard]] constexpr bool has_a_result() const { return kind >= dot && kind <= iamax; }
  [[nodiscard]] bool is_a_sum() const { return kind >= dot && kind <= asum; }
  [[nodiscard]] constexpr bool copies_a_matrix() const { return kind == omatcopy || kind == imatcopy; }
  // Reads alpha, which must be in host memory.
  [[nodiscard]] bool has_zero_alpha() const {
    return alpha != nullptr && is_zero(load_scalar(alpha, has_real_alpha ? real_type_of(type) : type));
  }
  // True if a Level 3 routine reads A and B. Alpha must be in host memory.
  [[nodiscard]] bool reads_inputs() const {
    return m > 0 && n > 0 && (k > 0 || kind >= symm) && !has_zero_alpha();
  }
  // True if BLAS defines this product to return at once, without touching any array, because it adds nothing
  // to C and beta is 1. Both scalars must be in host memory.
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

// The type of the result of DOT, DSDOT, NRM2 or ASUM.
constexpr aweType_t result_type_of(const Routine& x) {
  return x.kind == Routine::dot ? x.type : (x.kind == Routine::dsdot ? AWE_TYPE_F64 : real_type_of(x.type));
}

// True if the routine accepts this value of trans. Complex SYRK and SYR2K cannot conjugate, and HERK and
// HER2K cannot transpose without conjugating.
constexpr bool takes_operation(const Routine& routine, aweOperation_t operation) {
  if (routine.kind != Routine::syrk && routine.kind != Routine::syr2k)
    return operation <= AWE_OP_C || operation == AWE_OP_CONJ;
  return operation == AWE_OP_N || (transposes(operation) && (!is_complex(routine.type) ||
                                                             conjugates(operation) == routine.is_hermitian));
}

// The dimensions of A or B before op() is applied. They are those of the full matrix, even if it is stored
// banded or packed.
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

// The state that a call through the BLAS shim takes from the calling thread, and the floating-point
// exceptions that it hands back.
struct BlasCaller {
  aweDirection_t direction;
  int threads;
  int exceptions = 0;  // bits of aweFloatException_t
};

// What a real floating-point GEMM from the cuBLAS shim has beyond its Routine, whose `type` is that of C.
struct LayerGemm {
  aweType_t input_type, scalar_type;
  // If not null, a column in device memory, of C's type, that takes the place of beta C in every column.
  const void* bias = nullptr;
  int64_t bias_stride = 0;  // between the products of a batch
};

constexpr int kNotSmall = -1;

}  // namespace awe

#pragma GCC visibility push(default)
extern "C" {
// Creates a handle as aweCreateLenient does, but on the CPU and without starting CUDA. awePrivateRun starts
// CUDA later, if a call would gain from a GPU.
aweStatus_t awePrivateCreateOnCpu(aweHandle_t* handle);
// Runs a routine. Only Level 3 routines have their arguments checked here. If `caller` is not null, the
// result is complete on return, even on a GPU. A routine that needs no handle must have a caller.
aweStatus_t awePrivateRun(aweHandle_t handle, const awe::Routine* routine, awe::BlasCaller* caller);
// Runs a valid routine on the short path, in the thread's rounding mode, and returns the bits of
// aweFloatException_t that it has raised. That path serves DOT, NRM2, ASUM and small products. For any other
// routine, this function does nothing and returns kNotSmall.
int awePrivateTryShortPath(const awe::Routine* routine);
// Runs a GEMM as aweGemmFloat does. A call with a bias needs a GPU and a beta of 0, and can have no arrays of
// pointers.
aweStatus_t awePrivateRunLayer(aweHandle_t handle, const awe::Routine* gemm, const awe::LayerGemm* layer);
}
#pragma GCC visibility pop
