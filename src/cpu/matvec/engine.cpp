// Runs a plan of the matvec engine. plan.hpp shows the loops.
#include "src/cpu/matvec/plan.hpp"

#include <atomic>

#include "src/cpu/thread_pool.hpp"

namespace awe::cpu {
namespace {

// Multiplies one block of the matrix's lines by all the vectors.
class MatvecBlock {
 public:
  MatvecBlock(const Problem& problem, const MatvecPlan& plan, const MatvecKernel& kernel,
              const MatvecLayout& layout, std::byte* workspace, int64_t first_line)
      : problem_(problem),
        kernel_(kernel),
        layout_(layout),
        side_(plan.side_of_matrix),
        matrix_(problem.operands[side_]),
        first_line_(first_line),
        lines_(static_cast<int>(min(plan.tiling.tile[side_], problem.extent[side_] - first_line))),
        vectors_(static_cast<int>(problem.extent[1 - side_])),
        split_(problem.output.action, problem.output.modulus.normalised >> problem.output.modulus.shift,
               product_fits(problem, 63)),
        rows_(reinterpret_cast<int32_t*>(workspace)),
        sums_(reinterpret_cast<int64_t*>(workspace + layout.sums)),
        totals_(reinterpret_cast<Wide*>(workspace + layout.totals)) {}

  // Returns false if an entry overflowed C's type.
  bool run() {
    std::fill_n(totals_, lines_ * vectors_, Wide{});
    for (int64_t first = 0; first < problem_.depth; first += kMatvecKc) {
      if (is_interrupted(problem_.interruption)) return true;
      add_kc_block(first, static_cast<int>(min<int64_t>(kMatvecKc, problem_.depth - first)));
    }
    return store();
  }

 private:
  [[nodiscard]] bool wraps() const { return split_.bits == kWrappingDigitBits; }

  void add_kc_block(int64_t first, int depth) {
    std::array<int, kMostMatvecVectors + 1> first_row{};
    for (int v = 0; v < vectors_; ++v) {
      const VectorDigits digits = kernel_.split({&problem_.operands[1 - side_], v, first, depth, split_.bits,
                                                 split_.most, needs_doubled_digits(matrix_),
                                                 rows_ + first_row[v] * layout_.rows_ld, layout_.rows_ld});
      first_row[v + 1] = first_row[v] + digits.count;
      vector_sums_[v] += digits.sum;
    }
    kernel_.multiply({&matrix_, first_line_, first, lines_, depth, rows_, layout_.rows_ld,
                      first_row[vectors_], sums_, layout_.sums_ld});
    for (int v = 0; v < vectors_; ++v) {
      wraps() ? add_to_totals<true>(v, first_row[v], first_row[v + 1])
              : add_to_totals<false>(v, first_row[v], first_row[v + 1]);
    }
  }

  // Adds the sums of a vector's rows of digits to its totals. If those wrap, only their low words are kept.
  template <bool Wraps>
  void add_to_totals(int vector, int first_row, int end_row) const {
    using Sum = std::conditional_t<Wraps, uint64_t, Int128>;
    const int64_t ld = layout_.sums_ld;
    const int64_t* const sums = sums_;
    const auto sum_of_word = [=](int word) {
      Sum sum = 0;
      for (int64_t row = end_row - 1; row >= first_row; --row)
        sum = (sum << (Wraps ? kWrappingDigitBits : kExactDigitBits)) +
              sums[(2 * row + word % 2) * ld + word / 2];
      return sum;
    };
    const bool has_two_words = storage_bits(matrix_.type) == 64;
    Wide* const totals = totals_ + int64_t{vector} * lines_;
    for (int line = 0, lines = lines_; line < lines; ++line) {
      const Sum low = sum_of_word(has_two_words ? 2 * line : line);
      const Sum high = has_two_words ? sum_of_word(2 * line + 1) : 0;
      if constexpr (Wraps) {
        totals[line].words[0] += low + (high << 32);
      } else {
        totals[line] = totals[line] + widen(low) + (widen(high) << 32);
      }
    }
  }

