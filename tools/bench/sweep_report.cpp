// The table and the plot of the suite `sweep`. Both show a routine's worst variant at each size.
#include <algorithm>
#include <cmath>
#include <map>

#include "src/support/text.hpp"
#include "tools/bench/sweep.hpp"
#include "tools/common/handle.hpp"
#include "tools/report/svg.hpp"

namespace awe::tools {
namespace {

std::string ratio_text(double ratio) { return fmt::format("{:.{}f}", ratio, ratio < 9.95 ? 1 : 0); }

std::string time_text(double seconds) {
  return seconds < 0.9995e-6 ? fmt::format("{:.3g} ns", seconds * 1e9) : seconds_text(seconds);
}

double over_release(const SweepCase& x) { return x.release_seconds > 0 ? x.seconds / x.release_seconds : 0; }

void print_case(const SweepCase& x) {
  fmt::print("  {:<24}{:>6}{:>11}  OpenBLAS{:>11}", x.label(), ratio_text(x.ratio()), time_text(x.seconds),
             time_text(x.peer_seconds));
  if (x.release_seconds > 0) fmt::print("  the other release{:>11}", time_text(x.release_seconds));
  fmt::print("{}{}\n", x.fault.empty() ? "" : "  ", x.fault);
}

// The charts' common axes, both in powers of two.
struct SweepAxes {
  static constexpr double kWidth = 280, kGap = 24, kLeft = 56, kTop = 56, kBottom = 376;
  double last_size = 1, least = -1, most = 4;

