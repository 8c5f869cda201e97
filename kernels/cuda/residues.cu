// From accumulators of residues to running totals, and from both to C. A total is a byte, in [0, modulus).
//
//   fold_residues_kernel   after each wave but the last: a thread adds the accumulators to 16 totals
//   finish_*_kernel        after the last; output.cuh gives a thread its rows
//     for each total and each accumulator: add its residue times its channel's cofactor    RowSums
//     find the exact entries by the Chinese remainder theorem
//     hand them to the output stage; a real that does not settle may need no sum, or else is listed for
//     dots.cu
#include "kernels/common/chinese_remainder.hpp"
#include "kernels/cuda/output.cuh"
#include "kernels/cuda/real_lines.cuh"
#include "kernels/floating/interval.hpp"

namespace awe::cuda {
namespace {

// sum x weight modulo the modulus, in [0, modulus). The fraction of sum x weight / modulus is a whole number
// of steps of 1 / modulus. In 32 bits it comes out less than two units off, far less than the half step that
// is added, so multiplying it by the modulus counts the steps.
AWE_DEVICE uint32_t residue_of(int32_t word, const Summand& summand) {
  const int32_t sum = sum_of(word, summand.is_integer != 0);
  const int64_t lower =
      wide_product(sum, summand.weight_low, static_cast<int64_t>(uint64_t{summand.half_step} << 32));
  return __umulhi(static_cast<uint32_t>(sum) * summand.weight_high + static_cast<uint32_t>(lower >> 32),
                  summand.modulus);
}

AWE_DEVICE uint32_t byte_of(uint32_t word, int index) { return __byte_perm(word, 0, 0x4440 + index); }

constexpr int kFoldedByThread = kPackBytes;

AWE_KERNEL(kFinishThreads, 4) fold_residues_kernel(const FoldJob job) {
  const uint32_t entry = (blockIdx.x * kFinishThreads + threadIdx.x) * kFoldedByThread;
  const int32_t* from = job.sums + entry;
  AWE_KEEP_ROLLED
  for (int c = job.first_channel, a = job.first_accumulator; c < job.first_channel + job.channels; ++c) {
    std::byte* to = job.totals + c * job.entries + entry;
    const int end = a + job.recipe.channels[c].accumulators;
    uint32_t totals[kFoldedByThread];
    // Calls use(i, residue) for the next accumulator.
    const auto take_next = [&](const auto& use) {
      const auto sums = load_pack<Pack<int32_t, kFoldedByThread>>(from);
      const Summand summand = job.summands[a];
      AWE_UNROLL
      for (int i = 0; i < kFoldedByThread; ++i) use(i, residue_of(sums.at[i], summand), summand.modulus);
      ++a;
      from += job.entries;
    };
    if (job.has_totals) {
      const auto earlier = load_pack<Pack<uint32_t>>(to);
      AWE_UNROLL
      for (int i = 0; i < kFoldedByThread; ++i) totals[i] = byte_of(earlier.at[i / 4], i % 4);
    } else {
      take_next([&](int i, uint32_t residue, uint32_t /*modulus*/) { totals[i] = residue; });
    }
    AWE_KEEP_ROLLED
    while (a < end) {
      // Unless the sum has reached the modulus, the difference wraps.
      take_next([&](int i, uint32_t residue, uint32_t modulus) {
        totals[i] = lesser(totals[i] + residue, totals[i] + residue - modulus);
      });
    }
    Pack<uint32_t> bytes;
    AWE_UNROLL
    for (int i = 0; i < kFoldedByThread; i += 4)
      bytes.at[i / 4] = transposed(totals[i], totals[i + 1], totals[i + 2], totals[i + 3]).at[0];
    store_pack(to, bytes);
  }
}

// The Chinese remainder theorem's sums for a thread's rows. A channel's residues need not be reduced to one:
// DeviceRecipe checks that they all add up to less than 2^kResidueSumBits.
class RowSums {
 public:
  AWE_DEVICE RowSums(const FoldJob& job, uint32_t entry) : job_(job) {
    const int totals = job.has_totals ? job.recipe.channel_count : job.first_channel;
    add_all<uint32_t>(job.summands + job.accumulator_count, totals, job.totals + entry, job.entries,
                      [](uint32_t word, int i, const Summand&) { return byte_of(word, i); });
    add_all<Pack<int32_t>>(job.summands + job.first_accumulator, job.accumulators,
                           reinterpret_cast<const std::byte*>(job.sums + entry), 4 * job.entries,
                           [](const Pack<int32_t>& sums, int i, const Summand& summand) {
                             return residue_of(sums.at[i], summand);
                           });
  }

