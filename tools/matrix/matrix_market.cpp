// NIST's Matrix Market text format: array or coordinate, with every field and symmetry.
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "common/wide.hpp"
#include "matrix/files.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace awe::tools {
namespace {

enum class Field { integer, real, complex, pattern };
enum class Symmetry { general, symmetric, skew, hermitian };

// The words of each line that has any. A line ends in LF, CRLF or CR.
class Lines {
 public:
  explicit Lines(std::istream& in) : in_(*in.rdbuf()) {}

  // False at the end of the file.
  bool next(bool skips_comments = true) {
    for (words_.clear(); words_.empty() && read_line();) {
      std::string_view rest = trimmed(without_byte_order_mark(line_));
      if (skips_comments && rest.starts_with('%')) continue;
      for (; !rest.empty(); rest = trimmed(rest.substr(words_.back().size())))
        words_.push_back(rest.substr(0, rest.find_first_of(" \t")));
    }
    return !words_.empty();
  }

  [[nodiscard]] const std::vector<std::string_view>& words() const { return words_; }

  template <class... Args>
  [[noreturn]] void reject(fmt::format_string<Args...> format, Args&&... args) const {
    fail(AWE_STATUS_INVALID_VALUE, "line {}: {}", number_, fmt::format(format, std::forward<Args>(args)...));
  }

  [[nodiscard]] int64_t integer(size_t word, const char* what, int64_t least, int64_t most) const {
    const auto value = parse_number<int64_t>(words_[word]);
    if (!value || *value < least || *value > most)
      reject("{} is \"{}\", not an integer from {} to {}", what, excerpt(words_[word]), least, most);
    return *value;
  }

  [[nodiscard]] double real(size_t word) const {
    std::string text = lower_case(words_[word]);
    std::ranges::replace(text, 'd', 'e');  // Fortran's exponent
    const auto value = parse_number<double>(text);
    if (!value) reject("\"{}\" is not a number that float64 holds", excerpt(words_[word]));
    return *value;
  }

  [[nodiscard]] size_t choice(size_t word, std::initializer_list<std::string_view> choices) const {
    const auto* found = std::ranges::find(choices, lower_case(words_[word]));
    if (found == choices.end())
      reject("\"{}\" is not one of {}", excerpt(words_[word]), fmt::join(choices, ", "));
    return found - choices.begin();
  }

 private:
  bool read_line() {
    constexpr int kEnd = std::char_traits<char>::eof();
    if (in_.sgetc() == kEnd) return false;
    line_.clear();
    ++number_;
    int c = in_.sbumpc();
    for (; c != kEnd && c != '\n' && c != '\r'; c = in_.sbumpc()) {
      if (line_.size() == matrix_limits::kLineBytes)
        reject("it is longer than {} bytes", matrix_limits::kLineBytes);
      line_.push_back(static_cast<char>(c));
    }
    if (c == '\r' && in_.sgetc() == '\n') in_.sbumpc();
    return true;
  }

  std::streambuf& in_;
  std::string line_;
  std::vector<std::string_view> words_;
  int64_t number_ = 0;
};

struct Entry {
  int64_t row, column;
  Scalar value;
};

class Reader {
 public:
  Reader(std::istream& in, uint64_t bytes) : lines_(in) {
    if (!lines_.next(false) || lower_case(lines_.words()[0]) != "%%matrixmarket") {
      fail(AWE_STATUS_INVALID_VALUE,
           "it is neither a .npy file nor a Matrix Market one, which starts with %%MatrixMarket");
    }
    if (lines_.words().size() != 5)
      lines_.reject("the banner needs 5 words, such as %%MatrixMarket matrix array integer general");
    std::ignore = lines_.choice(1, {"matrix"});
    is_array_ = lines_.choice(2, {"array", "coordinate"}) == 0;
    field_ = static_cast<Field>(lines_.choice(3, {"integer", "real", "complex", "pattern"}));
    symmetry_ =
        static_cast<Symmetry>(lines_.choice(4, {"general", "symmetric", "skew-symmetric", "hermitian"}));
    if (is_array_ && field_ == Field::pattern) lines_.reject("a pattern needs the coordinate format");
    read_sizes(bytes);
  }

  Matrix read() {
    // A coordinate file may be far smaller than its matrix, so it is checked whole before that is allocated.
    std::vector<Entry> entries;
    for (int64_t i = 0; !is_array_ && i < count_; ++i) entries.push_back(next_entry(i));
    if (!is_array_) expect_end();
    Matrix matrix(
        field_ == Field::real ? AWE_TYPE_F64 : (field_ == Field::complex ? AWE_TYPE_C64 : AWE_TYPE_I64),
        rows_, columns_);
    std::vector<bool> seen(is_array_ ? 0 : matrix.size());
    for (const Entry& entry : entries) {
      const bool mirror = symmetry_ != Symmetry::general && entry.row < entry.column;
      auto flag =
          seen[mirror ? matrix.index(entry.column, entry.row) : matrix.index(entry.row, entry.column)];
      if (flag)
        fail(AWE_STATUS_INVALID_VALUE, "the entry ({}, {}) is given twice", entry.row + 1, entry.column + 1);
      flag = true;
      place(entry, matrix);
    }
    if (is_array_) read_array(matrix);
    return matrix;
  }

