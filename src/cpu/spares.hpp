// The cache of the mappings that finished calls have left for later ones, called spares. It takes no lock.
//
// Spares of kMostSpare bytes in all may stay for ever. Whatever exceeds that is unmapped once it has lain
// unused for between half a second and a second. A program may never call again, so a thread does that: the
// sweeper, which exists only while there is such an excess. A calling thread's first excess goes back at
// once.
#pragma once

#include "src/cpu/memory.hpp"

namespace awe::cpu {

// The size of every spare is a multiple of this unit.
constexpr size_t kSpareUnit = size_t{64} << 10;

// Takes the smallest spare that is large enough, or else the largest, for the caller to grow. A call that
// needs at most kMostSpare gets no spare above that, since a series of such calls would keep it from going
// back.
Pages take_spare(size_t bytes);

void keep_spare(Pages pages);

// Unmaps spares until they hold at most `bytes`. Returns true if it unmapped any.
bool trim_spares_to(size_t bytes);

// Joins the sweeper, and unmaps all the spares.
void dismiss_sweeper();

}  // namespace awe::cpu
