// Reads and writes NumPy's .npy format: a magic string, a Python dictionary, and the elements. Versions 1 to
// 3 are read, and version 1 is written.
#include <fmt/ranges.h>

#include <algorithm>

#include "src/support/error.hpp"
#include "src/support/text.hpp"
#include "tools/matrix/files.hpp"
#include "tools/matrix/stored_types.hpp"

namespace awe::tools {
namespace {

struct Header {
  std::optional<std::string> descr;
  std::optional<bool> fortran_order;
  std::optional<std::vector<int64_t>> shape;
};

// Parses the header's dictionary, which needs only a few kinds of Python literal.
class HeaderParser {
 public:
  explicit HeaderParser(std::string_view text) : rest_(text) {}

  Header parse() {
    Header header;
    expect("{");
    until("}", [&] {
      const std::string key = quoted();
      expect(":");
      if (key == "descr" && !header.descr) {
        if (accept("[")) fail(AWE_STATUS_NOT_SUPPORTED, "structured arrays are not matrices");
        header.descr = quoted();
      } else if (key == "fortran_order" && !header.fortran_order) {
        header.fortran_order = accept("True");
        if (!*header.fortran_order) expect("False");
      } else if (key == "shape" && !header.shape) {
        header.shape = extents();
      } else {
        fail(AWE_STATUS_INVALID_VALUE, "the header has an unknown or repeated key '{}'", excerpt(key));
      }
    });
    if (!trimmed(rest_).empty()) unexpected("its end");
    return header;
  }

 private:
  [[noreturn]] void unexpected(std::string_view wanted) const {
    fail(AWE_STATUS_INVALID_VALUE, "the header has \"{}\" where it should have {}",
         excerpt(trimmed(rest_), 20), wanted);
  }

  bool accept(std::string_view token) {
    rest_ = trimmed(rest_);
    const bool found = rest_.starts_with(token);
    if (found) rest_.remove_prefix(token.size());
    return found;
  }

  void expect(std::string_view token) {
    if (!accept(token)) unexpected(token);
  }

  template <class Item>
  void until(std::string_view close, const Item& item) {
    while (!accept(close)) {
      item();
      if (!accept(",")) return expect(close);
    }
  }

  std::string quoted() {
    const char* quote = accept("\"") ? "\"" : "'";
    if (*quote == '\'') expect(quote);
    std::string text(rest_.substr(0, rest_.find(quote)));
    rest_.remove_prefix(text.size());
    expect(quote);
    return text;
  }

  std::vector<int64_t> extents() {
    std::vector<int64_t> shape;
    expect("(");
    until(")", [&] {
      const std::string_view digits = rest_.substr(0, rest_.find_first_not_of("0123456789"));
      const auto extent = parse_number<int64_t>(digits);
      if (!extent || *extent > matrix_limits::kExtent) unexpected("a size from 0 to 2^40");
      shape.push_back(*extent);
      rest_.remove_prefix(digits.size());
      accept("L");  // Python 2's suffix for a long integer
    });
    return shape;
  }

