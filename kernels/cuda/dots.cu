// The dot-product kernels, which sum entries straight from the operands, with no planes. One launch computes
// a whole small product, or the floating-point entries that kernels/cuda/planes/reals.cu has left undecided.
// The sums are exact, so for floating point this is the last precision level of Ziv's strategy.
//
//   1. A thread block takes a few entries at a time. Each part of each entry gets the same number of threads,
//      `shares`, which is a power of two.
//   2. Each thread sums every shares-th term, in a 256-bit integer or a Kulisch accumulator.
//   3. The partial sums are reduced through shared memory, and the entry's first thread runs the epilogue.
#include "kernels/common/gpu_dots.hpp"
#include "kernels/cuda/output.cuh"
#include "kernels/cuda/real_lines.cuh"

namespace awe::cuda {
namespace {

struct DotsLaunch {
  DotsJob job;
  Grid entries;
  int shares;
};

// The entry that a thread works on, and the thread's place among those that share its terms.
struct Share {
  Operand operands[2];
  int row, column, member;
  int index;  // of this thread, among the entry's threads
  bool is_wanted;
  int64_t depth;  // 0 unless the entry exists and is wanted

  AWE_DEVICE Share(const DotsLaunch& launched, int shares, uint32_t entry, bool exists) {
    const Target& target = launched.job.target;
    const Grid::Place place = launched.entries.place_of(exists ? entry : 0);
    row = place.first;
    column = place.second;
    member = place.member;
    index = thread_index() & (shares - 1);
    is_wanted = exists && awe::is_wanted(target.problem.output, row, column);
    depth = is_wanted ? target.problem.depth : 0;
    AWE_UNROLL
    for (int side = kSideA; side <= kSideB; ++side)
      operands[side] = member_of(target.problem.operands[side], target.spacing[side], member);
  }
};

constexpr int kIntegerThreads = 256;

AWE_KERNEL(kIntegerThreads, 3) integer_dots_kernel(const DotsLaunch launched) {
  const Target& target = launched.job.target;
  if (is_refused(target)) return;
  const uint32_t entry = blockIdx.x * (kIntegerThreads / launched.shares) + threadIdx.x / launched.shares;
  const Share share(launched, launched.shares, entry, entry < launched.entries.size);
  const int32_t y = zero_point_of(target.problem.zero_points[kSideA], share.row);
  const int32_t z = zero_point_of(target.problem.zero_points[kSideB], share.column);
  Wide sum = integer_dot(share.operands[kSideA], share.operands[kSideB], share.row, share.column, y, z,
                         share.index, share.depth, launched.shares);
  __shared__ Wide sums[kIntegerThreads];
  sums[thread_index()] = sum;
  __syncthreads();
  if (share.index != 0 || !share.is_wanted) return;
  AWE_KEEP_ROLLED
  for (int i = 1; i < launched.shares; ++i) sum = sum + sums[thread_index() + i];
  if (!store_integer(output_of(target, share.member), share.row, share.column, sum))
    target.flags->overflow = 1;
}

// RealDot's only shared memory is the accumulators of summed() and the words of greatest_share().
static_assert(kWarp * (sizeof(KulischAccumulator) + sizeof(uint64_t)) <= kRealDotSharedBytes);

// One thread's part in an exact floating-point dot product. A thread block is a single warp, because each
// thread's KulischAccumulator takes over a kilobyte of shared memory. The methods contain barriers, so every
// thread of the block must call them, even one that has no entry.
class RealDot {
 public:
  // An entry has `shares` threads for each part, and those of its real part come first. `of_entry` holds its
  // partial sums between segments of K, or is null.
  AWE_DEVICE RealDot(const DotsLaunch& launched, int shares, const Share& share, CarriedDot* of_entry)
      : job_(launched.job),
        parts_(parts_of(job_.target.problem.operands[kSideA].type)),
        shares_(shares),
        share_(share),
        part_(share.index >= shares ? 1 : 0),
        index_(share.index - part_ * shares),
        terms_(share.depth * parts_),
        carried_(of_entry + (of_entry != nullptr ? part_ : 0)) {}

  // Sums the entry's terms. After the last segment of K, the entry's first thread also rounds and stores it.
  template <class Real>
  AWE_DEVICE void store() {
    find_scales();
    KulischAccumulator* sum = summed();
    const uint64_t worst = greatest_share(worst_);
    if (!job_.is_last_segment && is_first()) carried_->worst = worst;
    if (!job_.is_last_segment || !is_first() || part_ != 0) return;
    parts_ == 1 ? round_and_store<Real, 1>(sum, worst) : round_and_store<Real, 2>(sum, worst);
  }

