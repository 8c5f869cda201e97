// libawe_blas.so: the GEMMs of the Fortran BLAS and of CBLAS.
//
// A call is served if its arguments are good by the rules of any well-known BLAS. All others, and those that
// fail with C untouched, go unchanged to the library that the caller would have reached.
#include <algorithm>
#include <array>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <optional>

#include "src/shim/blas/handles.hpp"
#include "src/shim/blas/host_blas.hpp"

extern "C" {
// Weak, because Clang would otherwise inline ours, and so bypass the program's.
__attribute__((weak)) void xerbla_(const char* routine, const int* position, size_t length);
__attribute__((weak)) void cblas_xerbla(int position, const char* routine, const char* format, ...);
// The reference CBLAS's handler exchanges positions while this is set.
__attribute__((weak)) extern int RowMajorStrg;
}

namespace awe::shim {
namespace {

template <class T>
using AweGemm = aweStatus_t(aweHandle_t, aweOperation_t, aweOperation_t, int64_t, int64_t, int64_t, const T*,
                            const T*, int64_t, const T*, int64_t, const T*, T*, int64_t);

// One exported name, as one caller has called it.
template <class T>
struct Entry {
  host::CallSite site;
  const char* routine;  // as the error handlers know it
  bool has_64_in_name;
  AweGemm<T>* gemm;
};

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

  // The position of the first bad argument in the Fortran call, or 0. As in OpenBLAS, a matrix with no rows
  // may have a leading dimension of 0.
  [[nodiscard]] int first_mistake() const {
    const auto is_short = [&](int64_t ld, aweOperation_t operation, int64_t rows, int64_t columns) {
      const bool is_transposed = operation == AWE_OP_T || operation == AWE_OP_C;
      return ld < (is_transposed == by_rows ? rows : columns);
    };
    const std::pair<int, bool> checks[] = {{1, !transa},
                                           {2, !transb},
                                           {3, m < 0},
                                           {4, n < 0},
                                           {5, k < 0},
                                           {8, is_short(lda, transa.value_or(AWE_OP_N), m, k)},
                                           {10, is_short(ldb, transb.value_or(AWE_OP_N), k, n)},
                                           {13, is_short(ldc, AWE_OP_N, m, n)}};
    const auto* found = std::ranges::find(checks, true, &std::pair<int, bool>::second);
    return found != std::end(checks) ? found->first : 0;
  }

