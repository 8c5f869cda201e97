// The totals of the calls that AWE_LOG=summary has counted. Like a BLAS call, counting takes no lock.
#pragma once

#include <string>
#include <string_view>
#include <tuple>

#include "src/report/counted_call.hpp"
#include "src/support/growing_map.hpp"

namespace awe::report {

struct Totals {
  std::atomic<int64_t> calls = 0, nanoseconds = 0;
};

struct Tally {
  GrowingMap<std::tuple<CountedCall::Outcome, std::string_view>, Totals> by_routine;  // of served calls
  GrowingMap<std::tuple<CallShape, std::string_view>, Totals> by_shape;
  // The calls that were passed on, by the reason and then the routine.
  GrowingMap<std::tuple<std::string, std::string_view>, Totals> by_reason;
  std::atomic<int64_t> shapes = 0, reasons = 0;  // about the numbers of keys in the last two maps
};

// Returns this process's totals, or null if it has counted no call. The child of a fork starts with none.
const Tally* tally_so_far();

}  // namespace awe::report
