#include "src/shim/lapack/workspace_queries.hpp"

#include <algorithm>
#include <cmath>

namespace awe::shim {
namespace {

constexpr bool kWithRwork = true;
constexpr WorkspaceQuery kQueries[] = {{"cgeesx", 13},
                                       {"cgeevx", 18},
                                       {"cgesvdx", 17},
                                       {"cgetsqrhrt", 9},
                                       {"cggesx", 19},
                                       {"cggevx", 23},
                                       {"chbevd", 9, kWithRwork},
                                       {"chbevd_2stage", 9, kWithRwork},
                                       {"chbgvd", 12, kWithRwork},
                                       {"cheevd", 6, kWithRwork},
                                       {"cheevd_2stage", 6, kWithRwork},
                                       {"chegvd", 9, kWithRwork},
                                       {"chpevd", 7, kWithRwork},
                                       {"chpgvd", 9, kWithRwork},
                                       {"cstedc", 6, kWithRwork},
                                       {"ctgsen", 19},
                                       {"ctgsna", 16},
                                       {"ctgsyl", 18},
                                       {"ctrsen", 12},
                                       {"sgeesx", 14},
                                       {"sgeevx", 19},
                                       {"sgesvdx", 17},
                                       {"sgetsqrhrt", 9},
                                       {"sggesx", 20},
                                       {"sggevx", 24},
                                       {"ssbevd", 9},
                                       {"ssbevd_2stage", 9},
                                       {"ssbgvd", 12},
                                       {"sspevd", 7},
                                       {"sspgvd", 9},
                                       {"sstedc", 6},
                                       {"sstevd", 6},
                                       {"ssyevd", 6},
                                       {"ssyevd_2stage", 6},
                                       {"ssygvd", 9},
                                       {"stgsen", 20},
                                       {"stgsna", 16},
                                       {"stgsyl", 18},
                                       {"strsen", 13}};

}  // namespace

const WorkspaceQuery* workspace_query_of(std::string_view routine) {
  const auto* found = std::ranges::find(kQueries, routine, &WorkspaceQuery::routine);
  return found != std::end(kQueries) ? found : nullptr;
}

void round_answers_up(const WorkspaceQuery& query, const Frame& frame) {
  const auto round_up = [&](int index) {
    auto* const size = static_cast<float*>(frame.pointer(index));
    if (size != nullptr && std::isgreaterequal(*size, 0x1p24F)) *size = std::nextafter(*size, INFINITY);
  };
  round_up(query.work);
  if (query.has_rwork) round_up(query.work + 2);
}

}  // namespace awe::shim
