// The benchmark's peers on a CPU: oneDNN, OpenBLAS and FLINT. Each is loaded at run time and called without
// its headers.
#include <array>
#include <cmath>
#include <memory>

#include "src/support/text.hpp"
#include "tools/bench/count_wrong.hpp"
#include "tools/bench/peers.hpp"
#include "tools/common/library.hpp"

namespace awe::tools {
namespace {

const Library& onednn_library() {
  static const Library library("AWE_BENCH_ONEDNN", {"libdnnl.so.3", "libdnnl.so.2"});
  return library;
}

const Library& flint_library() {
  static const Library library("AWE_BENCH_FLINT",
                               {"libflint.so", "libflint.so.19", "libflint.so.18", "libflint.so.17"});
  return library;
}

std::string flint_name() {
  return std::string("FLINT ") + static_cast<const char*>(flint_library().find("flint_version"));
}

// Limits oneDNN's threads, whether it was built with OpenMP or with TBB. TBB's limit lasts only as long as
// its global_control object, so the caller must hold on to the result.
std::shared_ptr<void> limit_onednn_to(int threads) {
  const Library& library = onednn_library();
  if (library.find("omp_set_num_threads") != nullptr) library.function("omp_set_num_threads")(threads);
  constexpr const char* kCreate = "_ZN3tbb6detail2r16createERNS0_2d114global_controlE";
  if (library.find(kCreate) == nullptr) return nullptr;
  // TBB's global_control: the value, a reserved word, and 0 for max_allowed_parallelism.
  using Control = std::array<int64_t, 3>;
  auto* control = new Control{threads};
  library.function(kCreate)(control);
  return {control,
          [destroy = library.function("_ZN3tbb6detail2r17destroyERNS0_2d114global_controlE")](Control* old) {
            destroy(old);
            delete old;
          }};
}

template <class Multiply>
Contender onednn_contender(const char* suffix, const Matrix& a, const Matrix& b, int threads,
                           const Multiply& multiply) {
  const int* version = onednn_library().function<const int*>("dnnl_version")();
  const auto c = std::make_shared<Matrix>(AWE_TYPE_I32, a.rows(), b.columns());
  return {fmt::format("oneDNN {}.{}.{}{}", version[0], version[1], version[2], suffix),
          [c, multiply, limit = limit_onednn_to(threads)] {
            if (const int status = multiply(c->data()))
              fail(AWE_STATUS_INTERNAL_ERROR, "oneDNN gave status {}", status);
          },
          [c](const Matrix& exact) {
            return count_wrong(exact, [&](int64_t at) { return c->integer(at) == exact.integer(at); });
          }};
}

const char* operation(const Matrix& x) { return x.by_rows() ? "T" : "N"; }

constexpr int32_t kNoOffset = 0;

// FLINT's fmpz_mat_t, or its nmod_mat_t if there is a modulus. The data members mirror FLINT's structs, so
// `this` can be passed to FLINT. The entries are row-major, in one array.
class FlintMatrix {
 public:
  FlintMatrix(const Library& library, int64_t rows, int64_t columns, std::optional<uint64_t> modulus = {})
      : clear_(library.function(modulus ? "nmod_mat_clear" : "fmpz_mat_clear")) {
    modulus ? library.function("nmod_mat_init")(this, rows, columns, *modulus)
            : library.function("fmpz_mat_init")(this, rows, columns);
  }
  FlintMatrix(const FlintMatrix&) = delete;
  FlintMatrix& operator=(const FlintMatrix&) = delete;
  ~FlintMatrix() { clear_(this); }

  [[nodiscard]] int64_t* entry(int64_t row, int64_t column) const {
    return entries_ + row * words_[1] + column;
  }

