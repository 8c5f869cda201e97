// Substitution within a diagonal block of a triangular solve. The SIMD lanes are right-hand sides.
//
// Each unknown waits for the one before it, so the latency of a step is what counts. A step uses two-sums, so
// that its earlier terms overlap the steps before it.
#pragma once

#include "kernels/cpu/unpacked/product.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

template <class Real, int Parts>
class BlockSolver {
 public:
  AWE_INLINE explicit BlockSolver(const DiagonalBlock& job)
      : job_(job),
        t_(job.t),
        signs_(false, t_.is_conjugated),
        scales_(!is_one(job.alpha)),
        width_(static_cast<int>(min<int64_t>(max(t_.below, t_.above), DiagonalBlock::kMostUnknowns))) {
    for (int i = 0; i < job.unknowns; ++i) {
      const int64_t unknown = job.first + int64_t{i} * job.step, column = t_.index_of(0, unknown);
      of_row_[i] = static_cast<const Real*>(t_.data) + (t_.is_transposed ? column : unknown) * Parts;
      of_column_[i] = (t_.is_transposed ? unknown : column) * Parts;
    }
  }

  AWE_INLINE int run() {
    for (int64_t first = 0; first < job_.count; first += kElements<Parts>) {
      sides_ = static_cast<int>(min<int64_t>(kElements<Parts>, job_.count - first));
      lanes_ = lanes_of_first<Parts>(sides_);
      Real* const sides = static_cast<Real*>(job_.sides) +
                          (job_.first * job_.unknown_stride + first * job_.side_stride) * Parts;
      transfer</*IsBack=*/false>(sides);
      for (int i = 0; i < job_.unknowns; ++i) solve(i);
      transfer</*IsBack=*/true>(sides);
    }
    return exceptions_;
  }

 private:
  using Reals = RealsOf<Real>;
  static constexpr bool kOfFloats = std::is_same_v<Real, float>;

  // Copies the right-hand sides into x_, or back.
  template <bool IsBack>
  AWE_INLINE void transfer(Real* sides) {
    const int64_t step = job_.step * job_.unknown_stride * Parts, side_stride = job_.side_stride * Parts;
    for (int i = 0; i < job_.unknowns; ++i, sides += step) {
      if (!IsBack && (side_stride == Parts || sides_ == 1)) {
        store(x_[i], narrowed_to<Real>(load_widened(sides, lanes_)));
      } else if (IsBack && side_stride == Parts && lanes_ == kEveryLane) {
        store(sides, load<Reals>(x_[i]));
      } else {
        if (!IsBack) store(x_[i], Reals{});
#pragma GCC unroll 1
        for (int64_t j = 0; j < sides_; ++j) {
          Real *const outside = sides + j * side_stride, *const inside = x_[i] + j * Parts;
          __builtin_memcpy(IsBack ? outside : inside, IsBack ? inside : outside, Parts * sizeof(Real));
        }
      }
    }
  }

  [[nodiscard]] AWE_INLINE const Real* element(int i, int k) const { return of_row_[i] + of_column_[k]; }
  [[nodiscard]] AWE_INLINE bool holds_in_all(Bits lanes) const {
    return (~Lanes::mask_of(lanes) & lanes_) == 0;
  }

  AWE_INLINE void solve(int i) {
    const bool is_to_nearest = job_.rule.direction == AWE_DIRECTION_NEAREST;
    const int first = max(i - width_, 0);
    auto x = load<Reals>(x_[i]);
    if (first < i || scales_) {
      if (is_to_nearest && try_subtracting(i, first, x)) {
        store(x_[i], x);
      } else {
        subtract_by_a_product(i, first);
        x = load<Reals>(x_[i]);
      }
    }
    if (t_.has_unit_diagonal) return;
    const Real real = element(i, i)[0],
               imag = Parts == 2 ? negated_if(element(i, i)[Parts - 1], t_.is_conjugated) : 0;
    is_to_nearest&& try_dividing(x, real, imag) ? store(x_[i], x) : divide(i, {0, real, imag});
  }

  // Calls visit(a, y) for the terms of alpha b, if alpha is not 1, and then for the terms to subtract,
  // negated.
  template <class Visit>
  AWE_INLINE void for_each_term(int i, int first, Vector b, const Visit& visit) const {
    if (scales_) visit(b, alpha_factors());
#pragma GCC unroll 1
    for (int k = first; k < i; ++k) visit(-load_widened(x_[k]), signs_.of_element(element(i, k)));
  }

  [[nodiscard]] AWE_INLINE Factors<Parts> alpha_factors() const {
    const double alpha[] = {job_.alpha.real, job_.alpha.imag};
    return FactorSigns<Parts>(false, false).of_element(alpha);
  }

