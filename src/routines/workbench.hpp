// A Workbench runs the steps of one BLAS routine, and owns the temporary copies that they share. A step is
// either a product, which takes the same route as a GEMM call, or an elementwise Pass. The copies are kept,
// and the passes run, wherever C is: on the host or on the device.
#pragma once

#include "kernels/cpu/unpacked/kernel.hpp"
#include "src/api/arguments.hpp"
#include "src/cpu/memory.hpp"
#include "src/routines/views.hpp"

namespace awe::routines {

// A routine allocates at least one line of each copy before it first writes C. From then on, a lack of memory
// only slows it down: each copy keeps the buffer that it has, and a product on the CPU can do without
// workspace.
class Workbench {
 public:
  // One thread's part of run_in_shares. It gets a Workbench of its own, and the index of its share.
  using Work = std::function<void(Workbench&, int share)>;

  Workbench(aweContext& context, const Routine& routine);

  [[nodiscard]] const aweContext& context() const { return context_; }
  [[nodiscard]] RoundingRule rule() const { return context_.rounding; }
  [[nodiscard]] int precision() const { return context_.precision; }
  // Reads alpha or beta in the handle's pointer mode. If C is on the host, the value is always fetched, since
  // the passes on the host will need it.
  [[nodiscard]] ScalarArgument scalar(const void* pointer, aweType_t type) const;

  // Returns how many of the `wanted` lines, of `length` elements each, to copy at a time, and allocates the
  // buffer for that many. The lines are the copy's columns if `are_columns` is set, and otherwise its rows.
  int64_t lines_at_once(Copy purpose, int64_t wanted, int64_t length, bool are_columns);
  // Returns an Epilogue, with an alpha of 1, that writes a matrix into the buffer for `purpose`. The buffer
  // grows if necessary, and the new matrix replaces the last copy that had the same purpose.
  Epilogue buffer_for(Copy purpose, int64_t rows, int64_t columns);
  // Prepares to restart a routine that has run out of memory: frees the copies, and arranges for smaller ones
  // or for no sharing among threads. Returns false if C has changed, or if nothing is left to reduce.
  bool make_do_with_less();

  void run(const Pass& pass);
  void multiply(Problem problem);
  // Solves a diagonal block for right-hand sides in one of the copies, on a CPU.
  void solve(const cpu::DiagonalBlock& block);
  // The most threads among which run_in_shares may divide the routine. That is 1 if a GPU does the work, or
  // if the caller has supplied the workspace.
  [[nodiscard]] int most_shares() const;
  // Runs `work` for each share in parallel. Every share allocates its buffers first, so that a failure to
  // allocate them comes before any share has written C.
  void run_in_shares(int shares, const Work& allocate, const Work& work);
  [[nodiscard]] bool has_changed_c() const { return has_changed_c_; }

 private:
  // The memory of one copy. Device memory belongs to the back end, so `on_host` is then empty.
  struct Buffer {
    std::optional<cpu::Workspace> on_host;
    char* data = nullptr;
    size_t bytes = 0;
  };

  void enlarge(Buffer& buffer, Copy purpose, size_t bytes, bool is_on_host);
  void run_in_place(const Pass& pass, bool on_host);
  Pass with_source_brought_over(Pass pass);
  [[nodiscard]] bool may_use_dot_products(const Problem& problem) const;
  void note_written(const void* data);

  aweContext& context_;
  Backend& backend_;
  const Routine& routine_;
  const aweType_t type_;
  // is_on_host_ tells where C is. An input is "far" if it is on the device and C is on the host, or the
  // reverse.
  bool is_on_host_ = true, has_far_input_ = false, has_changed_c_ = false;
  bool may_share_ = true, has_shared_ = false;  // whether run_in_shares may be used, and has been
  int64_t most_bytes_in_a_copy_ = INT64_MAX;    // lowered by make_do_with_less
  int64_t largest_divisible_copy_ = 0;          // the bytes of the largest copy so far that had several lines
  std::array<Buffer, kCopies> buffers_;
  Buffer far_buffer_;  // holds a far input's elements before they are transferred to C's side
};

}  // namespace awe::routines
