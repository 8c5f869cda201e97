#pragma once

#include "src/backend/backend.hpp"

namespace awe::cpu {

std::unique_ptr<Backend> make_backend();

}  // namespace awe::cpu
