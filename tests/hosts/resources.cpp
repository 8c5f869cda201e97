// What calls take from their host: stack, memory and threads.
#include <pthread.h>

#include <atomic>
#include <climits>
#include <fstream>
#include <thread>

#include "src/host/control_groups.hpp"
#include "support/level3.hpp"

namespace awe::test {
namespace {

// A line of /proc/self/status.
int64_t status_of_process(const std::string& field) {
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != field + ":") continue;
  int64_t value = 0;
  status >> value;
  return value;
}

// A thread that has been joined can stay in the count for a moment.
bool threads_come_down_to(int64_t count) {
  for (int wait = 0; wait < 300 && status_of_process("Threads") > count; ++wait)
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  return status_of_process("Threads") <= count;
}

// Ones, for a product that needs much workspace and little time.
struct DeepProduct {
  static constexpr int64_t kSide = 16, kDepth = int64_t{1} << 21;
  std::vector<int8_t> ones = std::vector<int8_t>(kSide * kDepth, 1);

  [[nodiscard]] bool is_right_on(aweHandle_t handle) const {
    std::array<int32_t, kSide * kSide> c{};
    const int32_t one = 1;
    return aweGemmI8(handle, AWE_OP_T, AWE_OP_N, kSide, kSide, kDepth, &one, ones.data(), kDepth, ones.data(),
                     kDepth, &one, c.data(), kSide) == AWE_STATUS_SUCCESS &&
           std::ranges::count(c, kDepth) == std::ssize(c);
  }
};

}  // namespace

// A sanitizer's frames are many times as large.
#if !defined(AWE_SANITIZED)
namespace {

// Runs the body on a painted stack, and returns how far below its start the paint is gone.
size_t stack_used_by(const std::function<void()>& body) {
  constexpr char kPaint = 'p';
  std::vector<char> stack(size_t{1} << 20, kPaint);
  struct Run {
    const std::function<void()>& body;
    const char* start;
  } run{body, nullptr};
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, stack.data(), stack.size());
  const auto start = [](void* argument) -> void* {
    static_cast<Run*>(argument)->start = static_cast<const char*>(__builtin_frame_address(0));
    static_cast<Run*>(argument)->body();
    return nullptr;
  };
  pthread_t thread{};
  REQUIRE(pthread_create(&thread, &attributes, start, &run) == 0);
  pthread_join(thread, nullptr);
  pthread_attr_destroy(&attributes);
  return run.start - &*std::ranges::find_if(stack, [](char c) { return c != kPaint; });
}

}  // namespace

TEST_CASE("A call needs at most 32 KiB of the caller's stack") {
  Random random(1);
  // The first call also reads the catalogue, and starts the workers.
  for (const Types& types : {kDoubles, all_of_type(AWE_TYPE_C32), kInt4Int8, kInt64,
                             Types{AWE_TYPE_U8, AWE_TYPE_U8, AWE_TYPE_I128}}) {
    Gemm gemm(types, {130, types.a == AWE_TYPE_U8 ? 3 : 70, 90, AWE_OP_T, AWE_OP_T});
    if (!is_real_type(types.c)) gemm.entry = Entry::ex;
    gemm.fill(random);
    if (is_real_type(types.c)) gemm.a.set(0, Complex(INFINITY));
    for (int kernel = 0; aweGetCpuKernelName(kernel) != nullptr; ++kernel) {
      for (const aweUnit_t unit : {AWE_UNIT_FP4, AWE_UNIT_AUTO}) {
        const ScopedVariable catalog("AWE_CATALOG", kernel == 0 ? AWE_TEST_DATA "/format-1.jsonl" : "");
        const ScopedVariable logs("AWE_LOG", kernel == 0 ? "1" : "0");
        aweStatus_t status = AWE_STATUS_INTERNAL_ERROR;
        const size_t used = stack_used_by([&] {
          aweHandle_t handle = nullptr;
          aweCreate(&handle);
          aweSetUnit(handle, unit);
          aweSetCpuKernel(handle, aweGetCpuKernelName(kernel));
          status = gemm.call(handle, gemm.a.bytes.data(), gemm.b.bytes.data(), gemm.c.bytes.data());
          aweDestroy(handle);
        });
        CHECK(status == AWE_STATUS_SUCCESS);
        CHECK(used <= size_t{32} << 10);
      }
    }
  }
}

