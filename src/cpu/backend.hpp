#pragma once

#include "plan/backend.hpp"

namespace awe::cpu {

std::unique_ptr<Backend> make_backend();

}  // namespace awe::cpu
