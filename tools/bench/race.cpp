#include "tools/bench/race.hpp"

#include <algorithm>
#include <thread>

#include "kernels/cpu/kernel.hpp"
#include "tools/common/device.hpp"
#include "tools/common/progress.hpp"
#include "tools/matrix/check.hpp"

namespace awe::tools {
namespace {

constexpr double kShortestSample = 0.02, kLongCall = 3;  // seconds
constexpr int kGpuWarmUpCalls = 6;

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

// The micro-kernel's peak multiply-adds a second on one core, with no packing and no cache misses. The rate
// of a shared machine drifts, so it is measured again beside each result.
double peak_rate(const awePlanInfo_t& plan, int rounds) {
  const cpu::Kernel& kernel =
      **std::ranges::find(cpu::available_kernels(), std::string_view(plan.kernel), &cpu::Kernel::name);
  const bool has_small_planes = plan.unit == AWE_UNIT_FP4 && kernel.multiply_small != nullptr;
  cpu::Multiply* multiply = has_small_planes ? kernel.multiply_small : kernel.multiply;
  constexpr int kMicroPanels = 3;
  alignas(64) static std::byte micro_panel[(1 + cpu::kKcSteps) * cpu::kKStepBytes];
  alignas(64) int32_t sums[kMicroPanels * cpu::kLanes * cpu::kLanes];
  const cpu::Target target{sums, int64_t{kMicroPanels} * cpu::kLanes, 1, /*overwrite=*/true};
  const cpu::MultiplyJob job{micro_panel,   micro_panel,  0,
                             kMicroPanels,  cpu::kLanes,  cpu::kKcSteps,
                             cpu::kKcSteps, {&target, 1}, {micro_panel, micro_panel}};
  const double work = double{kMicroPanels} * cpu::kLanes * cpu::kLanes * cpu::kKcSteps *
                      (has_small_planes ? 4 : kernel.packing.lane_values);
  std::vector<double> rates(rounds);
  for (double& rate : rates) rate = work / seconds_a_call([&] { multiply(job); });
  return std::ranges::max(rates);
}

}  // namespace

double seconds_a_call(const std::function<void()>& run) {
  const auto start = Clock::now();
  int64_t calls = 0;
  for (int64_t batch = 1; calls == 0 || seconds_since(start) < kShortestSample; batch += 1 + batch / 4) {
    for (int64_t i = 0; i < batch; ++i, ++calls) run();
  }
  return seconds_since(start) / static_cast<double>(calls);
}

void Result::take_times(const std::vector<double>& own_times, const std::vector<double>& peer_times,
                        double peer_work) {
  seconds = median(own_times);
  if (peer_times.empty()) return;
  std::vector<double> ratios(own_times.size());
  for (size_t i = 0; i < ratios.size(); ++i) ratios[i] = peer_times[i] / peer_work / own_times[i];
  peer_seconds = median(peer_times);
  ratio = median(ratios);
  low = std::ranges::min(ratios);
  high = std::ranges::max(ratios);
}

OwnProduct::OwnProduct(const HandleOptions& options, const Workload& work)
    : handle_(options),
      variant_(work.variant),
      c_(work.result, work.a.rows(), work.b.columns()),
      a_(work.a),
      b_(work.b),
      to_(c_) {
  if (work.packs_a) pack_a();
  for (MatrixView* view : {&a_, &b_, &to_}) {
    if (!handle_.is_on_gpu()) break;
    const auto copy =
        std::make_shared<DeviceCopy>(view->data, ceil_div(view->shape.size() * storage_bits(view->type), 8));
    view->data = copy->data();
    on_device_.push_back(copy);
  }
  if (work.is_prepared) prepare();
}

void OwnProduct::pack_a() {
  packed_a_.resize(ceil_div(a_.shape.size(), 2));
  for (int64_t at = 0; at < a_.shape.size(); ++at)
    packed_a_[at / 2] |= (a_.shape.integer(at) & 15) << 4 * (at % 2);
  a_.data = packed_a_.data();
  a_.type = AWE_TYPE_I4;
}

void OwnProduct::prepare() {
  const Matrix& a = a_.shape;
  awePrepared_t prepared = nullptr;
  check(awePrepare(handle_.get(), a.by_rows() ? AWE_OP_T : AWE_OP_N, a.rows(), a.columns(), a_.data, a_.type,
                   0, a.ld(), b_.shape.type(), 0, &prepared));
  prepared_.reset(prepared);
}

void OwnProduct::run() const {
  const int64_t one = 1;
  const int64_t zero = 0;
  if (prepared_) {
    check(aweGemmPrepared(handle_.get(), prepared_.get(), b_.shape.by_rows() ? AWE_OP_T : AWE_OP_N,
                          c_.columns(), &one, b_.data, b_.shape.ld(), &zero, const_cast<void*>(to_.data),
                          c_.type(), c_.ld()));
  } else {
    handle_.multiply(variant_, a_, b_, to_, 0, c_.columns());
  }
  if (!on_device_.empty()) call_cuda("cudaDeviceSynchronize");
}

aweEstimate_t OwnProduct::estimate() const {
  aweEstimate_t found{.size = sizeof found};
  // aweEstimatePlan cannot be told of a prepared operand or a modulus, so such products get no estimate.
  if (prepared_ || variant_.modulus) return found;
  // The call's plan followed the data, so the estimate is for the kind of data that takes as many products.
  awePlanInfo_t used{.size = sizeof used};
  aweData_t setting = AWE_DATA_AUTO;
  check(aweGetLastPlan(handle_.get(), &used));
  check(aweGetData(handle_.get(), &setting));
  for (const aweData_t data : {AWE_DATA_NORMAL, AWE_DATA_WORST, setting}) {
    check(aweSetData(handle_.get(), data));
    check(aweEstimatePlan(handle_.get(), nullptr, c_.rows(), c_.columns(), a_.shape.columns(), a_.type, 0,
                          b_.shape.type(), 0, 1, &found));
    if (found.products == used.products) break;
  }
  check(aweSetData(handle_.get(), setting));
  return found;
}

const Matrix& OwnProduct::checked_result() {
  check(aweSynchronize(handle_.get()));
  if (!on_device_.empty()) static_cast<const DeviceCopy*>(on_device_.back().get())->fetch(c_.data());
  check_product(a_.shape, b_.shape, c_, handle_.precision(), variant_, 2e6);
  return c_;
}

Result race(OwnProduct& ours, const std::optional<Contender>& peer, int rounds, double peer_work) {
  Result result;
  check(aweGetNumThreads(ours.handle().get(), &result.threads));
  // A short call is warmed up before it is timed. A long call needs no warming, so its first run counts as
  // the first round.
  const auto profile = [&] {
    check(aweSetProfiling(ours.handle().get(), 1));
    const auto start = Clock::now();
    ours.run();
    const double seconds = seconds_since(start);
    result.plan = ours.handle().last_plan();
    check(aweSetProfiling(ours.handle().get(), 0));
    return seconds;
  };
  const double first = profile();
  const bool is_long = first > kLongCall;
  // A GPU plans floating-point products with wide planes until a few calls of the same shape have shown that
  // the data needs fewer bits (src/api/sample_history.cpp).
  for (int call = 1; !is_long && ours.handle().is_on_gpu() && call < kGpuWarmUpCalls; ++call) ours.run();
  if (!is_long) profile();
  if (!is_long && peer) peer->run();

  // A library's idle threads spin for a while after a call. Each sample first waits for the other library's
  // threads to stop, so that both libraries start from cold cores.
  const auto sample = [&](const std::function<void()>& run) {
    if (peer && result.threads > 1) std::this_thread::sleep_for(std::chrono::milliseconds(60));
    return seconds_a_call(run);
  };
  std::vector<double> own_times, peer_times;
  for (int round = 0; round < rounds; ++round) {
    own_times.push_back(is_long && round == 0 ? first : sample([&] { ours.run(); }));
    if (peer) peer_times.push_back(sample(peer->run));
  }
  const Matrix& c = ours.checked_result();
  result.take_times(own_times, peer_times, peer_work);
  if (ours.handle().is_on_gpu()) result.estimate = ours.estimate();
  if (!ours.handle().is_on_gpu())
    result.peak_share = result.plan.products * ours.multiply_adds() / result.seconds /
                        (peak_rate(result.plan, rounds) * result.threads);
  if (!peer) return result;
  result.peer = peer->name;
  const Verdict verdict = peer->verdict(c);
  result.note = verdict.words;
  result.peer_error = verdict.ulps;
  return result;
}

}  // namespace awe::tools
