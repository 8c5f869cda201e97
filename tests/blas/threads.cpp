// A large Level 2 routine gives the same bits and the same exception flags on any number of threads.
#include <filesystem>

#include "blas/calls.hpp"

namespace awe::test {
namespace {

struct Update {
  static constexpr int kOrder = 731;
  std::vector<double> a, x, y;
  int flags = 0;

  explicit Update(Random& random) : a(size_t{2} * kOrder * kOrder), x(size_t{2} * kOrder), y(x) {
    for (std::vector<double>* array : {&a, &x, &y})
      std::ranges::generate(*array, [&] { return std::uniform_real_distribution(-1.0, 1.0)(random); });
  }

  void run(const std::string& name, aweDirection_t direction, int threads) {
    const std::array alpha = {0.3, -0.7};
    const int n = kOrder, one = 1;
    const auto call = [&](auto... args) { call_blas(name + '_', direction, args...); };
    call_blas("openblas_set_num_threads", AWE_DIRECTION_NEAREST, threads);
    std::feclearexcept(FE_ALL_EXCEPT);
    if (name == "dger" || name == "zgerc") call(&n, &n, &alpha, x.data(), &one, y.data(), &one, a.data(), &n);
    if (name == "zher2") call("U", &n, &alpha, x.data(), &one, y.data(), &one, a.data(), &n);
    if (name == "dspr") call("L", &n, &alpha, x.data(), &one, a.data());
    flags = std::fetestexcept(FE_ALL_EXCEPT);
    call_blas("openblas_set_num_threads", AWE_DIRECTION_NEAREST, 0);
  }
};

}  // namespace

TEST_CASE("Threads change no bit of a rank update, in any rounding mode") {
  Random random(80);
  const Update start(random);
  for (const char* name : {"dger", "zgerc", "zher2", "dspr"}) {
    for (int direction = 0; direction < 4; ++direction) {
      INFO(name << " in direction " << direction);
      Update alone = start, shared = start;
      alone.run(name, static_cast<aweDirection_t>(direction), 1);
      shared.run(name, static_cast<aweDirection_t>(direction), 3);
      REQUIRE(std::memcmp(alone.a.data(), shared.a.data(), alone.a.size() * sizeof(double)) == 0);
      REQUIRE(std::pair(alone.flags, shared.flags) == std::pair(FE_INEXACT, FE_INEXACT));
    }
  }
  const std::filesystem::directory_iterator threads("/proc/self/task");
  CHECK(std::distance(begin(threads), end(threads)) >= 3);
}

// At this order a complex matrix has more rows than a buffer of running sums, and a solve's updates use
// threads.
TEST_CASE("A large matrix times a vector equals MPFR, and threads change no bit of it or of a solve") {
  const int n = 2100, one = 1, minus_two = -2;
  Random random(82);
  const Arithmetic in{AWE_TYPE_C64, {AWE_ROUNDING_PRODUCT, AWE_DIRECTION_NEAREST, true}};
  Vector a(size_t{n} * n), x(2 * size_t{n});
  for (Vector* array : {&a, &x}) {
    std::uniform_real_distribution uniform(-1e-3, 1e-3);
    std::ranges::generate(*array, [&] { return Complex{uniform(random), uniform(random)}; });
  }
  const Complex alpha(0.3, -0.7), zero;
  const auto stored = [&](int64_t i, int64_t j) { return a[i + j * n]; };
  const Triangle hermitian{Triangle::hermitian, true}, upper{Triangle::unit, false};
  for (const auto& [name, trans, matrix] :
       {std::tuple<std::string, const char*, ElementAt>{"zgemv_", "N", stored},
        {"zgemv_", "C", with_operation(stored, AWE_OP_C)},
        {"zhemv_", "", hermitian.view(stored)},
        {"ztrmv_", "N", upper.view(stored)},
        {"ztrsv_", "N", nullptr},
        {"ztrsv_", "T", nullptr}}) {
    INFO(name << trans);
    const bool is_in_place = name.starts_with("ztr");
    std::vector<Vector> results;
    for (const int threads : {1, 3}) {
      Complex* const y = results.emplace_back(x.begin(), x.begin() + n).data();
      const auto call = [&routine = name](auto... args) {
        call_blas(routine, AWE_DIRECTION_NEAREST, args...);
      };
      call_blas("openblas_set_num_threads", AWE_DIRECTION_NEAREST, threads);
      if (name == "zgemv_") call(trans, &n, &n, &alpha, a.data(), &n, x.data(), &minus_two, &zero, y, &one);
      if (name == "zhemv_") call("L", &n, &alpha, a.data(), &n, x.data(), &minus_two, &zero, y, &one);
      if (is_in_place) call("U", trans, "U", &n, a.data(), &n, y, &one);
    }
    call_blas("openblas_set_num_threads", AWE_DIRECTION_NEAREST, 0);
    REQUIRE(results[0] == results[1]);
    Vector factors(n);
    for (int i = 0; i < n; ++i) factors[i] = x[is_in_place ? i : 2 * (n - 1 - i)];
    for (int i = n - 1; i >= 0 && matrix; i -= 51)
      REQUIRE(results[1][i] == in.entry(is_in_place ? 1 : alpha, matrix, i, factors, 0, 0));
  }
}

TEST_CASE("A rank update raises the flags of every thread's columns") {
  Random random(81);
  const Update start(random);
  for (int column = 0; column < Update::kOrder; column += 73) {
    Update update = start;
    update.x[5] = 0x1p100;
    update.y[column] = 0x1p1000;
    update.run("dger", AWE_DIRECTION_NEAREST, 3);
    REQUIRE(update.flags == (FE_OVERFLOW | FE_INEXACT));
  }
}

}  // namespace awe::test
