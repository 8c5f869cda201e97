// A second opinion on a record that the library has accepted, by other means than its verifier's.
#pragma once

#include "src/catalog/catalog.hpp"

namespace awe::tools {

// Returns what it checked, in words. Throws BAD_CATALOG.
std::string audit(const Catalog& catalog, const Record& record);

}  // namespace awe::tools
