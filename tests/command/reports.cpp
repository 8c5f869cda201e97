// awe plan, info, selftest, catalog and bench.
#include <fmt/format.h>

#include <cmath>
#include <map>

#include "support/command.hpp"
#include "tools/common/handle.hpp"
#include "tools/common/library.hpp"
#include "tools/report/svg.hpp"

namespace awe::test {

TEST_CASE("plan prints one object, or words with the estimate marked") {
  const Shell shell;
  const auto plan = shell.json_of("awe plan --bits 8x8 --k 16384 --unit fp4 --json");
  CHECK(std::tuple(plan["products"], plan["gemm_calls"], plan["segments"], plan["m"]) ==
        std::tuple(6, 2, 1, 8192));
  CHECK(shell.json_of("awe plan --bits u8x8 --k 16384 --unit fp4 --fewest-products --json")["products"] == 6);
  CHECK(shell.json_of("awe plan --bits 16x16 --k 16384 --unit fp4 --method direct --json")["products"] <= 18);
  CHECK(shell.json_of("awe plan --type c64 --precision 53 --k 8192 --unit fp4 --fewest-products --json")
            ["total_products"] == 132);
  CHECK(shell.json_of("awe plan --bits 8x8 --k 100 --unit int8 --method crt --json")["moduli"] == 3);
  CHECK_THAT(shell.output_of("awe plan --type f64 --precision 53"),
             Contains("not a measurement") && Contains("B300") && Contains("RTX PRO 6000"));
  CHECK(shell.json_of("awe plan --type f64 --method dots --json")["products"] == 0);
  CHECK_THAT(shell.failure_of("awe plan --bits 8x65"), Contains("--bits") && Contains("65"));
  CHECK_THAT(shell.failure_of("awe plan --unit fp5"), Contains("fp5"));
  CHECK_THAT(shell.failure_of("AWE_UNIT=fp5 awe plan"), Contains("AWE_UNIT"));
}

TEST_CASE("plan leads with the measured rates, and sets cuBLAS's emulation beside a DGEMM") {
  const Shell shell;
  const auto rows = shell.json_of("awe plan --type f64 --json")["gpu_estimates"];
  REQUIRE(rows.size() == 3);
  for (const auto& row : rows) {
    const double own = row["encode_seconds"].get<double>() + row["reconstruct_seconds"].get<double>();
    CHECK(row["total_seconds"].get<double>() == Approx(own + row["multiply_seconds"].get<double>()));
    CHECK(row["total_seconds_at_measured_rate"].get<double>() ==
          Approx(own + row["multiply_seconds_at_measured_rate"].get<double>()));
    CHECK(row["total_seconds_at_measured_rate"] > row["total_seconds"]);
  }
  CHECK(rows[0]["cublas_emulation_seconds"].get<double>() == Approx(2 * std::pow(8192, 3) / 175e12));
  CHECK(rows[1]["cublas_emulation_seconds"].is_null());
  CHECK(rows[2]["cublas_emulation_seconds"].get<double>() == Approx(2 * std::pow(8192, 3) / 45e12));
  CHECK(
      shell.json_of("awe plan --type f32 --json")["gpu_estimates"][0]["cublas_emulation_seconds"].is_null());

  const std::string text = shell.output_of("awe plan --type f64");
  CHECK_THAT(text, Contains("does not round correctly") && Contains("6.28 ms") && Contains("unknown"));
  const std::string row = text.substr(text.find("\nB300"));
  const auto place_of = [&](const char* key) {
    return row.find(tools::seconds_text(rows[1][key].get<double>()));
  };
  CHECK(place_of("total_seconds_at_measured_rate") < place_of("encode_seconds"));
  CHECK(place_of("encode_seconds") < place_of("total_seconds"));
  CHECK_THAT(shell.output_of("awe plan --bits 8x8"), !Contains("cuBLAS\""));
}

TEST_CASE("plan takes the narrow formats, and sets the native unit's time beside them") {
  const Shell shell;
  const auto b300_for = [&](const std::string& type) {
    return shell.json_of("awe plan --json --type " + type)["gpu_estimates"][1];
  };
  const double in_bf16 = b300_for("bf16")["native_seconds"];
  CHECK(in_bf16 == Approx(2 * std::pow(8192, 3) / 2250e12).epsilon(0.15));
  CHECK(b300_for("f16")["native_seconds"] == in_bf16);
  for (const char* fp8 : {"f8_e4m3", "f8_e5m2"})
    CHECK(b300_for(fp8)["native_seconds"] == Approx(in_bf16 / 2).epsilon(0.05));
  CHECK(b300_for("f64")["native_seconds"].is_null());
  CHECK_THAT(shell.output_of("awe plan --type bf16"),
             Contains("at peak / native") && Contains(tools::seconds_text(in_bf16)));
}

TEST_CASE("--method digits forces the plan that --method direct does") {
  const Shell shell;
  const std::string plan = "awe plan --bits 32x32 --k 16384 --unit fp4 --fewest-products --json --method ";
  CHECK(shell.json_of(plan + "auto")["method"] == "crt");
  CHECK(shell.json_of(plan + "digits")["method"] == "direct");
  CHECK(shell.json_of(plan + "digits") == shell.json_of(plan + "direct"));
}

TEST_CASE("info, selftest and help describe this machine and the command") {
  const Shell shell;
  CHECK_THAT(shell.output_of("awe info"), Contains("portable"));
  CHECK_THAT(shell.output_of("awe selftest"), Contains("checks passed") && !Contains("FAILED"));
  CHECK_THAT(shell.output_of("awe gemm --help"), Contains("--check") && Contains("Example"));
  CHECK_THAT(shell.failure_of("awe"), Contains("subcommand"));
  CHECK_THAT(shell.failure_of("awe info > /dev/full"), Contains("cannot write"));
}

TEST_CASE("With published schemes alone, the tools give the paper's figures") {
  const Shell shell;
  CHECK_THAT(shell.output_of("awe catalog table --published"),
             Contains("9 -> 6") && Contains("16 -> 12") && Contains("75 -> 59") && Contains("at width 15"));
  // Products and ratios, for B200, B300 and RTX PRO 6000.
  CHECK(shell.output_of("awe catalog rates --published | awk 'NF > 5 && $NF ~ /^[0-9]/ { printf \"%s:%s \", "
                        "$(NF - 4), $NF }'") ==
        "6:0.33 4:0.50 3:0.67 3:0.67 8:0.50 12:0.33 6:1.00 4:1.50 3:2.00 3:1.00 8:0.75 12:0.50 6:0.33 4:0.50 "
        "3:0.67 3:0.67 8:0.50 12:0.33 ");
}

TEST_CASE("catalog lists, shows and verifies records") {
  const Shell shell;
  CHECK_THAT(shell.output_of("awe catalog list"), Contains("paper-int8 ") && Contains("mod 13"));
  CHECK_THAT(shell.output_of("awe catalog show paper-int8"),
             Contains("x = a0 + 29 a1 + 37 a2, coverage 148") && Contains("K = 466033"));
  CHECK_THAT(shell.output_of("awe catalog verify paper-int8"), Contains("all 65536 pairs"));
  CHECK_THAT(shell.failure_of("awe catalog show nonesuch"), Contains("nonesuch"));
  shell.output_of("awe catalog show --json paper-int8 | sed 's/1073/1072/; s/,\"hash.*/}/' > wrong.jsonl");
  CHECK_THAT(shell.failure_of("awe catalog verify --from wrong.jsonl"),
             Contains("wrong.jsonl:1") && Contains("identity"));
}

TEST_CASE("catalog says what a record misses") {
  const Shell shell;
  const std::string from = " --from " AWE_TEST_DATA "/format-2.jsonl";
  CHECK_THAT(shell.output_of("awe catalog list" + from), Contains("search  (misses -125 -115 115 125)") &&
                                                             Contains("(A misses nothing; B misses -31 31)"));
  CHECK_THAT(shell.output_of("awe catalog show user-4x4" + from),
             Contains("x = a0, misses -7 -5 5 7") && Contains("y = b0, misses -8 -7 -5 5 7"));
  CHECK_THAT(shell.output_of("awe catalog verify user-4x4" + from), Contains("all values but 4 x 5 misses"));
  CHECK(shell.output_of("awe catalog table" + from) == shell.output_of("awe catalog table"));
}

TEST_CASE("The manual's pictures are the catalogue's") {
  for (const char* picture : {"widths", "plane"})
    Shell().output_of(
        fmt::format("awe catalog plot {0} | cmp - {1}/docs/images/{0}.svg", picture, AWE_SOURCE));
}

TEST_CASE("Text from a record stays text") {
  const Shell shell;
  auto record = shell.json_of("awe catalog show --json base13-3x3");
  record["name"] = R"(</text>"\&)";
  shell.write("odd.jsonl", record.dump());
  CHECK(shell.json_of("AWE_CATALOG=odd.jsonl awe plan --bits 3x3 --unit fp4 --json")["scheme"] ==
        record["name"]);
  tools::Svg svg(1, 1);
  svg.text({}, "<script>&");
  CHECK_THAT(svg.str(), Contains(">&#60;script&#62;&#38;<"));
}

