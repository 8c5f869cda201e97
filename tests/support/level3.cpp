#include "support/level3.hpp"

#include <fmt/format.h>

namespace awe::test {
namespace {

ElementAt elements_of(const Array& x) {
  return [&x](int64_t i, int64_t j) { return x.real(x.index(i, j)); };
}

Vector row_of(const ElementAt& x, int64_t row, int64_t length) {
  Vector line;
  for (int64_t l = 0; l < length; ++l) line.push_back(x(row, l).value_or(0));
  return line;
}

Vector joined(Vector x, const Vector& y) {
  x.insert(x.end(), y.begin(), y.end());
  return x;
}

Vector conjugated(Vector x, double sign = 1) {
  for (Complex& element : x) element = sign > 0 ? std::conj(element) : -std::conj(element);
  return x;
}

}  // namespace

Level3::Level3(Random& random, Kind routine, aweType_t type, int64_t order, int64_t other, int numbers)
    : kind(routine),
      arithmetic{type},
      is_hermitian(is_complex_type(type) && (kind <= syr2k || kind == symm) && random() % 2 == 0),
      is_left(random() % 2 == 0),
      is_lower(random() % 2 == 0),
      is_unit(kind >= trmm && random() % 3 == 0),
      is_in_place(kind == trsm || (kind == trmm && random() % 2 == 0)),
      transa(kind == symm ? AWE_OP_N : static_cast<aweOperation_t>(random() % 3)),
      transb(static_cast<aweOperation_t>(random() % 3)),
      m(kind < symm || is_left ? order : other),
      n(kind < symm || !is_left ? order : other),
      k(kind < symm ? other : order),
      alpha(random_scalar(random)),
      beta(kind >= trmm ? 0 : random_scalar(random)),
      a(type, 0, 0, 0, 1),
      b(a),
      c(a) {
  if (kind <= syr2k && is_complex_type(type) && transa != AWE_OP_N)
    transa = is_hermitian ? AWE_OP_C : AWE_OP_T;
  if (kind <= syr2k && is_hermitian)
    std::tie(alpha, beta) = std::pair(kind == syrk ? alpha.real() : alpha, beta.real());
  const auto padding = static_cast<int64_t>(random() % 3);
  const auto filled = [&](int64_t rows, int64_t columns, bool is_transposed, const auto& is_stored) {
    if (is_transposed) std::swap(rows, columns);
    Array x(type, rows, columns, padding, 1);
    for (int64_t at = 0; at < rows * columns; ++at) {
      if (is_stored(at % rows, at / rows))
        x.set(x.index(at % rows, at / rows), random_number(random, numbers));
    }
    return x;
  };
  const auto always = [](int64_t, int64_t) { return true; };
  const auto in_triangle = [&](int64_t i, int64_t j) { return triangle().stores(i, j); };
  a = kind < symm ? filled(n, k, transposes(transa), always) : filled(order, order, false, in_triangle);
  b = kind >= symm ? filled(m, n, false, always)
                   : filled(n, k, kind == gemmt ? !transposes(transb) : transposes(transa), always);
  c = is_in_place ? b : filled(m, n, false, [&](int64_t i, int64_t j) {
    return beta != 0.0 && (kind >= symm || in_triangle(i, j));
  });
  // Most solutions then stay finite.
  for (int64_t i = 0; kind == trsm && !is_unit && numbers == 0 && i < order; ++i)
    a.set(a.index(i, i), random_number(random, 0) + (i % 2 == 0 ? Complex(9) : Complex(1, 9)));
}

Triangle Level3::triangle() const {
  return {kind == symm ? (is_hermitian ? Triangle::hermitian : Triangle::symmetric)
                       : (is_unit ? Triangle::unit : Triangle::triangular),
          is_lower};
}

Array Level3::expected_update() const {
  Array wanted = c;

  const ElementAt op_a = with_operation(elements_of(a), transa);
  const ElementAt op_b = kind == gemmt ? with_operation(with_operation(elements_of(b), transb), AWE_OP_T)
                                       : with_operation(elements_of(kind == syrk ? a : b), transa);
  const bool changes_c = (k > 0 && arithmetic.held(alpha) != 0.0) || beta != 1.0;
  for (int64_t at = 0; at < n * n && changes_c; ++at) {
    const int64_t i = at % n, j = at / n;
    if (!triangle().stores(i, j)) continue;
    const auto entry_of = [&](const Vector& left, const Vector& right) {
      return arithmetic.entry(alpha, left, right, beta, c.real(c.index(i, j)));
    };
    const Vector a_i = row_of(op_a, i, k), a_j = row_of(op_a, j, k), b_i = row_of(op_b, i, k),
                 b_j = row_of(op_b, j, k);
    Complex entry;
    if (kind != syr2k) {
      entry = entry_of(a_i, is_hermitian ? conjugated(b_j) : b_j);
    } else if (!is_hermitian) {
      entry = entry_of(joined(a_i, b_i), joined(b_j, a_j));
    } else {
      // Re(conj(alpha) t) is Re(alpha conj(t)), and Im(conj(alpha) t) is -Im(alpha conj(t)).
      const Vector right = joined(conjugated(b_j), a_j);
      entry = {entry_of(joined(a_i, conjugated(b_i)), right).real(),
               entry_of(joined(a_i, conjugated(b_i, -1)), right).imag()};
    }
    wanted.set(c.index(i, j), is_hermitian && i == j ? entry.real() : entry);
  }
  return wanted;
}

// On the right, each row of B is treated as a column would be, by the transposed matrix.
Array Level3::expected() const {
  if (kind < symm) return expected_update();
  Array wanted = c;
  const aweOperation_t turn = is_left ? AWE_OP_N : AWE_OP_T;
  const ElementAt square = with_operation(
      with_operation(triangle().view([&](int64_t i, int64_t j) { return a.real(a.index(i, j)); }), transa),
      turn);
  const auto without_unit = [&](int64_t i, int64_t j) {
    return i == j && is_unit ? std::nullopt : square(i, j);
  };
  for (int64_t line = 0; line < (is_left ? n : m); ++line) {
    Vector x = row_of(with_operation(elements_of(b), is_left ? AWE_OP_T : AWE_OP_N), line, k);
    if (kind == trsm)
      x = arithmetic.solution(without_unit, is_lower == (transposes(transa) != is_left), alpha, x);
    for (int64_t i = 0; i < k; ++i) {
      const int64_t at = is_left ? c.index(i, line) : c.index(line, i);
      wanted.set(at, kind == trsm ? x[i] : arithmetic.entry(alpha, square, i, x, beta, c.real(at)));
    }
  }
  return wanted;
}

Array Level3::scalars() const {
  Array both(arithmetic.type, 2 * 128 / width_of(arithmetic.type), 1, 0, 1);
  both.set(0, alpha);
  both.set(both.ld / 2, beta);
  return both;
}

aweStatus_t Level3::call(aweHandle_t handle, const void* from_a, const void* from_b, void* to_c,
                         const void* from_scalars) const {
  const auto visitor = [&]<Kind Which>(auto... arguments) {
    const auto enter = [&](auto function) { return function(handle, arguments...); };
    if constexpr (Which == syrk)
      return with_function(enter, aweSsyrk, aweDsyrk, aweCsyrk, aweZsyrk, aweCherk, aweZherk);
    if constexpr (Which == syr2k)
      return with_function(enter, aweSsyr2k, aweDsyr2k, aweCsyr2k, aweZsyr2k, aweCher2k, aweZher2k);
    if constexpr (Which == gemmt) return with_function(enter, aweSgemmt, aweDgemmt, aweCgemmt, aweZgemmt);
    if constexpr (Which == symm)
      return with_function(enter, aweSsymm, aweDsymm, aweCsymm, aweZsymm, aweChemm, aweZhemm);
    if constexpr (Which == trmm) return with_function(enter, aweStrmm, aweDtrmm, aweCtrmm, aweZtrmm);
    if constexpr (Which == trsm) return with_function(enter, aweStrsm, aweDtrsm, aweCtrsm, aweZtrsm);
  };
  return with_arguments(visitor, from_a, from_b, to_c, from_scalars);
}

void Level3::check(const Handle& handle, const Array& wanted) const {
  const Rule& rule = arithmetic.rule;
  INFO(fmt::format(
      "routine {}, type {}, {} x {} x {}, Hermitian {}, left {}, lower {}, unit {}, in place {}, ops {} {}, "
      "alpha ({}, {}), beta ({}, {}), "
      "rounding {}, direction {}, precision {}, on device {:d}{:d}{:d}{:d}",
      +kind, +arithmetic.type, m, n, k, is_hermitian, is_left, is_lower, is_unit, is_in_place, +transa,
      +transb, alpha.real(), alpha.imag(), beta.real(), beta.imag(), +rule.rounding, +rule.direction,
      arithmetic.precision, on_device[0], on_device[1], on_device[2], on_device[3]));
  REQUIRE_OK(aweSetRounding(handle, rule.rounding));
  REQUIRE_OK(aweSetDirection(handle, rule.direction));
  REQUIRE_OK(aweSetNanPayloads(handle, rule.keeps_payloads ? 1 : 0));
  REQUIRE_OK(aweSetPrecision(handle, arithmetic.precision));
  REQUIRE_OK(aweSetPointerMode(handle, on_device[3] ? AWE_POINTER_MODE_DEVICE : AWE_POINTER_MODE_HOST));
  const auto placed = [&](const Array& x, int index) {
    return Placed(x, on_device[index] && handle.is_on_device());
  };
  const Placed from_a = placed(a, 0), from_b = placed(b, 1), to_c = placed(c, 2),
               from_scalars = placed(scalars(), 3);
  REQUIRE_OK(call(handle, from_a.data(), from_b.data(), to_c.data(), from_scalars.data()));
  if (on_device[2]) REQUIRE_OK(aweSynchronize(handle));
  Array found = c;
  found.bytes = to_c.fetch();
  require_alike(found, wanted);
}

}  // namespace awe::test
