// Runs a test's product on a handle's back end without the C API, so that the test can edit the Problem and
// the Plan.
#pragma once

#include "src/api/planning.hpp"
#include "src/cpu/planes/plan.hpp"
#include "src/gpu/planes/plan.hpp"
#include "support/gemm.hpp"

namespace awe::test {

// Requires that the planes engine made the plan, and casts it to that engine's plan type.
template <class PlanesPlan>
PlanesPlan& planes_of(Plan& plan) {
  REQUIRE(plan.engine->uses_planes());
  return static_cast<PlanesPlan&>(plan);
}

// Builds the Problem, calls change_problem on it, plans it, calls change_plan on the plan, and runs it.
// Returns C.
template <class ChangeProblem, class ChangePlan>
Array run_below_api(const Gemm& gemm, const Handle& handle, const ChangeProblem& change_problem,
                    const ChangePlan& change_plan) {
  gemm.set_rule_of(handle);
  aweContext& context = *static_cast<aweHandle_t>(handle);
  const auto placed = [&](const Array& array, int index) {
    return Placed(array, gemm.on_device[index] && handle.is_on_device());
  };
  const Placed a = placed(gemm.a, 0);
  const Placed b = placed(gemm.b, 1);
  const Placed c = placed(gemm.c, 2);
  Call call{{gemm.shape.transa, gemm.shape.transb, gemm.shape.m, gemm.shape.n, gemm.shape.k},
            {a.data(), gemm.a.type, gemm.a.ld, 0, gemm.bits_a},
            {b.data(), gemm.b.type, gemm.b.ld, 0, gemm.bits_b},
            {c.data(), gemm.c.type, gemm.c.ld}};
  call.mixes_formats = gemm.entry == Entry::any_format;
  Problem problem = problem_of(call, context.precision, context.rounding);
  const auto scalar = [&](int64_t integer, Complex real) {
    if (is_single_type(gemm.c.type) && !call.mixes_formats) real = std::complex<float>(real);
    return is_real_type(gemm.c.type) ? Scalar{0, real.real(), real.imag()} : Scalar{integer, 0, 0};
  };
  problem.output.alpha = scalar(gemm.alpha, gemm.real_alpha);
  problem.output.beta = scalar(gemm.beta, gemm.real_beta);
  change_problem(problem);
  Request request = request_of(context, call, problem);
  for (int i = 0; i < 3; ++i) request.on_host[i] = handle.is_on_device() && !gemm.on_device[i];
  request.threads = context.resources.threads;
  request.workspace_limit = context.backend->workspace_limit(context.resources);
  std::shared_ptr<Plan> plan =
      context.planner->plan(request, context.backend->machine(request.settings, context.resources));
  // A test either edits the plan, or replaces it with that of another engine.
  if constexpr (std::is_invocable_v<ChangePlan, Plan&>) {
    change_plan(*plan);
  } else {
    change_plan(plan);
  }
  context.backend->run({1, [&](int64_t) { return problem; }, request.on_host}, *plan, nullptr,
                       context.resources);
  REQUIRE_OK(aweSynchronize(handle));
  Array result = gemm.c;
  result.bytes = c.fetch();
  return result;
}

// A random shape that is neither a batch nor empty.
inline Shape single_shape(Random& random, int64_t largest, int64_t deepest) {
  Shape shape = random_shape(random, largest, deepest);
  shape.batch = 1;
  for (int64_t* size : {&shape.m, &shape.n, &shape.k}) *size = std::max<int64_t>(*size, 1);
  return shape;
}

// A handle with a random unit and kernel. `turn` forces it to digits, residues and no planes in rotation.
inline Handle forced_handle(Random& random, int turn) {
  Handle handle(engines()[random() % engines().size()]);
  const std::array methods = {AWE_METHOD_DIGITS, AWE_METHOD_CRT, AWE_METHOD_DOTS};
  REQUIRE_OK(aweSetMethod(handle, methods[turn % 3]));
  return handle;
}

}  // namespace awe::test
