// Finds the fewest accumulators for a linear scheme, by trying every partition of its products.
#pragma once

#include <functional>

#include "tools/search/side.hpp"

namespace awe::search {

// Enumerates the partitions of a record's products in which block scales let each group share an accumulator.
class Partitions {
 public:
  // For each group, the magnitude of every product's scale, which is 0 for the products outside the group.
  using Scales = std::vector<const Form*>;
  using Visit = std::function<void(const Scales&)>;

  // Returns true if the record's products have block scales, and are few enough to try every partition.
  static bool can_enumerate(const Record& record);
  static Partition groups_of(const Scales& scales);

  explicit Partitions(const Record& record) : record_(record), scales_(1U << record.products.size()) {}

  // Visits each partition that has this number of groups.
  void for_each(size_t groups, const Visit& visit) {
    extend(static_cast<unsigned>(scales_.size()) - 1, groups, visit);
  }

 private:
  void extend(unsigned left, size_t groups, const Visit& visit);

  const Record& record_;
  std::vector<std::optional<Form>> scales_;  // the scales of each bit mask of products, computed on demand
  Scales chosen_;
};

// Returns the load of each magnitude from 0 to `last`, or INT32_MAX where no tuple encodes it. A tuple's load
// is the largest of the groups' sums of scale x plane^2, and each magnitude takes its tuple with the least
// load. `magnitudes` is the result of Side::magnitudes().
Form least_loads(const Side& side, const std::vector<int>& magnitudes, int last,
                 const Partitions::Scales& groups);

struct Sharing {
  // The products that share each accumulator, or empty if each product has its own.
  Partition groups;
  // A bound on the magnitude that one position of K adds to an accumulator.
  int64_t term_bound = 0;
};

// Returns the partition with the fewest groups whose sums are exact in FP32 for K = `length`, and among those
// the one with the smallest term bound. If there is none, each product gets its own accumulator.
Sharing fewest_accumulators(const Record& record, const std::array<const Side*, 2>& sides, int64_t length);

}  // namespace awe::search
