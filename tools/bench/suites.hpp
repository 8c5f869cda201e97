// What the benchmark multiplies, against which peer, and the project's target for each ratio.
#pragma once

#include "tools/bench/race.hpp"

namespace awe::tools {

using TakeResult = std::function<void(const Result&)>;

void run_suite(const std::string& name, const BenchOptions& options, const TakeResult& report);

// The suite `methods`.
void race_methods(const BenchOptions& options, const std::vector<int>& thread_counts,
                  const TakeResult& report);

// The suite `rounding`, on the CPU.
void race_rules(const BenchOptions& options, const std::vector<int>& thread_counts, const TakeResult& report);

// The suite `preload`, and what each of its processes does.
void race_the_preload(const BenchOptions& options, const std::vector<int>& thread_counts,
                      const TakeResult& report);
void time_one_call(const std::string& routine, int64_t n);

}  // namespace awe::tools
