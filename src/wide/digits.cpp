// The loops of a product by digits, and the methods of its class that hold them:
//
//   for each tile of C                                                         run()
//     for each segment of K
//       split both operands into digits, and mark their remainders             split_segment()
//       add each GEMM of digits to its own matrix of 192-bit sums              multiply_segment()
//     for each entry: join its sums, add the remainders' terms, and store it   store_tile()
#include "src/wide/digits.hpp"

#include <algorithm>
#include <array>
#include <span>

#include "src/cpu/memory.hpp"
#include "src/plan/counting.hpp"
#include "src/support/bump_allocator.hpp"
#include "src/support/error.hpp"
#include "src/wide/dots.hpp"
#include "src/wide/patches.hpp"
#include "src/wide/prices.hpp"

namespace awe::wide {
namespace {

// A matrix that is multiplied: one digit of every element, less another unless `minus` is kNone.
struct Factor {
  static constexpr int kNone = -1;
  int plus, minus = kNone;
};
using DigitProduct = std::array<Factor, 2>;
using Gemm = std::vector<DigitProduct>;

// Lists the GEMM of each diagonal, which may have no products, and then that of each a_i b_i.
std::vector<Gemm> gemms_for(const DigitCounts& counts) {
  std::vector<Gemm> gemms(counts.diagonals() + counts.paired());
  for (int i = 0; i < counts.digits[kSideA]; ++i) {
    for (int j = 0; j < counts.digits[kSideB]; ++j) {
      if (max(i, j) >= counts.paired()) {
        gemms[i + j].push_back({{{i}, {j}}});
      } else if (i == j) {
        gemms[counts.diagonals() + i].push_back({{{i}, {i}}});
      } else if (i < j) {
        gemms[i + j].push_back({{{i, j}, {j, i}}});
      }
    }
  }
  return gemms;
}

// An entry of one GEMM, in the type I192.
constexpr int kSumWords = 3;
struct Sum {
  uint64_t words[kSumWords];

  AWE_INLINE void add(const Sum& x) {
    add_with_carry(words[2], x.words[2],
                   add_with_carry(words[1], x.words[1], add_with_carry(words[0], x.words[0], 0)));
  }
  AWE_INLINE void subtract(const Sum& x) {
    add_with_carry(words[2], ~x.words[2],
                   add_with_carry(words[1], ~x.words[1], add_with_carry(words[0], ~x.words[0], 1)));
  }
  // Shifts 1 to 63 bits out at the bottom, and returns them.
  AWE_INLINE uint64_t take_lowest(int bits) {
    const uint64_t lowest = words[0] & ((uint64_t{1} << bits) - 1);
    for (int i = 0; i < 2; ++i) words[i] = words[i] >> bits | words[i + 1] << (64 - bits);
    words[2] = static_cast<int64_t>(words[2]) >> bits;
    return lowest;
  }
};

// The digits in a cache line.
constexpr int kCacheLineDigits = 8;

// The size of one tile and segment, and where its arrays lie in the workspace. A matrix of digits is stored
// as lines x K, column-major, so consecutive matrices also form one matrix with a longer K.
struct TileLayout {
  std::array<int64_t, 2> lines;
  int64_t segment;
  std::array<int64_t, 2> ld{}, digits{}, factors{}, remainders{};  // the last three are offsets in bytes
  std::vector<int64_t> sums;                                       // the offset of each GEMM's sums
  int64_t bytes = 0;

  // The words of the bit set that marks the positions of one line's remainder.
  static int64_t remainder_words(const Product& product) { return ceil_div(product.depth, kPatchSide); }

  void place(const Product& product, const Split& split, std::span<const Gemm> gemms) {
    BumpAllocator next;
    const auto most_products = std::ssize(std::ranges::max(gemms, {}, &Gemm::size));
    for (const int side : {kSideA, kSideB}) {
      // The padding keeps consecutive positions out of the same cache sets.
      ld[side] = lines[side] < kCacheLineDigits ? lines[side]
                                                : round_up(lines[side], kCacheLineDigits) | kCacheLineDigits;
      const int64_t matrix_bytes = ld[side] * segment * 8;
      digits[side] = next.take(split.digits[side] * matrix_bytes);
      factors[side] = next.take(split.paired() > 1 ? most_products * matrix_bytes : 0);
      remainders[side] = next.take(lines[side] * remainder_words(product) * 8);
    }
    sums.clear();
    for (const Gemm& gemm : gemms)
      sums.push_back(next.take(gemm.empty() ? 0 : lines[kSideA] * lines[kSideB] * kSumWords * 8));
    bytes = next.used();
  }