  [[nodiscard]] bool store() const {
    const Epilogue c = problem_.output;
    bool all_fit = true;
    for (int v = 0; v < vectors_; ++v) {
      const Wide of_offset = times(widen(vector_sums_[v]), matrix_offset(matrix_.type));
      for (int line = 0; line < lines_; ++line) {
        const Wide& total = totals_[int64_t{v} * lines_ + line];
        const int64_t row = side_ == kSideA ? first_line_ + line : v;
        const int64_t column = side_ == kSideA ? v : first_line_ + line;
        const auto word = static_cast<int64_t>(total.words[0] + of_offset.words[0]);
        if (split_.residue_mask) {
          store_residue(c, row, column, word & *split_.residue_mask);
        } else {
          all_fit &= store_integer(c, row, column, wraps() ? widen(word) : total + of_offset);
        }
      }
    }
    return all_fit;
  }

  const Problem& problem_;
  const MatvecKernel& kernel_;
  const MatvecLayout& layout_;
  const int side_;  // of the matrix
  const Operand& matrix_;
  const int64_t first_line_;
  const int lines_, vectors_;
  const DigitSplit split_;
  int32_t* const rows_;
  int64_t* const sums_;
  Wide* const totals_;  // as [vector][line]
  std::array<Int128, kMostMatvecVectors> vector_sums_{};
};

}  // namespace

DigitSplit::DigitSplit(Action action, uint64_t modulus, bool fits_63_bits) {
  if (action == Action::reduce && (modulus & (modulus - 1)) == 0) residue_mask = modulus - 1;
  const bool wraps = residue_mask || fits_63_bits;
  bits = wraps ? kWrappingDigitBits : kExactDigitBits;
  most = !wraps ? kMostVectorDigits : residue_mask.value_or(UINT64_MAX) <= UINT32_MAX ? 1 : 2;
}

MatvecLayout::MatvecLayout(const MatvecPlan& plan) {
  const int64_t lines = plan.tiling.tile[plan.side_of_matrix],
                vectors = plan.tiling.tile[1 - plan.side_of_matrix];
  // The padding keeps the rows in different cache sets.
  rows_ld = round_up(2 * min<int64_t>(plan.tiling.segment, kMatvecKc), kWordsAtOnce) + kWordsAtOnce;
  sums_ld = round_up(lines, kWordsAtOnce) + kWordsAtOnce / 2;
  BumpAllocator allocator;
  allocator.take(vectors * kMostVectorDigits * rows_ld * int64_t{sizeof(int32_t)});
  sums = allocator.take(vectors * kMostVectorDigits * 2 * sums_ld * int64_t{sizeof(int64_t)});
  totals = allocator.take(vectors * lines * int64_t{sizeof(Wide)});
  thread_bytes = allocator.used();
}

int MatvecEngine::run(const Plan& any_plan, Job& job) const {
  const auto& plan = static_cast<const MatvecPlan&>(any_plan);
  const MatvecLayout layout(plan);
  std::byte* const workspace = job.allocate(layout.thread_bytes * plan.threads).workspace;
  const int64_t block = plan.tiling.tile[plan.side_of_matrix];
  std::atomic<bool> all_fit = true;
  for (int64_t member = 0; member < job.batch.count; ++member) {
    const Problem problem = job.batch.member(member);
    run_tasks(ceil_div(problem.extent[plan.side_of_matrix], block), plan.threads,
              [&](int64_t task, int thread) {
                if (!MatvecBlock(problem, plan, *job.kernel.stages->matvec, layout,
                                 workspace + thread * layout.thread_bytes, task * block)
                         .run())
                  all_fit = false;
              });
    stop_if_interrupted(problem);
  }
  return all_fit ? 0 : int{AWE_FLOAT_OVERFLOW};
}

}  // namespace awe::cpu
