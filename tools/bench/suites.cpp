#include "tools/bench/suites.hpp"

#include <cstdlib>
#include <filesystem>
#include <map>

#include "src/support/error.hpp"
#include "tools/matrix/families.hpp"
#include "tools/matrix/files.hpp"
#include "tools/matrix/random.hpp"

namespace awe::tools {
namespace {

// Each suite is a member function that has the suite's name.
class Suites {
 public:
  Suites(std::string suite, const BenchOptions& options, const TakeResult& report)
      : suite_(std::move(suite)),
        options_(options),
        report_(report),
        is_on_gpu_(Handle(options.handle).is_on_gpu()) {}

  void run() {
    const std::map<std::string, void (Suites::*)()> suites = {
        {"int8", &Suites::int8},           {"fp4", &Suites::fp4},
        {"shapes", &Suites::shapes},       {"small", &Suites::small},
        {"prepared", &Suites::prepared},   {"wide", &Suites::wide},
        {"dgemm", &Suites::dgemm},         {"spread", &Suites::spread},
        {"threads", &Suites::threads},     {"growth", &Suites::growth},
        {"thin", &Suites::thin},           {"methods", &Suites::methods},
        {"release", &Suites::release},     {"families", &Suites::families},
        {"preload", &Suites::preload},     {"rounding", &Suites::rounding},
        {"inference", &Suites::inference}, {"modular", &Suites::modular},
        {"formats", &Suites::formats}};
    (this->*suites.at(suite_))();
  }

 private:
  // The sizes that the user gave, or else a suite's usual ones. On a GPU, 8192 replaces a list that reaches
  // 2048.
  [[nodiscard]] std::vector<int64_t> sizes(const std::vector<int64_t>& usual) const {
    return !options_.sizes.empty()
               ? options_.sizes
               : (is_on_gpu_ && usual.back() >= 2048 ? std::vector<int64_t>{8192} : usual);
  }

  [[nodiscard]] std::vector<int> thread_counts() const {
    return !options_.threads.empty() ? options_.threads : (is_on_gpu_ ? std::vector{1} : std::vector{1, 2});
  }

  // The default layout on a GPU is TN, since the cuBLAS peers for INT8 take no other.
  Workload int8_workload(int64_t m, int64_t n, int64_t k, const char* unit, std::string transposes = "") {
    if (transposes.empty()) transposes = is_on_gpu_ ? "TN" : "NN";
    const std::string shape =
        m == n && n == k ? fmt::format("n = {}", n) : fmt::format("{} x {} x {}", m, n, k);
    return {fmt::format("INT8 {}, {} unit, {}", transposes, unit, shape),
            random_integers(AWE_TYPE_I8, 8, m, k, transposes[0] == 'T', random_),
            random_integers(AWE_TYPE_I8, 8, k, n, transposes[1] == 'T', random_),
            k < 1 << 17 ? AWE_TYPE_I32 : AWE_TYPE_I64, unit};
  }

  // Quantised data takes five products on the FP4 unit, where uniform data takes six.
  Workload quantised_workload(int64_t n) {
    Workload work = int8_workload(n, n, n, "fp4");
    work.name = "quantised " + work.name;
    work.a = random_quantised(n, n, work.a.by_rows(), /*scales_rows=*/true, random_);
    work.b = random_quantised(n, n, work.b.by_rows(), /*scales_rows=*/false, random_);
    return work;
  }

  Workload prepared_workload(int64_t n, int64_t columns, int bits) {
    Workload work = int8_workload(n, columns, n, "auto");
    work.a = random_integers(AWE_TYPE_I8, bits, n, n, work.a.by_rows(), random_);
    work.name = fmt::format("prepared INT{}, {} x {} x {}", bits, n, columns, n);
    work.packs_a = bits == 4;
    work.is_prepared = true;
    return work;
  }

  Workload wide_workload(int64_t n, int bits) {
    const auto make = [&] {
      return random_integers(bits <= 32 ? AWE_TYPE_I32 : AWE_TYPE_I64, bits, n, n, /*by_rows=*/false,
                             random_);
    };
    return {fmt::format("{}-bit integers, n = {}", bits, n), make(), make(),
            bits <= 54 ? AWE_TYPE_I128 : AWE_TYPE_I192};
  }

