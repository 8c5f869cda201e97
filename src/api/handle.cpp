// The entry points that create and destroy a handle, and that get and set its settings.
#include "kernels/cpu/kernel.hpp"
#include "src/api/boundary.hpp"
#include "src/cpu/backend.hpp"
#include "src/cpu/kernel_check.hpp"
#include "src/host/cpus.hpp"
#include "src/support/text.hpp"

using awe::checked_enum;
using awe::fail;
using awe::get_setting;
using awe::required;
using awe::with_handle;

void aweContext::set_backend(aweBackend_t kind) {
  cpu_beside.reset();
  if (kind == AWE_BACKEND_CPU) gpu_failure.clear();
  if (backend && backend->kind() == kind) return;
  awe::NoGpu why;
  auto next = kind == AWE_BACKEND_CPU ? nullptr : awe::make_cuda_backend(device, settings, why);
  if (!next && kind == AWE_BACKEND_CUDA)
    fail(AWE_STATUS_DEVICE_ERROR, "the CUDA back end is not available: {}", why.reason);
  if (!next) next = awe::cpu::make_backend();
  if (backend) backend->synchronize(resources);
  // The caller's workspace is either host or device memory, so it is dropped when the back end changes kind.
  if (backend && backend->kind() != next->kind()) resources.workspace = nullptr;
  if (resources.workspace == nullptr) resources.workspace_bytes = 0;
  if (is_guest && kind == AWE_BACKEND_AUTO && next->kind() == AWE_BACKEND_CUDA)
    cpu_beside = awe::cpu::make_backend();
  backend = std::move(next);
  gpu_failure = why.is_absent ? "" : why.reason;
  plans.clear();
  sample_history.clear();
  last.reset();
}

int aweContext::take_float_exceptions() {
  return std::exchange(host_exceptions, 0) | backend->take_float_exceptions() |
         (cpu_beside ? cpu_beside->take_float_exceptions() : 0);
}

void aweContext::set_threads(int threads) {
  if (threads < 0 || threads > awe::kMostThreads)
    fail(AWE_STATUS_INVALID_VALUE, "threads is {}, not from 0 to {}", threads, awe::kMostThreads);
  resources.threads = threads != 0 ? threads : awe::host::available_cpus();
}

void aweContext::set_precision(int bits) {
  if (bits < 0 || bits > AWE_PRECISION_MAX)
    fail(AWE_STATUS_INVALID_VALUE, "the precision is {}, not from 0 (exact) to {}", bits, AWE_PRECISION_MAX);
  precision = bits;
}

void aweContext::set_scheme(std::string_view name) {
  // The plain pointer stays valid, because the catalogue keeps every scheme that it has verified.
  settings.scheme = name.empty() ? nullptr : planner->catalog().scheme(std::string(name)).get();
}

void aweContext::set_cpu_kernel(std::string_view name) {
  const auto kernels = awe::cpu::available_kernels();
  std::string names = "auto";
  for (int i = 0; i < std::ssize(kernels); ++i) {
    const bool is_named = name == kernels[i]->name;
    if ((is_named || name.empty() || name == "auto") && awe::cpu::passes_its_check(i)) {
      resources.cpu_kernel = i;
      return;
    }
    if (is_named) fail(AWE_STATUS_NOT_SUPPORTED, "the kernel {} gives wrong results on this CPU", name);
    names += fmt::format(", {}", kernels[i]->name);
  }
  fail(AWE_STATUS_NOT_SUPPORTED, "this CPU has no kernel \"{}\"; it has {}", awe::excerpt(name), names);
}

namespace {

aweStatus_t create_handle(const char* function, aweHandle_t* handle, bool is_lenient,
                          std::optional<aweBackend_t> backend = {}, int device = awe::kCurrentDevice) {
  return awe::guarded(function, /*logs=*/false, [&] {
    required(handle, "handle") = nullptr;
    if (backend) checked_enum(*backend, AWE_BACKEND_CUDA, "backend");
    if (device < awe::kCurrentDevice)
      fail(AWE_STATUS_INVALID_VALUE, "device is {}, not the index of a GPU or -1", device);
    auto context = std::make_unique<aweContext>();
    context->device = device;
    awe::apply_environment(*context, is_lenient, backend);
    *handle = context.release();
  });
}

}  // namespace

aweStatus_t aweCreate(aweHandle_t* handle) { return create_handle(__func__, handle, /*is_lenient=*/false); }

aweStatus_t aweCreateOn(aweHandle_t* handle, aweBackend_t backend, int device) {
  return create_handle(__func__, handle, /*is_lenient=*/false, backend, device);
}

aweStatus_t aweCreateLenient(aweHandle_t* handle) {
  return create_handle(__func__, handle, /*is_lenient=*/true);
}

