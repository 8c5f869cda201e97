// Runs a search on several threads. The result does not depend on the number of threads, or on whether the
// search was interrupted and resumed.
#pragma once

#include <functional>
#include <map>
#include <set>

#include "src/catalog/record.hpp"

namespace awe::search {

// The best `keep` records found for each modulus. Schemes without a modulus are kept under 0.
class Findings {
 public:
  // A rank, which is compared lexicographically and is better if lower, and a record's line of JSON.
  using Entry = std::pair<Form, std::string>;

  explicit Findings(size_t keep) : keep_(keep) {}

  // Returns false if no record whose rank begins with `rank` can be among the best.
  [[nodiscard]] bool could_keep(int modulus, const Form& rank) const;
  // Adds a record if it ranks among the best, and names it by name_for().
  void add(Record record, int products, Form rank);
  void add(int modulus, Entry entry);

  [[nodiscard]] const std::map<int, std::set<Entry>>& best() const { return best_; }
  [[nodiscard]] std::vector<Record> records() const;

 private:
  size_t keep_;
  std::map<int, std::set<Entry>> best_;
};

// Returns a name made of the record's widths or modulus, its number of products, and a hash of its content.
std::string name_for(const Record& record, int products);

struct Job {
  std::string declaration;  // identifies the search, so that another search's journal is refused
  std::string journal;      // the path of the file that records progress, or empty for none
  int threads = 1;
  size_t keep = 1;
};

// Calls search(item, findings) for each item from 0 to items - 1, and returns the best records.
std::vector<Record> run_items(const Job& job, int64_t items,
                              const std::function<void(int64_t, Findings&)>& search);

}  // namespace awe::search
