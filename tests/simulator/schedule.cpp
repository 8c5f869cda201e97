#include "simulator/schedule.hpp"

#include <algorithm>
#include <deque>
#include <random>
#include <set>
#include <utility>

#include "simulator/state.hpp"

namespace simulator {
namespace {

struct Scheduler {
  // A step goes to the back when it becomes ready, so taking from the front makes streams take turns.
  std::deque<std::shared_ptr<Step>> ready;
  bool is_shuffled = false;
  std::mt19937_64 random;

  void run_one(bool only_needed) {
    auto next = ready.begin();
    if (is_shuffled) {
      next += static_cast<ptrdiff_t>(random() % ready.size());
    } else if (only_needed) {
      next = std::ranges::find_if(ready, [](const auto& step) { return step->is_needed; });
    }
    const std::shared_ptr<Step> step = *next;
    ready.erase(next);
    if (const auto run = std::exchange(step->run, nullptr); run && !state().skips_work) {
      ++state().steps_run;
      run();
    }
    double start = step->queued_at;
    for (const auto& earlier : std::exchange(step->before, {})) start = std::max(start, earlier->seconds);
    step->seconds += start;
    step->is_done = true;
    for (const auto& later : std::exchange(step->after, {})) {
      if (--later->unfinished == 0) ready.push_back(later);
    }
  }
};

Scheduler& scheduler() {
  static auto* const shared = new Scheduler;
  return *shared;
}

}  // namespace

std::shared_ptr<Step> schedule(std::function<void()> run, double seconds, Steps before) {
  auto step = std::make_shared<Step>(Step{std::move(run), seconds, state().now, std::move(before)});
  for (const auto& earlier : step->before) {
    if (earlier->is_done) continue;
    earlier->after.push_back(step);
    ++step->unfinished;
  }
  if (step->unfinished == 0) scheduler().ready.push_back(step);
  return step;
}

void require_alone(const std::shared_ptr<Step>& step, int device) {
  static auto* const last_by_device = new std::map<int, std::shared_ptr<Step>>;
  const std::shared_ptr<Step> last = std::exchange((*last_by_device)[device], step);
  if (!last || last->is_done) return;
  std::set<const Step*> seen;
  for (std::deque<const Step*> unseen = {step.get()}; !unseen.empty(); unseen.pop_front()) {
    for (const auto& earlier : unseen.front()->before) {
      if (earlier == last) return;
      if (seen.insert(earlier.get()).second) unseen.push_back(earlier.get());
    }
  }
  violation("two GEMMs may run at the same time (5807900)");
}

void finish(const Steps& steps) {
  ++state().record.waits;
  for (Steps unmarked = steps; !unmarked.empty();) {
    const auto step = std::move(unmarked.back());
    unmarked.pop_back();
    if (!std::exchange(step->is_needed, true))
      unmarked.insert(unmarked.end(), step->before.begin(), step->before.end());
  }
  const DeviceAccess access;
  for (const auto& step : steps) {
    while (!step->is_done) scheduler().run_one(true);
    state().record.seconds += std::max(0.0, step->seconds - state().now);
    state().now = std::max(state().now, step->seconds);
  }
}

void finish_all_work() {
  ++state().record.waits;
  const DeviceAccess access;
  while (!scheduler().ready.empty()) scheduler().run_one(false);
}

// Seldom enough that work piles up on several streams.
void drift() {
  Scheduler& all = scheduler();
  if (!all.is_shuffled || all.ready.empty() || all.random() % 64 != 0) return;
  const DeviceAccess access;
  for (auto left = all.random() % 8; left > 0 && !all.ready.empty(); --left) all.run_one(false);
}

void shuffle(uint64_t seed) {
  scheduler().is_shuffled = seed != 0;
  scheduler().random.seed(seed);
}

}  // namespace simulator
