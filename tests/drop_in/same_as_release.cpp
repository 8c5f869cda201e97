// Calls every BLAS routine in two builds of libblas.so.3, with random shapes and hard data, and requires the
// same bits and the same exception flags.
//
//   same_as_release OURS THEIRS [CALLS_OF_EACH_ROUTINE [PATTERN_OF_NAMES [FIRST_CALL]]]
#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <cfenv>
#include <cmath>
#include <cstring>
#include <limits>
#include <random>

#include "tools/bench/blas_call.hpp"
#include "tools/common/library.hpp"

namespace awe::test {
namespace {

using Random = std::mt19937_64;
using tools::BlasCall;

template <class Item>
Item any_of(Random& random, std::initializer_list<Item> items) {
  return items.begin()[random() % items.size()];
}

// Under the kinds of data before `spread`, a solve with a dominant diagonal stays in the middle of the range.
enum Data {
  uniform,
  integers,
  constant,
  spread,
  ties,
  cancelling,
  sparse,
  zeros,
  special,
  subnormal,
  huge,
  roots
};
constexpr std::array kDataNames = {"uniform", "integers", "constant", "spread",    "ties", "cancelling",
                                   "sparse",  "zeros",    "special",  "subnormal", "huge", "roots"};

template <class Real>
class Numbers {
 public:
  explicit Numbers(Random& random) : random_(random), few_{any(), any(), any() * 0x1p40F} {}

  Real any() { return static_cast<Real>(static_cast<int64_t>(random_())) * Real{0x1p-63}; }

  Real next(Data data) {
    const Real sign = random_() % 2 == 0 ? 1 : -1;
    const auto scaled = [&](int exponent, int range) {
      return std::ldexp(any(), exponent + static_cast<int>(random_() % range));
    };
    switch (data) {
      case uniform: return any();
      case spread: return scaled(-30, 60);
      case integers: return sign * static_cast<Real>(random_() % 3);
      case ties:
        return sign * any_of<Real>(random_, {1, 1, 0, 0, 1 + 2 * kUnit, kUnit, kUnit / 2, kUnit * kUnit});
      case cancelling: return sign * few_[random_() % few_.size()];
      case sparse: return random_() % 8 == 0 ? any() : sign * 0;
      case constant: return few_[0];
      case zeros: return few_[0] > 0 ? 0 : sign * 0;
      case special: return random_() % (few_[0] > 0 ? 8 : 200) == 0 ? sign * not_finite() : any();
      case subnormal: return scaled(Limits::min_exponent - Limits::digits, Limits::digits + 8);
      case huge: return scaled(Limits::max_exponent - 4, 4);
      default: return scaled(few_[0] > 0 ? Limits::max_exponent / 2 - 4 : Limits::min_exponent / 2 - 20, 24);
    }
  }

  // Sets a real or complex alpha or beta.
  void set_scalar(Real* to, Data data) {
    const Real given = next(data);
    to[0] = any_of<Real>(random_, {1, 1, 1, -1, -1, 0, 0.5, any(), any(), given});
    to[1] = random_() % 3 == 0 ? any_of<Real>(random_, {any(), any(), given}) : 0;
  }

 private:
  using Limits = std::numeric_limits<Real>;
  static constexpr Real kUnit = Limits::epsilon() / 2;

  // An infinity, or a quiet or signalling NaN with a payload.
  Real not_finite() {
    const auto payload = static_cast<BitsOf<Real>>(random_() >> (65 - Limits::digits));
    return same_bits<Real>(
        static_cast<BitsOf<Real>>(RealTraits<Real>::kInfinity | (random_() % 2 == 0 ? payload : 0)));
  }