aweStatus_t aweDestroy(aweHandle_t handle) {
  return awe::guarded(__func__, /*logs=*/false, [&] { delete handle; });
}

aweStatus_t aweSynchronize(aweHandle_t handle) {
  return with_handle(__func__, handle,
                     [](aweContext& context) { context.backend->synchronize(context.resources); });
}

aweStatus_t aweTakeFloatExceptions(aweHandle_t handle, int* exceptions) {
  return with_handle(__func__, handle, [&](aweContext& context) {
    required(exceptions, "exceptions");
    *exceptions = context.take_float_exceptions();
  });
}

aweStatus_t aweSetBackend(aweHandle_t handle, aweBackend_t backend) {
  return with_handle(__func__, handle, [&](aweContext& context) {
    context.set_backend(checked_enum(backend, AWE_BACKEND_CUDA, "backend"));
  });
}

aweStatus_t aweGetBackend(aweHandle_t handle, aweBackend_t* backend) {
  return get_setting(__func__, handle, backend, "backend",
                     [](const aweContext& context) { return context.backend->kind(); });
}

aweStatus_t aweSetUnit(aweHandle_t handle, aweUnit_t unit) {
  return with_handle(__func__, handle, [&](aweContext& context) {
    context.settings.unit = checked_enum(unit, AWE_UNIT_BF16, "unit");
  });
}

aweStatus_t aweGetUnit(aweHandle_t handle, aweUnit_t* unit) {
  return get_setting(__func__, handle, unit, "unit",
                     [](const aweContext& context) { return context.settings.unit; });
}

aweStatus_t aweSetStream(aweHandle_t handle, void* stream) {
  return with_handle(__func__, handle, [&](aweContext& context) { context.resources.stream = stream; });
}

aweStatus_t aweGetStream(aweHandle_t handle, void** stream) {
  return get_setting(__func__, handle, stream, "stream",
                     [](const aweContext& context) { return context.resources.stream; });
}

aweStatus_t aweSetWorkspace(aweHandle_t handle, void* workspace, size_t bytes) {
  return with_handle(__func__, handle, [&](aweContext& context) {
    if (workspace == nullptr && bytes != 0)
      fail(AWE_STATUS_INVALID_VALUE, "workspace is NULL, and bytes is {}", bytes);
    if (workspace != nullptr && context.backend->kind() == AWE_BACKEND_CUDA &&
        context.backend->is_on_host(workspace)) {
      fail(AWE_STATUS_INVALID_VALUE, "workspace is host memory, and the back end is CUDA");
    }
    context.resources.workspace = workspace;
    context.resources.workspace_bytes = bytes;
  });
}

aweStatus_t aweGetWorkspace(aweHandle_t handle, void** workspace, size_t* bytes) {
  return with_handle(__func__, handle, [&](aweContext& context) {
    required(bytes, "bytes");  // checked first, so that a failure writes neither result
    required(workspace, "workspace") = context.resources.workspace;
    *bytes = context.resources.workspace_bytes;
  });
}

aweStatus_t aweSetWorkspaceLimit(aweHandle_t handle, size_t bytes) {
  return with_handle(__func__, handle,
                     [&](aweContext& context) { context.resources.workspace_limit = bytes; });
}

aweStatus_t aweGetWorkspaceLimit(aweHandle_t handle, size_t* bytes) {
  return with_handle(__func__, handle, [&](aweContext& context) {
    required(bytes, "bytes") =
        context.backend->workspace_limit({.workspace_limit = context.resources.workspace_limit});
  });
}

aweStatus_t aweSetNumThreads(aweHandle_t handle, int threads) {
  return with_handle(__func__, handle, [&](aweContext& context) { context.set_threads(threads); });
}

aweStatus_t aweGetNumThreads(aweHandle_t handle, int* threads) {
  return get_setting(__func__, handle, threads, "threads",
                     [](const aweContext& context) { return context.resources.threads; });
}

aweStatus_t aweSetPrecision(aweHandle_t handle, int bits) {
  return with_handle(__func__, handle, [&](aweContext& context) { context.set_precision(bits); });
}

aweStatus_t aweGetPrecision(aweHandle_t handle, int* bits) {
  return get_setting(__func__, handle, bits, "bits",
                     [](const aweContext& context) { return context.precision; });
}

aweStatus_t aweSetRounding(aweHandle_t handle, aweRounding_t rounding) {
  return with_handle(__func__, handle, [&](aweContext& context) {
    context.rounding.is_once = checked_enum(rounding, AWE_ROUNDING_ONCE, "rounding") == AWE_ROUNDING_ONCE;
  });
}

aweStatus_t aweGetRounding(aweHandle_t handle, aweRounding_t* rounding) {
  return get_setting(__func__, handle, rounding, "rounding", [](const aweContext& context) {
    return context.rounding.is_once ? AWE_ROUNDING_ONCE : AWE_ROUNDING_PRODUCT;
  });
}

