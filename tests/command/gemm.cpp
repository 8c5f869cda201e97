// awe gemm and its files.
#include <fmt/format.h>

#include "src/support/error.hpp"
#include "support/command.hpp"
#include "tools/matrix/check.hpp"
#include "tools/matrix/files.hpp"
#include "tools/matrix/random.hpp"

namespace awe::test {
namespace {

using namespace std::string_literals;  // NOLINT(google-build-using-namespace)

std::string npy(const std::string& header, const std::string& data, char version = 1) {
  return "\x93NUMPY"s + version + '\0' + static_cast<char>(header.size()) +
         std::string(version == 1 ? 1 : 3, '\0') + header + data;
}

std::string header(const char* descr, const char* shape = "2, 2", const char* fortran_order = "False") {
  return fmt::format("{{'descr': '{}', 'fortran_order': {}, 'shape': ({}), }}\n", descr, fortran_order,
                     shape);
}

std::string market(const std::string& kind, const std::string& body) {
  return "%%MatrixMarket matrix " + kind + "\n" + body;
}

// The matrix times the identity, as the numbers of a Matrix Market array.
std::string read_back(const std::string& file) {
  const Shell shell;
  shell.write("a", file);
  shell.write("identity", market("array integer general", "2 2\n1\n0\n0\n1\n"));
  shell.output_of("awe gemm a identity -o c.mtx --check");
  return shell.output_of("tail -n +3 c.mtx | tr '\\n' ' '");
}

}  // namespace

TEST_CASE("Every way to store a matrix gives its values") {
  const auto [file, values] = GENERATE(table<std::string, const char*>(
      {{npy(header("|i1"), "\1\2\3\xFC"), "1 3 2 -4 "},
       {npy(header("|u1", "2, 2", "True"), "\1\2\3\xFC", 2), "1 2 3 252 "},
       {npy(header("|b1"), "\1\0\1\1"s, 3), "1 1 0 1 "},
       {npy(header(">i2"), "\1\0\0\2\0\3\xFF\xFC"s), "256 3 2 -4 "},
       {npy(header("<u2"), "\1\0\0\2\3\0\xFF\xFF"s), "1 3 512 65535 "},
       {npy(R"({"shape":(1L,2L),"fortran_order":False,"descr":">f4"})", "\x3F\xC0\0\0\xC0\0\0\0"s),
        "1.5 -2 "},
       {npy(header(">c8", "1, 2"), "\x3F\xC0\0\0\xC0\0\0\0\0\0\0\0\x3F\x80\0\0"s), "1.5 -2 0 1 "},
       {npy(header("<i8", "0, 2"), ""), ""},
       {"\xEF\xBB\xBF%%matrixmarket MATRIX Array Integer GENERAL\r\n% a comment\r\n\r\n 2\t2 "
        "\r\n+1\r\n2\r\n\r\n3\r\n-9223372036854775808",
        "1 2 3 -9223372036854775808 "},
       {market("array real symmetric", "2 2\r1\r2.5D1\r1E-3\r"), "1 25 25 0.001 "},
       {market("array integer skew-symmetric", "2 2\n7\n"), "0 7 -7 0 "},
       {market("coordinate integer general", "2 2 2\n2 1 5\n1 2 6\n"), "0 5 6 0 "},
       {market("coordinate pattern symmetric", "2 2 1\n2 1\n"), "0 1 1 0 "},
       {market("coordinate complex hermitian", "2 2 1\n2 1 3 4\n"), "0 0 3 4 3 -4 0 0 "},
       {npy(header("|b1"), "\xFF\0\2\1"s), "1 1 0 1 "},
       {npy(header("<f2", "2,"), "\0\xBE\1\0"s), "-1.5 5.960464477539063e-08 "},
       {npy(header("<f2", "1, 2"), "\0\xFC\0\0"s), "-inf nan "},
       {npy(header(">u8", "1, 2"), std::string(8, '\xFF') + "\x80\0\0\0\0\0\0\0"s),
        "18446744073709551615 9223372036854775808 "},
       {market("array unsigned-integer general", "1 2\n200\n18446744073709551615\n"),
        "200 18446744073709551615 "},
       {market("coordinate integer general", "1 2 3\n1 1 9223372036854775807\n1 2 -1\n1 1 9\n"),
        "9223372036854775816 -1 "},
       {market("coordinate real symmetric", "2 2 2\n2 1 1\n1 2 5\n"), "0 6 6 0 "},
       {market("coordinate real symmetric", "3 2 1\n2 1 1\n"), "0 1 0 1 0 0 "},
       {market("coordinate float skew-symmetric", "2 2 2\n1 1 4\n1 2 .5\n"), "4 -0.5 0.5 0 "},
       {"%MatrixMarket matrix coordinate pattern general by hand\n2 2 2\n2 1 7\n2 1% again\n\x1A",
        "0 2 0 0 "},
       {"%%MatrixMarket vector coordinate double general\n2 1\n2 7\n", "0 7 "},
       {market("coordinate integer general", "2e0 2.0 3\n1 1 3.0\n2 2 1e+05\n1.0 2 -90071992547409930e-1\n"),
        "3 0 -9007199254740993 100000 "},
       {market("array real general", "2 2\n0.2500000-100\n-0.1+101\n1.5Q+01\n2.5f-1\n"),
        "2.5e-101 -1e+100 15 0.25 "},
       {market("array real general", "2 2\n1e-999\n-1e999\n4e-324\n0\n"), "0 -inf 5e-324 nan "},
       {market("array real general", "2 2\nNA\n+Infinity\n-nan(ind)\n0\n"), "nan inf nan nan "},
       {market("array complex general", "1 2\n( 1.5 , -2.0)\n0.1E+01-0.200E+01\n"), "1.5 -2 1 -2 "},
       {market("array real general",
               "%" + std::string(70000, 'x') + "\n1 2\n1\n" + std::string(65535, '0') + "2"),
        "1 2 "}}));
  CHECK(read_back(file) == values);
}

TEST_CASE("A bad file gets its cause, and the old output survives") {
  const auto [file, cause] = GENERATE(table<std::string, const char*>(
      {{"", "empty"},
       {"\1\2\3\4", "neither"},
       {"\xFF\xFE%\0%"s, "UTF-16"},
       {npy(header("|i1"), "\1\2\3"), "truncated"},
       {npy(header("|i1"), "\1\2\3\4\5"), "too long"},
       {npy(header("|i1"), "").substr(0, 30), "inside its header"},
       {npy(header("<i8", "1099511627776, 1099511627776"), ""), "truncated"},
       {npy(header("<i8", "1099511627777, 0"), ""), "2^40"},
       {npy(header("|i1", "1, 2, 2"), "\1\2\3\4"), "3 axes"},
       {npy(header("|i1", ""), "\1"), "0 axes"},
       {npy(header("<f16", "1, 1"), std::string(16, 'x')), "'<f16'"},
       {"%%MatrixMarket\xC2\xA0matrix array real general\n", "a plain space"},
       {"MATLAB 5.0 MAT-file", ".mat"},
       {npy(header("|i1"), "1234", 4), "version 4"},
       {npy("{'descr': '|i1'}", ""), "lacks"},
       {"\x93NUMPY\2\0\1\0\1\0"s, "the limit is 65536"},
       {npy(header("|i1", "2, 3"), "123456"), "2 x 3, and"},
       {market("array integer general", "2 2\n1\n2\n3\n"), "after 3 of its 4"},
       {market("array integer general", "2 2\n1\n2\n3\n4\n5\n"), "line 7: the file goes on"},
       {market("array integer general", "2 2\n1\n2.5\n3\n4\n"), "line 4: the value is \"2.5\""},
       {market("array real general", "2 2\n1\n2,5\n3\n4\n"), "\"2,5\" is not a number"},
       {market("array real general", "1000000 1000000\n1\n"), "cannot hold"},
       {market("array real general", "1 1\n" + std::string(65537, '0')), "longer than 65536"},
       {market("array real symmetric", "2 3\n"), "square"},
       {market("coordinate real general", "2 2 1\n3 1 1\n"), "the row is \"3\""},
       {market("coordinate real symmetric", "3 2 1\n3 1 1\n"), "no mirror image of (3, 1)"},
       {market("coordinate real general", "2 2 1\n1 1\n"), "line 3: the value is missing"},
       {market("coordinate real general", "2 2 1\n1 1 25-100\n"), "\"25-100\" is not a number"},
       {market("array real general", "1 1\n*****\n"), "\"*****\" is not a number"},
       {market("array real general", "2 2\n1 2\n3 4\n"), "a line of its own"},
       {market("array real general", "1 1 1\n1\n"), "rows and columns"},
       {market("array quaternion general", ""), "\"quaternion\" is not one of"},
       {market("array integer general", "1 1\n18446744073709551616\n"), "to 18446744073709551615"},
       {market("array unsigned-integer general", "1 1\n-1\n"), "from 0 to"},
       {market("coordinate integer general", "1 1 2\n1 1 18446744073709551615\n1 1 1\n"),
        "add up to 18446744073709551616"},
       {market("coordinate real general", "100000000 100000000 0\n"), "this machine has"}}));
  const Shell shell;
  shell.write("bad", file);
  shell.write("c.npy", "precious");
  CHECK_THAT(shell.failure_of("awe gemm bad bad -o c.npy"), Contains("bad") && Contains(cause));
  CHECK(shell.read("c.npy") == "precious");
  CHECK(shell.output_of("ls -A | wc -l") == "4\n");
}

TEST_CASE("The output type cannot overflow") {
  const Shell shell;
  const auto square = [&](const std::string& value, const char* output) {
    shell.write("a", market("array integer general", "1 2\n" + value + "\n" + value));
    shell.write("b", market("array integer general", "2 1\n" + value + "\n" + value));
    return shell.output_of("awe gemm a b --check --unit fp4 -o "s + output);
  };
  CHECK_THAT(square("-16384", "c.mtx"), Contains("to int32"));
  CHECK_THAT(square("-32768", "c.mtx"), Contains("to int64"));
  CHECK_THAT(square("-2147483648", "c.mtx"), Contains("to int128"));
  CHECK_THAT(square("-9223372036854775808", "c.mtx"), Contains("to int192"));
  CHECK_THAT(shell.read("c.mtx"), EndsWith("\n170141183460469231731687303715884105728\n"));
  square("-9223372036854775808", "c.npy");
  CHECK_THAT(shell.read("c.npy"), Contains("'<u8'") && Contains("(1, 1, 3)") &&
                                      EndsWith(std::string(15, '\0') + '\x80' + std::string(8, '\0')));
}

TEST_CASE("The coordinate form lists the entries that are not 0") {
  const Shell shell;
  shell.write("a", market("coordinate integer general", "2 2 2\n1 2 2\n2 2 -4294967296\n"));
  shell.output_of("awe gemm a a -o c.mtx --coordinate");
  CHECK(shell.read("c.mtx") ==
        market("coordinate integer general", "2 2 2\n1 2 -8589934592\n2 2 18446744073709551616\n"));
  CHECK_THAT(shell.failure_of("awe gemm a a -o c.npy --coordinate"), Contains("only a .mtx"));
  CHECK_THAT(shell.failure_of("awe gemm a a --coordinate"), Contains("--output"));
}

TEST_CASE("gemm reports its plan, and writes what it can read") {
  const Shell shell;
  std::mt19937_64 random(1);
  const aweType_t type = GENERATE(AWE_TYPE_I8, AWE_TYPE_F32, AWE_TYPE_C64);
  const tools::Matrix a = type == AWE_TYPE_I8 ? tools::random_integers(type, 8, 40, 40, true, random)
                                              : tools::random_reals(type, 9, 40, 40, true, random);
  tools::OutputFile file(shell.path("a.npy"));
  tools::write_npy(file, a);
  file.commit();
  CHECK_THAT(shell.output_of("awe gemm a.npy a.npy -o c.npy --unit fp4 --backend cpu --check"),
             Contains(type == AWE_TYPE_I8 ? "6 products in 2 GEMM calls" : "moduli") && Contains("time ") &&
                 Contains("every entry"));
  tools::Matrix c = tools::read_matrix(shell.path("c.npy"));
  CHECK_NOTHROW(tools::check_product(a, a, c, AWE_PRECISION_EXACT));
  c.data()[c.bytes() - c.element_bytes()] ^= 1;
  CHECK_THROWS_WITH(tools::check_product(a, a, c, AWE_PRECISION_EXACT), Contains("check failed"));
  CHECK_THAT(shell.output_of("cat a.npy | awe gemm /dev/stdin a.npy --precision 9 --check"),
             Contains("every entry"));
  CHECK_THAT(shell.failure_of("awe gemm a.npy a.npy -o c.xlsx"), Contains(".npy or .mtx"));
  CHECK_THAT(shell.failure_of("awe gemm a.npy a.npy -o nowhere/c.npy"), Contains("nowhere/c.npy"));
}

}  // namespace awe::test
