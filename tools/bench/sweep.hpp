// The suite `sweep`, which times every BLAS routine under its standard name, with each of its options and at
// many sizes, beside OpenBLAS and perhaps another release.
#pragma once

#include "tools/bench/blas_call.hpp"
#include "tools/bench/peers.hpp"
#include "tools/commands/commands.hpp"

namespace awe::tools {

// The project's limit on any routine's time, in times OpenBLAS's.
constexpr double kSweepLimit = 8;

// One routine with one set of options at one size. Each time is the least of all rounds.
struct SweepCase {
  std::string routine, options;
  aweType_t type;
  int level;
  int64_t n;
  double seconds = 0, peer_seconds = 0;
  double release_seconds = 0;  // 0 without another release
  std::string fault;           // what is wrong with the result, if anything

  [[nodiscard]] double ratio() const { return seconds / peer_seconds; }
  [[nodiscard]] std::string label() const;
};

class Sweep {
 public:
  // Loads the libraries. Ours is the libblas.so.3 that belongs to this command, or the file that
  // AWE_BENCH_BLAS names. AWE_BENCH_RELEASE names another release's libawe.so, or its libblas.so.3.
  explicit Sweep(const BenchOptions& options);

  [[nodiscard]] const std::vector<int64_t>& sizes() const { return sizes_; }
  [[nodiscard]] std::string peer() const;
  // Calls `report` with all the cases of each routine, as soon as they are measured.
  void run(const std::function<void(const std::vector<SweepCase>&)>& report) const;

 private:
  [[nodiscard]] bool is_wanted(const shim::Row& row) const;
  [[nodiscard]] std::vector<SweepCase> sweep(const shim::Row& row) const;
  [[nodiscard]] SweepCase measure(const shim::Row& row, const Routine& shape) const;

  const BenchOptions& options_;
  const int threads_;
  std::vector<int64_t> sizes_;
  std::vector<Library> libraries_;  // ours, OpenBLAS, and the other release if there is one
};

// The parts of the printed report: a heading, a row for each routine, and the worst cases of all.
void print_sweep_heading(const std::string& heading, const std::vector<int64_t>& sizes);
void print_sweep_row(const std::vector<SweepCase>& of_routine, const std::vector<int64_t>& sizes);
void print_sweep_summary(std::vector<SweepCase> cases);
// Returns an SVG image with a chart for each level of BLAS, and in it a line for each routine.
std::string draw_sweep(const std::string& heading, const std::vector<SweepCase>& cases);

}  // namespace awe::tools