  AWE_DEVICE void find_values(Wide (&values)[kRows]) const {
    if (job_.recipe.pieces <= kFewPieces) return find_values<kFewPieces>(values);
    find_values<kMaxPieces>(values);
  }

 private:
  static constexpr int kFewPieces = 4;  // enough for operands of 53 bits

  template <int Pieces>
  AWE_DEVICE void find_values(Wide (&values)[kRows]) const {
    AWE_UNROLL
    for (int i = 0; i < kRows; ++i) values[i] = chinese_remainder<Pieces, uint32_t>(sums_[i], job_.recipe);
  }

  // Several loads are in flight together, or a thread would spend most of its time waiting for each.
  template <class Loaded, class ResidueOf>
  AWE_DEVICE void add_all(const Summand* summands, int count, const std::byte* from, int64_t apart,
                          const ResidueOf& residue) {
    constexpr int kInFlight = 4;
    AWE_KEEP_ROLLED
    for (; count > 0; count -= kInFlight, summands += kInFlight) {
      Loaded loaded[kInFlight] = {};
      AWE_UNROLL
      for (int j = 0; j < kInFlight; ++j, from += apart) {
        if (j < count) loaded[j] = load_pack<Loaded>(from);
      }
      AWE_UNROLL
      for (int j = 0; j < kInFlight; ++j) {
        if (j >= count) break;
        const Summand summand = summands[j];
        uint32_t residues[kRows];
        AWE_UNROLL
        for (int i = 0; i < kRows; ++i) residues[i] = residue(loaded[j], i, summand);
        add(residues, summand);
      }
    }
  }

  AWE_DEVICE void add(const uint32_t (&residues)[kRows], const Summand& summand) {
    AWE_UNROLL
    for (int i = 0; i < kRows; ++i)
      sums_[i].fraction += static_cast<int64_t>(uint64_t{residues[i]} * summand.fraction);
    AWE_UNROLL
    for (int p = 0; p < kMaxPieces; ++p) {
      if (p >= kFewPieces && p % 2 == 0 && p >= job_.recipe.pieces) break;
      AWE_UNROLL
      for (int i = 0; i < kRows; ++i)
        sums_[i].pieces[p] += static_cast<int64_t>(uint64_t{residues[i]} * summand.cofactor[p]);
    }
  }

