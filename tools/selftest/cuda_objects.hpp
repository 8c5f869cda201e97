// What a CUDA program is made of, through the runtime that the plug-in has loaded. Numbers stand for CUDA's
// enumerators, since the command is built without its headers.
#pragma once

#include <condition_variable>
#include <cstring>
#include <functional>
#include <future>
#include <thread>

#include "tools/common/device.hpp"

namespace awe::tools {

// A stream, an event, a graph or memory, which ends with its last copy.
using CudaObject = std::shared_ptr<void>;

inline CudaObject owning(void* object, const char* destroy) {
  return {object, [destroy](void* ended) {
            // After a failure of the device nothing more can be done, and the cause has been reported.
            try {
              call_cuda(destroy, ended);
            } catch (const Error&) {
            }
          }};
}

template <class... Args>
CudaObject make_cuda_object(const char* create, const char* destroy, Args... args) {
  void* object = nullptr;
  call_cuda(create, &object, args...);
  return owning(object, destroy);
}

inline CudaObject make_stream(bool is_blocking) {
  return make_cuda_object("cudaStreamCreateWithFlags", "cudaStreamDestroy", is_blocking ? 0U : 1U);
}

inline CudaObject make_event() {
  constexpr unsigned kDisableTiming = 2;
  return make_cuda_object("cudaEventCreateWithFlags", "cudaEventDestroy", kDisableTiming);
}

inline void* per_thread_stream() { return reinterpret_cast<void*>(2); }

enum class MemoryKind : uint8_t { device, managed, pinned, pageable };

// Memory that the host can reach starts as zeros, so that reading it too early shows.
inline CudaObject make_memory(MemoryKind kind, size_t bytes) {
  constexpr unsigned kAttachGlobal = 1;
  if (kind == MemoryKind::device) return make_cuda_object("cudaMalloc", "cudaFree", bytes);
  if (kind == MemoryKind::managed)
    return make_cuda_object("cudaMallocManaged", "cudaFree", bytes, kAttachGlobal);
  CudaObject memory = kind == MemoryKind::pinned
                          ? make_cuda_object("cudaHostAlloc", "cudaFreeHost", bytes, 0U)
                          : CudaObject(operator new(bytes), [](void* data) { operator delete(data); });
  memset(memory.get(), 0, bytes);
  return memory;
}

inline void queue_copy(void* to, const void* from, size_t bytes, void* stream) {
  call_cuda("cudaMemcpyAsync", to, from, bytes, kAnyDirection, stream);
}

// A thread that does what it is told, while the one that tells it waits. So a seed fixes the order of the
// calls, and each thread still has its own default stream.
class Worker {
 public:
  Worker() = default;
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker() {
    hand_over({});
    thread_.join();
  }

  void run(std::function<void()> work) {
    std::packaged_task<void()> task(std::move(work));
    std::future<void> outcome = task.get_future();
    hand_over(std::move(task));
    outcome.get();
  }

 private:
  // An empty task ends the thread.
  void hand_over(std::packaged_task<void()> task) {
    const std::scoped_lock lock(mutex_);
    next_ = std::move(task);
    has_task_ = true;
    changed_.notify_one();
  }

  void serve() {
    for (std::unique_lock lock(mutex_);; has_task_ = false) {
      changed_.wait(lock, [&] { return has_task_; });
      if (!next_.valid()) return;
      next_();
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::packaged_task<void()> next_;
  bool has_task_ = false;
  std::thread thread_{[this] { serve(); }};
};

}  // namespace awe::tools