  [[nodiscard]] Point at(int level, double size, double ratio) const {
    return {kLeft + (level - 1) * (kWidth + kGap) + kWidth * size / last_size,
            kBottom + (kTop - kBottom) * (ratio - least) / (most - least)};
  }
};

void draw_grid(const SweepAxes& axes, int level, Svg& svg) {
  const auto across = [&](double ratio, const char* colour, double width) {
    svg.line({axes.at(level, 0, ratio), axes.at(level, axes.last_size, ratio)}, colour, width);
  };
  for (int size = 0; size <= axes.last_size; ++size) {
    const Point foot = axes.at(level, size, axes.least);
    svg.line({foot, axes.at(level, size, axes.most)}, "#e3e3e3");
    if (size % 2 == 0) svg.text({foot.x, foot.y + 16}, std::to_string(1 << size), "middle");
  }
  for (auto ratio = static_cast<int>(axes.least); ratio <= axes.most; ++ratio) {
    across(ratio, ratio == 0 ? "#888" : "#e3e3e3", 1);
    const Point end = axes.at(level, 0, ratio);
    if (level == 1)
      svg.text({end.x - 6, end.y + 4}, fmt::format("{}{}", ratio < 0 ? "1/" : "", 1 << std::abs(ratio)),
               "end");
  }
  across(std::log2(kSweepLimit), "black", 1.5);
  const double middle = axes.at(level, axes.last_size / 2, 0).x;
  svg.text({middle, SweepAxes::kTop - 8}, fmt::format("Level {}", level), "middle", 14);
  svg.text({middle, SweepAxes::kBottom + 34}, "n", "middle");
}

// Colours of Okabe and Ito, made translucent because many lines cross.
const char* colour_of(char letter) {
  return std::array{"#0072b2a0", "#d55e00a0", "#009e73a0",
                    "#cc79a7a0"}[std::string_view("SDCZ").find(letter)];
}

}  // namespace

void print_sweep_heading(const std::string& heading, const std::vector<int64_t>& sizes) {
  fmt::print(
      "{}\nlibawe's time over OpenBLAS's, with the worst options at each size. Every result is "
      "checked.\n\n{:<7}",
      heading, "n");
  for (const int64_t n : sizes) fmt::print(" {:>4}", n);
  fmt::print("  worst\n");
}

void print_sweep_row(const std::vector<SweepCase>& of_routine, const std::vector<int64_t>& sizes) {
  const SweepCase& worst = *std::ranges::max_element(of_routine, {}, &SweepCase::ratio);
  fmt::print("{:<7}", worst.routine);
  double of_release = 0;
  for (const int64_t n : sizes) {
    double ratio = 0;
    for (const SweepCase& x : of_routine) {
      ratio = std::max(ratio, x.n == n ? x.ratio() : 0);
      of_release = std::max(of_release, x.release_seconds / x.peer_seconds);
    }
    fmt::print(" {:>4}", ratio > 0 ? ratio_text(ratio) : "");
  }
  fmt::print("  {} at {}{}{}{}\n", ratio_text(worst.ratio()), worst.n, worst.options.empty() ? "" : " ",
             worst.options, of_release > 0 ? "; the other release " + ratio_text(of_release) : "");
  std::fflush(stdout);
}

void print_sweep_summary(std::vector<SweepCase> cases) {
  const auto list = [&](const std::string& title, const auto& measure, double floor) {
    constexpr size_t kListed = 20;
    std::ranges::stable_sort(cases, std::greater(), measure);
    std::vector<std::string> listed;
    for (const SweepCase& x : cases) {
      if (std::invoke(measure, x) <= floor || listed.size() == kListed) break;
      if (std::ranges::count(listed, x.routine) > 0) continue;
      if (listed.empty()) fmt::print("\n{}\n", title);
      listed.push_back(x.routine);
      print_case(x);
    }
  };
  list("The worst routines:", &SweepCase::ratio, 0);
  list("More than 20% slower than the other release:", over_release, 1.2);
  list(
      "Wrong:", [](const SweepCase& x) { return x.fault.empty() ? 0 : 1; }, 0);
  fmt::print("\n{} cases of {} take more than {} times as long as OpenBLAS.\n",
             std::ranges::count_if(cases, [](const SweepCase& x) { return x.ratio() > kSweepLimit; }),
             cases.size(), kSweepLimit);
}

std::string draw_sweep(const std::string& heading, const std::vector<SweepCase>& cases) {
  // The logarithm of the worst ratio, by the routine's level, type and name, and then by size.
  std::map<std::tuple<int, char, std::string>, std::map<int64_t, double>> curves;
  for (const SweepCase& x : cases) {
    double& worst =
        curves[{x.level, blas_letter(x.type), x.routine}].try_emplace(x.n, -INFINITY).first->second;
    worst = std::max(worst, std::log2(x.ratio()));
  }
  SweepAxes axes;
  for (const auto& [routine, curve] : curves) {
    for (const auto& [n, ratio] : curve) {
      axes = {std::max(axes.last_size, std::log2(n)), std::min(axes.least, std::floor(ratio)),
              std::max(axes.most, std::ceil(ratio))};
    }
  }
  const double width = axes.at(3, axes.last_size, 0).x + SweepAxes::kGap, key = SweepAxes::kBottom + 56;
  Svg svg(width, key + 14);
  svg.text({width / 2, 22}, heading, "middle");
  svg.text({16, (SweepAxes::kTop + SweepAxes::kBottom) / 2}, "libawe's time over OpenBLAS's", "middle", 12,
           /*upright=*/true);
  for (const int level : {1, 2, 3}) draw_grid(axes, level, svg);
  for (const auto& [routine, curve] : curves) {
    const auto& [level, letter, name] = routine;
    std::vector<Point> points;
    for (const auto& [n, ratio] : curve) points.push_back(axes.at(level, std::log2(n), ratio));
    points.size() > 1 ? svg.line(points, colour_of(letter)) : svg.dot(points[0], colour_of(letter));
  }
  Point at = {SweepAxes::kLeft, key};
  for (const char letter : {'S', 'D', 'C', 'Z'}) {
    svg.dot({at.x, at.y - 4}, colour_of(letter));
    svg.text({at.x + 8, at.y}, std::string(1, letter));
    at.x += 36;
  }
  svg.text(at, fmt::format(
                   "Each line is one routine, with its worst options at each size. The black line is at {}.",
                   kSweepLimit));
  return svg.str();
}

}  // namespace awe::tools
