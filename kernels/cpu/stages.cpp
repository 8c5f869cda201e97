// Defines the Stages table of one instruction set. The build compiles this file once for each set, with
// macros that give the table's name, the width of a vector and the compiler's target.
//
// The target is set by an attribute, which, unlike a compiler flag, affects only the code that is inlined
// into these functions. No shared function that the linker might keep is then compiled for a newer CPU.
#include <new>

#include "kernels/cpu/planes/complete.hpp"
#include "kernels/cpu/planes/encode.hpp"
#include "kernels/cpu/planes/epilogue.hpp"
#include "kernels/cpu/planes/fold.hpp"
#include "kernels/cpu/planes/modular_epilogue.hpp"
#include "kernels/cpu/summarise.hpp"

#if defined(AWE_STAGES_TARGET)
#define AWE_STAGE __attribute__((target(AWE_STAGES_TARGET), flatten))
#else
#define AWE_STAGE __attribute__((flatten))
#endif

namespace awe::cpu {
namespace {

AWE_STAGE void encode(const EncodeJob& job, std::byte* __restrict scratch) {
  using OfOnePart = Encoder<1, AWE_STAGES_VECTOR_BYTES>;
  using OfTwoParts = Encoder<2, AWE_STAGES_VECTOR_BYTES>;
  static_assert(sizeof(OfOnePart) <= scratch_bytes_for(1) && sizeof(OfTwoParts) <= scratch_bytes_for(2));
  job.recipe->parts == 1 ? (new (scratch) OfOnePart(job))->run() : (new (scratch) OfTwoParts(job))->run();
}

AWE_STAGE void complete(const CompletionJob& job) { complete_micro_panel(job); }

AWE_STAGE void fold(const FoldJob& job) { fold_accumulator(job); }

AWE_STAGE void add_remainder(const EpilogueJob& job) { RemainderTerms(job).add(); }

AWE_STAGE __attribute__((noinline)) int dot(const Problem& problem, int64_t row, int64_t column,
                                            bool is_exact) {
  return store_dot(problem, row, column, is_exact);
}

// The integer and floating-point epilogues are separate functions, so that the stack never holds both a
// Kulisch accumulator and the arrays of the integer epilogue.
template <bool IsFloat>
AWE_STAGE __attribute__((noinline)) int epilogue_as(const EpilogueJob& job, std::byte* __restrict scratch) {
  return PlanesEpilogue<AWE_STAGES_VECTOR_BYTES, IsFloat>(job, scratch, AWE_FP64_TABLE.store_enclosed, dot)
      .run();
}

AWE_STAGE __attribute__((noinline)) int modular_epilogue(const EpilogueJob& job) {
  ModularEpilogue(job).run();
  return 0;
}

int epilogue(const EpilogueJob& job, std::byte* scratch) {
  if (reduces_residues(job)) return modular_epilogue(job);
  return (job.problem->output.action == Action::round ? epilogue_as<true> : epilogue_as<false>)(job, scratch);
}

AWE_STAGE int sums_epilogue(const SumsJob& job) { return store_sums(job) ? 0 : int{AWE_FLOAT_OVERFLOW}; }

// Each pass over the lines is a separate function, so that the stack holds only one pass's arrays at a time.
template <void (*Pass)(const SummaryJob&)>
AWE_STAGE __attribute__((noinline)) void run_pass(const SummaryJob& job) {
  Pass(job);
}

void summarise(const SummaryJob& job) {
  if (!is_floating(job.operand->type)) return run_pass<sum_integers>(job);
  run_pass<find_largest>(job);
  if (job.norm.headroom > 0) run_pass<find_gains>(job);
  run_pass<list_inexact>(job);
}

AWE_STAGE void count_misses(const Operand& x, int64_t first_line, int lines, int depth,
                            const MissedDigits& misses, int32_t* counts) {
  count_misses_in_lines(x, first_line, lines, depth, misses, counts);
}

AWE_STAGE void measure(const Operand& x, int64_t first, int64_t count, Int128* least, Int128* most) {
  measure_run(x, first, count, least, most);
}

}  // namespace

const Stages AWE_STAGES_TABLE = {encode,
                                 complete,
                                 fold,
                                 add_remainder,
                                 epilogue,
                                 sums_epilogue,
                                 summarise,
                                 count_misses,
                                 measure,
                                 dot,
                                 &AWE_MATVEC_TABLE,
                                 &AWE_FP64_TABLE,
                                 &AWE_VECTOR_TABLE,
                                 &AWE_UNPACKED_TABLE,
                                 &AWE_EXACT_DOT_TABLE};

}  // namespace awe::cpu
