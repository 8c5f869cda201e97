// The size that aweGetWorkspaceSize gives is enough, whatever the data and the call.
#include "support/gemm.hpp"

namespace awe::test {
namespace {

// The result with the library's own workspace is the reference here; other tests hold that to GMP and MPFR.
void check_in_queried_workspace(const Gemm& gemm, const Handle& handle) {
  const Gemm::Outcome wanted = gemm.run(handle);
  REQUIRE((wanted.status == AWE_STATUS_SUCCESS || wanted.status == AWE_STATUS_OVERFLOW));
  size_t bytes = 0;
  REQUIRE_OK(aweGetWorkspaceSize(handle, gemm.shape.m, gemm.shape.n, gemm.shape.k, gemm.a.type, gemm.bits_a,
                                 gemm.b.type, gemm.bits_b, &bytes));
  const std::vector<char> junk(bytes + 1, 'j');
  const Placed workspace(junk.data(), junk.size(), handle.is_on_device());
  REQUIRE_OK(aweSetWorkspace(handle, workspace.data<char>() + 1, bytes));
  gemm.check(handle, wanted);
  REQUIRE_OK(aweSetWorkspace(handle, nullptr, 0));
}

}  // namespace

TEST_CASE("The queried workspace serves floating-point data of any spread, at the widths that it wants") {
  Random random(20);
  const Handle handle(GENERATE(from_range(units())));
  for (const int binades : {0, 8, 30, 200}) {
    const auto value = [&](int64_t, int64_t) {
      return Complex(
          std::ldexp(std::normal_distribution()(random), static_cast<int>(random() % (binades + 1))));
    };
    Gemm gemm(kDoubles, is_slow_machine() ? Shape{66, 64, 9} : Shape{100, 100, 100});
    gemm.on_device = {};
    REQUIRE(gemm.fill(value, value).run(handle).status == AWE_STATUS_SUCCESS);
    const int bits = handle.last_plan().bitsA;
    check_in_queried_workspace(gemm, handle);
    CHECK(handle.last_plan().bitsA == bits);
  }
}

TEST_CASE("The queried workspace serves integers of any width, through every call") {
  Random random(21);
  for (int round = 0; round < rounds(300); ++round) {
    const Handle handle(engines()[random() % engines().size()]);
    REQUIRE_OK(aweSetWorkspaceLimit(handle, random() % 2));
    const Entry entry = std::array{Entry::ex, Entry::crt, Entry::prepared}[round % 3];
    const auto type = [&] {
      return entry == Entry::crt ? AWE_TYPE_I64 : static_cast<aweType_t>(random() % (AWE_TYPE_I64 + 1));
    };
    Shape shape = random_shape(random, is_slow_machine() ? 20 : 200, 300);
    shape.batch = 1;
    Gemm gemm({type(), type(), AWE_TYPE_I192}, shape);
    gemm.entry = entry;
    // The data may be narrower than is declared, and then gets another plan.
    gemm.bits_a = 1 + static_cast<int>(random() % width_of(gemm.a.type));
    gemm.bits_b = 1 + static_cast<int>(random() % width_of(gemm.b.type));
    gemm.fill(random).place_randomly(random);
    if (random() % 2 == 0) gemm.bits_a = gemm.bits_b = 0;
    check_in_queried_workspace(gemm, handle);
  }
}

}  // namespace awe::test