  // Halves the longest of the three dimensions. Returns false if all are as short as they can be.
  bool shrink() {
    int64_t& longer = lines[kSideA] >= lines[kSideB] ? lines[kSideA] : lines[kSideB];
    if (segment > max<int64_t>(longer, kPatchSide)) {
      segment = round_up(ceil_div(segment, 2), kPatchSide);
    } else if (longer > kCacheLineDigits) {
      longer = ceil_div(longer, 2);
    } else {
      return false;
    }
    return true;
  }
};

class DigitProducts {
 public:
  DigitProducts(const Product& product, const Split& split, Environment& environment)
      : product_(product), split_(split), environment_(environment), gemms_(gemms_for(split)) {
    // A longer segment would save little, and its digits would have left the cache before they were
    // multiplied.
    constexpr int64_t kLongestSegment = 8192;
    const int64_t segments = ceil_div(product.depth, kLongestSegment);
    layout_ = {{product.extent[kSideA], product.extent[kSideB]},
               min(product.depth, round_up(ceil_div(product.depth, segments), kPatchSide))};
    do {
      layout_.place(product, split, gemms_);
    } while (!allocate() && layout_.shrink());
  }

  void run() {
    if (!workspace_) return do_without_digits(product_);
    const auto lines_from = [&](int side, int64_t first) {
      return Span{first, min(first + layout_.lines[side], product_.extent[side])};
    };
    for (int64_t column = 0; column < product_.extent[kSideB]; column += layout_.lines[kSideB]) {
      for (int64_t row = 0; row < product_.extent[kSideA] && !must_stop(); row += layout_.lines[kSideA]) {
        tile_ = tile_of(product_, lines_from(kSideA, row), lines_from(kSideB, column));
        units_ = {&split_.units[kSideA][row], &split_.units[kSideB][column]};
        multiply_tile();
      }
    }
  }

 private:
  // Dot products are the last resort when memory runs out.
  void do_without_digits(const Product& product) const {
    environment_.digit_products = 0;
    multiply_dots(product, environment_);
  }

  // If even the smallest tile exceeds the limit, it is allocated anyway.
  bool allocate() {
    if (static_cast<size_t>(layout_.bytes) > environment_.workspace_limit && TileLayout(layout_).shrink())
      return false;
    try {
      workspace_.emplace(layout_.bytes, /*can_do_with_less=*/true);
    } catch (const Error& error) {
      if (error.status() != AWE_STATUS_ALLOC_FAILED) throw;
    }
    return workspace_.has_value();
  }

  template <class T>
  [[nodiscard]] T* at(int64_t offset) const {
    return reinterpret_cast<T*>(workspace_->data() + offset);
  }
  [[nodiscard]] bool must_stop() const { return is_interrupted(product_.interruption); }
  [[nodiscard]] int64_t matrix_size(int side) const { return layout_.ld[side] * segment_.length(); }
  [[nodiscard]] int64_t* digit(int side, int index) const {
    return at<int64_t>(layout_.digits[side]) + index * matrix_size(side);
  }
  [[nodiscard]] uint64_t* remainder_of(int side, int64_t line) const {
    return at<uint64_t>(layout_.remainders[side]) + line * TileLayout::remainder_words(product_);
  }

  void multiply_tile() {
    const double elements = real(tile_.extent[kSideA] + tile_.extent[kSideB]) * real(layout_.segment);
    const double entries = real(tile_.extent[kSideA]) * real(tile_.extent[kSideB]);
    const int threads = threads_for(elements * price::kElement + entries * price::kEntry, environment_);
    Workers workers(tile_, environment_, threads, 1, joined_words());
    for (int64_t first = 0; first < tile_.depth; first += layout_.segment) {
      segment_ = {first, min(first + layout_.segment, tile_.depth)};
      for (const int side : {kSideA, kSideB}) split_segment(side, workers);
      if (must_stop()) return;
      if (!multiply_segment()) return do_without_digits(tile_);
    }
    store_tile(workers);
  }

