// What the benchmark multiplies, against which peer, and the project's target for each ratio.
#pragma once

#include "bench/race.hpp"

namespace awe::tools {

void run_suite(const std::string& name, const BenchOptions& options,
               const std::function<void(const Result&)>& report);

}  // namespace awe::tools
