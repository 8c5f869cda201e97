// Calls a routine by its name in libblas.so.3, as Fortran or as CBLAS has it, in the rounding mode of a Rule.
#pragma once

#include <dlfcn.h>

#include <cfenv>
#include <cstring>

#include "support/definitions.hpp"

namespace awe::test {

template <class Result = void, class... Args>
Result call_blas(const std::string& name, aweDirection_t direction, Args... args) {
  static void* const library = dlopen(AWE_WHOLE_BLAS, RTLD_NOW | RTLD_LOCAL);
  void* const function = library != nullptr ? dlsym(library, name.c_str()) : nullptr;
  if (function == nullptr) FAIL(dlerror());
  struct InDirection {
    explicit InDirection(aweDirection_t wanted) {
      std::fesetround(std::array{FE_TONEAREST, FE_DOWNWARD, FE_UPWARD, FE_TOWARDZERO}[wanted]);
    }
    ~InDirection() { std::fesetround(FE_TONEAREST); }
  } const in_direction(direction);
  return reinterpret_cast<Result (*)(Args...)>(function)(args...);
}

inline std::string letter_of(aweType_t type) { return {"sdcz"[type - AWE_TYPE_F32]}; }

// Half of the time to nearest. In a direction, the BLAS names round once.
inline Arithmetic random_arithmetic(Random& random) {
  const auto direction = static_cast<aweDirection_t>(random() % 2 == 0 ? 0 : random() % 4);
  return {one_of(random, kRealTypes),
          {direction == AWE_DIRECTION_NEAREST ? AWE_ROUNDING_PRODUCT : AWE_ROUNDING_ONCE, direction, true}};
}

inline Array scalar_of(aweType_t type, Complex value) {
  Array one(type, 1, 1, 0, 1);
  one.set(0, value);
  return one;
}

// A vector with NaNs in its gaps.
struct Strided {
  int length, increment;
  Array array;

  Strided(Random& random, aweType_t type, int count, int step, int numbers)
      : length(count),
        increment(step),
        array(type, count == 0 ? 0 : 1 + (count - 1) * std::abs(step), 1, 0, 1) {
    for (int i = 0; i < count; ++i) set(i, random_number(random, numbers));
  }

  [[nodiscard]] int64_t index(int64_t i) const {
    return increment >= 0 ? i * increment : (length - 1 - i) * -increment;
  }
  [[nodiscard]] Complex operator[](int64_t i) const { return array.real(index(i)); }
  void set(int64_t i, Complex value) { array.set(index(i), value); }
  [[nodiscard]] Vector values() const {
    Vector all;
    for (int i = 0; i < length; ++i) all.push_back((*this)[i]);
    return all;
  }
};

// Runs a call on copies that end at guard pages, and brings back what it has made of them.
template <class Call, class... Arrays>
void on_guarded(const Call& call, Arrays&... arrays) {
  const auto run = [&](const auto&... copies) {
    call(copies.data()...);
    ((arrays.bytes = copies.fetch()), ...);
  };
  run(Placed(arrays, false)...);
}

// The steps of the routines that have no sum.
inline Complex times(const Arithmetic& in, Complex factor, Complex x, bool is_real) {
  if (is_real || !is_complex_type(in.type))
    return {in.product(factor.real(), x.real()), in.product(factor.real(), x.imag())};
  return {in.fma(factor.real(), x.real(), in.product(-factor.imag(), x.imag())),
          in.fma(factor.real(), x.imag(), in.product(factor.imag(), x.real()))};
}

inline Complex plus_multiple(const Arithmetic& in, Complex y, Complex factor, Complex x) {
  if (is_complex_type(in.type))
    y = {in.fma(-factor.imag(), x.imag(), y.real()), in.fma(factor.imag(), x.real(), y.imag())};
  return {in.fma(factor.real(), x.real(), y.real()), in.fma(factor.real(), x.imag(), y.imag())};
}

}  // namespace awe::test