 private:
  // Returns true for the first thread of each part of a wanted entry.
  [[nodiscard]] AWE_DEVICE bool is_first() const { return index_ == 0 && share_.is_wanted; }
  [[nodiscard]] AWE_DEVICE double element(int side, int64_t k) const {
    return load_real(share_.operands[side],
                     side == kSideA ? int64_t{share_.row} * parts_ + part_ : share_.column, k);
  }

  // Returns false where a triangular or banded operand has only an implied zero, which makes no term.
  [[nodiscard]] AWE_DEVICE bool is_a_term(int64_t k) const {
    const Span positions = positions_of(job_.target.problem, share_.row, share_.column);
    return k >= positions.first * parts_ && k < positions.end * parts_;
  }

  template <class Real, int Parts>
  AWE_DEVICE void round_and_store(KulischAccumulator* sums, uint64_t worst) const {
    const Epilogue c = output_of(job_.target, share_.member);
    const RealEntry<Real, Parts> entry(c, share_.row, share_.column);
    Real results[Parts];
    round_exact_sum(entry, c.rule, sums, shares_, results);
    raise_float_exceptions(entry.store(results, worst), job_.target.flags);
  }

  // Returns the maximum of `own` over the threads that share this part of the entry.
  [[nodiscard]] AWE_DEVICE uint64_t greatest_share(uint64_t own) const {
    __shared__ uint64_t shared[kWarp];
    __syncthreads();
    shared[thread_index()] = own;
    __syncthreads();
    AWE_KEEP_ROLLED
    for (int i = 0; i < shares_; ++i) own = max(own, shared[thread_index() - index_ + i]);
    return own;
  }

  // At a fixed precision, the elements must be rounded just as the planes engine would round them, unless a
  // line has an infinity or a NaN. This finds each line's scale, from its summary or else from its elements.
  AWE_DEVICE void find_scales() {
    if (job_.target.problem.exact) return;
    rounds_ = true;
    AWE_UNROLL
    for (int side = kSideA; side <= kSideB; ++side) {
      const Operand& x = share_.operands[side];
      uint64_t largest = job_.summaries[side] != nullptr ? real_line(side).largest : 0;
      AWE_KEEP_ROLLED
      for (int64_t k = index_; k < terms_ && job_.summaries[side] == nullptr; k += shares_)
        largest = max(largest, magnitude_bits(element(side, k)));
      const RealLine line = summary_from_largest(greatest_share(largest));
      rounds_ = rounds_ && line.non_finite == kFinite;
      scales_[side] = scale_of(line, x.range);
    }
  }

  [[nodiscard]] AWE_DEVICE const RealLine& real_line(int side) const {
    const int64_t line = side == kSideA ? share_.row : share_.column;
    return job_.summaries[side][share_.member * padded(job_.target.problem.extent[side]) + line].real;
  }

  // Returns a mask of the bands of K (see real_lines.cuh) that may hold nonzero terms. No band is skipped if
  // a line is not finite, since an infinity times zero is a NaN.
  [[nodiscard]] AWE_DEVICE uint64_t bands_with_terms() const {
    if (job_.summaries[kSideA] == nullptr || job_.carried != nullptr) return ~uint64_t{0};
    const RealLine a = real_line(kSideA), b = real_line(kSideB);
    return (a.non_finite | b.non_finite) != kFinite ? ~uint64_t{0} : a.occupied & b.occupied;
  }

