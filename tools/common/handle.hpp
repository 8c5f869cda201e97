// A C++ wrapper of the C API for the awe command, which throws when a call fails.
#pragma once

#include <memory>

#include "tools/commands/commands.hpp"
#include "tools/matrix/matrix.hpp"

namespace awe::tools {

// Throws an Error with the library's message unless the status is success.
void check(aweStatus_t status);

// A matrix as it is passed to the library. `data` may point to a copy on a GPU, or to a copy packed as INT4.
struct MatrixView {
  const Matrix& shape;
  const void* data;
  aweType_t type = shape.type();  // AWE_TYPE_I4 for a packed copy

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

  // Computes C = A B for any types and storage orders, or only `columns` columns of C from `first_column` on.
  // C must be column-major.
  void multiply(const MatrixView& a, const MatrixView& b, const MatrixView& c, int64_t first_column = 0,
                int64_t columns = -1) const;
  // Computes columns of C with the variant's modulus or zero points, if it has any. The zero points are in
  // host memory.
  void multiply(const Variant& variant, const MatrixView& a, const MatrixView& b, const MatrixView& c,
                int64_t first_column, int64_t columns) const;
  // Adds weight A B to the given columns of C, for integers.
  void add_product(int64_t weight, const MatrixView& a, const MatrixView& b, const MatrixView& c,
                   int64_t first_column, int64_t columns) const;

 private:
  std::unique_ptr<aweContext, decltype(&aweDestroy)> handle_{nullptr, aweDestroy};
};

// The type that an option names, such as AWE_TYPE_BF16 for "bf16", if there is one.
std::optional<aweType_t> type_named(std::string_view name);

// Describes a plan for people, in a few lines of the form "label  value".
std::string plan_text(const awePlanInfo_t& plan);
std::string bytes_text(double bytes);
std::string seconds_text(double seconds);

}  // namespace awe::tools
