// awe catalog: lists, verifies, tabulates and plots the schemes of the catalogue.
#include <fmt/ranges.h>

#include <nlohmann/json.hpp>
#include <set>

#include "src/catalog/grouping.hpp"
#include "src/gpu/machines.hpp"
#include "src/support/error.hpp"
#include "src/support/text.hpp"
#include "tools/commands/commands.hpp"
#include "tools/common/output_file.hpp"
#include "tools/report/audit.hpp"
#include "tools/report/counts.hpp"
#include "tools/report/svg.hpp"

namespace awe::tools {
namespace {

using Json = nlohmann::ordered_json;

Json source_of(const Record& record) {
  return record.source.empty() ? Json::object() : Json::parse(record.source);
}

// The records that the paper's authors have published. The paper prints no encodings modulo m, but our
// modular records count as published, since their costs are the ones that the authors give.
std::shared_ptr<const Catalog> published_part(const Catalog& catalog) {
  std::vector<Record> records;
  for (const Catalog::Entry* entry : catalog.entries()) {
    if (entry->record.modulus != 0 || source_of(entry->record).contains("published"))
      records.push_back(entry->record);
  }
  return std::make_shared<const Catalog>(std::move(records));
}

std::shared_ptr<const Catalog> catalog_for(const CatalogOptions& options) {
  auto whole = options.from.empty() ? Catalog::builtin() : Catalog::with_files(options.from);
  return options.published ? published_part(*whole) : whole;
}

// The records that the command line names, or all records if it names none.
std::vector<const Catalog::Entry*> chosen_entries(const Catalog& catalog, const CatalogOptions& options) {
  std::vector<const Catalog::Entry*> entries;
  for (const std::string& name : options.names) {
    entries.push_back(catalog.find(name));
    if (entries.back() == nullptr)
      fail(AWE_STATUS_INVALID_VALUE, "the catalogue has no record \"{}\"; see awe catalog list",
           excerpt(name, 100));
  }
  return options.names.empty() ? catalog.entries() : entries;
}

std::string range_text(const Record& record) {
  return record.modulus != 0 ? fmt::format("mod {}", record.modulus)
                             : fmt::format("{} x {}", record.bits[kSideA], record.bits[kSideB]);
}

std::string form_text(const Form& form, char limb) {
  std::string text;
  for (size_t i = 0; i < form.size(); ++i) {
    if (form[i] == 0) continue;
    const char* sign = form[i] < 0 ? (text.empty() ? "-" : " - ") : (text.empty() ? "" : " + ");
    text += fmt::format("{}{}{}{}", sign, std::abs(form[i]) == 1 ? "" : fmt::format("{} ", std::abs(form[i])),
                        limb, i);
  }
  return text;
}

std::string misses_text(const std::vector<int>& values) {
  return values.empty() ? "nothing" : fmt::format("{}", fmt::join(values, " "));
}

// Returns the note that ends a record's line in the list, which is empty unless the record misses values.
std::string misses_note(const Record& record) {
  if (!record.has_misses()) return "";
  const auto& [a, b] = record.misses;
  if (a == b) return fmt::format("  (misses {})", misses_text(a));
  return fmt::format("  (A misses {}; B misses {})", misses_text(a), misses_text(b));
}

void show(const Catalog::Entry& entry, const Scheme& scheme) {
  const Record& record = entry.record;
  fmt::print("{}: {} in {} products, hash {}\n", record.name, range_text(record), entry.products,
             content_hash(record));
  fmt::print("  source {}\n", source_of(record).dump(-1, ' ', /*ensure_ascii=*/true));
  for (const int side : {kSideA, kSideB}) {
    fmt::print("  {} = {}, {}\n", "xy"[side], form_text(record.weights[side], "ab"[side]),
               record.has_misses() ? "misses " + misses_text(record.misses[side])
                                   : fmt::format("coverage {}", scheme.encodings[side].coverage()));
  }
  fmt::print("  {}x y =\n", record.denominator == 1 ? "" : fmt::format("{} ", record.denominator));
  for (const RecordProduct& product : record.products) {
    fmt::print("    {:+12} ({}) ({})  by {}{}\n", product.coefficient, form_text(product.planes[kSideA], 'a'),
               form_text(product.planes[kSideB], 'b'),
               product.inner.empty() ? format_name(format_for(product.values)) : product.inner,
               product.swapped ? ", swapped" : "");
  }
  for (const Grouping& grouping : scheme.groupings) {
    fmt::print("  in {:2} GEMM calls: exact to K = {}\n", grouping.size(),
               kExactInFp32 / term_bound(grouping));
  }
}

void print_records(const CatalogOptions& options, bool in_full) {
  const auto catalog = catalog_for(options);
  if (!options.json && !in_full) fmt::print("{:<26}{:<10}{:>8}  {}\n", "name", "range", "products", "source");
  for (const Catalog::Entry* entry : chosen_entries(*catalog, options)) {
    const Record& record = entry->record;
    if (options.json) {
      fmt::print("{}\n", to_json_line(record));
    } else if (in_full) {
      show(*entry, *catalog->scheme(record.name));
    } else {
      const Json source = source_of(record);
      const char* kind =
          source.contains("published") ? "published" : (source.contains("rule") ? "derived" : "search");
      fmt::print("{:<25} {:<10}{:>8}  {}{}\n", record.name, range_text(record), entry->products,
                 source.empty() ? "" : kind, misses_note(record));
    }
  }
}

Json table_json(const ProductCounts& counts) {
  Json table = {{"k", counts.depth()}, {"break_even", counts.break_even()}};
  for (int a = kNarrowestWidth; a <= kWidestWidth; ++a) {
    for (int b = a; b <= kWidestWidth; ++b)
      table["pairs"].push_back(
          {{"bits", {a, b}}, {"direct", counts.direct(a, b)}, {"residues", counts.residues(a, b)}});
  }
  for (const auto& [name, bits] :
       {std::pair{"INT8", 8}, {"FP16 significand", 12}, {"FP64 significand", 54}}) {
    const bool direct = bits <= kWidestWidth;
    table["headlines"].push_back(
        {{"target", name},
         {"baseline", direct ? ProductCounts::baseline_direct(bits, bits) : counts.baseline_residues(bits)},
         {"products", direct ? counts.direct(bits, bits) : counts.residues(bits, bits)}});
  }
  return table;
}

struct Target {
  const char* name;
  std::array<int, 2> bits;
  const char* unit;  // the unit that multiplies these operands natively, in one product
};

}  // namespace

void catalog_list(const CatalogOptions& options) { print_records(options, /*in_full=*/false); }

void catalog_show(const CatalogOptions& options) { print_records(options, /*in_full=*/true); }

void catalog_verify(const CatalogOptions& options) {
  const auto catalog = catalog_for(options);
  std::set<std::string> done;
  const auto verify_with_parts = [&](const auto& self, const Record& record) -> void {
    if (!done.insert(record.name).second) return;
    for (const RecordProduct& product : record.products) {
      if (!product.inner.empty()) self(self, catalog->find(product.inner)->record);
    }
    fmt::print("{:<25} ok: {}\n", record.name, audit(*catalog, record));
  };
  for (const Catalog::Entry* entry : chosen_entries(*catalog, options))
    verify_with_parts(verify_with_parts, entry->record);
  fmt::print("{} record{} verified\n", done.size(), done.size() == 1 ? "" : "s");
}

void catalog_table(const CatalogOptions& options) {
  const Json table = table_json(ProductCounts(catalog_for(options), options.k));
  if (options.json) return fmt::print("{}\n", table.dump());
  fmt::print("FP4 products without residues. * marks where residues take fewer at K = {}.\n\nbits",
             options.k);
  for (int b = kNarrowestWidth; b <= kWidestWidth; ++b) fmt::print("{:3} ", b);
  for (const Json& pair : table["pairs"]) {
    const int a = pair["bits"][0];
    if (a == pair["bits"][1]) fmt::print("\n{:3} {:{}}", a, "", 4 * (a - kNarrowestWidth));
    fmt::print("{:3}{}", pair["direct"].get<int>(), pair["residues"] < pair["direct"] ? '*' : ' ');
  }
  const int width = table["break_even"];
  fmt::print("\n\nFor equal widths, residues take over {} width {}.\n\nFrom base 13 to this catalogue:\n",
             width != 0 ? "at" : "beyond", width != 0 ? width : kWidestWidth);
  for (const Json& row : table["headlines"]) {
    fmt::print("  {:<18}{} -> {}\n", row["target"].get<std::string>(), row["baseline"].get<int>(),
               row["products"].get<int>());
  }
}

void catalog_rates(const CatalogOptions& options) {
  const ProductCounts counts(catalog_for(options), options.k);
  constexpr Target kTargets[] = {
      {"INT8 x INT8", {8, 8}, "INT8"},      {"INT4 x INT8", {4, 8}, "INT8"},
      {"ternary x INT8", {2, 8}, "INT8"},   {"FP8 significand", {5, 5}, "FP8"},
      {"BF16 significand", {9, 9}, "BF16"}, {"FP16 significand", {12, 12}, "FP16"}};
  fmt::print(
      "Theoretical rates in 10^15 operations a second, from published peaks. These are not measurements.\n");
  for (const Machine& gpu : published_gpus()) {
    fmt::print("\n{:<18}{:>9}{:>10}{:>13}{:>8}\n", gpu.name, "products", "AWE peak", "native", "ratio");
    for (const Target& target : kTargets) {
      // The 16-bit formats run at half the rate of FP8. A GPU without an INT8 unit is compared on BF16
      // instead.
      const std::string_view unit =
          target.unit[0] == 'I' && gpu.unit(PlaneFormat::int8).rate == 0 ? "BF16" : target.unit;
      const double native = unit == "INT8" ? gpu.unit(PlaneFormat::int8).peak_rate
                                           : gpu.unit(PlaneFormat::fp8).peak_rate / (unit == "FP8" ? 1 : 2);
      const int products = counts.direct(target.bits[kSideA], target.bits[kSideB]);
      const double peak = gpu.unit(PlaneFormat::fp4).peak_rate / products;
      fmt::print("{:<18}{:>9}{:>10.3f}{:>7} {:.3f}{:>8.2f}\n", target.name, products, peak * 2e-15, unit,
                 native * 2e-15, peak / native);
    }
  }
}

void catalog_plot(const CatalogOptions& options) {
  const auto catalog = catalog_for(options);
  const ProductCounts counts(catalog, options.k);
  const std::string svg = options.picture == "plane"
                              ? draw_width_plane(counts)
                              : draw_widths(counts, ProductCounts(published_part(*catalog), options.k));
  if (options.output.empty()) return fmt::print("{}", svg);
  write_file(options.output, svg);
}

}  // namespace awe::tools