  void split_segment(int side, const Workers& workers) const {
    const int64_t groups = ceil_div(tile_.extent[side], kPatchSide),
                  patches = ceil_div(segment_.length(), kPatchSide);
    // Consecutive patches are neighbours in the operand's memory.
    const bool along = runs_along_depth(tile_.operands[side].layout);
    cpu::run_tasks(groups * patches, workers.count(), [&](int64_t task, int worker) {
      if (must_stop()) return;
      split_patch(side, patch_span(along ? task / patches : task % groups, tile_.extent[side]),
                  patch_span(along ? task % patches : task / groups, segment_.length()).moved(segment_.first),
                  workers.buffer(worker, side));
    });
  }

  void split_patch(int side, const Span& lines, const Span& positions, uint64_t* buffer) const {
    const Input& operand = tile_.operands[side];
    const int digits = split_.digits[side], digit_bits = split_.digit_bits, bits = split_.bits[side];
    const int64_t ld = layout_.ld[side], size = matrix_size(side), first = segment_.first;
    const uint64_t mask = (uint64_t{1} << digit_bits) - 1;
    const int* const units = units_[side];
    int64_t* const all_digits = digit(side, 0);
    const auto put = [=](int64_t line, int64_t position, int index, uint64_t magnitude, bool negative) {
      const uint64_t flip = 0 - static_cast<uint64_t>(negative);
      all_digits[index * size + (position - first) * ld + line] =
          static_cast<int64_t>(((magnitude & mask) ^ flip) - flip);
    };
    // With more than two digits, no element takes the fast path below.
    const int bits_at_once = digits <= 2 ? bits : INT32_MIN;
    uint64_t left_out[kPatchSide] = {};
    const auto split_any = [&](int64_t line, int64_t position) __attribute__((noinline)) {
      const Number x = operand.load(line, position, buffer);
      const int unit = units[line];
      const bool is_dense =
          x.kind == kFinite && (is_zero(x) || (unit_of(x) >= unit && top_of(x) <= unit + bits));
      left_out[line - lines.first] |= uint64_t{!is_dense} << (position % kPatchSide);
      for (int i = 0; i < digits; ++i)
        put(line, position, i, is_dense ? bits_from(x, unit + i * digit_bits) : 0, x.negative);
    };
    for_each_element(
        operand, lines, positions,
        [=, &split_any](int64_t line, int64_t position, const Short& x, int top) AWE_INLINE_LAMBDA {
          // The usual element is shifted left to its place in one or two digits.
          const int unit = units[line], shift = x.exponent - unit;
          if (x.kind != kFinite || static_cast<unsigned>(shift) >= 64 || top - unit > bits_at_once)
              [[unlikely]]
            return split_any(line, position);
          const Uint128 scaled = x.magnitude << (shift & 63);
          put(line, position, 0, static_cast<uint64_t>(scaled), x.negative);
          if (digits == 2)
            put(line, position, 1, static_cast<uint64_t>(scaled >> (digit_bits & 63)), x.negative);
        });
    for (int64_t line = lines.first; line < lines.end; ++line)
      remainder_of(side, line)[positions.first / kPatchSide] = left_out[line - lines.first];
  }

  // Returns one operand of a GEMM, with its factors laid end to end.
  [[nodiscard]] Operand operand_of(const Gemm& gemm, int side) const {
    const int64_t* data = digit(side, gemm[0][side].plus);
    if (gemm.size() > 1 || gemm[0][side].minus != Factor::kNone) {
      auto* const factors = at<uint64_t>(layout_.factors[side]);
      const int64_t size = matrix_size(side);
      for (uint64_t* to = factors; const DigitProduct& product : gemm) {
        const Factor& factor = product[side];
        // The padding between positions holds anything, so the subtraction is one that may wrap.
        const auto* plus = reinterpret_cast<const uint64_t*>(digit(side, factor.plus));
        to = factor.minus == Factor::kNone
                 ? std::copy_n(plus, size, to)
                 : std::transform(plus, plus + size, digit(side, factor.minus), to, std::minus());
      }
      data = reinterpret_cast<const int64_t*>(factors);
    }
    const int bits = 1 + min(split_.digit_bits, split_.bits[side]);
    return {data, 0, 1, layout_.ld[side], AWE_TYPE_I64, side, false, declared_range(AWE_TYPE_I64, bits)};
  }

