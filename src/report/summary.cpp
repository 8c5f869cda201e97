// Prints the table of AWE_LOG=summary when the process exits.
#include <fmt/ranges.h>
#include <unistd.h>

#include <cerrno>

#include "src/host/elf_object.hpp"
#include "src/report/bypasses.hpp"
#include "src/report/tally.hpp"
#include "src/support/float_environment.hpp"
#include "src/support/log_mode.hpp"

namespace awe::report {
namespace {

struct Line {
  std::string label;
  int64_t calls, nanoseconds;
};

// Formats a heading and its lines, the slowest first. Lines beyond `most` are left out.
std::string section(std::string_view heading, std::vector<Line> lines, size_t most = SIZE_MAX) {
  if (lines.empty()) return {};
  std::ranges::stable_sort(lines, std::greater(), &Line::nanoseconds);
  lines.resize(std::min(lines.size(), most));
  std::string text = fmt::format("  {:<44} {:>12} {:>12}\n", heading, "calls", "seconds");
  for (const auto& [label, calls, nanoseconds] : lines)
    text +=
        fmt::format("    {:<42} {:>12} {:>12.6f}\n", label, calls, 1e-9 * static_cast<double>(nanoseconds));
  return text;
}

std::vector<Line> routines_with(CountedCall::Outcome outcome, const Tally& tally) {
  std::vector<Line> lines;
  tally.by_routine.for_each([&](const auto& key, const Totals& totals) {
    if (std::get<0>(key) == outcome)
      lines.push_back({std::string(std::get<1>(key)), totals.calls, totals.nanoseconds});
  });
  return lines;
}

std::vector<Line> shapes_in(const Tally& tally) {
  std::vector<Line> lines;
  tally.by_shape.for_each([&](const auto& key, const Totals& totals) {
    const auto& [shape, routine] = key;
    std::string label(routine);
    if (shape.options[0] != 0) label += fmt::format(" {}", shape.options.data());
    for (const auto& [letter, size] : {std::pair{'m', shape.m}, {'n', shape.n}, {'k', shape.k}}) {
      if (size != CallShape::kAbsent) label += fmt::format(" {}={}", letter, size);
    }
    if (shape.batch_count != 1) label += fmt::format(" batch={}", shape.batch_count);
    lines.push_back({label, totals.calls, totals.nanoseconds});
  });
  return lines;
}

// Another library makes these calls, so they have no times.
std::string calls_passed_on(const Tally& tally) {
  std::string text;
  const std::string* last_reason = nullptr;
  tally.by_reason.for_each([&](const auto& key, const Totals& totals) {
    const auto& [reason, routine] = key;
    if (last_reason == nullptr || reason != *last_reason) text += fmt::format("  passed on: {}\n", reason);
    text += fmt::format("    {:<42} {:>12}\n", routine, totals.calls.load());
    last_reason = &reason;
  });
  return text;
}

std::string table_of(const Tally& tally) {
  constexpr size_t kMostLines = 5;
  return section("served", routines_with(CountedCall::served, tally)) +
         section("slowest BLAS routines inside LAPACK", routines_with(CountedCall::served_for_lapack, tally),
                 kMostLines) +
         section("slowest shapes", shapes_in(tally), kMostLines) + calls_passed_on(tally);
}

// A process may hold several copies of this code, as in libblas.so.3 and in a wheel. Returns whether this is
// the copy that the shims count in, if there is one.
bool is_the_first_copy() {
  for (const host::MapEntry& entry : host::loaded_maps()) {
    if (host::ElfObject(entry).definition("awePrivateCount") != nullptr)
      return entry.map == host::map_of_this_library();
  }
  return true;
}

// A program's children inherit its environment, and most of them, such as a shell's, have nothing to report.
// So a process without calls or warnings prints a table only if `awe run` has started it.
std::string summary() {
  const Tally* const tally = tally_so_far();
  if (tally == nullptr && !is_the_first_copy()) return {};
  const std::vector<std::string> warnings = bypasses();
  if (tally == nullptr && warnings.empty() &&
      parse_number<pid_t>(variable("AWE_REPORTING_PROCESS")) != getpid())
    return {};
  std::string text =
      fmt::format("libawe: summary of {} (process {})\n", program_invocation_short_name, getpid());
  text += tally != nullptr ? table_of(*tally) : "  no call reached libawe\n";
  for (const std::string& warning : warnings) text += fmt::format("  warning: {}\n", warning);
  return text;
}

// This runs after the program's exit handlers, which may still make calls. The table is written at once, so
// that those of several processes do not mix.
__attribute__((destructor)) void print_summary() try {
  if (tally_so_far() == nullptr && log_mode() != LogMode::summary) return;
  const DefaultFloatEnvironment environment;
  const DeferredCancellation cancellation;
  std::fflush(stdout);
  std::fputs(summary().c_str(), stderr);
} catch (const std::bad_alloc&) {
  print_to_stderr("libawe: there is no memory for the summary\n");
}

}  // namespace
}  // namespace awe::report
