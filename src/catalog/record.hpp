// A catalogue record as written in a file, not yet verified. docs/catalog.md describes the format.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "src/catalog/storable.hpp"

namespace awe {

constexpr int kRecordFormat = 1;

// Limits on input, all well above real use.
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
}  // namespace record_limits

using Form = std::vector<int64_t>;  // a linear form in the limbs

struct RecordProduct {
  std::array<Form, 2> planes;
  int64_t coefficient = 0;
  // What multiplies the planes: a unit that stores `values`, or else the record `inner`.
  Magnitudes values;
  std::string inner;
  bool swapped = false;  // the inner record's sides are exchanged
};

using Partition = std::vector<std::vector<int>>;

struct Record {
  std::string name;
  std::array<int, 2> bits{};  // the widths it claims, without a modulus
  int modulus = 0;
  std::array<Form, 2> weights;
  std::vector<RecordProduct> products;
  int64_t denominator = 1;
  Partition groups;    // products that share an accumulator; may be empty
  std::string source;  // a JSON object
  std::string origin;  // "file:line"
};

// Throws BAD_CATALOG with the file, the line and the cause.
std::vector<Record> parse_records(std::string_view text, std::string_view file_name);

// One line of JSON, with the content hash.
std::string to_json_line(const Record& record);

// Covers the arithmetic, and neither the name nor the source.
std::string content_hash(const Record& record);

}  // namespace awe
