// Every catalogue record, and the bounds on its accumulators.
#include "src/catalog/catalog.hpp"
#include "src/catalog/grouping.hpp"
#include "support/gemm.hpp"

namespace awe::test {
namespace {

// The outer product of two ranges of values, which needs no reference but multiplication.
struct AllPairs {
  Gemm gemm;
  Gemm::Outcome wanted;

  AllPairs(int bits_a, int bits_b)
      : gemm({AWE_TYPE_I32, AWE_TYPE_I32, AWE_TYPE_I64},
             {1 << std::min(bits_a, 8), 1 << std::min(bits_b, 8), 1}),
        wanted{AWE_STATUS_SUCCESS, gemm.c} {
    Random random(bits_a);
    const auto value = [&](int64_t index, int bits) {
      return bits <= 8 ? index - (1 << (bits - 1)) : random_integer(random, bits);
    };
    std::tie(gemm.bits_a, gemm.bits_b) = std::pair(bits_a, bits_b);
    wanted = gemm.fill([&](int64_t i, int64_t) { return value(i, bits_a); },
                       [&](int64_t, int64_t j) { return value(j, bits_b); })
                 .expected();
  }
};

// For each accumulator, the inputs whose term is largest, and the largest whose term is odd.
std::vector<std::array<int64_t, 2>> worst_pairs(const Scheme& scheme, const Grouping& grouping) {
  std::vector<std::array<int64_t, 2>> pairs;
  for (const Group& group : grouping) {
    std::array<std::pair<int64_t, std::array<int64_t, 2>>, 2> worst{};
    for (int64_t x = -scheme.half[0]; x < scheme.half[0]; ++x) {
      for (int64_t y = -scheme.half[1]; y < scheme.half[1]; ++y) {
        int64_t term = 0;
        for (size_t i = 0; i < group.products.size(); ++i) {
          term += group.scales[i] * scheme.encodings[0].planes(x)[group.products[i]] *
                  scheme.encodings[1].planes(y)[group.products[i]];
        }
        worst[term & 1] = std::max(worst[term & 1], {std::abs(term), {x, y}});
      }
    }
    pairs.insert(pairs.end(), {worst[0].second, worst[1].second});
  }
  return pairs;
}

// Row i and column i repeat pair i, so every term of a diagonal entry moves its sums the same way.
void check_constant_lines(const Handle& handle, const std::vector<std::array<int64_t, 2>>& pairs, int64_t k) {
  const auto count = std::ssize(pairs);
  Gemm gemm({AWE_TYPE_I8, AWE_TYPE_I8, AWE_TYPE_I64}, {count, count, k, AWE_OP_T});
  Gemm::Outcome wanted{AWE_STATUS_SUCCESS, gemm.c};
  for (int64_t i = 0; i < count; ++i) {
    std::fill_n(&gemm.a.bytes[i * k], k, static_cast<uint8_t>(pairs[i][0]));
    std::fill_n(&gemm.b.bytes[i * k], k, static_cast<uint8_t>(pairs[i][1]));
    for (int64_t j = 0; j < count; ++j) wanted.c.set(gemm.c.index(i, j), pairs[i][0] * pairs[j][1] * k);
  }
  gemm.check(handle, wanted);
  CHECK(handle.last_plan().segmentLength <= handle.last_plan().exactLength);
}

}  // namespace

TEST_CASE("Every record multiplies all 256 x 256 and 16 x 256 pairs", "[records]") {
  std::map<std::array<int, 2>, AllPairs> cases;
  std::vector<Handle> handles;
  for (const Engine& engine : engines()) {
    if (engine.unit == AWE_UNIT_FP4) handles.emplace_back(engine);
  }
  int index = 0;
  for (const Catalog::Entry* entry : Catalog::builtin()->entries()) {
    const Record& record = entry->record;
    // A slow machine takes the published records that fit a byte, and a sample of the rest.
    const bool is_basic =
        (record.source.find("published") != std::string::npos && record.bits[1] <= 8) || record.has_misses();
    if (++index * rounds(100) % 100 >= rounds(100) && !is_basic) continue;
    for (const std::array<int, 2> bits :
         {std::array{8, 8}, {4, 8}, record.modulus == 0 ? record.bits : std::array{8, 8}}) {
      if (is_slow_machine() && bits != (record.modulus == 0 ? record.bits : std::array{4, 8})) continue;
      const AllPairs& pairs = cases.try_emplace(bits, bits[0], bits[1]).first->second;
      for (const Handle& handle : handles) {
        REQUIRE_OK(aweSetScheme(handle, record.name.c_str()));
        awePlanInfo_t plan{.size = sizeof plan};
        // Not every GPU sums FP8 exactly.
        if (!entry->only_fp4 && handle.is_on_device() &&
            aweQueryPlan(handle, 1, 1, 1, AWE_TYPE_I8, 0, AWE_TYPE_I8, 0, &plan) == AWE_STATUS_NOT_SUPPORTED)
          continue;
        pairs.gemm.check(handle, pairs.wanted);
        CHECK_THAT(
            handle.last_plan().scheme + std::string(" "),
            Contains((record.modulus == 0 ? record.name : " " + std::to_string(record.modulus)) + " "));
      }
    }
  }
}

TEST_CASE("The typed calls multiply all pairs on every engine", "[records]") {
  const bool is_int4 = GENERATE(false, true);
  Gemm gemm(is_int4 ? kInt4Int8 : kInt8, {is_int4 ? 16 : 256, 256, 1});
  const auto wanted =
      gemm.fill([](int64_t i, int64_t) { return i; }, [](int64_t, int64_t j) { return j; }).expected();
  for (const Engine& engine : engines()) gemm.check(Handle(engine), wanted);
}

TEST_CASE("The worst inputs are exact around each K*", "[records][bounds]") {
  if (units()[0].unit != AWE_UNIT_FP4) return;  // this GPU has no FP4
  const Handle handle({AWE_UNIT_FP4});
  const std::string default_scheme = handle.plan(16384, 8, 8).scheme;
  std::vector<std::string> names = {default_scheme, "paper-int8", "paper-int4-int8"};
  for (const Catalog::Entry* entry : Catalog::builtin()->entries_with_misses())
    names.push_back(entry->record.name);
  for (const std::string& name : names) {
    const auto scheme = Catalog::builtin()->scheme(name);
    REQUIRE_OK(aweSetScheme(handle, name.c_str()));
    for (const Grouping& grouping : scheme->groupings) {
      const int64_t limit = (1 << 24) / term_bound(grouping);
      if (is_slow_machine() && (name.starts_with("paper") || grouping.size() != 2)) continue;
      auto pairs = worst_pairs(*scheme, grouping);
      // The ends of both ranges keep the call from finding narrower widths.
      pairs.insert(pairs.end(), {{-scheme->half[0], -128}, {scheme->half[0] - 1, 127}});
      if (scheme->has_misses()) pairs.push_back({scheme->misses[0].front(), scheme->misses[1].front()});
      for (const int64_t k : {limit - 1, limit, limit + 1, limit + 128, 3 * limit})
        check_constant_lines(handle, pairs, k);
    }
  }
}

TEST_CASE("The INT8 unit is exact where 32 bits end", "[bounds]") {
  // A GPU without the unit takes its other one.
  const Handle handle({engines().back().unit});
  constexpr int64_t kLimit = INT32_MAX / (128 * 128);
  for (const int64_t k : {kLimit, kLimit + 1, kLimit - 1, 3 * kLimit}) {
    if (is_slow_machine() && k != kLimit + 1) continue;
    check_constant_lines(handle, {{-128, -128}, {127, 127}}, k);
    if (handle.last_plan().unit == AWE_UNIT_INT8)
      CHECK(handle.last_plan().segments == (k + kLimit - 1) / kLimit);
  }
}

TEST_CASE("The INT16 unit is exact where 32 bits end", "[bounds]") {
  for (const Engine& engine : engines()) {
    if (engine.unit != AWE_UNIT_INT16) continue;
    const Handle handle(engine);
    for (const int64_t k : {511, 512, 513, 1024}) {
      // Whole 12-bit digits; and the largest residues of the largest modulus, 4095.
      for (const auto& [bits, low] : {std::pair{12, -2048}, {24, -2047}}) {
        Gemm gemm(kInt64, {3, 3, k});
        gemm.entry = bits == 12 ? Entry::ex : Entry::crt;
        gemm.bits_a = gemm.bits_b = bits;
        const std::array<int64_t, 3> values = {low, 2047, 1};
        gemm.fill([&](int64_t i, int64_t) { return values[i]; },
                  [&](int64_t, int64_t j) { return values[j]; });
        gemm.check(handle);
        const awePlanInfo_t plan = handle.last_plan();
        if (bits == 12) CHECK(std::pair(plan.products, plan.exactLength) == std::pair(1, int64_t{511}));
        if (bits == 24 && k <= 512) CHECK_THAT(plan.scheme, Contains(" 4095"));
      }
    }
  }
}

TEST_CASE("Without segments, FP32 would go wrong", "[bounds]") {
  const auto scheme = Catalog::builtin()->scheme("paper-int8");
  const Grouping& grouping = scheme->groupings.back();
  const int64_t limit = (1 << 24) / term_bound(grouping);
  const auto pairs = worst_pairs(*scheme, grouping);
  const auto wrong_sums = [&](int64_t k) {
    int wrong = 0;
    for (size_t p = 0; p < pairs.size(); ++p) {
      const Group& group = grouping[p / 2];
      float sum = 0;
      int64_t exact = 0;
      for (size_t i = 0; i < group.products.size(); ++i) {
        const int64_t term = group.scales[i] * scheme->encodings[0].planes(pairs[p][0])[group.products[i]] *
                             scheme->encodings[1].planes(pairs[p][1])[group.products[i]];
        for (int64_t step = 0; step < k; ++step) sum += static_cast<float>(term);
        exact += term * k;
      }
      wrong += static_cast<int64_t>(sum) != exact ? 1 : 0;
    }
    return wrong;
  };
  CHECK(wrong_sums(limit) == 0);
  CHECK(wrong_sums(3 * limit) > 0);
}

}  // namespace awe::test
