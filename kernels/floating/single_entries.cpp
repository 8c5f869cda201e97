#include "kernels/floating/single_entries.hpp"

#include <algorithm>

namespace awe {

int store_if_decided(const Epilogue& c, int64_t row, int64_t column, const Interval (&s)[2], uint64_t worst) {
  return dispatch<kFloatingOutputs>(c.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) {
    const RealEntry<Real, Parts> entry(c, row, column);
    Interval parts[Parts];
    std::copy_n(s, Parts, parts);
    Real results[Parts];
    return entry.try_rounding(parts, results) ? entry.store(results, worst) : kUndecided;
  });
}

int store_exactly(const Epilogue& c, int64_t row, int64_t column, KulischAccumulator (&s)[2],
                  uint64_t worst) {
  return dispatch<kFloatingOutputs>(c.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) {
    const RealEntry<Real, Parts> entry(c, row, column);
    Real results[Parts];
    round_exact_sum(entry, c.rule, s, 1, results);
    return entry.store(results, worst);
  });
}

int store_if_repaired(const Epilogue& c, const ListedLine& row, const ListedLine& column,
                      const Wide (&values)[2]) {
  Interval s[2] = {};
  for (int part = 0; part < parts_of(c.type); ++part)
    s[part] = repaired_interval(row, column, part, values[part]);
  return store_if_decided(c, row.line, column.line, s, 0);
}

}  // namespace awe
