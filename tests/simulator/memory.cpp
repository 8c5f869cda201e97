// Device memory: junk at first, never at an address used before, and out of the host's reach.
#include <sanitizer/asan_interface.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstring>

#include "simulator/state.hpp"

namespace simulator {
namespace {

constexpr size_t kArenaBytes = size_t{1} << 41;
constexpr char kJunk = '\x7F';  // NaN as a scale, and large as anything else
constexpr size_t kJunkBytes = size_t{4} << 20;
constexpr size_t kHugePage = size_t{2} << 20, kMostFilledBytes = size_t{80} << 20;
constexpr size_t kGap = size_t{64} << 10;  // a multiple of any page

size_t in_pages(size_t bytes) { return (bytes + kGap - 1) / kGap * kGap; }

struct Arena {
  char* start = static_cast<char*>(
      mmap(nullptr, kArenaBytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  size_t used = kGap, allocated = 0;
  int junk = memfd_create("junk", MFD_CLOEXEC);  // mapped privately, so untouched memory costs nothing
  std::map<const char*, Allocation, std::greater<>> allocations;

  Arena() {
    const std::string bytes(kJunkBytes, kJunk);
    if (start == MAP_FAILED || write(junk, bytes.data(), kJunkBytes) != kJunkBytes)
      violation("there is no room for device memory");
  }

  // Addresses for an allocation. A large one starts on a huge page.
  char* take(size_t bytes) {
    if (bytes >= kHugePage) used += (0 - reinterpret_cast<uintptr_t>(start + used)) % kHugePage;
    char* const taken = start + used;
    used += in_pages(bytes) + kGap;
    if (used > kArenaBytes) violation("the addresses have run out");
    return taken;
  }

  // Memory that is likely to be used whole gets huge pages, which are far quicker to fault in and to protect.
  void fill_with_junk(char* first, size_t bytes) const {
    constexpr int kAccess = PROT_READ | PROT_WRITE;
    if (bytes >= kHugePage && bytes <= kMostFilledBytes) {
      mprotect(first, in_pages(bytes), kAccess);
      madvise(first, in_pages(bytes), MADV_HUGEPAGE);
      std::memset(first, kJunk, in_pages(bytes));
      return;
    }
    for (size_t done = 0; done < bytes; done += kJunkBytes)
      std::ignore = mmap(first + done, std::min(kJunkBytes, in_pages(bytes) - done), kAccess,
                         MAP_PRIVATE | MAP_FIXED, junk, 0);
  }

  void protect(int access) const {
    for (const auto& [address, allocation] : allocations) {
      if (allocation.type == cudaMemoryTypeDevice)
        mprotect(allocation.start, in_pages(allocation.bytes), access);
    }
  }
};

Arena& arena() {
  static auto* const shared = new Arena;
  return *shared;
}

// Pinned memory is the host's, and managed memory can move there.
size_t on_device(size_t bytes, cudaMemoryType type) { return type == cudaMemoryTypeDevice ? bytes : 0; }

size_t free_bytes() {
  return current_persona().memory - std::min(current_persona().memory, arena().allocated);
}

cudaError_t allocate(const char* name, void** pointer, size_t bytes, cudaMemoryType type) {
  const Call call(name);
  bind_context();
  require_no_strict_capture("an allocation");
  if (call.fails() || on_device(bytes, type) > free_bytes()) return cudaErrorMemoryAllocation;
  char* start = arena().take(bytes);
  if (!state().skips_work || type != cudaMemoryTypeDevice) arena().fill_with_junk(start, bytes);
  if (type == cudaMemoryTypeDevice) mprotect(start, in_pages(bytes), PROT_NONE);
  ASAN_POISON_MEMORY_REGION(start + bytes, in_pages(bytes) - bytes);
  arena().allocations[start] = {start, bytes, current_device(), type};
  arena().allocated += on_device(bytes, type);
  ++state().live;
  ++state().record.allocations;
  *pointer = start;
  return cudaSuccess;
}

}  // namespace

const Allocation* allocation_of(const void* pointer, size_t bytes) {
  const auto* address = static_cast<const char*>(pointer);
  if (address < arena().start || address >= arena().start + kArenaBytes) return nullptr;
  const auto found = arena().allocations.lower_bound(address);
  if (found == arena().allocations.end() || address + bytes > found->first + found->second.bytes)
    violation("an access is out of bounds, or to freed memory");
  return &found->second;
}

void require_on_device(const void* pointer, size_t bytes, const char* what) {
  if (allocation_of(pointer, bytes) == nullptr) violation(std::string(what) + " is not device memory");
}

DeviceAccess::DeviceAccess() { arena().protect(PROT_READ | PROT_WRITE); }
DeviceAccess::~DeviceAccess() { arena().protect(PROT_NONE); }

size_t allocated_bytes() { return arena().allocated; }

}  // namespace simulator

using simulator::allocation_of;
using simulator::arena;
using simulator::Call;

cudaError_t cudaMalloc(void** devPtr, size_t size) {
  return simulator::allocate(__func__, devPtr, size, cudaMemoryTypeDevice);
}
cudaError_t cudaMallocManaged(void** devPtr, size_t size, unsigned /*flags*/) {
  return simulator::allocate(__func__, devPtr, size, cudaMemoryTypeManaged);
}
cudaError_t cudaHostAlloc(void** pHost, size_t size, unsigned /*flags*/) {
  return simulator::allocate(__func__, pHost, size, cudaMemoryTypeHost);
}
cudaError_t cudaMallocHost(void** ptr, size_t size) { return cudaHostAlloc(ptr, size, 0); }
cudaError_t cudaFreeHost(void* ptr) { return cudaFree(ptr); }

cudaError_t cudaMemGetInfo(size_t* free, size_t* total) {
  const Call call(__func__);
  if (call.fails()) return cudaErrorUnknown;
  simulator::bind_context();
  *free = simulator::current_persona().is_integrated ? size_t{64} << 10 : simulator::free_bytes();
  *total = simulator::current_persona().memory;
  return cudaSuccess;
}

cudaError_t cudaFree(void* devPtr) {
  const Call call(__func__, false);
  simulator::bind_context();
  simulator::require_no_strict_capture("freeing");
  if (devPtr == nullptr) return cudaSuccess;
  simulator::finish_all_work();
  const auto [start, bytes, device, type] = arena().allocations.at(static_cast<char*>(devPtr));
  std::ignore = mmap(devPtr, simulator::in_pages(bytes), PROT_NONE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1, 0);
  arena().allocations.erase(static_cast<char*>(devPtr));
  arena().allocated -= simulator::on_device(bytes, type);
  --simulator::state().live;
  return cudaSuccess;
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* ptr) {
  const Call call(__func__);
  if (call.fails()) return cudaErrorUnknown;
  simulator::bind_context();
  *attributes = {};
  if (const auto* found = allocation_of(ptr, 0))
    *attributes = {found->type, found->device, const_cast<void*>(ptr)};
  return cudaSuccess;
}

// Pageable memory too is read and written only when the stream gets there: CUDA says that such a copy might
// wait, not that it does.
cudaError_t cudaMemcpy2DAsync(void* dst, size_t dpitch, const void* src, size_t spitch, size_t width,
                              size_t height, cudaMemcpyKind /*kind*/, cudaStream_t stream) {
  const Call call(__func__);
  if (call.fails()) return cudaErrorUnknown;
  if (width > std::min(dpitch, spitch) || (height > 1 && std::max(dpitch, spitch) > INT32_MAX))
    return cudaErrorInvalidPitchValue;
  const auto is_on_device = [](const void* pointer) {
    const auto* found = allocation_of(pointer, 0);
    return found != nullptr && found->type != cudaMemoryTypeHost;
  };
  const size_t crossing = is_on_device(dst) != is_on_device(src) ? width * height : 0;
  const double seconds = static_cast<double>(crossing) / 25e9;
  simulator::state().record.copied += static_cast<int64_t>(crossing);
  simulator::state().record.copy_seconds += seconds;
  const auto run = [=] {
    for (size_t row = 0; row < height && width > 0; ++row) {
      void* to = static_cast<char*>(dst) + row * dpitch;
      const void* from = static_cast<const char*>(src) + row * spitch;
      const int on_device =
          (allocation_of(to, width) != nullptr ? 1 : 0) + (allocation_of(from, width) != nullptr ? 1 : 0);
      simulator::state().record.traffic += on_device * static_cast<int64_t>(width);
      memcpy(to, from, width);
    }
  };
  simulator::enqueue(stream, run, seconds);
  return cudaSuccess;
}

cudaError_t cudaMemcpyAsync(void* dst, const void* src, size_t count, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  return cudaMemcpy2DAsync(dst, count, src, count, count, 1, kind, stream);
}

cudaError_t cudaMemcpy(void* dst, const void* src, size_t count, cudaMemcpyKind kind) {
  const cudaError_t error = cudaMemcpyAsync(dst, src, count, kind, nullptr);
  return error != cudaSuccess ? error : cudaStreamSynchronize(nullptr);
}

cudaError_t cudaMemsetAsync(void* devPtr, int value, size_t count, cudaStream_t stream) {
  const Call call(__func__);
  if (call.fails()) return cudaErrorUnknown;
  ++simulator::state().record.launches;
  simulator::enqueue(stream, [=] {
    simulator::require_on_device(devPtr, count, "the target of a memset");
    memset(devPtr, value, count);
  });
  return cudaSuccess;
}

cudaError_t cudaMemset(void* devPtr, int value, size_t count) {
  return cudaMemsetAsync(devPtr, value, count, nullptr);
}
