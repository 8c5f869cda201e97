// Settings, the environment and the queries.
#include <set>

#include "support/engine.hpp"

namespace awe::test {
namespace {

template <class Value>
Value setting(const Handle& handle, aweStatus_t (*get)(aweHandle_t, Value*)) {
  Value value{};
  REQUIRE_OK(get(handle, &value));
  return value;
}

template <class Value>
void check_setter(aweStatus_t (*set)(aweHandle_t, Value), aweStatus_t (*get)(aweHandle_t, Value*), int last) {
  const Handle handle;
  REQUIRE_OK(set(handle, static_cast<Value>(last)));
  REQUIRE_FAILS(set(handle, static_cast<Value>(last + 1)), AWE_STATUS_INVALID_VALUE,
                std::to_string(last + 1));
  REQUIRE_FAILS(set(handle, static_cast<Value>(-1)), AWE_STATUS_INVALID_VALUE, "-1");
  REQUIRE_FAILS(get(handle, nullptr), AWE_STATUS_INVALID_VALUE, "is NULL");
  CHECK(setting(handle, get) == static_cast<Value>(last));
}

}  // namespace

TEST_CASE("A setter takes its last value, and refuses the next") {
  check_setter(aweSetUnit, aweGetUnit, AWE_UNIT_BF16);
  check_setter(aweSetMethod, aweGetMethod, AWE_METHOD_CRT);
  check_setter(aweSetObjective, aweGetObjective, AWE_OBJECTIVE_PRODUCTS);
  check_setter(aweSetData, aweGetData, AWE_DATA_WORST);
  check_setter(aweSetPointerMode, aweGetPointerMode, AWE_POINTER_MODE_DEVICE);
  check_setter(aweSetPrecision, aweGetPrecision, AWE_PRECISION_MAX);
  check_setter(aweSetRounding, aweGetRounding, AWE_ROUNDING_ONCE);
  check_setter(aweSetDirection, aweGetDirection, AWE_DIRECTION_ZERO);
  check_setter(aweSetNumThreads, aweGetNumThreads, 4096);
  REQUIRE_FAILS(aweSetScheme(Handle(), "nonesuch"), AWE_STATUS_INVALID_VALUE, "nonesuch");
  REQUIRE_FAILS(aweSetCpuKernel(Handle(), "abacus"), AWE_STATUS_NOT_SUPPORTED, "portable");
  REQUIRE_FAILS(aweCreate(nullptr), AWE_STATUS_INVALID_VALUE, "handle is NULL");
}

TEST_CASE("The environment gives the defaults") {
  CHECK(setting(Handle(), aweGetRounding) == AWE_ROUNDING_PRODUCT);
  CHECK(setting(Handle(), aweGetNanPayloads) == 0);
  const ScopedVariable rounding("AWE_ROUNDING", "once");
  CHECK(setting(Handle(), aweGetRounding) == AWE_ROUNDING_ONCE);
  const ScopedVariable unit("AWE_UNIT", " FP4 ");
  const ScopedVariable precision("AWE_PRECISION", "53");
  const ScopedVariable openmp("OMP_NUM_THREADS", "7,2");
  const ScopedVariable unset("AWE_NUM_THREADS", "");
  CHECK(setting(Handle(), aweGetUnit) == AWE_UNIT_FP4);
  CHECK(setting(Handle(), aweGetPrecision) == 53);
  CHECK(setting(Handle(), aweGetNumThreads) == 7);
  const ScopedVariable threads("AWE_NUM_THREADS", "5");
  CHECK(setting(Handle(), aweGetNumThreads) == 5);
}

TEST_CASE("A bad variable is named") {
  const char* name = GENERATE(as<const char*>(), "AWE_BACKEND", "AWE_UNIT", "AWE_NUM_THREADS", "AWE_CATALOG",
                              "AWE_PRECISION", "AWE_ROUNDING", "AWE_LOG", "AWE_SCHEME", "AWE_CPU_KERNEL");
  const ScopedVariable bad(name, GENERATE("nonesuch", "-3", "2x"));
  aweHandle_t handle = nullptr;
  CHECK(aweCreate(&handle) != AWE_STATUS_SUCCESS);
  CHECK(handle == nullptr);
  CHECK_THAT(aweGetLastError(), Contains(name));
}

TEST_CASE("Without the plug-in, auto gives the CPU and cuda gives the reason") {
  const ScopedVariable missing("AWE_CUDA_PLUGIN", "/nonesuch/libawe_cuda.so");
  const ScopedVariable automatic("AWE_BACKEND", "auto");
  const Handle handle;
  REQUIRE_FAILS(aweSetBackend(handle, AWE_BACKEND_CUDA), AWE_STATUS_DEVICE_ERROR, "cannot be loaded");
  CHECK_FALSE(handle.is_on_device());
}

TEST_CASE("A shorter struct gets the fields that it has") {
  awePlanInfo_t plan{.size = offsetof(awePlanInfo_t, gemmCalls), .gemmCalls = -7};
  REQUIRE_OK(aweQueryPlan(Handle({AWE_UNIT_FP4}), 9, 9, 9, AWE_TYPE_I8, 0, AWE_TYPE_I8, 0, &plan));
  CHECK(plan.products == 6);
  CHECK(plan.gemmCalls == -7);
  plan.size = 0;
  REQUIRE_FAILS(aweQueryPlan(Handle(), 9, 9, 9, AWE_TYPE_I8, 0, AWE_TYPE_I8, 0, &plan),
                AWE_STATUS_INVALID_VALUE, "size is 0");
}

TEST_CASE("Statuses and the version have their words and number") {
  CHECK(aweGetVersion() == AWE_VERSION);
  std::set<std::string> words;
  for (unsigned status = 0; status <= AWE_STATUS_INTERRUPTED + 1; ++status)
    words.insert(aweGetStatusString(aweStatus_t{status}));
  CHECK(words.size() == AWE_STATUS_INTERRUPTED + 2);
}

}  // namespace awe::test