  // Sums the terms of this part of the entry. Returns the accumulator of the part's first thread, which holds
  // the whole sum.
  AWE_DEVICE KulischAccumulator* summed() {
    __shared__ KulischAccumulator sums[kWarp];
    KulischAccumulator* own = &sums[thread_index()];
    const bool resumes = is_first() && !job_.is_first_segment;
    // Other threads may still be reading these accumulators for the block's previous entries.
    __syncthreads();
    for (int i = 0; i < KulischAccumulator::kPieces; ++i)
      own->pieces[i] = resumes ? carried_->sum.pieces[i] : 0;
    unsigned non_finite = resumes ? carried_->sum.non_finite : 0;
    if (resumes) worst_ = carried_->worst;

    // The threads' accumulators are later added together without carrying, so each thread may use only a
    // fraction of the terms that an accumulator can take between carries.
    constexpr int64_t kTermsEach = KulischAccumulator::kTermsBetweenCarries / kWarp / 2;
    const uint64_t bands = bands_with_terms();
    const int bits = band_bits(terms_);
    AWE_KEEP_ROLLED
    for (int64_t k = index_, terms = 0; k < terms_; k += shares_) {
      const uint64_t ahead = bands >> (k >> bits);
      if (ahead == 0) break;
      if ((ahead & 1) == 0) {
        // Skip to the next occupied band. Its start is a multiple of `shares_`, so each thread keeps its
        // terms.
        k = (((k >> bits) + 63 - leading_zeros(ahead & (0 - ahead))) << bits) + index_ - shares_;
        continue;
      }
      const double a = element(kSideA, k), b = element(kSideB, k);
      if ((!is_finite(a) || !is_finite(b)) && is_a_term(k)) {
        worst_ = max(worst_, max(worst_of(a), worst_of(b)));
        non_finite |= non_finite_flags(a, b);
      }
      if (is_zero(a) || is_zero(b)) continue;
      const auto take = [&](int side, double x) {
        return rounds_ ? rounded_for_scale(unpack(x), scales_[side]) : unpack(x);
      };
      spread_product(take(kSideA, a), take(kSideB, b),
                     [&](int piece, int64_t amount) { own->pieces[piece] += amount; });
      if (++terms % kTermsEach == 0) carry(own);
    }
    own->non_finite = non_finite;

    __syncthreads();
    KulischAccumulator* whole = own - index_;
    AWE_KEEP_ROLLED
    for (int i = index_; i < KulischAccumulator::kPieces && shares_ > 1; i += shares_) {
      int64_t piece = 0;
      for (int s = 0; s < shares_; ++s) piece += whole[s].pieces[i];
      whole->pieces[i] = piece;
    }
    for (int s = 1; is_first() && s < shares_; ++s) whole->non_finite |= whole[s].non_finite;
    __syncthreads();
    if (is_first() && !job_.is_last_segment) {
      carry(whole);
      for (int i = 0; i < KulischAccumulator::kPieces; ++i) carried_->sum.pieces[i] = whole->pieces[i];
      carried_->sum.non_finite = whole->non_finite;
    }
    return whole;
  }

  const DotsJob& job_;
  const int parts_, shares_;
  const Share& share_;
  // `index_` counts among the threads of this part
  const int part_, index_;
  const int64_t terms_;
  CarriedDot* carried_;
  uint64_t worst_ = 0;  // the greatest worst_of() among the factors of this thread's terms
  bool rounds_ = false;
  int scales_[2] = {};
};

template <class Real>
AWE_KERNEL(kWarp, kMostRealDotBlocks)
real_dots_kernel(const DotsLaunch launched) {
  const DotsJob& job = launched.job;
  const uint32_t count = job.listed.count != nullptr
                             ? min(*job.listed.count - job.first_listed, job.most_listed)
                             : static_cast<uint32_t>(launched.entries.size);
  // Only the device knows the length of a list, so the kernel itself chooses the threads per entry, and
  // covers the entries in a grid-stride loop.
  const int parts = parts_of(job.target.problem.operands[kSideA].type);
  const int shares =
      shares_of_a_dot(count, job.target.problem.depth, parts, static_cast<int>(gridDim.x) * kWarp);
  const uint32_t at_once = kWarp / (parts * shares);
  AWE_KEEP_ROLLED
  for (uint32_t first = blockIdx.x * at_once; first < count; first += gridDim.x * at_once) {
    const uint32_t at = first + threadIdx.x / (parts * shares);
    const bool is_listed = job.listed.count != nullptr && at < count;
    const Share share(launched, parts * shares, is_listed ? job.listed.entries[job.first_listed + at] : at,
                      at < count);
    RealDot(launched, shares, share, job.carried + (job.carried != nullptr ? at * parts : 0)).store<Real>();
  }
}

}  // namespace

cudaError_t sum_dots(const DotsJob& job, cudaStream_t stream) {
  const Problem& problem = job.target.problem;
  const aweType_t type = problem.operands[kSideA].type;
  const Grid entries(problem.extent[kSideA], problem.extent[kSideB], job.target.members);
  const int shares = shares_of_a_dot(entries.size, problem.depth, parts_of(type));
  if (!is_floating(type)) {
    return launch(integer_dots_kernel, ceil_div(entries.size * shares, kIntegerThreads), kIntegerThreads,
                  DotsLaunch{job, entries, shares}, stream);
  }
  const int64_t blocks =
      ceil_div(min<int64_t>(entries.size * parts_of(type) * shares, kEnoughDotThreads), kWarp);
  const auto kernel = dispatch_part<kExactInDouble>(
      problem.output.type, [](auto part) { return &real_dots_kernel<decltype(part)>; });
  return launch(kernel, blocks, kWarp, DotsLaunch{job, entries, shares}, stream);
}

}  // namespace awe::cuda
