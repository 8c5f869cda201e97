// The CPU's matvec engine, on every kernel.
#include <sys/mman.h>
#include <unistd.h>

#include "backends/below_api.hpp"

namespace awe::test {
namespace {

// A handle for each CPU kernel. Without planes, the engine wins all but tiny products.
std::vector<Handle> handles_without_planes() {
  std::vector<Handle> handles;
  for (int kernel = 0; aweGetCpuKernelName(kernel) != nullptr && !Handle().is_on_device(); ++kernel) {
    const Handle& handle = handles.emplace_back(Engine{AWE_UNIT_AUTO, aweGetCpuKernelName(kernel)});
    REQUIRE_OK(aweSetMethod(handle, AWE_METHOD_DOTS));
  }
  return handles;
}

bool took_matvec(const Handle& handle) {
  return std::string(static_cast<aweHandle_t>(handle)->last->plan->engine->name()) == "matvec";
}

constexpr std::array kWideTypes = {AWE_TYPE_I16, AWE_TYPE_U16, AWE_TYPE_I32,
                                   AWE_TYPE_U32, AWE_TYPE_I64, AWE_TYPE_U64};
constexpr std::array kLayouts = {AWE_OP_N, AWE_OP_T};

}  // namespace

TEST_CASE("A matrix times a few vectors equals GMP's, for all types, layouts, moduli and sides") {
  constexpr auto kModuli = std::to_array<uint64_t>({0, 1, 2, 65521, 1ULL << 31, 1ULL << 32, (1ULL << 32) + 1,
                                                    1ULL << 33, (1ULL << 61) - 1, 1ULL << 63, UINT64_MAX});
  Random random(1);
  const std::vector<Handle> handles = handles_without_planes();
  size_t taken = 0;
  for (int round = 0; round < rounds(400); ++round) {
    Shape shape = random_shape(random, 60, 60);
    shape.m += round % 40 == 0 ? 1030 : 17;
    shape.k += round % 10 == 1 ? 1000 * (1 + round % 3) : 17;
    shape.n = 1 + static_cast<int64_t>(random() % (round % 7 == 0 ? 16 : 3));
    Types types{one_of(random, kWideTypes), one_of(random, kInputTypes),
                one_of(random, std::array{AWE_TYPE_I32, AWE_TYPE_I64, AWE_TYPE_I128, AWE_TYPE_I192})};
    if (round % 11 == 0) types = {round % 2 == 0 ? AWE_TYPE_I8 : AWE_TYPE_U8, types.a, types.c};
    if (random() % 2 == 0) {
      std::swap(shape.m, shape.n);
      std::swap(types.a, types.b);
    }
    const bool reduces = random() % 2 == 0;
    if (reduces) std::tie(shape.batch, types.c) = std::pair(1, AWE_TYPE_U64);
    Gemm gemm(types, shape);
    gemm.entry = reduces ? Entry::modular : Entry::ex;
    if (reduces) {
      gemm.modulus = one_of(random, kModuli);
    } else if (round % 3 == 0) {
      std::tie(gemm.alpha, gemm.beta) = std::pair(random_integer(random, 6) | 1, random_integer(random, 2));
    }
    // Narrow values in wide types take fewer digits. If they are declared, the sums may also wrap.
    gemm.bits_a = round % 4 == 0 ? 1 + static_cast<int>(random() % storage_bits(types.a)) : 0;
    gemm.bits_b = round % 4 == 0 ? 1 + static_cast<int>(random() % storage_bits(types.b)) : 0;
    gemm.fill(random);
    if (reduces || round % 8 == 0) gemm.bits_a = gemm.bits_b = 0;
    const auto wanted = gemm.expected();
    for (const Handle& handle : handles) {
      INFO("round " << round);
      REQUIRE_OK(aweSetNumThreads(handle, 1 + round % 3));
      REQUIRE_OK(aweSetWorkspaceLimit(handle, round % 80 == 0 ? 30000 : 0));
      gemm.check(handle, wanted);
      taken += took_matvec(handle) ? 1 : 0;
    }
  }
  CHECK(taken >= handles.size() * rounds(400) * 3 / 4);
}

TEST_CASE("The matvec engine's sums are exact for the extreme words and digits") {
  const aweType_t type = GENERATE(AWE_TYPE_I32, AWE_TYPE_U32, AWE_TYPE_I64, AWE_TYPE_U64);
  const bool reduces = GENERATE(false, true);
  // Each vector repeats a value next to a boundary between counts of digits, or an end of its type.
  const aweType_t of_vectors = GENERATE(AWE_TYPE_I64, AWE_TYPE_U64);
  const int sign = of_vectors == AWE_TYPE_I64 ? GENERATE(1, -1) : 1;
  const auto value = [&](int64_t, int64_t j) -> mpz_class {
    if (j >= 12) return extreme_of(of_vectors, j);
    return sign * (mpz_class(1) << std::array{21, 22, 31, 32, 43, 44}[j / 2]) - j % 2;
  };
  Gemm gemm({type, of_vectors, reduces ? AWE_TYPE_U64 : AWE_TYPE_I192},
            {16, 14, 1025, GENERATE(from_range(kLayouts))});
  gemm.entry = reduces ? Entry::modular : Entry::ex;
  const auto wanted = gemm.fill([&](int64_t i, int64_t) { return extreme_of(type, i); }, value).expected();
  for (const Handle& handle : handles_without_planes()) {
    gemm.check(handle, wanted);
    CHECK(took_matvec(handle));
  }
}

TEST_CASE("The matvec engine reads nothing after the matrix's last element") {
  Random random(2);
  const aweType_t type = GENERATE(AWE_TYPE_I8, AWE_TYPE_U16, AWE_TYPE_I32, AWE_TYPE_U64);
  Gemm gemm({type, AWE_TYPE_I16, AWE_TYPE_I192}, {37, 1, 69, GENERATE(from_range(kLayouts))});
  gemm.entry = Entry::ex;
  const Array wanted = gemm.fill(random).expected().c;
  const int64_t page = sysconf(_SC_PAGESIZE), bytes = bytes_of(type, gemm.shape.m * gemm.shape.k);
  const cpu::Pages pages(round_up(bytes, page) + page);
  std::byte* const end = pages.data() + round_up(bytes, page);
  REQUIRE(mprotect(end, page, PROT_NONE) == 0);
  memcpy(end - bytes, gemm.a.bytes.data(), bytes);
  for (const Handle& handle : handles_without_planes()) {
    Array c = gemm.c;
    REQUIRE_OK(gemm.call(handle, end - bytes, gemm.b.bytes.data(), c.bytes.data()));
    CHECK((took_matvec(handle) && c.bytes == wanted.bytes));
  }
}

TEST_CASE("One vector takes neither planes nor a survey, and a workspace from a query serves any layout") {
  Random random(3);
  const Handle handle;
  if (handle.is_on_device()) return;
  size_t bytes = 0;
  REQUIRE_OK(aweGetWorkspaceSize(handle, 300, 1, 200, AWE_TYPE_I64, 0, AWE_TYPE_I64, 0, &bytes));
  const Placed workspace(std::vector<char>(bytes).data(), bytes, /*on_device=*/false);
  REQUIRE_OK(aweSetWorkspace(handle, workspace.data(), bytes));
  for (const aweOperation_t layout : kLayouts) {
    Gemm gemm(kInt64, {300, 1, 200, layout});
    gemm.entry = Entry::ex;
    const auto small = [&](int64_t, int64_t) { return random_integer(random, 4); };
    gemm.fill(small, small).check(handle);
    CHECK(took_matvec(handle));
    const aweContext& context = *static_cast<aweHandle_t>(handle);
    const Request request{.extent = {300, 1}, .depth = 200, .declared = {{Range{64, 0}, Range{64, 0}}}};
    CHECK(!is_worth_a_survey(request, context.backend->machine({}, context.resources)));
  }
}

}  // namespace awe::test
