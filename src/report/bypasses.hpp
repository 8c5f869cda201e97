// Finds the BLAS and LAPACK libraries in the process whose calls do not reach libawe.
#pragma once

#include <string>
#include <vector>

namespace awe::report {

// Returns a sentence for each such library. It reads the file of every loaded object, so it is slow.
std::vector<std::string> bypasses();

}  // namespace awe::report
