// ROTG and ROTMG, as Lawson, Hanson, Kincaid and Krogh (1979) define them. Each operation is rounded just as
// it is written here.
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <tuple>

#include "src/routines/sums.hpp"
#include "src/routines/vectors.hpp"
#include "src/routines/views.hpp"
#include "src/support/float_environment.hpp"

namespace awe::routines {
namespace {

// std::ilogb and std::ldexp, without a call of the library unless a number is subnormal or the power is.
template <class Real>
int exponent_of(Real positive) {
  using Limits = std::numeric_limits<Real>;
  const auto field = static_cast<int>(same_bits<BitsOf<Real>>(positive) >> (Limits::digits - 1));
  return field != 0 ? field - (Limits::max_exponent - 1) : std::ilogb(positive);
}

template <class Real>
Real times_power_of_two(Real x, int exponent) {
  using Limits = std::numeric_limits<Real>;
  if (exponent < Limits::min_exponent - 1 || exponent >= Limits::max_exponent) return std::ldexp(x, exponent);
  return x * same_bits<Real>(static_cast<BitsOf<Real>>(exponent + Limits::max_exponent - 1)
                             << (Limits::digits - 1));
}

// Sets `norm` to the Euclidean norm of at most four numbers, the largest of which is in [1, 2), rounded once
// in the processor's mode. Returns false, for about one double in a hundred, if the rounding test fails.
//
// The arithmetic is in integer multiples of 2^-61, so it holds in any mode. Truncating the parts lowers the
// norm by less than 2 units. One step of Newton's method from a root with 50 good bits is off by less than 2
// more.
template <class Real, size_t Count>
bool find_norm_quickly(const std::array<Real, Count>& parts, Real& norm) {
  static_assert(Count <= 4);
  Int128 sum = 0;
  double rough_sum = 0;
  for (const Real part : parts) {
    const auto units = static_cast<int64_t>(part * Real{0x1p61});
    sum += Int128{units} * units;
    rough_sum += static_cast<double>(units) * static_cast<double>(units);
  }
  const double rough = std::sqrt(rough_sum);
  if (rough >= 0x1.fffp62) return false;
  auto root = static_cast<int64_t>(rough);
  const auto residual = static_cast<int64_t>((sum - Int128{root} * root) >> 21);
  root += static_cast<int64_t>(static_cast<double>(residual) * (0x1p20 / rough));
  norm = static_cast<Real>(root - 2) * Real{0x1p-61};
  return norm == static_cast<Real>(root + 4) * Real{0x1p-61};
}

template <class Real>
class Rotations {
 public:
  Rotations(aweDirection_t direction, const cpu::Stages& stages) : direction_(direction), stages_(stages) {}

  // Real ROTG. As in BLAS, a is overwritten by r, and b by a single number from which c and s can be
  // recovered.
  void of_reals(Real& a, Real& b, Real& c, Real& s) const {
    if (b == 0 || a == 0) {
      const bool swaps = b != 0;
      a = swaps ? b : a, b = swaps ? 1 : 0, c = swaps ? 0 : 1, s = swaps ? 1 : 0;
      return;
    }
    const bool a_is_larger = std::abs(a) > std::abs(b);
    const Scaled<2> pair = scaled<2>({a, b});
    const Real r = std::copysign(pair.norm, a_is_larger ? a : b);
    c = pair.parts[0] / r;
    s = pair.parts[1] / r;
    a = times_power_of_two(r, pair.exponent);
    b = a_is_larger ? s : (c != 0 ? 1 / c : 1);
  }

  // Complex ROTG. Let h be the norm of (a, b), and p the phase a / |a|, or 1 if a is 0. Then c = |a| / h,
  // s = p conj(b) / h, and a is overwritten by r = p h.
  void of_complex(Element<Real>& a, const Element<Real>& b, Real& c, Element<Real>& s) const {
    if (b.real == 0 && b.imag == 0) {
      c = 1, s = {0, 0};
      return;
    }
    const Scaled<4> both = scaled<4>({a.real, a.imag, b.real, b.imag});
    const Scaled<2> first = scaled<2>({a.real, a.imag});
    const Element<Real> phase = first.norm == 0
                                    ? Element<Real>{1, 0}
                                    : Element<Real>{first.parts[0] / first.norm, first.parts[1] / first.norm};
    const Real real = both.parts[2] / both.norm, imag = both.parts[3] / both.norm;
    c = times_power_of_two(first.norm / both.norm, first.exponent - both.exponent);
    s = {std::fma(phase.real, real, phase.imag * imag), std::fma(phase.imag, real, -phase.real * imag)};
    a = {times_power_of_two(phase.real * both.norm, both.exponent),
         times_power_of_two(phase.imag * both.norm, both.exponent)};
  }

 private:
  // Some numbers divided by 2^exponent, which brings the largest into [1, 2), so that their Euclidean norm
  // can neither overflow nor underflow.
  template <size_t Count>
  struct Scaled {
    std::array<Real, Count> parts;
    int exponent = 0;
    Real norm = 0;
  };

