#include "src/wide/dots.hpp"

#include "src/plan/counting.hpp"
#include "src/wide/prices.hpp"

namespace awe::wide {
namespace {

// The rows and columns of a block, whose entries are summed together so that they share the runs that are
// read.
constexpr int kBlockLines = 32;

// The form of add_terms() for a loop that is compiled for the operands' types.
AWE_INLINE void add_terms_as(const Product& product, const ElementType (&types)[2], int64_t row,
                             int64_t column, const Span positions, uint64_t* const (&buffers)[2],
                             LongSum& sum) {
  const Input &a = product.operands[kSideA], &b = product.operands[kSideB];
  const void *const of_a = a.layout.data, *const of_b = b.layout.data;
  const int64_t step_a = a.layout.depth_stride, step_b = b.layout.depth_stride;
  int64_t at_a = element_index(a.layout, row, positions.first),
          at_b = element_index(b.layout, column, positions.first);
  for (int64_t left = positions.length(); left > 0; --left, at_a += step_a, at_b += step_b) {
    const Short x = load_short(of_a, types[kSideA], at_a), y = load_short(of_b, types[kSideB], at_b);
    if ((x.kind | y.kind) == kFinite) [[likely]] {
      sum.add_product(x, y);
      if (left % 1024 != 0) continue;
    } else {
      sum.add_product(load_number(of_a, a.type, at_a, buffers[kSideA]),
                      load_number(of_b, b.type, at_b, buffers[kSideB]));
    }
    if (is_interrupted(product.interruption)) return;
  }
}

// Calls visit(types) with the operands' types, which are constants if they are the same usual one.
template <class Visit>
AWE_INLINE void with_types(const Product& product, const Visit& visit) {
  const ElementType &a = product.operands[kSideA].type, &b = product.operands[kSideB].type;
  with_constant(a == b ? a : ElementType{AWE_TYPE_I64}, [&](const ElementType& known) AWE_INLINE_LAMBDA {
    const bool is_constant = is_floating(known.code);
    const ElementType types[] = {is_constant ? known : a, is_constant ? known : b};
    visit(types);
  });
}

void multiply_term_by_term(const Product& product, int threads, Environment& environment) {
  Workers workers(product, environment, threads);
  workers.store_each_entry(
      product, [&](int64_t row, int64_t column, int worker, LongSum& sum) AWE_INLINE_LAMBDA {
        uint64_t* const buffers[] = {workers.buffer(worker, kSideA), workers.buffer(worker, kSideB)};
        // An entry of an outer product is one term, which needs no sum.
        if (const Input& a = product.operands[kSideA], &b = product.operands[kSideB]; product.depth == 1) {
          const Short x = a.load_short(a.type, row, 0), y = b.load_short(b.type, column, 0);
          if ((x.kind | y.kind) == kFinite && x.magnitude != 0 && y.magnitude != 0) {
            uint64_t words[4];
            multiply_shorts(x, y, words);
            return trimmed(words, x.exponent + y.exponent, x.negative != y.negative, buffers[kSideA]);
          }
        }
        add_terms(product, row, column, {0, product.depth}, buffers, sum);
        return sum.take();
      });
}

// True for a Gram matrix, whose sums are symmetric.
bool has_one_operand(const Product& product) {
  const auto lines = [&](int side) {
    const Operand& x = product.operands[side].layout;
    return std::tuple(x.data, x.first, product.extent[side] > 1 ? x.line_stride : 0, x.depth_stride, x.type,
                      product.extent[side]);
  };
  return lines(kSideA) == lines(kSideB);
}

// Sums products of doubles in vectors, one block of C at a time. Threads take whole blocks if there are
// enough, and otherwise each takes a part of K.
class VectorSums {
 public:
  VectorSums(const Product& product, int threads, Environment& environment)
      : product_(product),
        kernel_(environment.kernel),
        lines_{min<int64_t>(product.extent[kSideA], kBlockLines),
               min<int64_t>(product.extent[kSideB], kBlockLines)},
        is_symmetric_(has_one_operand(product)),
        workers_(product, environment, threads, static_cast<int>(block_entries()),
                 (lines_[kSideA] + lines_[kSideB]) * cpu::kRunStride) {
    sums_.reserve(threads * block_entries());
    for (int i = 0; i < threads * block_entries(); ++i)
      sums_.push_back(
          workers_.sum(static_cast<int>(i / block_entries()), static_cast<int>(i % block_entries())));
  }

  void run() {
    const int64_t blocks = blocks_along(kSideA) * blocks_along(kSideB);
    const int threads = workers_.count();
    if (threads == 1 || blocks >= 4L * threads) {
      return workers_.store_entries(product_.c, blocks, [&](int64_t index, int worker, Output& output) {
        add_terms_of(block_at(index), {0, product_.depth}, worker);
        store(block_at(index), worker, output);
      });
    }
    const int64_t length = round_up(ceil_div(product_.depth, threads), cpu::kLongestRun);
    for (int64_t index = 0; index < blocks; ++index) {
      cpu::run_tasks(threads, threads, [&](int64_t part, int /*thread*/) {
        add_terms_of(block_at(index), piece_of(product_.depth, length, part), static_cast<int>(part));
      });
      for (int64_t i = block_entries(); i < std::ssize(sums_); ++i)
        sums_[i % block_entries()].add(sums_[i].take());
      workers_.store_entries(product_.c, 1,
                             [&](int64_t, int, Output& output) { store(block_at(index), 0, output); });
    }
  }