  const FoldJob& job_;
  RemainderSums sums_[kRows] = {};
};

AWE_KERNEL(kFinishThreads, 2) finish_integers_kernel(const FinishLaunch launched) {
  const Spot spot(launched, 1);
  if (!spot.has_work(launched.job.target)) return;
  Wide values[kRows];
  RowSums(launched.job.fold, spot.entry).find_values(values);
  store_wide_rows(launched, spot, values);
}

// Settles an entry whose lines never meet, or hold a NaN, or hold their infinities within a few positions.
// `row` counts entries of C. Returns false for any other.
template <class Real>
AWE_DEVICE bool store_without_a_sum(const FinishLaunch& launched, const Spot& spot, int row) {
  constexpr uint32_t kFewPositions = 8;
  const Target& target = launched.job.target;
  const int parts = parts_of(target.problem.output.type);
  const RealLine lines[] = {real_line_of(spot.summary(launched, kSideA, row * parts)),
                            real_line_of(spot.summary(launched, kSideB, spot.column))};
  const int kind = greater(lines[kSideA].non_finite, lines[kSideB].non_finite);
  if (kind == kFinite && (lines[kSideA].occupied & lines[kSideB].occupied) != 0) return false;
  unsigned real = kind == kNan ? LongSum::kNotANumber : 0, imag = real;
  AWE_UNROLL
  for (const RealLine& line : lines) {
    if (kind != kInfinite || line.non_finite == kFinite) continue;
    if (!launched.job.has_operands || line.last == UINT32_MAX ||
        line.last - ~line.first_inverted >= kFewPositions)
      return false;
    const Operand a = member_of(target.problem.operands[kSideA], target.spacing[kSideA], spot.member);
    const Operand b = member_of(target.problem.operands[kSideB], target.spacing[kSideB], spot.member);
    // The other part of a complex row has its infinities in the other half of each element.
    AWE_KEEP_ROLLED
    for (int64_t k = ~line.first_inverted & -parts; k <= (line.last | (parts - 1)); ++k) {
      real |= non_finite_kind(load_real(a, int64_t{row} * parts, k), load_real(b, spot.column, k));
      if (parts == 2)
        imag |= non_finite_kind(load_real(a, int64_t{row} * 2 + 1, k), load_real(b, spot.column, k));
    }
  }
  raise_float_exceptions(
      store_real(output_of(target, spot.member), row, spot.column, non_finite_value<Real>(real),
                 parts == 2 ? non_finite_value<Real>(imag) : 0, [&] { return kind; }),
      target.flags);
  return true;
}

// Stores the entries whose parts are all in `settled`, and lists the other wanted ones.
template <class Real, int Parts>
AWE_DEVICE void store_reals(const FinishLaunch& launched, const Spot& spot, const Real (&results)[kRows],
                            unsigned settled) {
  const FinishJob& job = launched.job;
  const Problem& problem = job.target.problem;
  const unsigned wanted = spot.wanted(problem, spot.column);
  if constexpr (Parts == 2) settled = 3 * (settled & settled >> 1 & 0b0101);
  OutputStage c = output_of(job.target, spot.member);
  int exceptions = 0;
  update_rows(static_cast<Real*>(c.data) + spot.row + spot.column * c.ld * Parts, wanted & settled,
              launched.is_plain && (wanted & settled) == kAllRows, !is_zero(c.beta), [&](Real* rows) {
                // The usual scalars leave a finite result as it is, and then need no FP64.
                bool is_usual = is_one(c.alpha) && is_zero(c.beta);
                AWE_UNROLL
                for (const Real result : results) is_usual &= is_finite(result);
                if (is_usual) {
                  AWE_UNROLL
                  for (int i = 0; i < kRows; ++i) rows[i] = results[i];
                  return;
                }
                c.data = rows;
                c.type = Parts == 2 ? AWE_TYPE_C64 : AWE_TYPE_F64;  // only its parts matter
                AWE_UNROLL
                for (int i = 0; i < kRows; i += Parts) {
                  // Only finite lines settle.
                  const int raised =
                      store_real(c, i / Parts, 0, results[i], Parts == 2 ? results[i + Parts - 1] : 0,
                                 [] { return kFinite; });
                  if (((wanted & settled) >> i & 1) != 0) exceptions |= raised;
                }
              });
  raise_float_exceptions(exceptions, job.target.flags);
  AWE_KEEP_ROLLED
  for (unsigned left = wanted & ~settled, row = spot.row / Parts; left != 0; left >>= Parts, ++row) {
    const auto column = static_cast<uint32_t>(spot.column + spot.member * problem.extent[kSideB]);
    if ((left & 1) != 0 && !store_without_a_sum<Real>(launched, spot, static_cast<int>(row))) {
      job.unsettled.entries[atomicAdd(job.unsettled.count, 1U)] =
          row + column * static_cast<uint32_t>(problem.extent[kSideA] / Parts);
    }
  }
}

template <class Real>
AWE_KERNEL(kFinishThreads, 2)
finish_reals_kernel(const FinishLaunch launched) {
  const Problem& problem = launched.job.target.problem;
  const Spot spot(launched, 1);
  if (!spot.has_work(launched.job.target)) return;
  Wide values[kRows];
  RowSums(launched.job.fold, spot.entry).find_values(values);

  const LineSummary column = *spot.summary(launched, kSideB, spot.column);
  const LineSummary* rows = spot.summary(launched, kSideA, spot.row);
  Real results[kRows] = {};
  unsigned settled = 0;
  AWE_UNROLL
  for (int i = 0; i < kRows; ++i)
    settled |= (settle(problem, rows[i], column, values[i], &results[i]) ? 1U : 0U) << i;
  if (is_complex(problem.output.type)) {
    store_reals<Real, 2>(launched, spot, results, settled);
  } else {
    store_reals<Real, 1>(launched, spot, results, settled);
  }
}

}  // namespace

cudaError_t fold_residues(const FoldJob& job, cudaStream_t stream) {
  static_assert(kGpuPadding * kGpuPadding % (int64_t{kFoldedByThread} * kFinishThreads) == 0);
  return launch(fold_residues_kernel, job.entries / kFoldedByThread / kFinishThreads, kFinishThreads, job,
                stream);
}

cudaError_t finish_residues(const FinishJob& job, cudaStream_t stream) {
  const aweType_t type = job.target.problem.output.type;
  const auto of_reals = is_single(type) ? finish_reals_kernel<float> : finish_reals_kernel<double>;
  const FinishLaunch launched(job, 1);
  return launch(is_floating(type) ? of_reals : finish_integers_kernel, launched.grid.size, kFinishThreads,
                launched, stream);
}

}  // namespace awe::cuda
