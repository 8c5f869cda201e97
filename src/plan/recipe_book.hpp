// The RecipeBook proposes the recipes whose time is worth estimating for a request. The planner chooses among
// them.
//
// Building a recipe's tables takes microseconds, and finding the best sets of moduli takes milliseconds, so
// the book remembers both. Any number of threads may use it.
#pragma once

#include <functional>

#include "src/catalog/catalog.hpp"
#include "src/plan/machine.hpp"
#include "src/plan/moduli.hpp"
#include "src/plan/recipe.hpp"
#include "src/plan/request.hpp"

namespace awe {

// The planner's callbacks, through which the book proposes recipes.
struct Judge {
  // Returns true if a recipe that costs at least as much as this outline could still beat the best so far.
  std::function<bool(const Outline&)> could_win;
  std::function<void(const std::shared_ptr<const Recipe>&)> consider;
};

// True if a record multiplies elements of these widths without splitting them into digits, as a record with
// misses must. A takes the record's side `first`.
inline bool holds_whole_elements(const Record& record, int first, const std::array<int, 2>& bits) {
  return bits[kSideA] <= record.bits[first] && bits[kSideB] <= record.bits[1 - first];
}

class RecipeBook {
 public:
  explicit RecipeBook(std::shared_ptr<const Catalog> catalog) : catalog_(std::move(catalog)) {}

  // Shows the judge the recipes with planes that the settings allow, for integers of these widths. The
  // machine may be unable to run some of them.
  void propose(const Request& request, const Widths& widths, const Machine& machine,
               const Judge& judge) const;

  // The empty recipe, for the engines that have no planes.
  [[nodiscard]] const std::shared_ptr<const Recipe>& no_planes() const { return no_planes_; }
  [[nodiscard]] const Catalog& catalog() const { return *catalog_; }

 private:
  class Proposer;

  // Everything that the best sets of moduli depend on.
  struct ModuliKey {
    PlaneFormat format;
    int64_t segment, accumulator_price, exact_sum;
    bool block_scales;
    const Scheme* forced;
    int parts;

    auto operator<=>(const ModuliKey&) const = default;
  };

  struct ModuliTable {
    std::vector<Choice> choices;  // the cheapest way to multiply modulo each modulus, in ascending order
    std::vector<ModuliSet> sets;  // best_moduli_sets() of those choices
  };

  std::shared_ptr<const Catalog> catalog_;
  std::shared_ptr<const Recipe> no_planes_ = std::make_shared<const Recipe>();
  Memo<std::tuple<Choice, int, int, int>, Recipe> digit_recipes_;
  Memo<Choice, Recipe> one_modulus_recipes_;
  Memo<ModuliKey, ModuliTable> moduli_tables_;
  Memo<const ModuliSet*, Recipe> residue_recipes_;
};

}  // namespace awe
