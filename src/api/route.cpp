// The route that every product takes: checks, Problem, survey, Request, planner, Plan, back end. A small
// floating-point product on the CPU takes a short path instead, from its Problem straight to a kernel.
#include <algorithm>
#include <cmath>
#include <cstdio>

#include "src/api/arguments.hpp"
#include "src/api/boundary.hpp"
#include "src/api/misses.hpp"
#include "src/api/planning.hpp"
#include "src/api/shortage.hpp"
#include "src/api/wide.hpp"
#include "src/cpu/unpacked/plan.hpp"
#include "src/survey/survey.hpp"

namespace awe {
namespace {

// Takes one call from its checked arguments to the back end, and retries it if memory runs short.
class Route {
 public:
  Route(aweContext& context, Arguments& arguments)
      : context_(context),
        backend_(context.backend.get()),
        arguments_(arguments),
        call_(arguments_.call()),
        request_(request_of(context, call_, arguments_.problem())),
        resources_(context.resources),
        interruption_{context.interrupt_flag} {
    if (interruption_.flag != nullptr) arguments_.set_interruption(&interruption_);
    request_.on_host = arguments_.batch().on_host;
  }

  void run() {
    try {
      if (context_.cpu_beside) choose_backend();
      survey();
      if (!request_.is_real() && may_take_misses(request_, machine()))
        choose_misses(context_, *backend_, arguments_, request_);
      return plan_and_multiply();
    } catch (...) {
      if (!is_a_shortage() || !turn_to_last_resort()) throw;
    }
    // This is the second attempt. The survey may be what ran out of memory, so the declared ranges are used
    // and checked here.
    arguments_.set_ranges(request_.declared.ranges);
    check_declared_ranges();
    plan_and_multiply();
  }

 private:
  [[nodiscard]] const Machine& machine() const { return backend_->machine(request_.settings, resources_); }

  // Moves a call on host arrays to the handle's CPU back end, if that is expected to be faster. The GPU's
  // estimate includes copying the arrays. A call with a workspace, a prepared operand or zero points stays on
  // the GPU, since the first two are in its memory, and zero points may be.
  void choose_backend() {
    if (std::ranges::count(request_.on_host, true) < 3 || call_.has_pointer_arrays ||
        request_.has_zero_points() || resources_.workspace != nullptr)
      return;
    Request on_cpu = request_;
    on_cpu.on_host = {};
    const auto seconds = [&](Backend& backend, Request& request) -> double {
      try {
        return plan_for(context_, backend, request, resources_)->estimate.seconds();
      } catch (const Error& error) {
        if (error.status() != AWE_STATUS_NOT_SUPPORTED) throw;
        return INFINITY;
      }
    };
    // If the CPU would finish before the GPU could even make its three copies, no GPU plan is needed.
    const double here = seconds(*context_.cpu_beside, on_cpu);
    if (here > 3 * machine().gpu.copy_seconds && here >= seconds(*backend_, request_)) return;
    backend_ = context_.cpu_beside.get();
    request_ = std::move(on_cpu);
  }

  // Checks the integer operands that the host can read against their declared widths. The back end checks any
  // that are on its device.
  void check_declared_ranges() const {
    const auto needs_it = [&](int side) {
      return !request_.is_real() &&
             request_.declared.ranges[side].bits < storage_bits(request_.types[side]) &&
             arguments_.is_visible(side);
    };
    for (const int side : {kSideA, kSideB}) {
      if (needs_it(side)) check_range(arguments_.batch(), side, host_stages(context_));
    }
  }

  // Gets the widths for floating-point data in GPU memory from the handle's sample history. A product that is
  // planned without planes has no width to choose, so it is not sampled.
  void ask_sample_history() {
    if (!is_worth_a_survey(request_, machine()) ||
        !plan_for(context_, *backend_, request_, resources_)->recipe->has_planes())
      return;
    request_.surveyed = assumed_widths(request_, context_.data);
    if (!request_.surveyed.empty()) return;
    const auto [widths, is_new] = context_.sample_history.advise(
        *backend_, arguments_.batch(), request_, samples_for(request_, machine()), resources_);
    // The first call of a shape reserves the resources for every width, so that no later call has to wait
    // when its data needs another one. The widest comes first, since it takes the most memory.
    for (auto next = widths.rbegin(); is_new && next != widths.rend(); ++next) {
      request_.surveyed = {*next};
      reserve_if_possible(context_, *backend_, arguments_.batch(), request_);
    }
    request_.surveyed = widths;
  }

  // Looks at the data where that is possible and worth its cost, and enters the findings in the request.
  // Integers on the host have their declared ranges checked either way.
  void survey() {
    if (request_.is_real() && backend_->kind() == AWE_BACKEND_CUDA && !request_.on_host[kSideA] &&
        !request_.on_host[kSideB] && !request_.is_empty())
      return ask_sample_history();
    if (request_.is_real() || call_.surveys_integers) {
      const Sides sides = {arguments_.is_visible(kSideA), arguments_.is_visible(kSideB)};
      // Sampling floating-point entries needs both operands. Integers are surveyed one operand at a time.
      const bool can_look =
          request_.is_real() ? sides[kSideA] && sides[kSideB] : sides[kSideA] || sides[kSideB];
      if (can_look && is_worth_a_survey(request_, machine())) {
        if (request_.is_real()) {
          const bool can_read_c = backend_->kind() == AWE_BACKEND_CPU || request_.on_host[2];
          RealSurvey found = survey_reals(arguments_.batch(), samples_for(request_, machine()), can_read_c,
                                          host_stages(context_));
          request_.surveyed = std::move(found.widths);
          request_.hardness = found.hardness;
        } else {
          request_.surveyed = survey_integers(arguments_.batch(), sides, host_stages(context_));
        }
        return;
      }
    }
    check_declared_ranges();
  }