TEST_CASE("A wide product needs at most 32 KiB of the caller's stack") {
  constexpr int64_t kSize = 70;
  const std::vector<std::array<double, 2>> a(kSize * kSize, {1.1, 1e-17});
  std::vector<std::array<double, 2>> c(a.size());
  for (const aweType_t type : {AWE_TYPE_F64X2, AWE_TYPE_F64}) {
    for (const aweUnit_t unit : {AWE_UNIT_FP4, AWE_UNIT_AUTO}) {
      const Handle handle({unit});
      aweStatus_t status = AWE_STATUS_INTERNAL_ERROR;
      const size_t used = stack_used_by([&] {
        status = aweGemmFloat(handle, AWE_OP_N, AWE_OP_N, kSize, kSize, kSize, a.data(), a.data(), type,
                              kSize, a.data(), type, kSize, a.data(), c.data(), AWE_TYPE_F64X2, kSize);
      });
      CHECK(status == AWE_STATUS_SUCCESS);
      CHECK(used <= size_t{32} << 10);
    }
  }
}

TEST_CASE("A routine of Level 3 needs at most 32 KiB of the caller's stack") {
  Random random(2);
  for (int round = 0; round < 4 * Level3::kinds; ++round) {
    Level3 call(random, static_cast<Level3::Kind>(round / 4), kRealTypes[round % 4], 70, 1 + round % 3 * 30,
                4);
    call.alpha = 3;
    for (const aweUnit_t unit : {AWE_UNIT_FP4, AWE_UNIT_AUTO}) {
      const Handle handle({unit});
      const Array scalars = call.scalars();
      aweStatus_t status = AWE_STATUS_INTERNAL_ERROR;
      const size_t used = stack_used_by([&] {
        status = call.call(handle, call.a.bytes.data(), call.b.bytes.data(), call.c.bytes.data(),
                           scalars.bytes.data());
      });
      CHECK(status == AWE_STATUS_SUCCESS);
      CAPTURE(round, unit);
      CHECK(used <= size_t{32} << 10);
    }
  }
}

TEST_CASE("Prepared weights take no more memory than their source, on any kernel") {
  const Handle handle({AWE_UNIT_AUTO, GENERATE(from_range(engines())).kernel});
  const aweType_t type = GENERATE(AWE_TYPE_I4, AWE_TYPE_I8);
  const Array weights(type, 1024, 768, 0, 1);
  awePrepared_t prepared = nullptr;
  REQUIRE_OK(awePrepare(handle, AWE_OP_N, 1024, 768, weights.bytes.data(), type, 0, 1024, AWE_TYPE_U8, 0,
                        &prepared));
  const int64_t kibibytes = status_of_process("VmSize");
  REQUIRE_OK(aweDestroyPrepared(prepared));
  CHECK((kibibytes - status_of_process("VmSize")) * 1024 == std::ssize(weights.bytes));
}
#endif

TEST_CASE("Callers at once share the workers, which leave when idle or when no handle is left", "[threads]") {
  // ThreadSanitizer starts a thread of its own with the program's first.
  int64_t before = 0;
  std::thread([&] { before = status_of_process("Threads") - 1; }).join();
  const bool destroys_the_handles = GENERATE(true, false);
  Random random(2);
  Gemm gemm(kInt8, {300, 300, 300});
  const auto wanted = gemm.fill(random).expected().c.bytes;
  std::vector<Handle> handles(6);
  int cpus = 0;
  REQUIRE_OK(aweSetNumThreads(handles[0], 0));
  REQUIRE_OK(aweGetNumThreads(handles[0], &cpus));
  std::atomic<size_t> right = 0;
  std::atomic<int64_t> most = 0;
  std::vector<std::thread> callers;
  for (const Handle& handle : handles) {
    REQUIRE_OK(aweSetNumThreads(handle, 4));
    callers.emplace_back([&] {
      auto c = gemm.c.bytes;
      for (int i = 0; i < 20; ++i) gemm.call(handle, gemm.a.bytes.data(), gemm.b.bytes.data(), c.data());
      right += c == wanted ? 1 : 0;
      most = std::max(most.load(), status_of_process("Threads"));
    });
  }
  for (std::thread& caller : callers) caller.join();
  CHECK(right == handles.size());
  CHECK(most - before - std::ssize(handles) < std::max(4, cpus));
  if (destroys_the_handles) {
    handles.clear();
    std::this_thread::sleep_for(std::chrono::milliseconds(300));
    CHECK(status_of_process("Threads") <= before);
  }
  CHECK(threads_come_down_to(before));
}

TEST_CASE("The thread that gives back a large workspace leaves when idle or when no handle is left") {
  int64_t before = 0;
  std::thread([&] { before = status_of_process("Threads") - 1; }).join();
  const DeepProduct product;
  std::optional<Handle> handle(Engine{AWE_UNIT_FP4});
  REQUIRE_OK(aweSetNumThreads(*handle, 1));
  REQUIRE((product.is_right_on(*handle) && product.is_right_on(*handle)));
  REQUIRE(handle->last_plan().workspaceBytes > size_t{32} << 20);
  CHECK(status_of_process("Threads") == before + 1);
  if (GENERATE(true, false)) {
    handle.reset();
    std::this_thread::sleep_for(std::chrono::milliseconds(200));
    CHECK(status_of_process("Threads") <= before);
  }
  CHECK(threads_come_down_to(before));
}

