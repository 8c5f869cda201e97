#include "python/native/big_plan.hpp"

#include <bit>
#include <cmath>
#include <vector>

#include "python/native/integers.hpp"
#include "src/support/sampling.hpp"

namespace awe::python {
namespace {

// All the times below are in nanoseconds, measured with Python 3.11 on an AMD EPYC (Zen 5). Python's are
// rounded down and ours up, so that a close case stays with Python.

// Python's ints have digits of 30 bits, and above 70 digits are multiplied by Karatsuba's method.
double python_term(double bits_a, double bits_b) {
  const double shorter = std::min(bits_a, bits_b) / 30, longer = std::max(bits_a, bits_b) / 30;
  if (longer <= 1 || shorter == 0) return shorter == 0 ? 8 : 12;
  return 25 + 0.6 * longer * (1 + (shorter <= 70 ? shorter : 70 * std::pow(shorter / 70, 0.585)));
}

double python_modulo(double bits, double modulus_bits) {
  return bits < modulus_bits ? 20 : 40 + 1.5 * ((bits - modulus_bits) / 30 + 1) * (modulus_bits / 30 + 2);
}

// The time to convert one int to or from words.
double conversion(double words) { return words == 1 ? 6 : 15 + 9 * words; }

// aweGemmBigInt takes the faster of dot products and products of digits.
double big_gemm(double m, double n, double k, double words_a, double words_b) {
  const double pairs = words_a * words_b;
  const double of_dots = m * n * k * (pairs == 1 ? 3 : 8 + 0.9 * (words_a + 2) * (words_b + 2));
  const double of_digits =
      pairs * (3000 + 0.2 * m * n * k + 4 * (m + n) * k) + 20 * m * n * (words_a + words_b);
  constexpr double kMostWordsInDigits = 1000;  // it does not split longer elements
  return std::max(words_a, words_b) < kMostWordsInDigits ? std::min(of_dots, of_digits) : of_dots;
}

// The sampled elements whose numbers of words lie between the same powers of two.
struct Group {
  double share = 0, bits = 0;  // the fraction of all the elements, and their mean length
  int64_t words = 0;           // what the longest needs
};

// Returns the groups that are not empty, shortest first. Zeros have a group of their own.
std::vector<Group> sample_of(const Array& x) {
  const int64_t elements = x.size();
  const int64_t samples = std::min(elements, std::clamp<int64_t>(elements / 64, 16, 1024));
  // The groups hold counts and sums until the end. An object that is no int counts as a zero.
  std::vector<Group> groups;
  for (int64_t i = 0; i < samples; ++i) {
    int64_t index = sampled_index(i, samples, elements), offset = 0;
    for (int axis = 0; axis < x.axes(); index /= x.shape()[axis++])
      offset += index % x.shape()[axis] * x.stride(axis);
    PyObject* const element = reinterpret_cast<PyObject**>(x.data())[offset];
    const int64_t bits = is_plain_int(element) ? bits_of(element) : 0, words = bits / 64 + 1;
    const size_t at = bits == 0 ? 0 : std::bit_width(static_cast<uint64_t>(words));
    groups.resize(std::max(groups.size(), at + 1));
    groups[at] = {groups[at].share + 1, groups[at].bits + static_cast<double>(bits),
                  std::max(groups[at].words, words)};
  }
  std::erase_if(groups, [](const Group& group) { return group.share == 0; });
  for (Group& group : groups)
    group = {group.share / static_cast<double>(samples), group.bits / group.share, group.words};
  return groups;
}

}  // namespace

BigPlan plan_big_product(const Array& a, const Array& b, const std::array<int64_t, 3>& sizes,
                         int64_t modulus_bits) {
  const auto m = static_cast<double>(sizes[0]), n = static_cast<double>(sizes[1]),
             k = static_cast<double>(sizes[2]);
  // Planning takes as long as Python does over a hundred short terms, so it is skipped below five times that.
  // An entry of one term is never worth converting.
  constexpr double kFewestTerms = 500;
  constexpr int64_t kMostWords = 1 << 20;
  if (m * n * k < kFewestTerms || k == 1) return {};
  const std::vector<Group> of_a = sample_of(a), of_b = sample_of(b);
  // The time of the terms that have an element of more than so many words.
  const auto left_to_python = [&](int64_t words_a, int64_t words_b) {
    double each = 0;
    for (const Group& x : of_a) {
      for (const Group& y : of_b)
        each += x.words > words_a || y.words > words_b ? x.share * y.share * python_term(x.bits, y.bits) : 0;
    }
    return m * n * k * each;
  };
  BigPlan best;
  double least = left_to_python(0, 0);
  const auto consider = [&](int64_t words_a, int64_t words_b, bool reduces, double in_python) {
    const auto x = static_cast<double>(words_a), y = static_cast<double>(words_b);
    const double call = 1500 + big_gemm(m, n, k, x, y);
    const double all =
        in_python + call + k * (m * conversion(x) + n * conversion(y)) + m * n * (10 + conversion(x + y));
    if (all >= least || std::max(words_a, words_b) > kMostWords) return;
    least = all;
    best = {{static_cast<int>(words_a), static_cast<int>(words_b)}, reduces, 1e-9 * call};
  };
  for (const Group& x : of_a) {
    for (const Group& y : of_b)
      consider(x.words, y.words, /*reduces=*/false, left_to_python(x.words, y.words));
  }
  if (modulus_bits > 0) {
    const auto reduction = [&](const std::vector<Group>& groups, double lines) {
      double each = 0;
      for (const Group& x : groups)
        each += x.share * python_modulo(x.bits, static_cast<double>(modulus_bits));
      return lines * k * each;
    };
    consider(modulus_bits / 64 + 1, modulus_bits / 64 + 1, /*reduces=*/true,
             reduction(of_a, m) + reduction(of_b, n));
  }
  return best;
}

}  // namespace awe::python
