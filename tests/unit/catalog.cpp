// The catalogue's records, and what the verifier refuses.
#include "src/catalog/catalog.hpp"

#include <nlohmann/json.hpp>
#include <numeric>

#include "src/catalog/grouping.hpp"
#include "src/support/error.hpp"
#include "support/engine.hpp"
#include "tools/report/audit.hpp"
#include "tools/report/counts.hpp"

namespace awe::test {
namespace {

using nlohmann::json;

std::shared_ptr<const Scheme> builtin(const std::string& name) { return Catalog::builtin()->scheme(name); }

int64_t exact_length_of(const Grouping& grouping) { return (1 << 24) / term_bound(grouping); }

// The paper's scheme for INT8, as a user would write it.
json users_record() {
  json record = json::parse(to_json_line(Catalog::builtin()->find("paper-int8")->record));
  record.erase("hash");
  record["name"] = "mine";
  return record;
}

// Why aweCreate refuses a catalogue.
std::string refusal_of(const std::string& text) {
  const TemporaryFolder folder;
  const ScopedVariable catalog("AWE_CATALOG", folder.write("mine.jsonl", text));
  aweHandle_t handle = nullptr;
  const aweStatus_t status = aweCreate(&handle);
  aweDestroy(handle);
  if (status == AWE_STATUS_SUCCESS) return "";
  CHECK(status == AWE_STATUS_BAD_CATALOG);
  return aweGetLastError();
}

// The paper's scheme for INT8, which leaves out these values although it can encode them.
json users_record_missing(const Misses& misses) {
  json record = users_record();
  record["format"] = 2;
  record["misses"] = misses;
  return record;
}

// Checks by plain arithmetic that a scheme's planes are FP4 values, that they give x y for the pairs that it
// holds and are zero for the `misses`, and that each group's term bound is exactly that of its worst pair.
void check_all_pairs(const Scheme& scheme, const Misses& misses) {
  INFO(scheme.name);
  CHECK(scheme.misses == misses);
  const auto held = [&](int side, int x) { return std::ranges::count(misses[side], x) == 0 ? x : 0; };
  for (const int side : {0, 1}) {
    for (int x = -scheme.half[side]; x < scheme.half[side]; ++x) {
      REQUIRE(scheme.encodings[side].has(x));
      for (const int8_t value : scheme.encodings[side].planes(x)) {
        REQUIRE(std::ranges::count(std::array{0, 1, 2, 3, 4, 6, 8, 12}, std::abs(value)) == 1);
        if (held(side, x) == 0) REQUIRE(value == 0);
      }
    }
  }
  for (const Grouping& grouping : scheme.groupings) {
    int wrong = 0;
    std::vector<int64_t> worst(grouping.size());
    for (int x = -scheme.half[0]; x < scheme.half[0]; ++x) {
      for (int y = -scheme.half[1]; y < scheme.half[1]; ++y) {
        int64_t total = 0;
        for (size_t g = 0; g < grouping.size(); ++g) {
          std::array<int64_t, 2> by_sign{};
          for (size_t i = 0; i < grouping[g].products.size(); ++i) {
            const int k = grouping[g].products[i];
            const int64_t product =
                grouping[g].scales[i] * scheme.encodings[0].planes(x)[k] * scheme.encodings[1].planes(y)[k];
            by_sign[product < 0 ? 1 : 0] += product;
          }
          total += grouping[g].coefficient * (by_sign[0] + by_sign[1]);
          worst[g] = std::max({worst[g], by_sign[0], -by_sign[1]});
        }
        wrong += total != int64_t{held(0, x)} * held(1, y) * (1 << scheme.denominator_shift) ? 1 : 0;
      }
    }
    CHECK(wrong == 0);
    for (size_t g = 0; g < grouping.size(); ++g) CHECK(grouping[g].term_bound == worst[g]);
  }
}

}  // namespace

TEST_CASE("Published schemes have their published coverage and products") {
  const auto [name, coverage_a, coverage_b, products] =
      GENERATE(table<const char*, int, int, size_t>({{"paper-int8", 148, 148, 6},
                                                     {"paper-int8-alternative", 134, 134, 6},
                                                     {"paper-int4-int8", 10, 154, 4},
                                                     {"paper-int8-mixed", 130, 130, 3},
                                                     {"paper-ternary-int8", 4, 732, 3},
                                                     {"paper-11x11", 1232, 1232, 11},
                                                     {"paper-12x12", 2160, 2160, 12},
                                                     {"paper-13x13", 5082, 5082, 15},
                                                     {"paper-15x15", 16828, 16828, 20},
                                                     {"paper-16x16", 38764, 38764, 23},
                                                     {"paper-17x17", 66598, 66598, 24},
                                                     {"authors-5x5", 30, 30, 3},
                                                     {"authors-7x7", 114, 114, 5},
                                                     {"authors-8x8", 172, 172, 6},
                                                     {"authors-9x9", 360, 360, 8},
                                                     {"base13-3x3", 4, 4, 1},
                                                     {"base13-6x6", 56, 56, 4},
                                                     {"base13-10x10", 732, 732, 9},
                                                     {"base13-14x14", 9520, 9520, 16}}));
  INFO(name);
  CHECK(builtin(name)->encodings[0].coverage() == coverage_a);
  CHECK(builtin(name)->encodings[1].coverage() == coverage_b);
  CHECK(builtin(name)->coefficients.size() == products);
}

TEST_CASE("The paper's coefficients and K* are the catalogue's") {
  CHECK(builtin("paper-int8")->coefficients == Form{-65, -261, 259, 29, 37, 1073});
  CHECK(builtin("paper-int8-alternative")->coefficients == Form{-49, -319, 1053, 11, 39, 429});
  CHECK(builtin("paper-int4-int8")->coefficients == Form{35, -42, 210, 15});
  CHECK(builtin("paper-int8-mixed")->coefficients == Form{104, 65, -40});
  CHECK(builtin("paper-12x12")->coefficients ==
        Form{-7, 126, 9, -497, 8946, 639, -497, 8946, 639, -35287, 635166, 45369});
  CHECK(builtin("paper-int4-int8")->denominator_shift == 1);
  CHECK(builtin("paper-12x12")->denominator_shift == 1);

  CHECK(exact_length_of(builtin("paper-int8")->groupings[0]) == 466033);
  CHECK(exact_length_of(builtin("paper-int4-int8")->groupings[0]) == 699050);
  CHECK(exact_length_of(builtin("paper-12x12")->groupings[0]) == 116508);
  CHECK(exact_length_of(builtin("paper-int8-mixed")->groupings[0]) == 85598);
  // The record also serves -2, which halves the paper's K* for {0, +-1}.
  CHECK(exact_length_of(builtin("paper-ternary-int8")->groupings[0]) == 2097152 / 2);
}

TEST_CASE("Every built-in record passes the audit, and says where it comes from") {
  for (const Catalog::Entry* entry : Catalog::builtin()->entries()) {
    INFO(entry->record.name);
    CHECK_THAT(tools::audit(*Catalog::builtin(), entry->record), Contains("pairs"));
    const json source = json::parse(entry->record.source);
    CHECK(source.count("published") + source.count("command") + source.count("rule") == 1);
    for (const json& part : source.value("from", json::array()))
      CHECK(Catalog::builtin()->find(part) != nullptr);
  }
}

TEST_CASE("Every pair of widths meets its target") {
  // Row a has the targets for a x a up to a x 17.
  const std::vector<std::vector<int>> targets = {{1, 1, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5},
                                                 {1, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5},
                                                 {3, 3, 4, 4, 4, 5, 6, 6, 7, 7, 7, 8, 8, 9},
                                                 {3, 4, 4, 5, 5, 6, 6, 7, 7, 8, 8, 9, 9},
                                                 {4, 5, 6, 6, 6, 7, 8, 8, 8, 9, 10, 10},
                                                 {5, 6, 7, 8, 8, 9, 10, 10, 10, 11, 13},
                                                 {6, 7, 9, 9, 9, 11, 11, 12, 12, 13},
                                                 {7, 9, 9, 10, 11, 12, 12, 13, 14},
                                                 {9, 9, 11, 12, 12, 12, 14, 15},
                                                 {9, 11, 12, 13, 13, 15, 15},
                                                 {11, 12, 14, 15, 15, 18},
                                                 {12, 14, 15, 16, 18},
                                                 {14, 15, 18, 18},
                                                 {15, 18, 20},
                                                 {18, 23},
                                                 {23}};
  const tools::ProductCounts counts(Catalog::builtin(), 16384);
  for (int a = 2; a <= 17; ++a) {
    for (int b = a; b <= 17; ++b) {
      INFO(a << " x " << b);
      CHECK(counts.direct(a, b) <= targets[a - 2][b - a]);
      CHECK(counts.direct(b, a) == counts.direct(a, b));
    }
  }
}

TEST_CASE("A wrong record is refused with its file, line and cause") {
  const auto [pointer, value, cause] = GENERATE(table<const char*, const char*, const char*>(
      {{"/products/2/coefficient", "260", "identity fails for the term a2 b2"},
       {"/products/0/coefficient", "0", "a coefficient is 0"},
       {"/products/0/coefficient", "-65.0", "not an integer"},
       {"/products/0/coefficient", "18446744073709551551", "not an integer"},
       {"/products/0/by", "[1, 2]", "coverage of side A"},
       {"/products/0/by", "[128]", "storable magnitude"},
       {"/products/0/by", R"("mine")", "nor an earlier record"},
       {"/products/0/a", "[1, 0]", "a plane"},
       {"/products/0/swap", "1", "true or false"},
       {"/bits/1", "9", "coverage of side B is 148, and its width needs 256"},
       {"/bits/0", "19", "from 1 to 18"},
       {"/weights/0", "[1, 1, 1, 1, 1, 1, 1]", "1 to 6 items"},
       {"/format", "3", "format 3 is not supported"},
       {"/modulus", "7", R"(either "bits" or "modulus")"},
       {"/denominator", "3", "not a power of two"},
       {"/groups", "[[0, 1, 2], [3, 4]]", "exactly once"},
       {"/groups", "[[0, 1, 2, 3, 4, 5]]", "no block scales"},
       {"/hash", R"("0123456789abcdef")", "does not match"},
       {"/name", R"("fp4")", "number format"},
       {"/name", R"("a\u001b[2J")", "ASCII characters"},
       {"/grups", "[]", R"(unknown field "grups")"},
       {"/source", R"({"a": [[[[[[[[[[1]]]]]]]]]]})", "nested deeper"}}));
  json record = users_record();
  record[json::json_pointer(pointer)] = json::parse(value);
  CHECK_THAT(refusal_of("\n" + record.dump()), Contains("mine.jsonl:2: ") && Contains(cause));
}

TEST_CASE("A catalogue file may be saved in any usual way") {
  const std::string line = users_record().dump();
  CHECK(refusal_of("\xEF\xBB\xBF" + line + "\r\n\r\n  \n" + line + "\r").empty());
  CHECK_THAT(refusal_of(std::string("\xFF\xFE{\0", 4)), Contains("UTF-16"));
  CHECK_THAT(refusal_of(line.substr(0, 50)), Contains("mine.jsonl:1: not valid JSON"));
  json other = users_record();
  other["bits"] = {7, 7};
  CHECK_THAT(refusal_of(line + "\n" + other.dump()), Contains("is taken by another record"));
}

TEST_CASE("A catalogue's limits hold at the limit and one past it") {
  std::string line = users_record().dump();
  line.insert(1, record_limits::kLineBytes - line.size(), ' ');
  CHECK(refusal_of(line).empty());
  CHECK_THAT(refusal_of(line.insert(1, " ")), Contains("longer than 65536 bytes"));
  CHECK(refusal_of(std::string(record_limits::kFileBytes, '\n')).empty());
  CHECK_THAT(refusal_of(std::string(record_limits::kFileBytes + 1, '\n')), Contains("larger than"));

  std::string nested;
  for (int depth = 0; depth <= record_limits::kNesting + 1; ++depth) {
    CHECK(refusal_of(nested).empty());
    const json product = {{"a", {1}},
                          {"b", {1}},
                          {"coefficient", 1},
                          {"by", depth == 0 ? "fp4" : "n" + std::to_string(depth - 1)}};
    nested += json{{"format", 1},
                   {"name", "n" + std::to_string(depth)},
                   {"bits", {3, 3}},
                   {"weights", {{1}, {1}}},
                   {"products", {product}}}
                  .dump() +
              "\n";
  }
  CHECK_THAT(refusal_of(nested), Contains("nested 7 deep"));
}

TEST_CASE("A file of format 1 opens whole, and its records multiply") {
  const std::string path = AWE_TEST_DATA "/format-1.jsonl";
  const ScopedVariable catalog("AWE_CATALOG", path);
  const Handle handle;
  const std::vector<Record> records = read_records(path);
  REQUIRE(records.size() == 5);
  for (const Record& record : records) {
    REQUIRE_OK(aweSetScheme(handle, record.name.c_str()));
    const std::array<int8_t, 2> x = {-128, 77};
    const std::array<int32_t, 2> scalars = {1, 0};
    int32_t c = 0;
    REQUIRE_OK(aweGemmI8(handle, AWE_OP_N, AWE_OP_N, 1, 1, 2, scalars.data(), x.data(), 1, x.data(), 2,
                         &scalars[1], &c, 1));
    CHECK(c == 128 * 128 + 77 * 77);
  }
}

TEST_CASE("Five products give x y for all of INT8 but four values, and 0 for those") {
  const auto& entries = Catalog::builtin()->entries_with_misses();
  REQUIRE(entries.size() == 1);
  const auto scheme = builtin(entries[0]->record.name);
  CHECK(scheme->has_misses());
  CHECK(scheme->coefficients.size() == 5);
  check_all_pairs(*scheme, {{{-125, -115, 115, 125}, {-125, -115, 115, 125}}});
  CHECK(scheme->groupings.back().size() == 2);
  CHECK(exact_length_of(scheme->groupings.back()) == 20164);
}

TEST_CASE("A file of format 2 opens whole, and its records miss what they declare") {
  const std::string path = AWE_TEST_DATA "/format-2.jsonl";
  const ScopedVariable variable("AWE_CATALOG", path);
  const Handle handle;
  const auto catalog = Catalog::with_files(path);
  CHECK(catalog->entries_with_misses().size() == Catalog::builtin()->entries_with_misses().size() + 3);
  check_all_pairs(*catalog->scheme("user-4x4"), {{{-7, -5, 5, 7}, {-8, -7, -5, 5, 7}}});
  check_all_pairs(*catalog->scheme("user-5x5"), {});
  check_all_pairs(*catalog->scheme("user-nested"), {{{}, {-31, 31}}});
  const auto longer = catalog->scheme("user-int8-long");
  check_all_pairs(*longer, {{{-128, -125, -115, -114, -112, -109, -103, 103, 109, 112, 114, 115, 125},
                             {-128, -125, -115, -114, -109, -103, 103, 109, 114, 115, 125}}});
  CHECK(longer->groupings.back().size() == 2);
  CHECK(exact_length_of(longer->groupings.back()) >= 32768);
  for (const Record& record : read_records(path))
    CHECK_THAT(tools::audit(*catalog, record), Contains("pairs"));
}

TEST_CASE("Only a record with misses is written in format 2, and its hash covers them") {
  const auto rewritten = [](const json& record) {
    return json::parse(to_json_line(parse_records(record.dump(), "mine").at(0)));
  };
  const json plain = rewritten(users_record_missing({}));
  CHECK(plain == rewritten(users_record()));
  CHECK(plain["format"] == 1);
  CHECK(plain["hash"] == "6a722b94297b191a");
  const json missing = rewritten(users_record_missing({{{9, -9}, {}}}));
  CHECK(missing["format"] == 2);
  CHECK(missing["misses"] == json::parse("[[-9, 9], []]"));
  CHECK(missing["hash"] != plain["hash"]);
  CHECK(missing["hash"] != rewritten(users_record_missing({{{}, {-9, 9}}}))["hash"]);
}

TEST_CASE("Wrong misses are refused with their file, line and cause") {
  const auto [pointer, value, cause] = GENERATE(table<const char*, const char*, const char*>(
      {{"/format", "1", R"("misses" needs format 2)"},
       {"/misses", "[[1]]", "a list of 2 items"},
       {"/misses", "[1, 2]", "a side's misses are 1, not a list"},
       {"/misses/0/0", "1.5", "a missed value is 1.5"},
       {"/misses/0/0", "4294967297", "a missed value is 4294967297"},
       {"/misses/0/0", "128", "side A misses 128, which is outside its width's range of -128 to 127"},
       {"/misses/1/0", "-129", "side B misses -129"},
       {"/misses/1/0", "0", "side B cannot miss 0"},
       {"/misses/0", "[5, 6, 5]", "side A lists the missed value 5 twice"},
       {"/bits/0", "9", "side A has 9 bits, and a record that misses values may have at most 8"},
       {"/bits/1", "9", "side B has 9 bits"}}));
  json record = users_record_missing({{{127}, {-128}}});
  REQUIRE(refusal_of(record.dump()).empty());
  record[json::json_pointer(pointer)] = json::parse(value);
  CHECK_THAT(refusal_of("\n" + record.dump()), Contains("mine.jsonl:2: ") && Contains(cause));
}

TEST_CASE("The limits on misses hold on each side") {
  const int side = GENERATE(0, 1);
  const std::string name = side == 0 ? "side A" : "side B";
  Misses misses;
  misses[side].resize(16);
  std::iota(misses[side].begin(), misses[side].end(), 100);
  CHECK(refusal_of(users_record_missing(misses).dump()).empty());
  misses[side].push_back(-1);
  CHECK_THAT(refusal_of(users_record_missing(misses).dump()),
             Contains(name + " misses 17 values, and the limit is 16"));

  json record = json::parse(to_json_line(Catalog::builtin()->entries_with_misses().at(0)->record));
  record.erase("hash");
  record["misses"][side] = {-125, -115, 125};
  CHECK_THAT(refusal_of(record.dump()), Contains("no storable planes of " + name + " give 115"));
  record["misses"][side] = json::array();
  CHECK_THAT(refusal_of(record.dump()), Contains("no storable planes of " + name + " give -125"));
}

TEST_CASE("A record with misses has no modulus, and is not nested in another") {
  json modular = users_record_missing({{{1}, {}}});
  modular.erase("bits");
  modular["modulus"] = 7;
  CHECK_THAT(refusal_of(modular.dump()), Contains("a record with a modulus cannot miss values"));

  const std::string outer = R"({"format":1,"name":"outer","bits":[3,3],"weights":[[1],[1]],)"
                            R"("products":[{"a":[1],"b":[1],"coefficient":1,"by":"mine"}]})";
  CHECK(refusal_of(users_record_missing({}).dump() + "\n" + outer).empty());
  CHECK_THAT(refusal_of(users_record_missing({{{}, {99}}}).dump() + "\n" + outer),
             Contains("mine.jsonl:2: ") && Contains(R"("mine" misses values, so it cannot be nested)"));
}

TEST_CASE("A user's record without misses hides a built-in one with misses") {
  std::vector<Record> records = parse_records(users_record().dump(), "mine");
  records[0].name = Catalog::builtin()->entries_with_misses().at(0)->record.name;
  CHECK(Catalog(records, Catalog::builtin()).entries_with_misses().empty());
}

}  // namespace awe::test
