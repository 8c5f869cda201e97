// Level 2 against its definitions, in every storage.
#include <fmt/format.h>

#include "blas/calls.hpp"

namespace awe::test {
namespace {

enum Storage { kFull, kBanded, kPacked };

// A matrix in which all that is not stored is a NaN.
struct Matrix {
  Storage storage;
  int rows, columns, below, above, ld;
  Array array;

  Matrix(Random& random, aweType_t type, Storage how, int m, int n, int kl, int ku, int numbers,
         const std::optional<Triangle>& triangle)
      : storage(how),
        rows(m),
        columns(n),
        below(kl),
        above(ku),
        ld((how == kBanded ? kl + ku + 1 : std::max(m, 1)) + static_cast<int>(random() % 3)),
        array(type, how == kPacked ? n * (n + 1) / 2 : ld, how == kPacked ? 1 : n, 0, 1) {
    each([&](int i, int j) {
      if (!triangle || triangle->stores(i, j))
        array.set(index(i, j), random_number(random, numbers) + (i == j && numbers == 0 ? 9.0 : 0.0));
    });
  }

  [[nodiscard]] bool has(int64_t i, int64_t j) const { return i - j <= below && j - i <= above; }
  [[nodiscard]] int64_t index(int64_t i, int64_t j) const {
    if (storage == kPacked) return above == 0 ? i + j * (2 * int64_t{rows} - j - 1) / 2 : i + j * (j + 1) / 2;
    return (storage == kBanded ? above + i - j : i) + j * ld;
  }
  [[nodiscard]] Complex at(int64_t i, int64_t j) const { return array.real(index(i, j)); }
  template <class Visit>
  void each(const Visit& visit) const {
    for (int j = 0; j < columns; ++j) {
      for (int i = std::max(0, j - above); i < rows && i - j <= below; ++i) visit(i, j);
    }
  }
};

struct Level2 {
  Random& random;
  int numbers;
  Arithmetic in = random_arithmetic(random);
  Storage storage = static_cast<Storage>(random() % 3);
  int n = size(), m = size(), k = static_cast<int>(random() % (random() % 2 == 0 ? 4 : 50));
  bool is_lower = random() % 2 == 0, is_complex = is_complex_type(in.type);
  aweOperation_t trans = static_cast<aweOperation_t>(random() % 3);
  Complex alpha = in.held(random_scalar(random)), beta = in.held(random_scalar(random));
  Array of_alpha = scalar_of(in.type, alpha), of_beta = scalar_of(in.type, beta);
  const char *uplo = is_lower ? "L" : "u", *operation = &"NtC"[trans];

  // The rounds of extreme data also take the sizes at which the kernels change their way.
  int size() {
    if (numbers < 0 && random() % 4 == 0)
      return one_of(random, std::array{3, 4, 32, 33, 64, 65, 128, 129, 256, 257});
    return static_cast<int>(random() % 30 == 0 ? 130 + random() % 150 : random() % 40);
  }
  Strided vector(int length) {
    return {random, in.type, length, one_of(random, std::array{1, 1, 2, -1, -3}), numbers};
  }
  [[nodiscard]] Triangle triangle(Triangle::Kind kind) const {
    return {kind, is_lower, storage == kBanded ? k : n};
  }
  Matrix square(Triangle::Kind kind) {
    const int width = storage == kBanded ? k : n;
    return {random,  in.type,       storage, n, n, is_lower ? width : 0, is_lower ? 0 : width,
            numbers, triangle(kind)};
  }
  [[nodiscard]] std::string text() const {
    return fmt::format("{}, storage {}, m = {}, n = {}, k = {}, {} {}, direction {}", letter_of(in.type),
                       +storage, m, n, k, uplo, *operation, +in.rule.direction);
  }
  template <class... Args>
  void call(const std::string& stem, Args... args) const {
    call_blas(letter_of(in.type) + stem + "_", in.rule.direction, args...);
  }