  static std::string real_name(int64_t n, const std::string& precision, int spread) {
    return fmt::format("DGEMM {}{}, n = {}{}", precision, precision == "exact" ? "" : " bits", n,
                       spread > 0 ? fmt::format(", spread {}", spread) : "");
  }

  Workload real_workload(int64_t n, const std::string& precision, int spread = 0) {
    const auto make = [&] { return random_reals(AWE_TYPE_F64, spread, n, n, /*by_rows=*/false, random_); };
    return {real_name(n, precision, spread), make(), make(), AWE_TYPE_F64, "", precision};
  }

  Workload exact_workload(aweType_t type, const std::array<int64_t, 3>& shape) {
    const auto [m, n, k] = shape;
    return {fmt::format("{}GEMM exact, {} x {} x {}", blas_letter(type), m, n, k),
            random_reals(type, 0, m, k, /*by_rows=*/false, random_),
            random_reals(type, 0, k, n, /*by_rows=*/false, random_),
            type,
            "",
            "exact"};
  }

  [[nodiscard]] std::shared_ptr<OwnProduct> own_product(const Workload& work, int threads) const {
    return std::make_shared<OwnProduct>(HandleOptions{.backend = options_.handle.backend,
                                                      .unit = work.unit,
                                                      .precision = work.precision,
                                                      .threads = threads},
                                        work);
  }

  void publish(Result result, const std::string& name, double target) const {
    result.suite = suite_;
    result.name = name;
    result.target = is_on_gpu_ ? 0 : target;
    report_(result);
  }

  // Times a workload against a peer at each thread count. On a GPU, cuBLAS takes the place of the given peer
  // if it has the product, and otherwise there is no peer.
  void against(Peer* peer, const Workload& work, double target) const {
    std::vector<Peer*> peers = {is_on_gpu_ ? nullptr : peer};
    if (is_on_gpu_ && work.result == AWE_TYPE_I32 && work.b.type() == AWE_TYPE_I8 && work.a.by_rows() &&
        !work.b.by_rows())
      peers = {cublas_int8, cublas_bf16};
    if (is_on_gpu_ && is_in(kBlasTypes, work.result)) peers = {cublas_reals};
    for (const int threads : thread_counts()) {
      for (Peer* next : peers) {
        try {
          Result result = race(*own_product(work, threads),
                               next != nullptr ? next(work, threads) : std::nullopt, options_.repeats);
          if (next != nullptr && result.peer.empty()) result.note = "the peer was not found";
          publish(result, work.name, target);
        } catch (const Error& error) {
          if (error.status() != AWE_STATUS_NOT_SUPPORTED) throw;
          fmt::print(stderr, "skipped {}: {}\n", work.name, error.what());
        }
      }
    }
  }

  // Times one libawe product against another. The ratio compares multiply-adds a second, so the two may
  // differ in size.
  void against_ourselves(const Workload& work, int threads, const Workload& other, int other_threads,
                         const std::string& label, double target) const {
    const auto ours = own_product(work, threads);
    const auto theirs = own_product(other, other_threads);
    const Contender peer{label, [=] { theirs->run(); },
                         [=](const Matrix&) { return theirs->checked_result(), Verdict{}; }};
    publish(race(*ours, peer, options_.repeats, theirs->multiply_adds() / ours->multiply_adds()), work.name,
            target);
  }

  void int8() {
    for (const int64_t n : sizes({2048})) against(onednn, int8_workload(n, n, n, "int8"), 1);
  }

  void fp4() {
    for (const int64_t n : sizes({2048})) {
      against(onednn, int8_workload(n, n, n, "fp4"), 1 / 6.3);
      against(onednn, quantised_workload(n), 1.12 / 6.3);
    }
  }

  void shapes() {
    for (const int64_t n : sizes({512, 1024, 2048, 4096})) {
      for (const char* transposes : {"NN", "NT", "TN", "TT"})
        against(onednn, int8_workload(n, n, n, "int8", transposes), 1);
    }
    const int64_t n = max<int64_t>(sizes({1024})[0], 2);
    for (const int64_t odd : {n - 1, n + 1}) {
      for (const int count : thread_counts())
        against_ourselves(int8_workload(odd, odd, odd, "int8"), count, int8_workload(n, n, n, "int8"), count,
                          fmt::format("libawe, n = {}", n), 0.9);
    }
  }

  void small() {
    for (const int64_t n : sizes({16, 64})) against(onednn, int8_workload(n, n, n, "int8"), 0.7);
  }

