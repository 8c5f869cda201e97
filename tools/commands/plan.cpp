#include <nlohmann/json.hpp>

#include "common/arguments.hpp"
#include "common/handle.hpp"
#include "plan/gpu_layout.hpp"
#include "plan/planner.hpp"
#include "plan/tiling.hpp"
#include "support/variables.hpp"

namespace awe::tools {
namespace {

using Json = nlohmann::ordered_json;

struct Input {
  aweType_t type;
  int bits;
};

Input integer_input(std::string_view text) {
  if (text.starts_with('u')) return {AWE_TYPE_U8, number_from(text.substr(1), "--bits (unsigned)", 1, 8)};
  const int bits = number_from(text, "--bits", 1, 64);
  for (const aweType_t type : {AWE_TYPE_I4, AWE_TYPE_I8, AWE_TYPE_I16, AWE_TYPE_I32}) {
    if (bits <= storage_bits(type)) return {type, bits};
  }
  return {AWE_TYPE_I64, bits};
}

std::array<Input, 2> inputs_of(const PlanOptions& options) {
  if (!options.type.empty()) {
    const Input real{static_cast<aweType_t>(AWE_TYPE_F32 + (options.type[0] == 'c' ? 2 : 0) +
                                            (options.type[1] == '6' ? 1 : 0)),
                     0};
    return {real, real};
  }
  const std::string text = lower_case(options.bits);
  const size_t cross = text.find('x');
  return {integer_input(text.substr(0, cross)), integer_input(text.substr(cross + 1))};
}

// What each published GPU would do with the same settings.
Json gpu_estimates(const Handle& handle, const PlanOptions& options, const std::array<Input, 2>& inputs,
                   const awePlanInfo_t& info) {
  const aweType_t type = inputs[kSideA].type;
  const int parts = parts_of(type);
  Request request{{options.m * parts, options.n}, options.k * parts, {info.bitsA, info.bitsB}};
  const char* scheme = nullptr;
  check(aweGetUnit(handle.get(), &request.unit));
  check(aweGetMethod(handle.get(), &request.method));
  check(aweGetObjective(handle.get(), &request.objective));
  check(aweGetScheme(handle.get(), &scheme));
  request.scheme = is_floating(type) ? "" : scheme;
  if (is_floating(type)) request.method = AWE_METHOD_CRT;
  const std::string path(variable("AWE_CATALOG"));
  const Planner planner(path.empty() ? Catalog::builtin() : Catalog::with_files(path));
  const int output_bits =
      is_floating(type)
          ? storage_bits(type) / parts
          : static_cast<int>(round_up(info.bitsA + info.bitsB + 13, info.bitsA + info.bitsB > 19 ? 64 : 32));

  Json estimates = Json::array();
  for (const Machine& gpu : published_gpus()) {
    if (request.unit == AWE_UNIT_INT16 || (request.unit == AWE_UNIT_INT8 && gpu.unit(Format::int8).rate == 0))
      continue;
    Plan plan = planner.plan(request, gpu);
    const size_t limit =
        options.handle.workspace_limit != 0 ? options.handle.workspace_limit : kGpuDefaultWorkspace;
    plan.tiling = fit_tiling(plan.tiling, request.depth, limit,
                             [&](const Tiling& tiling) { return GpuLayout(*plan.recipe, tiling).bytes; });
    const GpuEstimate time(plan, request.extent, request.depth,
                           {storage_bits(type) / parts, storage_bits(inputs[kSideB].type) / parts},
                           output_bits, gpu);
    estimates.push_back({{"gpu", gpu.name},
                         {"unit", kUnitNames[plan.recipe->unit]},
                         {"products", plan.recipe->products.size()},
                         {"gemm_calls", plan.recipe->accumulators.size()},
                         {"encode_seconds", time.encode},
                         {"multiply_seconds", time.multiply},
                         {"reconstruct_seconds", time.reconstruct},
                         {"total_seconds", time.encode + time.multiply + time.reconstruct},
                         {"fusion_would_save_seconds", time.accumulator_seconds},
                         {"bytes", time.bytes}});
  }
  return estimates;
}

void print_estimates(const Json& estimates) {
  constexpr const char* kEstimateRow = "{:<14}{:<6}{:>9}{:>7}{:>10}{:>10}{:>13}{:>10}{:>15}\n";
  fmt::print("\nAn estimate from published peak rates and the plan's bytes, not a measurement:\n");
  fmt::print(kEstimateRow, "GPU", "unit", "products", "calls", "encode", "multiply", "reconstruct", "total",
             "fusion saves");
  for (const Json& row : estimates) {
    const auto time = [&](const char* stage) {
      return seconds_text(row[std::string(stage) + "_seconds"].get<double>());
    };
    fmt::print(kEstimateRow, row["gpu"].get<std::string>(), row["unit"].get<std::string>(),
               row["products"].get<int>(), row["gemm_calls"].get<int>(), time("encode"), time("multiply"),
               time("reconstruct"), time("total"), time("fusion_would_save"));
  }
}

}  // namespace

void run_plan(const PlanOptions& options) {
  const Handle handle(options.handle);
  const auto [a, b] = inputs_of(options);
  awePlanInfo_t plan{.size = sizeof plan};
  check(aweQueryPlan(handle.get(), options.m, options.n, options.k, a.type, a.bits, b.type, b.bits, &plan));
  const Json estimates = plan.products > 0 ? gpu_estimates(handle, options, {a, b}, plan) : Json::array();
  if (!options.json) {
    fmt::print("product    {} x {} times {} x {}\n{}", options.m, options.k, options.k, options.n,
               plan_text(plan));
    if (!estimates.empty()) print_estimates(estimates);
    return;
  }
  const Json json = {{"m", options.m},
                     {"n", options.n},
                     {"k", options.k},
                     {"bits", {plan.bitsA, plan.bitsB}},
                     {"backend", plan.backend == AWE_BACKEND_CPU ? "cpu" : "cuda"},
                     {"unit", kUnitNames[plan.unit]},
                     {"method", plan.method == AWE_METHOD_CRT ? "crt" : "direct"},
                     {"scheme", plan.scheme},
                     {"products", plan.products},
                     {"gemm_calls", plan.gemmCalls},
                     {"moduli", plan.moduli},
                     {"segments", plan.segments},
                     {"segment_length", plan.segmentLength},
                     {"exact_length", plan.exactLength},
                     {"tiles", plan.tiles},
                     {"workspace_bytes", plan.workspaceBytes},
                     {"gpu_estimates", estimates}};
  fmt::print("{}\n", json.dump());
}

}  // namespace awe::tools
