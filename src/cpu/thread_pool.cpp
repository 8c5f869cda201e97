#include "src/cpu/thread_pool.hpp"

#include <pthread.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <list>
#include <mutex>
#include <thread>
#include <utility>

#include "src/host/cpus.hpp"
#include "src/support/memo.hpp"

namespace awe::cpu {
namespace {

// Starting a thread costs about 50 us, which is nothing beside a pause of this length.
constexpr std::chrono::seconds kLongestIdle{1};

// Waking a sleeping thread takes as long as a small product, so a thread watches for a moment first.
template <class Ready>
void watch_briefly(const Ready& ready) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::microseconds(200);
  while (!ready() && std::chrono::steady_clock::now() < deadline) std::this_thread::yield();
}

// One caller's tasks. It lives on that caller's stack.
//
// Each thread starts on a range of its own, and then helps with the others. So neighbouring tasks, which
// share cache lines, mostly run on one core, and a core finds its own share of one stage's results in the
// next.
struct Job {
  struct alignas(64) Range {
    std::atomic<int64_t> taken = 0;
  };
  static constexpr int kMostRanges = 8;

  const Task& task;
  const int64_t tasks;
  const int threads;
  Job* next = nullptr;
  int threads_so_far = 1;
  std::atomic<int> busy_workers = 0;
  std::atomic<bool> is_drained = false;
  std::array<Range, kMostRanges> ranges;

  void drain(int thread) {
    const int count = std::min(threads, kMostRanges);
    for (int i = 0; i < count; ++i) {
      const int range = (thread + i) % count;
      const int64_t first = tasks * range / count, end = tasks * (range + 1) / count;
      for (int64_t index = 0; (index = first + ranges[range].taken++) < end;) task(index, thread);
    }
    is_drained = true;
  }
};

class Pool {
 public:
  static Pool& shared() { return never_destroyed<Pool>(); }

  void run(Job& job) {
    start_workers_for(job);
    std::unique_lock lock(mutex_);
    job.next = std::exchange(jobs_, &job);
    ++announcements_;
    lock.unlock();
    for (int i = 1; i < job.threads; ++i) announced_.notify_one();
    job.drain(0);
    watch_briefly([&] { return job.busy_workers == 0; });
    lock.lock();
    Job** link = &jobs_;
    while (*link != &job) link = &(*link)->next;
    *link = job.next;
    finished_.wait(lock, [&] { return job.busy_workers == 0; });
  }

  void dismiss() {
    std::list<Worker> leaving;
    {
      const std::scoped_lock lock(mutex_);
      forget_those_that_left();
      for (Worker& worker : workers_) worker.is_leaving = true;
      leaving.swap(workers_);
      ++announcements_;
    }
    announced_.notify_all();
    for (const Worker& worker : leaving) pthread_join(worker.thread, nullptr);
  }

 private:
  // Not a std::thread, which frees memory as it ends, and so makes malloc reserve 64 MiB for it.
  struct Worker {
    pthread_t thread{};
    bool is_leaving = false;
  };

  // An idle worker says that it is leaving under the lock, and does not look at its entry after that.
  void forget_those_that_left() {
    workers_.remove_if([](const Worker& worker) { return worker.is_leaving; });
  }

  // With the caller there are as many threads as it asks for. Concurrent callers get more, until there is
  // one for each CPU. Part of C may be written by now, so whatever fails here, the call goes on without it.
  void start_workers_for(const Job& job) try {
    std::unique_lock lock(mutex_);
    forget_those_that_left();
    const auto is_short = [&] {
      int wanted = job.threads;
      for (const Job* other = jobs_; other != nullptr; other = other->next) wanted += other->threads - 1;
      return 1 + std::ssize(workers_) < std::min(wanted, std::max(job.threads, cpus_));
    };
    if (!is_short()) return;
    // These can wait for the dynamic linker, whose lock another caller may hold.
    lock.unlock();
    const int count = host::available_cpus();
    const cpu_set_t cpus = host::cpus_for_workers(job.threads);
    lock.lock();
    cpus_ = count;
    while (is_short() && start_worker(cpus)) continue;
  } catch (const std::bad_alloc&) {
    return;
  }

  bool start_worker(const cpu_set_t& cpus) {
    Worker& worker = workers_.emplace_back();
    // Workers inherit a mask that leaves the program's signals to its own threads.
    sigset_t all;
    sigset_t saved;
    sigfillset(&all);
    for (const int fault : {SIGSEGV, SIGBUS, SIGILL, SIGFPE}) sigdelset(&all, fault);
    pthread_sigmask(SIG_BLOCK, &all, &saved);
    const auto start = [](void* self) -> void* {
      shared().work(*static_cast<Worker*>(self));
      return nullptr;
    };
    const bool has_started = pthread_create(&worker.thread, nullptr, start, &worker) == 0;
    pthread_sigmask(SIG_SETMASK, &saved, nullptr);
    if (has_started) pthread_setaffinity_np(worker.thread, sizeof cpus, &cpus);
    if (!has_started) workers_.pop_back();
    return has_started;
  }

  [[nodiscard]] Job* job_with_room() const {
    Job* job = jobs_;
    while (job != nullptr && (job->threads_so_far == job->threads || job->is_drained)) job = job->next;
    return job;
  }

  void work(Worker& self) {
    std::unique_lock lock(mutex_);
    while (!self.is_leaving) {
      if (Job* job = job_with_room()) {
        const int thread = job->threads_so_far++;
        ++job->busy_workers;
        lock.unlock();
        job->drain(thread);
        lock.lock();
        if (--job->busy_workers == 0) finished_.notify_all();
        continue;
      }
      const auto has_news = [&, seen = announcements_.load()] { return announcements_ != seen; };
      lock.unlock();
      watch_briefly(has_news);
      lock.lock();
      if (announced_.wait_for(lock, kLongestIdle, has_news)) continue;
      self.is_leaving = true;
      pthread_detach(pthread_self());
    }
  }

  std::mutex mutex_;
  std::condition_variable announced_, finished_;
  std::list<Worker> workers_;
  Job* jobs_ = nullptr;
  std::atomic<uint64_t> announcements_ = 0;
  int cpus_ = 0;  // as last counted
};

// A fork's child has none of the parent's threads, and may inherit their locks, so it begins anew.
[[maybe_unused]] const int pool_fork_handler =
    pthread_atfork(nullptr, nullptr, [] { new (&Pool::shared()) Pool; });

}  // namespace

void run_with_workers(int64_t tasks, int threads, const Task& task) {
  Job job{task, tasks, static_cast<int>(std::min<int64_t>(threads, tasks))};
  Pool::shared().run(job);
}

void dismiss_workers() { Pool::shared().dismiss(); }

}  // namespace awe::cpu
