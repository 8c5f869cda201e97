// What the parts of the simulator share.
#pragma once

#include <cuda_runtime_api.h>

#include <functional>
#include <mutex>

#include "simulator/control.hpp"

namespace simulator {

[[noreturn]] __attribute__((visibility("default"))) void violation(const std::string& what);

struct State {
  std::recursive_mutex mutex;
  std::vector<Persona> devices;
  int generation = 0;  // of the devices, so that each gets its own UUID
  int countdown = -1;
  bool has_failed = false, counts_traffic = false;
  Record record;
  int live = 0;
};
State& state();

int& current_device();
const Persona& current_persona();

// Locks the simulator for one API call, and counts it.
class Call {
 public:
  explicit Call(const char* name, bool may_fail = true);
  [[nodiscard]] bool fails() const { return fails_; }

 private:
  std::scoped_lock<std::recursive_mutex> lock_;
  bool fails_ = false;
};

// Memory

struct Allocation {
  char* start;
  size_t bytes;
  int device;
  bool is_managed;
};

// Null for host memory. Aborts if the bytes are device memory but not all of one live allocation.
__attribute__((visibility("default"))) const Allocation* allocation_of(const void* pointer, size_t bytes);
void require_on_device(const void* pointer, size_t bytes, const char* what);

// Device memory faults when touched outside this scope.
struct DeviceAccess {
  DeviceAccess();
  DeviceAccess(const DeviceAccess&) = delete;
  DeviceAccess& operator=(const DeviceAccess&) = delete;
  ~DeviceAccess();
};

// Streams. Work waits until something needs it to be done.

void enqueue(cudaStream_t stream, std::function<void()> work, double seconds = 0);
void finish_all_work();
bool is_captured(cudaStream_t stream);
bool any_capture();

}  // namespace simulator
