// Caches what a search has found out about the calls of one name from one library.
#pragma once

#include <tuple>

#include "src/host/load_memo.hpp"
#include "src/shim/blas/table.hpp"

namespace awe::shim {

// Returns the cached answer for `name` and the calling library, which is never freed. If there is none, it
// is search(). An Answer is a value of a LoadMemo, with a member is_permanent.
template <class Answer, class Search>
const Answer& answer_by_caller(const Name& name, const host::Holder& caller, const Search& search) {
  using Key = std::tuple<uint64_t, const void*, const Name*>;
  return never_destroyed<host::LoadMemo<Key, Answer>>().get({caller.fingerprint, caller.start, &name}, [&] {
    Answer found = search();
    // Without a fingerprint, another library could be loaded at the caller's address unnoticed, so the answer
    // cannot be final.
    found.is_permanent = found.is_permanent && caller.fingerprint != 0;
    return found;
  });
}

}  // namespace awe::shim
