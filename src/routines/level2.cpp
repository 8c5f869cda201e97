#include "src/routines/level2.hpp"

#include <atomic>

#include "src/cpu/memory.hpp"
#include "src/cpu/thread_pool.hpp"
#include "src/routines/substitution.hpp"
#include "src/routines/views.hpp"

namespace awe::routines {
namespace {

using cpu::RowBuffer;

// Each thread must have this many real terms to repay its start, which is about 25 us of work.
constexpr double kTermsForAThread = 4e5;
// The most rows of running sums, which then take a sixth of a small L2. A symmetric matrix of up to this
// order is read once by a single thread.
constexpr int64_t kMostBufferRows = 4096;
// A matrix with at most this many terms in a row is not worth a RowBuffer, or a contiguous copy of x.
constexpr int64_t kShortRow = 128;
constexpr int64_t kLongestTinySide = 4;

class MatrixVectorRoutine {
 public:
  MatrixVectorRoutine(const Routine& routine, const HostSettings& settings)
      : routine_(routine),
        settings_(settings),
        job_{.a = view_of_a(routine)},
        is_a_solve_(routine.kind == Routine::trsv),
        parts_(parts_of(routine.type)),
        rows_(transposes(routine.transa) ? routine.n : routine.m),
        depth_(transposes(routine.transa) ? routine.m : routine.n),
        y_(vector_of(routine.c, routine.type, rows_)) {
    a_.is_transposed = transposes(routine.transa), a_.is_conjugated = conjugates(routine.transa);
    x_ = vector_of(routine.b, routine.type, depth_);
    row_length_ = min(depth_, a_.positions_of_row_0().length());
    const auto bytes_for = [&](int64_t elements) { return round_up(bytes_of(routine.type, elements), 64); };
    const int64_t elements_of_a =
        (routine.storage == Routine::packed ? routine.n / 2 + 1 : routine.a.ld) * routine.n;
    if (y_.stride != 1 || overlaps_y(routine.a, elements_of_a)) y_bytes_ = bytes_for(rows_);
    const bool is_overwritten =
        y_bytes_ == 0 && overlaps_y(routine.b, (depth_ - 1) * std::abs(x_.stride) + 1);
    if (!is_a_solve_ && (is_overwritten || (x_.stride != 1 && row_length_ > kShortRow)))
      x_bytes_ = bytes_for(depth_);
    if (row_length_ <= kShortRow && settings.threads == 1) return;
    threads_ = threads_for(is_a_solve_ ? min(rows_, kLargestSolvedBlock) : rows_, row_length_);
    if (row_length_ <= kShortRow) return;
    if ((!a_.is_transposed || a_.mirror != Mirror::none) && rows_ * parts_ > RowBuffer::kRowsOnStack)
      buffer_rows_ =
          min(round_up((is_a_solve_ ? kLargestSolvedBlock : rows_) * parts_, RowBuffer::kRowMultiple),
              kMostBufferRows);
  }

  [[nodiscard]] int64_t bytes() const {
    return y_bytes_ + x_bytes_ + threads_ * buffer_rows_ * RowBuffer::kBytesForARow;
  }

  // The result is computed into a contiguous copy of y if y is strided, or may overlap A. x is copied if the
  // result would overwrite it, or if it is strided and long.
  int run(std::byte* memory) {
    const cpu::VectorKernel& vectors = *settings_.stages.vectors;
    const auto scalar = [&](const void* given, double otherwise) {
      return given != nullptr ? load_scalar(given, routine_.type) : Scalar{0, otherwise, 0};
    };
    const cpu::StridedVector result{y_bytes_ > 0 ? memory : y_.data, 1, routine_.type};
    Epilogue y{.action = Action::round,
               .data = result.data,
               .type = routine_.type,
               .alpha = scalar(routine_.alpha, is_a_solve_ ? -1 : 1),
               .beta = scalar(routine_.beta, is_a_solve_ ? 1 : 0),
               .rule = settings_.rule};
    y.rule.is_once = is_a_solve_ || (y.rule.is_once && !(is_one(y.alpha) && is_zero(y.beta)));
    if (y_bytes_ > 0 && !is_zero(y.beta)) vectors.copy(y_, result, rows_);
    if (x_bytes_ > 0 && !is_zero(y.alpha)) {
      vectors.copy(x_, {memory + y_bytes_, 1, routine_.type}, depth_);
      x_.data = memory + y_bytes_, x_.stride = 1;
    }
    buffers_ = memory + y_bytes_ + x_bytes_;
    if (is_a_solve_) {
      x_.data = result.data, x_.stride = 1;
      solve(y);
    } else {
      if (!is_zero(y.alpha)) copy_if_tiny();
      update(y, {0, rows_}, {0, is_zero(y.alpha) ? 0 : depth_});
    }
    if (y_bytes_ > 0) vectors.copy(result, y_, rows_);
    return exceptions_;
  }

 private:
  // Tells whether an array of so many elements, counting its gaps, may overlap a contiguous y.
  [[nodiscard]] bool overlaps_y(const Routine::Array& x, int64_t elements) const {
    const int64_t distance = reinterpret_cast<intptr_t>(y_.data) - reinterpret_cast<intptr_t>(x.data);
    return distance < bytes_of(y_.type, elements) && -distance < bytes_of(y_.type, rows_);
  }

