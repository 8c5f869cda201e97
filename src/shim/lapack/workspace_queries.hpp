// Keeps a workspace query in single precision from answering too little.
//
// A query returns its size in a float, which above 2^24 may round down. Where the best size is also the
// least, the call that follows is then refused: SSYEVD can fail that way from an order of about 2,900. Recent
// releases of LAPACK round most answers up, and a program that works on one of those must work on ours.
#pragma once

#include <string_view>

#include "src/shim/blas/frame.hpp"

namespace awe::shim {

// Where a routine has its workspace among its arguments.
struct WorkspaceQuery {
  std::string_view routine;
  int work;                // the index of WORK, from 0
  bool has_rwork = false;  // RWORK follows WORK and LWORK, and returns a size too
};

// Returns the row for a routine whose least workspace grows with the square of its order, and otherwise null.
const WorkspaceQuery* workspace_query_of(std::string_view routine);

// After a call, raises each size that may have been rounded down to the next float. These routines return the
// sizes from every call, and so a query need not be told apart.
void round_answers_up(const WorkspaceQuery& query, const Frame& frame);

}  // namespace awe::shim
