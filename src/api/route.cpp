// Checks, trivial cases, Problem, planner, Plan, back end.
#include <cstdio>

#include "api/boundary.hpp"
#include "api/call.hpp"
#include "api/shortage.hpp"
#include "floating/widths.hpp"
#include "plan/tiling.hpp"

namespace awe {
namespace {

// One call on its way to the back end.
class Route {
 public:
  Route(aweContext& context, const Call& call)
      : context_(context),
        backend_(*context.backend),
        call_(call),
        problem_(problem_of(call, context.precision)) {}

  void run() {
    const bool is_empty = call_.shape.m == 0 || call_.shape.n == 0 || call_.batch_count == 0;
    // Such a call waits in any case. Waiting first lets the stream finish what the host is about to read.
    if (!is_empty && has_host_arrays()) backend_.await_stream(context_.resources);
    read_scalars();
    if (is_empty) {
      problem_.depth = 0;
    } else {
      check_pointers();
    }
    const Batch batch{is_empty ? 0 : call_.batch_count, [this](int64_t index) { return member(index); }};
    const Problem declared = problem_;
    Resources resources = context_.resources;
    try {
      return multiply(batch, resources, true);
    } catch (...) {
      if (!is_a_shortage() || !turn_to_last_resort(resources)) throw;
    }
    problem_ = declared;
    multiply(batch, resources, false);
  }

 private:
  // For when even the smallest tile finds no room. False if nothing else can be tried.
  bool turn_to_last_resort(Resources& resources) {
    // The CPU can sum directly, which takes no memory.
    if (resources.workspace == nullptr) {
      only_dots_ = backend_.kind() == AWE_BACKEND_CPU && call_.prepared == nullptr;
      return only_dots_;
    }
    // The size that we give for a caller's workspace is enough at the declared widths, whatever the data
    // would have liked. It knows nothing of a prepared operand's tiles, so those get memory of our own.
    if (call_.prepared != nullptr) {
      resources.workspace = nullptr;
      resources.shortage_limit = greater(kSmallestTiles, resources.workspace_bytes);
    }
    return true;
  }

  void multiply(const Batch& batch, const Resources& usual, bool fits_the_data) {
    if (problem_.depth > 0) settle_ranges(batch, fits_the_data);
    within_free_memory(
        backend_, usual, [&](const Resources& resources) -> const Plan& { return plan(resources); },
        [&](const Plan& plan, const Resources& resources) {
          const PreparedPlanes* a = plan.tiling.a_is_prepared ? call_.prepared->planes.get() : nullptr;
          if (batch.count > 0) context_.last->seconds = backend_.run(batch, plan, a, resources);
        });
  }

  [[nodiscard]] bool has_host_arrays() const {
    const auto is_on_host = [&](const MatrixArgument& x) {
      return x.data != nullptr && backend_.is_on_host(x.data);
    };
    return call_.has_pointer_arrays || is_on_host(call_.c) ||
           (problem_.depth > 0 && (is_on_host(call_.a) || is_on_host(call_.b)));
  }

  // As in cuBLAS, a pageable scalar in host mode counts as it is during the call, so that the call need not
  // wait. Every other is read in the stream's order.
  void read_scalars() {
    if (call_.alpha == nullptr || call_.beta == nullptr)
      fail(AWE_STATUS_INVALID_VALUE, "{} is NULL", call_.alpha == nullptr ? "alpha" : "beta");
    const bool wants_device = context_.pointer_mode == AWE_POINTER_MODE_DEVICE && !call_.has_own_scalars;
    Output& c = problem_.output;
    const auto read = [&](const void* pointer, Scalar& value, const void*& on_device) {
      const Place place = backend_.place_of(pointer);
      if (wants_device && place.for_device != nullptr) {
        on_device = place.for_device;
      } else if (!place.is_on_host) {
        value = fetched_scalar(pointer);
      } else {
        if (wants_device || place.for_device != nullptr) backend_.await_stream(context_.resources);
        value = load_scalar(pointer, call_.scalar_type);
      }
    };
    read(call_.alpha, c.alpha, c.device_alpha);
    read(call_.beta, c.beta, c.device_beta);
    if (problem_.depth == 0 || (c.device_alpha == nullptr && is_zero(c.alpha))) {
      problem_.depth = 0;
      c.alpha = {};
      c.device_alpha = nullptr;
    }
  }

