// awe bench: runs the suites of tools/bench, and reports their results as a table, as JSON or as a plot.
#include <sys/resource.h>

#include <algorithm>
#include <fstream>
#include <nlohmann/json.hpp>

#include "src/support/error.hpp"
#include "src/support/text.hpp"
#include "tools/bench/suites.hpp"
#include "tools/bench/sweep.hpp"
#include "tools/common/output_file.hpp"
#include "tools/report/svg.hpp"

namespace awe::tools {
namespace {

using Json = nlohmann::ordered_json;

std::string processor() {
  std::ifstream file("/proc/cpuinfo");
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with("model name") || line.starts_with("CPU part"))
      return std::string(trimmed(line.substr(line.find(':') + 1)));
  }
  return "unknown";
}

double peak_memory() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024.0 * static_cast<double>(usage.ru_maxrss);
}

Json json_of(const Result& x) {
  return {{"suite", x.suite},
          {"name", x.name},
          {"threads", x.threads},
          {"seconds", x.seconds},
          {"products", x.plan.products},
          {"gemm_calls", x.plan.gemmCalls},
          {"encode_seconds", x.plan.encodeSeconds},
          {"multiply_seconds", x.plan.multiplySeconds},
          {"reconstruct_seconds", x.plan.reconstructSeconds},
          {"estimated_encode_seconds", x.estimate.encodeSeconds},
          {"estimated_multiply_seconds", x.estimate.multiplySeconds},
          {"estimated_reconstruct_seconds", x.estimate.reconstructSeconds},
          {"peak_share", x.peak_share},
          {"workspace_bytes", x.plan.workspaceBytes},
          {"peer", x.peer},
          {"peer_seconds", x.peer_seconds},
          {"ratio", x.ratio},
          {"ratio_low", x.low},
          {"ratio_high", x.high},
          {"target", x.target},
          {"note", x.note}};
}

constexpr const char* kRow = "{:<46}{:>4}{:>10}{:>5}{:>6}{:>13}{:>11}  {:<19}{:<13}{}\n";

void print_row(const Result& x) {
  const double stages = x.plan.encodeSeconds + x.plan.multiplySeconds + x.plan.reconstructSeconds;
  const auto percent = [&](double seconds) { return std::lround(100 * seconds / stages); };
  const bool has_ratio = !x.peer.empty();
  fmt::print(kRow, x.name, x.threads, seconds_text(x.seconds), x.plan.products,
             x.peak_share > 0 ? fmt::format("{:.0f}%", 100 * x.peak_share) : "",
             stages > 0 ? fmt::format("{}/{}/{}%", percent(x.plan.encodeSeconds),
                                      percent(x.plan.multiplySeconds), percent(x.plan.reconstructSeconds))
                        : "",
             bytes_text(static_cast<double>(x.plan.workspaceBytes)),
             has_ratio ? fmt::format("{:.3g} ({:.2f}-{:.2f})", x.ratio, x.low, x.high) : "",
             has_ratio && x.target > 0
                 ? fmt::format("{:.3g} {}", x.target, x.ratio >= x.target ? "met" : "missed")
                 : "",
             x.peer + (has_ratio && !x.note.empty() ? "; " : "") + x.note);
  const auto stage = [](const char* name, double measured, double estimated) {
    return fmt::format("{} {} (estimate {})", name, seconds_text(measured), seconds_text(estimated));
  };
  if (x.estimate.launches > 0) {
    fmt::print("    {}, {}, {}\n", stage("encode", x.plan.encodeSeconds, x.estimate.encodeSeconds),
               stage("multiply", x.plan.multiplySeconds, x.estimate.multiplySeconds),
               stage("reconstruct", x.plan.reconstructSeconds, x.estimate.reconstructSeconds));
  }
  std::fflush(stdout);
}

// Plots the suite `spread`. Its errors were measured from the correctly rounded result, which may itself be
// half an ulp from the exact value, so half an ulp is added to each.
std::string draw_spread(const std::vector<Result>& results) {
  Chart errors{"Largest error",
               "exponents spread over +- this many binades",
               "ulps of the exact result",
               {{"exact"}, {"53 bits"}, {"OpenBLAS"}},
               /*logarithmic=*/true};
  Chart times = errors;
  times.title = "Time";
  times.y_label = "seconds";
  for (const Result& x : results) {
    if (x.spread < 0) continue;
    const size_t series = x.name.find("exact") != std::string::npos ? 0 : 1;
    errors.series[series].points.push_back({x.spread, 0.5 + x.error});
    times.series[series].points.push_back({x.spread, x.seconds});
    if (x.peer.empty()) continue;
    errors.series[2].points.push_back({x.spread, 0.5 + x.peer_error});
    times.series[2].points.push_back({x.spread, x.peer_seconds});
  }
  return draw_charts({errors, times});
}

