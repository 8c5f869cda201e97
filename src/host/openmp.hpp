// Asks whichever OpenMP runtimes the process has loaded by now. We link to none.
#pragma once

#include <vector>

namespace awe::host {

bool is_in_an_openmp_region();

// The CPUs over which OpenMP has been told to bind the program's threads; empty if it binds none.
std::vector<int> cpus_of_openmp_places();

}  // namespace awe::host
