// A catalogue record as written in a file, not yet verified. docs/catalog.md describes the format.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "src/catalog/storable.hpp"

namespace awe {

// The newest format that this release reads. Format 2 adds the field "misses". A record without misses is
// written in format 1, so that earlier releases can read it.
constexpr int kRecordFormat = 2;

// Limits on a catalogue file. They are all well above what real records need.
namespace record_limits {
constexpr size_t kFileBytes = size_t{16} << 20;
constexpr size_t kLineBytes = size_t{64} << 10;
constexpr size_t kRecords = 10000;
constexpr int kJsonDepth = 8;
constexpr int kNesting = 6;
constexpr size_t kLimbs = 6;
constexpr size_t kProducts = 64;
constexpr int kBits = 18;
constexpr int64_t kTuples = int64_t{1} << 24;
constexpr size_t kMisses = 16;      // on each side
constexpr int kBitsWithMisses = 8;  // the kernels keep the elements of such a scheme's operands in bytes
}  // namespace record_limits

using Form = std::vector<int64_t>;  // the coefficients of a linear form in the limbs

struct RecordProduct {
  std::array<Form, 2> planes;
  int64_t coefficient = 0;
  // The planes are multiplied either by a unit that stores `values`, or by the record that `inner` names.
  Magnitudes values;
  std::string inner;
  bool swapped = false;  // true if the inner record's A and B sides are exchanged
};

using Partition = std::vector<std::vector<int>>;

// For A and for B, the values of the width that a scheme does not encode, in ascending order.
using Misses = std::array<std::vector<int>, 2>;

struct Record {
  std::string name;
  std::array<int, 2> bits{};  // the signed widths of A and B; unused if there is a modulus
  int modulus = 0;
  std::array<Form, 2> weights;
  std::vector<RecordProduct> products;
  int64_t denominator = 1;
  Partition groups;  // the products that share each accumulator; may be empty
  // The values that the record cannot encode, and any that it leaves out to get a smaller term bound.
  Misses misses;
  std::string source;  // a JSON object that says where the record comes from
  std::string origin;  // "file:line", for error messages

  [[nodiscard]] bool has_misses() const { return misses != Misses{}; }
};

// Parses the text of a catalogue file. Throws BAD_CATALOG with the file, the line and the cause.
std::vector<Record> parse_records(std::string_view text, std::string_view file_name);

// Formats a record as one line of JSON, which includes its content hash.
std::string to_json_line(const Record& record);

// Returns a hash of the record's arithmetic, which leaves out its name and its source.
std::string content_hash(const Record& record);

}  // namespace awe