  // By rows, C^T = op(B)^T op(A)^T is the same call with the operands exchanged.
  aweStatus_t run(AweGemm<T>* gemm, aweHandle_t handle) const {
    const aweOperation_t op_a = transa.value_or(AWE_OP_N);
    const aweOperation_t op_b = transb.value_or(AWE_OP_N);
    const auto legal = [](int64_t ld) { return std::max<int64_t>(ld, 1); };
    return by_rows
               ? gemm(handle, op_b, op_a, n, m, k, alpha, b, legal(ldb), a, legal(lda), beta, c, legal(ldc))
               : gemm(handle, op_a, op_b, m, n, k, alpha, a, legal(lda), b, legal(ldb), beta, c, legal(ldc));
  }
};

// Each kind of failure is told once, since a program may make the same call a million times.
void warn_or_abort(const char* name, const Outcome& outcome, const HostBlas& host) {
  static std::atomic<unsigned> told = 0;
  if (outcome.has_changed_c || host.function == nullptr) {
    std::fprintf(stderr, "libawe_blas: %s: %s; there is no result to return\n", name, aweGetLastError());
    std::abort();
  }
  const unsigned kind = 1U << outcome.status;
  if ((told.fetch_or(kind) & kind) == 0)
    std::fprintf(stderr, "libawe_blas: %s: %s; the next BLAS serves such calls, with its own rounding\n",
                 name, aweGetLastError());
}

// False if the host's BLAS is to make the call.
template <class T>
bool serve(const Entry<T>& entry, const HostBlas& host, const Gemm<T>& call) {
  const auto run = [&](aweHandle_t handle) { return call.run(entry.gemm, handle); };
  const Outcome outcome = with_a_handle(host.thread_rule, std::cref(run));
  if (outcome.status != AWE_STATUS_SUCCESS) warn_or_abort(entry.site.name, outcome, host);
  return outcome.status == AWE_STATUS_SUCCESS;
}

template <class... Args>
void pass_on(const HostBlas& host, Args... args) {
  reinterpret_cast<void (*)(Args...)>(host.function)(args...);
}

void report_to_xerbla(const char* routine, int position) {
  // Either width of integer reads this right, on a little-endian machine.
  const std::array<int, 2> wide = {position, 0};
  xerbla_(routine, wide.data(), std::strlen(routine));
}

// `codes` spell N, T, C and OpenBLAS's conjugation without transposition, once or more.
std::optional<aweOperation_t> operation_from(int code, const char* codes) {
  constexpr std::array kOperations = {AWE_OP_N, AWE_OP_T, AWE_OP_C, AWE_OP_CONJ};
  const char* found = code > 0 && code < 128 ? std::strchr(codes, code) : nullptr;
  return found != nullptr ? std::optional(kOperations[(found - codes) % kOperations.size()]) : std::nullopt;
}

template <class T>
void fortran_gemm(const Entry<T>& entry, const char* transa, const char* transb, const void* m, const void* n,
                  const void* k, const T* alpha, const T* a, const void* lda, const T* b, const void* ldb,
                  const T* beta, T* c, const void* ldc) {
  const HostBlas host = host_blas_of(entry.site);
  const auto integer = [&](const void* x) -> int64_t {
    return entry.has_64_in_name || host.has_wide_integers ? *static_cast<const int64_t*>(x)
                                                          : *static_cast<const int32_t*>(x);
  };
  const Gemm<T> call{false,
                     operation_from(*transa, "NTCRntcr"),
                     operation_from(*transb, "NTCRntcr"),
                     integer(m),
                     integer(n),
                     integer(k),
                     alpha,
                     a,
                     integer(lda),
                     b,
                     integer(ldb),
                     beta,
                     c,
                     integer(ldc)};
  const int mistake = call.first_mistake();
  if (mistake == 0 && serve(entry, host, call)) return;
  if (host.function == nullptr) return report_to_xerbla(entry.routine, mistake);
  pass_on(host, transa, transb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc, size_t{1}, size_t{1});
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

// Not a library's, which may end the program over what that library itself would only report.
bool has_own_cblas_handler(const char* name) {
  const auto* handler = reinterpret_cast<const void*>(cblas_xerbla);
  return handler != nullptr && !host::are_in_one_object(handler, host::symbol_beside(handler, name));
}

// An integer has a whole 64-bit register or stack slot on x86-64 and AArch64, of which a 32-bit one fills the
// low half. So one signature serves both widths.
template <class T, class Scalar>
void c_gemm(const Entry<T>& entry, int order, int transa, int transb, int64_t m, int64_t n, int64_t k,
            Scalar alpha, const T* a, int64_t lda, const T* b, int64_t ldb, Scalar beta, T* c, int64_t ldc) {
  constexpr int kRowMajor = 101, kColumnMajor = 102;
  constexpr char kOperations[] = {111, 112, 113, 114, 0};
  const HostBlas host = host_blas_of(entry.site);
  const auto integer = [&](int64_t x) -> int64_t {
    return entry.has_64_in_name || host.has_wide_integers ? x : static_cast<int32_t>(x);
  };
  const Gemm<T> call{order == kRowMajor,
                     operation_from(transa, kOperations),
                     operation_from(transb, kOperations),
                     integer(m),
                     integer(n),
                     integer(k),
                     address_of<T>(alpha),
                     a,
                     integer(lda),
                     b,
                     integer(ldb),
                     address_of<T>(beta),
                     c,
                     integer(ldc)};
  const bool has_order = order == kRowMajor || order == kColumnMajor;
  if (has_order && call.first_mistake() == 0) {
    if (serve(entry, host, call)) return;
  } else if (host.function == nullptr || has_own_cblas_handler(entry.site.name)) {
    const int position = has_order ? call.first_mistake() + 1 : 1;
    if (&RowMajorStrg != nullptr) RowMajorStrg = 0;
    return cblas_xerbla != nullptr ? cblas_xerbla(position, entry.routine, "")
                                   : report_to_xerbla(entry.routine, position);
  }
  pass_on(host, order, transa, transb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc);
}

}  // namespace
}  // namespace awe::shim

