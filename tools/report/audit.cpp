#include "tools/report/audit.hpp"

#include <algorithm>

#include "src/support/error.hpp"
#include "tools/search/lattice.hpp"
#include "tools/search/pool.hpp"
#include "tools/search/side.hpp"

namespace awe::tools {
namespace {

// If a record has more pairs of inputs than this, each input is multiplied by only a sample of the others.
// The remaining pairs follow from the record's inner records and its identity.
constexpr int64_t kMostPairs = int64_t{1} << 24;

[[noreturn]] void reject(const Record& record, const std::string& cause) {
  fail(AWE_STATUS_BAD_CATALOG, "{}: record \"{}\": {}", record.origin, record.name, cause);
}

// Solves for the record's coefficients, and checks that they match. Linearly dependent products have no
// unique solution, so such a record is left to multiply_pairs().
void solve_again(const Record& record) {
  std::array<std::vector<Form>, 2> planes;
  for (const RecordProduct& product : record.products) {
    for (const int side : {kSideA, kSideB}) planes[side].push_back(product.planes[side]);
  }
  const search::LinearSystem system = search::coefficient_system(planes[kSideA], planes[kSideB]);
  if (system.rank() < record.products.size()) return;
  Form terms;
  search::outer_product(record.weights[kSideA], record.weights[kSideB], terms);
  const auto matches = [&](const search::Solution& solution) {
    return std::ranges::equal(
        solution.numerators, record.products, [&](int64_t numerator, const RecordProduct& product) {
          const Int128 excess =
              Int128{numerator} * record.denominator - Int128{product.coefficient} * solution.denominator;
          return (record.modulus != 0 ? excess % record.modulus : excess) == 0;
        });
  };
  if (std::ranges::none_of(system.solve(terms, record.modulus), matches))
    reject(record, "solving for the coefficients gives others");
}

void append_with_parts(const Catalog& catalog, const Record& record, std::vector<Record>& records) {
  for (const RecordProduct& product : record.products) {
    if (!product.inner.empty()) append_with_parts(catalog, catalog.find(product.inner)->record, records);
  }
  records.push_back(record);
}

bool is_missed(const Record& record, int side, int64_t x) {
  return std::ranges::count(record.misses[side], x) > 0;
}

// Returns a pool of the search, which enumerates the values of the record and of its inner records.
search::Pool pool_of(const Catalog& catalog, const Record& record) {
  std::vector<Record> records;
  append_with_parts(catalog, record, records);
  Magnitudes any_byte(kLargestStorable + 1);
  std::ranges::generate(any_byte, [next = 0]() mutable { return next++; });
  return {records, any_byte};
}

std::string recheck_misses(const Catalog& catalog, const Record& record, const Scheme& scheme) {
  const auto values = pool_of(catalog, record).values_of(record);
  for (const int side : {kSideA, kSideB}) {
    for (int x = -scheme.half[side]; x <= scheme.last_digit(side); ++x) {
      if (!values[side].has(x) && !is_missed(record, side, x))
        reject(record, fmt::format("enumeration finds no encoding of {}, which is not declared missed", x));
    }
  }
  return fmt::format("all values but {} x {} misses", record.misses[kSideA].size(),
                     record.misses[kSideB].size());
}

std::string recompute_coverage(const Catalog& catalog, const Record& record, const Scheme& scheme) {
  if (record.modulus != 0) return "every residue";
  if (record.has_misses()) return recheck_misses(catalog, record, scheme);
  const auto coverage = pool_of(catalog, record).all().back().coverage;
  for (const int side : {kSideA, kSideB}) {
    if (coverage[side] != scheme.encodings[side].coverage()) {
      reject(record, fmt::format("enumeration gives the coverage {}, and the library {}", coverage[side],
                                 scheme.encodings[side].coverage()));
    }
  }
  return fmt::format("coverage {} x {}", coverage[kSideA], coverage[kSideB]);
}

std::string multiply_pairs(const Record& record, const Scheme& scheme) {
  const int64_t pairs = (1L + scheme.half[kSideA] + scheme.last_digit(kSideA)) *
                        (1L + scheme.half[kSideB] + scheme.last_digit(kSideB));
  const int64_t stride = ceil_div(pairs, kMostPairs) | 1;
  for (int64_t x = -scheme.half[kSideA]; x <= scheme.last_digit(kSideA); ++x) {
    const auto a = scheme.encodings[kSideA].planes(x);
    for (int64_t y = -scheme.half[kSideB] + (x + scheme.half[kSideA]) % stride;
         y <= scheme.last_digit(kSideB); y += stride) {
      const auto b = scheme.encodings[kSideB].planes(y);
      const int64_t wanted = is_missed(record, kSideA, x) || is_missed(record, kSideB, y) ? 0 : x * y;
      Int128 excess = -Int128{wanted} * (1 << scheme.denominator_shift);
      for (size_t k = 0; k < a.size(); ++k) excess += Int128{scheme.coefficients[k]} * (int64_t{a[k]} * b[k]);
      if ((record.modulus != 0 ? excess % record.modulus : excess) != 0)
        reject(record, fmt::format("the product of {} and {} is wrong", x, y));
    }
  }
  return stride == 1 ? fmt::format("all {} pairs", pairs)
                     : fmt::format("its parts, its rule and 1 in {} of its pairs", stride);
}

}  // namespace

std::string audit(const Catalog& catalog, const Record& record) {
  const auto scheme = catalog.scheme(record.name);
  solve_again(record);
  const std::string coverage = recompute_coverage(catalog, record, *scheme);
  return fmt::format("coefficients, {}, {}", coverage, multiply_pairs(record, *scheme));
}

}  // namespace awe::tools
