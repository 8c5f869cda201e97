#include "tools/bench/blas_call.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <random>
#include <tuple>
#include <utility>

#include "src/shim/blas/rows.hpp"

namespace awe::tools {
namespace {

using shim::Parameter;

bool takes(const shim::Row& row, Parameter parameter) {
  return std::ranges::count(row.parameters(), parameter) > 0;
}

bool makes_a_rotation(const Routine& x) { return x.kind == Routine::rotg || x.kind == Routine::rotmg; }

// An option as Fortran and as CBLAS spell it.
struct Spelling {
  char letter;
  int number;
};

Spelling spelling_of(Parameter option, const Routine& x) {
  const auto spell = [](const char* letters, int first, int index) {
    return Spelling{letters[index], first + index};
  };
  switch (option) {
    case Parameter::side: return spell("LR", 141, x.side);
    case Parameter::uplo: return spell("UL", 121, x.uplo == AWE_FILL_MODE_LOWER ? 1 : 0);
    case Parameter::diag: return spell("NU", 131, x.diag);
    default: return spell("NTCR", 111, min<int>(option == Parameter::transa ? x.transa : x.transb, 3));
  }
}

// Uniform values from -1 to 1, in which every bit of the significand is random. The count is prime, so that
// the columns of a matrix that is filled with them in turn all differ.
template <class Real>
const std::vector<Real>& random_values() {
  static const std::vector<Real> values = [] {
    std::mt19937_64 random;
    std::vector<Real> drawn(65521);
    for (Real& value : drawn) value = static_cast<Real>(static_cast<int64_t>(random())) * Real{0x1p-63};
    return drawn;
  }();
  return values;
}

// Integers are passed as int64_t, of which a BLAS with 32-bit integers reads the low half. Floating-point
// arguments have registers of their own, which a function that takes none ignores.
template <class Value, size_t... Places>
Value call_with(void* function, std::array<double, 2> reals, const uint64_t* words,
                std::index_sequence<Places...>) {
  using Function = Value(double, double, decltype(uint64_t{Places})...);
  return reinterpret_cast<Function*>(function)(reals[0], reals[1], words[Places]...);
}

std::array<double, 2> reals_at(const std::vector<const void*>& scalars) {
  std::array<double, 2> reals{};
  for (size_t i = 0; i < scalars.size(); ++i) std::memcpy(&reals[i], scalars[i], sizeof(double));
  return reals;
}

}  // namespace

std::span<const shim::Row> blas_rows() { return shim::table::kRows; }

std::vector<Routine> blas_variants(const shim::Row& row) {
  std::vector<Routine> variants = {row.blank};
  const auto vary = [&]<class Enum>(Parameter option, Enum Routine::*field, int values) {
    if (!takes(row, option)) return;
    for (Routine variant : std::exchange(variants, {})) {
      for (int value = 0; value < values; ++value) {
        variant.*field = static_cast<Enum>(value);
        variants.push_back(variant);
      }
    }
  };
  const int operations = is_complex(row.blank.type) ? 3 : 2;
  vary(Parameter::side, &Routine::side, 2);
  vary(Parameter::uplo, &Routine::uplo, 2);
  vary(Parameter::transa, &Routine::transa, operations);
  vary(Parameter::transb, &Routine::transb, operations);
  vary(Parameter::diag, &Routine::diag, 2);
  std::erase_if(variants, [](const Routine& x) { return !takes_operation(x, x.transa); });
  return variants;
}

std::string blas_letters(const shim::Row& row, const Routine& variant) {
  std::string letters;
  for (const Parameter parameter : row.parameters()) {
    if (parameter <= Parameter::diag) letters += spelling_of(parameter, variant).letter;
  }
  return letters;
}

BlasCall::BlasCall(const shim::Row& row, const Routine& shape, Interface interface, int64_t padding)
    : row_(row), call_(shape), interface_(interface) {
  if (row.is_square) call_.m = call_.n;
  if (takes(row, Parameter::k)) call_.kl = call_.ku = call_.k;
  if (!takes(row, Parameter::batch_count)) call_.batch_count = 1;
  allocate(padding);
  if (interface != Interface::fortran && !row.is_of_level_1())
    words_[count_++] = interface == Interface::cblas_by_rows ? 101 : 102;
  for (const Parameter parameter : row.parameters()) pass(parameter);
}

// Sets the leading dimensions, and lays out alpha, beta, the result, A, B and C in that order. An array's
// stride is the number of its elements in one member of a batch.
void BlasCall::allocate(int64_t padding) {
  Routine& x = call_;
  const bool by_rows = interface_ == Interface::cblas_by_rows;
  const auto as_matrix = [&](Routine::Array& array, Sizes sizes, int64_t bands = 0) {
    array.ld = max<int64_t>(bands > 0 ? bands : (by_rows ? sizes.columns : sizes.rows), 1) + padding;
    array.stride = array.ld * (by_rows ? sizes.rows : sizes.columns);
  };
  const auto as_vector = [](Routine::Array& array, int64_t length) {
    array.stride = 1 + max<int64_t>(length - 1, 0) * std::abs(array.ld);
  };
  constexpr int64_t kRotationParameters = 5;
  x.a.stride = row_.is_of_level_1() ? kRotationParameters : x.n * (x.n + 1) / 2;
  if (takes(row_, Parameter::lda)) {
    const int64_t bands = 1 + (x.kind == Routine::gemv ? x.kl + x.ku : x.k);
    as_matrix(x.a, sizes_of_a(x), x.storage == Routine::banded ? bands : 0);
  }
  const bool is_x_a_column = x.kind == Routine::ger || transposes(x.transa);
  if (takes(row_, Parameter::b)) as_matrix(x.b, sizes_of_b(x));
  if (takes(row_, Parameter::c)) as_matrix(x.c, {x.m, x.n});
  if (takes(row_, Parameter::x)) as_vector(x.b, is_x_a_column ? x.m : x.n);
  if (takes(row_, Parameter::y)) as_vector(x.c, is_x_a_column ? x.n : x.m);

  constexpr int64_t kLine = 64, kScalar = 16;
  const auto bytes = [&](const Routine::Array& array) {
    return ceil_div(bytes_of(x.type, array.stride * x.batch_count), kLine) * kLine;
  };
  storage_.reset(new std::byte[2 * kLine + bytes(x.a) + bytes(x.b) + bytes(x.c)]);
  start_ = storage_.get() + -reinterpret_cast<uintptr_t>(storage_.get()) % kLine;
  x.alpha = start_;
  x.beta = start_ + kScalar;
  x.result = start_ + kLine - kScalar;
  end_ = start_ + kLine;
  for (Routine::Array* array : {&x.a, &x.b, &x.c}) array->data = std::exchange(end_, end_ + bytes(*array));
}

void BlasCall::pass(Parameter parameter) {
  const Routine& x = call_;
  const bool is_fortran = interface_ == Interface::fortran;
  const bool takes_values = !is_fortran && (!row_.is_grouped() || parameter == Parameter::group_count);
  const auto address = [&](const void* to) { words_[count_++] = reinterpret_cast<uintptr_t>(to); };
  const auto integer = [&](int64_t value) {
    referred_[count_] = value;
    takes_values ? void(words_[count_++] = value) : address(&referred_[count_]);
  };
  const auto scalar = [&](const void* at, bool is_real) {
    takes_values && (is_real || !is_complex(x.type)) ? by_value_.push_back(at) : address(at);
  };
  const auto array = [&](const Routine::Array& of, std::vector<void*>& members) {
    for (int64_t i = 0; i <= x.batch_count; ++i)
      members.push_back(static_cast<std::byte*>(of.data) + bytes_of(x.type, i * of.stride));
    address(row_.is_grouped() ? members.data() : of.data);
  };
  switch (parameter) {
    case Parameter::alpha:
    case Parameter::real_alpha: return scalar(x.alpha, x.has_real_alpha);
    case Parameter::beta:
    case Parameter::real_beta: return scalar(x.beta, x.has_real_beta);
    case Parameter::a:
    case Parameter::b:
    case Parameter::c:
    case Parameter::x:
    case Parameter::y: return array(array_for(parameter, call_), members_.emplace_back());
    case Parameter::group_count: return integer(1);
    case Parameter::result: return address(x.result);
    default:
      if (parameter > Parameter::diag) return integer(field_for(parameter, call_));
      return integer(is_fortran ? spelling_of(parameter, x).letter : spelling_of(parameter, x).number);
  }
}

std::string BlasCall::symbol() const {
  return interface_ == Interface::fortran ? std::string(row_.name) + '_' : std::string("cblas_") + row_.name;
}

std::span<std::byte> BlasCall::outputs() const {
  const auto between = [](void* first, void* end) {
    return std::span(static_cast<std::byte*>(first), static_cast<std::byte*>(end));
  };
  const Routine& x = call_;
  if (x.has_a_result()) return between(x.result, x.a.data);
  if (makes_a_rotation(x)) return between(x.result, end_);
  if (x.kind >= Routine::ger && x.kind <= Routine::syr2) return between(x.a.data, x.b.data);
  const bool changes_b = x.has_triangular_a() || (x.kind > Routine::copy && x.kind != Routine::axpy);
  return between(changes_b ? x.b.data : x.c.data, end_);
}

int64_t BlasCall::diagonal_of_a(int64_t i) const {
  const Routine& x = call_;
  const bool comes_first = (x.uplo == AWE_FILL_MODE_LOWER) != (interface_ == Interface::cblas_by_rows);
  if (x.storage == Routine::full) return i * x.a.ld + i;
  if (x.storage == Routine::banded) return i * x.a.ld + (comes_first ? 0 : x.k);
  return comes_first ? i * x.n - i * (i - 1) / 2 : i * (i + 3) / 2;
}

template <class Real>
void BlasCall::fill_with(bool has_any_scalars) {
  const Routine& x = call_;
  const auto reals = [](const void* at) { return static_cast<Real*>(const_cast<void*>(at)); };
  const std::vector<Real>& values = random_values<Real>();
  for (Real* at = reals(start_); at < reals(end_); at += min(std::ssize(values), reals(end_) - at))
    std::copy_n(values.data(), min(std::ssize(values), reals(end_) - at), at);
  Real *const alpha = reals(x.alpha), *const beta = reals(x.beta), *const a = reals(x.a.data);
  std::fill(reals(x.result), a, 0);
  // Whatever multiplies a value again and again has a magnitude within 2^-8 of 1.
  const auto near_one = [&](Real* number, int64_t seed) {
    number[0] = 1 + values[2 * seed % (values.size() - 1)] / 256;
    if (is_complex(x.type)) number[1] = values[2 * seed % (values.size() - 1) + 1] / 256;
  };
  near_one(alpha, 1);
  near_one(beta, 2);
  if (x.needs_a_handle() && !has_any_scalars)
    std::tie(alpha[0], alpha[1], beta[0], beta[1]) = std::tuple(-1, 0, 1, 0);
  if (x.has_triangular_a()) {
    const int64_t order = sizes_of_a(x).rows;
    const Real scale = 1 / static_cast<Real>(order + 64);
    for (Real* at = a; at < reals(x.b.data); ++at) *at *= scale;
    for (int64_t i = 0; i < order; ++i) near_one(a + diagonal_of_a(i) * parts_of(x.type), i);
  }
  const Real cosine = std::cos(Real{1}), sine = std::sin(Real{1});
  if (x.kind == Routine::rot) std::tie(*alpha, *beta) = std::tuple(cosine, sine);
  if (x.kind == Routine::rotm) std::ranges::copy(std::array<Real, 5>{-1, cosine, -sine, sine, cosine}, a);
  if (x.kind == Routine::rotmg)
    std::tie(*reals(x.b.data), *reals(x.c.data), *reals(x.result)) = std::tuple(cosine, sine, *beta);
}

void BlasCall::fill_steadily(bool has_any_scalars) {
  dispatch_part<kBlasTypes>(call_.type, [&]<class Real>(Real) { fill_with<Real>(has_any_scalars); });
}

void BlasCall::run(void* function) const {
  const auto call = [&]<class Value>(Value) {
    return call_with<Value>(function, reals_at(by_value_), words_.data(), std::make_index_sequence<20>());
  };
  if (!row_.is_a_function()) return void(call(0));
  const aweType_t type = result_type_of(call_);
  dispatch_part<kBlasTypes>(type, [&]<class Real>(Real) {
    using Pair = std::array<Real, 2>;
    const Pair value = call_.kind == Routine::iamax ? Pair{static_cast<Real>(call(0))}
                                                    : (is_complex(type) ? call(Pair{}) : Pair{call(Real{})});
    std::memcpy(call_.result, &value, sizeof value);
  });
}

void BlasCall::repeat(void* function, int64_t count) const {
  const std::array<double, 2> reals = reals_at(by_value_);
  const auto repeat_with = [&](auto places, const auto& after_each) {
    for (int64_t i = 0; i < count; ++i) {
      call_with<void>(function, reals, words_.data(), places);
      after_each();
    }
  };
  // ROTG and ROTMG would shrink their arguments to nothing, so those are put back.
  if (makes_a_rotation(call_)) {
    using Value = std::array<uint64_t, 2>;
    const std::array places = {static_cast<Value*>(call_.b.data), static_cast<Value*>(call_.c.data),
                               static_cast<Value*>(call_.result)};
    const std::array values = {*places[0], *places[1], *places[2]};
    return repeat_with(std::make_index_sequence<5>(), [&] {
      for (size_t i = 0; i < places.size(); ++i) *places[i] = values[i];
    });
  }
  const auto nothing = [] {};
  if (count_ <= 6) return repeat_with(std::make_index_sequence<6>(), nothing);
  if (count_ <= 10) return repeat_with(std::make_index_sequence<10>(), nothing);
  if (count_ <= 14) return repeat_with(std::make_index_sequence<14>(), nothing);
  repeat_with(std::make_index_sequence<20>(), nothing);
}

}  // namespace awe::tools
