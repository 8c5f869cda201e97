// The C API as the commands use it: failures are thrown.
#pragma once

#include <memory>

#include "tools/commands/commands.hpp"
#include "tools/matrix/matrix.hpp"

namespace awe::tools {

void check(aweStatus_t status);

// Where a matrix is while the library works on it, which may be a device.
struct MatrixView {
  const Matrix& shape;
  const void* data;
  aweType_t type = shape.type();  // or that of the half bytes into which it has been packed

  // NOLINTNEXTLINE(google-explicit-constructor)
  MatrixView(const Matrix& matrix) : shape(matrix), data(matrix.data()) {}
};

class Handle {
 public:
  explicit Handle(const HandleOptions& options);

  [[nodiscard]] aweHandle_t get() const { return handle_.get(); }
  [[nodiscard]] bool is_on_gpu() const;
  [[nodiscard]] int precision() const;
  [[nodiscard]] std::string description() const;
  [[nodiscard]] awePlanInfo_t last_plan() const;

  // C = A B for any types and storage orders, or the given columns of it. C is stored by columns.
  void multiply(const MatrixView& a, const MatrixView& b, const MatrixView& c, int64_t first_column = 0,
                int64_t columns = -1) const;
  // The same modulo a number, or with zero points. Those are on the host.
  void multiply(const Variant& variant, const MatrixView& a, const MatrixView& b, const MatrixView& c,
                int64_t first_column, int64_t columns) const;
  // C += weight A B for integers, likewise.
  void add_product(int64_t weight, const MatrixView& a, const MatrixView& b, const MatrixView& c,
                   int64_t first_column, int64_t columns) const;

 private:
  std::unique_ptr<aweContext, decltype(&aweDestroy)> handle_{nullptr, aweDestroy};
};

// A few lines of "label  value".
std::string plan_text(const awePlanInfo_t& plan);
std::string bytes_text(double bytes);
std::string seconds_text(double seconds);

}  // namespace awe::tools