  Random& random_;
  std::array<Real, 3> few_;
};

// Most sizes are small, and many of the others are next to a power of two, where blocks and thresholds end.
int64_t random_size(Random& random, int largest_exponent) {
  if (random() % 2 == 0)
    return static_cast<int64_t>(random() % 40 == 0 ? 0 : 1 + random() % any_of(random, {4, 10, 36}));
  const int64_t power = int64_t{2} << random() % largest_exponent;
  return random() % 2 == 0 ? power - 1 + static_cast<int64_t>(random() % 3)
                           : 1 + static_cast<int64_t>(random() % power);
}

Routine random_shape(Random& random, const shim::Row& row) {
  const std::vector<Routine> variants = tools::blas_variants(row);
  Routine x = variants[random() % variants.size()];
  const double most_work = random() % 50 == 0 ? 4e6 : 1e5;
  for (double work = INFINITY; work > most_work;) {
    const int largest_exponent = row.is_of_level_1() ? 13 : 11;
    for (int64_t* size : {&x.m, &x.n, &x.k, &x.kl, &x.ku}) *size = random_size(random, largest_exponent);
    if (row.is_square) x.m = x.n;
    const Sizes of_a = sizes_of_a(x);
    const int64_t others =
        !x.is_of_level_3() ? 0 : (x.kind >= Routine::symm && x.side == AWE_SIDE_RIGHT ? x.m : x.n);
    const int64_t bands = x.kind == Routine::gemv ? x.kl + x.ku : x.k;
    work = static_cast<double>((x.storage == Routine::banded ? bands + 1 : of_a.rows + 1) *
                               (of_a.columns + 1) * (others + 1));
    if (row.is_of_level_1()) work = 0;
  }
  x.batch_count = any_of(random, {0, 1, 2, 3, 5});
  for (Routine::Array* vector : {&x.b, &x.c})
    vector->ld = any_of(random, {1, 1, 1, 1, 1, 2, -1, -3, row.is_of_level_1() ? 0 : 5});
  return x;
}

// Usually makes a triangle's diagonal dominant, so that a solution does not just overflow. Release 0.2 gave
// other complex quotients near the ends of the range, so only a solve that stays clear of those keeps its
// complex divisors.
template <class Real>
void set_diagonal(const BlasCall& call, bool has_tame_data, Random& random) {
  const Routine& x = call.arguments();
  const int64_t order = sizes_of_a(x).rows;
  const bool is_dominant = random() % 4 != 0, solves = x.kind == Routine::trsm || x.kind == Routine::trsv;
  for (int64_t i = 0; i < order; ++i) {
    Real* const element = static_cast<Real*>(x.a.data) + call.diagonal_of_a(i) * parts_of(x.type);
    if (is_dominant) element[0] = static_cast<Real>(3 * order) + (std::isfinite(element[0]) ? element[0] : 0);
    if (solves && is_complex(x.type) && !(is_dominant && has_tame_data)) element[1] = 0;
  }
}

// Fills the call's arrays and scalars, and returns the names of the arrays' kinds of data.
template <class Real>
std::string fill(const BlasCall& call, Random& random) {
  const Routine& x = call.arguments();
  const auto reals = [](const void* at) { return static_cast<Real*>(const_cast<void*>(at)); };
  const std::array starts = {reals(x.a.data), reals(x.b.data), reals(x.c.data),
                             reals(call.memory().data() + call.memory().size())};
  const auto any_data = [&] { return static_cast<Data>(random() % kDataNames.size()); };
  const Data usual = random() % 4 == 0 ? uniform : any_data();
  std::string names;
  bool is_tame = usual < spread;
  Numbers<Real> numbers(random);
  for (int array = 0; array < 3; ++array) {
    const Data data = any_of(random, {usual, usual, usual, uniform, any_data()});
    std::generate(starts[array], starts[array + 1], [&] { return numbers.next(data); });
    is_tame = is_tame && data < spread;
    names += fmt::format(" {}", kDataNames[data]);
  }
  std::generate(reals(x.alpha), starts[0], [&] { return numbers.next(usual); });
  if (x.kind < Routine::rot) {
    for (const void* scalar : {x.alpha, x.beta}) numbers.set_scalar(reals(scalar), usual);
  }
  if (is_complex(x.type) && random() % 8 == 0) {
    for (Real* element = starts[0]; element < starts[3]; element += 2) element[1] = 0;
    names += ", real";
  }
  if (random() % 8 == 0) {
    std::copy_n(starts[1], std::min(starts[2] - starts[1], starts[3] - starts[2]), starts[2]);
    names += ", the last two equal";
  }
  if (x.has_triangular_a()) set_diagonal<Real>(call, is_tame, random);
  if (x.kind == Routine::rotm) *starts[0] = any_of<Real>(random, {-2, -1, 0, 1});
  return names;
}

// Returns what differs between the two functions' results, or nothing.
template <class Real>
std::string difference_of(const BlasCall& call, const std::array<void*, 2>& functions, int mode) {
  const Routine& x = call.arguments();
  const std::span memory(reinterpret_cast<Real*>(call.memory().data()), call.memory().size() / sizeof(Real));
  const std::vector<Real> before(memory.begin(), memory.end());
  const auto flags_of = [&](void* function) {
    std::ranges::copy(before, memory.begin());
    std::feclearexcept(FE_ALL_EXCEPT);
    std::fesetround(mode);
    call.run(function);
    std::fesetround(FE_TONEAREST);
    return std::fetestexcept(FE_ALL_EXCEPT & ~FE_INEXACT);
  };
  const int their_flags = flags_of(functions[1]);
  const std::vector<Real> theirs(memory.begin(), memory.end());
  const int our_flags = flags_of(functions[0]);
  // Which NaN comes from a routine without a sum is the processor's choice.
  const bool any_nan_will_do = (x.kind >= Routine::ger && x.kind <= Routine::syr2) || x.kind >= Routine::scal;
  for (size_t i = 0; i < memory.size(); ++i) {
    const auto our_bits = same_bits<BitsOf<Real>>(memory[i]), their_bits = same_bits<BitsOf<Real>>(theirs[i]);
    if (our_bits != their_bits && !(any_nan_will_do && std::isnan(memory[i]) && std::isnan(theirs[i])))
      return fmt::format("real number {} of the outputs is {:a} ({:#x}), and was {:a} ({:#x})",
                         &memory[i] - reinterpret_cast<Real*>(call.outputs().data()), memory[i], our_bits,
                         theirs[i], their_bits);
  }
  return our_flags == their_flags
             ? ""
             : fmt::format("the flags are {:#x}, and were {:#x}", our_flags, their_flags);
}

// Makes call number `seed` of a routine, and returns whether the libraries agree.
bool agree(const shim::Row& row, int seed, const tools::Library& ours, const tools::Library& theirs) {
  Random random(std::hash<std::string_view>()(row.name) + seed);
  const bool has_a_fortran_name = theirs.find(std::string(row.name) + '_') != nullptr;
  const bool has_a_cblas_name = theirs.find(std::string("cblas_") + row.name) != nullptr;
  if (!has_a_fortran_name && !has_a_cblas_name) fail(AWE_STATUS_NOT_SUPPORTED, "{} is missing", row.name);
  const auto interface =
      static_cast<tools::Interface>(!has_a_cblas_name ? 0 : (has_a_fortran_name ? random() % 3 : 1));
  const Routine shape = random_shape(random, row);
  const BlasCall call(row, shape, interface, any_of(random, {0, 0, 1, 5}));
  const int mode =
      any_of(random, {FE_TONEAREST, FE_TONEAREST, FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO});
  return dispatch_part<kBlasTypes>(shape.type, [&]<class Real>(Real) {
    const std::string data = fill<Real>(call, random);
    const std::string difference =
        difference_of<Real>(call, {ours.require(call.symbol()), theirs.require(call.symbol())}, mode);
    if (difference.empty()) return true;
    const Routine& x = call.arguments();
    fmt::print(
        "{} {}, call {}{}: m {} n {} k {} kl {} ku {}, ld {} {} {}, alpha {} beta {}, mode {:#x},{}: {}\n",
        call.symbol(), tools::blas_letters(row, x), seed,
        interface == tools::Interface::cblas_by_rows ? ", by rows" : "", x.m, x.n, x.k, x.kl, x.ku, x.a.ld,
        x.b.ld, x.c.ld, *static_cast<const Real*>(x.alpha), *static_cast<const Real*>(x.beta), mode, data,
        difference);
    return false;
  });
}

int compare(const std::vector<std::string>& words) {
  if (words.size() < 2) fail(AWE_STATUS_INVALID_VALUE, "name two builds of libblas.so.3");
  const tools::Library ours(nullptr, {words[0]}), theirs(nullptr, {words[1]});
  const int calls = words.size() > 2 ? std::stoi(words[2]) : 2000,
            first = words.size() > 4 ? std::stoi(words[4]) : 0;
  constexpr int kMostReported = 3;
  int routines = 0, failed = 0;
  for (const shim::Row& row : tools::blas_rows()) {
    if (row.blank.has_narrow_inputs()) continue;  // libblas.so.3 lacks these
    if (words.size() > 3 && fnmatch(words[3].c_str(), row.name, FNM_EXTMATCH) != 0) continue;
    int differences = 0;
    for (int seed = first; seed < first + calls && differences < kMostReported; ++seed)
      differences += agree(row, seed, ours, theirs) ? 0 : 1;
    ++routines;
    failed += differences > 0 ? 1 : 0;
  }
  fmt::print("{} routines of {} differ, in {} calls of each\n", failed, routines, calls);
  return failed == 0 && routines > 0 ? 0 : 1;
}

}  // namespace
}  // namespace awe::test

int main(int count, char** words) try {
  return awe::test::compare({words + 1, words + count});
} catch (const std::exception& error) {
  std::fprintf(stderr, "same_as_release: %s\n", error.what());
  return 2;
}