// For programs that have no other. Preloaded, it comes before every handler but the program's own, so it
// hands each call to the one that it hides, such as NumPy's. That one may throw or jump: nothing is held
// meanwhile.
void xerbla_(const char* routine, const int* position, size_t length) {
  if (void* hidden = awe::shim::host_handler_of({__func__, nullptr, __builtin_return_address(0)}))
    return reinterpret_cast<decltype(&xerbla_)>(hidden)(routine, position, length);
  std::fprintf(stderr, "libawe_blas: argument %d of %.*s is not valid\n", *position,
               static_cast<int>(strnlen(routine, std::min<size_t>(length, 32))), routine);
}

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types.
#define AWE_ENTRY(name, routine, has_64, X, T) \
  awe::shim::Entry<T> { {#name, nullptr, __builtin_return_address(0)}, routine, has_64, awe##X##gemm }

#define AWE_FORTRAN(name, has_64, x, X, T, Scalar)                                                          \
  void name(const char* transa, const char* transb, const void* m, const void* n, const void* k,            \
            const T* alpha, const T* a, const void* lda, const T* b, const void* ldb, const T* beta, T* c,  \
            const void* ldc) {                                                                              \
    fortran_gemm(AWE_ENTRY(name, #X "GEMM ", has_64, X, T), transa, transb, m, n, k, alpha, a, lda, b, ldb, \
                 beta, c, ldc);                                                                             \
  }

#define AWE_C(name, has_64, x, X, T, Scalar)                                                                 \
  void name(int order, int transa, int transb, int64_t m, int64_t n, int64_t k, Scalar alpha, const T* a,    \
            int64_t lda, const T* b, int64_t ldb, Scalar beta, T* c, int64_t ldc) {                          \
    c_gemm(AWE_ENTRY(name, "cblas_" #x "gemm", has_64, X, T), order, transa, transb, m, n, k, alpha, a, lda, \
           b, ldb, beta, c, ldc);                                                                            \
  }

// The prefix is that of NumPy's and SciPy's wheels. Names with 64 take 64-bit integers: the reference BLAS
// spells them one way, and OpenBLAS another. The other names take what the caller's own library does.
#define AWE_NAMES(x, ...)                                \
  AWE_FORTRAN(x##gemm_, false, x, __VA_ARGS__)           \
  AWE_FORTRAN(x##gemm_64_, true, x, __VA_ARGS__)         \
  AWE_FORTRAN(scipy_##x##gemm_, false, x, __VA_ARGS__)   \
  AWE_FORTRAN(scipy_##x##gemm_64_, true, x, __VA_ARGS__) \
  AWE_C(cblas_##x##gemm, false, x, __VA_ARGS__)          \
  AWE_C(cblas_##x##gemm_64, true, x, __VA_ARGS__)        \
  AWE_C(cblas_##x##gemm64_, true, x, __VA_ARGS__)        \
  AWE_C(scipy_cblas_##x##gemm, false, x, __VA_ARGS__)    \
  AWE_C(scipy_cblas_##x##gemm64_, true, x, __VA_ARGS__)
// NOLINTEND(bugprone-macro-parentheses)

extern "C" {
AWE_NAMES(s, S, float, float)
AWE_NAMES(d, D, double, double)
AWE_NAMES(c, C, aweComplex, const aweComplex*)
AWE_NAMES(z, Z, aweDoubleComplex, const aweDoubleComplex*)
}
