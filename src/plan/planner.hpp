// Chooses the arithmetic for a product. It needs no device, and its answers depend on its arguments alone.
#pragma once

#include <bitset>
#include <optional>

#include "catalog/catalog.hpp"
#include "plan/machine.hpp"
#include "plan/moduli.hpp"
#include "plan/recipe.hpp"

namespace awe {

struct Request {
  std::array<int64_t, 2> extent{};
  int64_t depth = 0;
  std::array<int, 2> bits{};
  aweUnit_t unit = AWE_UNIT_AUTO;
  aweMethod_t method = AWE_METHOD_AUTO;
  aweObjective_t objective = AWE_OBJECTIVE_TIME;
  std::string scheme;                    // a record that must be used, or empty
  std::bitset<kFormats> scheme_formats;  // those of its products

  [[nodiscard]] bool wants_fp4() const { return unit == AWE_UNIT_FP4 || !scheme.empty(); }
  // Whether the planner may look at this unit of the machine. Only a scheme brings in FP8.
  [[nodiscard]] bool may_use(Format format) const;
  bool operator==(const Request&) const = default;
};

// K* of a recipe on a machine; 0 if the machine cannot run it.
int64_t exact_length(const Recipe& recipe, const Machine& machine);

class Planner {
 public:
  explicit Planner(std::shared_ptr<const Catalog> catalog) : catalog_(std::move(catalog)) {}

  // Throws NOT_SUPPORTED if nothing serves the request.
  [[nodiscard]] std::shared_ptr<const Recipe> choose(const Request& request, const Machine& machine) const;

  // That recipe in one tile, with the fewest segments that are exact.
  [[nodiscard]] Plan plan(const Request& request, const Machine& machine) const;

  [[nodiscard]] const Catalog& catalog() const { return *catalog_; }

 private:
  class Selection;

  // The best way to multiply modulo each modulus, and the best sets of them.
  struct ModuliTable {
    std::vector<Choice> choices;  // by rising modulus
    std::vector<ModuliSet> sets;
  };

  std::shared_ptr<const Catalog> catalog_;
  Memo<std::string, Recipe> recipes_;
  Memo<std::string, ModuliTable> moduli_tables_;
};

}  // namespace awe