TEST_CASE("bench runs every suite, and checks each result") {
  const Shell shell;
  const auto report = shell.json_of("awe bench all --n 48 --repeats 1 --threads 1,2 --json --plot bench.svg");
  CHECK(report["results"].size() > 20);
  for (const auto& result : report["results"]) CHECK(result["seconds"] > 0);
  CHECK(report["results"].back()["suite"] == "methods");
  CHECK_THAT(shell.read("bench.svg"), Contains("</svg>"));
}

TEST_CASE("bench races another build of the library, and compares its bits") {
  const Shell shell;
  const auto report =
      shell.json_of("AWE_BENCH_RELEASE=" AWE_COMMAND_FOLDER
                    "/../lib/libawe.so awe bench release --n 20 --repeats 1 --threads 1 --json");
  CHECK(report["results"].size() == 9);
  for (const auto& result : report["results"])
    CHECK((result["ratio"] > 0 && result["note"].get<std::string>().empty()));
  CHECK_THAT(shell.failure_of("awe bench release --n 2"), Contains("AWE_BENCH_RELEASE"));
}

TEST_CASE("bench sweeps every BLAS routine, and checks each result") {
  const Shell shell;
  if (tools::Library("AWE_BENCH_OPENBLAS", {"libopenblas.so.0"}).find("dgemm_") == nullptr) {
    CHECK_THAT(shell.failure_of("awe bench sweep"), Contains("OpenBLAS"));
    return;
  }
  const auto report =
      shell.json_of("AWE_BENCH_RELEASE=" AWE_COMMAND_FOLDER
                    "/../lib/libawe.so awe bench sweep --n 1,13 --repeats 1 --json --plot sweep.svg");
  std::map<std::string, int> cases;
  for (const auto& result : report["results"]) {
    ++cases[result["routine"]];
    CHECK((result["time_ratio"] > 0 && result["release_seconds"] > 0 &&
           result["fault"].get<std::string>().empty()));
  }
  CHECK(cases.size() >= 146);
  CHECK(std::tuple(cases["dgemm"], cases["ztrsm"], cases["stbsv"], cases["drotg"]) ==
        std::tuple(8, 48, 16, 1));
  CHECK_THAT(shell.read("sweep.svg"), Contains("Level 2") && Contains("</svg>"));
  CHECK_THAT(
      shell.output_of("awe bench sweep --routines '?ger,dsymv' --largest 4 --increment 2 --any-scalars"),
      Contains("sger") && Contains("dsymv") && !Contains("ssymv"));
  CHECK_THAT(shell.failure_of("awe bench sweep --routines dgemn"), Contains("dgemn"));

  shell.output_of("echo 'void dscal_(void) {}' | cc -shared -x c - -o idle.so");
  CHECK_THAT(shell.failure_of("AWE_BENCH_BLAS=./idle.so awe bench sweep --routines dscal --n 3"),
             Contains("dscal, n = 3: differs from OpenBLAS"));
  CHECK_THAT(shell.failure_of("AWE_BENCH_RELEASE=./idle.so awe bench sweep --routines dscal --n 3"),
             Contains("dscal, n = 3: differs from the other release"));
}

}  // namespace awe::test
