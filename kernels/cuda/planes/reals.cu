// The floating-point epilogue kernel of the Ozaki scheme II. On a GPU it is the first precision level of
// Ziv's strategy. output.cuh assigns a thread its rows, and row_sums.cuh reconstructs their exact integers.
//
//   store_as_usual()   Under the usual rounding rule (see is_usual()), round all four parts to nearest, and
//                      store those that pass the rounding test together.
//   store_or_list()    Take each remaining entry by itself. Store it if it needs no sum, because all its
//                      terms are 0 or some are not finite, or if its enclosure decides it under another
//                      rounding rule. Otherwise list it for repair.cu, or if its lines' remainders are not
//                      listed, for kernels/cuda/dots.cu to sum exactly.
#include "kernels/cuda/planes/digit_totals.cuh"
#include "kernels/cuda/planes/row_sums.cuh"
#include "kernels/floating/interval.hpp"

namespace awe::cuda {
namespace {

// Rounds and stores one thread's rows of C. `Real` is the type of one part of an entry.
template <class Real, int Parts, bool IsUsual>
class RealRows {
 public:
  AWE_DEVICE RealRows(const EpilogueLaunch& launched, const Spot& spot)
      : job_(launched.job),
        problem_(job_.target.problem),
        is_plain_(launched.is_plain),
        spot_(spot),
        of_rows_(spot.summary(launched, kSideA, spot.row)),
        of_column_(spot.summary(launched, kSideB, spot.column)) {}

  AWE_DEVICE void run() const {
    Wide values[kRows];
    if (Parts == 2 || job_.fold.recipe.pieces > 0) {
      find_row_values<Parts>(job_.fold, spot_.entry, values);
    } else {
      const Totals totals = totals_of(job_.fold, 0, spot_.entry);  // floating-point digits have one channel
      AWE_UNROLL
      for (int i = 0; i < kRows; ++i)
        values[i] = widen(static_cast<int64_t>(totals.at[i]) >> job_.denominator_shift);
    }
    unsigned left = spot_.wanted(problem_, spot_.column);
    if constexpr (IsUsual) left = store_as_usual(values, left);
    AWE_KEEP_ROLLED
    for (int i = 0; left != 0; left >>= 1, ++i) {
      if ((left & 1) != 0) store_or_list(i, values);
      // Shift the next entry to the front, since registers cannot be indexed dynamically.
      AWE_UNROLL
      for (int j = 0; j + Parts < kRows; ++j) values[j] = values[j + Parts];
    }
  }

 private:
  using Entry = RealEntry<Real, Parts>;

  [[nodiscard]] AWE_DEVICE Epilogue output() const { return output_of(job_.target, spot_.member); }

  // Stores the wanted entries that pass the rounding test. `wanted` has a bit for each entry, and the result
  // has the bits of those that are still undecided.
  [[nodiscard]] AWE_DEVICE unsigned store_as_usual(const Wide (&values)[kRows], unsigned wanted) const {
    const RealLine of_column = of_column_->real;
    Real s[kRows / Parts][Parts] = {};
    unsigned decided = wanted;
    AWE_UNROLL
    for (int i = 0; i < kRows; ++i) {
      if (!round_to_nearest(problem_, of_rows_[i / Parts].real, of_column, values[i],
                            &s[i / Parts][i % Parts]))
        decided &= ~(1U << i / Parts);
    }
    // update_rows() needs a bit for each part, so each bit of a complex entry is doubled.
    const unsigned parts = Parts == 1 ? decided : 3 * ((decided & 1) + 2 * (decided & 2));
    const Epilogue c = output();
    int exceptions = 0;
    update_rows(static_cast<Real*>(c.data) + (spot_.row + spot_.column * c.ld) * Parts, parts,
                is_plain_ && parts == kAllRows, !is_zero(c.beta), [&](Real* rows) {
                  // With alpha = 1 and beta = 0, the reference (RealEntry) would store a finite s unchanged.
                  // Copying s gives the same bits, and spares the GPU's slow FP64 instructions.
                  bool is_copied = is_one(c.alpha) && is_zero(c.beta);
                  AWE_UNROLL
                  for (int i = 0; i < kRows; ++i) is_copied &= is_finite(s[i / Parts][i % Parts]);
                  AWE_UNROLL
                  for (int i = 0; i < kRows && is_copied; ++i) rows[i] = s[i / Parts][i % Parts];
                  if (is_copied) return;
                  AWE_UNROLL
                  for (int i = 0; i < kRows / Parts; ++i) {
                    const Entry entry(c, rows + i * Parts);
                    Real results[Parts];
                    entry.scale_to_nearest(s[i], results);
                    const int raised = entry.store(results, 0);
                    if ((decided >> i & 1) != 0) exceptions |= raised;
                  }
                });
    raise_float_exceptions(exceptions, job_.target.flags);
    return wanted & ~decided;
  }