  void plan_and_multiply() {
    within_free_memory(context_, *backend_, request_, resources_,
                       [&](const std::shared_ptr<const Plan>& plan, const Resources& resources) {
                         context_.last = {plan, backend_->kind(), backend_->kernel_name(resources)};
                         arguments_.set_ranges(plan->ranges);
                         const PreparedA* a =
                             call_.prepared != nullptr ? call_.prepared->kept_for(*plan) : nullptr;
                         if (arguments_.batch().count > 0)
                           context_.last->seconds = backend_->run(arguments_.batch(), *plan, a, resources);
                       });
  }

  // Changes the request or the resources for a second attempt, after even the smallest tile has found no
  // memory. Returns false if there is nothing else to try.
  bool turn_to_last_resort() {
    if (resources_.workspace == nullptr) {
      // Dot products need no workspace. On a GPU they would be so slow that an error serves the caller
      // better.
      request_.settings.method = AWE_METHOD_DOTS;
      return !request_.encoded_a && !machine().is_gpu();
    }
    if (call_.prepared != nullptr) {
      // aweGetWorkspaceSize knows nothing of a prepared operand's tiles, so the caller's workspace may be too
      // small for them. Allocate one instead, aiming at the same size.
      resources_.workspace = nullptr;
      resources_.shortage_limit = max(kSmallestTiles, resources_.workspace_bytes);
    } else {
      // A workspace of the size that aweGetWorkspaceSize reports is always enough for the plan of that query.
      // Fall back to that plan, although this call would prefer another.
      request_ = as_queried(std::move(request_));
    }
    return true;
  }

  aweContext& context_;
  Backend* backend_;
  Arguments& arguments_;
  const Call& call_;
  Request request_;
  Resources resources_;
  Interruption interruption_;
};

__attribute__((noinline)) void take_route(aweContext& context, Arguments& arguments) {
  Route(context, arguments).run();
}

// The source is the Call of a GEMM entry point, or the Problem of one product in a BLAS routine.
template <class Source>
void run_from(aweContext& context, const Source& source) {
  Arguments arguments(context, source);
  const Problem& first = arguments.problem();
  const Batch& batch = arguments.batch();
  if (first.output.action != Action::round || !first.exact || first.depth == 0 ||
      !allows_short_path(context) ||
      !cpu::are_blas_types(first.operands[kSideA].type, first.operands[kSideB].type, first.output.type) ||
      !cpu::is_small(first.extent[kSideA], first.extent[kSideB], first.depth, parts_of(first.output.type),
                     batch.count))
    return take_route(context, arguments);
  const auto multiply = host_stages(context).unpacked->multiply;
  const bool is_single = batch.count == 1 && !arguments.call().has_pointer_arrays;
  for (int64_t i = 0; i < batch.count; ++i)
    context.host_exceptions |= is_single ? multiply(first, {}) : multiply(batch.member(i), {});
  note_unplanned_call(context, first.output.type, cpu::kUnpackedEngine);
}

// The end of a log line, which says what computed the product. Only planes have a unit and products.
std::string method_of(const LastCall& call) {
  const char* const backend = call.backend == AWE_BACKEND_CPU ? "cpu" : "cuda";
  const Engine& engine = call.plan ? *call.plan->engine : *call.engine;
  if (!engine.uses_planes()) return fmt::format(" backend={} method={}", backend, engine.name());
  const awePlanInfo_t plan = describe(call);
  return fmt::format(" backend={} unit={} products={} gemm_calls={} segments={} tiles={} scheme={} method={}",
                     backend, kUnitNames[plan.unit], plan.products, plan.gemmCalls, plan.segments, plan.tiles,
                     plan.scheme, plan.method == AWE_METHOD_CRT ? "crt" : "digits");
}

}  // namespace

void log_call(const char* function, const aweContext& context, const Shape& shape, int64_t batch_count) {
  std::string line = fmt::format("awe: {} {}{} m={} n={} k={} batch={}", function, letter_of(shape.transa),
                                 letter_of(shape.transb), shape.m, shape.n, shape.k, batch_count);
  if (context.last) line += method_of(*context.last);
  std::fputs((line + '\n').c_str(), stderr);
}

void multiply(aweContext& context, const Problem& problem) { run_from(context, problem); }

void multiply(aweContext& context, const Call& call) {
  check_shape_and_types(call);
  if (call.prepared != nullptr && call.prepared->backend != context.backend->kind()) {
    fail(AWE_STATUS_INVALID_VALUE, "A was prepared for the other back end");
  }
  call.is_wide() ? multiply_wide(context, call) : run_from(context, call);
}

aweStatus_t run_call(const char* function, aweHandle_t handle, const Call& call) noexcept {
  return with_handle(function, handle, [&](aweContext& context) {
    run_and_report(function, context, call.shape, call.batch_count, [&] { multiply(context, call); });
  });
}

}  // namespace awe
