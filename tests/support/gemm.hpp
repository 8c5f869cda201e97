// Describes one GEMM call, runs it, and compares the result with a reference in GMP and MPFR.
#pragma once

#include <functional>
#include <random>

#include "support/array.hpp"
#include "support/engine.hpp"

namespace awe::test {

using Random = std::mt19937_64;
using Complex = std::complex<double>;

struct Types {
  aweType_t a, b, c;
};

inline bool transposes(aweOperation_t operation) { return operation == AWE_OP_T || operation == AWE_OP_C; }

struct Shape {
  int64_t m, n, k;
  aweOperation_t transa = AWE_OP_N, transb = AWE_OP_N;
  int64_t padding = 0, batch = 1;
};

// Draws a shape with m and n up to `largest`, and k up to `deepest`. Many sizes are tiny, or within 1 of a
// power of two, where tiles have their edges.
Shape random_shape(Random& random, int64_t largest = 70, int64_t deepest = 200);

// Draws a uniform integer of the given width, with both ends of the range mixed in. An unsigned one of 64
// bits wraps into int64_t.
int64_t random_integer(Random& random, int bits, bool is_unsigned = false);

inline constexpr std::array kByteTypes = {AWE_TYPE_I4, AWE_TYPE_U4, AWE_TYPE_I8, AWE_TYPE_U8};
inline constexpr std::array kInputTypes = {AWE_TYPE_I4,  AWE_TYPE_U4,  AWE_TYPE_I8,  AWE_TYPE_U8,
                                           AWE_TYPE_I16, AWE_TYPE_U16, AWE_TYPE_I32, AWE_TYPE_U32,
                                           AWE_TYPE_I64, AWE_TYPE_U64};

template <class List>
auto one_of(Random& random, const List& list) {
  return list[random() % std::size(list)];
}

// The least value of a type for an even index, and the greatest for an odd one.
mpz_class extreme_of(aweType_t type, int64_t index);

// A handle's settings for floating point, other than the precision.
struct Rule {
  aweRounding_t rounding = AWE_ROUNDING_PRODUCT;
  aweDirection_t direction = AWE_DIRECTION_NEAREST;
  bool keeps_payloads = false;
};
constexpr int kRules = 8;
// Enumerates the kRules combinations of two roundings and four directions. Rule 0 is the default.
inline Rule nth_rule(int index) {
  return {static_cast<aweRounding_t>(index % 2), static_cast<aweDirection_t>(index / 2 % 4)};
}

// An argument that converts to whichever pointer, integer or enum its parameter is, so that one call can be
// written for functions of every type.
struct AnyArgument {
  const void* pointer = nullptr;
  int64_t number = 0;

  template <class T>
  // NOLINTNEXTLINE(google-explicit-constructor)
  operator T() const {
    if constexpr (std::is_pointer_v<T>) {
      return static_cast<T>(const_cast<void*>(pointer));
    } else {
      return static_cast<T>(number);
    }
  }
};

// The function of the C API through which a Gemm is run. `typed` is the one for its types, such as aweDgemm.
enum class Entry { typed, ex, crt, prepared, pointer_arrays, modular, zero_points, any_format };

struct ZeroPointList {
  std::vector<int32_t> values;  // empty to pass a null pointer
  int64_t increment = 0;
  bool on_device = false;

  [[nodiscard]] int32_t of(int64_t line) const { return values.empty() ? 0 : values.at(line * increment); }
};

struct Gemm {
  Shape shape;
  Array a, b, c;
  Entry entry = Entry::typed;
  int bits_a = 0, bits_b = 0;
  int64_t alpha = 1, beta = 0;  // for integers; floating point uses real_alpha and real_beta
  uint64_t modulus = 0;
  std::array<ZeroPointList, 2> zero_points;
  Complex real_alpha = 1, real_beta = 0;
  // The rule that is set on the handle before the call, if any.
  std::optional<Rule> rule;
  // Which of A, B, C and the scalars are in device memory. A handle on the CPU ignores this.
  std::array<bool, 4> on_device = {true, true, true, false};

  Gemm(const Types& types, const Shape& dimensions);

  // The index at which an element of op(A) or op(B) is stored. `member` is the product's place in the batch.
  [[nodiscard]] int64_t in_a(int64_t i, int64_t l, int64_t member = 0) const {
    return !transposes(shape.transa) ? a.index(i, l, member) : a.index(l, i, member);
  }
  [[nodiscard]] int64_t in_b(int64_t l, int64_t j, int64_t member = 0) const {
    return !transposes(shape.transb) ? b.index(l, j, member) : b.index(j, l, member);
  }

  // Fills op(A) and op(B). Each function takes a row and a column, and returns an integer or a Complex.
  template <class A, class B>
  Gemm& fill(const A& value_of_a, const B& value_of_b) {
    each(shape.m, shape.k,
         [&](int64_t i, int64_t l, int64_t member) { a.set(in_a(i, l, member), value_of_a(i, l)); });
    each(shape.k, shape.n,
         [&](int64_t l, int64_t j, int64_t member) { b.set(in_b(l, j, member), value_of_b(l, j)); });
    return *this;
  }
  template <class Value>
  void fill_c(const Value& value) {
    each(shape.m, shape.n,
         [&](int64_t i, int64_t j, int64_t member) { c.set(c.index(i, j, member), value(i, j)); });
  }
  // Fills A and B with random integers over the declared widths, or with normally distributed floating-point
  // numbers. C is filled too unless beta is 0.
  Gemm& fill(Random& random);
  // Draws `on_device`.
  void place_randomly(Random& random);

  // Calls visit(row, column, member) for each position of a matrix in each product of the batch.
  void each(int64_t rows, int64_t columns, const std::function<void(int64_t, int64_t, int64_t)>& visit) const;

  struct Outcome {
    aweStatus_t status;
    Array c;
  };
  // The reference's status and C.
  [[nodiscard]] Outcome expected(int precision = AWE_PRECISION_EXACT) const;
  void set_rule_of(const Handle& handle) const;
  [[nodiscard]] Outcome run(const Handle& handle) const;
  // Runs the call, and requires the wanted status and every byte of the wanted C, padding included.
  void check(const Handle& handle, const Outcome& wanted) const;
  void check(const Handle& handle) const;

  // Calls the library on arrays that the caller has already placed, and does not wait for the device.
  aweStatus_t call(aweHandle_t handle, const void* from_a, const void* from_b, void* to_c,
                   const void* device_scalars = nullptr,
                   std::array<const void*, 2> placed_zero_points = {}) const;
};

constexpr Types kInt8 = {AWE_TYPE_I8, AWE_TYPE_I8, AWE_TYPE_I32};
constexpr Types kInt4Int8 = {AWE_TYPE_I4, AWE_TYPE_I8, AWE_TYPE_I32};
constexpr Types kInt64 = {AWE_TYPE_I64, AWE_TYPE_I64, AWE_TYPE_I192};
constexpr Types all_of_type(aweType_t type) { return {type, type, type}; }
constexpr Types kDoubles = all_of_type(AWE_TYPE_F64);

}  // namespace awe::test
