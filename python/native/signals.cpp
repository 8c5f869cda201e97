#include "python/native/signals.hpp"

#include <sys/syscall.h>

#include <atomic>
#include <condition_variable>
#include <future>
#include <thread>

#include "python/native/gil.hpp"

namespace awe::python {
namespace {

// The interval between polls for signals. Each poll briefly takes the GIL from Python's other threads.
constexpr std::chrono::milliseconds kBetweenLooks{20};

class InterruptFlag {
 public:
  explicit InterruptFlag(aweHandle_t handle) : handle_(handle) { aweSetInterruptFlag(handle_, &flag_); }
  InterruptFlag(const InterruptFlag&) = delete;
  InterruptFlag& operator=(const InterruptFlag&) = delete;
  ~InterruptFlag() { aweSetInterruptFlag(handle_, nullptr); }

  void raise() { std::atomic_ref<int>(flag_).store(1); }

 private:
  aweHandle_t handle_;
  int flag_ = 0;
};

// A thread that runs one call's work, and then waits a moment for the next call's. The library keeps a large
// workspace only for a thread that has needed one before, so a new thread for each call would pay for fresh
// pages.
class Helper {
 public:
  using Task = std::packaged_task<void()>;

  // Takes the task and returns true, unless the thread is busy, has ended, or was lost in a fork.
  bool offer(Task& task) {
    if (process_ != getpid()) return false;
    const std::scoped_lock lock(mutex_);
    if (!std::exchange(is_idle_, false)) return false;
    next_ = std::move(task);
    has_task_.notify_one();
    return true;
  }

  void serve(Task task) {
    constexpr std::chrono::seconds kLongestWait{1};
    while (task.valid()) {
      task();
      std::unique_lock lock(mutex_);
      is_idle_ = true;
      has_task_.wait_for(lock, kLongestWait, [&] { return !is_idle_; });
      is_idle_ = false;
      task = std::move(next_);
    }
  }

 private:
  const pid_t process_ = getpid();
  std::mutex mutex_;
  std::condition_variable has_task_;
  bool is_idle_ = false;
  Task next_;
};

// Starts the work on another thread. The future is not valid if the system cannot create one.
std::future<void> start_thread(const std::function<void()>& work) try {
  static std::shared_ptr<Helper> last;  // only the main thread uses this
  Helper::Task task(std::cref(work));
  std::future<void> outcome = task.get_future();
  if (last && last->offer(task)) return outcome;
  last = std::make_shared<Helper>();
  std::thread(&Helper::serve, last, std::move(task)).detach();
  return outcome;
} catch (const std::system_error&) {
  return {};
}

bool ends_soon(const std::future<void>& outcome) {
  const WithoutGil released;
  return outcome.wait_for(kBetweenLooks) == std::future_status::ready;
}

}  // namespace

bool is_main_thread() { return syscall(SYS_gettid) == getpid(); }

void run_interruptibly(const BorrowedHandle& handle, const std::function<void()>& work) {
  InterruptFlag flag(handle.get());
  std::future<void> outcome = start_thread(work);
  if (!outcome.valid()) {
    const WithoutGil released;
    return work();
  }
  while (!ends_soon(outcome)) {
    if (PyErr_CheckSignals() == 0) continue;
    flag.raise();
    while (!ends_soon(outcome)) continue;
    throw nb::python_error();
  }
  outcome.get();
}

}  // namespace awe::python
