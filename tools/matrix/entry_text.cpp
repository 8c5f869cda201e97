#include "tools/matrix/entry_text.hpp"

#include <fmt/format.h>

#include "kernels/common/wide.hpp"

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

}  // namespace

std::string entry_text(const Matrix& matrix, int64_t at, int part) {
  if (is_floating(matrix.type())) return fmt::format("{}", matrix.real(at, part));
  const size_t words = matrix.element_bytes() / 8;
  return words > 1 ? decimal(matrix.data<uint64_t>() + at * words, words)
                   : fmt::format("{}", matrix.wide_integer(at));
}

}  // namespace awe::tools
