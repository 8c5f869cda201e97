// The suite `preload`, which times BLAS and LAPACK calls as an unchanged program makes them. Each sample is a
// child process that has OpenBLAS as its BLAS, with or without libawe_blas.so preloaded.
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "src/support/text.hpp"
#include "tools/bench/blas_call.hpp"
#include "tools/bench/suites.hpp"
#include "tools/common/installed_tree.hpp"
#include "tools/common/progress.hpp"
#include "tools/matrix/random.hpp"

namespace awe::tools {
namespace {

// What a child process reports. The digest depends on the whole result but only slightly on its rounding, so
// the parent can compare the digests of the two libraries.
struct Sample {
  double seconds = 0, digest = 0;
};

// Times one BLAS routine, given by its name and perhaps by the letter of its side or its trans.
Sample time_routine(const std::string& routine, int64_t n) {
  const shim::Row& row =
      *std::ranges::find(blas_rows(), routine.substr(0, routine.find(' ')), &shim::Row::name);
  Routine shape = row.blank;
  shape.m = shape.n = shape.k = n;
  shape.side = routine.ends_with(" R") ? AWE_SIDE_RIGHT : AWE_SIDE_LEFT;
  shape.transa = routine.ends_with(" T") ? AWE_OP_T : AWE_OP_N;
  BlasCall call(row, shape);
  call.fill_steadily(/*has_any_scalars=*/false);
  *static_cast<double*>(const_cast<void*>(call.arguments().alpha)) = 1;
  *static_cast<double*>(const_cast<void*>(call.arguments().beta)) = 0;
  void* const function = Library(nullptr, {""}).require(call.symbol());
  call.run(function);
  const std::span<std::byte> outputs = call.outputs();
  Sample sample;
  for (const double value :
       std::span(reinterpret_cast<double*>(outputs.data()), outputs.size() / sizeof(double)))
    sample.digest += std::abs(value);
  // A solve works in place, so its right-hand sides are put back before they can leave the range.
  const std::vector start(outputs.begin(), outputs.end());
  const int at_once = n <= 64 ? 16 : 1;
  int64_t calls = 0;
  sample.seconds = seconds_a_call([&] {
                     if ((calls += at_once) % BlasCall::kSteadyCalls == 0)
                       std::ranges::copy(start, outputs.begin());
                     call.repeat(function, at_once);
                   }) /
                   at_once;
  return sample;
}

// Times one LAPACK factorisation. The digest is the sum of the logarithms of the factor's diagonal, in
// magnitude. For Cholesky, a large diagonal makes the matrix positive definite.
Sample time_factorisation(const std::string& routine, int64_t n) {
  std::mt19937_64 random;
  Matrix a = random_reals(AWE_TYPE_F64, 0, n, n, /*by_rows=*/false, random);
  const std::string folder = std::string("/usr/lib/") + AWE_LIBRARY_ARCHITECTURE;
  const Library lapack("AWE_BENCH_LAPACK", {folder + "/lapack/liblapack.so.3"});
  const auto factorise = lapack.function(routine + "_");
  for (int64_t i = 0; routine == "dpotrf" && i < n; ++i) a.set_real(a.index(i, i), 0, 4 * std::sqrt(n) + 9);
  const int64_t work_size = 128 * n;
  std::vector<double> work(work_size + n);
  Sample sample{INFINITY};
  for (int round = 0; round < 2; ++round) {
    Matrix factors = a;
    int64_t info = 0;
    const auto start = Clock::now();
    if (routine == "dgetrf") factorise(&n, &n, factors.data(), &n, work.data(), &info);
    if (routine == "dpotrf") factorise("L", &n, factors.data(), &n, &info, size_t{1});
    if (routine == "dgeqrf")
      factorise(&n, &n, factors.data(), &n, &work[work_size], work.data(), &work_size, &info);
    sample = {std::min(sample.seconds, seconds_since(start))};
    if (info != 0) fail(AWE_STATUS_INTERNAL_ERROR, "{} gave info = {}", routine, info);
    for (int64_t i = 0; i < n; ++i) sample.digest += std::log(std::abs(factors.real(factors.index(i, i))));
  }
  return sample;
}

std::vector<char*> pointers_to(std::vector<std::string>& texts) {
  std::vector<char*> pointers(texts.size() + 1);
  std::ranges::transform(texts, pointers.begin(), [](std::string& text) { return text.data(); });
  return pointers;
}

// Runs `awe bench --call` in a child process. Returns nothing if the child fails, in which case it has
// printed the reason.
std::optional<Sample> sample_from_a_process(const std::string& routine, int64_t n, int threads,
                                            bool is_preloaded) {
  std::vector<std::string> arguments = {"awe", "bench", "--call", routine, "--n", std::to_string(n)};
  // Where a variable is set twice, getenv takes the first setting, but the dynamic loader takes the last
  // LD_PRELOAD. So our settings go before the inherited environment, and our LD_PRELOAD after it.
  std::vector<std::string> variables = {"AWE_BACKEND=cpu", fmt::format("AWE_NUM_THREADS={}", threads),
                                        fmt::format("OPENBLAS_NUM_THREADS={}", threads)};
  for (char** next = environ; *next != nullptr; ++next) variables.emplace_back(*next);
  const char* others = std::getenv("LD_PRELOAD");
  if (is_preloaded)
    variables.push_back(fmt::format("LD_PRELOAD={} {}", path_of_library("libawe_blas.so").string(),
                                    others != nullptr ? others : ""));

  const std::unique_ptr<FILE, int (*)(FILE*)> output(std::tmpfile(), std::fclose);
  if (!output) fail(AWE_STATUS_INTERNAL_ERROR, "cannot make a temporary file");
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, fileno(output.get()), STDOUT_FILENO);
  pid_t child = 0;
  int status = posix_spawn(&child, "/proc/self/exe", &actions, nullptr, pointers_to(arguments).data(),
                           pointers_to(variables).data());
  posix_spawn_file_actions_destroy(&actions);
  if (status == 0) waitpid(child, &status, 0);
  std::rewind(output.get());
  Sample sample;
  return status == 0 && std::fread(&sample, sizeof sample, 1, output.get()) == 1 ? std::optional(sample)
                                                                                 : std::nullopt;
}

std::optional<Result> race_processes(const std::string& routine, int64_t n, int threads, int rounds) {
  std::vector<double> own_times, peer_times;
  for (int round = 0; round < rounds; ++round) {
    const std::optional<Sample> plain = sample_from_a_process(routine, n, threads, /*is_preloaded=*/false);
    if (!plain) return std::nullopt;
    const std::optional<Sample> ours = sample_from_a_process(routine, n, threads, /*is_preloaded=*/true);
    if (!ours || !(std::abs(ours->digest - plain->digest) <= 1e-9 * (1 + std::abs(plain->digest))))
      fail(AWE_STATUS_INTERNAL_ERROR, "{} at n = {} goes wrong under the preload", routine, n);
    own_times.push_back(ours->seconds);
    peer_times.push_back(plain->seconds);
  }
  Result result{.suite = "preload",
                .name = fmt::format("{}, n = {}", routine, n),
                .threads = threads,
                .peer = "without the preload"};
  result.take_times(own_times, peer_times);
  return result;
}

}  // namespace

