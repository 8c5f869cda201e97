// The interface of a back end, which runs Plans on one device. libawe reaches the CUDA plug-in through this
// interface alone.
#pragma once

#include <memory>
#include <string>

#include "kernels/common/pass.hpp"
#include "kernels/floating/sample.hpp"
#include "src/backend/batch.hpp"
#include "src/plan/machine.hpp"
#include "src/plan/request.hpp"

namespace awe {

// The measured time of each stage of a call, when profiling is on.
struct StageSeconds {
  double encode = 0, multiply = 0, reconstruct = 0;
};

// The handle's settings that change how a plan runs, and never what it computes.
struct Resources {
  void* stream = nullptr;
  void* workspace = nullptr;  // the caller's own workspace, if any
  size_t workspace_bytes = 0;
  size_t workspace_limit = 0;        // the caller's limit; 0 for the back end's default
  size_t shortage_limit = SIZE_MAX;  // a lower limit for one call, after memory has run short
  int threads = 1;
  int cpu_kernel = 0;  // an index into cpu::available_kernels()
  bool profiling = false;
};

// True if a back end may refuse a workspace of this size as more than the call's share of memory. It may not
// if the size exceeds `limit`, since the plan then has the smallest tile already, nor if the caller set the
// limit.
inline bool can_do_with_less(size_t bytes, size_t limit, const Resources& resources) {
  return bytes <= limit && resources.workspace_limit == 0;
}

// What a back end keeps of a prepared A: its planes and line summaries for every tile and segment of a plan,
// or a copy of its elements.
class PreparedA {
 public:
  PreparedA() = default;
  PreparedA(const PreparedA&) = delete;
  PreparedA& operator=(const PreparedA&) = delete;
  virtual ~PreparedA() = default;
};

// A prepared A that is kept as a copy of its elements. `memory` owns `data`.
struct CopyOfA {
  std::unique_ptr<PreparedA> memory;
  const void* data;
  int64_t ld;
  bool is_by_rows;
  bool is_flipped = false;  // each 8-bit element has its top bit flipped, and so the other signedness
};

// The key under which samples are remembered. Calls with equal tags are assumed to have similar data.
struct SampleTag {
  std::array<int64_t, 2> extent;
  int64_t depth, batch;
  std::array<aweType_t, 3> types;  // of A, B and C
  aweDirection_t direction;
  bool may_cancel_with_c;
  // For integers: the recipe whose misses are counted, and in which of A and B.
  const Recipe* recipe = nullptr;
  std::array<bool, 2> sides{};

  auto operator<=>(const SampleTag&) const = default;
};

// What a device sampled from one call: entries for floating point, and counts of misses for integers.
struct Sample {
  SampleTag tag;
  std::vector<SampledEntry> entries;
  std::vector<SampledMisses> misses;
};

// Where a pointer points, as a back end sees it.
struct Place {
  bool is_on_host;
  const void* for_device;  // the address by which a GPU's kernels reach it; null for pageable memory
};

// The purposes of a BLAS routine's temporary copies. A device's back end has one buffer for each purpose.
enum class Copy : uint8_t { of_a, of_b, of_c, in_transit };
constexpr int kCopies = 4;

class Backend {
 public:
  Backend() = default;
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;
  virtual ~Backend() = default;

  [[nodiscard]] virtual aweBackend_t kind() const = 0;
  [[nodiscard]] virtual std::string description(const Resources& resources) const = 0;
  [[nodiscard]] virtual const char* kernel_name(const Resources& resources) const = 0;
  // The device as the planner sees it, with every unit that the settings may use. The Machine lives as long
  // as the back end. A GPU tests each unit when it is first asked for.
  [[nodiscard]] virtual const Machine& machine(const Settings& settings, const Resources& resources) = 0;
  // Throws DEVICE_ERROR if a kernel, or a unit that the settings may use, has failed any part of the
  // self-test.
  virtual void check_units(const Settings& settings) = 0;
  [[nodiscard]] virtual size_t default_workspace_limit() const = 0;
  // Updates the default workspace limit from the memory that is free now. Returns true if it changed.
  virtual bool review_memory() { return false; }
  // The limit to which a plan's workspace is fitted. The usual limit ignores Resources::shortage_limit.
  [[nodiscard]] size_t workspace_limit(const Resources& resources) const;
  [[nodiscard]] size_t usual_workspace_limit(const Resources& resources) const;

