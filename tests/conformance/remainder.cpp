// A scheme with misses is exact for any data, and a CPU takes one only where the data allows it.
#include "src/catalog/catalog.hpp"
#include "support/quantised.hpp"

namespace awe::test {
namespace {

// A handle for each kernel and each built-in scheme with misses, which it is forced to use.
std::vector<Handle> handles_with_misses() {
  std::vector<Handle> handles;
  for (const Engine& engine : engines()) {
    for (const Catalog::Entry* entry : Catalog::builtin()->entries_with_misses()) {
      if (engine.unit == AWE_UNIT_FP4)
        REQUIRE_OK(aweSetScheme(handles.emplace_back(engine), entry->record.name.c_str()));
    }
  }
  return handles;
}

void add_zero_points(Gemm& gemm, Random& random) {
  gemm.entry = Entry::zero_points;
  for (const int side : {0, 1}) {
    gemm.zero_points[side].increment = 1;
    for (int64_t line = 0; line < (side == 0 ? gemm.shape.m : gemm.shape.n) + 1; ++line)
      gemm.zero_points[side].values.push_back(static_cast<int32_t>(random() % 128));
  }
}

}  // namespace

TEST_CASE("Five products are exact at any density of missed values, through every entry point") {
  const std::vector<Handle> handles = handles_with_misses();
  Random random(32);
  for (int round = 0; round < std::max(36, rounds(240)) && !handles.empty(); ++round) {
    const std::array entries = {Entry::typed,    Entry::ex,      Entry::zero_points,
                                Entry::prepared, Entry::modular, Entry::pointer_arrays};
    const Entry entry = entries[round % entries.size()];
    const bool is_int8 = entry == Entry::typed || entry == Entry::pointer_arrays;
    Shape shape = random_shape(random, 150, 300);
    if (!is_int8) shape.batch = 1;
    const auto input = [&] {
      return entry == Entry::zero_points || entry == Entry::modular
                 ? one_of(random, std::array{AWE_TYPE_I8, AWE_TYPE_U8})
                 : one_of(random, std::array{AWE_TYPE_I8, AWE_TYPE_U8, AWE_TYPE_U16, AWE_TYPE_I64});
    };
    const aweType_t output = entry == Entry::zero_points
                                 ? AWE_TYPE_I32
                                 : one_of(random, std::array{AWE_TYPE_I32, AWE_TYPE_I64, AWE_TYPE_I128});
    Gemm gemm(is_int8 ? kInt8 : Types{input(), input(), output}, shape);
    gemm.entry = entry;
    if (!is_int8 && entry != Entry::zero_points) gemm.bits_a = gemm.bits_b = 8;
    if (entry == Entry::zero_points) add_zero_points(gemm, random);
    if (entry == Entry::modular) gemm.modulus = 1000003;
    if (entry != Entry::modular && round % 4 == 0) std::tie(gemm.alpha, gemm.beta) = std::pair(-3, 1);
    constexpr std::array kShares = {0.0, 0.005, 1 / 64.0, 0.06, 0.5, 1.0};
    fill_quantised(gemm, random, one_of(random, kShares), one_of(random, kShares));
    gemm.fill_c([&](int64_t, int64_t) { return random_integer(random, 20); });
    gemm.place_randomly(random);
    const Handle& handle = handles[random() % handles.size()];
    // The least workspace gives several tiles and segments.
    REQUIRE_OK(aweSetWorkspaceLimit(handle, round % 5 < 2 ? 1 : 0));
    INFO("round " << round);
    gemm.check(handle);
    if (shape.m * shape.n * shape.k * shape.batch > 0) REQUIRE(handle.last_plan().products == 5);
  }
}

TEST_CASE("A line is exact whether or not its missed elements fit its list") {
  constexpr int64_t kDepth = 256, kCapacity = kDepth / 32 + 8;
  constexpr std::array<int64_t, 7> kCounts = {0,          1,     kCapacity - 1, kCapacity, kCapacity + 1,
                                              kDepth - 1, kDepth};
  const aweOperation_t transa = GENERATE(AWE_OP_N, AWE_OP_T), transb = GENERATE(AWE_OP_N, AWE_OP_T);
  // The missed elements of a row and a column stand at the same positions, where no term may count twice.
  const auto element = [&](int64_t line, int64_t l) {
    return l * 7 % kDepth < kCounts[line % kCounts.size()] ? kMissed[(l + line) % 4]
                                                           : (l * 5 + line) % 200 - 100;
  };
  Gemm gemm(kInt8, {35, 35, kDepth, transa, transb});
  const auto wanted = gemm.fill(element, [&](int64_t l, int64_t j) { return element(j, l); }).expected();
  for (const Handle& handle : handles_with_misses()) gemm.check(handle, wanted);
}

TEST_CASE("A user's schemes with misses are exact on all pairs, either way round") {
  if (units()[0].unit != AWE_UNIT_FP4) return;
  // The GPU kit runs where there is no source tree, and names its own copy of the folder.
  const char* const moved = std::getenv("AWE_TEST_DATA");
  const std::string path = std::string(moved != nullptr ? moved : AWE_TEST_DATA) + "/format-2.jsonl";
  const ScopedVariable catalog("AWE_CATALOG", path);
  const Handle handle({AWE_UNIT_FP4});
  for (const auto& [name, bits_a, bits_b] : {std::tuple{"user-4x4", 4, 4},
                                             {"user-4x4", 3, 4},
                                             {"user-int8-long", 8, 8},
                                             {"user-int8-long", 8, 7},
                                             {"user-nested", 5, 6},
                                             {"user-nested", 6, 5}}) {
    REQUIRE_OK(aweSetScheme(handle, name));
    Gemm gemm({bits_a <= 4 ? AWE_TYPE_I4 : AWE_TYPE_I8, AWE_TYPE_I16, AWE_TYPE_I32},
              {1 << bits_a, 1 << bits_b, 3});
    std::tie(gemm.entry, gemm.bits_a, gemm.bits_b) = std::tuple(Entry::ex, bits_a, bits_b);
    const Shape& shape = gemm.shape;
    gemm.fill([&](int64_t i, int64_t l) { return (i + l) % shape.m - shape.m / 2; },
              [&](int64_t l, int64_t j) { return (j + 2 * l) % shape.n - shape.n / 2; });
    gemm.check(handle);
  }
}

TEST_CASE("A scheme with misses refuses operands that are wider than it") {
  Gemm gemm({AWE_TYPE_I16, AWE_TYPE_I8, AWE_TYPE_I32}, {2, 2, 2});
  gemm.entry = Entry::ex;
  gemm.fill([](int64_t i, int64_t) { return i == 0 ? -256 : 255; }, [](int64_t, int64_t) { return 1; });
  for (const Handle& handle : handles_with_misses())
    REQUIRE_FAILS(gemm.run(handle).status, AWE_STATUS_NOT_SUPPORTED, "with the scheme 8x8-5-");
}

TEST_CASE("On a CPU, INT8 takes five FP4 products where the data allows it, and six otherwise") {
  if (Handle().is_on_device()) return;
  const Entry entry = GENERATE(Entry::typed, Entry::ex, Entry::zero_points, Entry::prepared);
  Random random(5);
  for (const auto& [in_a, in_b, products] :
       {std::tuple{0.0, 0.0, 5}, {1 / 64.0, 0.0, 6}, {0.0, 1 / 64.0, 6}, {1.0, 1.0, 6}}) {
    Gemm gemm({AWE_TYPE_I8, entry == Entry::zero_points ? AWE_TYPE_U8 : AWE_TYPE_I8, AWE_TYPE_I32},
              {400, 400, 256});
    gemm.entry = entry;
    if (entry == Entry::zero_points) add_zero_points(gemm, random);
    fill_quantised(gemm, random, in_a, in_b);
    const Handle handle({AWE_UNIT_FP4});
    REQUIRE_OK(aweSetNumThreads(handle, 1));
    const Gemm::Outcome by_one_product = gemm.run(Handle({AWE_UNIT_INT8}));
    gemm.check(handle, by_one_product);
    CHECK(std::pair(handle.last_plan().products, handle.last_plan().gemmCalls) == std::pair(products, 2));
  }
}

TEST_CASE("A query answers for any data, unless it is told that the data is normal") {
  if (units()[0].unit != AWE_UNIT_FP4) return;
  const Handle handle({AWE_UNIT_FP4});
  const auto on = [&](const char* gpu, aweType_t type, int64_t k = 8192) {
    aweEstimate_t found{.size = sizeof found};
    REQUIRE_OK(aweEstimatePlan(handle, gpu, 8192, 8192, k, type, 0, type, 0, 1, &found));
    return std::pair(found.products,
                     found.encodeSeconds + found.measuredMultiplySeconds + found.reconstructSeconds);
  };
  constexpr std::array kReals = {AWE_TYPE_F32, AWE_TYPE_F64, AWE_TYPE_C32, AWE_TYPE_C64};
  std::vector<std::pair<int, double>> for_any_data;
  std::ranges::transform(kReals, std::back_inserter(for_any_data),
                         [&](aweType_t type) { return on("B300", type); });
  CHECK(handle.plan(8192, 8, 8).products == 6);
  REQUIRE_OK(aweSetData(handle, AWE_DATA_NORMAL));
  CHECK(handle.plan(8192, 8, 8).products == 5);
  CHECK(handle.plan(8192, 4, 8).products == 4);
  const awePlanInfo_t plan = handle.plan(16384, 8, 8);
  CHECK(std::tuple(plan.products, plan.gemmCalls, plan.exactLength) == std::tuple(5, 2, int64_t{20164}));
  for (size_t i = 0; i < kReals.size(); ++i) {
    CHECK(on("B300", kReals[i]).first < for_any_data[i].first);
    CHECK(on("B300", kReals[i]).second < for_any_data[i].second);
  }
  CHECK(on("B300", AWE_TYPE_F64).first == 69);
  REQUIRE_OK(aweSetUnit(handle, AWE_UNIT_INT8));
  CHECK(on("B200", AWE_TYPE_F64).first == 18);
}

}  // namespace awe::test
