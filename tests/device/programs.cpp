// The random programs of awe selftest, with the device's work in another legal order for each seed.
#include "tools/selftest/programs.hpp"

#include "device/simulated.hpp"

namespace awe::test {

TEST_CASE("Random programs of streams, threads and graphs give the CPU's bits") {
  // The second has 6288786, so its heuristic may not be asked during the capture of a blocking stream.
  const auto [name, first_seed, programs] =
      GENERATE(table<const char*, int, int>({{"sm_103", 1, 8}, {"sm_120", 1001, 6}}));
  const Posing posing({simulator::persona(name)});
  const Handle loads_the_runtime;
  tools::ProgramSummary all;
  for (int seed = first_seed; seed < first_seed + rounds(programs); ++seed) {
    INFO(name << ", seed " << seed);
    const Shuffled order(seed);
    simulator::take_record();
    const tools::ProgramSummary summary = tools::run_random_program(seed);
    if (!summary.is_cold) CHECK(simulator::take_record().plain_gemms == 0);
    for (size_t i = 0; i < 4; ++i) {
      all.by_route[i] += summary.by_route[i];
      all.by_memory[i] += summary.by_memory[i];
    }
  }
  CHECK(std::ranges::min(all.by_route) > 0);
  CHECK(std::ranges::min(all.by_memory) > 0);
}

}  // namespace awe::test