  template <size_t Count>
  [[nodiscard]] Scaled<Count> scaled(const std::array<Real, Count>& parts) const {
    Scaled<Count> x{parts};
    Real largest = 0;
    for (const Real part : parts) {
      if (std::isgreater(std::abs(part), largest)) largest = std::abs(part);
    }
    if (largest != 0 && std::isfinite(largest)) x.exponent = exponent_of(largest);
    for (Real& part : x.parts) part = times_power_of_two(part, -x.exponent);
    const bool is_ordinary = std::ranges::all_of(parts, [](Real part) { return std::isfinite(part); });
    if (is_ordinary && std::ranges::count(x.parts, 0) + 1 >= std::ssize(parts)) {
      x.norm = times_power_of_two(largest, -x.exponent);
    } else if (!is_ordinary || !find_norm_quickly(x.parts, x.norm)) {
      x.norm = norm_of(x.parts);
    }
    return x;
  }

  template <size_t Count>
  [[nodiscard]] __attribute__((noinline)) Real norm_of(std::array<Real, Count> parts) const {
    Real norm = 0;
    run_sum({.kind = Routine::nrm2, .type = kTypeOf<Real>, .n = Count, .b = {parts.data()}, .result = &norm},
            &direction_, stages_);
    return norm;
  }

  const aweDirection_t direction_;
  const cpu::Stages& stages_;
};

// ROTMG. array[0] receives a flag that gives the form of the matrix H. The next four elements hold H in
// column-major order, but only the entries that the flag does not imply are written.
template <class Real>
void make_modified_rotation(Real& d1, Real& d2, Real& x, Real y, Real* array) {
  constexpr Real kWhole = -1, kUnitDiagonal = 0, kUnitCross = 1, kIdentity = -2;
  Real& flag = array[0];
  const Real p1 = d1 * x, p2 = d2 * y, q1 = p1 * x, q2 = p2 * y;
  if (!(d1 < 0) && p2 == 0) return static_cast<void>(flag = kIdentity);

  const bool first_is_larger = std::abs(q1) > std::abs(q2);
  using Matrix = std::array<std::array<Real, 2>, 2>;
  Matrix h = first_is_larger ? Matrix{{{1, p2 / p1}, {-y / x, 1}}} : Matrix{{{p1 / p2, 1}, {-1, x / y}}};
  const Real determinant = h[0][0] * h[1][1] - h[0][1] * h[1][0];
  if (d1 < 0 || (first_is_larger ? !(determinant > 0) : q2 < 0)) {
    flag = kWhole, h = {}, d1 = d2 = x = 0;
  } else if (first_is_larger) {
    flag = kUnitDiagonal, d1 /= determinant, d2 /= determinant, x *= determinant;
  } else {
    std::tie(flag, d1, d2, x) = std::tuple(kUnitCross, d2 / determinant, d1 / determinant, y * determinant);
  }

  // Rescale each of the weights d1 and d2 to lie between 4096^-2 and 4096^2, and compensate in its row of H.
  constexpr Real kStep = 4096;
  for (int row = 0; Real * weight : {&d1, &d2}) {
    while (*weight != 0 && std::isfinite(*weight) &&
           (std::abs(*weight) <= 1 / (kStep * kStep) || std::abs(*weight) >= kStep * kStep)) {
      const Real factor = std::abs(*weight) < 1 ? 1 / kStep : kStep;
      *weight /= factor * factor;
      for (Real& entry : h[row]) entry *= factor;
      if (row == 0) x *= factor;
      flag = kWhole;
    }
    ++row;
  }
  if (flag != kUnitDiagonal) array[1] = h[0][0], array[4] = h[1][1];
  if (flag != kUnitCross) array[2] = h[1][0], array[3] = h[0][1];
}

template <class Real>
void make_rotation_in(const Routine& x, aweDirection_t direction, const cpu::Stages& stages) {
  const auto real = [](void* pointer) -> Real& { return *static_cast<Real*>(pointer); };
  const auto complex = [](void* pointer) -> Element<Real>& { return *static_cast<Element<Real>*>(pointer); };
  if (x.kind == Routine::rotmg)
    return make_modified_rotation(real(x.b.data), real(x.c.data), real(x.result),
                                  *static_cast<const Real*>(x.alpha), &real(x.a.data));
  const Rotations<Real> rotations(direction, stages);
  is_complex(x.type)
      ? rotations.of_complex(complex(x.b.data), complex(x.c.data), real(x.a.data), complex(x.result))
      : rotations.of_reals(real(x.b.data), real(x.c.data), real(x.a.data), real(x.result));
}

}  // namespace

void make_rotation(const Routine& routine, aweDirection_t direction, const cpu::Stages& stages) {
  const GradualUnderflow underflow;
  dispatch_part<kBlasTypes>(routine.type,
                            [&]<class Real>(Real) { make_rotation_in<Real>(routine, direction, stages); });
}

}  // namespace awe::routines
