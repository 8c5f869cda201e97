// One call of any BLAS routine, set up from the routine's row in table.def, for any library that exports it.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "src/shim/blas/table.hpp"

namespace awe::tools {

// Every routine of table.def.
std::span<const shim::Row> blas_rows();

// Returns the row's blank Routine with each combination of side, uplo, trans and diag that the routine takes.
std::vector<Routine> blas_variants(const shim::Row& row);
// Returns the Fortran letters of those options, such as "LUNN".
std::string blas_letters(const shim::Row& row, const Routine& variant);

enum class Interface { fortran, cblas_by_columns, cblas_by_rows };

class BlasCall {
 public:
  // `shape` gives the options, the sizes, the batch count and the vectors' increments. Each matrix gets the
  // least leading dimension plus `padding`. The arrays start with no particular values.
  BlasCall(const shim::Row& row, const Routine& shape, Interface interface = Interface::fortran,
           int64_t padding = 0);
  BlasCall(const BlasCall&) = delete;
  BlasCall& operator=(const BlasCall&) = delete;

  // The name under which a library exports the routine.
  [[nodiscard]] std::string symbol() const;
  // The call's arguments. The caller sets the values of its arrays and scalars.
  [[nodiscard]] const Routine& arguments() const { return call_; }
  // All the scalars and arrays, which lie one after another, and those that the routine may change. A
  // function's value counts as an array, and an index is stored there as a real number.
  [[nodiscard]] std::span<std::byte> memory() const { return {start_, end_}; }
  [[nodiscard]] std::span<std::byte> outputs() const;
  // The place in A of the i-th element of its diagonal.
  [[nodiscard]] int64_t diagonal_of_a(int64_t i) const;

  // Sets full-precision random values under which kSteadyCalls calls in a row neither overflow nor underflow.
  // A routine with a sum gets alpha = -1 and beta = 1, as in a factorisation, unless `has_any_scalars`.
  void fill_steadily(bool has_any_scalars);
  static constexpr int64_t kSteadyCalls = 1024;

  // Calls `function` once, and stores its value.
  void run(void* function) const;
  // Calls `function` `count` times, with no more instructions around each call than a program would have.
  void repeat(void* function, int64_t count) const;

 private:
  void allocate(int64_t padding);
  void pass(shim::Parameter parameter);
  template <class Real>
  void fill_with(bool has_any_scalars);

  const shim::Row& row_;
  Routine call_;
  const Interface interface_;
  std::unique_ptr<std::byte[]> storage_;
  std::byte *start_ = nullptr, *end_ = nullptr;
  // The arguments that go in integer registers or on the stack, and what those point to outside memory().
  std::array<uint64_t, 20> words_{};
  std::array<int64_t, 20> referred_{};
  size_t count_ = 0;
  std::vector<std::vector<void*>> members_;
  // The scalars that CBLAS takes by value.
  std::vector<const void*> by_value_;
};

}  // namespace awe::tools