TEST_CASE("The workers of a pinned thread are not pinned") {
  cpu_set_t of_process;
  sched_getaffinity(0, sizeof of_process, &of_process);
  const Handle handle;
  REQUIRE_OK(aweSetNumThreads(handle, 2));
  Gemm gemm(kInt8, {300, 300, 300});
  std::thread([&] {
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    sched_setaffinity(0, sizeof one, &one);
    gemm.call(handle, gemm.a.bytes.data(), gemm.b.bytes.data(), gemm.c.bytes.data());
  }).join();
  std::this_thread::sleep_for(std::chrono::milliseconds(50));
  int threads = 0;
  for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
    cpu_set_t own;
    if (sched_getaffinity(std::stoi(task.path().filename()), sizeof own, &own) != 0) continue;
    CHECK(CPU_EQUAL(&own, &of_process));
    ++threads;
  }
  CHECK(threads >= 2);
}

TEST_CASE("A thread that is cancelled finishes its call first") {
  const Handle handle;
  REQUIRE_OK(aweSetNumThreads(handle, 1));
  static const DeepProduct product;
  static std::atomic<bool> was_right;
  // A large call reads files of /proc, and reading is a point of cancellation.
  const auto start = [](void* argument) -> void* {
    pthread_cancel(pthread_self());
    was_right = product.is_right_on(static_cast<aweHandle_t>(argument));
    pthread_testcancel();
    return nullptr;
  };
  pthread_t thread{};
  REQUIRE(pthread_create(&thread, nullptr, start, static_cast<aweHandle_t>(handle)) == 0);
  void* result = nullptr;
  pthread_join(thread, &result);
  CHECK(result == PTHREAD_CANCELED);
  CHECK(was_right);
}

TEST_CASE("The limits of control groups are read in both versions, from every level") {
  struct Case {
    const char* membership;
    std::vector<std::pair<std::string, const char*>> files;
    int cpus;
    int64_t bytes;
  };
  constexpr int64_t kOfMachine = 9000 * 1024;
  const Case cases[] = {
      {"0::/\n", {{"cpu.max", "max 100000\n"}, {"memory.max", "max\n"}}, INT_MAX, kOfMachine},
      {"0::/\n",
       {{"cpu.max", "200000 100000\n"}, {"memory.max", "5000\n"}, {"memory.current", "6000\n"}},
       2,
       0},
      {"0::/job/step\n",
       {{"job/cpu.max", "200001 100000\n"},
        {"job/step/cpu.max", "800000 100000\n"},
        {"job/memory.max", "5000\n"},
        {"job/memory.current", "4000\n"},
        {"job/memory.stat", "anon 900\ninactive_file 700\nactive_file 50\n"}},
       3,
       1750},
      // In a container the top folder is the process's own group.
      {"5:cpuset:/x\n4:cpu,cpuacct:/docker/1\n3:memory:/docker/1\n0::/\n",
       {{"cpu/cpu.cfs_quota_us", "50000\n"},
        {"cpu/cpu.cfs_period_us", "100000\n"},
        {"memory/memory.limit_in_bytes", "8000\n"},
        {"memory/memory.usage_in_bytes", "3000\n"},
        {"memory/memory.stat", "inactive_file 1\ntotal_inactive_file 100\n"}},
       1,
       5100},
      {"4:cpu:/\n3:memory:/\n",
       {{"cpu/cpu.cfs_quota_us", "-1\n"}, {"memory/memory.limit_in_bytes", "9223372036854771712\n"}},
       INT_MAX,
       kOfMachine},
      {"nonsense", {{"cpu.max", "5 0"}}, INT_MAX, kOfMachine}};
  for (const Case& next : cases) {
    const TemporaryFolder root;
    const auto write = [&](const std::string& name, const char* text) {
      std::filesystem::create_directories(std::filesystem::path(root.path(name)).parent_path());
      root.write(name, text);
    };
    write("proc/self/cgroup", next.membership);
    write("proc/meminfo", "MemTotal:       99999 kB\nMemAvailable:    9000 kB\n");
    for (const auto& [name, text] : next.files) write("sys/fs/cgroup/" + name, text);
    INFO(next.membership);
    CHECK(host::cpu_quota(root.path()) == next.cpus);
    CHECK(host::free_memory(root.path()) == next.bytes);
  }
}

}  // namespace awe::test