std::string draw_ratios(const std::vector<Result>& results) {
  std::vector<Bar> bars;
  for (const Result& x : results) {
    if (!x.peer.empty())
      bars.push_back({fmt::format("{}, {} thr.; {}", x.name, x.threads, x.peer.substr(0, x.peer.find(','))),
                      x.ratio, x.low, x.high});
  }
  return draw_bars("libawe's speed over its peer's", bars);
}

Json json_of(const SweepCase& x) {
  return {{"routine", x.routine},
          {"options", x.options},
          {"n", x.n},
          {"seconds", x.seconds},
          {"peer_seconds", x.peer_seconds},
          {"release_seconds", x.release_seconds},
          {"time_ratio", x.ratio()},
          {"fault", x.fault}};
}

// The sweep has thousands of results, so it has a report of its own.
void run_sweep(const BenchOptions& options, std::optional<OutputFile>& plot) {
  if (options.suites.size() > 1) fail(AWE_STATUS_INVALID_VALUE, "the suite sweep runs only by itself");
  const Sweep sweep(options);
  const std::string heading = fmt::format("{}; {}", processor(), sweep.peer());
  if (!options.json) print_sweep_heading(heading, sweep.sizes());
  std::vector<SweepCase> cases;
  sweep.run([&](const std::vector<SweepCase>& of_routine) {
    cases.insert(cases.end(), of_routine.begin(), of_routine.end());
    if (!options.json) print_sweep_row(of_routine, sweep.sizes());
  });
  if (options.json) {
    Json report = {{"version", aweGetVersion()}, {"processor", processor()}, {"peer", sweep.peer()}};
    for (const SweepCase& x : cases) report["results"].push_back(json_of(x));
    fmt::print("{}\n", report.dump(-1, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace));
  } else {
    print_sweep_summary(cases);
  }
  if (plot) {
    plot->write(draw_sweep(heading, cases));
    plot->commit();
  }
  for (const SweepCase& x : cases) {
    if (!x.fault.empty()) fail(AWE_STATUS_INTERNAL_ERROR, "{}: {}", x.label(), x.fault);
  }
}

}  // namespace

void run_bench(const BenchOptions& options) {
  if (!options.call.empty()) return time_one_call(options.call, options.sizes[0]);
  std::vector<std::string> suites =
      options.suites.empty() ? std::vector<std::string>{"int8", "fp4"} : options.suites;
  if (std::ranges::count(suites, "all") > 0)
    suites = {"shapes",   "small",   "prepared", "inference", "fp4",    "wide",
              "modular",  "dgemm",   "formats",  "thin",      "spread", "families",
              "rounding", "preload", "threads",  "growth",    "methods"};
  std::optional<OutputFile> plot;
  if (!options.plot.empty()) plot.emplace(options.plot);
  if (std::ranges::count(options.suites, "sweep") > 0) return run_sweep(options, plot);
  Json report = {{"version", aweGetVersion()},
                 {"processor", processor()},
                 {"device", Handle(options.handle).description()}};
  if (!options.json) {
    fmt::print(
        "{}; {}\nEvery result of libawe is checked. A ratio is its speed over the peer's: the median of {} "
        "rounds, and their range.\n\n",
        processor(), report["device"].get<std::string>(), options.repeats);
    fmt::print(kRow, "", "thr.", "time", "prod", "peak", "enc/mul/rec", "workspace", "ratio", "target",
               "peer");
  }
  std::vector<Result> results;
  for (const std::string& suite : suites) {
    run_suite(suite, options, [&](const Result& result) {
      results.push_back(result);
      report["results"].push_back(json_of(result));
      if (!options.json) print_row(result);
    });
  }
  const auto planned = std::ranges::count(results, "methods", &Result::suite);
  const auto close = std::ranges::count_if(
      results, [](const Result& x) { return x.suite == "methods" && x.ratio >= x.target; });
  if (planned > 0 && !options.json)
    fmt::print("\nThe planner is within 15% of the best method in {} cases of {}.\n", close, planned);
  report["peak_memory_bytes"] = peak_memory();
  fmt::print("{}\n", options.json
                         ? report.dump(-1, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace)
                         : "\nPeak memory, with operands and peers: " + bytes_text(peak_memory()));
  if (!plot) return;
  plot->write(suites == std::vector<std::string>{"spread"} ? draw_spread(results) : draw_ratios(results));
  plot->commit();
}

}  // namespace awe::tools