  // Returns false if the engines have run out of memory.
  [[nodiscard]] bool multiply_segment() const {
    for (size_t i = 0; i < gemms_.size(); ++i) {
      if (gemms_[i].empty()) continue;
      const Problem problem{.extent = {tile_.extent[kSideA], tile_.extent[kSideB]},
                            .depth = std::ssize(gemms_[i]) * segment_.length(),
                            .operands = {operand_of(gemms_[i], kSideA), operand_of(gemms_[i], kSideB)},
                            .output = {.action = Action::store,
                                       .data = at<void>(layout_.sums[i]),
                                       .ld = tile_.extent[kSideA],
                                       .type = AWE_TYPE_I192,
                                       .alpha = {1},
                                       .beta = {segment_.first > 0 ? 1 : 0},
                                       .scalar_type = AWE_TYPE_I64},
                            .exact = true};
      if (!environment_.engines.multiply(problem)) return false;
    }
    return true;
  }

  [[nodiscard]] int joined_words() const {
    return split_.diagonals() * split_.digit_bits / 64 + 1 + kSumWords;
  }

  // Joins the sums of one entry into its dense part's exact value. From the lowest diagonal up, each gives
  // digit_bits bits to the value, and carries the rest into the next.
  [[nodiscard]] AWE_INLINE Number joined(const DigitCounts counts, int64_t entry, int exponent,
                                         uint64_t* buffer) const {
    const auto sum_of = [&](int gemm) { return at<Sum>(layout_.sums[gemm])[entry]; };
    const int diagonals = counts.diagonals(), paired = counts.paired(), bits = split_.digit_bits & 63;
    Sum carried{}, unmixed{};  // `unmixed` is the sum of the a_i b_i that the current diagonal needs
    uint64_t pending = 0;      // the bits that do not yet fill a word
    int length = 0, pending_bits = 0;
    for (int t = 0; t < diagonals; ++t) {
      if (t < paired) unmixed.add(sum_of(diagonals + t));
      if (t >= paired && t < 2 * paired) unmixed.subtract(sum_of(diagonals + t - paired));
      carried.add(unmixed);
      if (counts.has_products_on(t)) carried.add(sum_of(t));
      const uint64_t lowest = carried.take_lowest(bits);
      buffer[length] = pending |= lowest << pending_bits;
      if ((pending_bits += bits) < 64) continue;
      ++length, pending_bits -= 64;
      pending = lowest >> (bits - pending_bits);
    }
    for (const uint64_t word :
         {carried.words[0], carried.words[1], carried.words[2], sign_fill(carried.words[2])}) {
      buffer[length++] = pending | word << pending_bits;
      pending = word >> 1 >> (63 - pending_bits);
    }
    return from_signed(buffer, length, exponent, buffer);
  }

  void store_tile(Workers& workers) const {
    const int64_t rows = tile_.extent[kSideA], words = TileLayout::remainder_words(product_);
    // The commonest counts are given as constants, so that the loop over the diagonals is unrolled.
    constexpr DigitCounts kTwoEach = {{2, 2}};
    const bool has_two_each = split_.digits[kSideA] == 2 && split_.digits[kSideB] == 2;
    workers.store_entries(tile_.c, tile_.extent[kSideB], [&](int64_t column, int worker, Output& output) {
      uint64_t* const buffers[] = {workers.buffer(worker, kSideA), workers.buffer(worker, kSideB)};
      LongSum sum = workers.sum(worker);
      for (int64_t row = 0; row < rows && !must_stop(); ++row) {
        const int exponent = units_[kSideA][row] + units_[kSideB][column];
        const Number dense = has_two_each
                                 ? joined(kTwoEach, row + column * rows, exponent, workers.extra(worker))
                                 : joined(split_, row + column * rows, exponent, workers.extra(worker));
        const uint64_t *of_row = remainder_of(kSideA, row), *of_column = remainder_of(kSideB, column);
        for (int64_t i = 0; i < words; ++i) {
          for (uint64_t left = of_row[i] | of_column[i]; left != 0 && !must_stop(); left &= left - 1)
            add_terms(tile_, row, column, Span{0, 1}.moved(i * kPatchSide + std::countr_zero(left)), buffers,
                      sum);
        }
        output.store(row, column, sum.take_with(dense));
      }
    });
  }

  const Product& product_;
  const Split& split_;
  Environment& environment_;
  const std::vector<Gemm> gemms_;
  TileLayout layout_;
  std::optional<cpu::Workspace> workspace_;
  // The current tile, the units of its lines, and the current segment.
  Product tile_{};
  std::array<const int*, 2> units_{};
  Span segment_{};
};

}  // namespace

void multiply_digits(const Product& product, const Split& split, Environment& environment) {
  DigitProducts(product, split, environment).run();
}

}  // namespace awe::wide
