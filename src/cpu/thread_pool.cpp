// The pool has no lock. A caller posts its tasks in a slot of a shared array, the board, and afterwards waits
// only for the workers that joined it.
#include "src/cpu/thread_pool.hpp"

#include <pthread.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <climits>
#include <optional>
#include <span>
#include <thread>

#include "src/cpu/futex.hpp"
#include "src/host/cpus.hpp"
#include "src/support/threads.hpp"

namespace awe::cpu {
namespace {

// An idle worker exits after this time. Starting a thread again costs about 50 us, which is negligible beside
// such a pause.
constexpr timespec kLongestIdle{1, 0};

// Spins for a moment until `ready`, and returns whether it is. Threads do this before they sleep, because
// waking one takes as long as a small product.
template <class Ready>
bool spin_briefly(const Ready& ready) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::microseconds(200);
  while (!ready() && std::chrono::steady_clock::now() < deadline) std::this_thread::yield();
  return ready();
}

// One caller's tasks. The list lives on that caller's stack.
//
// Each thread starts on its own range of tasks, and then helps with the other ranges. Neighbouring tasks,
// which share cache lines, therefore mostly run on one core, and a core finds the results of its previous
// stage in its cache.
struct TaskList {
  struct alignas(64) Range {
    std::atomic<int64_t> taken = 0;
  };
  static constexpr int kMostRanges = 8;

  const Task& task;
  const int64_t tasks;
  const int threads;
  std::array<Range, kMostRanges> ranges;

  void drain(int thread) {
    const int count = std::min(threads, kMostRanges);
    for (int i = 0; i < count; ++i) {
      const int range = (thread + i) % count;
      const int64_t first = tasks * range / count, end = tasks * (range + 1) / count;
      for (int64_t index = 0; (index = first + ranges[range].taken++) < end;) task(index, thread);
    }
  }
};

// One slot of the board. It outlives every TaskList, so a worker may inspect it at any time.
class alignas(64) Posting {
 public:
  bool try_to_post(TaskList& job) {
    TaskList* none = nullptr;
    if (!job_.compare_exchange_strong(none, &job)) return false;
    vacancies_ = job.threads - 1;
    return true;
  }

  // A worker adds itself to helpers_ before it takes a vacancy. withdraw() clears the vacancies before it
  // reads helpers_, so it cannot miss a worker.
  void try_to_help() {
    if (vacancies_ <= 0) return;
    ++helpers_;
    if (const int vacancy = vacancies_--; vacancy > 0) {
      TaskList& job = *job_;
      job.drain(job.threads - vacancy);
      vacancies_ = 0;
    }
    if (--helpers_ == kCallerSleeps) wake(helpers_, 1);
  }

  // Admits no more workers, waits for those that joined, and frees the slot.
  void withdraw() {
    vacancies_ = 0;
    if (!spin_briefly([&] { return helpers_ == 0; })) {
      for (uint32_t seen = helpers_ |= kCallerSleeps; seen != kCallerSleeps; seen = helpers_)
        sleep_while_equal(helpers_, seen);
      helpers_ &= ~kCallerSleeps;
    }
    job_ = nullptr;
  }

 private:
  static constexpr uint32_t kCallerSleeps = 1U << 31;

  std::atomic<TaskList*> job_ = nullptr;
  std::atomic<int> vacancies_ = 0;
  Futex helpers_ = 0;
};

// A worker is a plain pthread. A std::thread frees memory as it exits, which makes malloc reserve 64 MiB for
// it.
struct Worker {
  enum State : uint8_t { absent, starting, working, dismissed, being_joined };

  std::atomic<State> state = absent;
  pthread_t thread{};

  bool change(State from, State to) { return state == from && state.compare_exchange_strong(from, to); }
};

// A fixed array whose items are used from the front. No thread looks beyond the items that have ever been
// used, so the rest occupy no physical pages.
template <class Item, int Count>
class Slots {
 public:
  std::span<Item> used() { return std::span(items_).first(used_); }

  // Marks an item as used and returns it, or returns null if the index is past the end.
  Item* use(int index) {
    if (index >= Count) return nullptr;
    for (int seen = used_; seen <= index && !used_.compare_exchange_weak(seen, index + 1);) continue;
    return &items_[index];
  }

