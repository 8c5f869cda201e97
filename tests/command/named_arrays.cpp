// .safetensors files, and FILE:NAME.
#include "command/reading.hpp"
#include "support/command.hpp"

namespace awe::test {
namespace {

std::string with_length(const std::string& header, const std::string& data = "") {
  const uint64_t length = header.size();
  return std::string(reinterpret_cast<const char*>(&length), sizeof length) + header + data;
}

std::string tensor_entry(const char* name, const std::string& dtype, const std::string& shape, size_t begin,
                         size_t end) {
  return fmt::format(R"("{}":{{"dtype":"{}","shape":[{}],"data_offsets":[{},{}]}})", name, dtype, shape,
                     begin, end);
}

std::string one_tensor(const std::string& dtype, const std::string& shape, const std::vector<uint8_t>& data) {
  return with_length("{" + tensor_entry("w", dtype, shape, 0, data.size()) + "}", {data.begin(), data.end()});
}

}  // namespace

// Those of the floats are each type's 1, least value, greatest value, and codes that are not finite.
TEST_CASE("Each dtype of .safetensors gives its exact values") {
  const auto [dtype, shape, data, values] =
      GENERATE(table<std::string, std::string, std::vector<uint8_t>, std::string>(
          {{"I8", "2,3", {1, 2, 3, 4, 5, 128}, "1 2 3; 4 5 -128"},
           {"U8", "2", {1, 255}, "1; 255"},
           {"BOOL", "1,3", {0, 1, 255}, "0 1 1"},
           {"I16", "1", {0, 128}, "-32768"},
           {"U16", "1", {0, 128}, "32768"},
           {"I32", "1", {0, 0, 0, 128}, "-2147483648"},
           {"U32", "1", {0, 0, 0, 128}, "2147483648"},
           {"I64", "1", {1, 0, 0, 0, 0, 0, 0, 128}, "-9223372036854775807"},
           {"U64", "1", {1, 0, 0, 0, 0, 0, 0, 128}, "9223372036854775809"},
           {"F32", "1", {0, 0, 0xC0, 0x3F}, "1.5"},
           {"F64", "1", {0, 0, 0, 0, 0, 0, 0xF8, 0xBF}, "-1.5"},
           {"C64", "1", {0, 0, 0xC0, 0x3F, 0, 0, 0, 0xC0}, "(1.5,-2)"},
           {"F32", "0,5", {}, ""},
           {"F16", "1,4", {0, 0x3C, 1, 0, 0xFF, 0x7B, 0, 0xFC}, "1.0 5.960464477539063e-08 65504.0 -inf"},
           {"BF16",
            "1,5",
            {0x80, 0x3F, 1, 0, 0x7F, 0x7F, 0x80, 0xFF, 0xC0, 0x7F},
            "1.0 9.183549615799121e-41 3.3895313892515355e+38 -inf nan"},
           {"F8_E4M3", "1,6", {0x38, 1, 0x78, 0xFE, 0x7F, 0x80}, "1.0 0.001953125 256.0 -448.0 nan -0.0"},
           {"F8_E5M2", "1,5", {0x3C, 1, 0x7B, 0xFC, 0x7D}, "1.0 1.52587890625e-05 57344.0 -inf nan"},
           {"F8_E4M3FNUZ", "1,4", {0x40, 1, 0x7F, 0x80}, "1.0 0.0009765625 240.0 nan"},
           {"F8_E5M2FNUZ", "1,4", {0x40, 1, 0x7F, 0x80}, "1.0 7.62939453125e-06 57344.0 nan"},
           {"F8_E8M0", "1,4", {127, 0, 254, 255}, "1.0 5.877471754111438e-39 1.7014118346046923e+38 nan"}}));
  INFO(dtype);
  CHECK(outcome_of(one_tensor(dtype, shape, data)) == values);
}

TEST_CASE("awe gemm multiplies narrow formats as they are, and --type rounds each sum once") {
  const Shell shell;
  // The sum 1 + 2^-8 + 2^-30 is just above a tie in BF16, and would be on it after a rounding to FP32.
  shell.write("w.safetensors", one_tensor("BF16", "1,3", {0x80, 0x3F, 0x80, 0x3B, 0x80, 0x30}));
  shell.write("x.safetensors", one_tensor("F8_E4M3", "3", {0x38, 0x38, 0x38}));
  shell.write("large.csv", "500\n0\n0\n");
  const auto entry_of = [&](const std::string& arguments) {
    shell.output_of("awe gemm w.safetensors " + arguments + " --check -o c.csv");
    return shell.read("c.csv");
  };
  CHECK_THAT(shell.output_of("awe gemm w.safetensors x.safetensors"),
             Contains("bfloat16 times") && Contains("float8_e4m3fn, to float32"));
  CHECK(entry_of("x.safetensors") == "1.00390625\n");
  CHECK(entry_of("x.safetensors --type bf16") == "1.0078125\n");
  CHECK(entry_of("x.safetensors --type F64") == "1.0039062509313226\n");
  CHECK(entry_of("large.csv --type f8_e5m2") == "512.0\n");
  CHECK(entry_of("large.csv --type f8_e4m3") == "nan\n");
  for (const auto& [type, code] : {std::pair("f16", "'<f2'"), {"bf16", "'<f4'"}}) {
    shell.output_of(fmt::format("awe gemm w.safetensors large.csv --type {} -o c.npy", type));
    CHECK_THAT(shell.read("c.npy"), Contains(code));
    CHECK(outcome_of(shell.read("c.npy")) == "500.0");
  }
  shell.write("z.safetensors", one_tensor("C64", "1", std::vector<uint8_t>(8)));
  CHECK_THAT(shell.failure_of("awe gemm z.safetensors z.safetensors --type f32"), Contains("is complex"));
  CHECK_THAT(shell.failure_of("awe gemm large.csv large.csv --type f32 --modulus 7"), Contains("excludes"));
  CHECK_THAT(shell.failure_of("awe gemm large.csv large.csv --type i8"), Contains("bf16"));
}

TEST_CASE("A damaged .safetensors file gets its cause") {
  const std::string good = one_tensor("I8", "2", {1, 2}), a = tensor_entry("a", "I8", "1", 0, 1);
  const std::pair<std::string, const char*> cases[] = {
      {good.substr(0, good.size() - 1), "truncated"},
      {good.substr(0, 20), "inside its .safetensors header"},
      {good + "x", "too long"},
      {one_tensor("I16", "2", {1, 2}), "take 4 bytes"},
      {one_tensor("I8", "1,1,1", {1}), "3 axes"},
      {one_tensor("I8", "", {1}), "0 axes"},
      {one_tensor("I8", "-1", {1}), "not a list of sizes"},
      {one_tensor("I8", "1.0", {1}), "not a list of sizes"},
      {one_tensor("I8", "1099511627777,0", {}), "2^40"},
      {one_tensor("I8", "4294967296,4294967296", {}), "take 18446744073709551616 bytes"},
      {one_tensor("F4", "2", {1}), "the dtype F4"},
      {one_tensor("", "1", {1}), "the dtype"},
      {with_length("{}"), "no array"},
      {with_length("{" + a, "1"), "not JSON"},
      {with_length(R"({"a":1})"), "no dtype"},
      {with_length(R"({"a":{"shape":[[[[1]]]]}})"), "an entry for each tensor"},
      {with_length("{" + a + "," + a + "}", "1"), "\"a\" twice"},
      {with_length("{" + a + "," + tensor_entry("b", "I8", "1", 0, 1) + "}", "1"), "starts at byte 0"},
      {with_length("{" + tensor_entry("b", "I8", "1", 1, 2) + "}", "12"), "starts at byte 1"},
      {with_length("{" + tensor_entry("b", "I8", "1", 1, 0) + "}"), "not a start and an end"}};
  for (const auto& [file, cause] : cases)
    CHECK_THAT(outcome_of(file), StartsWith("refused: ") && Contains(cause));
}

// Two of these lengths start like gzip and like UTF-16.
TEST_CASE("A .safetensors header may have any length up to its limit") {
  const auto padded_to = [](size_t length) {
    std::string header = "{" + tensor_entry("w", "I8", "1", 0, 1) + "}";
    header.resize(length, ' ');
    return outcome_of(with_length(header, "\7"));
  };
  for (const size_t length : {56, 0x8B1F, 0xFEFF, 16 << 20}) CHECK(padded_to(length) == "7");
  CHECK_THAT(padded_to((16 << 20) + 1), Contains("the limit is 16777216"));
}

TEST_CASE("FILE:NAME chooses a tensor, from a file or a pipe") {
  const Shell shell;
  const std::string model =
      with_length(R"({"__metadata__":{"format":"pt"},)" + tensor_entry("fc:0/bias", "I8", "2", 5, 7) + "," +
                      tensor_entry("other", "F4", "1,1,2", 4, 5) + "," +
                      tensor_entry("fc.weight", "I8", "2,2", 0, 4) + "}",
                  "\1\2\3\4\5\6\7");
  shell.write("m", model);
  shell.output_of("gzip -c m | awe gemm m:fc.weight /dev/stdin:fc:0/bias -o c.csv --check");
  CHECK(shell.read("c.csv") == "20\n46\n");
  CHECK_THAT(shell.failure_of("awe gemm m m"),
             Contains("fc.weight, other, fc:0/bias; choose one with FILE:NAME"));
  CHECK_THAT(shell.failure_of("awe gemm m:weight m"),
             Contains("no array \"weight\", but fc.weight and 2 more"));
  CHECK_THAT(shell.failure_of("head -c -1 m | awe gemm /dev/stdin:fc.weight m"), Contains("truncated"));
  CHECK_THAT(shell.failure_of("cat m m | awe gemm /dev/stdin:fc.weight m"), Contains("too long"));
  CHECK_THAT(shell.failure_of("awe gemm absent:w m"), Contains("absent:w: No such file"));
  shell.write("m:other", "3");
  CHECK_THAT(shell.output_of("awe gemm m:other m:other"), Contains("1 x 1 int64"));
}

}  // namespace awe::test
