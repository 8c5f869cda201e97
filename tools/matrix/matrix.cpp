#include "tools/matrix/matrix.hpp"

#include <unistd.h>

#include <bit>

#include "kernels/common/rounding.hpp"
#include "src/support/error.hpp"

namespace awe::tools {
namespace {

// The most bytes that a matrix may take. The fuzzer's build sets a small limit in place of the machine's
// memory.
double machine_memory() {
#if defined(AWE_MOST_MATRIX_BYTES)
  return AWE_MOST_MATRIX_BYTES;
#else
  return static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
#endif
}

}  // namespace

Matrix::Matrix(aweType_t type, int64_t rows, int64_t columns, bool by_rows)
    : type_(type), rows_(rows), columns_(columns), by_rows_(by_rows) {
  const double needed =
      static_cast<double>(rows) * static_cast<double>(columns) * static_cast<double>(element_bytes());
  const double memory = machine_memory();
  if (needed > memory) {
    fail(AWE_STATUS_ALLOC_FAILED, "a {} x {} matrix of {} takes {:.3g} bytes, and this machine has {:.3g}",
         rows, columns, dtype_name(type), needed, memory);
  }
  storage_.resize(max<size_t>(bytes(), 1));
}

double Matrix::real(int64_t at, int part) const {
  if (part >= parts_of(type_)) return 0;
  return is_floating(type_) ? load_real(data(), type_, at * parts_of(type_) + part)
                            : static_cast<double>(wide_integer(at));
}

void Matrix::set_real(int64_t at, int part, double value) {
  dispatch_part<kExactInDouble>(
      type_, [&]<class Real>(Real) { data<Real>()[at * parts_of(type_) + part] = narrowed<Real>(value); });
}

void Matrix::transpose() {
  std::swap(rows_, columns_);
  std::swap(axes[kRows], axes[kColumns]);
  by_rows_ = !by_rows_;
}

Matrix converted(const Matrix& matrix, aweType_t type) {
  Matrix result(type, matrix.rows(), matrix.columns(), matrix.by_rows());
  result.axes = matrix.axes;
  for (int64_t at = 0; at < matrix.size(); ++at) {
    if (is_floating(type)) {
      for (int part = 0; part < parts_of(type); ++part) result.set_real(at, part, matrix.real(at, part));
    } else {
      result.set_integer(at, matrix.wide_integer(at));
    }
    if (is_floating(matrix.type())) continue;
    if ((is_floating(type) ? static_cast<Int128>(result.real(at)) : result.wide_integer(at)) !=
        matrix.wide_integer(at)) {
      fail(AWE_STATUS_NOT_SUPPORTED, "the integer {} has no exact value in {}", matrix.wide_integer(at),
           dtype_name(type));
    }
  }
  return result;
}

int signed_width(const Matrix& matrix) {
  uint64_t magnitudes = 0;
  for (int64_t at = 0; at < matrix.size(); ++at)
    magnitudes |= static_cast<uint64_t>(max(matrix.wide_integer(at), ~matrix.wide_integer(at)));
  return 1 + static_cast<int>(std::bit_width(magnitudes));
}

}  // namespace awe::tools
