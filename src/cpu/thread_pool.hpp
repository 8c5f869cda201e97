#pragma once

#include <cstdint>
#include <functional>
#include <memory>

namespace awe::cpu {

// One handle's workers. They start when first needed, and afresh in the child of a fork.
class ThreadPool {
 public:
  // (index of the task, index of the thread that runs it). It must not throw.
  using Task = std::function<void(int64_t, int)>;

  ThreadPool();
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  // Runs the tasks on at most `threads` threads, the caller's among them, and on fewer if no more can start.
  template <class Body>
  void run(int64_t tasks, int threads, const Body& body) {
    if (threads > 1 && tasks > 1) return run_shared(tasks, threads, std::cref(body));
    for (int64_t task = 0; task < tasks; ++task) body(task, 0);
  }

 private:
  class Workers;

  void run_shared(int64_t tasks, int threads, const Task& task);
  void abandon_after_fork();

  std::unique_ptr<Workers> workers_;
};

// The CPUs of this thread's affinity mask.
int available_cpus();

}  // namespace awe::cpu
