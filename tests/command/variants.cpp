// awe gemm modulo a number, and with zero points.
#include "support/command.hpp"
#include "tools/matrix/check.hpp"

namespace awe::test {
namespace {

class Files : public Shell {
 public:
  Files() {
    add("a", "2 2\n1 -2 3 100");
    add("huge", "2 2\n18446744073709551615 0 -1 1");
    add("rows", "2 1\n1 -2");
    add("three", "3 1\n1 2 3");
    add("wide", "1 1\n2147483648");
    write("real", "%%MatrixMarket matrix array real general\n2 2\n1\n2\n3\n4\n");
  }

  [[nodiscard]] std::string product(const std::string& arguments) const {
    output_of("awe gemm " + arguments + " -o c.mtx --check");
    return output_of("tail -n +3 c.mtx | tr '\\n' ' '");
  }

 private:
  void add(const std::string& name, std::string body) const {
    std::replace(body.begin() + static_cast<int>(body.find('\n')), body.end(), ' ', '\n');
    write(name, "%%MatrixMarket matrix array integer general\n" + body + "\n");
  }
};

}  // namespace

TEST_CASE("awe gemm reduces, and subtracts zero points") {
  const Files files;
  CHECK(files.product("a a") == "-5 -202 303 9994 ");
  CHECK(files.product("a a --modulus 13 --unit fp4") == "8 6 4 10 ");
  CHECK(files.product("a a --modulus 2^31-1") == "2147483642 2147483445 303 9994 ");
  for (const std::string whole_word : {"2^64", "0", "18446744073709551616"})
    CHECK(files.product("a a --modulus " + whole_word) ==
          "18446744073709551611 18446744073709551414 303 9994 ");
  CHECK(files.product("huge huge --modulus 10") == "5 0 4 1 ");
  CHECK(files.product("a a --zero-a rows") == "-4 -204 200 10200 ");
  CHECK(files.product("a a --zero-a -1 --zero-b rows") == "-12 -303 418 10297 ");
}

TEST_CASE("awe gemm refuses a modulus or zero points that make no sense") {
  const auto [arguments, words] =
      GENERATE(table<std::string, const char*>({{"a a --modulus 2^64+1", "from 1 to 2^64"},
                                                {"a a --modulus 2^3-8", "from 1 to 2^64"},
                                                {"a a --modulus ''", "from 1 to 2^64"},
                                                {"a a --modulus 1.5", "\"1.5\""},
                                                {"a real --modulus 7", "B is float64"},
                                                {"a a --modulus 7 --zero-a 1", "excludes"},
                                                {"real a --zero-a 1", "A is float64"},
                                                {"a a --zero-a 2147483648", "not an int32"},
                                                {"a a --zero-a wide", "2147483648"},
                                                {"a a --zero-a a", "not a vector of integers"},
                                                {"a a --zero-b three", "3 zero points, and B has 2 columns"},
                                                {"a a --zero-b absent", "absent"},
                                                {"a a --zero-a 2147483647", "does not fit"}}));
  CHECK_THAT(Files().failure_of("awe gemm " + arguments), Contains(words));
}

TEST_CASE("The check finds a wrong residue, and a forgotten zero point") {
  tools::Matrix x(AWE_TYPE_I32, 1, 1), c(AWE_TYPE_U64, 1, 1);
  x.set_integer(0, 5);
  const auto passes = [&](Int128 entry, const tools::Variant& variant) {
    c.set_integer(0, entry);
    try {
      return !tools::check_product(x, x, c, AWE_PRECISION_EXACT, variant).empty();
    } catch (const std::exception&) {
      return false;
    }
  };
  CHECK(passes(25, {0}));
  CHECK_FALSE(passes(25 + (Int128{1} << 63), {0}));
  CHECK(passes(4, {7}));
  CHECK_FALSE(passes(11, {7}));
  CHECK(passes(15, {.zero_points = {{{2}, {}}}}));
  CHECK_FALSE(passes(25, {.zero_points = {{{2}, {}}}}));
}

}  // namespace awe::test
