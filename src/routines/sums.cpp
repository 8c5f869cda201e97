#include "src/routines/sums.hpp"

#include "kernels/common/epilogue.hpp"
#include "src/routines/views.hpp"
#include "src/support/float_environment.hpp"

namespace awe::routines {

int store_each_entry(const Problem& problem, const cpu::Stages& stages) {
  int exceptions = 0;
  for (int64_t column = 0; column < problem.extent[kSideB]; ++column) {
    for (int64_t row = 0; row < problem.extent[kSideA]; ++row) {
      if (is_wanted(problem.output, row, column))
        exceptions |= stages.store_dot(problem, row, column, problem.exact);
    }
  }
  return exceptions;
}

// SDSDOT passes its extra summand in routine.beta.
int run_sum(const Routine& routine, const aweDirection_t* direction, const cpu::Stages& stages) {
  using cpu::Summand;
  const bool has_summand = routine.beta != nullptr;
  if (has_summand) std::memcpy(routine.result, routine.beta, sizeof(float));
  if (routine.n <= 0 || (routine.kind == Routine::asum && routine.b.ld <= 0)) return 0;
  const DefaultFloatEnvironment environment;
  cpu::VectorSum job{.summand = routine.kind == Routine::nrm2
                                    ? Summand::square
                                    : (routine.kind == Routine::asum ? Summand::magnitude : Summand::product),
                     .x = vector_of(routine.b, routine.type, routine.n),
                     .y = vector_of(routine.c, routine.type, routine.n),
                     .length = routine.n,
                     .result = routine.result,
                     .result_type = result_type_of(routine),
                     .adds_to_result = has_summand,
                     .direction = direction != nullptr ? *direction : environment.callers_direction()};
  job.x.is_conjugated = routine.is_hermitian;
  return stages.unpacked->sum(job);
}

}  // namespace awe::routines
