// Runs a search's items on threads. The result depends on neither their number nor an interruption.
#pragma once

#include <functional>
#include <map>
#include <set>

#include "src/catalog/record.hpp"

namespace awe::search {

// The best few records for each modulus, and for none.
class Findings {
 public:
  using Entry = std::pair<Form, std::string>;  // a rank, of which lower is better, and a record's line

  explicit Findings(size_t keep) : keep_(keep) {}

  // Names the record after its widths, its products and its content.
  void add(Record record, int products, Form rank);
  void add(int modulus, Entry entry);

  [[nodiscard]] const std::map<int, std::set<Entry>>& best() const { return best_; }
  [[nodiscard]] std::vector<Record> records() const;

 private:
  size_t keep_;
  std::map<int, std::set<Entry>> best_;
};

std::string name_for(const Record& record, int products);

struct Job {
  std::string declaration;  // tells one search's journal from another's
  std::string journal;      // a path, or empty
  int threads = 1;
  size_t keep = 1;
};

std::vector<Record> run_items(const Job& job, int64_t items,
                              const std::function<void(int64_t, Findings&)>& search);

}  // namespace awe::search