  // In host mode the value counts as it is during the call, wherever it lives.
  Scalar fetched_scalar(const void* pointer) {
    std::array<int64_t, 2> copy{};
    backend_.fetch(copy.data(), pointer, storage_bits(call_.scalar_type) / 8, context_.resources);
    return load_scalar(copy.data(), call_.scalar_type);
  }

  void check_pointers() {
    if (!call_.has_pointer_arrays) return check_memory(call_, problem_.depth > 0);
    const std::array arrays = {call_.a.data, call_.b.data, call_.c.data};
    for (size_t i = 0; i < arrays.size(); ++i) {
      pointers_[i].resize(call_.batch_count);
      if (i < 2 && problem_.depth == 0) continue;
      if (arrays[i] == nullptr) fail(AWE_STATUS_INVALID_VALUE, "{} is NULL", "ABC"[i]);
      backend_.fetch(static_cast<void*>(pointers_[i].data()), arrays[i], call_.batch_count * sizeof(void*),
                     context_.resources);
    }
    Call single = call_;
    single.batch_count = 1;
    for (int64_t i = 0; i < call_.batch_count; ++i) {
      std::tie(single.a.data, single.b.data, single.c.data) =
          std::tie(pointers_[0][i], pointers_[1][i], pointers_[2][i]);
      check_memory(single, problem_.depth > 0);
    }
  }

  [[nodiscard]] Problem member(int64_t index) const {
    Problem problem = problem_;
    for (const int side : {kSideA, kSideB}) {
      problem.operands[side].first = index * call_.input(side).stride;
      if (call_.has_pointer_arrays) problem.operands[side].data = pointers_[side][index];
    }
    void* strided =
        static_cast<char*>(problem.output.data) + index * call_.c.stride * (storage_bits(call_.c.type) / 8);
    problem.output.data = call_.has_pointer_arrays ? pointers_[2][index] : strided;
    return problem;
  }

  [[nodiscard]] bool is_visible(int side) const {
    return (side == kSideB || call_.prepared == nullptr) && !call_.has_pointer_arrays &&
           backend_.is_on_host(call_.input(side).data);
  }

  [[nodiscard]] size_t products() const {
    const Request request = request_of(context_, call_, problem_);
    return context_.planner->choose(request, backend_.machine(request, context_.resources))->products.size();
  }

  // Checks integers against their declared ranges, and may fit the ranges to the data.
  void settle_ranges(const Batch& batch, bool fits_the_data) {
    if (is_floating(call_.c.type)) {
      if (fits_the_data && problem_.exact && is_visible(kSideA) && is_visible(kSideB)) {
        // A chosen unit is used whatever the size.
        only_dots_ = !fit_widths_to_data(
            problem_, batch, context_.unit == AWE_UNIT_AUTO && backend_.kind() == AWE_BACKEND_CPU);
      }
      return;
    }
    const bool narrows = fits_the_data && call_.narrows && products() > 1;
    for (const int side : {kSideA, kSideB}) {
      Operand& x = problem_.operands[side];
      if ((!narrows && x.range.bits == storage_bits(x.type)) || !is_visible(side)) continue;
      const auto bounds = measure_operand(context_, batch, side);
      if (!narrows) continue;
      // A shift costs a pass for the other operand's sums, so it must save a product.
      x.range = narrowest_range(bounds, true);
      if (x.range.centre == 0) continue;
      const size_t with_shift = products();
      x.range = narrowest_range(bounds, false);
      if (with_shift < products()) x.range = narrowest_range(bounds, true);
    }
  }

  const Plan& plan(const Resources& resources) {
    Request request = request_of(context_, call_, problem_);
    if (only_dots_) request.depth = 0;
    auto& last = context_.last;
    if (call_.prepared != nullptr && problem_.depth > 0) {
      Plan plan = call_.prepared->plan;
      plan.tiling.tile[kSideB] = problem_.extent[kSideB];
      plan.tiling.a_is_prepared = true;
      fit_workspace(backend_, resources, problem_.depth, plan);
      last = {std::move(request), resources, std::move(plan)};
    } else if (!last || last->request != request || last->resources != resources ||
               last->plan.tiling.a_is_prepared) {
      last = {request, resources, make_plan(context_, request, resources)};
    }
    return last->plan;
  }

