// Another build of libawe as a peer. Only functions that release 0.1 already had are called.
#include <algorithm>
#include <memory>

#include "src/plan/machine.hpp"
#include "src/support/text.hpp"
#include "tools/bench/peers.hpp"
#include "tools/common/library.hpp"

namespace awe::tools {
namespace {

// The other build exports the same names as this one, so each function is looked up in that library.
#define AWE_THEIRS(name) library_.function<aweStatus_t>(#name)

class OtherRelease {
 public:
  OtherRelease(const Library& library, const Workload& work, int threads)
      : library_(library), c_(work.result, work.a.rows(), work.b.columns()) {
    aweHandle_t handle = nullptr;
    require(AWE_THEIRS(aweCreate)(&handle));
    handle_.reset(handle, AWE_THEIRS(aweDestroy));
    const auto unit =
        std::ranges::find(kUnitNames, work.unit.empty() ? "auto" : work.unit) - kUnitNames.begin();
    require(AWE_THEIRS(aweSetUnit)(handle, static_cast<aweUnit_t>(unit)));
    require(
        AWE_THEIRS(aweSetPrecision)(handle, parse_number<int>(work.precision).value_or(AWE_PRECISION_EXACT)));
    require(AWE_THEIRS(aweSetNumThreads)(handle, threads));
    product_ = work.is_prepared ? prepared_product(work) : plain_product(work);
  }

  void run() const { require(product_()); }
  [[nodiscard]] const Matrix& result() const { return c_; }

 private:
  static aweOperation_t operation(const Matrix& x) { return x.by_rows() ? AWE_OP_T : AWE_OP_N; }

  void require(aweStatus_t status) const {
    if (status != AWE_STATUS_SUCCESS)
      fail(status, "the other release: {}", library_.function<const char*>("aweGetLastError")());
  }

  std::function<aweStatus_t()> plain_product(const Workload& work) {
    const Matrix& a = work.a;
    const Matrix& b = work.b;
    // aweSgemm, aweDgemm and aweGemmI8 take their arguments in the same order.
    const auto typed = [&](auto gemm, auto one) {
      return [this, &a, &b, gemm, one, zero = decltype(one){}] {
        return gemm(handle_.get(), operation(a), operation(b), a.rows(), b.columns(), a.columns(), &one,
                    a.data(), a.ld(), b.data(), b.ld(), &zero, c_.data(), c_.ld());
      };
    };
    if (work.result == AWE_TYPE_F32) return typed(AWE_THEIRS(aweSgemm), 1.0F);
    if (work.result == AWE_TYPE_F64) return typed(AWE_THEIRS(aweDgemm), 1.0);
    if (work.result == AWE_TYPE_I32) return typed(AWE_THEIRS(aweGemmI8), int32_t{1});
    return [this, &a, &b, gemm = AWE_THEIRS(aweGemmEx)] {
      return gemm(handle_.get(), operation(a), operation(b), a.rows(), b.columns(), a.columns(), &kOne,
                  a.data(), a.type(), 0, a.ld(), b.data(), b.type(), 0, b.ld(), &kZero, c_.data(), c_.type(),
                  c_.ld());
    };
  }

  std::function<aweStatus_t()> prepared_product(const Workload& work) {
    const Matrix& a = work.a;
    const Matrix& b = work.b;
    awePrepared_t made = nullptr;
    require(AWE_THEIRS(awePrepare)(handle_.get(), operation(a), a.rows(), a.columns(), a.data(), a.type(), 0,
                                   a.ld(), b.type(), 0, &made));
    const std::shared_ptr<awePrepared> prepared(made, AWE_THEIRS(aweDestroyPrepared));
    return [this, &b, prepared, gemm = AWE_THEIRS(aweGemmPrepared)] {
      return gemm(handle_.get(), prepared.get(), operation(b), b.columns(), &kOne, b.data(), b.ld(), &kZero,
                  c_.data(), c_.type(), c_.ld());
    };
  }

  static constexpr int64_t kOne = 1, kZero = 0;
  const Library library_;
  Matrix c_;
  std::shared_ptr<aweContext> handle_;
  std::function<aweStatus_t()> product_;
};

#undef AWE_THEIRS

}  // namespace

std::optional<Contender> other_release(const Workload& work, int threads) {
  const Library library("AWE_BENCH_RELEASE", {});
  if (library.find("aweGetVersion") == nullptr) return std::nullopt;
  const int version = library.function<int>("aweGetVersion")();
  const auto theirs = std::make_shared<OtherRelease>(library, work, threads);
  return Contender{fmt::format("libawe {}.{}.{}", version / 10000, version / 100 % 100, version % 100),
                   [=] { theirs->run(); },
                   [=](const Matrix& ours) {
                     return Verdict{memcmp(ours.data(), theirs->result().data(), ours.bytes()) == 0
                                        ? ""
                                        : "its bits differ"};
                   }};
}

}  // namespace awe::tools