  // The kernel for transposed and symmetric matrices adds up the lanes of each sum, which takes longer than
  // copying a few elements to where it need not.
  void copy_if_tiny() {
    if ((!a_.is_transposed && a_.mirror == Mirror::none) || max(rows_, depth_) > kLongestTinySide) return;
    dispatch<kBlasTypes>(a_.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) {
      for (int64_t j = 0; j < depth_; ++j) {
        for (int64_t i = 0; i < rows_; ++i) element_of<Real>(a_, i, j).store(tiny_, i + j * rows_, Parts);
      }
    });
    const Span row_0 = a_.positions_of_row_0();
    a_ = {.data = tiny_,
          .type = a_.type,
          .row_stride = 1,
          .column_stride = rows_,
          .below = -row_0.first,
          .above = row_0.end - 1};
  }

  [[nodiscard]] int threads_for(int64_t rows, int64_t length) const {
    const double terms = static_cast<double>(rows) * static_cast<double>(length) * parts_ * parts_;
    return static_cast<int>(std::clamp<double>(terms / kTermsForAThread, 1, settings_.threads));
  }

  void solve(const Epilogue& y) {
    const Substitution order(a_, rows_);
    order.run([&](const Span& steps,
                  const Span& solved) { update(y, order.unknowns_of(steps), order.unknowns_of(solved)); },
              [&](const Span& steps) {
                exceptions_ |= settings_.stages.unpacked->solve(
                    order.block_of(steps, as_a_row(x_), 1, {0, 1, 0}, y.rule));
              });
  }

  // Some rows of a band may have no elements within the positions. Their entries become just beta y.
  void update(const Epilogue& y, const Span& rows, const Span& positions) {
    const Span with_terms = a_.rows_with_terms(positions).within(rows);
    if (with_terms.length() > 0) multiply(y, with_terms, positions);
    if (with_terms.length() == rows.length() || is_one(y.beta)) return;
    Epilogue without_alpha = y;
    without_alpha.alpha = {};
    multiply(without_alpha, {rows.first, with_terms.first}, {0, 0});
    multiply(without_alpha, {with_terms.end, rows.end}, {0, 0});
  }

  void multiply(const Epilogue& y, const Span& rows, const Span& positions) {
    const auto run = [&](cpu::MatrixVector& job, const Span& own, int thread) {
      job.rows = own, job.positions = positions, job.y = &y, job.first_in_y = own.first;
      return settings_.stages.unpacked->multiply_vector(
          job, {buffers_ + thread * buffer_rows_ * RowBuffer::kBytesForARow, buffer_rows_});
    };
    const int threads =
        threads_ > 1 ? min(threads_, threads_for(rows.length(), min(positions.length(), row_length_))) : 1;
    if (threads == 1) return static_cast<void>(exceptions_ |= run(job_, rows, 0));
    // A task has as many rows as it can, to read long pieces of each column. The rows of a triangle differ in
    // length, so each thread gets a few tasks.
    const int64_t in_a_task =
        round_up(ceil_div(rows.length(), threads * (routine_.kind == Routine::trmv ? 4 : 1)), 8);
    std::atomic<int> raised = 0;
    cpu::run_tasks(ceil_div(rows.length(), in_a_task), threads, [&](int64_t task, int thread) {
      cpu::MatrixVector job = job_;
      raised |= run(job, Span{0, in_a_task}.moved(rows.first + task * in_a_task).within(rows), thread);
    });
    exceptions_ |= raised;
  }

  const Routine& routine_;
  const HostSettings& settings_;
  // The job is changed in place for each step, since copying it would be a tenth of a tiny routine's time.
  cpu::MatrixVector job_;
  View& a_ = job_.a;
  cpu::StridedVector& x_ = job_.x;
  const bool is_a_solve_;
  const int parts_;
  const int64_t rows_, depth_;  // op(A) is rows_ x depth_
  int64_t row_length_ = 0;      // the most terms in a row
  const cpu::StridedVector y_;
  int threads_ = 1;
  int64_t y_bytes_ = 0, x_bytes_ = 0;  // of the copies of y and x, or 0 for a vector that is used in place
  int64_t buffer_rows_ = 0;            // RowBuffer::rows of each thread
  std::byte* buffers_ = nullptr;
  int exceptions_ = 0;
  Element<double> tiny_[kLongestTinySide * kLongestTinySide];
};

}  // namespace

int run_level_2(const Routine& routine, const HostSettings& settings, bool may_allocate) {
  if (routine.m == 0 || routine.n == 0 || routine.changes_nothing()) return 0;
  MatrixVectorRoutine work(routine, settings);
  alignas(64) std::byte on_stack[2048];
  if (work.bytes() <= std::ssize(on_stack)) return work.run(on_stack);
  if (!may_allocate) return kNotSmall;
  return work.run(cpu::Workspace(work.bytes(), /*can_do_with_less=*/false).data());
}

}  // namespace awe::routines