 private:
  [[nodiscard]] int64_t first_row_of(int64_t column) const {
    return symmetry_ == Symmetry::general ? 0 : column + (symmetry_ == Symmetry::skew ? 1 : 0);
  }

  void read_sizes(uint64_t bytes) {
    if (!lines_.next()) fail(AWE_STATUS_INVALID_VALUE, "the file is truncated: it ends before its sizes");
    if (lines_.words().size() != (is_array_ ? 2U : 3U))
      lines_.reject("the sizes should be rows and columns{}", is_array_ ? "" : " and entries");
    rows_ = lines_.integer(0, "the number of rows", 0, matrix_limits::kExtent);
    columns_ = lines_.integer(1, "the number of columns", 0, matrix_limits::kExtent);
    if (symmetry_ != Symmetry::general && rows_ != columns_)
      lines_.reject("a matrix with a symmetry must be square, not {} x {}", rows_, columns_);
    const Int128 stored = symmetry_ == Symmetry::general
                              ? Int128{rows_} * columns_
                              : Int128{rows_} * (rows_ + 1) / 2 - Int128{rows_} * first_row_of(0);
    const Int128 count = is_array_ ? stored : lines_.integer(2, "the number of entries", 0, INT64_MAX);
    if (2 * count > bytes)
      fail(AWE_STATUS_INVALID_VALUE, "the file is truncated: its {} bytes cannot hold {} entries", bytes,
           count);
    count_ = static_cast<int64_t>(count);
  }

  Entry next_entry(int64_t index) {
    if (!lines_.next())
      fail(AWE_STATUS_INVALID_VALUE, "the file is truncated: it ends after {} of its {} entries", index,
           count_);
    const size_t first = is_array_ ? 0 : 2;
    const size_t words = first + (field_ == Field::pattern ? 0 : 1) + (field_ == Field::complex ? 1 : 0);
    if (lines_.words().size() != words)
      lines_.reject("it has {} numbers, and an entry has {}", lines_.words().size(), words);
    Entry entry{0, 0, {1, 0, 0}};
    if (!is_array_)
      entry = {lines_.integer(0, "the row", 1, rows_) - 1, lines_.integer(1, "the column", 1, columns_) - 1,
               entry.value};
    if (field_ == Field::integer)
      entry.value.integer =
          lines_.integer(first, "the value", symmetry_ == Symmetry::skew ? -INT64_MAX : INT64_MIN, INT64_MAX);
    if (field_ == Field::real || field_ == Field::complex)
      entry.value = {0, lines_.real(first), field_ == Field::complex ? lines_.real(first + 1) : 0};
    if (!is_array_ && symmetry_ == Symmetry::skew && entry.row == entry.column && !is_zero(entry.value))
      lines_.reject("a skew-symmetric matrix has zeros on its diagonal");
    return entry;
  }

  void expect_end() {
    if (lines_.next()) lines_.reject("the file goes on after its {} entries", count_);
  }

  void read_array(Matrix& matrix) {
    for (int64_t column = 0, index = 0; index < count_; ++column) {
      for (int64_t row = first_row_of(column); row < rows_; ++row)
        place({row, column, next_entry(index++).value}, matrix);
    }
    expect_end();
  }

  void place(const Entry& entry, Matrix& matrix) const {
    const auto store = [&](int64_t at, const Scalar& x) {
      if (!is_floating(matrix.type())) return matrix.set_integer(at, x.integer);
      matrix.set_real(at, 0, x.real);
      if (is_complex(matrix.type())) matrix.set_real(at, 1, x.imag);
    };
    Scalar mirrored = entry.value;
    if (symmetry_ == Symmetry::skew) mirrored = {-mirrored.integer, -mirrored.real, -mirrored.imag};
    if (symmetry_ == Symmetry::hermitian) mirrored.imag = -mirrored.imag;
    if (symmetry_ != Symmetry::general) store(matrix.index(entry.column, entry.row), mirrored);
    store(matrix.index(entry.row, entry.column), entry.value);
  }

  Lines lines_;
  bool is_array_ = true;
  Field field_ = Field::integer;
  Symmetry symmetry_ = Symmetry::general;
  int64_t rows_ = 0, columns_ = 0, count_ = 0;
};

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
                   : std::to_string(matrix.integer(at));
}

}  // namespace

Matrix read_matrix_market(std::istream& in, uint64_t bytes) { return Reader(in, bytes).read(); }

void write_matrix_market(OutputFile& file, const Matrix& matrix) {
  const char* field =
      is_complex(matrix.type()) ? "complex" : (is_floating(matrix.type()) ? "real" : "integer");
  file.write(
      fmt::format("%%MatrixMarket matrix array {} general\n{} {}\n", field, matrix.rows(), matrix.columns()));
  for (int64_t at = 0; at < matrix.size(); ++at)
    file.write(text_of(matrix, matrix.index(at % matrix.rows(), at / matrix.rows())) + "\n");
}

}  // namespace awe::tools
