// The entry point for libFuzzer, and for replaying its corpus. Any input must give a result or an Error.
#include "src/catalog/catalog.hpp"
#include "src/gpu/machines.hpp"
#include "src/plan/planner.hpp"
#include "src/support/error.hpp"
#include "tools/matrix/files.hpp"

namespace {

void read_catalog(const std::string& text) {
  const auto records = awe::parse_records(text, "input");
  const auto catalog = std::make_shared<const awe::Catalog>(records);
  for (const awe::Record& record : records) {
    if (awe::content_hash(awe::parse_records(awe::to_json_line(record), "copy").at(0)) !=
        awe::content_hash(record))
      std::abort();
    std::ignore = catalog->scheme(record.name);
    const std::array bits = record.has_misses() ? record.bits : std::array{20, 3};
    if (record.modulus == 0)
      std::ignore =
          awe::Planner(catalog).plan({.settings = {.scheme = catalog->scheme(record.name).get()},
                                      .extent = {9, 9},
                                      .depth = 9,
                                      .declared = {{awe::Range{bits[0], 0}, awe::Range{bits[1], 0}}}},
                                     awe::b300());
  }
}

// A first line like ":name" or ":comma,lines=2-" is what follows the file's name.
void read_matrix_file(std::string_view bytes) {
  const size_t end = bytes.starts_with(':') ? bytes.find('\n') : std::string_view::npos;
  const std::string_view choice = end == std::string_view::npos ? "" : bytes.substr(1, end - 1);
  awe::tools::read_matrix(awe::tools::RandomAccess::of(bytes.substr(end + 1)), choice);
}

}  // namespace

// Returns 0 for an input that is accepted, and 1 for one that is refused.
int read_any(const std::string& bytes) {
  try {
    bytes.starts_with('{') ? read_catalog(bytes) : read_matrix_file(bytes);
    return 0;
  } catch (const awe::Error&) {
    return 1;
  }
}

extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
  read_any({data, size});
  return 0;
}