  void prepared() {
    for (const int64_t n : sizes({4096})) {
      for (const auto& [bits, columns] : {std::pair{8, 1}, {8, 16}, {8, 128}, {4, 1}}) {
        against(onednn_prepacked, prepared_workload(n, columns, bits), bits == 4 ? 1.5 : 1);
      }
    }
  }

  // A layer with 4 n x n weights, times `vectors` activation vectors. With n = 768 it is the first
  // feed-forward layer of GPT-2.
  Workload layer_workload(int64_t n, int64_t vectors, int bits, aweType_t activation_type, bool by_rows) {
    Workload work{fmt::format("INT{} {} times {}, {} x {} x {}", bits, by_rows ? "T" : "N",
                              activation_type == AWE_TYPE_U8 ? "UINT8" : "INT8", 4 * n, vectors, n),
                  random_integers(AWE_TYPE_I8, bits, 4 * n, n, by_rows, random_),
                  random_integers(activation_type, 8, n, vectors, /*by_rows=*/false, random_),
                  n < 1 << 16 ? AWE_TYPE_I32 : AWE_TYPE_I64, "auto"};
    work.packs_a = bits == 4;
    return work;
  }

  void inference() {
    for (const int64_t n : sizes({768})) {
      for (const bool by_rows : {false, true}) {
        const Workload int8_layer = layer_workload(n, 1, 8, AWE_TYPE_I8, by_rows);
        against(openblas_in_fp32, int8_layer, 1 / 0.6);
        for (const int threads : thread_counts())
          against_ourselves(layer_workload(n, 1, 4, AWE_TYPE_I8, by_rows), threads, int8_layer, threads,
                            "libawe, INT8", 1 / 1.1);
      }
      for (const aweType_t activation_type : {AWE_TYPE_U8, AWE_TYPE_I8}) {
        for (const int64_t vectors : {1, 16, 256}) {
          Workload work = layer_workload(n, vectors, 8, activation_type, /*by_rows=*/false);
          work.name = "prepared " + work.name;
          work.is_prepared = true;
          against(onnx_runtime, work, 1);
        }
      }
    }
  }

  // Each residue is stored in a 64-bit word, as FLINT stores it.
  void modular() {
    for (const int64_t n : sizes({1024})) {
      for (const uint64_t modulus : {uint64_t{251}, (uint64_t{1} << 31) - 1, (uint64_t{1} << 61) - 1}) {
        const auto make = [&] {
          Matrix x(AWE_TYPE_U64, n, n);
          for (int64_t at = 0; at < x.size(); ++at) x.set_integer(at, random_() % modulus);
          return x;
        };
        Workload work{fmt::format("modulo {}, n = {}", modulus, n), make(), make(), AWE_TYPE_U64};
        work.variant.modulus = modulus;
        against(flint_nmod, work, 3);
      }
    }
  }

  void wide() {
    for (const int64_t n : sizes({2048})) {
      for (const int bits : {32, 54, 64}) against(flint, wide_workload(n, bits), 2);
    }
  }

  void dgemm() {
    for (const int64_t n : sizes({2048})) {
      against(openblas, real_workload(n, "53"), n < 4096 ? 0.45 : 0.6);
      against(openblas, real_workload(n, "exact"), n < 4096 ? 0.35 : 0.45);
      against(openblas, exact_workload(AWE_TYPE_F32, {n, n, n}), 0.33);
      against(openblas, exact_workload(AWE_TYPE_C64, {n, n, n}), 0.4);
      against(openblas, exact_workload(AWE_TYPE_C32, {n, n, n}), 0);
    }
  }

  // A product of n x n weights and some tokens, with A, B and C all in one format.
  Workload format_workload(aweType_t type, int64_t n, int64_t tokens, bool by_rows) {
    return {fmt::format("{} {}N, {} x {} x {}", type_name(type), by_rows ? 'T' : 'N', n, tokens, n),
            random_reals(type, 0, n, n, by_rows, random_),
            random_reals(type, 0, n, tokens, /*by_rows=*/false, random_),
            type,
            "",
            "exact"};
  }

  // The same product with small integers. Their sums have one or two bits more than the format, so that many
  // of them lie on a tie.
  Workload with_ties(Workload work) {
    const int bits = max(2, (significand_bits(work.result) + 6 - std::ilogb(work.a.columns()) / 2) / 2);
    work.name += ", ties";
    for (Matrix* x : {&work.a, &work.b})
      *x = converted(random_integers(AWE_TYPE_I8, bits, x->rows(), x->columns(), x->by_rows(), random_),
                     x->type());
    return work;
  }

