// The subcommands of awe, and their options as tools/main.cpp parses them. Each function reports a failure by
// throwing.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace awe::tools {

// The settings of a handle. An empty or zero setting keeps the default that the environment gives.
struct HandleOptions {
  std::string backend, unit, method, scheme, precision;
  bool fewest_products = false;
  int threads = 0;
  size_t workspace_limit = 0;
};

struct GemmOptions {
  HandleOptions handle;
  std::string a, b, output, type;
  std::optional<std::string> modulus, zero_a, zero_b;
  bool check = false, coordinate = false;
};
void run_gemm(const GemmOptions& options);

struct PlanOptions {
  HandleOptions handle;
  std::string bits = "8x8", type, data;
  int64_t m = 8192, n = 8192, k = 8192;
  bool json = false;
};
void run_plan(const PlanOptions& options);

void run_info(const HandleOptions& options);

struct RunOptions {
  bool reports = false;
  std::span<char* const> command;  // the program and its arguments; not empty
};
[[noreturn]] void run_program(const RunOptions& options);

struct SelftestOptions {
  HandleOptions handle;
  std::string output;
  int programs = 8;
};
void run_selftest(const SelftestOptions& options);

struct CatalogOptions {
  std::vector<std::string> names;
  std::string from, picture, output;
  bool published = false, json = false;
  int64_t k = 16384;
};
void catalog_list(const CatalogOptions& options);
void catalog_show(const CatalogOptions& options);
void catalog_verify(const CatalogOptions& options);
void catalog_table(const CatalogOptions& options);
void catalog_rates(const CatalogOptions& options);
void catalog_plot(const CatalogOptions& options);

struct SearchOptions {
  std::string cell, bits, moduli, weights = "48", storable = "fp4", rank = "accumulators";
  int products = 0, components = 1, terms = 2, low_weight = 4, misses = 0;
  int64_t length = 16384;
  bool independent = false, free_limbs = false;
  size_t keep = 1;
  int threads = 0;
  std::vector<std::string> from;
  std::string output;
};
void search_linear(const SearchOptions& options);
void search_nest(const SearchOptions& options);
void search_derive(const SearchOptions& options);

struct BenchOptions {
  HandleOptions handle;
  std::vector<std::string> suites;
  std::vector<int64_t> sizes;
  std::vector<int> threads;
  int repeats = 5;
  bool json = false;
  std::string plot;
  std::vector<std::string> matrices;
  // These four are for the suite `sweep`.
  std::vector<std::string> routines;  // patterns for fnmatch
  int64_t largest = 2048;
  int64_t increment = 1;
  bool has_any_scalars = false;
  std::string call;  // set only in a child process of the suite `preload`: the routine to time
};
void run_bench(const BenchOptions& options);

}  // namespace awe::tools
