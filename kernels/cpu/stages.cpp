// The build compiles this file once for each instruction set, and names the table, the width of a vector and
// the target.
//
// A target attribute, unlike a compiler flag, reaches only what is inlined here. So no shared function that
// the linker might keep is compiled for a newer CPU.
#include <new>

#include "kernels/cpu/encode.hpp"
#include "kernels/cpu/finish.hpp"
#include "kernels/cpu/fold.hpp"
#include "kernels/cpu/seal.hpp"
#include "kernels/cpu/summarise.hpp"

#if defined(AWE_STAGES_TARGET)
#define AWE_STAGE __attribute__((target(AWE_STAGES_TARGET), flatten))
#else
#define AWE_STAGE __attribute__((flatten))
#endif

namespace awe::cpu {
namespace {

AWE_STAGE void encode(const EncodeJob& job, std::byte* __restrict scratch) {
  static_assert(sizeof(Encoder<1>) <= scratch_bytes_for(1) && sizeof(Encoder<2>) <= scratch_bytes_for(2));
  job.recipe->parts == 1 ? (new (scratch) Encoder<1>(job))->run() : (new (scratch) Encoder<2>(job))->run();
}

AWE_STAGE void seal(const SealJob& job) { seal_strip(job); }

AWE_STAGE void fold(const FoldJob& job) { fold_accumulator(job); }

AWE_STAGE __attribute__((noinline)) int dot(const Problem& problem, int64_t row, int64_t column,
                                            bool is_exact) {
  return store_dot(problem, row, column, is_exact);
}

AWE_STAGE int finish(const FinishJob& job, std::byte* __restrict scratch) {
  return Finisher<AWE_STAGES_VECTOR_BYTES>(job, scratch, AWE_FP64_TABLE.store_enclosed, dot).run();
}

AWE_STAGE void summarise(const Operand& x, int64_t first_line, int lines, int64_t depth,
                         LineSummary* summaries) {
  summarise_lines(x, first_line, lines, depth, summaries);
}

AWE_STAGE void measure(const Operand& x, int64_t first, int64_t count, int64_t* least, int64_t* most) {
  measure_run(x, first, count, least, most);
}

}  // namespace

const Stages AWE_STAGES_TABLE = {encode, seal, fold, finish, summarise, measure, dot, &AWE_FP64_TABLE};

}  // namespace awe::cpu