  // Times a workload against another build of libawe, if one is named, which multiplies copies in FP32.
  void against_release_in_fp32(const Workload& work) const {
    if (is_on_gpu_ || std::getenv("AWE_BENCH_RELEASE") == nullptr) return;
    const Workload widened{
        work.name, converted(work.a, AWE_TYPE_F32), converted(work.b, AWE_TYPE_F32), AWE_TYPE_F32, "",
        "exact"};
    for (const int threads : thread_counts()) {
      std::optional<Contender> peer = other_release(widened, threads);
      if (!peer) return;
      peer->verdict = [](const Matrix&) { return Verdict{"it multiplies FP32 copies"}; };
      publish(race(*own_product(work, threads), peer, options_.repeats), work.name, 0);
    }
  }

  // Only the 16-bit formats have targets, and are also timed on ties.
  void formats() {
    const auto compare = [&](Workload work, double target) {
      const bool has_16_bits = storage_bits(work.result) == 16;
      against(openblas_in_fp32, work, has_16_bits ? target : 0);
      against_release_in_fp32(work);
      if (has_16_bits) against(openblas_in_fp32, with_ties(std::move(work)), target);
    };
    for (const aweType_t type : {AWE_TYPE_BF16, AWE_TYPE_F16, AWE_TYPE_F8_E4M3}) {
      for (const int64_t n : sizes({1024, 2048}))
        compare(format_workload(type, n, n, /*by_rows=*/false), 0.5);
      for (const int64_t tokens : {1, 16}) {
        for (const bool by_rows : {false, true})
          compare(format_workload(type, sizes({4096})[0], tokens, by_rows), tokens == 1 ? 1 : 0.5);
      }
    }
  }

  // Shapes that real programs send: small blocks, LAPACK's panel updates, residuals, a tensor contraction, a
  // Gram matrix, and a transform of 2-D points. The long sizes scale with n.
  [[nodiscard]] std::vector<std::array<int64_t, 3>> thin_shapes() const {
    const int64_t n = sizes({2048})[0];
    const auto scaled = [&](int64_t size) { return ceil_div(size * n, 2048); };
    return {{64, 64, 64},
            {scaled(256), scaled(256), scaled(256)},
            {n, n, 8},
            {n, n, 64},
            {n, 1, n},
            {n, 8, n},
            {24, scaled(13824), 24},
            {16, 16, scaled(200000)},
            {scaled(500000), 2, 2}};
  }

  void thin() {
    for (const auto& shape : thin_shapes()) against(openblas, exact_workload(AWE_TYPE_F64, shape), 0.2);
    const int64_t n = sizes({2048})[0];
    against(onednn, int8_workload(n, 1, n, "auto"), 0);
  }

  // Times DGEMM as the exponents of the data spread. Errors are measured against the correctly rounded
  // result.
  void spread() {
    const int64_t n = sizes({1024})[0];
    const int threads = thread_counts()[0];
    for (const int binades : {0, 10, 20, 30, 40, 60, 100, 250}) {
      Workload work = real_workload(n, "exact", binades);
      const auto exact = own_product(work, threads);
      std::optional<Contender> peer = is_on_gpu_ ? std::nullopt : openblas(work, threads);
      Result result = race(*exact, peer, options_.repeats);
      result.spread = binades;
      publish(result, work.name, 0);
      work.precision = "53";
      const auto fixed = own_product(work, threads);
      result = race(*fixed, std::nullopt, options_.repeats);
      result.spread = binades;
      result.error = largest_error(fixed->checked_result(), exact->checked_result());
      result.note = fmt::format("it errs by up to {:.3g} ulps", result.error);
      publish(result, real_name(n, work.precision, binades), 0);
    }
    against_ourselves(real_workload(n, "exact", 30), threads, real_workload(n, "exact"), threads,
                      "libawe, normal data", 0.25);
  }

