// awe plan: shows the plan for a product without running it, and estimates its time on the published GPUs.
#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "src/gpu/machines.hpp"
#include "src/plan/counting.hpp"
#include "tools/common/arguments.hpp"
#include "tools/common/handle.hpp"

namespace awe::tools {
namespace {

using Json = nlohmann::ordered_json;

struct Input {
  aweType_t type;
  int bits;
};

Input integer_input(std::string_view text) {
  const bool has_sign = !text.starts_with('u');
  const int bits =
      number_from(text.substr(has_sign ? 0 : 1), has_sign ? "--bits" : "--bits (unsigned)", 1, 64);
  const std::array types =
      has_sign ? std::array{AWE_TYPE_I4, AWE_TYPE_I8, AWE_TYPE_I16, AWE_TYPE_I32, AWE_TYPE_I64}
               : std::array{AWE_TYPE_U4, AWE_TYPE_U8, AWE_TYPE_U16, AWE_TYPE_U32, AWE_TYPE_U64};
  return {*std::ranges::find_if(types, [&](aweType_t type) { return bits <= storage_bits(type); }), bits};
}

std::array<Input, 2> inputs_of(const PlanOptions& options) {
  if (const std::optional<aweType_t> real = type_named(options.type)) return {{{*real, 0}, {*real, 0}}};
  const std::string text = lower_case(options.bits);
  const size_t cross = text.find('x');
  return {integer_input(text.substr(0, cross)), integer_input(text.substr(cross + 1))};
}

// Returns the time of a DGEMM at the best rate that NVIDIA reports for cuBLAS's own emulation. Returns null
// for other types, and for a GPU with no such rate.
Json cublas_emulation_seconds(const Machine& gpu, const PlanOptions& options, aweType_t type) {
  if (type != AWE_TYPE_F64 || gpu.gpu.emulated_dgemm_rate == 0) return {};
  return real(options.m) * real(options.n) * real(options.k) / gpu.gpu.emulated_dgemm_rate;
}

// Estimates the product, with the handle's settings, on each GPU whose published figures the library knows.
Json gpu_estimates(const Handle& handle, const PlanOptions& options, const Input& a, const Input& b) {
  Json estimates = Json::array();
  for (const Machine& gpu : published_gpus()) {
    aweEstimate_t found{.size = sizeof found};
    const aweStatus_t status = aweEstimatePlan(handle.get(), gpu.name, options.m, options.n, options.k,
                                               a.type, a.bits, b.type, b.bits, 1, &found);
    // A GPU that lacks the requested unit or method is left out.
    if (status == AWE_STATUS_NOT_SUPPORTED) continue;
    check(status);
    const double total = found.encodeSeconds + found.multiplySeconds + found.reconstructSeconds;
    if (total == 0) continue;
    estimates.push_back({{"gpu", gpu.name},
                         {"unit", kUnitNames[found.unit]},
                         {"products", found.products},
                         {"gemm_calls", found.gemmCalls},
                         {"encode_seconds", found.encodeSeconds},
                         {"multiply_seconds", found.multiplySeconds},
                         {"reconstruct_seconds", found.reconstructSeconds},
                         {"total_seconds", total},
                         {"total_seconds_at_measured_rate",
                          found.encodeSeconds + found.measuredMultiplySeconds + found.reconstructSeconds},
                         {"multiply_seconds_at_measured_rate", found.measuredMultiplySeconds},
                         {"cublas_emulation_seconds", cublas_emulation_seconds(gpu, options, a.type)},
                         {"native_seconds", found.nativeSeconds > 0 ? Json(found.nativeSeconds) : Json()},
                         {"instruction_seconds", found.instructionSeconds},
                         {"launches", std::llround(found.launches)},
                         {"fusion_would_save_seconds", found.fusionSeconds},
                         {"bytes", found.bytes}});
  }
  return estimates;
}

void print_estimates(const Json& estimates) {
  constexpr const char* kEstimateRow = "{:<14}{:<6}{:>9}{:>10}{:>10}{:>10}{:>13}{:>10}{:>10}{:>14}";
  constexpr const char *kEmulation = "cublas_emulation_seconds", *kNative = "native_seconds";
  const auto shows = [&](const char* key) {
    return std::ranges::any_of(estimates, [&](const Json& row) { return !row[key].is_null(); });
  };
  const auto end_row = [&](std::string_view emulation, std::string_view native, std::string_view ratio) {
    fmt::print("{}{}\n", shows(kEmulation) ? fmt::format("{:>10}", emulation) : "",
               shows(kNative) ? fmt::format("{:>10}{:>18}", native, ratio) : "");
  };
  fmt::print(
      "\nAn estimate from the plan's instructions, bytes and launches, not a measurement. GEMMs run at the "
      "rates\n"
      "that others have measured, except under \"at peak\", which is the total at the published peak "
      "rates.\n");
  if (shows(kEmulation)) {
    fmt::print(
        "\"cuBLAS\" is its own emulation of DGEMM, at the best rate that NVIDIA reports. It does not round "
        "correctly.\n");
  }
  if (shows(kNative)) {
    fmt::print("\"native\" is one GEMM on the GPU's own unit for the type, at its published peak rate.\n");
  }
  fmt::print(kEstimateRow, "GPU", "unit", "products", "total", "encode", "multiply", "reconstruct",
             "launches", "at peak", "fusion saves");
  end_row("cuBLAS", "native", "at peak / native");
  for (const Json& row : estimates) {
    const auto time = [&](const char* key) {
      return row[key].is_null() ? "unknown" : seconds_text(row[key].get<double>());
    };
    fmt::print(kEstimateRow, row["gpu"].get<std::string>(),
               row["products"] == 0 ? "none" : row["unit"].get<std::string>(), row["products"].get<int>(),
               time("total_seconds_at_measured_rate"), time("encode_seconds"),
               time("multiply_seconds_at_measured_rate"), time("reconstruct_seconds"),
               row["launches"].get<int64_t>(), time("total_seconds"), time("fusion_would_save_seconds"));
    end_row(time(kEmulation), time(kNative),
            row[kNative].is_null()
                ? "unknown"
                : fmt::format("{:.2f}", row["total_seconds"].get<double>() / row[kNative].get<double>()));
  }
}

}  // namespace

void run_plan(const PlanOptions& options) {
  const Handle handle(options.handle);
  for (unsigned value = 0; value < kDataNames.size(); ++value) {
    if (options.data == kDataNames[value]) check(aweSetData(handle.get(), aweData_t{value}));
  }
  const auto [a, b] = inputs_of(options);
  awePlanInfo_t plan{.size = sizeof plan};
  check(aweQueryPlan(handle.get(), options.m, options.n, options.k, a.type, a.bits, b.type, b.bits, &plan));
  const Json estimates = gpu_estimates(handle, options, a, b);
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
                     {"total_products", plan.products},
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