  [[nodiscard]] virtual Place place_of(const void* pointer) const = 0;
  [[nodiscard]] bool is_on_host(const void* pointer) const { return place_of(pointer).is_on_host; }
  // Waits for the work queued so far, which may be writing host memory. A stream that is being captured into
  // a graph runs nothing, so there is nothing to wait for.
  virtual void await_stream(const Resources& resources) = 0;
  // Copies host or device memory to the host, after the work queued so far.
  virtual void fetch(void* to, const void* from, size_t bytes, const Resources& resources) = 0;

  // Computes the batch. If an operand is on the host, the caller must have awaited the stream and checked the
  // operand's range. OVERFLOW is thrown after C is complete, and any other Error says whether C has changed.
  virtual StageSeconds run(const Batch& batch, const Plan& plan, const PreparedA* a,
                           const Resources& resources) = 0;
  // Encodes A into planes, which later calls pass to run().
  virtual std::unique_ptr<PreparedA> prepare(const Problem& problem, const Plan& plan,
                                             const Resources& resources) = 0;
  // Prepares an A with elements of up to 8 bits as a copy. A GPU checks the range of elements that are in its
  // memory.
  virtual CopyOfA copy_a(const Problem& problem, const Plan& plan, const Resources& resources) = 0;
  // The next six functions are only for a device. reserve() acquires everything that the plan would need, and
  // runs nothing.
  virtual void reserve(const Batch& /*batch*/, const Plan& /*plan*/, const Resources& /*resources*/) {}
  // Queues a sample of a batch, which for floating point has `count` entries. Returns false, and does
  // nothing, if the stream is being captured.
  virtual bool start_sample(const Batch& /*batch*/, int /*count*/, const SampleTag& /*tag*/, bool /*waits*/,
                            const Resources& /*resources*/) {
    return false;
  }
  // Returns the samples that have arrived since the last call.
  virtual std::vector<Sample> take_samples() { return {}; }

  // A device buffer for a BLAS routine to use between its products. The buffer keeps its contents until a
  // larger one is requested for the same purpose.
  virtual void* buffer_for(Copy /*purpose*/, size_t /*bytes*/, const Resources& /*resources*/) {
    return nullptr;
  }
  // Queues a copy or a division, and does not wait for it.
  virtual void queue_pass(const Pass& /*pass*/, const Resources& /*resources*/) {}
  // Copies host memory to the device, and waits for the copy.
  virtual void send(void* /*to*/, const void* /*from_host*/, size_t /*bytes*/,
                    const Resources& /*resources*/) {}

  virtual void synchronize(const Resources& resources) = 0;
  // Returns and clears the aweFloatException_t flags raised by the calls that have been waited for.
  virtual int take_float_exceptions() = 0;
};

[[noreturn]] void report_overflow();

// The caller's workspace from its first aligned byte on. Throws ALLOC_FAILED if the plan does not fit.
std::byte* callers_workspace(const Resources& resources, size_t needed);

// What the plug-in's self-test borrows from libawe: the planner, and the CPU back end for reference results.
struct Referee {
  std::shared_ptr<Plan> (*plan)(const Request& request, const Machine& machine);
  void (*multiply)(const Problem& on_host, const Request& request);
  const Record* with_misses;  // a built-in scheme with misses, for INT8
};

// Initialises this library's copy of the unwinder. Exceptions cross between libawe and the plug-in, and each
// has its own copy. A copy fills its table of registers when it first walks the stack, and until then aborts
// on an exception from the other.
void prepare_unwinder();

constexpr int kCurrentDevice = -1;

// Why there is no CUDA back end.
struct NoGpu {
  std::string reason;
  bool is_absent = false;  // the machine has no GPU or the build no plug-in, so nothing has failed
};

// The plug-in's entry point. It returns null and fills `why` if there is no usable device. `settings` matters
// only for the units that it allows.
using CreateBackend = Backend*(int version, NoGpu* why, int device, const Settings& settings,
                               const Referee& referee);
constexpr const char* kCreateCudaBackend = "aweCreateCudaBackend";

}  // namespace awe
