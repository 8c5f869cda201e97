// The simulated device: stand-ins for the CUDA runtime, cuBLASLt and cuBLAS. It shares no code with the
// library. A call that breaks a rule gets the error that NVIDIA documents; what hardware would let pass
// aborts.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#pragma GCC visibility push(default)

namespace simulator {

struct Persona {
  int capability = 103;
  double fp4_rate = 0, fp8_rate = 0, int8_rate = 0;  // multiply-adds a second; 0 for no such unit
  size_t cublas_version = 130100;
  size_t memory = size_t{8} << 30;
  int fp4_sum_bits = 24, fp8_sum_bits = 24;  // what an accumulator keeps
  bool misreads_varying_scales = false;
};

// sm_80, sm_90, sm_100, sm_103, sm_120 or later. AWE_SIMULATE names the one that a process starts with.
Persona persona(const std::string& name);
// Replaces the devices.
void pose_as(const std::vector<Persona>& devices);

// Makes one call fail, after this many have succeeded; -1 for none. Returns whether the last such failure
// happened.
bool fail_after(int calls);

struct Record {
  std::map<std::string, int> calls;
  int launches = 0, gemms = 0, allocations = 0, waits = 0;
  // Bytes of device memory. A kernel moves each 32-byte sector that a block touches, but reads a small table
  // once.
  int64_t traffic = 0;
};

// Returns the record so far, and starts another.
Record take_record(bool with_traffic = false);

// Allocations, streams, events, handles and descriptors.
int live_objects();
size_t allocated_bytes();

}  // namespace simulator

#pragma GCC visibility pop