aweStatus_t aweSetDirection(aweHandle_t handle, aweDirection_t direction) {
  return with_handle(__func__, handle, [&](aweContext& context) {
    context.rounding.direction = checked_enum(direction, AWE_DIRECTION_ZERO, "direction");
  });
}

aweStatus_t aweGetDirection(aweHandle_t handle, aweDirection_t* direction) {
  return get_setting(__func__, handle, direction, "direction",
                     [](const aweContext& context) { return context.rounding.direction; });
}

aweStatus_t aweSetNanPayloads(aweHandle_t handle, int enabled) {
  return with_handle(__func__, handle,
                     [&](aweContext& context) { context.rounding.keeps_payloads = enabled != 0; });
}

aweStatus_t aweGetNanPayloads(aweHandle_t handle, int* enabled) {
  return get_setting(__func__, handle, enabled, "enabled",
                     [](const aweContext& context) { return context.rounding.keeps_payloads ? 1 : 0; });
}

aweStatus_t aweSetMethod(aweHandle_t handle, aweMethod_t method) {
  return with_handle(__func__, handle, [&](aweContext& context) {
    if (method > AWE_METHOD_CRT && method != AWE_METHOD_DOTS)
      fail(AWE_STATUS_INVALID_VALUE, "method is {}, not 0, 1, 2 or 4", static_cast<int>(method));
    context.settings.method = method;
  });
}

aweStatus_t aweGetMethod(aweHandle_t handle, aweMethod_t* method) {
  return get_setting(__func__, handle, method, "method",
                     [](const aweContext& context) { return context.settings.method; });
}

aweStatus_t aweSetObjective(aweHandle_t handle, aweObjective_t objective) {
  return with_handle(__func__, handle, [&](aweContext& context) {
    context.settings.objective = checked_enum(objective, AWE_OBJECTIVE_PRODUCTS, "objective");
  });
}

aweStatus_t aweGetObjective(aweHandle_t handle, aweObjective_t* objective) {
  return get_setting(__func__, handle, objective, "objective",
                     [](const aweContext& context) { return context.settings.objective; });
}

aweStatus_t aweSetData(aweHandle_t handle, aweData_t data) {
  return with_handle(__func__, handle,
                     [&](aweContext& context) { context.data = checked_enum(data, AWE_DATA_WORST, "data"); });
}

aweStatus_t aweGetData(aweHandle_t handle, aweData_t* data) {
  return get_setting(__func__, handle, data, "data", [](const aweContext& context) { return context.data; });
}

aweStatus_t aweSetPointerMode(aweHandle_t handle, awePointerMode_t mode) {
  return with_handle(__func__, handle, [&](aweContext& context) {
    context.pointer_mode = checked_enum(mode, AWE_POINTER_MODE_DEVICE, "mode");
  });
}

aweStatus_t aweGetPointerMode(aweHandle_t handle, awePointerMode_t* mode) {
  return get_setting(__func__, handle, mode, "mode",
                     [](const aweContext& context) { return context.pointer_mode; });
}

aweStatus_t aweSetScheme(aweHandle_t handle, const char* name) {
  return with_handle(__func__, handle,
                     [&](aweContext& context) { context.set_scheme(name != nullptr ? name : ""); });
}

aweStatus_t aweGetScheme(aweHandle_t handle, const char** name) {
  return with_handle(__func__, handle, [&](aweContext& context) {
    const awe::Scheme* scheme = context.settings.scheme;
    required(name, "name") = scheme != nullptr ? scheme->name.c_str() : "";
  });
}

aweStatus_t aweSetCpuKernel(aweHandle_t handle, const char* name) {
  return with_handle(__func__, handle,
                     [&](aweContext& context) { context.set_cpu_kernel(name != nullptr ? name : ""); });
}

aweStatus_t aweGetCpuKernel(aweHandle_t handle, const char** name) {
  return get_setting(__func__, handle, name, "name", [](const aweContext& context) {
    return aweGetCpuKernelName(context.resources.cpu_kernel);
  });
}

aweStatus_t aweSetProfiling(aweHandle_t handle, int enabled) {
  return with_handle(__func__, handle,
                     [&](aweContext& context) { context.resources.profiling = enabled != 0; });
}

aweStatus_t aweSetInterruptFlag(aweHandle_t handle, const volatile int* flag) {
  return with_handle(__func__, handle, [&](aweContext& context) { context.interrupt_flag = flag; });
}

aweStatus_t aweGetInterruptFlag(aweHandle_t handle, const volatile int** flag) {
  return get_setting(__func__, handle, flag, "flag",
                     [](const aweContext& context) { return context.interrupt_flag; });
}
