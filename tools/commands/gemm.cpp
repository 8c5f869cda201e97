#include <bit>
#include <optional>

#include "common/handle.hpp"
#include "common/progress.hpp"
#include "matrix/check.hpp"
#include "matrix/files.hpp"
#include "support/error.hpp"

namespace awe::tools {
namespace {

// The narrowest type that holds both, and any sum of their products.
aweType_t result_type(const Matrix& a, const Matrix& b) {
  if (is_floating(a.type()) || is_floating(b.type())) {
    const bool single = is_single(a.type()) && is_single(b.type());
    if (is_complex(a.type()) || is_complex(b.type())) return single ? AWE_TYPE_C32 : AWE_TYPE_C64;
    return single ? AWE_TYPE_F32 : AWE_TYPE_F64;
  }
  const int bits = signed_width(a) + signed_width(b) - 1 +
                   static_cast<int>(std::bit_width(static_cast<uint64_t>(a.columns())));
  if (bits <= 64) return bits <= 32 ? AWE_TYPE_I32 : AWE_TYPE_I64;
  return bits <= 128 ? AWE_TYPE_I128 : AWE_TYPE_I192;
}

// On a terminal a long product runs in slices of columns, which change no bit.
void multiply_with_progress(const Handle& handle, const Matrix& a, const Matrix& b, Matrix& c) {
  constexpr double kSliceWork = 4e10;
  constexpr int64_t kNarrowestSlice = 1024;
  const double column_work = 1 + static_cast<double>(a.bytes()) * static_cast<double>(b.element_bytes());
  const int64_t slice = Progress::is_wanted()
                            ? round_up(1 + static_cast<int64_t>(kSliceWork / column_work), kNarrowestSlice)
                            : c.columns();
  Progress progress("multiplying");
  int64_t column = 0;
  do {
    handle.multiply(a, b, c, column, lesser(slice, c.columns() - column));
    column += slice;
    if (column < c.columns()) progress.show(static_cast<double>(column) / static_cast<double>(c.columns()));
  } while (column < c.columns() && c.size() > 0);
}

}  // namespace

void run_gemm(const GemmOptions& options) {
  // Whatever can fail without the matrices fails first.
  MatrixWriter* write = options.output.empty() ? nullptr : writer_for(options.output);
  std::optional<OutputFile> file;
  if (write != nullptr) file.emplace(options.output);
  const Handle handle(options.handle);

  Matrix a = read_matrix(options.a);
  Matrix b = read_matrix(options.b);
  if (a.columns() != b.rows()) {
    fail(AWE_STATUS_INVALID_VALUE, "the shapes do not match: {} is {} x {}, and {} is {} x {}", options.a,
         a.rows(), a.columns(), options.b, b.rows(), b.columns());
  }
  Matrix c(result_type(a, b), a.rows(), b.columns());
  std::FILE* report = options.output == "/dev/stdout" ? stderr : stdout;
  fmt::print(report, "product    {} x {} {} times {} x {} {}, to {}\n", a.rows(), a.columns(),
             dtype_name(a.type()), b.rows(), b.columns(), dtype_name(b.type()), dtype_name(c.type()));
  for (Matrix* x : {&a, &b}) {
    if (is_floating(c.type()) && x->type() != c.type()) *x = converted(*x, c.type());
  }

  const auto start = Clock::now();
  multiply_with_progress(handle, a, b, c);
  const double seconds = seconds_since(start);
  fmt::print(report, "{}time       {}\n", plan_text(handle.last_plan()), seconds_text(seconds));
  if (options.check) fmt::print(report, "check      {}\n", check_product(a, b, c, handle.precision()));
  if (!file) return;
  write(*file, c);
  file->commit();
}

}  // namespace awe::tools
