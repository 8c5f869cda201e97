// Personas, failures on demand, and the record.
#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstring>
#include <sstream>
#include <utility>

#include "simulator/kernels.hpp"
#include "simulator/sass/warp.hpp"
#include "simulator/state.hpp"

namespace simulator {

void violation(const std::string& what) {
  std::fprintf(stderr, "simulated device: %s\n", what.c_str());
  std::abort();
}

static Persona with_fault(Persona persona, const std::string& fault) {
  const std::map<std::string, std::function<void()>> faults = {
      {"wrong_int8", [&] { persona.int8_is_wrong = true; }},
      {"no_bf16", [&] { persona.bf16_rate = 0; }},
      {"short_fp4", [&] { persona.fp4_sum_bits = 20; }},
      {"slow_without_66", [&] { persona.slowdown_without_66 = 4; }}};
  if (!faults.contains(fault)) violation("there is no fault " + fault);
  faults.at(fault)();
  return persona;
}

Persona persona(const std::string& name) {
  if (const size_t plus = name.rfind('+'); plus != std::string::npos)
    return with_fault(persona(name.substr(0, plus)), name.substr(plus + 1));
  if (name == "sm_80") return {80, 0, 0, 3e14, 1.5e14};
  if (name == "sm_90")
    return {.capability = 90, .fp8_rate = 1e15, .int8_rate = 1e15, .bf16_rate = 5e14, .fp8_sum_bits = 14};
  if (name == "sm_100") return {100, 4.5e15, 2.2e15, 2.2e15, 1.1e15};
  if (name == "sm_103") return {103, 6.7e15, 2.2e15, 7e13, 1.1e15};
  if (name == "sm_120") return {120, 1e15, 5e14, 5e14, 2.5e14, 130501};
  if (name != "later") violation("there is no persona " + name);
  return {157, 2e16, 6e15, 0, 2e15, 140000};
}

State& state() {
  static State* const shared = [] {
    const char* variable = std::getenv("AWE_SIMULATE");
    std::istringstream names(variable != nullptr ? variable : "sm_103");
    auto* first = new State{};
    for (std::string name; std::getline(names, name, ',');) first->devices.push_back(persona(name));
    return first;
  }();
  return *shared;
}

Call::Call(const char* name, bool may_fail) : lock_(state().mutex) {
  ++state().record.calls[name];
  fails_ = may_fail && state().countdown >= 0 && state().countdown-- == 0;
  if (fails_) state().failed_call = name;
  drift();
}

void pose_as(const std::vector<Persona>& devices, bool are_new) {
  static int generations = 0;
  state().devices = devices;
  state().generation = are_new ? ++generations : 0;
  state().gemm_seconds = 0;
  forget_contexts();
}

void with_an_fp4_unit(const std::function<void()>& queue_gemms) {
  const Call call(__func__, false);
  double& rate = state().devices.at(current_device()).fp4_rate;
  const double own = std::exchange(rate, 1e13);
  queue_gemms();
  rate = own;
}

bool fail_after(int calls) {
  state().countdown = calls;
  return !std::exchange(state().failed_call, "").empty();
}

std::string failed_call() { return state().failed_call; }

Record take_record(bool with_traffic) {
  state().counts_traffic = with_traffic;
  return std::exchange(state().record, {});
}

int live_objects() { return state().live; }

// These two are for tests that cannot link to the simulator.
extern "C" __attribute__((visibility("default"))) int simulatorWaits() { return state().record.waits; }

__attribute__((destructor)) static void report_at_exit() {
  if (std::getenv("AWE_SIMULATOR_REPORT") == nullptr) return;
  for (const auto& [name, count] : state().record.calls)
    std::fprintf(stderr, "%s was called %d times\n", name.c_str(), count);
  std::fprintf(stderr, "%d objects are left\n", state().live);
}

void skip_work(bool skips, size_t spared_job_bytes) {
  state().skips_work = skips;
  state().spared_job_bytes = spared_job_bytes;
}

void use_machine_code(bool uses) { state().runs_machine_code = uses; }

void limit_grids_of_warps(unsigned blocks) { state().most_warp_blocks = blocks; }

static void run_machine_code(const cudaLaunchConfig_t& config, const void* on_host, const std::string& job) {
  const char* path = std::getenv("AWE_SIMULATOR_LISTING");
  static const auto& kernels =
      *new auto(sass::read_listing(path != nullptr ? path : "in AWE_SIMULATOR_LISTING"));
  Dl_info plug_in{};
  dladdr(on_host, &plug_in);
  const sass::Kernel& kernel =
      kernels.at(static_cast<const char*>(on_host) - static_cast<const char*>(plug_in.dli_fbase));
  const unsigned blocks =
      config.blockDim.x == 32 ? std::min(config.gridDim.x, state().most_warp_blocks) : config.gridDim.x;
  sass::run_grid(kernel, blocks, config.blockDim.x, job, state().record.instructions[kernel.name]);
}

cudaError_t launch(const cudaLaunchConfig_t& config, const void* kernel, std::string job,
                   std::function<Traffic(const std::string&, bool)> run) {
  const Call call("cudaLaunchKernelEx");
  if (call.fails()) return cudaErrorLaunchFailure;
  const bool is_a_row = config.gridDim.y * config.gridDim.z * config.blockDim.y * config.blockDim.z == 1;
  if (!is_a_row || config.gridDim.x == 0 || config.gridDim.x > INT32_MAX || config.blockDim.x > 1024)
    return cudaErrorInvalidConfiguration;
  ++state().record.launches;
  state().record.kernels.insert(kernel);
  state().record.grids.push_back({kernel, config.gridDim.x, config.blockDim.x});
  if (kernel == current_persona().miscompiled_kernel) return cudaSuccess;
  const bool runs_at_once = state().skips_work && job.size() == state().spared_job_bytes;
  const auto work = [=, job = std::move(job), run = std::move(run)] {
    if (state().runs_machine_code) return run_machine_code(config, kernel, job);
    const Traffic traffic = run(job, state().counts_traffic);
    state().record.traffic += traffic.by_blocks;
    state().record.distinct_traffic += traffic.distinct;
  };
  if (runs_at_once) {
    const DeviceAccess access;
    work();
  }
  enqueue(config.stream, work);
  return cudaSuccess;
}

}  // namespace simulator

