// awe search, from declared ranges alone.
#include <fmt/format.h>

#include "src/catalog/catalog.hpp"
#include "src/catalog/grouping.hpp"
#include "support/command.hpp"
#include "tools/report/audit.hpp"

namespace awe::test {
namespace {

// What a search finds, after the library's verifier and the audit have accepted it.
std::vector<Record> found_by(const std::string& arguments) {
  std::vector<Record> records = parse_records(Shell().output_of("awe search " + arguments), "found");
  const Catalog catalog(records);
  for (const Record& record : records) tools::audit(catalog, record);
  return records;
}

bool has_weights(const std::vector<Record>& records, const Form& weights) {
  return std::ranges::any_of(records, [&](const Record& record) { return record.weights[0] == weights; });
}

constexpr const char* kInt8InFive =
    "linear --cell 3x3 --bits 8x8 --products 5 --weights 18 --components 2 --terms 3 ";

// The fewest accumulators with which the library runs a record exactly for K = `length`.
size_t accumulators_of(const Record& record, int64_t length) {
  const auto scheme = Catalog({record}).scheme(record.name);
  size_t fewest = record.products.size();
  for (const Grouping& grouping : scheme->groupings) {
    if (term_bound(grouping) * length <= 1 << 24) fewest = std::min(fewest, grouping.size());
  }
  return fewest;
}

}  // namespace

TEST_CASE("The search finds the paper's schemes") {
  const auto int8 =
      found_by("linear --cell 3x3 --bits 8x8 --products 6 --weights 40 --rank coverage --keep 1000");
  CHECK(has_weights(int8, {1, 29, 37}));
  CHECK(has_weights(int8, {1, 11, 39}));
  CHECK(has_weights(
      found_by(
          "linear --cell 3x3 --bits 7x7 --products 5 --weights 20 --components 2 --terms 3 --rank coverage"),
      {3, 8, 18}));
  CHECK(found_by("linear --cell 2x3 --bits 5x7 --products 4 --weights 5x16 --independent").size() == 1);
  CHECK(found_by("linear --cell 3x3 --bits 8x8 --products 5 --weights 40").empty());

  std::vector<int> moduli;
  for (const Record& record : found_by("linear --cell 1x1 --modulus 2-30 --products 1"))
    moduli.push_back(record.modulus);
  CHECK(moduli == std::vector{2, 3, 4, 5, 6, 7, 8, 9, 11, 13});
  CHECK(found_by("linear --cell 3x3 --modulus 173 --products 5 --components 2 --terms 3 --length 8192")
            .at(0)
            .name == "mod173-5-034bc2");
}

TEST_CASE("The search finds INT4 x INT8 in 4 products", "[.slow]") {
  CHECK(found_by("linear --cell 2x3 --bits 4x8 --products 4 --weights 3x21 --components 2 --independent")
            .size() == 1);
}

TEST_CASE("The search allows as many misses as it is told, and no more") {
  const std::string one_product = "linear --cell 1x1 --products 1 --weights 1 ";
  CHECK(found_by(one_product + "--bits 4x4 --misses 3").empty());
  CHECK(found_by(one_product + "--bits 4x4 --misses 4").at(0).misses ==
        Misses{{{-7, -5, 5, 7}, {-7, -5, 5, 7}}});
  CHECK(found_by(one_product + "--bits 3x4 --misses 16 --independent").at(0).misses ==
        Misses{{{}, {-7, -5, 5, 7}}});
  CHECK_FALSE(found_by(one_product + "--bits 3x3 --misses 4").at(0).has_misses());
  // The magnitude 8 stands for one value, since +8 is outside the width.
  CHECK(found_by(one_product + "--bits 4x4 --misses 1 --storable 1-7").at(0).misses == Misses{{{-8}, {-8}}});
  // Five bits in one FP4 product would miss 17 values.
  CHECK(found_by(one_product + "--bits 5x5 --misses 16").empty());

  const auto [arguments, cause] = GENERATE(
      table<const char*, const char*>({{"--bits 4x4 --misses 17", "--misses"},
                                       {"--bits 8x9 --misses 4 --independent", "at most 8 bits"},
                                       {"--modulus 7 --misses 4", "cannot miss values"},
                                       {"--bits 4x4 --misses 4 --rank values", "--rank accumulators"}}));
  CHECK_THAT(Shell().failure_of("awe search " + one_product + arguments), Contains(cause));
}

TEST_CASE("The search puts rare misses before few misses") {
  const auto records = found_by(
      "linear --cell 3x3 --bits 8x8 --products 5 --weights 20 --components 2 --terms 3 --misses 16 --keep 5");
  std::vector<Form> weights;
  weights.reserve(records.size());
  for (const Record& record : records) weights.push_back(record.weights[0]);
  REQUIRE(weights == std::vector<Form>{{3, 8, 18}, {1, 9, 12}, {2, 9, 12}, {15, 18, 20}, {4, 15, 20}});
  // The last scheme misses fewer values than the three before it, but one of them is 65.
  CHECK(records[4].misses[0].size() < records[1].misses[0].size());
  CHECK(std::ranges::count(records[4].misses[0], 65) == 1);
}

TEST_CASE("The search leaves out encodable values only where that saves an accumulator") {
  const auto [length, most, accumulators, missed] = GENERATE(table<int, int, size_t, size_t>(
      {{20164, 16, 2, 8}, {20165, 7, 3, 8}, {20165, 8, 2, 12}, {20165, 16, 2, 12}, {32768, 16, 2, 24}}));
  INFO(length << " " << most);
  const Record record = found_by(kInt8InFive + fmt::format("--misses {} --length {}", most, length)).at(0);
  CHECK(record.weights[0] == Form{3, 8, 18});
  CHECK(record.groups.size() == accumulators);
  CHECK(accumulators_of(record, length) == accumulators);
  CHECK(record.misses[0].size() + record.misses[1].size() == missed);
}

TEST_CASE("Nesting and deriving ignore records with misses") {
  const Shell shell;
  const std::string baseline = shell.output_of("awe catalog show --json base13-6x6");
  const std::string name = Catalog::builtin()->entries_with_misses().at(0)->record.name;
  shell.write("without.jsonl", baseline);
  shell.write("with.jsonl", baseline + shell.output_of("awe catalog show --json " + name));
  CHECK(shell.output_of("awe search derive --bits 9 --from with.jsonl") ==
        shell.output_of("awe search derive --bits 9 --from without.jsonl"));
}

TEST_CASE("The search takes other storable sets") {
  CHECK(found_by("linear --cell 2x2 --bits 8x8 --products 3 --weights 20 --storable fp8").size() == 1);
  CHECK(found_by("linear --cell 2x2 --bits 8x8 --products 3 --weights 20 --storable fp6").size() == 1);
  CHECK(found_by("linear --cell 1x1 --modulus 2-30 --products 1 --storable 1-2").size() == 4);
  CHECK_THAT(Shell().failure_of("awe search linear --cell 1x1 --modulus 5 --products 1 --storable fp5"),
             Contains("--storable"));
}

TEST_CASE("Nesting and deriving build on known schemes") {
  const Shell shell;
  const std::string inner =
      shell.write("inner.jsonl", shell.output_of("awe search linear --cell 2x2 --bits 7x7 --products 3 "
                                                 "--components 2 --weights 16 --rank values --keep 60"));
  const auto nested = found_by("nest --bits 9x9 --products 7 --from " + inner);
  REQUIRE_FALSE(nested.empty());
  CHECK(Catalog(nested).entries().back()->products == 7);
  const std::string baseline =
      shell.write("baseline.jsonl", shell.output_of("awe catalog show --json base13-6x6"));
  CHECK_THAT(shell.output_of("awe search derive --bits 13 --from " + inner + " " + baseline),
             Contains("restriction") && Contains("lifting") && Contains("splitting"));
  CHECK(found_by("derive --bits 9 --from " + inner).size() > 5);
}

TEST_CASE("A record's command finds it again") {
  for (const std::string& name :
       {std::string(Handle({AWE_UNIT_FP4}).plan(16384, 8, 8).scheme),
        Catalog::builtin()->entries_with_misses().at(0)->record.name,
        Shell().output_of("awe catalog list | grep -o '^mod169-[^ ]*' | tr -d '\\n'")}) {
    const Record& record = Catalog::builtin()->find(name)->record;
    CHECK(Shell().output_of(nlohmann::json::parse(record.source)["command"]) == to_json_line(record) + "\n");
  }
}

TEST_CASE("Neither threads nor an interruption change a search") {
  const Shell shell;
  const std::string search =
      "awe search linear --cell 3x3 --bits 8x8 --products 6 --weights 30 --components 2 --keep 5";
  const std::string whole = shell.output_of(search + " --threads 3");
  shell.output_of(search +
                  " --threads 1 -o found & until [ $(cat found.progress | wc -l) -gt 20 ]; do sleep 0.01; "
                  "done; kill -9 $!; wait");
  REQUIRE(shell.read("found").empty());
  CHECK_THAT(shell.failure_of(search + " --length 99 -o found"), Contains("another search"));
  shell.output_of("printf '{\"chunk\":2' >> found.progress; " + search + " -o found");
  CHECK(shell.read("found") == whole);
  CHECK(shell.read("found.progress").empty());
}

}  // namespace awe::test
