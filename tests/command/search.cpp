// awe search, from declared ranges alone.
#include "src/catalog/catalog.hpp"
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