using simulator::Call;
using simulator::state;

cudaError_t cudaGetDeviceCount(int* count) {
  if (Call(__func__).fails() || state().devices.empty()) return cudaErrorNoDevice;
  *count = static_cast<int>(state().devices.size());
  return cudaSuccess;
}

cudaError_t cudaRuntimeGetVersion(int* runtimeVersion) {
  *runtimeVersion = CUDART_VERSION;
  return cudaSuccess;
}

cudaError_t cudaDriverGetVersion(int* driverVersion) { return cudaRuntimeGetVersion(driverVersion); }

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attr, int device) {
  if (Call(__func__).fails()) return cudaErrorUnknown;
  const int capability = state().devices.at(device).capability;
  *value =
      std::map<cudaDeviceAttr, int>{
          {cudaDevAttrComputeCapabilityMajor, capability / 10},
          {cudaDevAttrComputeCapabilityMinor, capability % 10},
          {cudaDevAttrMultiProcessorCount, 148},
          {cudaDevAttrIntegrated, state().devices.at(device).is_integrated ? 1 : 0},
          {cudaDevAttrMaxSharedMemoryPerMultiprocessor, (capability == 120 ? 100 : 228) << 10},
          {cudaDevAttrSingleToDoublePrecisionPerfRatio, capability <= 100 ? 2 : 64},
          {cudaDevAttrClockRate, 2027000},
          {cudaDevAttrMemoryClockRate, 4000000},
          {cudaDevAttrGlobalMemoryBusWidth, capability == 120 ? 2048 : 8192}}
          .at(attr);
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* prop, int device) {
  if (Call(__func__).fails()) return cudaErrorUnknown;
  *prop = {.name = "Simulated device", .totalGlobalMem = state().devices.at(device).memory};
  static auto& known = *new std::vector<simulator::Persona>;
  const auto place = std::ranges::find(known, state().devices[device]) - known.begin();
  if (place == std::ssize(known)) known.push_back(state().devices[device]);
  const std::array uuid = {state().generation, static_cast<int>(place), device};
  std::memcpy(prop->uuid.bytes, uuid.data(), sizeof uuid);
  return cudaSuccess;
}

cudaError_t cudaGetLastError() { return cudaSuccess; }

const char* cudaGetErrorString(cudaError_t error) {
  return error == cudaErrorMemoryAllocation
             ? "out of memory"
             : (error == cudaErrorNoDevice ? "no CUDA-capable device is detected" : "simulated error");
}
