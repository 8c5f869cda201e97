// The interface by which a test controls and observes the simulated device. The simulator stands in for the
// CUDA runtime and driver, cuBLASLt and cuBLAS, and shares no code with the library. A call that breaks a
// rule gets the error that NVIDIA documents. A mistake that hardware would let pass aborts the test.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

#pragma GCC visibility push(default)

namespace simulator {

// The GPU that a simulated device poses as: its rates, its memory and its faults.
struct Persona {
  int capability = 103;
  // Each unit's multiply-adds a second, or 0 if the GPU lacks that unit.
  double fp4_rate = 0, fp8_rate = 0, int8_rate = 0, bf16_rate = 0;
  size_t cublas_version = 130100;
  size_t memory = size_t{8} << 30;
  // An integrated GPU shares the host's memory. Its cudaMemGetInfo counts all but 64 KiB as taken by the page
  // cache.
  bool is_integrated = false;
  int fp4_sum_bits = 24, fp8_sum_bits = 24;  // the significant bits that an accumulator keeps
  bool misreads_varying_scales = false;
  // A batched GEMM reads the wrong scales for all products but the first.
  bool misplaces_batched_scales = false;
  // INT8 GEMMs are wrong, as cuBLAS's known issue CUB-8874 may make them.
  bool int8_is_wrong = false;
  bool fp8_fails_to_launch = false, int8_fails_to_launch = false;
  // The tile for which all but the heuristic's last algorithm keep only 20 bits of a sum, or -1 for none. A
  // GEMM's tile number is 1 if it has more than 256 rows, plus 2 if it has more than 256 columns.
  int inexact_tile = -1;
  // The heuristic offers 5 algorithms. If bit i is set, algorithm i passes every check but is refused at
  // launch: for GEMMs with `refused_rows` rows, or for any shape if that is 0.
  unsigned refused_algorithms = 0;
  int64_t refused_rows = 0;
  double slowdown_without_66 = 1;            // the slowdown of every cuBLASLt algorithm other than number 66
  const void* miscompiled_kernel = nullptr;  // one of Record::kernels; launching it does nothing
  double cold_seconds = 0;                   // GEMMs run at a quarter of their rate for this long
  double event_seconds = 0;                  // the time that recording an event takes

  bool operator==(const Persona&) const = default;
};

// The persona of a name: "sm_80", "sm_90", "sm_100", "sm_103", "sm_120" or "later", followed by any faults
// that device.cpp lists, as in "sm_90+wrong_int8". AWE_SIMULATE names the devices that a process starts with.
Persona persona(const std::string& name);
// Replaces the devices, and forgets their contexts. Unless `are_new`, a device has the same UUID as any
// earlier one with its persona and index, so libawe does not repeat its self-test.
void pose_as(const std::vector<Persona>& devices, bool are_new = false);
bool has_context(int device);
// Lends the current device an FP4 unit, for as long as `queue_gemms` runs.
void with_an_fp4_unit(const std::function<void()>& queue_gemms);

// Chooses the order of queued work. With seed 0, work runs as late as it may, and streams take turns. Any
// other seed picks another legal order, and runs some work early.
void shuffle(uint64_t seed);

// Makes one API call fail, after `calls` more have succeeded; -1 makes none fail. Returns true if the failure
// that was requested before has happened.
bool fail_after(int calls);
// The name of the call that has failed since the last fail_after, or an empty string.
std::string failed_call();

// If AWE_SIMULATOR_LISTING names the output of scripts/disassemble.sh, kernels run from their machine code
// for sm_103. This function turns that off, or on again.
void use_machine_code(bool uses);

// Caps the number of thread blocks in a grid whose blocks are one warp each, when it runs from machine code.
// Only the kernel of floating-point dot products has such a grid, and it strides over its work. So a small
// product can be given as few threads for each entry as a large one would have.
void limit_grids_of_warps(unsigned blocks);

// While `skips` is set, kernels, GEMMs and copies are recorded but not run, so they can be of any size. A
// kernel whose argument struct has `spared_job_bytes` bytes is the exception, and runs as soon as it is
// launched.
void skip_work(bool skips, size_t spared_job_bytes = 0);

struct Launch {
  const void* kernel;
  int64_t blocks, threads;
};

// Instructions issued to warps, however many of their threads were active.
struct Issued {
  int64_t all = 0;
  // The slow instructions among them, by their rows in NVIDIA's table of throughputs. One that is predicated
  // off in every thread is not counted here.
  int64_t fp64 = 0;         // DADD, DMUL, DFMA and DSETP
  int64_t conversions = 0;  // F2I, I2F and F2F
  int64_t special = 0;      // FLO, POPC and MUFU: leading zeros, population counts and reciprocals
};

// What the program has asked of the device since the last take_record.
struct Record {
  std::map<std::string, int> calls;  // how often each API function was called
  std::set<const void*> kernels;
  std::vector<Launch> grids;
  std::map<int, int> gemms_by_type;  // GEMMs on the tensor cores, by their inputs' cudaDataType
  std::map<int, int> gemms_by_algorithm;
  int plain_gemms = 0;  // GEMMs that cuBLAS computed for a program; see plain_gemm.hpp
  int launches = 0, gemms = 0, allocations = 0, waits = 0;
  // The bytes of device memory that were read or written. A kernel is charged for each 32-byte sector that
  // each thread block touches, except that a small table counts once for the launch.
  int64_t traffic = 0;
  int64_t distinct_traffic = 0;  // the traffic of kernels alone, with each sector counted once in a launch
  int64_t copied = 0;            // bytes between the host and the device
  // Simulated time. GEMMs run at the persona's rates, copies run at 25 GB/s, and all else takes no time.
  // `seconds` is the total that the host has waited.
  double gemm_seconds = 0, copy_seconds = 0, seconds = 0;
  std::map<std::string, Issued> instructions;  // by the kernel's name; counted only from machine code
};

// Returns the record so far, and starts another. Counting kernels' traffic is slow, so the new record does
// that only if `with_traffic` is set.
Record take_record(bool with_traffic = false);

// The number of allocations, streams, events, graphs and descriptors that have not been destroyed.
int live_objects();
size_t allocated_bytes();

}  // namespace simulator

#pragma GCC visibility pop
