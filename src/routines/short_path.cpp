#include "src/routines/short_path.hpp"

#include <atomic>

#include "src/api/planning.hpp"
#include "src/routines/gpu_loan.hpp"
#include "src/routines/level2.hpp"
#include "src/routines/products.hpp"
#include "src/routines/small.hpp"
#include "src/routines/sums.hpp"
#include "src/support/float_environment.hpp"

namespace awe::routines {
namespace {

// A larger Level 2 routine might gain from threads, whose number only a handle knows.
constexpr int64_t kLargestShortSide = 256;

struct ShortPath {
  std::atomic<const cpu::Stages*> for_sums = nullptr,
                                  for_products = nullptr;  // null while the path is closed
  std::atomic<bool> is_once = false, serves_level_3 = false, may_have_a_gpu = false;
};
constinit ShortPath short_path;

// Looking for the GPU's driver may allocate memory. If that fails, the call takes a handle, and fails there.
__attribute__((noinline)) bool may_have_gpu_memory(const Routine& routine) noexcept try {
  return has_gpu_memory(routine);
} catch (...) {
  return true;
}

// Returns whether a TRSM leaves B as it is, because its triangle is a single 1. Half of the solves in
// LAPACK's recursive LU are such.
bool solves_with_the_identity(const Routine& x) {
  return x.kind == Routine::trsm && x.diag == AWE_DIAG_UNIT && (x.side == AWE_SIDE_LEFT ? x.m : x.n) == 1 &&
         x.alpha != nullptr && is_one(load_scalar(x.alpha, x.type));
}

__attribute__((noinline)) int try_a_product(const Routine& routine) {
  const cpu::Stages* const stages = short_path.for_products;
  if (stages == nullptr) return kNotSmall;
  const DefaultFloatEnvironment environment;
  const HostSettings settings{*stages, rule_for(environment.callers_direction(), short_path.is_once)};
  if (!routine.is_of_level_3())
    return max(routine.m, routine.n) > kLargestShortSide
               ? kNotSmall
               : run_level_2(routine, settings, /*may_allocate=*/false);
  if (!short_path.serves_level_3 || (short_path.may_have_a_gpu && may_have_gpu_memory(routine)))
    return kNotSmall;
  if (solves_with_the_identity(routine)) return 0;
  return is_small(routine) && has_plain_arrays(routine) ? run_small_product(routine, settings) : kNotSmall;
}

}  // namespace

void enable_short_path(const aweContext& context) {
  short_path.is_once = context.rounding.is_once;
  short_path.serves_level_3 = allows_short_path(context) && context.for_level_3 != AWE_BACKEND_CUDA;
  short_path.may_have_a_gpu = context.for_level_3 != AWE_BACKEND_CPU;
  short_path.for_products = context.logs() ? nullptr : &host_stages(context);
}

void enable_short_sums(const cpu::Stages& stages) { short_path.for_sums = &stages; }

}  // namespace awe::routines

int awePrivateTryShortPath(const awe::Routine* routine) {
  using awe::routines::run_sum, awe::routines::short_path, awe::routines::try_a_product;
  // The routines that need a handle on the usual route take its settings from `short_path` here.
  if (routine->needs_a_handle()) return try_a_product(*routine);
  const awe::cpu::Stages* const stages = short_path.for_sums;
  return stages != nullptr && routine->is_a_sum() ? run_sum(*routine, nullptr, *stages) : awe::kNotSmall;
}
