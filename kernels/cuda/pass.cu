// The kernel for a Pass, which is an elementwise copy or division between the products of a BLAS routine.
// Each thread handles one entry. See kernels/common/pass.hpp.
#include "kernels/cuda/output.cuh"

namespace awe::cuda {
namespace {

constexpr int kPassThreads = 128;

struct PassLaunch {
  PassJob job;
  Grid blocks;
};

template <class Real>
AWE_KERNEL(kPassThreads, 1)
pass_kernel(const PassLaunch launched) {
  const Pass& pass = launched.job.pass;
  const Grid::Place place = launched.blocks.place_of(blockIdx.x);
  const int64_t row = int64_t{place.first} * kPassThreads + thread_index();
  if (row < pass.rows)
    raise_float_exceptions(pass_over_entry<Real>(pass, with_device_scalars(pass.to), row, place.second),
                           launched.job.flags);
}

}  // namespace

cudaError_t run_pass(const PassJob& job, cudaStream_t stream) {
  const Grid blocks(ceil_div(job.pass.rows, kPassThreads), job.pass.columns, 1);
  // A pass that only moves bits may run in the kernel of any type.
  const aweType_t type = job.pass.kind == Pass::repeat_column ? AWE_TYPE_F32 : job.pass.to.type;
  const auto kernel = dispatch_part<kBlasTypes>(type, [](auto part) { return &pass_kernel<decltype(part)>; });
  return launch(kernel, blocks.size, kPassThreads, PassLaunch{job, blocks}, stream);
}

}  // namespace awe::cuda
