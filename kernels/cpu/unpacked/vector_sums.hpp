// DOT, NRM2 and ASUM. A short one is first tried with two-sums, since its time is mostly latency.
#pragma once

#include "kernels/cpu/unpacked/norms.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

constexpr int kLongestTwoSum = 16 * Lanes::kCount;

// Stores a short sum, rounded to nearest, and returns true, unless that is left undecided.
template <class Real, int Parts, Summand Kind, class Result>
AWE_INLINE bool try_two_sums(const VectorSum& job, int count) {
  alignas(64) Real buffers[2][kLongestTwoSum];
  const auto length = static_cast<int>(job.length);
  FactorSigns<Parts> signs(job.x.is_conjugated, /*conjugates_x=*/false);
  DotTerms<Real, Parts, Kind, 1> terms{
      run_of(job.x, 0, length, buffers[0]),
      Kind == Summand::product ? run_of(job.y, 0, length, buffers[1]) : nullptr, count, signs};
  auto* const result = static_cast<Result*>(job.result);
  TwoSums<Result> sum(job.adds_to_result ? Vector{result[0]} : Vector{});
  terms.for_each([&](int /*v*/, Vector a, const Factors<Parts>& y) AWE_INLINE_LAMBDA { sum.add(a, y); });
  // Lanes beyond the last term hold zeros, and need not be added.
  if (Parts == 1 && count > 1) sum.template fold<1>();
  if (Lanes::kCount > 2 && count > 2) sum.template fold<2 % Lanes::kCount>();
  if (Lanes::kCount > 4 && count > 4) sum.template fold<4 % Lanes::kCount>();
  const int n = count / Lanes::kCount * Parts + 6;  // the most additions that a term passes through
  Enclosure s{sum.high, sum.low, Vector{}, sum.error(n)};
  if constexpr (Kind == Summand::square) assign(s, root_of<Result>(s));
  Nearest<Result> found = nearest_of<Result>(s.high, s.low, s.error);
  constexpr unsigned kWanted = (1U << Parts) - 1;
  if (__builtin_expect(!found.decides(kWanted), 0)) {
    Vector quantum[1];
    Find<LeastQuantum>().run(terms, quantum);
    Nearest<Result> exact = sum.nearest_if_exact(n, quantum[0], Vector{});
    // Only an exact sum of 0 is its own root.
    if (Kind == Summand::square) exact.is_decided &= sum.high == 0;
    found.complete_from(exact);
    if (job.adds_to_result || !found.decides(kWanted)) return false;
  }
  for (int part = 0; part < Parts; ++part) result[part] = found.value[part];
  return true;
}

template <class Real, int Parts, Summand Kind>
__attribute__((noinline)) int sum_at_length(const VectorSum& job) {
  const Epilogue c{
      .action = Action::round,
      .data = job.result,
      .ld = 1,
      .type = job.result_type,
      .alpha = {0, 1, 0},
      .beta = {0, job.adds_to_result ? 1.0 : 0.0, 0},
      .rule = {.is_once = job.adds_to_result, .keeps_payloads = true, .direction = job.direction}};
  if constexpr (Kind == Summand::product) {
    return store_dot_product<Real, Parts>({job.x, job.y, job.length, c});
  } else {
    return store_norm<Real, Kind>(job.x, job.length, c);
  }
}

template <class Real, int Parts, Summand Kind, class Result = Real>
__attribute__((noinline)) int sum_vectors_as(const VectorSum& job) {
  const int64_t count = job.length * parts_of(job.x.type);
  const bool is_short = count <= kLongestTwoSum && job.direction == AWE_DIRECTION_NEAREST;
  return is_short && try_two_sums<Real, Parts, Kind, Result>(job, static_cast<int>(count))
             ? 0
             : sum_at_length<Real, Parts, Kind>(job);
}

inline int sum_vectors(const VectorSum& job) {
  return dispatch<kBlasTypes>(job.x.type,
                              [&]<class Real, int Parts>(ElementTag<Real, Parts>) AWE_INLINE_LAMBDA {
                                if (job.summand == Summand::square)
                                  return sum_vectors_as<Real, 1, Summand::square>(job);
                                if (job.summand == Summand::magnitude)
                                  return sum_vectors_as<Real, 1, Summand::magnitude>(job);
                                return Parts == 1 && job.result_type == AWE_TYPE_F64
                                           ? sum_vectors_as<Real, 1, Summand::product, double>(job)
                                           : sum_vectors_as<Real, Parts, Summand::product>(job);
                              });
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE
