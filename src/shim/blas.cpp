// libawe_blas.so: the GEMMs of the Fortran BLAS and of CBLAS.
#include <dlfcn.h>
#include <pthread.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <optional>

#include "awe_blas.h"

extern "C" {
// Weak, because Clang would otherwise inline ours, and so bypass the program's.
__attribute__((weak)) void xerbla_(const char* routine, const int* position, size_t length);
__attribute__((weak)) void cblas_xerbla(int position, const char* routine, const char* format, ...);
__attribute__((weak)) int omp_in_parallel();
// The reference CBLAS's handler exchanges positions while this is set.
__attribute__((weak)) extern int RowMajorStrg;
}

namespace {

// Idle handles. They take no lock and are never destroyed, so threads, fork and exit cannot catch them out.
std::array<std::atomic<aweHandle_t>, 256> idle_handles;

// A CUDA handle does not survive fork.
__attribute__((constructor)) void forget_handles_after_fork() {
  pthread_atfork(nullptr, nullptr, [] { std::ranges::fill(idle_handles, nullptr); });
}

enum class Outcome : uint8_t { complete, untouched, spoilt };

// BLAS returns only when C is complete, whereas a call on device or managed memory has only been queued.
Outcome complete(aweHandle_t handle, aweStatus_t status) {
  if (status != AWE_STATUS_SUCCESS) return aweLastErrorChangedC() != 0 ? Outcome::spoilt : Outcome::untouched;
  return aweSynchronize(handle) == AWE_STATUS_SUCCESS ? Outcome::complete : Outcome::spoilt;
}

template <class Use>
Outcome with_a_handle(const Use& use) {
  aweHandle_t handle = nullptr;
  for (size_t i = 0; handle == nullptr && i < idle_handles.size(); ++i)
    handle = idle_handles[i].exchange(nullptr);
  if (handle == nullptr && aweCreate(&handle) != AWE_STATUS_SUCCESS) return Outcome::untouched;
  // Inside the caller's parallel region, every core already has a thread.
  int threads = 0;
  const bool is_nested = omp_in_parallel != nullptr && omp_in_parallel() != 0 &&
                         aweGetNumThreads(handle, &threads) == AWE_STATUS_SUCCESS;
  if (is_nested) aweSetNumThreads(handle, 1);
  const Outcome outcome = complete(handle, use(handle));
  if (is_nested) aweSetNumThreads(handle, threads);
  for (size_t i = 0; handle != nullptr && i < idle_handles.size(); ++i)
    handle = idle_handles[i].exchange(handle);
  aweDestroy(handle);
  return outcome;
}

template <class T>
using AweGemm = aweStatus_t(aweHandle_t, aweOperation_t, aweOperation_t, int64_t, int64_t, int64_t, const T*,
                            const T*, int64_t, const T*, int64_t, const T*, T*, int64_t);

template <class T>
struct Gemm {
  bool by_rows;
  std::optional<aweOperation_t> transa, transb;
  int64_t m, n, k;
  const T *alpha, *a;
  int64_t lda;
  const T* b;
  int64_t ldb;
  const T* beta;
  T* c;
  int64_t ldc;

  // The position of the first bad argument in the Fortran call, or 0.
  [[nodiscard]] int first_mistake() const {
    const auto is_short = [&](int64_t ld, bool is_plain, int64_t rows, int64_t columns) {
      return ld < std::max<int64_t>(1, is_plain != by_rows ? rows : columns);
    };
    const std::pair<int, bool> checks[] = {{1, !transa},
                                           {2, !transb},
                                           {3, m < 0},
                                           {4, n < 0},
                                           {5, k < 0},
                                           {8, is_short(lda, transa == AWE_OP_N, m, k)},
                                           {10, is_short(ldb, transb == AWE_OP_N, k, n)},
                                           {13, is_short(ldc, true, m, n)}};
    const auto* found = std::ranges::find(checks, true, &std::pair<int, bool>::second);
    return found != std::end(checks) ? found->first : 0;
  }

  // By rows, C^T = op(B)^T op(A)^T is the same call with the operands exchanged.
  Outcome run(AweGemm<T>* gemm) const {
    const aweOperation_t op_a = transa.value_or(AWE_OP_N);
    const aweOperation_t op_b = transb.value_or(AWE_OP_N);
    return with_a_handle([&](aweHandle_t handle) {
      return by_rows ? gemm(handle, op_b, op_a, n, m, k, alpha, b, ldb, a, lda, beta, c, ldc)
                     : gemm(handle, op_a, op_b, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc);
    });
  }
};

// BLAS has no status to return. A call that has left C alone goes, with a warning, to the next BLAS.
template <class... Args>
void fall_back_if_needed(const char* name, Outcome outcome, Args... args) {
  if (outcome == Outcome::complete) return;
  void* next = outcome == Outcome::spoilt ? nullptr : dlsym(RTLD_NEXT, name);
  std::fprintf(stderr, "libawe_blas: %s: %s; %s\n", name, aweGetLastError(),
               next != nullptr ? "the next BLAS serves this call, with its own rounding"
                               : "there is no result to return");
  if (next == nullptr) std::abort();
  reinterpret_cast<void (*)(Args...)>(next)(args...);
}

std::optional<aweOperation_t> operation_from(int code, const char* codes) {
  const char* found = code > 0 && code < 128 ? std::strchr(codes, code) : nullptr;
  return found != nullptr ? std::optional(static_cast<aweOperation_t>((found - codes) % 3)) : std::nullopt;
}

template <class T, class Int>
void fortran_gemm(const char* name, const char* routine, AweGemm<T>* gemm, const char* transa,
                  const char* transb, const Int* m, const Int* n, const Int* k, const T* alpha, const T* a,
                  const Int* lda, const T* b, const Int* ldb, const T* beta, T* c, const Int* ldc) {
  const Gemm<T> call{false,
                     operation_from(*transa, "NTCntc"),
                     operation_from(*transb, "NTCntc"),
                     *m,
                     *n,
                     *k,
                     alpha,
                     a,
                     *lda,
                     b,
                     *ldb,
                     beta,
                     c,
                     *ldc};
  // Either width of integer reads the position right, on a little-endian machine.
  if (const std::array<int, 2> position = {call.first_mistake(), 0}; position[0] != 0)
    return xerbla_(routine, position.data(), std::strlen(routine));
  fall_back_if_needed(name, call.run(gemm), transa, transb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc,
                      size_t{1}, size_t{1});
}

// CBLAS passes real scalars by value, and complex ones by address.
template <class T, class Scalar>
const T* address_of(const Scalar& scalar) {
  if constexpr (std::is_pointer_v<Scalar>) {
    return scalar;
  } else {
    return &scalar;
  }
}

template <class T, class Int, class Scalar>
void c_gemm(const char* name, const char* routine, AweGemm<T>* gemm, int order, int transa, int transb, Int m,
            Int n, Int k, Scalar alpha, const T* a, Int lda, const T* b, Int ldb, Scalar beta, T* c,
            Int ldc) {
  constexpr int kRowMajor = 101, kColumnMajor = 102;
  constexpr char kOperations[] = {111, 112, 113, 0};
  const Gemm<T> call{order == kRowMajor,
                     operation_from(transa, kOperations),
                     operation_from(transb, kOperations),
                     m,
                     n,
                     k,
                     address_of<T>(alpha),
                     a,
                     lda,
                     b,
                     ldb,
                     address_of<T>(beta),
                     c,
                     ldc};
  const bool has_order = order == kRowMajor || order == kColumnMajor;
  if (!has_order || call.first_mistake() != 0) {
    const int position = has_order ? call.first_mistake() + 1 : 1;
    if (&RowMajorStrg != nullptr) RowMajorStrg = 0;
    return cblas_xerbla != nullptr ? cblas_xerbla(position, routine, "")
                                   : xerbla_(routine, &position, std::strlen(routine));
  }
  fall_back_if_needed(name, call.run(gemm), order, transa, transb, m, n, k, alpha, a, lda, b, ldb, beta, c,
                      ldc);
}

}  // namespace

// A program's own handler takes the place of this one. Else it defers to that of the next BLAS.
void xerbla_(const char* routine, const int* position, size_t length) {
  if (void* next = dlsym(RTLD_NEXT, __func__))
    return reinterpret_cast<decltype(&xerbla_)>(next)(routine, position, length);
  std::fprintf(stderr, "libawe_blas: argument %d of %.*s is not valid\n", *position,
               static_cast<int>(strnlen(routine, std::min<size_t>(length, 32))), routine);
}

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types.
#define AWE_FORTRAN(name, Int, x, X, T, Scalar)                                                            \
  void name(const char* transa, const char* transb, const Int* m, const Int* n, const Int* k,              \
            const T* alpha, const T* a, const Int* lda, const T* b, const Int* ldb, const T* beta, T* c,   \
            const Int* ldc) {                                                                              \
    fortran_gemm(#name, #X "GEMM ", awe##X##gemm, transa, transb, m, n, k, alpha, a, lda, b, ldb, beta, c, \
                 ldc);                                                                                     \
  }

#define AWE_C(name, Int, x, X, T, Scalar)                                                                  \
  void name(int order, int transa, int transb, Int m, Int n, Int k, Scalar alpha, const T* a, Int lda,     \
            const T* b, Int ldb, Scalar beta, T* c, Int ldc) {                                             \
    c_gemm(#name, "cblas_" #x "gemm", awe##X##gemm, order, transa, transb, m, n, k, alpha, a, lda, b, ldb, \
           beta, c, ldc);                                                                                  \
  }

// The prefix is that of NumPy's and SciPy's wheels. Names with 64 take 64-bit integers: the reference BLAS
// spells them one way, and OpenBLAS another.
#define AWE_NAMES(x, ...)                                   \
  AWE_FORTRAN(x##gemm_, int32_t, x, __VA_ARGS__)            \
  AWE_FORTRAN(x##gemm_64_, int64_t, x, __VA_ARGS__)         \
  AWE_FORTRAN(scipy_##x##gemm_, int32_t, x, __VA_ARGS__)    \
  AWE_FORTRAN(scipy_##x##gemm_64_, int64_t, x, __VA_ARGS__) \
  AWE_C(cblas_##x##gemm, int32_t, x, __VA_ARGS__)           \
  AWE_C(cblas_##x##gemm_64, int64_t, x, __VA_ARGS__)        \
  AWE_C(cblas_##x##gemm64_, int64_t, x, __VA_ARGS__)        \
  AWE_C(scipy_cblas_##x##gemm, int32_t, x, __VA_ARGS__)     \
  AWE_C(scipy_cblas_##x##gemm64_, int64_t, x, __VA_ARGS__)
// NOLINTEND(bugprone-macro-parentheses)

extern "C" {
AWE_NAMES(s, S, float, float)
AWE_NAMES(d, D, double, double)
AWE_NAMES(c, C, aweComplex, const aweComplex*)
AWE_NAMES(z, Z, aweDoubleComplex, const aweDoubleComplex*)
}
