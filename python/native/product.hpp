// One call of matmul: finds the result's shape and type by NumPy's rules, and then computes it with the C
// API.
#pragma once

#include "python/native/array.hpp"
#include "python/native/handles.hpp"
#include "python/native/stack.hpp"

namespace awe::python {

// An operand's zero points, with the least and the greatest of their values.
struct GivenZeroPoints {
  ZeroPoints points;
  Bounds bounds;
};

// A Product refers to its constructor's arguments, which the caller must keep alive.
class Product {
 public:
  // Throws if the shapes or types are incompatible. `out` and the zero points may be null.
  Product(const Array& a, const Array& b, const Array* out, const Options& options,
          const GivenZeroPoints* zero_a, const GivenZeroPoints* zero_b);

  // False if the C API cannot apply the zero points: it takes them only without a modulus, and only if the
  // entries are sure to fit int32.
  [[nodiscard]] bool can_run() const;
  [[nodiscard]] std::vector<int64_t> shape() const;
  // The result's type, which is that of `out` whenever the C API can write it. An entry may still overflow
  // it.
  [[nodiscard]] const Type& type() const { return *type_; }
  // True for a product of integers that is done in Python's ints, because an operand holds those or the
  // modulus exceeds 2^64. Then run_on_objects() takes the place of run(), and type() has no meaning.
  [[nodiscard]] bool is_of_objects() const { return matrices_[0].type->kind == 'O'; }
  // The type in which an operand is multiplied.
  [[nodiscard]] const Type& operand_type(int side) const { return *matrices_[side].type; }
  // The type to which an operand must be copied first, or null if the C API can read the operand in place.
  [[nodiscard]] const Type* copy_needed(int side) const;
  [[nodiscard]] bool needs_a_copy() const { return copy_needed(0) != nullptr || copy_needed(1) != nullptr; }
  // True if the result must be column-major, which it must be if `a` is prepared.
  [[nodiscard]] bool is_by_columns() const;
  // True if the C API can write the result straight into c, given c's type, layout and overlap with the
  // operands.
  [[nodiscard]] bool can_write(const Array& c) const;

  // Computes the product into c. Throws OVERFLOW if an entry does not fit c's type. If `adds` is set, which
  // needs floating point, c's entries are added to the sums before those are rounded.
  void run(const Array& c, const Place& place, bool adds = false) const;
  // Computes a floating-point product, unrounded, into a new row-major int64 array that has one more axis.
  void run_partial(const Array& words, const Place& place) const;
  // Computes a product of objects into a new array of type_for_objects(). Returns false if an element is not
  // a plain int.
  [[nodiscard]] bool run_on_objects(const Array& c) const;
  [[nodiscard]] const Type& type_for_objects() const;
  // Computes a product on the host as a flat, row-major list of Python integers, which cannot overflow.
  [[nodiscard]] nb::list python_integers() const;

 private:
  // Where the result goes: its first matrix, and its stride along each axis of the stack.
  struct Target {
    Matrix first;
    std::vector<int64_t> stack_strides;
  };

  void find_shape(const Array* out);
  void find_types(const Array* out);
  // The side of the operand whose cached encodings will be used, if there is one.
  [[nodiscard]] std::optional<int> prepared_side() const;
  [[nodiscard]] Target target_of(const Array& c) const;
  // The target for a dense array of the result's shape, whose matrices are row-major unless `is_by_columns`.
  [[nodiscard]] Target dense_target(void* data, const Type& type, bool is_by_columns) const;
  [[nodiscard]] std::vector<Axis> axes_of(const Target& target) const;
  [[nodiscard]] bool has_zero_points() const {
    return zero_points_[0] != nullptr || zero_points_[1] != nullptr;
  }
  // The bounds of an integer operand's elements after its zero points have been subtracted.
  [[nodiscard]] Bounds bounds(int side) const;
  [[nodiscard]] bool may_overflow(const Type& result) const;
  [[nodiscard]] double entries() const;
  void multiply(const Target& target, const Place& place, bool adds) const;

  std::array<const Array*, 2> operands_;
  const Options& options_;
  std::array<const GivenZeroPoints*, 2> zero_points_;
  std::array<Matrix, 2> matrices_;  // the first A and B, with the types in which they are multiplied
  std::vector<int64_t> stack_;      // the lengths of the stack's axes, after broadcasting
  const Type* type_ = nullptr;
};

}  // namespace awe::python