  // Replaces b by alpha b minus the terms of unknowns `first` to i - 1, rounded once to nearest. Returns
  // false if that is left undecided.
  AWE_INLINE bool try_subtracting(int i, int first, Reals& x) const {
    const Vector b = widened(x);
    TwoSums<Real> sum(scales_ ? Vector{} : b);
    for_each_term(i, first, b, [&](Vector a, const Factors<Parts>& y) AWE_INLINE_LAMBDA { sum.add(a, y); });
    const int terms = (i - first + 1) * Parts;
    Nearest<Real> found = nearest_of<Real>(sum.high, sum.low, sum.error(terms));
    if (__builtin_expect(!found.decides(lanes_), 0)) {
      Vector quantum = Find<LeastQuantum>::none();
      if (!scales_) quantum = LeastQuantum::join(quantum, Sums::quantum_of(b));
      for_each_term(i, first, b, [&](Vector a, const Factors<Parts>& y) AWE_INLINE_LAMBDA {
        quantum = LeastQuantum::join(quantum, LeastQuantum::of(a, y));
      });
      found.complete_from(sum.nearest_if_exact(terms, quantum, zero_from(b)));
      if (!found.decides(lanes_)) return false;
    }
    x = found.value;
    return true;
  }

  // Divides x to nearest. Returns false if a step may have left the range of a Real.
  AWE_INLINE bool try_dividing(Reals& quotient, Real real, Real imag) const {
    if (Parts == 1 || imag == 0) return holds_in_all(Sums::is_finite(widened(quotient /= real)));
    Vector x = widened(quotient);
    // These are the steps of Division, in kernels/common/quotient.hpp. Within this range, none can overflow
    // or underflow.
    constexpr double kLargest = kOfFloats ? 0x1p30 : 0x1p300;
    const auto is_moderate = [](Vector y) AWE_INLINE_LAMBDA {
      return (Sums::magnitude(y) < kLargest) & (Sums::magnitude(y) > 1 / kLargest);
    };
    if (!holds_in_all((is_moderate(x) | (x == 0)) & is_moderate(Sums::all(real)) &
                      is_moderate(Sums::all(imag))))
      return false;
    const auto turned = [](Vector y) AWE_INLINE_LAMBDA {
      return same_bits<Vector>(same_bits<Bits>(exchanged<1>(y)) ^ (Lanes::indices() & 1) << 63);
    };
    if (__builtin_fabs(imag) > __builtin_fabs(real)) x = turned(x), imag = -std::exchange(real, imag);
    const Reals ratio = imag / real - Reals{};
    quotient = Lanes::fma(ratio, narrowed_to<Real>(turned(x)), narrowed_to<Real>(x)) /
               Lanes::fma(ratio, imag - Reals{}, real - Reals{});
    return true;
  }

  // An exact zero is negative only if every summand of alpha b is a negative zero, since the sum that is
  // subtracted from them is then a positive one.
  [[nodiscard]] AWE_INLINE Vector zero_from(Vector b) const {
    Factors<Parts> alpha = alpha_factors();
    Vector sum = job_.alpha.real != 0 ? b * alpha.of[0] : -Vector{};
    if (job_.alpha.imag != 0) sum += exchanged<1>(b) * alpha.of[Parts - 1];
    return sum == 0 ? sum : Vector{};
  }

  [[nodiscard]] AWE_INLINE Epilogue unknown(int i) {
    return {.action = Action::round,
            .data = x_[i],
            .ld = kElements<Parts>,
            .type = t_.type,
            .rule = {/*is_once=*/true, job_.rule.keeps_payloads, job_.rule.direction}};
  }

  __attribute__((noinline)) void subtract_by_a_product(int i, int first) {
    Real row[DiagonalBlock::kMostUnknowns * Parts];
    for (int k = first; k < i; ++k)
      __builtin_memcpy(row + (k - first) * Parts, element(i, k), Parts * sizeof(Real));
    Problem problem{{sides_, 1},
                    i - first,
                    {{x_[first], 0, 1, kElements<Parts>, t_.type, kSideA},
                     {row, 0, 1, 1, t_.type, kSideB, t_.is_conjugated}},
                    unknown(i),
                    /*exact=*/true};
    problem.output.alpha.real = first < i ? -1 : 0;
    problem.output.beta = job_.alpha;
    exceptions_ |= multiply_by_tiles<Real, Parts>(problem);
  }

  // The vector kernel rounds only to nearest, and stops where a step may leave the range of a Real.
  __attribute__((noinline)) void divide(int i, const Scalar& divisor) {
    const int64_t done = job_.rule.direction == AWE_DIRECTION_NEAREST
                             ? AWE_VECTOR_TABLE.divide({x_[i], 1, t_.type}, sides_, divisor)
                             : 0;
    if (done < sides_) exceptions_ |= divide_entries(unknown(i), {done, sides_}, divisor);
  }

  const DiagonalBlock& job_;
  const View& t_;
  const FactorSigns<Parts> signs_;
  const bool scales_;
  const int width_;  // the most terms of a step
  // The element of T in the row of step i and the column of step k is at of_row_[i] + of_column_[k].
  const Real* of_row_[DiagonalBlock::kMostUnknowns];
  int64_t of_column_[DiagonalBlock::kMostUnknowns];
  // For each step, one vector of right-hand sides, which become the solutions.
  alignas(64) Real x_[DiagonalBlock::kMostUnknowns][Lanes::kCount];
  int sides_ = 0;
  unsigned lanes_ = 0;
  int exceptions_ = 0;
};

template <class Real, int Parts>
__attribute__((noinline)) int solve_as(const DiagonalBlock& job) {
  return BlockSolver<Real, Parts>(job).run();
}

inline int solve(const DiagonalBlock& job) {
  return dispatch<kBlasTypes>(job.t.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>)
                                              AWE_INLINE_LAMBDA { return solve_as<Real, Parts>(job); });
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE
