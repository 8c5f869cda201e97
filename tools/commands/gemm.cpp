// awe gemm: multiplies two matrices from files, and writes the product to a file.
#include <optional>

#include "kernels/common/integer_result.hpp"
#include "src/support/error.hpp"
#include "tools/commands/variant.hpp"
#include "tools/common/handle.hpp"
#include "tools/common/progress.hpp"
#include "tools/matrix/check.hpp"
#include "tools/matrix/files.hpp"

namespace awe::tools {
namespace {

// Chooses the type of C. For floating point it is the narrowest of BLAS's types that holds the elements of
// both operands, and for integers the narrowest that holds any sum of their products. aweGemmZeroPoint has
// only INT32 results.
aweType_t result_type(const Matrix& a, const Matrix& b, const Variant& variant) {
  if (variant.has_zero_points()) return AWE_TYPE_I32;
  if (variant.modulus) return type_of_residues(*variant.modulus);
  if (is_floating(a.type()) || is_floating(b.type())) {
    const bool single = is_in(kExactInFloat, a.type()) && is_in(kExactInFloat, b.type());
    if (is_complex(a.type()) || is_complex(b.type())) return single ? AWE_TYPE_C32 : AWE_TYPE_C64;
    return single ? AWE_TYPE_F32 : AWE_TYPE_F64;
  }
  return type_of_sums(bounds_of(signed_width(a) - 1, /*has_sign=*/true),
                      bounds_of(signed_width(b) - 1, /*has_sign=*/true), a.columns());
}

// Splits an operand that is too wide for the library. The library's integers have 64 bits, but a text file's
// may have 64 bits and a sign. Such an x is multiplied in two parts, as (x & 1) + 2 (x >> 1).
class Halves {
 public:
  explicit Halves(const Matrix& x) : whole_(x) {
    if (x.type() != AWE_TYPE_I128) return;
    for (const aweType_t type : {AWE_TYPE_I8, AWE_TYPE_I64})
      halves_.emplace_back(type, x.rows(), x.columns(), x.by_rows());
    for (int64_t at = 0; at < x.size(); ++at) {
      halves_[0].set_integer(at, x.wide_integer(at) & 1);
      halves_[1].set_integer(at, x.wide_integer(at) >> 1);
    }
  }

  // The operand is the sum of 2^i times part(i). An operand that needs no splitting has one part.
  [[nodiscard]] int parts() const { return halves_.empty() ? 1 : 2; }
  [[nodiscard]] const Matrix& part(int i) const { return halves_.empty() ? whole_ : halves_[i]; }

 private:
  const Matrix& whole_;
  std::vector<Matrix> halves_;
};

// Computes `count` columns of C, from column `first` on. Those columns must hold zeros, since the products of
// split operands are added to them.
void multiply_columns(const Handle& handle, const Variant& variant, const Halves& a, const Halves& b,
                      Matrix& c, int64_t first, int64_t count) {
  if (a.parts() * b.parts() == 1) return handle.multiply(variant, a.part(0), b.part(0), c, first, count);
  for (int i = 0; i < a.parts(); ++i) {
    for (int j = 0; j < b.parts(); ++j)
      handle.add_product(1 << (i + j), a.part(i), b.part(j), c, first, count);
  }
}

std::string shape_text(const Matrix& x) {
  return x.axes[kRows] && x.axes[kColumns] ? fmt::format("{} x {}", x.rows(), x.columns())
                                           : fmt::format("a vector of {}", x.size());
}

// Computes C. On a terminal, a long product runs a group of columns at a time so that progress can be shown,
// which changes no bit of the result.
void multiply_with_progress(const Handle& handle, const Variant& variant, const Matrix& a, const Matrix& b,
                            Matrix& c) {
  constexpr double kWorkPerCall = 4e10;
  constexpr int64_t kFewestColumns = 1024;
  const double column_work = 1 + static_cast<double>(a.bytes()) * static_cast<double>(b.element_bytes());
  const int64_t columns_per_call =
      Progress::is_wanted() ? round_up(1 + static_cast<int64_t>(kWorkPerCall / column_work), kFewestColumns)
                            : c.columns();
  Progress progress("multiplying");
  const Halves of_a(a);
  const Halves of_b(b);
  int64_t column = 0;
  do {
    multiply_columns(handle, variant, of_a, of_b, c, column, min(columns_per_call, c.columns() - column));
    column += columns_per_call;
    if (column < c.columns()) progress.show(static_cast<double>(column) / static_cast<double>(c.columns()));
  } while (column < c.columns() && c.size() > 0);
}

}  // namespace

void run_gemm(const GemmOptions& options) {
  // The output file and the options are checked first, so that a mistake is reported before the matrices are
  // read.
  const MatrixOutput output =
      options.output.empty() ? MatrixOutput{} : output_for(options.output, options.coordinate);
  std::optional<OutputFile> file;
  if (output.write) file.emplace(output.path);
  std::FILE* report = output.path == "/dev/stdout" ? stderr : stdout;
  const Handle handle(options.handle);
  const Variant variant = read_variant(options, report);

  Matrix a = read_matrix(options.a, report);
  Matrix b = read_matrix(options.b, report);
  // As in numpy.matmul, a vector is a row on the left and a column on the right, and C lacks that axis.
  if (!a.axes[kColumns]) a.transpose();
  if (a.columns() != b.rows()) {
    fail(AWE_STATUS_INVALID_VALUE, "the shapes do not match: {} is {}, and {} is {}", options.a,
         shape_text(a), options.b, shape_text(b));
  }
  fit_variant(variant, a, b);
  if (!options.type.empty() && (is_complex(a.type()) || is_complex(b.type()))) {
    fail(AWE_STATUS_NOT_SUPPORTED, "--type is for real operands, and {} is complex",
         is_complex(a.type()) ? options.a : options.b);
  }
  Matrix c(options.type.empty() ? result_type(a, b, variant) : type_named(options.type).value(), a.rows(),
           b.columns());
  c.axes = {a.axes[kRows], b.axes[kColumns]};
  fmt::print(report, "product    {} {} times {} {}, to {}\n", shape_text(a), dtype_name(a.type()),
             shape_text(b), dtype_name(b.type()), dtype_name(c.type()));
  // The library mixes real floating-point types freely, but mixes them neither with integers nor with complex
  // types.
  for (Matrix* x : {&a, &b}) {
    if (is_complex(c.type()) && x->type() != c.type()) *x = converted(*x, c.type());
    if (is_floating(c.type()) && !is_floating(x->type())) *x = converted(*x, AWE_TYPE_F64);
  }

  const auto start = Clock::now();
  multiply_with_progress(handle, variant, a, b, c);
  const double seconds = seconds_since(start);
  fmt::print(report, "{}time       {}\n", plan_text(handle.last_plan()), seconds_text(seconds));
  if (options.check)
    fmt::print(report, "check      {}\n", check_product(a, b, c, handle.precision(), variant));
  if (!file) return;
  output.write(*file, c);
  file->commit();
}

}  // namespace awe::tools