  // Stores the thread's i-th entry, or lists it as undecided. The entry's parts are at the front of `values`.
  AWE_DEVICE void store_or_list(int i, const Wide (&values)[kRows]) const {
    const int row = spot_.row + i;
    const RealLine lines[] = {of_rows_[i].real, of_column_->real};
    const uint64_t worst = max(worst_of(lines[kSideA]), worst_of(lines[kSideB]));
    Interval s[Parts] = {};
    bool is_enclosed =
        worst != 0 ? flag_non_finite(lines, row, s) : (lines[kSideA].occupied & lines[kSideB].occupied) == 0;
    if (!IsUsual && worst == 0 && !is_enclosed) {
      AWE_UNROLL
      for (int part = 0; part < Parts; ++part)
        s[part] = interval_of(problem_, of_rows_[i].real, of_column_->real, values[part]);
      is_enclosed = true;
    }
    if (is_enclosed) {
      const Epilogue c = output();
      const Entry entry(c, row, spot_.column);
      Real results[Parts];
      if (try_rounding(entry, s, results))
        return raise_float_exceptions(entry.store(results, worst), job_.target.flags);
    }
    const auto column = static_cast<uint32_t>(spot_.column + spot_.member * problem_.extent[kSideB]);
    const uint32_t entry = row + column * static_cast<uint32_t>(problem_.extent[kSideA]);
    const Repairs& repairs = job_.repairs;
    const bool is_repairable = repairs.capacity != 0 &&
                               is_listed(lines[kSideA], job_.fold.remainders[kSideA]) &&
                               is_listed(lines[kSideB], job_.fold.remainders[kSideB]);
    const uint32_t slot = is_repairable ? atomicAdd(repairs.count, 1U) : UINT32_MAX;
    if (slot >= repairs.capacity) return list_undecided(job_.undecided, entry);
    repairs.entries[slot] = entry;
    AWE_UNROLL
    for (int part = 0; part < Parts; ++part) repairs.values[slot * Parts + part] = values[part];
  }

  // Under the usual rule, only sums that are 0 or not finite reach this function. Treating them separately
  // keeps the long code for the other rules out of those kernels, where the compiler would take seconds to
  // find it unreachable.
  AWE_DEVICE static bool try_rounding(const Entry& entry, const Interval (&s)[Parts],
                                      Real (&results)[Parts]) {
    if constexpr (IsUsual) {
      Real sums[Parts];
      AWE_UNROLL
      for (int part = 0; part < Parts; ++part)
        sums[part] = s[part].non_finite != 0 ? non_finite_value<Real>(s[part].non_finite) : Real{};
      entry.scale_to_nearest(sums, results);
      return true;
    } else {
      return entry.try_rounding(s, results);
    }
  }

  // Finds the non-finite value of s without summing, if a line holds a NaN, or if each line's infinities lie
  // within a few positions. Otherwise it returns false, as it also does for a triangular or banded operand,
  // where not every position makes a term.
  AWE_DEVICE bool flag_non_finite(const RealLine (&lines)[2], int row, Interval (&s)[Parts]) const {
    constexpr uint32_t kFewPositions = 8;
    if (problem_.profile.exists) return false;
    const bool has_nan = max(lines[kSideA].non_finite, lines[kSideB].non_finite) == kNan;
    AWE_UNROLL
    for (Interval& part : s) part.non_finite = has_nan ? kNotANumber : 0;
    AWE_UNROLL
    for (const RealLine& line : lines) {
      if (has_nan || line.non_finite == kFinite) continue;
      const RealLine::Positions at = line.non_finite_positions;
      if (!job_.has_operands || at.last == UINT32_MAX || at.last - ~at.first_inverted >= kFewPositions)
        return false;
      const Operand a = member_of(problem_.operands[kSideA], job_.target.spacing[kSideA], spot_.member);
      const Operand b = member_of(problem_.operands[kSideB], job_.target.spacing[kSideB], spot_.member);
      // The range is widened to whole complex elements, since each part multiplies both parts of the other
      // factor.
      AWE_KEEP_ROLLED
      for (int64_t k = int64_t{~at.first_inverted} & -Parts; k <= (at.last | (Parts - 1)); ++k) {
        AWE_UNROLL
        for (int part = 0; part < Parts; ++part)
          s[part].non_finite |=
              non_finite_flags(load_real(a, int64_t{row} * Parts + part, k), load_real(b, spot_.column, k));
      }
    }
    return true;
  }

  const EpilogueJob& job_;
  const Problem& problem_;
  const bool is_plain_;
  const Spot& spot_;
  const LineSummary *of_rows_, *of_column_;
};

template <class Real, int Parts, bool IsUsual>
AWE_KERNEL(kEpilogueThreads, IsUsual ? 2 : 1)
reals_epilogue_kernel(const EpilogueLaunch launched) {
  const Spot spot(launched, 1, Parts);
  if (spot.has_work(launched.job.target)) RealRows<Real, Parts, IsUsual>(launched, spot).run();
}

}  // namespace

cudaError_t reals_epilogue(const EpilogueJob& job, cudaStream_t stream) {
  const Epilogue& c = job.target.problem.output;
  const auto kernel = dispatch<kExactInDouble>(c.type, [&](auto tag) {
    using Real = typename decltype(tag)::Part;
    constexpr int kParts = parts_of(decltype(tag)::kType);
    return is_usual(c.rule) ? &reals_epilogue_kernel<Real, kParts, /*IsUsual=*/true>
                            : &reals_epilogue_kernel<Real, kParts, /*IsUsual=*/false>;
  });
  const EpilogueLaunch launched(job, 1);
  return launch(kernel, launched.grid.size, kEpilogueThreads, launched, stream);
}

}  // namespace awe::cuda