  void families() {
    const auto compare = [&](const std::string& name, const Matrix& a, const Matrix& b) {
      const Workload normal = real_workload(a.rows(), "exact");
      for (const int threads : thread_counts()) {
        against_ourselves({fmt::format("{}, n = {}", name, a.rows()), a, b, AWE_TYPE_F64, "", "exact"},
                          threads, normal, threads, "libawe, normal data", 1 / 3.0);
      }
    };
    for (const int64_t n : sizes({512})) {
      for (const Family& next : tools::families().subspan(1)) {
        const auto [a, b] = next.make(n);
        compare(next.name, a, b);
      }
    }
    for (const std::string& path : options_.matrices) {
      const Matrix a = converted(read_matrix(path), AWE_TYPE_F64);
      if (a.rows() != a.columns() || a.size() == 0)
        fail(AWE_STATUS_INVALID_VALUE, "{} is {} x {}, and this suite needs a square matrix with entries",
             path, a.rows(), a.columns());
      compare(std::filesystem::path(path).filename(), a, a);
    }
  }

  void rounding() {
    if (!is_on_gpu_) race_rules(options_, thread_counts(), report_);
  }

  void preload() {
    if (!is_on_gpu_) race_the_preload(options_, thread_counts(), report_);
  }

  void threads() {
    const int64_t n = sizes({2048})[0];
    for (const Workload& work :
         {int8_workload(n, n, n, "int8"), int8_workload(n, n, n, "fp4"), wide_workload(n, 32),
          wide_workload(n, 64), real_workload(n, "53"), real_workload(n, "exact")}) {
      if (!is_on_gpu_) against_ourselves(work, 2, work, 1, "libawe, 1 thread", 1.85);
    }
    for (const auto& shape : thin_shapes()) {
      const Workload work = exact_workload(AWE_TYPE_F64, shape);
      // The cubic shapes take less than a millisecond, and have no target.
      if (!is_on_gpu_)
        against_ourselves(work, 2, work, 1, "libawe, 1 thread",
                          shape[0] == shape[1] && shape[1] == shape[2] ? 0 : 1.7);
    }
  }

  // Checks that the rate holds up as a product grows: at ten times the work (2.155^3 = 10), and at K = 10^7,
  // where memory bandwidth is the limit, against K = 10^6.
  void growth() {
    const int64_t n = sizes({4096})[0];
    const int64_t large = n * 2155 / 1000;
    const int threads = thread_counts().back();
    against_ourselves(int8_workload(large, large, large, "auto"), threads, int8_workload(n, n, n, "auto"),
                      threads, fmt::format("libawe, n = {}", n), 0.9);
    const int64_t k = ceil_div(n * 1000000, 4096);
    against_ourselves(int8_workload(64, 64, 10 * k, "auto"), threads, int8_workload(64, 64, k, "auto"),
                      threads, fmt::format("libawe, K = {}", k), 0.9);
  }

  // Times a selection of the other suites' products against another build of libawe.
  void release() {
    const auto compare = [&](const Workload& work) {
      for (const int threads : thread_counts()) {
        const std::optional<Contender> peer = other_release(work, threads);
        if (!peer)
          fail(AWE_STATUS_INVALID_VALUE, "this suite needs AWE_BENCH_RELEASE, the path of another libawe.so");
        publish(race(*own_product(work, threads), peer, options_.repeats), work.name, 1);
      }
    };
    if (is_on_gpu_) fail(AWE_STATUS_NOT_SUPPORTED, "this suite needs --backend cpu");
    for (const int64_t n : sizes({16, 64, 512, 2048, 4096})) compare(int8_workload(n, n, n, "int8"));
    for (const int64_t n : sizes({2048})) compare(int8_workload(n, n, n, "fp4"));
    for (const int64_t n : sizes({2048})) compare(quantised_workload(n));
    for (const int64_t columns : {1, 128}) compare(prepared_workload(sizes({4096})[0], columns, 8));
    for (const int bits : {32, 64}) compare(wide_workload(sizes({2048})[0], bits));
    for (const int64_t n : sizes({2048})) compare(real_workload(n, "53"));
    for (const int64_t n : sizes({64, 256, 1024, 2048})) compare(real_workload(n, "exact"));
  }

  void methods() { race_methods(options_, thread_counts(), report_); }

  std::string suite_;
  const BenchOptions& options_;
  const TakeResult& report_;
  bool is_on_gpu_;
  std::mt19937_64 random_;
};

}  // namespace

void run_suite(const std::string& name, const BenchOptions& options, const TakeResult& report) {
  Suites(name, options, report).run();
}

}  // namespace awe::tools
