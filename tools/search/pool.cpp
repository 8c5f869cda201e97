#include "tools/search/pool.hpp"

#include <bit>
#include <nlohmann/json.hpp>
#include <set>

#include "tools/search/lattice.hpp"
#include "tools/search/runner.hpp"

namespace awe::search {
namespace {

// Returns the integers that one side of a record can encode. stores[k] is the set of values that product k
// can store on that side. Each limb ranges over the storable values of a product whose plane contains it.
ValueSet encodable(const Record& record, int side, const std::vector<ValueSet>& stores) {
  const size_t limbs = record.weights[side].size();
  std::vector<std::vector<int>> domains(limbs, {0});
  for (size_t limb = 0; limb < limbs; ++limb) {
    for (size_t k = 0; k < stores.size(); ++k) {
      const Form& plane = record.products[k].planes[side];
      if (plane[limb] != 0 && (domains[limb].size() == 1 || dot(plane, plane) == 1))
        domains[limb] = stores[k].values();
    }
  }
  ValueSet values;
  Form tuple(limbs);
  const auto extend = [&](const auto& self, size_t limb) -> void {
    for (size_t i = 0; limb < limbs && i < domains[limb].size(); ++i) {
      tuple[limb] = domains[limb][i];
      self(self, limb + 1);
    }
    for (size_t k = 0; limb == limbs && stores[k].has(dot(record.products[k].planes[side], tuple));) {
      const int64_t value = dot(record.weights[side], tuple);
      if (++k < stores.size()) continue;
      if (std::abs(value) <= 1 << record_limits::kBits) values.add(value);
      break;
    }
  };
  extend(extend, 0);
  return values;
}

}  // namespace

Pool::Pool(const std::vector<Record>& records, const Magnitudes& storable) : storable_(storable) {
  const ValueSet unit(storable);
  known_.push_back({{}, 1, 0, {unit, unit}, {unit.coverage(), unit.coverage()}});
  for (const Record& record : records) {
    if (record.modulus == 0 && !record.has_misses() && find(record.name) == nullptr) add(record);
  }
}

const Known* Pool::add(Record record) {
  Known known{.products = 0};
  for (const RecordProduct& product : record.products) {
    const Inner inner{find(product.inner), product.swapped};
    if (inner.known == nullptr || !std::ranges::includes(storable_, product.values)) return nullptr;
    known.products += inner.known->products;
    known.nesting = std::max(known.nesting, product.inner.empty() ? 0 : inner.known->nesting + 1);
  }
  known.values = values_of(record);
  for (const int side : {kSideA, kSideB}) {
    const auto width = static_cast<int>(std::bit_width(static_cast<uint64_t>(known.values[side].coverage())));
    if (width == 0) return nullptr;
    if (record.name.empty()) record.bits[side] = std::min(width, record_limits::kBits);
    // The catalogue's format lets an outer record rely on an inner record's values only up to this magnitude.
    known.values[side].drop_beyond(std::max(4096, 1 << record.bits[side]));
    known.coverage[side] = known.values[side].coverage();
  }
  if (record.name.empty()) record.name = name_for(record, known.products);
  known.record = std::move(record);
  return &known_.emplace_back(std::move(known));
}

std::array<ValueSet, 2> Pool::values_of(const Record& record) const {
  std::array<ValueSet, 2> values;
  for (const int side : {kSideA, kSideB}) {
    std::vector<ValueSet> stores;
    for (const RecordProduct& product : record.products) {
      const Inner inner{find(product.inner), product.swapped};
      stores.push_back(product.inner.empty() ? ValueSet(product.values) : inner.values(side));
    }
    values[side] = encodable(record, side, stores);
  }
  return values;
}

const Known* Pool::find(const std::string& name) const {
  const auto found = std::ranges::find(
      known_, name, [](const Known& known) -> const std::string& { return known.record.name; });
  return found != known_.end() ? &*found : nullptr;
}

std::vector<Inner> Pool::with_products(int products) const {
  std::vector<Inner> inners;
  for (const Known& known : known_) {
    for (const bool swapped : {false, true}) {
      const Inner next{&known, swapped};
      const auto same = [&](const Inner& x) {
        return x.values(kSideA) == next.values(kSideA) && x.values(kSideB) == next.values(kSideB);
      };
      if (known.products == products && std::ranges::none_of(inners, same)) inners.push_back(next);
    }
  }
  return inners;
}

RecordProduct Pool::product_by(const Inner& inner, Form a, Form b, int64_t coefficient) const {
  const std::string& name = inner.known->record.name;
  return {{std::move(a), std::move(b)},
          coefficient,
          name.empty() ? storable_ : Magnitudes{},
          name,
          inner.swapped};
}

std::vector<Record> Pool::with_their_parts(const std::vector<Record>& records) const {
  std::vector<Record> ordered;
  std::set<std::string> seen;
  const auto append = [&](const auto& self, const Record& record) -> void {
    if (!seen.insert(record.name).second) return;
    for (const RecordProduct& product : record.products) {
      if (!product.inner.empty()) self(self, find(product.inner)->record);
    }
    // A derived record's source also names records, which in a restriction no product uses.
    if (const auto source = nlohmann::json::parse(record.source, nullptr, /*allow_exceptions=*/false);
        source.contains("rule") && source.contains("from")) {
      for (const auto& name : source["from"]) {
        const Known* known = name.is_string() ? find(name) : nullptr;
        if (known != nullptr && !known->record.name.empty()) self(self, known->record);
      }
    }
    ordered.push_back(record);
  };
  for (const Record& record : records) append(append, record);
  return ordered;
}

}  // namespace awe::search
