// Writes NIST's Matrix Market text format, with no symmetry.
#include <fmt/format.h>

#include "kernels/common/wide.hpp"
#include "tools/matrix/files.hpp"

namespace awe::tools {
namespace {

std::string decimal(const uint64_t* words, size_t count) {
  constexpr uint64_t kNineteenDigits = 10'000'000'000'000'000'000U;
  Wide value;
  for (size_t i = 0; i < Wide::kWords; ++i)
    value.words[i] = i < count ? words[i] : sign_fill(words[count - 1]);
  const bool negative = is_negative(value);
  value = negated_if(value, negative);
  std::string digits;
  do {
    Uint128 rest = 0;
    for (int i = Wide::kWords - 1; i >= 0; --i) {
      rest = rest << 64 | value.words[i];
      value.words[i] = static_cast<uint64_t>(rest / kNineteenDigits);
      rest %= kNineteenDigits;
    }
    digits.insert(0, fmt::format("{:0{}}", rest, is_zero(value) ? 1 : 19));
  } while (!is_zero(value));
  return negative ? "-" + digits : digits;
}

// The shortest digits that give the same float64 back.
std::string text_of(const Matrix& matrix, int64_t at) {
  if (is_complex(matrix.type())) return fmt::format("{} {}", matrix.real(at, 0), matrix.real(at, 1));
  if (is_floating(matrix.type())) return fmt::format("{}", matrix.real(at));
  const size_t words = matrix.element_bytes() / 8;
  return words > 1 ? decimal(matrix.data<uint64_t>() + at * words, words)
                   : fmt::format("{}", matrix.wide_integer(at));
}

std::string banner_of(const Matrix& matrix, const char* form) {
  const char* field =
      is_complex(matrix.type()) ? "complex" : (is_floating(matrix.type()) ? "real" : "integer");
  return fmt::format("%%MatrixMarket matrix {} {} general\n{} {}", form, field, matrix.rows(),
                     matrix.columns());
}

// Calls visit(row, column, index), column by column.
template <class Visit>
void for_each_entry(const Matrix& matrix, const Visit& visit) {
  for (int64_t at = 0; at < matrix.size(); ++at) {
    const auto [column, row] = std::div(at, matrix.rows());
    visit(row, column, matrix.index(row, column));
  }
}

bool is_zero_at(const Matrix& matrix, int64_t at) {
  if (is_floating(matrix.type())) return matrix.real(at, 0) == 0 && matrix.real(at, 1) == 0;
  const std::string_view bytes(matrix.data() + at * matrix.element_bytes(), matrix.element_bytes());
  return bytes.find_first_not_of('\0') == std::string_view::npos;
}

}  // namespace

void write_market_array(OutputFile& file, const Matrix& matrix) {
  file.write(banner_of(matrix, "array") + "\n");
  for_each_entry(matrix, [&](int64_t /*row*/, int64_t /*column*/, int64_t at) {
    file.write(text_of(matrix, at) + "\n");
  });
}

void write_market_coordinates(OutputFile& file, const Matrix& matrix) {
  int64_t entries = 0;
  for (int64_t at = 0; at < matrix.size(); ++at) entries += is_zero_at(matrix, at) ? 0 : 1;
  file.write(fmt::format("{} {}\n", banner_of(matrix, "coordinate"), entries));
  for_each_entry(matrix, [&](int64_t row, int64_t column, int64_t at) {
    if (!is_zero_at(matrix, at))
      file.write(fmt::format("{} {} {}\n", row + 1, column + 1, text_of(matrix, at)));
  });
}

}  // namespace awe::tools
