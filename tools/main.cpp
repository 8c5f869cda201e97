// The awe command's entry point. This file declares the subcommands and their options; the work is done in
// tools/commands.
#include <CLI/CLI.hpp>
#include <cstdio>
#include <iostream>

#include "kernels/common/number_format.hpp"
#include "src/support/text.hpp"
#include "tools/commands/commands.hpp"

namespace awe::tools {
namespace {

// Adds a subcommand that calls `run`. Returns the subcommand and its options struct, which the subcommand's
// callback keeps alive.
template <class Options>
std::pair<CLI::App*, Options*> add_command(CLI::App& parent, const char* name, const char* summary,
                                           void (*run)(const Options&)) {
  const auto options = std::make_shared<Options>();
  return {parent.add_subcommand(name, summary)->callback([options, run] { run(*options); }), options.get()};
}

CLI::Validator one_of(std::vector<std::string> words) {
  return CLI::IsMember(std::move(words), CLI::ignore_case);
}

// Accepts the name of each type in a set, such as bf16.
CLI::Validator one_of_types(TypeSet types) {
  std::vector<std::string> names;
  for (unsigned value = 0; value <= kLastType; ++value) {
    if (is_in(types, aweType_t{value})) names.push_back(lower_case(type_name(aweType_t{value})));
  }
  return one_of(names);
}

CLI::Validator from(int64_t least, int64_t most = INT64_MAX) {
  return CLI::Range(least, most).description("");
}

void add_device_options(CLI::App& app, HandleOptions& options) {
  // The shims and other releases of libawe create their own handles, so the choice of back end is also put in
  // the environment for them.
  app.add_option("--backend", options.backend, "Where to run (default: AWE_BACKEND, or auto)")
      ->transform(one_of({"auto", "cpu", "cuda"}))
      ->each([](const std::string& backend) { setenv("AWE_BACKEND", backend.c_str(), 1); });
}

void add_plan_options(CLI::App& app, HandleOptions& options) {
  add_device_options(app, options);
  app.add_option("--unit", options.unit, "The unit that multiplies the planes (default: AWE_UNIT, or auto)")
      ->transform(one_of({"auto", "fp4", "int8", "int16", "bf16"}));
  app.add_option("--method", options.method,
                 "digits (also called direct), crt for residues, or dots to sum each entry without planes")
      ->transform(one_of({"auto", "digits", "direct", "crt", "dots"}));
  app.add_option("--scheme", options.scheme, "Use this catalogue record");
  app.add_flag("--fewest-products", options.fewest_products, "Minimise products instead of time");
  app.add_option("--precision", options.precision, "For floating point: exact, or a number of bits");
  app.add_option("--threads", options.threads, "CPU threads")->check(from(1, 4096));
  app.add_option("--workspace", options.workspace_limit, "The most memory beyond the operands, such as 64MiB")
      ->transform(CLI::AsSizeValue(/*kb_is_1000=*/false).description(""));
}

void add_gemm(CLI::App& app) {
  auto [command, options] = add_command(app, "gemm", "Multiply two matrices exactly", run_gemm);
  command
      ->add_option(
          "A", options->a,
          "Delimited text, or a .npy, .npz, .safetensors or Matrix Market file, which may be compressed")
      ->required();
  command->add_option("B", options->b, "The right operand, in any of the formats that A may have")
      ->required();
  auto* output = command->add_option("-o,--output", options->output,
                                     "Where C = A B goes: .csv, .tsv, .txt, .npy or .mtx");
  command->add_flag("--coordinate", options->coordinate, "Write only the entries that are not 0, as R needs")
      ->needs(output);
  auto* modulus =
      command->add_option("--modulus", options->modulus, "Reduce C modulo this, such as 251, 2^61-1 or 2^64");
  auto* zero_a =
      command->add_option("--zero-a", options->zero_a, "A's zero point, or a file with one for each row")
          ->excludes(modulus);
  auto* zero_b =
      command->add_option("--zero-b", options->zero_b, "B's zero point, or a file with one for each column")
          ->excludes(modulus);
  command->add_option("--type", options->type, "Round each exact sum once, to this floating-point type")
      ->transform(one_of_types(kExactInDouble & ~kComplexTypes))
      ->excludes(modulus, zero_a, zero_b);
  command->add_flag("--check", options->check, "Verify the result without the library");
  add_plan_options(*command, options->handle);
  command->footer(
      "FILE:NAME is one array of an .npz or .safetensors file.\n"
      "FILE:OPTION,OPTION chooses how delimited text is read or written:\n"
      "  comma, semicolon, tab, space, bar   the separator\n"
      "  decimal-point, decimal-comma        the decimal mark\n"
      "  lines=2-9, columns=2-               where the numbers are; either end may be left out\n"
      "  comments, no-comments               whether a line that starts with #, % or // is one\n"
      "  float                               float64, even if that rounds an integer\n\n"
      "Examples: awe gemm A.npy B.npy -o C.npy --unit fp4 --check\n"
      "          awe gemm model.safetensors:fc.weight x.csv:lines=2- -o y.csv:semicolon");
}

void add_plan(CLI::App& app) {
  auto [command, options] =
      add_command(app, "plan", "Show the plan for a product, without running it", run_plan);
  auto* bits =
      command->add_option("--bits", options->bits, "The signed widths of A and B; one like u8 is unsigned");
  command->add_option("--type", options->type, "A floating-point product instead")
      ->transform(one_of_types(kExactInDouble))
      ->excludes(bits);
  command->add_option("--m", options->m, "Rows of C")->check(from(0));
  command->add_option("--n", options->n, "Columns of C")->check(from(0));
  command->add_option("--k", options->k, "The length of the sums")->check(from(0));
  command->add_option("--data", options->data, "Plan for normally distributed data, or for the hardest")
      ->transform(one_of({"auto", "normal", "worst"}));
  command->add_flag("--json", options->json, "Print one JSON object");
  add_plan_options(*command, options->handle);
  command->footer("Example: awe plan --bits 54x54 --k 16384 --unit fp4 --fewest-products");
}

void add_catalog(CLI::App& app) {
  CLI::App& catalog = *app.add_subcommand("catalog", "Inspect and verify the schemes")->require_subcommand(1);
  const auto add = [&](const char* name, const char* summary, void (*run)(const CatalogOptions&)) {
    const auto added = add_command(catalog, name, summary, run);
    added.first->add_option("--from", added.second->from, "More records: a file or a folder")
        ->envname("AWE_CATALOG");
    added.first->add_flag("--published", added.second->published,
                          "Only what the paper's authors have published");
    return added;
  };
  auto [list, list_options] = add("list", "One line for each record", catalog_list);
  list->add_flag("--json", list_options->json, "Print the records themselves, with their hashes");
  auto [show, show_options] =
      add("show", "A record's weights, planes, coefficients and bounds", catalog_show);
  show->add_option("name", show_options->names, "Records")->required();
  show->add_flag("--json", show_options->json, "Print the records themselves, with their hashes");
  auto [verify, verify_options] =
      add("verify", "Solve the coefficients again, and check coverage and input pairs", catalog_verify);
  verify->add_option("name", verify_options->names, "Records (default: all)");
  auto [table, table_options] =
      add("table", "Products for each pair of widths, and where residues take over", catalog_table);
  table->add_option("--k", table_options->k, "The length of the sums")->check(from(1));
  table->add_flag("--json", table_options->json, "Print one JSON object");
  add("rates", "Theoretical rates on three GPUs, from their published peaks", catalog_rates);
  auto [plot, plot_options] = add("plot", "Draw the product counts as SVG", catalog_plot);
  plot_options->picture = "widths";
  plot->add_option("picture", plot_options->picture, "Products against width, or the width plane")
      ->transform(one_of({"widths", "plane"}));
  plot->add_option("--k", plot_options->k, "The length of the sums")->check(from(1));
  plot->add_option("-o,--output", plot_options->output, "The file (default: standard output)");
}

void add_search(CLI::App& app) {
  CLI::App& search = *app.add_subcommand("search", "Find new schemes")->require_subcommand(1);
  const auto add = [&](const char* name, const char* summary, void (*run)(const SearchOptions&),
                       const char* use_of_known) {
    const auto added = add_command(search, name, summary, run);
    auto [command, options] = added;
    command->add_option("--storable", options->storable, "fp4, fp6, fp8, or magnitudes such as 1-4,6,8");
    command->add_option("--from", options->from, use_of_known);
    command->add_option("-o,--output", options->output,
                        "The file; an interrupted search resumes from <file>.progress");
    return added;
  };
  const auto add_enumeration_options = [](CLI::App* command, SearchOptions* options) {
    command->add_option("--products", options->products, "How many products")->required()->check(from(1, 64));
    command->add_option("--components", options->components, "The largest component of a plane")
        ->check(from(1, 16));
    command->add_option("--keep", options->keep, "How many of the best records to keep")
        ->check(from(1, 10000));
    command->add_option("--threads", options->threads, "They do not change the result (default: all CPUs)")
        ->check(from(1, 4096));
  };

  auto [linear, options] = add("linear", "The paper's search, over planes that are linear in the limbs",
                               search_linear, "Skip the moduli that these records serve in fewer products");
  add_enumeration_options(linear, options);
  linear->add_option("--cell", options->cell, "Limbs on each side, such as 2x3")->required();
  linear->add_option("--bits", options->bits, "The widths to cover, such as 4x8");
  linear->add_option("--modulus", options->moduli, "Or moduli, such as 11,13,17-89");
  linear->add_option("--weights", options->weights, "The largest weight, or one for each side such as 12x48");
  linear->add_option("--terms", options->terms, "The most limbs in a plane")->check(from(1, 6));
  linear->add_flag("--independent", options->independent, "Each side has planes and weights of its own");
  linear->add_flag("--free-limbs", options->free_limbs, "The limbs need not be among the shared planes");
  linear->add_option("--rank", options->rank, "What is best; values asks for no coverage, and suits nesting")
      ->transform(one_of({"accumulators", "coverage", "values"}));
  linear->add_option("--length", options->length, "The K for which shared accumulators must be exact")
      ->check(from(1));
  linear->add_option("--misses", options->misses, "The most values that each side may leave unencoded")
      ->check(from(0, 16));
  linear->footer(
      "Example: awe search linear --cell 3x3 --bits 8x8 --products 6 --weights 40 --rank coverage");

  auto [nest, nest_options] = add("nest", "One Karatsuba step over three known schemes", search_nest,
                                  "The known schemes (default: the catalogue)");
  nest_options->components = 2;
  add_enumeration_options(nest, nest_options);
  nest->add_option("--bits", nest_options->bits, "The widths to cover")->required();
  nest->add_option("--low-weight", nest_options->low_weight, "The largest weight of the low digit")
      ->check(from(1, 64));

  auto [derive, derive_options] =
      add("derive", "Serve every pair of widths by restriction, monotonicity, lifting and splitting",
          search_derive, "The known schemes (default: the catalogue)");
  derive_options->bits = "17";
  derive->add_option("--bits", derive_options->bits, "The largest width");
}

void add_bench(CLI::App& app) {
  auto [command, options] =
      add_command(app, "bench", "Time the library beside its peers, and check every result", run_bench);
  command->add_option("suite", options->suites, "What to time (default: int8 and fp4)")
      ->transform(one_of({"int8",    "fp4",     "shapes",  "small",   "prepared", "inference", "wide",
                          "modular", "dgemm",   "formats", "thin",    "spread",   "families",  "rounding",
                          "preload", "threads", "growth",  "methods", "release",  "sweep",     "all"}));
  command->add_option("--n", options->sizes, "Sizes, instead of each suite's own")
      ->delimiter(',')
      ->check(from(1, 1 << 20));
  command->add_option("--threads", options->threads, "Thread counts (default: 1 and 2)")
      ->delimiter(',')
      ->check(from(1, 4096));
  command->add_option("--repeats", options->repeats, "Interleaved rounds")->check(from(1, 1000));
  command->add_option("--matrix", options->matrices, "Files whose squares the suite families also times");
  command->add_option("--routines", options->routines, "In the sweep: only these, such as dgemv,?tr*")
      ->delimiter(',');
  command->add_option("--largest", options->largest, "In the sweep: the largest size")
      ->check(from(1, 1 << 20));
  command->add_option("--increment", options->increment, "In the sweep: the vectors' increment")
      ->check(from(1, 1 << 12));
  command->add_flag("--any-scalars", options->has_any_scalars,
                    "In the sweep: random alpha and beta for the sums, instead of -1 and 1");
  command->add_option("--call", options->call)
      ->group("")
      ->transform(one_of({"dgemm", "dsyrk N", "dsyrk T", "dtrsm L", "dtrsm R", "dgemv N", "dgemv T", "ddot",
                          "dgetrf", "dpotrf", "dgeqrf"}))
      ->needs("--n");
  command->add_flag("--json", options->json, "Print JSON instead of a table");
  command->add_option("--plot", options->plot, "Also draw the results in this SVG file");
  add_device_options(*command, options->handle);
}

// Adds `awe run`, and returns the number of arguments that are ours to parse. Those from the program's name
// on are passed to it untouched, whatever they look like.
int add_run(CLI::App& app, int argc, char** argv) {
  auto [command, options] = add_command(app, "run", "Run a program on libawe's BLAS and LAPACK", run_program);
  command->add_flag("--report", options->reports, "At exit, print what was served (sets AWE_LOG=summary)");
  command->add_option("PROGRAM")->description("The program, followed by its own arguments")->required();
  command->footer("Example: awe run --report Rscript analysis.R");
  if (argc < 2 || argv[1] != std::string_view("run")) return argc;
  int program = 2;
  while (program < argc && argv[program][0] == '-' && argv[program++] != std::string_view("--")) continue;
  options->command = {argv + program, argv + argc};
  return std::min(program + 1, argc);
}

int run(int argc, char** argv) {
  CLI::App app("Exact matrix products from a few FP4 GEMMs", "awe");
  app.option_defaults()->always_capture_default();
  app.set_version_flag("--version", "libawe " AWE_VERSION_TEXT);
  app.require_subcommand(1);
  add_gemm(app);
  add_plan(app);
  const int our_arguments = add_run(app, argc, argv);
  auto [info, info_options] = add_command(app, "info", "Describe the library and this machine", run_info);
  add_device_options(*info, *info_options);
  auto [selftest, selftest_options] = add_command(
      app, "selftest", "Check every kind of call on this machine, and print a report", run_selftest);
  selftest->add_option("-o,--output", selftest_options->output,
                       "Also write the report to this file, even if checks fail");
  selftest
      ->add_option("--programs", selftest_options->programs,
                   "On a GPU: how many random programs of streams and graphs")
      ->check(from(1, 1000000));
  add_device_options(*selftest, selftest_options->handle);
  add_catalog(app);
  add_search(app);
  add_bench(app);
  CLI11_PARSE(app, our_arguments, argv);
  if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output");
  return 0;
}

}  // namespace
}  // namespace awe::tools

int main(int argc, char** argv) {
  try {
    return awe::tools::run(argc, argv);
  } catch (const std::bad_alloc&) {
    std::cerr << "awe: out of memory\n";
  } catch (const std::exception& error) {
    std::cerr << "awe: " << error.what() << '\n';
  }
  return 1;
}
