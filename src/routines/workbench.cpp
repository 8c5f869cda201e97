#include "src/routines/workbench.hpp"

#include "src/api/shortage.hpp"
#include "src/cpu/backend.hpp"
#include "src/cpu/passes.hpp"
#include "src/cpu/thread_pool.hpp"
#include "src/routines/gpu_gain.hpp"
#include "src/routines/sums.hpp"

namespace awe::routines {
namespace {

// A CPU's copies stay within the memory that is kept between calls, unless their lines would then be so few
// that packing the other operand for each copy takes a tenth of the time.
constexpr int64_t kUsualBytesOnCpu = cpu::kMostSpare / kCopies, kEnoughLinesOnCpu = 288;

// Long columns start on the boundaries that a GPU's widest loads need, and not all in the same sets of a
// cache.
int64_t leading_dimension(aweType_t type, int64_t rows) {
  if (rows < 16) return rows;
  const int64_t cache_line = 64 / bytes_of(type, 1), ld = round_up(rows, cache_line);
  return bytes_of(type, ld) % 1024 == 0 ? ld + cache_line : ld;
}

// One row whose entries are consecutive is also one column, and a CPU's vectors run down columns.
void turn_a_row_into_a_column(Problem& problem) {
  if (problem.extent[kSideA] != 1 || problem.output.ld != 1 || problem.output.entries != Entries::all) return;
  std::swap(problem.extent[kSideA], problem.extent[kSideB]);
  std::swap(problem.operands[kSideA], problem.operands[kSideB]);
  for (const int side : {kSideA, kSideB}) problem.operands[side].side = side;
  problem.profile.side = 1 - problem.profile.side;
  problem.output.ld = problem.extent[kSideA];
}

}  // namespace

// A call on a host array waits in any case. Waiting first lets the stream finish what the host is about to
// read.
Workbench::Workbench(aweContext& context, const Routine& routine)
    : context_(context), backend_(*context.backend), routine_(routine), type_(routine.type) {
  if (backend_.kind() == AWE_BACKEND_CPU) return;
  const auto is_on_host = [&](const Routine::Array& x) {
    return x.data != nullptr && backend_.is_on_host(x.data);
  };
  is_on_host_ = is_on_host(routine.c);
  if (is_on_host_ || is_on_host(routine.a) || is_on_host(routine.b)) backend_.await_stream(context.resources);
}

ScalarArgument Workbench::scalar(const void* pointer, aweType_t type) const {
  return read_scalar(context_, pointer, type, is_on_host_ ? AWE_POINTER_MODE_HOST : context_.pointer_mode);
}

int64_t Workbench::lines_at_once(Copy purpose, int64_t wanted, int64_t length, bool are_columns) {
  const int64_t line_bytes = bytes_of(type_, length);
  int64_t most = static_cast<int64_t>(backend_.workspace_limit(context_.resources) / kCopies) / line_bytes;
  if (backend_.kind() == AWE_BACKEND_CPU)
    most = lesser(most, greater(kUsualBytesOnCpu / line_bytes, kEnoughLinesOnCpu));
  for (most = greater<int64_t>(most, 1);; most /= 2) {
    const int64_t lines = ceil_div(wanted, ceil_div(wanted, most));
    try {
      room_for(purpose, are_columns ? length : lines, are_columns ? lines : length);
      return lines;
    } catch (...) {
      if (!is_a_shortage() || lines == 1) throw;
      most = lines;
    }
  }
}

OutputStage Workbench::room_for(Copy purpose, int64_t rows, int64_t columns) {
  const int64_t ld = leading_dimension(type_, rows);
  const auto bytes = static_cast<size_t>(bytes_of(type_, ld * columns));
  Room& room = rooms_[static_cast<int>(purpose)];
  if (bytes > room.bytes) {
    room.bytes = 0;
    room.data = static_cast<char*>(is_on_host_ ? room.on_host.emplace(bytes, false).data()
                                               : backend_.room_for(purpose, bytes, context_.resources));
    room.bytes = bytes;
  }
  return {.action = Action::round,
          .data = room.data,
          .ld = ld,
          .type = type_,
          .alpha = {0, 1, 0},
          .scalar_type = type_,
          .rule = context_.rounding};
}

void Workbench::run(const Pass& pass) {
  const bool is_far = pass.from.data != nullptr && backend_.is_on_host(pass.from.data) != is_on_host_;
  run_in_place(is_far ? with_source_brought_over(pass) : pass, is_on_host_);
  note_written(pass.to.data);
}

void Workbench::run_in_place(const Pass& pass, bool on_host) {
  if (!on_host) return backend_.queue_pass(pass, context_.resources);
  context_.host_exceptions |= cpu::run_pass(pass, host_stages(context_));
}

// The window is made dense where it is, and then crosses in one piece.
Pass Workbench::with_source_brought_over(Pass pass) {
  Pass gathering = pass;
  if (pass.kind == Pass::divide) gathering.rows = gathering.columns = 1;
  gathering.kind = Pass::copy;
  gathering.to = room_for(Copy::in_transit, gathering.rows, gathering.columns);
  const auto bytes = static_cast<size_t>(bytes_of(type_, gathering.to.ld * gathering.columns));
  void* const near = gathering.to.data;
  const cpu::Workspace on_host(is_on_host_ ? 0 : bytes, false);
  void* const far =
      is_on_host_ ? backend_.room_for(Copy::in_transit, bytes, context_.resources) : on_host.data();
  gathering.to.data = far;
  run_in_place(gathering, !is_on_host_);
  is_on_host_ ? backend_.fetch(near, far, bytes, context_.resources)
              : backend_.send(near, far, bytes, context_.resources);
  pass.from = dense(near, type_, gathering.to.ld);
  pass.first_row = pass.first_column = 0;
  return pass;
}

// Solving for a vector takes a dot product for each element, and a plan would cost several times as much.
void Workbench::multiply(Problem problem) {
  turn_a_row_into_a_column(problem);
  if (!routine_.is_of_level_3() && problem.depth > 0 &&
      problem.extent[kSideA] * problem.extent[kSideB] == 1) {
    context_.host_exceptions |= store_one_entry(problem, host_stages(context_));
  } else {
    awe::multiply(context_, problem);
  }
  note_written(problem.output.data);
}

int Workbench::most_shares() const {
  const bool stays_on_cpu = backend_.kind() == AWE_BACKEND_CPU ||
                            (context_.cpu_beside && is_on_host_ && backend_.is_on_host(routine_.a.data) &&
                             backend_.is_on_host(routine_.alpha) &&
                             !gains_from_gpu(context_, routine_, *context_.cpu_beside, &backend_));
  return stays_on_cpu && context_.resources.workspace == nullptr ? context_.resources.threads : 1;
}

// One thread uses a handle at a time, so each share gets a handle, with this one's settings and a part of its
// memory.
void Workbench::run_in_shares(int shares, const std::function<void(Workbench&, int)>& work) {
  struct Share {
    aweContext context;
    std::exception_ptr failure;
    bool has_changed_c = false;
  };
  std::vector<Share> all(shares);
  for (Share& share : all) {
    aweContext& own = share.context;
    std::tie(own.planner, own.settings, own.resources, own.precision, own.rounding) = std::tie(
        context_.planner, context_.settings, context_.resources, context_.precision, context_.rounding);
    own.backend = cpu::make_backend();
    own.resources.threads = 1;
    own.resources.shortage_limit =
        greater(kSmallestTiles, backend_.workspace_limit(context_.resources) / shares);
  }
  cpu::run_tasks(shares, shares, [&](int64_t index, int /*thread*/) {
    Share& share = all[index];
    Workbench bench(share.context, routine_);
    try {
      work(bench, static_cast<int>(index));
    } catch (...) {
      share.failure = std::current_exception();
    }
    share.has_changed_c = bench.has_changed_c();
  });
  context_.last = all.front().context.last;
  for (Share& share : all) {
    context_.host_exceptions |= share.context.take_float_exceptions();
    has_changed_c_ = has_changed_c_ || share.has_changed_c;
  }
  for (const Share& share : all) {
    if (share.failure) std::rethrow_exception(share.failure);
  }
}

void Workbench::note_written(const void* data) {
  has_changed_c_ =
      has_changed_c_ || std::ranges::none_of(rooms_, [&](const Room& room) {
        return reinterpret_cast<uintptr_t>(data) - reinterpret_cast<uintptr_t>(room.data) < room.bytes;
      });
}

}  // namespace awe::routines