  std::string_view rest_;
};

std::string read_bytes(Input& in, size_t count) {
  std::string bytes = in.take(count);
  if (bytes.size() != count)
    fail(AWE_STATUS_INVALID_VALUE, "the file is truncated: it ends inside its header");
  return bytes;
}

// Returns the header, and the number of bytes that precede the elements.
std::pair<Header, size_t> read_header(Input& in) {
  const int version = static_cast<uint8_t>(read_bytes(in, 8)[6]);
  if (version < 1 || version > 3)
    fail(AWE_STATUS_NOT_SUPPORTED, "it is .npy version {}; versions 1 to 3 are read", version);
  const std::string field = read_bytes(in, version == 1 ? 2 : 4);
  uint32_t length = 0;
  memcpy(&length, field.data(), field.size());
  if (length > matrix_limits::kHeaderBytes)
    fail(AWE_STATUS_INVALID_VALUE, "the header claims {} bytes; the limit is {}", length,
         matrix_limits::kHeaderBytes);
  return {HeaderParser(read_bytes(in, length)).parse(), 8 + field.size() + length};
}

const StoredType& dtype_of(std::string_view descr) {
  const StoredType* found =
      find_stored_type(&StoredType::npy_code, descr.substr(descr.find_first_of("<>|=") == 0 ? 1 : 0));
  if (found == nullptr) {
    fail(AWE_STATUS_NOT_SUPPORTED,
         "the dtype '{}' is not bool, an integer, float16, float32, float64, complex64 or complex128",
         excerpt(descr));
  }
  return *found;
}

}  // namespace

Matrix read_npy(Input& in) {
  const auto [header, header_bytes] = read_header(in);
  if (!header.descr || !header.fortran_order || !header.shape)
    fail(AWE_STATUS_INVALID_VALUE, "the header lacks one of 'descr', 'fortran_order' and 'shape'");
  const std::string& descr = *header.descr;
  const std::vector<int64_t>& shape = *header.shape;
  if (shape.empty() || shape.size() > 2)
    fail(AWE_STATUS_INVALID_VALUE, "the array has {} axes; a vector has 1, and a matrix 2", shape.size());
  const int64_t rows = shape[0];
  const int64_t columns = shape.size() == 2 ? shape[1] : 1;
  const StoredType& dtype = dtype_of(descr);
  const Int128 needed = Int128{rows} * columns * dtype.bytes;
  const auto expect = [&](uint64_t present, const char* or_more) {
    if (needed == present) return;
    fail(AWE_STATUS_INVALID_VALUE,
         "the file is {}: {} elements of '{}' take {} bytes, and {}{} follow the header",
         needed > present ? "truncated" : "too long", fmt::join(shape, " x "), descr, needed, present,
         or_more);
  };
  if (in.size() != Input::kUnknownSize) expect(in.size() - header_bytes, "");
  Matrix matrix(dtype.type, rows, columns, !*header.fortran_order);
  matrix.axes[kColumns] = shape.size() == 2;
  const auto bytes = static_cast<size_t>(needed);
  expect(in.read(matrix.data(), bytes), "");
  expect(bytes + in.peek().size(), " or more");

  const size_t number_bytes = dtype.bytes / parts_of(dtype.type);
  for (size_t at = 0; descr.starts_with('>') && at < bytes; at += number_bytes)
    std::reverse(matrix.data() + at, matrix.data() + at + number_bytes);
  widen_elements(matrix, dtype);
  return matrix;
}

// NumPy has no integers wider than 64 bits, so those get an extra last axis of little-endian 64-bit words.
// Such a matrix is written in row-major order, which keeps each integer's words together.
void write_npy(OutputFile& file, const Matrix& matrix) {
  const StoredType* dtype = stored_type_of(matrix.type());
  const bool in_words = dtype == nullptr;
  // NumPy has neither BF16 nor FP8, but a float32 holds each of their values.
  if (!in_words && dtype->npy_code.empty()) return write_npy(file, converted(matrix, AWE_TYPE_F32));
  std::vector<int64_t> shape;
  if (matrix.axes[kRows]) shape.push_back(matrix.rows());
  if (matrix.axes[kColumns]) shape.push_back(matrix.columns());
  if (in_words) shape.push_back(static_cast<int64_t>(matrix.element_bytes() / 8));
  std::string header = fmt::format("{{'descr': '<{}', 'fortran_order': {}, 'shape': ({}{}), }}",
                                   in_words ? "u8" : dtype->npy_code,
                                   matrix.by_rows() || in_words || shape.size() < 2 ? "False" : "True",
                                   fmt::join(shape, ", "), shape.size() == 1 ? "," : "");
  constexpr int64_t kPreamble = 10;
  header.resize(round_up(kPreamble + std::ssize(header) + 1, 64) - kPreamble - 1, ' ');
  file.write(fmt::format("\x93NUMPY\1{}{}{}{}\n", '\0', static_cast<char>(header.size() + 1), '\0', header));
  if (matrix.by_rows() || !in_words) return file.write({matrix.data(), matrix.bytes()});
  for (int64_t at = 0; at < matrix.size(); ++at) {
    file.write(
        {matrix.data() + matrix.index(at / matrix.columns(), at % matrix.columns()) * matrix.element_bytes(),
         matrix.element_bytes()});
  }
}

}  // namespace awe::tools
