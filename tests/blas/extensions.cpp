// AXPBY, OMATCOPY and IMATCOPY against their definitions, in each layout and rounding mode.
#include "blas/calls.hpp"

namespace awe::test {
namespace {

// A SCAL, after which an alpha of 0 has read nothing.
Complex scaled(const Arithmetic& in, Complex factor, Complex x) {
  return factor == 0.0 ? 0 : (factor == 1.0 ? x : times(in, factor, x, false));
}

// CBLAS passes a real scalar by value.
template <class Call>
void with_cblas_scalars(const Array& alpha, const Array& beta, const Call& call) {
  const double x = alpha.real(0).real(), y = beta.real(0).real();
  is_complex_type(alpha.type)  ? call(alpha.bytes.data(), beta.bytes.data())
  : is_single_type(alpha.type) ? call(static_cast<float>(x), static_cast<float>(y))
                               : call(x, y);
}

}  // namespace

TEST_CASE("AXPBY is a SCAL and an AXPY, and reads no vector whose factor is 0") {
  Random random(70);
  for (int round = 0; round < rounds(1200); ++round) {
    const Arithmetic in = random_arithmetic(random);
    const int n = round % 20 == 0 ? 256 + static_cast<int>(random() % 300) : static_cast<int>(random() % 20);
    Strided x(random, in.type, n, one_of(random, std::array{1, 1, 2, -1, 0}), round);
    Strided y(random, in.type, n, one_of(random, std::array{1, 1, 3, -2, 0}), round);
    const bool x_is_y = round % 7 == 0;
    const int incx = x_is_y ? y.increment : x.increment;
    const Complex alpha = in.held(random_scalar(random)), beta = in.held(random_scalar(random));
    Strided wanted = y;
    for (int i = 0; i < n; ++i) {
      const Complex a = x_is_y ? wanted[i] : x[i], b = scaled(in, beta, wanted[i]);
      wanted.set(i, beta == 0.0 ? scaled(in, alpha, a) : (alpha == 0.0 ? b : plus_multiple(in, b, alpha, a)));
    }
    const std::string name = letter_of(in.type) + "axpby";
    const Array of_alpha = scalar_of(in.type, alpha), of_beta = scalar_of(in.type, beta);
    on_guarded(
        [&](void* of_x, void* of_y) {
          const void* const from = alpha == 0.0 ? nullptr : (x_is_y ? of_y : of_x);
          if (round % 2 == 0)
            return call_blas(name + '_', in.rule.direction, &n, of_alpha.bytes.data(), from, &incx,
                             of_beta.bytes.data(), of_y, &y.increment);
          with_cblas_scalars(of_alpha, of_beta, [&](auto first, auto second) {
            call_blas("cblas_" + name, in.rule.direction, n, first, from, incx, second, of_y, y.increment);
          });
        },
        x.array, y.array);
    INFO("round " << round);
    require_alike(y.array, wanted.array, true);
  }
}

TEST_CASE("OMATCOPY and IMATCOPY give alpha op(A), and leave all else alone") {
  Random random(71);
  for (int round = 0; round < rounds(1500); ++round) {
    const Arithmetic in = random_arithmetic(random);
    const auto below = [&](int end) { return static_cast<int>(random() % end); };
    const int rows = below(round % 30 == 0 ? 70 : 7),
              columns = below(3) == 0 ? rows : below(round % 30 == 0 ? 70 : 7);
    const int operation = below(4);  // N, T, C or R
    const bool by_rows = below(2) == 0, is_in_place = below(2) == 0,
               is_transposed = operation == 1 || operation == 2;
    const int lda = (by_rows ? columns : rows) + below(2),
              ldb = (by_rows != is_transposed ? columns : rows) + below(2);
    const auto index = [](int i, int j, int ld, bool is_by_rows) {
      return is_by_rows ? i * ld + j : i + j * ld;
    };
    const int end_of_a = index(rows - 1, columns - 1, lda, by_rows) + 1;
    const int end_of_b = index(rows - 1, columns - 1, ldb, by_rows != is_transposed) + 1;
    const int length = std::max({end_of_b, is_in_place ? end_of_a : 0, 0});
    Array b = Strided(random, in.type, length, 1, round).array;
    Array a = is_in_place ? b : Strided(random, in.type, std::max(end_of_a, 0), 1, round).array, wanted = b;
    const Complex alpha = in.held(random_scalar(random));
    for (int at = 0; at < rows * columns; ++at) {
      const Complex x = a.real(index(at % rows, at / rows, lda, by_rows));
      wanted.set(index(at % rows, at / rows, ldb, by_rows != is_transposed),
                 scaled(in, alpha, operation >= 2 ? std::conj(x) : x));
    }
    const std::string name = letter_of(in.type) + (is_in_place ? "imatcopy" : "omatcopy");
    const Array of_alpha = scalar_of(in.type, alpha);
    on_guarded(
        [&](void* of_a, void* of_b) {
          const auto call = [&](const std::string& symbol, auto ld_of_a, auto ld_of_b, auto... first) {
            is_in_place ? call_blas(symbol, in.rule.direction, first..., of_b, ld_of_a, ld_of_b)
                        : call_blas(symbol, in.rule.direction, first..., alpha == 0.0 ? nullptr : of_a,
                                    ld_of_a, of_b, ld_of_b);
          };
          if (round % 2 == 0)
            return call(name + '_', &lda, &ldb, by_rows ? "r" : "C", &"NtCR"[operation], &rows, &columns,
                        of_alpha.bytes.data());
          with_cblas_scalars(of_alpha, of_alpha, [&](auto factor, auto) {
            call("cblas_" + name, lda, ldb, by_rows ? 101 : 102, 111 + operation, rows, columns, factor);
          });
        },
        a, b);
    INFO("round " << round);
    require_alike(b, wanted, true);
  }
}

TEST_CASE("A copy with a bad argument changes nothing") {
  const std::array<double, 6> a = {1, 2, 3, 4, 5, 6};
  std::array<double, 6> b{};
  const auto transposed = [&](const char* layout, int rows, int lda, int ldb) {
    const int columns = 3;
    call_blas("domatcopy_", AWE_DIRECTION_NEAREST, layout, "T", &rows, &columns, a.data(), a.data(), &lda,
              b.data(), &ldb);
    return b;
  };
  for (const auto& found : {transposed("X", 2, 2, 3), transposed("C", -1, 2, 3), transposed("C", 2, 1, 3),
                            transposed("C", 2, 2, 2), transposed("R", 2, 2, 2)})
    CHECK(found == std::array<double, 6>{});
  CHECK(transposed("C", 2, 2, 3) == std::array<double, 6>{1, 3, 5, 2, 4, 6});
}

}  // namespace awe::test