  void reset() {
    for (Item& item : used()) new (&item) Item;
    used_ = 0;
  }

 private:
  std::array<Item, Count> items_{};
  std::atomic<int> used_ = 0;
};

class Pool {
 public:
  // A caller that finds the board full works alone.
  void run(TaskList& job) {
    Posting* posting = nullptr;
    for (int i = 0; (posting = board_.use(i)) != nullptr && !posting->try_to_post(job);) ++i;
    if (posting == nullptr) return job.drain(0);
    start_workers(job.threads, 1 + (wanted_workers_ += job.threads - 1));
    announce(job.threads - 1);
    job.drain(0);
    posting->withdraw();
    wanted_workers_ -= job.threads - 1;
  }

  void dismiss() {
    for (Worker& worker : workers_.used()) worker.change(Worker::working, Worker::dismissed);
    announce(INT_MAX);
    for (Worker& worker : workers_.used()) {
      if (!worker.change(Worker::dismissed, Worker::being_joined)) continue;
      pthread_join(worker.thread, nullptr);
      worker.state = Worker::absent;
    }
  }

  // A fork's child has none of the parent's threads.
  void forget_threads() {
    board_.reset();
    workers_.reset();
    wanted_workers_ = sleepers_ = 0;
  }

 private:
  void announce(int workers) {
    ++announcements_;
    if (sleepers_ > 0) wake(announcements_, workers);
  }

  // Starts workers until, with the caller, there are as many threads as it asks for. Concurrent callers get
  // more, up to one thread for each CPU. Part of C may already be written, so after any failure here the call
  // continues with the threads that exist.
  void start_workers(int of_caller, int of_all_callers) try {
    std::optional<cpu_set_t> cpus;
    for (int i = 0; 1 + i < std::min(of_all_callers, std::max(of_caller, cpus_.load())); ++i) {
      Worker* const worker = workers_.use(i);
      if (worker == nullptr) return;
      if (worker->state != Worker::absent) continue;
      if (!cpus) {
        cpus_ = host::available_cpus();
        cpus = host::cpus_for_workers(of_caller);
      }
      if (worker->change(Worker::absent, Worker::starting) && !start(*worker, *cpus)) return;
    }
  } catch (const std::bad_alloc&) {
    return;
  }

  static bool start(Worker& worker, const cpu_set_t& cpus);

  // A worker's main loop. It scans the board again whenever there has been an announcement since its last
  // scan.
  void work(Worker& self) {
    for (;;) {
      const uint32_t seen = announcements_;
      if (self.state >= Worker::dismissed) return;
      for (Posting& posting : board_.used()) posting.try_to_help();
      if (spin_briefly([&] { return announcements_ != seen; })) continue;
      ++sleepers_;
      const bool is_idle = !sleep_while_equal(announcements_, seen, &kLongestIdle);
      --sleepers_;
      if (is_idle && self.change(Worker::working, Worker::absent)) break;
    }
    pthread_detach(pthread_self());
  }

  Slots<Posting, 1024> board_;
  Slots<Worker, 4096> workers_;
  Futex announcements_ = 0;
  std::atomic<int> wanted_workers_ = 0, sleepers_ = 0;
  std::atomic<int> cpus_ = 0;  // the available CPUs, as last counted
};

constinit Pool pool;

bool Pool::start(Worker& worker, const cpu_set_t& cpus) {
  const auto work = [](void* self) -> void* {
    pool.work(*static_cast<Worker*>(self));
    return nullptr;
  };
  const bool has_started = start_without_signals(worker.thread, work, &worker);
  if (has_started) pthread_setaffinity_np(worker.thread, sizeof cpus, &cpus);
  worker.state = has_started ? Worker::working : Worker::absent;
  return has_started;
}

[[maybe_unused]] const int pool_fork_handler =
    pthread_atfork(nullptr, nullptr, [] { pool.forget_threads(); });

}  // namespace

void run_with_workers(int64_t tasks, int threads, const Task& task) {
  TaskList job{task, tasks, static_cast<int>(std::min<int64_t>(threads, tasks))};
  pool.run(job);
}

void dismiss_workers() { pool.dismiss(); }

}  // namespace awe::cpu
