#include "src/shim/blas/counting.hpp"

#include "src/report/counted_call.hpp"
#include "src/shim/blas/host_blas.hpp"

namespace awe::shim {
namespace {

// The options and sizes that the routine has among its parameters. A row-major call has been transposed.
report::CallShape shape_of(const Routine& x, const Row& row) {
  report::CallShape shape{.batch_count = x.batch_count};
  char* option = shape.options.data();
  for (const Parameter parameter : row.parameters()) {
    switch (parameter) {
      case Parameter::side: *option++ = x.side == AWE_SIDE_LEFT ? 'L' : 'R'; break;
      case Parameter::uplo: *option++ = x.uplo == AWE_FILL_MODE_LOWER ? 'L' : 'U'; break;
      case Parameter::transa: *option++ = letter_of(x.transa); break;
      case Parameter::transb: *option++ = letter_of(x.transb); break;
      case Parameter::diag: *option++ = x.diag == AWE_DIAG_UNIT ? 'U' : 'N'; break;
      case Parameter::m: shape.m = x.m; break;
      case Parameter::n: shape.n = x.n; break;
      case Parameter::k: shape.k = x.k; break;
      default: break;
    }
  }
  return shape;
}

}  // namespace

__attribute__((cold, noinline)) Outcome run_and_count(const Routine& routine, const Name& name,
                                                      const void* caller) {
  const bool is_counted = log_mode() == LogMode::summary;
  const int64_t start = is_counted ? report::nanoseconds_now() : 0;
  const Outcome outcome = run(routine, name, caller);
  if (is_counted && outcome.status == AWE_STATUS_SUCCESS)
    report::count({name.row().name,
                   is_beneath_lapack() ? report::CountedCall::served_for_lapack : report::CountedCall::served,
                   report::nanoseconds_now() - start, shape_of(routine, name.row())});
  return outcome;
}

}  // namespace awe::shim
