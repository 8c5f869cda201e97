// The ladder's last rung on a GPU: exact dot products for the entries that reconstruct.cu has marked.
//
//   a block takes 256 entries of one column, and ends at once if none is marked
//     for each marked entry
//       each thread takes every 256th term, and adds it to one LongSum in shared memory
//       thread 0 rounds the sum, and hands it to the output stage
#include "kernels/cuda/store_entry.cuh"
#include "kernels/floating/long_sum.hpp"

namespace awe::cuda {
namespace {

// The whole block sums one entry of the real product. Thread 0 gets the result.
template <class Real>
AWE_DEVICE Real exact_dot(const Problem& problem, int64_t row, int64_t column) {
  __shared__ LongSum sum;
  static_assert(LongSum::kPieces < kThreads);
  if (thread_index() < LongSum::kPieces) sum.pieces[thread_index()] = 0;
  if (thread_index() == 0) sum.non_finite = 0;
  for (int64_t first = 0; first < problem.depth; first += LongSum::kTermsBetweenCarries) {
    if (first > 0 && thread_index() == 0) carry(&sum);
    __syncthreads();
    const int64_t end = lesser(problem.depth, first + LongSum::kTermsBetweenCarries);
    for (int64_t k = first + thread_index(); k < end; k += kThreads) {
      const double a = load_real(problem.operands[kSideA], row, k);
      const double b = load_real(problem.operands[kSideB], column, k);
      if (const unsigned kind = non_finite_kind(a, b)) atomicOr(&sum.non_finite, kind);
      spread_product(unpack(a), unpack(b), [&](int piece, int64_t amount) {
        if (amount != 0)
          atomicAdd(reinterpret_cast<unsigned long long*>(&sum.pieces[piece]),
                    static_cast<unsigned long long>(amount));
      });
    }
    __syncthreads();
  }
  const Real result = thread_index() == 0 ? nearest<Real>(&sum) : 0;
  __syncthreads();
  return result;
}

template <class Real>
AWE_KERNEL(2)
repair_kernel(const FinishJob job) {
  const Problem& problem = job.problem;
  const int parts = parts_of(problem.output.type);
  const int64_t rows = problem.extent[kSideA] / parts;
  const auto [down, column] = block_place(ceil_div(rows, kThreads));
  const auto is_unsettled = [&job, parts, across = column](int64_t row) {
    return job.unsettled[row * parts + across * job.fold.ld] != 0;
  };
  const int64_t first = down * kThreads;
  if (__syncthreads_or(first + thread_index() < rows && is_unsettled(first + thread_index()) ? 1 : 0) == 0)
    return;
  for (int64_t row = first; row < lesser(rows, first + kThreads); ++row) {
    if (!is_unsettled(row)) continue;
    const Real real = exact_dot<Real>(problem, row * parts, column);
    const Real imag = parts == 2 ? exact_dot<Real>(problem, row * parts + 1, column) : 0;
    if (thread_index() == 0) store_entry(job, row, column, real, imag);
  }
}

}  // namespace

cudaError_t repair(const FinishJob& job, cudaStream_t stream) {
  const aweType_t type = job.problem.output.type;
  const int64_t blocks =
      ceil_div(job.problem.extent[kSideA] / parts_of(type), kThreads) * job.problem.extent[kSideB];
  return launch(is_single(type) ? repair_kernel<float> : repair_kernel<double>, blocks, job, stream);
}

}  // namespace awe::cuda