 private:
  int64_t* entries_ = nullptr;
  std::array<int64_t, 6> words_{};  // rows, columns, a word that depends on FLINT's version, and any modulus
  std::function<void(FlintMatrix*)> clear_;
};

}  // namespace

std::optional<Contender> onednn(const Workload& work, int threads) {
  const Matrix &a = work.a, &b = work.b;
  if (onednn_library().find("dnnl_gemm_s8s8s32") == nullptr) return std::nullopt;
  // oneDNN's GEMM is row-major, so it is asked for C^T = B^T A^T.
  return onednn_contender(
      "", a, b, threads, [&a, &b, gemm = onednn_library().function<int>("dnnl_gemm_s8s8s32")](void* c) {
        return gemm(*operation(b), *operation(a), 'F', b.columns(), a.rows(), a.columns(), 1.0F, b.data(),
                    b.ld(), int8_t{0}, a.data(), a.ld(), int8_t{0}, 0.0F, c, a.rows(), &kNoOffset);
      });
}

// oneDNN's GEMM with a pre-packed operand is column-major, and is exported only under mangled C++ names.
std::optional<Contender> onednn_prepacked(const Workload& work, int threads) {
  const Matrix &a = work.a, &b = work.b;
  const Library& library = onednn_library();
  constexpr const char* kSize = "_ZN4dnnl4impl3cpu26gemm_s8s8s32_pack_get_sizeEPKcS3_S3_PKlS5_S5_S5_S5_PmPb";
  if (library.find(kSize) == nullptr) return std::nullopt;
  const auto limit = limit_onednn_to(threads);
  const std::array sizes = {a.rows(), b.columns(), a.columns(), a.ld(), b.ld()};
  const auto for_a = [&](const char* name, auto... rest) {
    return library.function<int>(name)("A", operation(a), operation(b), sizes.data(), &sizes[1], &sizes[2],
                                       &sizes[3], &sizes[4], rest...);
  };
  size_t bytes = 0;
  if (for_a(kSize, &bytes, static_cast<bool*>(nullptr)) != 0) return std::nullopt;
  const std::shared_ptr<void> packed(std::aligned_alloc(4096, round_up(static_cast<int64_t>(bytes), 4096)),
                                     std::free);
  if (!packed || for_a("_ZN4dnnl4impl3cpu17gemm_s8s8s32_packEPKcS3_S3_PKlS5_S5_S5_S5_PKvPv", a.data(),
                       packed.get()) != 0)
    return std::nullopt;
  const auto compute = library.function<int>(
      "_ZN4dnnl4impl3cpu20gemm_s8s8s32_computeEPKcS3_S3_PKlS5_S5_PKaS5_S7_S5_PKfPiS5_PKi");
  return onednn_contender(", packed", a, b, threads, [&b, sizes, packed, compute](void* c) {
    const float beta = 0;
    return compute("P", operation(b), "F", sizes.data(), &sizes[1], &sizes[2], packed.get(), &sizes[3],
                   b.data(), &sizes[4], &beta, c, sizes.data(), &kNoOffset);
  });
}

const Library& openblas_library() {
  static const Library library("AWE_BENCH_OPENBLAS", {"libopenblas.so.0"});
  return library;
}

std::string openblas_name() {
  const std::string configuration = openblas_library().function<const char*>("openblas_get_config")();
  return fmt::format("{} {}", configuration.substr(0, configuration.find(' ', 9)),
                     openblas_library().function<const char*>("openblas_get_corename")());
}

std::optional<Contender> openblas(const Workload& work, int threads) {
  const Matrix &a = work.a, &b = work.b;
  const Library& library = openblas_library();
  if (library.find("openblas_get_config") == nullptr) return std::nullopt;
  library.function("openblas_set_num_threads")(threads);
  const auto c = std::make_shared<Matrix>(a.type(), a.rows(), b.columns());
  return Contender{
      openblas_name(),
      [&a, &b, c, gemm = library.function(lower_case(fmt::format("{}gemm_", blas_letter(a.type()))))] {
        // One call serves every variant of OpenBLAS: a build with 32-bit integers reads the low half of each
        // size, and a real GEMM reads the real part of each scalar.
        const std::array sizes = {a.rows(), b.columns(), a.columns(), a.ld(), b.ld()};
        const auto with = [&](auto one, auto zero) {
          gemm(operation(a), operation(b), sizes.data(), &sizes[1], &sizes[2], &one, a.data(), &sizes[3],
               b.data(), &sizes[4], &zero, c->data(), sizes.data());
        };
        dispatch_part<kBlasTypes>(a.type(), [&]<class Real>(Real) {
          with(std::array<Real, 2>{1, 0}, std::array<Real, 2>{});
        });
      },
      [c](const Matrix& ours) {
        const double ulps = largest_error(*c, ours);
        return Verdict{fmt::format("the peer differs by up to {:.3g} ulps", ulps), ulps};
      }};
}

// Converts both operands to FP32 before the timing starts, and multiplies them by SGEMV if B is one column,
// or else by SGEMM.
std::optional<Contender> openblas_in_fp32(const Workload& work, int threads) {
  const Library& library = openblas_library();
  if (library.find("openblas_get_config") == nullptr) return std::nullopt;
  library.function("openblas_set_num_threads")(threads);
  const auto c = std::make_shared<Matrix>(AWE_TYPE_F32, work.a.rows(), work.b.columns());
  const bool is_vector = c->columns() == 1;
  return Contender{openblas_name() + (is_vector ? " SGEMV" : " SGEMM"),
                   [a = converted(work.a, AWE_TYPE_F32), b = converted(work.b, AWE_TYPE_F32), c, is_vector,
                    routine = library.function(is_vector ? "sgemv_" : "sgemm_")] {
                     const int64_t m = a.rows(), n = b.columns(), k = a.columns(), lda = a.ld(), ldb = b.ld(),
                                   stored_columns = a.size() / lda;
                     const float one = 1, zero = 0;
                     if (is_vector) {
                       routine(operation(a), &lda, &stored_columns, &one, a.data(), &lda, b.data(), &n, &zero,
                               c->data(), &n);
                     } else {
                       routine(operation(a), operation(b), &m, &n, &k, &one, a.data(), &lda, b.data(), &ldb,
                               &zero, c->data(), &m);
                     }
                   },
                   [c](const Matrix& exact) {
                     const Matrix found = is_floating(exact.type()) ? converted(*c, exact.type()) : *c;
                     return count_wrong(exact, [&](int64_t at) { return found.real(at) == exact.real(at); });
                   }};
}

std::optional<Contender> flint_nmod(const Workload& work, int threads) {
  const Library& library = flint_library();
  if (library.find("flint_version") == nullptr) return std::nullopt;
  library.function("flint_set_num_threads")(threads);
  const auto copy_of = [&](const Matrix& x) {
    auto copy = std::make_shared<FlintMatrix>(library, x.rows(), x.columns(), work.variant.modulus);
    for (int64_t at = 0; at < x.size(); ++at)
      *copy->entry(at % x.rows(), at / x.rows()) = x.integer(x.index(at % x.rows(), at / x.rows()));
    return copy;
  };
  const auto c =
      std::make_shared<FlintMatrix>(library, work.a.rows(), work.b.columns(), work.variant.modulus);
  return Contender{flint_name(),
                   [c, x = copy_of(work.a), y = copy_of(work.b),
                    multiply = library.function("nmod_mat_mul")] { multiply(c.get(), x.get(), y.get()); },
                   [c](const Matrix& exact) {
                     return count_wrong(exact, [&](int64_t at) {
                       return *c->entry(at % exact.rows(), at / exact.rows()) == exact.integer(at);
                     });
                   }};
}

std::optional<Contender> flint(const Workload& work, int threads) {
  const Matrix &a = work.a, &b = work.b;
  const Library& library = flint_library();
  if (library.find("flint_version") == nullptr) return std::nullopt;
  library.function("flint_set_num_threads")(threads);
  const auto copy_of = [&, set = library.function("fmpz_set_si")](const Matrix& x) {
    auto copy = std::make_shared<FlintMatrix>(library, x.rows(), x.columns());
    for (int64_t at = 0; at < x.size(); ++at)
      set(copy->entry(at % x.rows(), at / x.rows()), x.integer(x.index(at % x.rows(), at / x.rows())));
    return copy;
  };
  const auto c = std::make_shared<FlintMatrix>(library, a.rows(), b.columns());
  return Contender{flint_name(),
                   [c, x = copy_of(a), y = copy_of(b), multiply = library.function("fmpz_mat_mul")] {
                     multiply(c.get(), x.get(), y.get());
                   },
                   [c, residue = library.function<uint64_t>("fmpz_fdiv_ui")](const Matrix& exact) {
                     constexpr uint64_t kModulus = uint64_t{1} << 62;
                     return count_wrong(exact, [&](int64_t at) {
                       return residue(c->entry(at % exact.rows(), at / exact.rows()), kModulus) ==
                              exact.data<uint64_t>()[at * exact.element_bytes() / 8] % kModulus;
                     });
                   }};
}

double largest_error(const Matrix& found, const Matrix& exact) {
  double largest = 0;
  const auto ulp_of = [](auto x) -> double { return std::nextafter(std::abs(x), INFINITY) - std::abs(x); };
  for (int64_t at = 0; at < exact.size(); ++at) {
    for (int part = 0; part < parts_of(exact.type()); ++part) {
      const double x = exact.real(at, part);
      const double ulp = dispatch_part<kBlasTypes>(
          exact.type(), [&]<class Real>(Real) { return ulp_of(static_cast<Real>(x)); });
      largest = std::max(largest, std::abs(found.real(at, part) - x) / ulp);
    }
  }
  return largest;
}

}  // namespace awe::tools
