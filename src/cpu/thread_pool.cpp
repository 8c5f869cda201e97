#include "cpu/thread_pool.hpp"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <mutex>
#include <thread>
#include <vector>

namespace awe::cpu {
namespace {

// Waking a sleeping thread takes as long as a small product, so a thread watches for a moment first.
template <class Ready>
void watch_briefly(const Ready& ready) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::microseconds(200);
  while (!ready() && std::chrono::steady_clock::now() < deadline) std::this_thread::yield();
}

}  // namespace

class ThreadPool::Workers {
 public:
  Workers() = default;
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;

  ~Workers() {
    {
      const std::scoped_lock lock(mutex_);
      stopping_ = true;
      ++round_;
    }
    started_.notify_all();
    for (std::thread& thread : threads_) thread.join();
  }

  [[nodiscard]] bool belongs_to_this_process() const { return process_ == getpid(); }

  void run(int64_t tasks, int threads, const Task& task) {
    grow_to(static_cast<size_t>(std::min<int64_t>(threads, tasks)) - 1);
    {
      const std::scoped_lock lock(mutex_);
      task_ = &task;
      tasks_ = tasks;
      next_task_ = 0;
      allowed_threads_ = threads;
      ++round_;
    }
    started_.notify_all();
    drain(0);
    watch_briefly([&] { return busy_ == 0; });
    std::unique_lock lock(mutex_);
    allowed_threads_ = 0;  // a worker that wakes only now has nothing to join
    finished_.wait(lock, [&] { return busy_ == 0; });
  }

 private:
  void grow_to(size_t count) {
    if (threads_.size() >= count) return;
    // Workers inherit a mask that leaves the program's signals to its own threads.
    sigset_t all;
    sigset_t saved;
    sigfillset(&all);
    for (const int fault : {SIGSEGV, SIGBUS, SIGILL, SIGFPE}) sigdelset(&all, fault);
    pthread_sigmask(SIG_BLOCK, &all, &saved);
    try {
      threads_.reserve(count);
      while (threads_.size() < count) {
        threads_.emplace_back([this, index = static_cast<int>(threads_.size()) + 1] { work(index); });
      }
    } catch (const std::exception&) {
      // The threads that did start, and the caller, do all the work.
    }
    pthread_sigmask(SIG_SETMASK, &saved, nullptr);
  }

  void drain(int thread) {
    for (int64_t index = next_task_++; index < tasks_; index = next_task_++) (*task_)(index, thread);
  }

  void work(int thread) {
    for (uint64_t seen = 0;;) {
      watch_briefly([&] { return round_ != seen; });
      std::unique_lock lock(mutex_);
      started_.wait(lock, [&] { return round_ != seen; });
      seen = round_;
      if (stopping_) return;
      if (thread >= allowed_threads_) continue;
      ++busy_;
      lock.unlock();
      drain(thread);
      lock.lock();
      if (--busy_ == 0) finished_.notify_one();
    }
  }

  const pid_t process_ = getpid();
  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable started_, finished_;
  const Task* task_ = nullptr;
  int64_t tasks_ = 0;
  int allowed_threads_ = 0;
  bool stopping_ = false;
  std::atomic<int64_t> next_task_ = 0;
  std::atomic<uint64_t> round_ = 0;
  std::atomic<int> busy_ = 0;
};

ThreadPool::ThreadPool() = default;

ThreadPool::~ThreadPool() { abandon_after_fork(); }

// The parent's threads do not exist here, and their locks may be held, so nothing of theirs can be touched.
void ThreadPool::abandon_after_fork() {
  if (workers_ && !workers_->belongs_to_this_process()) std::ignore = workers_.release();
}

void ThreadPool::run_shared(int64_t tasks, int threads, const Task& task) {
  abandon_after_fork();
  try {
    if (!workers_) workers_ = std::make_unique<Workers>();
  } catch (const std::bad_alloc&) {
    // Part of C may be written by now, so the call must go on.
    for (int64_t index = 0; index < tasks; ++index) task(index, 0);
    return;
  }
  workers_->run(tasks, threads, task);
}

int available_cpus() {
  cpu_set_t mask;
  if (sched_getaffinity(0, sizeof mask, &mask) == 0) return CPU_COUNT(&mask);
  return static_cast<int>(std::max(1U, std::thread::hardware_concurrency()));
}

}  // namespace awe::cpu
