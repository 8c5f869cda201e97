// A large rank update gives the same bits and the same exception flags on any number of threads.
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
