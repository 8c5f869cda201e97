// awe search: turns the command line into a search of tools/search, and writes the records that it finds.
#include <fmt/ranges.h>

#include <nlohmann/json.hpp>
#include <thread>

#include "src/catalog/catalog.hpp"
#include "tools/commands/commands.hpp"
#include "tools/common/arguments.hpp"
#include "tools/common/output_file.hpp"
#include "tools/search/derive.hpp"
#include "tools/search/linear.hpp"
#include "tools/search/nest.hpp"

namespace awe::tools {
namespace {

Magnitudes storable_from(const std::string& text) {
  if (const auto named = named_storable(lower_case(text))) return *named;
  std::set<int> magnitudes = {0};
  for (const int value : list_from(text, "--storable (fp4, fp6, fp8 or a list)", 0, kLargestStorable))
    magnitudes.insert(value);
  return {magnitudes.begin(), magnitudes.end()};
}

std::vector<Record> known_records(const SearchOptions& options) {
  std::vector<Record> records;
  for (const std::string& path : options.from)
    std::ranges::move(read_records(path), std::back_inserter(records));
  // Each record is verified now, so that a search builds on nothing that the library would refuse.
  const Catalog catalog(records);
  for (const Record& record : records) std::ignore = catalog.scheme(record.name);
  return records;
}

// The records that a search builds on: those of --from, or the built-in ones if that option is absent.
std::vector<Record> known_or_builtin(const SearchOptions& options) {
  std::vector<Record> records = known_records(options);
  if (!options.from.empty()) return records;
  for (const Catalog::Entry* entry : Catalog::builtin()->entries()) records.push_back(entry->record);
  return records;
}

// A job's declaration is the command that repeats the search. It spells out every option that bounds the
// search, defaults included, and omits those that cannot change the result, such as --threads.
search::Job job_for(std::string declaration, const SearchOptions& options) {
  declaration += fmt::format(" --storable {} --keep {}", options.storable, options.keep);
  const int threads = options.threads > 0
                          ? options.threads
                          : static_cast<int>(std::max(1U, std::thread::hardware_concurrency()));
  const bool can_resume = !options.output.empty() && !std::filesystem::is_other(options.output);
  return {std::move(declaration), can_resume ? options.output + ".progress" : "", threads, options.keep};
}

std::vector<Record> found_by(const search::Job& job, std::vector<Record> records) {
  for (Record& record : records) record.source = nlohmann::json{{"command", job.declaration}}.dump();
  return records;
}

void deliver(const std::vector<Record>& records, const SearchOptions& options,
             const std::string& journal = "") {
  std::string lines;
  for (const Record& record : records) lines += to_json_line(record) + "\n";
  if (options.output.empty()) {
    fmt::print("{}", lines);
  } else {
    write_file(options.output, lines);
  }
  if (!journal.empty()) std::filesystem::remove(journal);
  fmt::print(stderr, "{} record{}\n", records.size(), records.size() == 1 ? "" : "s");
}

std::vector<int> moduli_worth_searching(const SearchOptions& options) {
  std::vector<int> moduli = list_from(options.moduli, "--modulus", 2, kMaxModulus);
  const std::vector<search::ModulusCost> known = search::modulus_costs(known_records(options));
  std::erase_if(moduli, [&](int modulus) { return known[modulus].products < options.products; });
  return moduli;
}

}  // namespace

void search_linear(const SearchOptions& options) {
  if (options.bits.empty() == options.moduli.empty())
    fail(AWE_STATUS_INVALID_VALUE, "give either --bits or --modulus");
  search::LinearRange range{.cell = pair_from(options.cell, "--cell", 1, record_limits::kLimbs),
                            .products = options.products,
                            .components = options.components,
                            .terms = options.terms,
                            .largest_weight = pair_from(options.weights, "--weights", 1, 1 << 16),
                            .independent = options.independent,
                            .free_limbs = options.free_limbs,
                            .storable = storable_from(options.storable),
                            .length = options.length,
                            .misses = options.misses};
  if (options.rank != "accumulators")
    range.rank = options.rank == "values" ? search::Rank::values : search::Rank::coverage;
  std::string target = fmt::format("--bits {} --weights {}", options.bits, options.weights);
  if (options.misses > 0) target += fmt::format(" --misses {}", options.misses);
  if (options.moduli.empty()) {
    range.bits = pair_from(options.bits, "--bits", 1, record_limits::kBits);
  } else {
    if (options.misses > 0)
      fail(AWE_STATUS_INVALID_VALUE, "a scheme with a modulus cannot miss values; --misses needs --bits");
    range.moduli = moduli_worth_searching(options);
    if (range.moduli.empty()) return deliver({}, options);
    target = fmt::format("--modulus {}", fmt::join(range.moduli, ","));
  }
  const auto job_with = [&](const std::string& aim) {
    return job_for(fmt::format("awe search linear --cell {} {} --products {} --components {} --terms {}{}{} "
                               "--rank {} --length {}",
                               options.cell, aim, options.products, options.components, options.terms,
                               options.independent ? " --independent" : "",
                               options.free_limbs ? " --free-limbs" : "", options.rank, options.length),
                   options);
  };
  const search::Job job = job_with(target);
  std::vector<Record> records = found_by(job, search::search_linear(range, job));
  for (Record& record : records) {
    if (record.modulus != 0)
      record = found_by(job_with(fmt::format("--modulus {}", record.modulus)), {record})[0];
  }
  deliver(records, options, job.journal);
}

void search_nest(const SearchOptions& options) {
  const search::NestRange range{pair_from(options.bits, "--bits", 2, record_limits::kBits), options.products,
                                options.components, options.low_weight};
  const search::Pool pool(known_or_builtin(options), storable_from(options.storable));
  std::string declaration =
      fmt::format("awe search nest --bits {} --products {} --components {} --low-weight {}", options.bits,
                  options.products, options.components, options.low_weight);
  for (const std::string& path : options.from) declaration += " --from " + path;
  const search::Job job = job_for(declaration, options);
  deliver(pool.with_their_parts(found_by(job, search::search_nested(range, pool, job))), options,
          job.journal);
}

void search_derive(const SearchOptions& options) {
  const std::vector<Record> known = known_or_builtin(options);
  search::Pool pool(known, storable_from(options.storable));
  std::vector<Record> records =
      search::derive_widths(pool, number_from(options.bits, "--bits", 2, record_limits::kBits - 1));
  std::ranges::move(search::select_moduli(known), std::back_inserter(records));
  deliver(records, options);
}

}  // namespace awe::tools