void time_one_call(const std::string& routine, int64_t n) {
  const Library blas("AWE_BENCH_OPENBLAS", {"libopenblas.so.0"}, RTLD_GLOBAL);
  if (blas.find("dgemm_") == nullptr) fail(AWE_STATUS_NOT_SUPPORTED, "OpenBLAS was not found");
  const Sample sample = routine.ends_with("rf") ? time_factorisation(routine, n) : time_routine(routine, n);
  std::fwrite(&sample, sizeof sample, 1, stdout);
}

void race_the_preload(const BenchOptions& options, const std::vector<int>& thread_counts,
                      const TakeResult& report) {
  const auto race = [&](const char* routine, const std::vector<int64_t>& sizes, double target) {
    for (const int64_t n : options.sizes.empty() ? sizes : options.sizes) {
      for (const int threads : thread_counts) {
        std::optional<Result> result = race_processes(routine, n, threads, options.repeats);
        if (!result) return fmt::print(stderr, "skipped {}\n", routine);
        result->target = target;
        report(*result);
      }
    }
  };
  race("dgemm", {3, 4, 6, 8, 12, 16}, 0.1);
  for (const char* routine : {"dsyrk N", "dsyrk T", "dtrsm L", "dtrsm R", "dgemv N", "dgemv T", "ddot",
                              "dgetrf", "dpotrf", "dgeqrf"})
    race(routine, {1536}, 0.2);
}

}  // namespace awe::tools
