// NumPy's .npy format, versions 1 to 3: a magic string, a Python dictionary, and the elements.
#include <algorithm>
#include <bit>

#include "matrix/files.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace awe::tools {
namespace {

static_assert(std::endian::native == std::endian::little);

struct Dtype {
  std::string_view code;
  aweType_t type;
  size_t bytes;  // in the file; fewer than the type's for unsigned integers that are widened
};

constexpr Dtype kDtypes[] = {{"i1", AWE_TYPE_I8, 1},  {"u1", AWE_TYPE_U8, 1},  {"i2", AWE_TYPE_I16, 2},
                             {"i4", AWE_TYPE_I32, 4}, {"i8", AWE_TYPE_I64, 8}, {"f4", AWE_TYPE_F32, 4},
                             {"f8", AWE_TYPE_F64, 8}, {"c8", AWE_TYPE_C32, 8}, {"c16", AWE_TYPE_C64, 16},
                             {"b1", AWE_TYPE_U8, 1},  {"u2", AWE_TYPE_I32, 2}, {"u4", AWE_TYPE_I64, 4},
                             {"u8", AWE_TYPE_I64, 8}};

struct Header {
  std::optional<std::string> descr;
  std::optional<bool> fortran_order;
  std::optional<std::vector<int64_t>> shape;
};

// The few Python literals that a header holds.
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
      accept("L");  // Python 2
    });
    return shape;
  }

  std::string_view rest_;
};

std::string read_bytes(std::istream& in, size_t count) {
  std::string bytes(count, '\0');
  if (!in.read(bytes.data(), static_cast<std::streamsize>(count)))
    fail(AWE_STATUS_INVALID_VALUE, "the file is truncated: it ends inside its header");
  return bytes;
}

Header read_header(std::istream& in) {
  const int version = static_cast<uint8_t>(read_bytes(in, 8)[6]);
  if (version < 1 || version > 3)
    fail(AWE_STATUS_NOT_SUPPORTED, "it is .npy version {}; versions 1 to 3 are read", version);
  const std::string field = read_bytes(in, version == 1 ? 2 : 4);
  uint32_t length = 0;
  memcpy(&length, field.data(), field.size());
  if (length > matrix_limits::kHeaderBytes)
    fail(AWE_STATUS_INVALID_VALUE, "the header claims {} bytes; the limit is {}", length,
         matrix_limits::kHeaderBytes);
  return HeaderParser(read_bytes(in, length)).parse();
}

const Dtype& dtype_of(std::string_view descr) {
  const auto* found =
      std::ranges::find(kDtypes, descr.substr(descr.find_first_of("<>|=") == 0 ? 1 : 0), &Dtype::code);
  if (found == std::end(kDtypes)) {
    fail(AWE_STATUS_NOT_SUPPORTED,
         "the dtype '{}' is not bool, an integer, float32, float64, complex64 or complex128", excerpt(descr));
  }
  return *found;
}

// From the end, so that it works in place.
void widen_unsigned(Matrix& matrix, size_t stored_bytes) {
  for (int64_t at = matrix.size() - 1; at >= 0; --at) {
    int64_t value = 0;
    memcpy(&value, matrix.data() + at * stored_bytes, stored_bytes);
    if (value < 0)
      fail(AWE_STATUS_NOT_SUPPORTED, "the element {} exceeds 2^63 - 1", static_cast<uint64_t>(value));
    matrix.set_integer(at, value);
  }
}

}  // namespace

Matrix read_npy(std::istream& in, uint64_t bytes) {
  const auto [descr, fortran_order, shape] = read_header(in);
  if (!descr || !fortran_order || !shape)
    fail(AWE_STATUS_INVALID_VALUE, "the header lacks one of 'descr', 'fortran_order' and 'shape'");
  if (shape->size() != 2)
    fail(AWE_STATUS_INVALID_VALUE, "the array has {} axes, and a matrix has 2", shape->size());
  const Dtype& dtype = dtype_of(*descr);
  const Int128 needed = Int128{(*shape)[0]} * (*shape)[1] * dtype.bytes;
  const uint64_t present = bytes - static_cast<uint64_t>(in.tellg());
  if (needed != present) {
    fail(AWE_STATUS_INVALID_VALUE,
         "the file is {}: {} x {} elements of '{}' take {} bytes, and {} follow the header",
         needed > present ? "truncated" : "too long", (*shape)[0], (*shape)[1], *descr, needed, present);
  }
  Matrix matrix(dtype.type, (*shape)[0], (*shape)[1], !*fortran_order);
  if (!in.read(matrix.data(), static_cast<std::streamsize>(present)))
    fail(AWE_STATUS_INVALID_VALUE, "the elements cannot be read");
  const size_t number_bytes = dtype.bytes / parts_of(dtype.type);
  for (size_t at = 0; descr->starts_with('>') && at < present; at += number_bytes)
    std::reverse(matrix.data() + at, matrix.data() + at + number_bytes);
  if (dtype.code[0] == 'u' && dtype.bytes > 1) widen_unsigned(matrix, dtype.bytes);
  return matrix;
}

// Integers beyond 64 bits get a last axis of little-endian words, and must be stored by rows for that.
void write_npy(OutputFile& file, const Matrix& matrix) {
  const auto* dtype = std::ranges::find(kDtypes, matrix.type(), &Dtype::type);
  const bool in_words = dtype == std::end(kDtypes);
  std::string header = fmt::format(
      "{{'descr': '<{}', 'fortran_order': {}, 'shape': ({}, {}{}), }}", in_words ? "u8" : dtype->code,
      matrix.by_rows() || in_words ? "False" : "True", matrix.rows(), matrix.columns(),
      in_words ? fmt::format(", {}", matrix.element_bytes() / 8) : "");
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
