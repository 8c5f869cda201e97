#include "src/catalog/record.hpp"

#include <algorithm>
#include <bit>
#include <nlohmann/json.hpp>

#include "src/support/error.hpp"
#include "src/support/text.hpp"

namespace awe {
namespace {

using Json = nlohmann::ordered_json;

// These limits keep every sum in verify() within 128 bits, and every plane within 64.
constexpr int64_t kLargestWeight = int64_t{1} << 24;
constexpr int64_t kLargestComponent = 1024;
constexpr int64_t kLargestCoefficient = int64_t{1} << 48;

template <class... Args>
[[noreturn]] void malformed(fmt::format_string<Args...> format, Args&&... args) {
  fail(AWE_STATUS_BAD_CATALOG, format, std::forward<Args>(args)...);
}

std::string shown(const Json& value) { return excerpt(value.dump(-1, ' ', /*ensure_ascii=*/true)); }

int64_t integer_in(const Json& value, std::string_view what, int64_t least, int64_t most) {
  const bool is_int64 =
      value.is_number_integer() && (!value.is_number_unsigned() || value.get<uint64_t>() <= INT64_MAX);
  if (!is_int64 || value.get<int64_t>() < least || value.get<int64_t>() > most) {
    malformed("{} is {}, not an integer from {} to {}", what, shown(value), least, most);
  }
  return value.get<int64_t>();
}

const Json& array_of(const Json& value, std::string_view what, size_t least, size_t most) {
  if (!value.is_array() || value.size() < least || value.size() > most) {
    malformed("{} is {}, not a list of {} items", what, shown(value),
              least == most ? std::to_string(least) : fmt::format("{} to {}", least, most));
  }
  return value;
}

const Json& field(const Json& object, const char* key) {
  if (!object.contains(key)) malformed("\"{}\" is missing", key);
  return object[key];
}

// Checks that a value is an object with only the given keys, so that a misspelt optional field is an error.
void check_object(const Json& value, std::string_view what, std::initializer_list<std::string_view> keys) {
  if (!value.is_object()) malformed("{} is {}, not a JSON object", what, shown(value));
  for (const auto& item : value.items()) {
    if (std::ranges::find(keys, item.key()) == keys.end()) {
      malformed("{} has an unknown field \"{}\"", what, excerpt(item.key()));
    }
  }
}

std::string name_from(const Json& value, std::string_view what) {
  const auto printable = [](char c) { return c > ' ' && c <= '~'; };
  std::string name = value.is_string() ? value.get<std::string>() : "";
  if (name.empty() || name.size() > 100 || !std::ranges::all_of(name, printable)) {
    malformed("{} is {}, not 1 to 100 ASCII characters without spaces", what, shown(value));
  }
  return name;
}

Form form_from(const Json& value, std::string_view what, size_t least, size_t most, int64_t largest) {
  Form form;
  for (const Json& item : array_of(value, what, least, most))
    form.push_back(integer_in(item, what, -largest, largest));
  return form;
}

void read_multiplier(const Json& by, RecordProduct& product) {
  if (by.is_array()) {
    product.values = {0};
    for (const Json& item : array_of(by, "\"by\"", 1, kLargestStorable + 1)) {
      product.values.push_back(
          static_cast<int>(integer_in(item, "a storable magnitude", 0, kLargestStorable)));
    }
    std::ranges::sort(product.values);
    product.values.erase(std::unique(product.values.begin(), product.values.end()), product.values.end());
  } else if (const std::string name = name_from(by, "\"by\""); const auto values = named_storable(name)) {
    product.values = *values;
  } else {
    product.inner = name;
  }
}

RecordProduct product_from(const Json& json, const Record& record) {
  check_object(json, "a product", {"a", "b", "coefficient", "by", "swap"});
  RecordProduct product;
  for (const int side : {kSideA, kSideB}) {
    const size_t limbs = record.weights[side].size();
    product.planes[side] =
        form_from(field(json, side == kSideA ? "a" : "b"), "a plane", limbs, limbs, kLargestComponent);
  }
  product.coefficient =
      integer_in(field(json, "coefficient"), "a coefficient", -kLargestCoefficient, kLargestCoefficient);
  if (product.coefficient == 0) malformed("a coefficient is 0");
  const Json default_multiplier = "fp4";
  read_multiplier(json.contains("by") ? json["by"] : default_multiplier, product);
  if (json.contains("swap")) {
    if (!json["swap"].is_boolean()) malformed("\"swap\" is {}, not true or false", shown(json["swap"]));
    product.swapped = json["swap"].get<bool>();
  }
  return product;
}

void read_range(const Json& json, Record& record) {
  if (json.contains("bits") == json.contains("modulus"))
    malformed("a record needs either \"bits\" or \"modulus\"");
  if (json.contains("modulus")) {
    record.modulus = static_cast<int>(integer_in(json["modulus"], "\"modulus\"", 2, kMaxModulus));
    return;
  }
  for (const int side : {kSideA, kSideB}) {
    record.bits[side] = static_cast<int>(
        integer_in(array_of(json["bits"], "\"bits\"", 2, 2)[side], "a width", 1, record_limits::kBits));
  }
}

// Reads the lists of missed values, which may come in any order. verify() checks them against the widths.
void read_misses(const Json& json, Record& record) {
  if (json["format"] == 1) malformed("\"misses\" needs format 2, and the record has format 1");
  for (const int side : {kSideA, kSideB}) {
    const Json& values = array_of(json["misses"], "\"misses\"", 2, 2)[side];
    if (!values.is_array()) malformed("a side's misses are {}, not a list", shown(values));
    for (const Json& value : values)
      record.misses[side].push_back(
          static_cast<int>(integer_in(value, "a missed value", INT32_MIN, INT32_MAX)));
    std::ranges::sort(record.misses[side]);
  }
}

// Returns the fields that the content hash covers, in a canonical form that omits default values.
Json arithmetic_json(const Record& record) {
  Json json;
  if (record.modulus != 0) {
    json["modulus"] = record.modulus;
  } else {
    json["bits"] = record.bits;
  }
  json["weights"] = record.weights;
  for (const RecordProduct& product : record.products) {
    Json item = {
        {"a", product.planes[kSideA]}, {"b", product.planes[kSideB]}, {"coefficient", product.coefficient}};
    item["by"] = product.inner.empty() ? Json(product.values) : Json(product.inner);
    for (const char* name : {"fp4", "fp6", "fp8"}) {
      if (product.values == named_storable(name)) item["by"] = name;
    }
    if (item["by"] == "fp4") item.erase("by");
    if (product.swapped) item["swap"] = true;
    json["products"].push_back(std::move(item));
  }
  if (record.denominator != 1) json["denominator"] = record.denominator;
  if (!record.groups.empty()) json["groups"] = record.groups;
  if (record.has_misses()) json["misses"] = record.misses;
  return json;
}

Record record_from(const Json& json) {
  // The format version is checked first, because a later format may have fields that this release does not
  // know.
  if (json.is_object() && field(json, "format") != 1 && json["format"] != kRecordFormat) {
    malformed("format {} is not supported; this release reads formats 1 and {}", shown(json["format"]),
              kRecordFormat);
  }
  check_object(json, "the record",
               {"format", "name", "bits", "modulus", "weights", "products", "denominator", "groups", "misses",
                "source", "hash"});
  Record record;
  record.name = name_from(field(json, "name"), "\"name\"");
  if (named_storable(record.name)) malformed("the name \"{}\" belongs to a number format", record.name);
  read_range(json, record);
  for (const int side : {kSideA, kSideB}) {
    record.weights[side] = form_from(array_of(field(json, "weights"), "\"weights\"", 2, 2)[side],
                                     "a side's weights", 1, record_limits::kLimbs, kLargestWeight);
  }
  for (const Json& item : array_of(field(json, "products"), "\"products\"", 1, record_limits::kProducts)) {
    record.products.push_back(product_from(item, record));
  }
  if (json.contains("denominator"))
    record.denominator = integer_in(json["denominator"], "\"denominator\"", 1, 1024);
  if (!std::has_single_bit(static_cast<uint64_t>(record.denominator))) {
    malformed("the denominator {} is not a power of two", record.denominator);
  }
  if (json.contains("groups")) {
    for (const Json& group : array_of(json["groups"], "\"groups\"", 1, record_limits::kProducts)) {
      const Form members = form_from(group, "a group", 1, record_limits::kProducts, record_limits::kProducts);
      record.groups.emplace_back(members.begin(), members.end());
    }
  }
  if (json.contains("misses")) read_misses(json, record);
  if (json.contains("source")) {
    if (!json["source"].is_object()) malformed("\"source\" is {}, not a JSON object", shown(json["source"]));
    record.source = json["source"].dump();
  }
  if (json.contains("hash") && json["hash"] != content_hash(record)) {
    malformed("the hash {} does not match the content, whose hash is {}", shown(json["hash"]),
              content_hash(record));
  }
  return record;
}

Json parse_line(std::string_view line) {
  if (line.size() > record_limits::kLineBytes)
    malformed("the line is longer than {} bytes", record_limits::kLineBytes);
  if (line.find('\0') != std::string_view::npos) malformed("the line holds a NUL byte");
  const auto limit_depth = [](int depth, Json::parse_event_t, Json&) {
    if (depth > record_limits::kJsonDepth)
      malformed("the JSON is nested deeper than {}", record_limits::kJsonDepth);
    return true;
  };
  try {
    return Json::parse(line, limit_depth);
  } catch (const Json::exception& error) {
    const std::string_view what = error.what();
    malformed("not valid JSON: {}", excerpt(what.substr(what.find(' ') + 1), 200));
  }
}

}  // namespace

std::vector<Record> parse_records(std::string_view text, std::string_view file_name) {
  if (looks_like_utf16(text)) malformed("{}:1: the file is in UTF-16; save it as UTF-8", file_name);
  std::vector<Record> records;
  for (int number = 1; !text.empty(); ++number) {
    const size_t end = std::min(text.find_first_of("\r\n"), text.size());
    const std::string_view line = trimmed(without_byte_order_mark(text.substr(0, end)));
    text.remove_prefix(std::min(end + (text.substr(end).starts_with("\r\n") ? 2 : 1), text.size()));
    if (line.empty()) continue;
    std::string origin = fmt::format("{}:{}", file_name, number);
    try {
      if (records.size() == record_limits::kRecords)
        malformed("more than {} records", record_limits::kRecords);
      records.push_back(record_from(parse_line(line)));
    } catch (const Error& error) {
      malformed("{}: {}", origin, error.what());
    }
    records.back().origin = std::move(origin);
  }
  return records;
}

std::string to_json_line(const Record& record) {
  Json json = {{"format", record.has_misses() ? 2 : 1}, {"name", record.name}};
  json.update(arithmetic_json(record));
  if (!record.source.empty()) json["source"] = Json::parse(record.source);
  json["hash"] = content_hash(record);
  return json.dump();
}

std::string content_hash(const Record& record) {
  uint64_t hash = 0xCBF29CE484222325;  // 64-bit FNV-1a
  for (const char c : arithmetic_json(record).dump()) hash = (hash ^ static_cast<uint8_t>(c)) * 0x100000001B3;
  return fmt::format("{:016x}", hash);
}

}  // namespace awe