  [[nodiscard]] Array product(const ElementAt& a, const Strided& x, Strided y) const {
    const Vector values = x.values();
    for (int i = 0; i < y.length && x.length > 0; ++i) y.set(i, in.entry(alpha, a, i, values, beta, y[i]));
    return y.array;
  }
};

}  // namespace

TEST_CASE("GEMV and GBMV are correctly rounded") {
  Random random(40);
  for (int round = -rounds(300); round < rounds(900); ++round) {
    Level2 t{random, round};
    INFO("round " << round << ": " << t.text());
    const bool is_banded = t.storage == kBanded;
    const int kl = is_banded ? t.k : t.m, ku = is_banded ? static_cast<int>(random() % 9) : t.n;
    Matrix a(random, t.in.type, is_banded ? kBanded : kFull, t.m, t.n, kl, ku, round, std::nullopt);
    Strided x = t.vector(t.trans == AWE_OP_N ? t.n : t.m), y = t.vector(t.trans == AWE_OP_N ? t.m : t.n);
    const auto stored = [&](int64_t i, int64_t j) {
      return a.has(i, j) ? std::optional(a.at(i, j)) : std::nullopt;
    };
    const Array wanted = t.product(with_operation(stored, t.trans), x, y);
    on_guarded(
        [&](void* of_a, void* of_x, void* of_y) {
          const auto finish = [&](const char* stem, auto... band) {
            t.call(stem, t.operation, &t.m, &t.n, band..., t.of_alpha.bytes.data(), of_a, &a.ld, of_x,
                   &x.increment, t.of_beta.bytes.data(), of_y, &y.increment);
          };
          is_banded ? finish("gbmv", &kl, &ku) : finish("gemv");
        },
        a.array, x.array, y.array);
    require_alike(y.array, wanted);
  }
}

TEST_CASE("SYMV and its kin are correctly rounded") {
  Random random(41);
  for (int round = -rounds(200); round < rounds(600); ++round) {
    Level2 t{random, round};
    INFO("round " << round << ": " << t.text());
    const auto kind = t.is_complex ? Triangle::hermitian : Triangle::symmetric;
    Matrix a = t.square(kind);
    Strided x = t.vector(t.n), y = t.vector(t.n);
    const Array wanted =
        t.product(t.triangle(kind).view([&](int64_t i, int64_t j) { return a.at(i, j); }), x, y);
    on_guarded(
        [&](void* of_a, void* of_x, void* of_y) {
          const void *alpha = t.of_alpha.bytes.data(), *beta = t.of_beta.bytes.data();
          if (t.storage == kFull)
            t.call(t.is_complex ? "hemv" : "symv", t.uplo, &t.n, alpha, of_a, &a.ld, of_x, &x.increment, beta,
                   of_y, &y.increment);
          if (t.storage == kBanded)
            t.call(t.is_complex ? "hbmv" : "sbmv", t.uplo, &t.n, &t.k, alpha, of_a, &a.ld, of_x, &x.increment,
                   beta, of_y, &y.increment);
          if (t.storage == kPacked)
            t.call(t.is_complex ? "hpmv" : "spmv", t.uplo, &t.n, alpha, of_a, of_x, &x.increment, beta, of_y,
                   &y.increment);
        },
        a.array, x.array, y.array);
    require_alike(y.array, wanted);
  }
}

TEST_CASE("TRMV is correctly rounded, and TRSV is the sequence of TRSM") {
  Random random(42);
  for (int round = -rounds(400); round < rounds(1000); ++round) {
    Level2 t{random, round / 2};
    INFO("round " << round << ": " << t.text());
    const bool solves = round % 2 == 0, is_unit = random() % 3 == 0;
    const auto kind = is_unit ? Triangle::unit : Triangle::triangular;
    Matrix a = t.square(kind);
    Strided x = t.vector(t.n), wanted = x;
    const ElementAt op_a =
        with_operation(t.triangle(kind).view([&](int64_t i, int64_t j) { return a.at(i, j); }), t.trans);
    std::tie(t.alpha, t.beta) = std::pair(1, 0);
    if (solves) {
      const auto without_unit = [&](int64_t i, int64_t j) {
        return i == j && is_unit ? std::nullopt : op_a(i, j);
      };
      for (int i = 0; const Complex& unknown :
                      t.in.solution(without_unit, t.is_lower == (t.trans == AWE_OP_N), 1, x.values()))
        wanted.set(i++, unknown);
    } else {
      wanted.array = t.product(op_a, x, x);
    }
    on_guarded(
        [&](void* of_a, void* of_x) {
          const std::string stem = std::string{'t', "rbp"[t.storage]} + (solves ? "sv" : "mv");
          const char* diag = is_unit ? "U" : "N";
          if (t.storage == kFull)
            t.call(stem, t.uplo, t.operation, diag, &t.n, of_a, &a.ld, of_x, &x.increment);
          if (t.storage == kBanded)
            t.call(stem, t.uplo, t.operation, diag, &t.n, &t.k, of_a, &a.ld, of_x, &x.increment);
          if (t.storage == kPacked) t.call(stem, t.uplo, t.operation, diag, &t.n, of_a, of_x, &x.increment);
        },
        a.array, x.array);
    require_alike(x.array, wanted.array);
  }
}

TEST_CASE("The rank updates keep their order of operations") {
  Random random(43);
  for (int round = 0; round < rounds(600); ++round) {
    Level2 t{random, round / 3};
    const int rank = round % 3;  // 0 for GER
    if (t.storage == kBanded || rank == 0) t.storage = kFull;
    INFO("round " << round << ": " << t.text());
    const bool conjugates = t.is_complex && (rank > 0 || t.is_lower);
    const auto partner = [&](Complex z) { return conjugates ? std::conj(z) : z; };
    Matrix a = rank == 0 ? Matrix(random, t.in.type, kFull, t.m, t.n, t.m, t.n, round, std::nullopt)
                         : t.square(Triangle::triangular);
    Strided x = t.vector(a.rows), y = rank == 1 ? x : t.vector(t.n);
    Array wanted = a.array;
    a.each([&](int i, int j) {
      if ((rank == 1 ? t.alpha.real() : t.alpha) == 0.0) return;
      Complex entry = a.at(i, j);
      if (y[j] != 0.0 || (rank == 2 && x[j] != 0.0)) {
        entry = plus_multiple(t.in, entry, times(t.in, t.alpha, partner(y[j]), rank == 1), x[i]);
        if (rank == 2) entry = plus_multiple(t.in, entry, partner(times(t.in, t.alpha, x[j], false)), y[i]);
      }
      wanted.set(a.index(i, j), rank > 0 && i == j ? entry.real() : entry);
    });
    on_guarded(
        [&](void* of_a, void* of_x, void* of_y) {
          const void* alpha = t.of_alpha.bytes.data();
          const std::string stem = std::string(t.is_complex ? "h" : "s") +
                                   (t.storage == kPacked ? "p" : (t.is_complex ? "e" : "y"));
          if (rank == 0)
            t.call(!t.is_complex ? "ger" : (conjugates ? "gerc" : "geru"), &t.m, &t.n, alpha, of_x,
                   &x.increment, of_y, &y.increment, of_a, &a.ld);
          if (rank == 1) t.call(stem + "r", t.uplo, &t.n, alpha, of_x, &x.increment, of_a, &a.ld);
          if (rank == 2)
            t.call(stem + "r2", t.uplo, &t.n, alpha, of_x, &x.increment, of_y, &y.increment, of_a, &a.ld);
        },
        a.array, x.array, y.array);
    require_alike(a.array, wanted, true);
  }
}

}  // namespace awe::test
