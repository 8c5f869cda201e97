// Adds the time that a scope takes to a total, in nanoseconds.
#pragma once

#include <atomic>
#include <chrono>

namespace awe::cpu {

class Stopwatch {
 public:
  Stopwatch(bool enabled, std::atomic<int64_t>& total) : total_(enabled ? &total : nullptr) {
    if (enabled) start_ = std::chrono::steady_clock::now();
  }
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;
  ~Stopwatch() {
    if (total_ != nullptr)
      *total_ += std::chrono::nanoseconds(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::atomic<int64_t>* total_;
  std::chrono::steady_clock::time_point start_;
};

}  // namespace awe::cpu
