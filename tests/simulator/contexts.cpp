// Each device's primary context, each thread's stack of them, and the few calls of the driver that libawe
// makes.
#include <cuda.h>
#include <dlfcn.h>

#include <array>

#include "simulator/state.hpp"

struct CUctx_st {
  bool exists = false;
};

namespace simulator {
namespace {

std::array<CUctx_st, 8> contexts;

// Plain storage, since a program may multiply while it exits. The bottom is null until the runtime binds it.
thread_local std::array<CUcontext, 16> stack{};
thread_local size_t top = 0;

void make_current(CUcontext context) {
  // The real runtime opens the driver by this name. It leads to this library, which is then known by it.
  [[maybe_unused]] static void* const driver = dlopen("libcuda.so.1", RTLD_LAZY | RTLD_NOLOAD);
  context->exists = true;
  stack.at(top) = context;
}

}  // namespace

int current_device() { return stack[top] != nullptr ? static_cast<int>(stack[top] - contexts.data()) : 0; }

const Persona& current_persona() { return state().devices.at(current_device()); }

void bind_context() { make_current(&contexts.at(current_device())); }

void forget_contexts() {
  contexts = {};
  stack[top] = nullptr;
}

bool has_context(int device) { return contexts.at(device).exists; }

}  // namespace simulator

using simulator::Call;

cudaError_t cudaGetDevice(int* device) {
  if (Call(__func__).fails()) return cudaErrorUnknown;
  *device = simulator::current_device();
  return cudaSuccess;
}

// Since CUDA 12, this creates the device's context at once.
cudaError_t cudaSetDevice(int device) {
  const Call call(__func__);
  if (call.fails() || device < 0 || device >= std::ssize(simulator::state().devices))
    return cudaErrorInvalidDevice;
  simulator::make_current(&simulator::contexts.at(device));
  return cudaSuccess;
}

#pragma GCC visibility push(default)

CUresult cuCtxGetCurrent(CUcontext* pctx) {
  *pctx = simulator::stack[simulator::top];
  return CUDA_SUCCESS;
}

CUresult cuDeviceGet(CUdevice* device, int ordinal) {
  if (Call(__func__).fails() || ordinal < 0 || ordinal >= std::ssize(simulator::state().devices))
    return CUDA_ERROR_INVALID_DEVICE;
  *device = ordinal;
  return CUDA_SUCCESS;
}

// It creates the context, and does not make it current.
CUresult cuDevicePrimaryCtxRetain(CUcontext* pctx, CUdevice dev) {
  if (Call(__func__).fails()) return CUDA_ERROR_OUT_OF_MEMORY;
  *pctx = &simulator::contexts.at(dev);
  (*pctx)->exists = true;
  return CUDA_SUCCESS;
}

CUresult cuCtxPushCurrent(CUcontext ctx) {
  const Call call(__func__);
  if (call.fails() || ctx == nullptr) return CUDA_ERROR_INVALID_CONTEXT;
  ++simulator::top;
  simulator::make_current(ctx);
  return CUDA_SUCCESS;
}

CUresult cuCtxPopCurrent(CUcontext* pctx) {
  if (simulator::top == 0) simulator::violation("a context is popped that was not pushed");
  if (pctx != nullptr) *pctx = simulator::stack[simulator::top];
  --simulator::top;
  return CUDA_SUCCESS;
}

CUresult cuCtxGetId(CUcontext ctx, unsigned long long* ctxId) {
  if (Call(__func__).fails() || ctx == nullptr) return CUDA_ERROR_INVALID_CONTEXT;
  *ctxId = 1 + (ctx - simulator::contexts.data());
  return CUDA_SUCCESS;
}

CUresult cuPointerGetAttribute(void* data, CUpointer_attribute attribute, CUdeviceptr ptr) {
  const Call call(__func__);
  const auto* found = simulator::allocation_of(reinterpret_cast<const void*>(ptr), 0);
  if (call.fails() || attribute != CU_POINTER_ATTRIBUTE_CONTEXT || found == nullptr)
    return CUDA_ERROR_INVALID_VALUE;
  *static_cast<CUcontext*>(data) = &simulator::contexts.at(found->device);
  return CUDA_SUCCESS;
}

// Memory that CUDA does not know has the type 0, and is no error.
CUresult cuPointerGetAttributes(unsigned numAttributes, CUpointer_attribute* attributes, void** data,
                                CUdeviceptr ptr) {
  const Call call(__func__, false);
  if (numAttributes != 1 || *attributes != CU_POINTER_ATTRIBUTE_MEMORY_TYPE) return CUDA_ERROR_INVALID_VALUE;
  const auto* found = simulator::allocation_of(reinterpret_cast<const void*>(ptr), 0);
  unsigned& type = *static_cast<unsigned*>(*data) = 0;
  if (found != nullptr) type = found->type == cudaMemoryTypeHost ? CU_MEMORYTYPE_HOST : CU_MEMORYTYPE_DEVICE;
  return CUDA_SUCCESS;
}

CUresult cuMemAlloc(CUdeviceptr* dptr, size_t bytesize) {
  if (simulator::stack[simulator::top] == nullptr) return CUDA_ERROR_INVALID_CONTEXT;
  if (bytesize == 0) return CUDA_ERROR_INVALID_VALUE;
  return static_cast<CUresult>(cudaMalloc(reinterpret_cast<void**>(dptr), bytesize));
}

CUresult cuMemFree(CUdeviceptr dptr) {
  if (simulator::stack[simulator::top] == nullptr) return CUDA_ERROR_INVALID_CONTEXT;
  return static_cast<CUresult>(cudaFree(reinterpret_cast<void*>(dptr)));
}

// The driver, unlike the runtime, makes no context for a thread that has none.
CUresult cuStreamIsCapturing(CUstream hStream, CUstreamCaptureStatus* captureStatus) {
  if (simulator::stack[simulator::top] == nullptr) return CUDA_ERROR_INVALID_CONTEXT;
  cudaStreamCaptureStatus status{};
  const cudaError_t error = cudaStreamIsCapturing(hStream, &status);
  *captureStatus = static_cast<CUstreamCaptureStatus>(status);
  return static_cast<CUresult>(error);
}

#pragma GCC visibility pop
