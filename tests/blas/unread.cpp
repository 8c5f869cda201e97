// What BLAS does not reference is never touched, also where libblas.so.3 makes a call on copies.
#include <sys/mman.h>
#include <unistd.h>

#include "blas/calls.hpp"
#include "support/level3.hpp"

namespace awe::test {
namespace {

// A matrix with each column in a page of its own, and unmapped pages between them. The elements that are used
// of a column start or end within a few bytes of its page's edge, so that the next one is out of reach.
class Scattered {
 public:
  using IsUsed = std::function<bool(int64_t row, int64_t column)>;

  // Each column starts one element earlier in its page than the last if it `follows_diagonal`.
  Scattered(Array& x, int64_t columns, bool follows_diagonal, int64_t offset_in_page, IsUsed is_used)
      : dense_(x), columns_(columns), size_(width_of(x.type) / 8), is_used_(std::move(is_used)) {
    const int64_t page = sysconf(_SC_PAGESIZE), bytes = (2 * columns + 2) * page;
    pages_ = {mmap(nullptr, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
              [=](void* start) { munmap(start, bytes); }};
    first_ = static_cast<char*>(pages_.get()) + page + offset_in_page;
    x.ld = 2 * page / size_ - (follows_diagonal ? 1 : 0);
    ld_ = x.ld;
    for_each_used([&](char* at, const uint8_t* source) {
      REQUIRE(mprotect(at - reinterpret_cast<uintptr_t>(at) % page, page, PROT_READ | PROT_WRITE) == 0);
      std::memcpy(at, source, size_);
    });
  }

  [[nodiscard]] void* data() const { return first_; }

  Array gathered() {
    for_each_used([&](const char* at, uint8_t* target) { std::memcpy(target, at, size_); });
    return dense_;
  }

 private:
  template <class Visit>
  void for_each_used(const Visit& visit) {
    for (int64_t at = 0; at * size_ < std::ssize(dense_.bytes) && at < dense_.ld * columns_; ++at) {
      const int64_t i = at % dense_.ld, j = at / dense_.ld;
      if (is_used_(i, j)) visit(first_ + (i + j * ld_) * size_, &dense_.bytes[at * size_]);
    }
  }

  Array dense_;
  int64_t columns_, size_, ld_ = 0;
  IsUsed is_used_;
  std::shared_ptr<void> pages_;
  char* first_ = nullptr;
};

void call_by_name(const Level3& x, const void* a, const void* b, void* c) {
  constexpr std::array kSymmetric = {"syrk", "syr2k", "gemmt", "symm", "trmm", "trsm"};
  constexpr std::array kHermitian = {"herk", "her2k", "", "hemm", "", ""};
  const std::string name = letter_of(x.a.type) + (x.is_hermitian ? kHermitian : kSymmetric)[x.kind] + "_64_";
  const Array scalars = x.scalars();
  const void *alpha = scalars.bytes.data(), *beta = &scalars.bytes[16];
  const char *side = x.is_left ? "L" : "R", *uplo = x.is_lower ? "L" : "U", *trans = &"NTC"[x.transa];
  const auto call = [&](auto... arguments) { call_blas(name, AWE_DIRECTION_NEAREST, arguments...); };
  switch (x.kind) {
    case Level3::syrk: return call(uplo, trans, &x.n, &x.k, alpha, a, &x.a.ld, beta, c, &x.c.ld);
    case Level3::syr2k: return call(uplo, trans, &x.n, &x.k, alpha, a, &x.a.ld, b, &x.b.ld, beta, c, &x.c.ld);
    case Level3::gemmt:
      return call(uplo, trans, &"NTC"[x.transb], &x.n, &x.k, alpha, a, &x.a.ld, b, &x.b.ld, beta, c, &x.c.ld);
    case Level3::symm: return call(side, uplo, &x.m, &x.n, alpha, a, &x.a.ld, b, &x.b.ld, beta, c, &x.c.ld);
    default: return call(side, uplo, trans, x.is_unit ? "U" : "N", &x.m, &x.n, alpha, a, &x.a.ld, c, &x.c.ld);
  }
}

}  // namespace

TEST_CASE("Level 3 touches no gap, no other triangle, no unit diagonal and no input without terms") {
  Random random(80);
  for (int round = 0; round < rounds(900); ++round) {
    const int64_t order = 1 + static_cast<int64_t>(random() % 5), other = static_cast<int64_t>(random() % 4);
    Level3 x(random, static_cast<Level3::Kind>(round % Level3::kinds), one_of(random, kRealTypes), order,
             other);
    if (x.kind == Level3::trmm) x.is_in_place = true, x.c = x.b;
    x.arithmetic.rule.keeps_payloads = true;
    const Array wanted = x.expected();
    const bool has_terms = x.arithmetic.held(x.alpha) != 0.0 && other > 0, is_of_c = x.kind < Level3::symm;
    const auto placed = [&](Array& array, int64_t rows, int64_t columns, bool is_used, bool is_a_triangle) {
      const int64_t size = width_of(array.type) / 8, shift = random() % 2 == 0 ? 0 : 2;
      const int64_t unit = is_a_triangle && x.is_unit ? 1 : 0;
      // An upper triangle's columns end at a page's end, and all others start at a page's start.
      const int64_t offset = is_a_triangle && !x.is_lower ? sysconf(_SC_PAGESIZE) - (1 - unit) * size - shift
                                                          : shift - unit * size;
      return Scattered(
          array, columns, is_a_triangle, offset, [=, is_lower = x.is_lower](int64_t i, int64_t j) {
            return is_used && i < rows && (!is_a_triangle || (is_lower ? i >= j + unit : i + unit <= j));
          });
    };
    const auto general = [&](Array& array, bool is_transposed) {
      return placed(array, is_transposed ? x.k : x.n, is_transposed ? x.n : x.k, has_terms, false);
    };
    const Scattered a =
        is_of_c ? general(x.a, transposes(x.transa)) : placed(x.a, order, order, has_terms, true);
    const Scattered b =
        is_of_c ? general(x.b, x.kind == Level3::gemmt ? !transposes(x.transb) : transposes(x.transa))
                : placed(x.b, x.m, x.n, has_terms, false);
    Scattered c = placed(x.c, x.m, x.n, true, is_of_c);
    INFO("round " << round);
    call_by_name(x, a.data(), b.data(), c.data());
    require_alike(c.gathered(), wanted);
  }
}

TEST_CASE("A GEMM without terms reads neither input, nor a batch's pointers to them") {
  const auto [k, alpha] = GENERATE(table<int, double>({{0, 1}, {3, 0}}));
  const size_t shift = GENERATE(0, 4);
  const void* const nowhere = reinterpret_cast<void*>(64);
  const int n = 2, ld = 3, one = 1;
  const double two = 2;
  std::array<double, 4> c = {1, 2, 3, 4};
  std::array<double, 5> room{};
  void* const at = std::memcpy(reinterpret_cast<char*>(room.data()) + shift, c.data(), sizeof c);
  call_blas("dgemm_", AWE_DIRECTION_NEAREST, "N", "N", &n, &n, &k, &alpha, nowhere, &ld, nowhere, &ld, &two,
            at, &n);
  call_blas("dgemm_batch_", AWE_DIRECTION_NEAREST, "N", "N", &n, &n, &k, &alpha, nowhere, &ld, nowhere, &ld,
            &two, &at, &n, &one, &one);
  std::memcpy(c.data(), at, sizeof c);
  CHECK(c == std::array<double, 4>{4, 8, 12, 16});
}

TEST_CASE("With an alpha of 0, Levels 1 and 2 read no input") {
  const void* const nowhere = reinterpret_cast<void*>(64);
  std::array<double, 4> y = {1, 2, 3, 4};
  const auto call = [](const char* name, auto... arguments) {
    call_blas(name, AWE_DIRECTION_NEAREST, arguments...);
  };
  call("cblas_dgemv", 102, 111, 2, 2, 0.0, nowhere, 2, nowhere, 2, 2.0, y.data(), 1);
  call("cblas_dgbmv", 101, 112, 2, 2, 1, 1, 0.0, nowhere, 3, nowhere, 1, 2.0, y.data(), 1);
  call("cblas_dsymv", 102, 121, 2, 0.0, nowhere, 2, nowhere, -1, 2.0, y.data(), 1);
  call("cblas_dspmv", 102, 122, 2, 0.0, nowhere, nowhere, 1, 2.0, y.data(), 1);
  call("cblas_dger", 102, 2, 2, 0.0, nowhere, 1, nowhere, 1, y.data(), 2);
  call("cblas_dsyr2", 102, 121, 2, 0.0, nowhere, 1, nowhere, 1, y.data(), 2);
  call("cblas_daxpy", 4, 0.0, nowhere, 1, y.data(), 1);
  CHECK(y == std::array<double, 4>{16, 32, 3, 4});
}

TEST_CASE("A product that changes nothing touches no array") {
  const aweType_t type = GENERATE(from_range(kRealTypes));
  void* const none = GENERATE(as<void*>(), nullptr, reinterpret_cast<void*>(64), reinterpret_cast<void*>(65));
  const auto [k, factor] = GENERATE(table<int, double>({{0, 2}, {3, 0}, {3, -0.0}}));
  const Array of_alpha = scalar_of(type, factor), of_beta = scalar_of(type, 1);
  const void *alpha = of_alpha.bytes.data(), *beta = of_beta.bytes.data();
  const int n = 3, one = 1, nine = 9;
  const auto call = [&](const std::string& name, auto... arguments) {
    call_blas(letter_of(type) + name + "_", AWE_DIRECTION_NEAREST, arguments...);
  };
  call("gemm", "N", "T", &n, &n, &k, alpha, none, &n, none, &n, beta, none, &n);
  call("gemm_batch", "N", "T", &n, &n, &k, alpha, none, &n, none, &n, beta, none, &n, &one, &n);
  call("gemm_batch_strided", "N", "T", &n, &n, &k, alpha, none, &n, &nine, none, &n, &nine, beta, none, &n,
       &nine, &n);
  call("gemmt", "U", "N", "T", &n, &k, alpha, none, &n, none, &n, beta, none, &n);
  for (const std::string form : {"sy", is_complex_type(type) ? "he" : "sy"}) {
    call(form + "rk", "U", "N", &n, &k, alpha, none, &n, beta, none, &n);
    call(form + "r2k", "L", "N", &n, &k, alpha, none, &n, none, &n, beta, none, &n);
    if (factor == 0) call(form + "mm", "L", "U", &n, &n, alpha, none, &n, none, &n, beta, none, &n);
  }
  if (factor == 0) {
    const bool is_hermitian = is_complex_type(type);
    call("gemv", "N", &n, &n, alpha, none, &n, none, &one, beta, none, &one);
    call("gbmv", "T", &n, &n, &one, &one, alpha, none, &n, none, &one, beta, none, &n);
    call(is_hermitian ? "hemv" : "symv", "U", &n, alpha, none, &n, none, &one, beta, none, &one);
    call(is_hermitian ? "hbmv" : "sbmv", "U", &n, &one, alpha, none, &n, none, &one, beta, none, &one);
    call(is_hermitian ? "hpmv" : "spmv", "L", &n, alpha, none, none, &one, beta, none, &one);
  }
  CHECK(call_blas<int>("i" + letter_of(type) + "amax_", AWE_DIRECTION_NEAREST, &one, none, &one) == 1);
}

TEST_CASE("A unit triangle of order 1 may be null") {
  std::array<double, 2> b = {1, 2};
  for (const char* name : {"cblas_dtrmm", "cblas_dtrsm"}) {
    call_blas(name, AWE_DIRECTION_NEAREST, 102, 141, 121, 111, 132, 1, 2, 2.0, nullptr, 1, b.data(), 1);
    call_blas(name, AWE_DIRECTION_NEAREST, 102, 142, 122, 112, 132, 2, 1, 3.0, nullptr, 1, b.data(), 2);
  }
  CHECK(b == std::array<double, 2>{36, 72});
}

}  // namespace awe::test
