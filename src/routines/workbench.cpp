#include "src/routines/workbench.hpp"

#include "src/api/shortage.hpp"
#include "src/cpu/backend.hpp"
#include "src/cpu/passes.hpp"
#include "src/cpu/thread_pool.hpp"
#include "src/routines/gpu_gain.hpp"
#include "src/routines/sums.hpp"

namespace awe::routines {
namespace {

// On a CPU, each copy normally stays within its share of the memory that is cached between calls. But it may
// always have kEnoughLinesOnCpu lines: with fewer, packing the other operand again for each copy would take a
// tenth of the time.
constexpr int64_t kUsualBytesOnCpu = cpu::kMostSpare / kCopies, kEnoughLinesOnCpu = 288;

// The leading dimension of a copy. Long columns are aligned for a GPU's widest loads, and padded so that they
// do not all start in the same cache sets.
int64_t leading_dimension(aweType_t type, int64_t rows) {
  if (rows < 16) return rows;
  const int64_t cache_line = 64 / bytes_of(type, 1), ld = round_up(rows, cache_line);
  return bytes_of(type, ld) % 1024 == 0 ? ld + cache_line : ld;
}

size_t bytes_for(aweType_t type, int64_t rows, int64_t columns) {
  return bytes_of(type, leading_dimension(type, rows) * columns);
}

// Transposes a product whose C is one contiguous row. That row is also a column in memory, and the CPU's
// kernels vectorise down columns.
void turn_a_row_into_a_column(Problem& problem) {
  if (problem.extent[kSideA] != 1 || problem.output.ld != 1 || problem.output.entries != Entries::all) return;
  std::swap(problem.extent[kSideA], problem.extent[kSideB]);
  std::swap(problem.operands[kSideA], problem.operands[kSideB]);
  for (const int side : {kSideA, kSideB}) problem.operands[side].side = side;
  problem.profile.side = 1 - problem.profile.side;
  problem.output.ld = problem.extent[kSideA];
}

}  // namespace

// A routine with a host array has to wait for the stream in any case. Waiting here lets earlier work finish
// writing the data that the host is about to read.
Workbench::Workbench(aweContext& context, const Routine& routine)
    : context_(context), backend_(*context.backend), routine_(routine), type_(routine.type) {
  if (backend_.kind() == AWE_BACKEND_CPU) return;
  const auto is_on_host = [&](const Routine::Array& x) {
    return x.data != nullptr && backend_.is_on_host(x.data);
  };
  is_on_host_ = is_on_host(routine.c);
  const auto is_far = [&](const Routine::Array& x) {
    return x.data != nullptr && is_on_host(x) != is_on_host_;
  };
  has_far_input_ = is_far(routine.a) || is_far(routine.b);
  if (is_on_host_ || has_far_input_) backend_.await_stream(context.resources);
}

ScalarArgument Workbench::scalar(const void* pointer, aweType_t type) const {
  return read_scalar(context_, pointer, type, is_on_host_ ? AWE_POINTER_MODE_HOST : context_.pointer_mode);
}

int64_t Workbench::lines_at_once(Copy purpose, int64_t wanted, int64_t length, bool are_columns) {
  const int64_t line_bytes = bytes_of(type_, length);
  int64_t most = static_cast<int64_t>(backend_.workspace_limit(context_.resources) / kCopies) / line_bytes;
  if (backend_.kind() == AWE_BACKEND_CPU)
    most = min(most, max(kUsualBytesOnCpu / line_bytes, kEnoughLinesOnCpu));
  most = min(most, most_bytes_in_a_copy_ / line_bytes);
  for (most = max<int64_t>(most, 1);; most /= 2) {
    const int64_t lines = ceil_div(wanted, ceil_div(wanted, most));
    const int64_t rows = are_columns ? length : lines, columns = are_columns ? lines : length;
    most = lines;
    if (has_changed_c_ && lines > 1 &&
        bytes_for(type_, rows, columns) > buffers_[static_cast<int>(purpose)].bytes)
      continue;
    try {
      buffer_for(purpose, rows, columns);
      if (has_far_input_ && purpose != Copy::of_c) buffer_for(Copy::in_transit, rows, columns);
      if (lines > 1) largest_divisible_copy_ = max(largest_divisible_copy_, lines * line_bytes);
      return lines;
    } catch (...) {
      if (!is_a_shortage() || lines == 1) throw;
    }
  }
}

Epilogue Workbench::buffer_for(Copy purpose, int64_t rows, int64_t columns) {
  const size_t bytes = bytes_for(type_, rows, columns);
  Buffer& buffer = buffers_[static_cast<int>(purpose)];
  if (bytes > buffer.bytes) enlarge(buffer, purpose, bytes, is_on_host_);
  if (purpose == Copy::in_transit && bytes > far_buffer_.bytes)
    enlarge(far_buffer_, purpose, bytes, !is_on_host_);
  return {.action = Action::round,
          .data = buffer.data,
          .ld = leading_dimension(type_, rows),
          .type = type_,
          .alpha = {0, 1, 0},
          .scalar_type = type_,
          .rule = context_.rounding};
}

// If allocating host memory fails, the buffer keeps its old memory and size.
void Workbench::enlarge(Buffer& buffer, Copy purpose, size_t bytes, bool is_on_host) {
  if (is_on_host) {
    buffer.data = reinterpret_cast<char*>(
        buffer.on_host.emplace(cpu::Workspace(bytes, /*can_do_with_less=*/false)).data());
  } else {
    buffer.bytes = 0;
    buffer.data = static_cast<char*>(backend_.buffer_for(purpose, bytes, context_.resources));
  }
  buffer.bytes = bytes;
}

bool Workbench::make_do_with_less() {
  if (has_changed_c_ || (!has_shared_ && largest_divisible_copy_ == 0)) return false;
  if (std::exchange(has_shared_, false)) may_share_ = false;
  if (largest_divisible_copy_ > 0) most_bytes_in_a_copy_ = std::exchange(largest_divisible_copy_, 0) / 2;
  const auto give_back = [](Buffer& buffer) {
    buffer.on_host.reset();
    buffer.bytes = 0;
  };
  std::ranges::for_each(buffers_, give_back);
  give_back(far_buffer_);
  // Without this, a small copy would reuse the cached pages of a large one, and no memory would be freed.
  cpu::free_spare_workspace();
  return true;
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

// Transfers the source of a pass from the far side to C's side, and returns the pass with its new source. The
// elements are first gathered into a dense matrix where they are, so that one transfer moves them all.
Pass Workbench::with_source_brought_over(Pass pass) {
  Pass gathering = pass;
  if (pass.kind == Pass::divide) gathering.rows = gathering.columns = 1;
  gathering.kind = Pass::copy;
  gathering.to = buffer_for(Copy::in_transit, gathering.rows, gathering.columns);
  const size_t bytes = bytes_for(type_, gathering.rows, gathering.columns);
  void* const near = gathering.to.data;
  void* const far = far_buffer_.data;
  gathering.to.data = far;
  run_in_place(gathering, !is_on_host_);
  is_on_host_ ? backend_.fetch(near, far, bytes, context_.resources)
              : backend_.send(near, far, bytes, context_.resources);
  pass.from = dense(near, type_, gathering.to.ld);
  pass.first_row = pass.first_column = 0;
  return pass;
}

void Workbench::multiply(Problem problem) {
  turn_a_row_into_a_column(problem);
  try {
    awe::multiply(context_, problem);
  } catch (...) {
    if (!is_a_shortage() || !may_use_dot_products(problem)) throw;
    context_.host_exceptions |=
        store_each_entry(Arguments(context_, problem).problem(), host_stages(context_));
  }
  note_written(problem.output.data);
}

void Workbench::solve(const cpu::DiagonalBlock& block) {
  context_.host_exceptions |= host_stages(context_).unpacked->solve(block);
}

// True if a product that has run out of memory may fall back to dot products on the host. As long as C is
// untouched, a caller who chose a GPU or supplied a workspace is better served by the error.
bool Workbench::may_use_dot_products(const Problem& problem) const {
  if (backend_.kind() == AWE_BACKEND_CPU) return has_changed_c_ || context_.resources.workspace == nullptr;
  const auto is_on_host = [&](const Operand& x) { return problem.depth == 0 || backend_.is_on_host(x.data); };
  return has_changed_c_ && is_on_host_ && std::ranges::all_of(problem.operands, is_on_host);
}

int Workbench::most_shares() const {
  const bool stays_on_cpu = backend_.kind() == AWE_BACKEND_CPU ||
                            (context_.cpu_beside && is_on_host_ && backend_.is_on_host(routine_.a.data) &&
                             backend_.is_on_host(routine_.alpha) &&
                             !gains_from_gpu(context_, routine_, *context_.cpu_beside, &backend_));
  return may_share_ && stays_on_cpu && context_.resources.workspace == nullptr ? context_.resources.threads
                                                                               : 1;
}

// A handle serves one thread at a time, so each share gets a CPU handle of its own, with this handle's
// settings and an equal part of its workspace limit.
void Workbench::run_in_shares(int shares, const Work& allocate, const Work& work) {
  struct Share {
    aweContext context;
    std::exception_ptr failure;
    std::optional<Workbench> bench;
  };
  has_shared_ = true;
  std::vector<Share> all(shares);
  for (int index = 0; Share & share : all) {
    aweContext& own = share.context;
    own.planner = context_.planner, own.settings = context_.settings, own.resources = context_.resources;
    own.precision = context_.precision, own.rounding = context_.rounding;
    own.backend = cpu::make_backend();
    own.resources.threads = 1;
    own.resources.shortage_limit = max(kSmallestTiles, backend_.workspace_limit(context_.resources) / shares);
    allocate(share.bench.emplace(own, routine_), index++);
  }
  cpu::run_tasks(shares, shares, [&](int64_t index, int /*thread*/) {
    Share& share = all[index];
    try {
      work(*share.bench, static_cast<int>(index));
    } catch (...) {
      share.failure = std::current_exception();
    }
  });
  context_.last = all.front().context.last;
  for (Share& share : all) {
    context_.host_exceptions |= share.context.take_float_exceptions();
    has_changed_c_ = has_changed_c_ || share.bench->has_changed_c();
  }
  for (const Share& share : all) {
    if (share.failure) std::rethrow_exception(share.failure);
  }
}

// Records that C has changed, unless the address that was written is inside one of the copies.
void Workbench::note_written(const void* data) {
  has_changed_c_ =
      has_changed_c_ || std::ranges::none_of(buffers_, [&](const Buffer& buffer) {
        return reinterpret_cast<uintptr_t>(data) - reinterpret_cast<uintptr_t>(buffer.data) < buffer.bytes;
      });
}

}  // namespace awe::routines