 private:
  struct Block {
    Span rows, columns;
  };

  [[nodiscard]] int64_t block_entries() const { return lines_[kSideA] * lines_[kSideB]; }
  [[nodiscard]] int64_t blocks_along(int side) const { return ceil_div(product_.extent[side], lines_[side]); }

  [[nodiscard]] Block block_at(int64_t index) const {
    const auto lines = [&](int side, int64_t block) {
      return piece_of(product_.extent[side], lines_[side], block);
    };
    return {lines(kSideA, index % blocks_along(kSideA)), lines(kSideB, index / blocks_along(kSideA))};
  }

  // Calls visit(row, column, sum) for each entry of a block. Of symmetric sums, it takes only the upper
  // triangle.
  template <class Visit>
  void for_each_entry(const Block& block, int worker, const Visit& visit) {
    for (int64_t column = block.columns.first; column < block.columns.end; ++column) {
      LongSum* sum = &sums_[worker * block_entries() + (column - block.columns.first) * lines_[kSideA]];
      for (int64_t row = block.rows.first; row < block.rows.end && (row <= column || !is_symmetric_); ++row)
        visit(row, column, *sum++);
    }
  }

  void add_terms_of(const Block& block, const Span& positions, int worker) {
    if (is_symmetric_ && block.rows.first > block.columns.first) return;
    const Operand &a = product_.operands[kSideA].layout, &b = product_.operands[kSideB].layout;
    const int precision = significand_bits(a.type) + significand_bits(b.type);
    const bool shares_runs = is_symmetric_ && block.rows.first == block.columns.first;
    uint64_t* const buffers[] = {workers_.buffer(worker, kSideA), workers_.buffer(worker, kSideB)};
    auto* const copies = reinterpret_cast<double*>(workers_.extra(worker));
    cpu::DoubleRun of_a[kBlockLines], of_b[kBlockLines];
    for (int64_t first = positions.first; first < positions.end && !is_interrupted(product_.interruption);
         first += cpu::kLongestRun) {
      const Span run{first, min(first + cpu::kLongestRun, positions.end)};
      kernel_.read(a, block.rows, run, copies, of_a);
      if (!shares_runs) kernel_.read(b, block.columns, run, copies + lines_[kSideA] * cpu::kRunStride, of_b);
      for_each_entry(block, worker, [&](int64_t row, int64_t column, LongSum& sum) {
        cpu::ExactDot dot;
        if (!kernel_.multiply(of_a[row - block.rows.first],
                              (shares_runs ? of_a : of_b)[column - block.columns.first],
                              static_cast<int>(run.length()), precision, dot))
          return add_terms(product_, row, column, run, buffers, sum);
        for (int i = 0; i < dot.count; ++i) sum.add(dot.values[i], dot.exponents[i]);
      });
    }
  }

  void store(const Block& block, int worker, Output& output) {
    if (is_interrupted(product_.interruption)) return;
    for_each_entry(block, worker, [&](int64_t i, int64_t j, LongSum& sum) {
      const Number s = sum.take();
      output.store(i, j, s);
      if (is_symmetric_ && i != j) output.store(j, i, s);
    });
  }

  const Product& product_;
  const cpu::ExactDotKernel& kernel_;
  const int64_t lines_[2];  // of a whole block
  const bool is_symmetric_;
  Workers workers_;
  std::vector<LongSum> sums_;  // a block's, for each worker
};

}  // namespace

void add_terms(const Product& product, int64_t row, int64_t column, const Span& positions,
               uint64_t* const (&buffers)[2], LongSum& sum) {
  with_types(product, [&](const ElementType(&types)[2]) AWE_INLINE_LAMBDA {
    add_terms_as(product, types, row, column, positions, buffers, sum);
  });
}

bool has_vector_sums(const Product& product) {
  constexpr int kFewestTerms = 12;
  return product.depth >= kFewestTerms && is_in(kExactInDouble, product.operands[kSideA].type.code) &&
         is_in(kExactInDouble, product.operands[kSideB].type.code);
}

double seconds_for_dots(const Product& product, const Environment& environment, double term_seconds,
                        bool in_vectors) {
  const double m = real(product.extent[kSideA]), n = real(product.extent[kSideB]), k = real(product.depth);
  if (!in_vectors) return m * n * (price::kEntry + k * term_seconds);
  const double runs_read = 1 / min<double>(m, kBlockLines) + 1 / min<double>(n, kBlockLines);
  const double each = price::kVectorOfTerms / environment.kernel.lanes + runs_read * price::kRunElement;
  return m * n * (3 * price::kEntry + k * each * (has_one_operand(product) ? 0.5 : 1));
}

double seconds_for_dots(const Product& product, const Environment& environment) {
  const double term =
      price::of_term(product.operands[kSideA].type.words, product.operands[kSideB].type.words);
  return seconds_for_dots(product, environment, term, has_vector_sums(product));
}

void multiply_dots(const Product& product, Environment& environment) {
  const int threads = threads_for(seconds_for_dots(product, environment), environment);
  has_vector_sums(product) ? VectorSums(product, threads, environment).run()
                           : multiply_term_by_term(product, threads, environment);
}

}  // namespace awe::wide
