#include "src/routines/vectors.hpp"

#include <atomic>
#include <cfenv>

#include "src/cpu/thread_pool.hpp"
#include "src/routines/views.hpp"
#include "src/support/cancellation.hpp"
#include "src/support/float_environment.hpp"

namespace awe::routines {
namespace {

using cpu::StridedVector;

StridedVector from_element(StridedVector x, int64_t index) {
  x.data = address_in(x.data, x.type, index * x.stride);
  return x;
}

// The arguments of a routine of Level 1.
StridedVector x_of(const Routine& routine) { return vector_of(routine.b, routine.type, routine.n); }
StridedVector y_of(const Routine& routine) { return vector_of(routine.c, routine.type, routine.n); }

AWE_INLINE Scalar scalar_at(const void* data, aweType_t type, bool is_real) {
  return dispatch_part<kBlasTypes>(type, [&]<class Real>(Real) {
    const auto parts = Element<Real>::at(data, 0, is_real || !is_complex(type) ? 1 : 2);
    return Scalar{0, parts.real, parts.imag};
  });
}

AWE_INLINE Scalar alpha_of(const Routine& x) { return scalar_at(x.alpha, x.type, x.has_real_alpha); }

// Shares a rank update's columns among threads. Each task runs in the caller's modes but with no traps, and
// the flags of all the tasks are raised at the end. Workers must start in the default modes.
__attribute__((noinline)) void update_on_threads(const cpu::RankUpdate& update, int64_t columns, int threads,
                                                 const cpu::VectorKernel& kernel) {
  constexpr int kTasksOfAThread = 8;
  const int64_t tasks = min(columns, int64_t{threads} * kTasksOfAThread);
  std::fenv_t callers;
  std::fegetenv(&callers);
  std::atomic<int> flags = 0;
  {
    const DeferredCancellation cancellation;
    const DefaultFloatEnvironment environment;
    cpu::run_tasks(tasks, threads, [&](int64_t task, int /*thread*/) {
      std::fenv_t own, unused;
      std::fegetenv(&own);
      std::fesetenv(&callers);
      std::feholdexcept(&unused);
      kernel.update_columns(update, {columns * task / tasks, columns * (task + 1) / tasks});
      flags |= std::fetestexcept(FE_ALL_EXCEPT);
      std::fesetenv(&own);
    });
  }
  std::feraiseexcept(flags);
}

__attribute__((noinline)) void update_rank(const Routine& routine, int threads,
                                           const cpu::VectorKernel& kernel) {
  const cpu::RankUpdate update{.a = view_of_a(routine),
                               .rows = routine.m,
                               .x = vector_of(routine.b, routine.type, routine.m),
                               .y = routine.kind == Routine::syr ? x_of(routine) : y_of(routine),
                               .alpha = alpha_of(routine),
                               .has_real_alpha = routine.has_real_alpha,
                               .has_two_terms = routine.kind == Routine::syr2,
                               .is_hermitian = routine.is_hermitian,
                               .conjugates_x = conjugates(routine.transa),
                               .conjugates_y = conjugates(routine.transb)};
  if (is_zero(update.alpha)) return;
  threads > 1 ? update_on_threads(update, routine.n, threads, kernel)
              : kernel.update_columns(update, {0, routine.n});
}

// ROTM. The parameter array holds a flag and then the matrix H in column-major order. The flag says which
// entries are given. The others are 1, or -1 below the diagonal, and a flag of -2 means the identity.
void apply_modified_rotation(const Routine& routine, const StridedVector& x, const StridedVector& y,
                             const cpu::VectorKernel& kernel) {
  const auto entry = [&](int index) { return load_real(routine.a.data, routine.type, index); };
  const double flag = entry(0);
  if (flag == -2) return;
  kernel.rotate(x, y, routine.n,
                {flag != 0 ? entry(1) : 1, flag <= 0 ? entry(3) : 1, flag <= 0 ? entry(2) : -1,
                 flag != 0 ? entry(4) : 1});
}

// AXPBY, computed as a SCAL of y by beta followed by an AXPY. A vector whose factor is 0 is not read, so if
// beta is 0, y becomes a scaled copy of x. Each block of x is copied to the stack first, since x may be y.
__attribute__((noinline)) void add_to_multiple(const StridedVector& x, const StridedVector& y, int64_t count,
                                               const Scalar& alpha, const Scalar& beta,
                                               const cpu::VectorKernel& kernel) {
  constexpr int64_t kAtOnce = 256;
  alignas(64) std::byte buffer[kAtOnce * sizeof(Element<double>)];
  if (is_zero(alpha)) memset(buffer, 0, sizeof(Element<double>));
  const StridedVector of_x{buffer, is_zero(alpha) ? 0 : 1, x.type};
  const auto scale = [&](const StridedVector& part, int64_t length, const Scalar& factor) {
    if (!is_zero(factor) && !is_one(factor)) kernel.scale(part, length, factor, /*is_real=*/false);
  };
  for (int64_t first = 0, step = y.stride == 0 ? 1 : kAtOnce; first < count; first += step) {
    const int64_t length = min(step, count - first);
    const StridedVector of_y = from_element(y, first);
    if (!is_zero(alpha)) kernel.copy(from_element(x, first), of_x, length);
    if (is_zero(beta)) {
      kernel.copy(of_x, of_y, length);
      scale(of_y, length, alpha);
    } else {
      scale(of_y, length, beta);
      if (!is_zero(alpha)) kernel.add_multiple(of_x, of_y, length, alpha);
    }
  }
}

// Runs a routine of Level 1 that does arithmetic.
__attribute__((noinline)) void compute_on_vectors(const Routine& routine, const cpu::VectorKernel& kernel) {
  const int64_t n = routine.n;
  const StridedVector x = x_of(routine), y = y_of(routine);
  if (routine.kind == Routine::rotm) return apply_modified_rotation(routine, x, y, kernel);
  if (routine.kind == Routine::iamax) {
    // As in the reference BLAS, a vector of one element is not read.
    if (x.stride > 0) *static_cast<int64_t*>(routine.result) = n == 1 ? 1 : 1 + kernel.index_of_largest(x, n);
    return;
  }
  const Scalar alpha = alpha_of(routine);
  if (routine.kind == Routine::axpy) {
    if (!is_zero(alpha)) kernel.add_multiple(x, y, n, alpha);
  } else if (routine.kind == Routine::scal) {
    if (x.stride > 0 && !is_one(alpha)) kernel.scale(x, n, alpha, routine.has_real_alpha);
  } else if (const Scalar beta = scalar_at(routine.beta, routine.type, routine.has_real_beta);
             routine.kind == Routine::rot) {
    kernel.rotate(x, y, n, {alpha.real, beta.real, -beta.real, alpha.real});
  } else {
    add_to_multiple(x, y, n, alpha, beta, kernel);
  }
}

}  // namespace

void run_on_vectors(const Routine& routine, int threads, const cpu::VectorKernel& kernel) {
  if (routine.m <= 0 || routine.n <= 0) return;
  // COPY and SWAP do no arithmetic, and are spared the time that it takes to read the processor's modes.
  if (routine.kind == Routine::copy || routine.kind == Routine::swap)
    return (routine.kind == Routine::copy ? kernel.copy : kernel.swap)(x_of(routine), y_of(routine),
                                                                       routine.n);
  const GradualUnderflow underflow;
  routine.kind <= Routine::syr2 ? update_rank(routine, threads, kernel) : compute_on_vectors(routine, kernel);
}

}  // namespace awe::routines