  aweContext& context_;
  Backend& backend_;
  const Call& call_;
  Problem problem_;
  bool only_dots_ = false;
  std::array<std::vector<void*>, 3> pointers_;
};

void log_call(const char* function, const aweContext& context, const Call& call) {
  const auto letter = [](aweOperation_t operation) {
    return operation == AWE_OP_CONJ ? 'R' : "NTC"[operation];
  };
  const awePlanInfo_t plan = describe(context, *context.last);
  const std::string line = fmt::format(
      "awe: {} {}{} m={} n={} k={} batch={} backend={} unit={} products={} gemm_calls={} segments={} "
      "tiles={} scheme={}\n",
      function, letter(call.shape.transa), letter(call.shape.transb), call.shape.m, call.shape.n,
      call.shape.k, call.batch_count, plan.backend == AWE_BACKEND_CPU ? "cpu" : "cuda", kUnitNames[plan.unit],
      plan.products, plan.gemmCalls, plan.segments, plan.tiles, plan.scheme);
  std::fputs(line.c_str(), stderr);
}

}  // namespace

Problem problem_of(const Call& call, int precision) {
  const int parts = parts_of(call.c.type);
  Problem problem{};
  // An empty call's other sizes are not bounded.
  const bool is_empty = call.shape.m == 0 || call.shape.n == 0 || call.batch_count == 0;
  problem.extent[kSideA] = is_empty ? 0 : call.shape.m * parts;
  problem.extent[kSideB] = is_empty ? 0 : call.shape.n;
  problem.depth = is_empty ? 0 : call.shape.k * parts;
  problem.exact = precision == AWE_PRECISION_EXACT;
  for (const int side : {kSideA, kSideB}) {
    const MatrixArgument& x = call.input(side);
    const int bits = is_floating(x.type) ? width_without_data(x.type, precision)
                                         : (x.bits != 0 ? x.bits : storage_bits(x.type));
    // With a leading dimension of 1 there is one stored row, and either reading of the strides is right.
    const bool along = call.columns_are_lines(side);
    problem.operands[side] = {x.data,
                              0,
                              along ? x.ld : 1,
                              along ? 1 : x.ld,
                              x.type,
                              side,
                              call.operation(side) == AWE_OP_C || call.operation(side) == AWE_OP_CONJ,
                              {bits, x.type == AWE_TYPE_U8 ? 1 << (bits - 1) : 0}};
  }
  if (call.prepared != nullptr) problem.operands[kSideA].range = call.prepared->range;
  problem.output = {
      const_cast<void*>(call.c.data), call.c.ld, call.c.type, {}, {}, nullptr, nullptr, call.scalar_type};
  return problem;
}

Request request_of(const aweContext& context, const Call& call, const Problem& problem) {
  const bool is_real = is_floating(call.c.type);
  return {{problem.extent[kSideA], problem.extent[kSideB]},
          problem.depth,
          {problem.operands[kSideA].range.bits, problem.operands[kSideB].range.bits},
          context.unit,
          is_real || call.always_residues ? AWE_METHOD_CRT : context.method,
          context.objective,
          is_real ? "" : context.scheme,
          is_real ? std::bitset<kFormats>() : context.scheme_formats};
}

void fit_workspace(const Backend& backend, const Resources& resources, int64_t depth, Plan& plan) {
  const auto bytes = [&](const Tiling& tiling) {
    return backend.workspace_bytes(*plan.recipe, tiling, resources);
  };
  plan.tiling = fit_tiling(plan.tiling, depth, backend.workspace_limit(resources), std::cref(bytes));
  plan.workspace_bytes = static_cast<size_t>(bytes(plan.tiling));
}

Plan make_plan(const aweContext& context, const Request& request, const Resources& resources) {
  Plan plan = context.planner->plan(request, context.backend->machine(request, resources));
  fit_workspace(*context.backend, resources, request.depth, plan);
  return plan;
}

aweStatus_t gemm(const char* function, aweHandle_t handle, const Call& call) noexcept {
  return with_handle(function, handle, [&](aweContext& context) {
    check_shape_and_types(call);
    if (call.prepared != nullptr && call.prepared->backend != context.backend->kind()) {
      fail(AWE_STATUS_INVALID_VALUE, "A was prepared for the other back end");
    }
    Route(context, call).run();
    if (context.logs) log_call(function, context, call);
  });
}

}  // namespace awe
