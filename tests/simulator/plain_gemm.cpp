#include "simulator/plain_gemm.hpp"

#include <bit>
#include <complex>
#include <numeric>

#include "simulator/state.hpp"

namespace simulator {
namespace {

template <class Sum, class Element>
Sum value_of(Element x, bool /*conjugate*/) {
  return static_cast<Sum>(x);
}
// BF16 is the upper half of FP32.
template <class Sum>
Sum value_of(uint16_t x, bool /*conjugate*/) {
  return std::bit_cast<float>(uint32_t{x} << 16);
}
template <class Sum>
Sum value_of(std::complex<typename Sum::value_type> x, bool conjugate) {
  return conjugate ? std::conj(x) : x;
}

template <class Element>
Element* member_of(const PlainGemm& gemm, const PlainMatrix& x, int64_t member, int64_t rows,
                   int64_t columns) {
  if (gemm.has_pointer_arrays) require_on_device(x.data, gemm.count * sizeof(void*), "an array of pointers");
  auto* first = static_cast<Element*>(const_cast<void*>(x.data));
  first = gemm.has_pointer_arrays ? static_cast<Element* const*>(x.data)[member] : first + member * x.stride;
  if (rows * columns > 0)
    require_on_device(first, (x.ld * (columns - 1) + rows) * sizeof(Element), "a matrix");
  return first;
}

// The rows of op(A) or the columns of op(B), one after another.
template <class Element, class Sum>
std::vector<Sum> lines_of(const PlainGemm& gemm, bool is_a, int64_t member) {
  const PlainMatrix& x = is_a ? gemm.a : gemm.b;
  const int operation = is_a ? gemm.transa : gemm.transb;
  const int64_t lines = is_a ? gemm.m : gemm.n;
  const bool along = (operation == CUBLAS_OP_N) != is_a;
  const auto* data = member_of<Element>(gemm, x, member, along ? gemm.k : lines, along ? lines : gemm.k);
  std::vector<Sum> values;
  for (int64_t line = 0; line < lines; ++line) {
    for (int64_t l = 0; l < gemm.k; ++l)
      values.push_back(
          value_of<Sum>(data[along ? l + line * x.ld : line + l * x.ld], operation == CUBLAS_OP_C));
  }
  return values;
}

template <class Element, class Sum>
void compute(const PlainGemm& gemm, Sum alpha, Sum beta) {
  for (int64_t member = 0; member < gemm.count; ++member) {
    const auto rows = lines_of<Element, Sum>(gemm, true, member);
    const auto columns = lines_of<Element, Sum>(gemm, false, member);
    auto* d = member_of<Sum>(gemm, gemm.d, member, gemm.m, gemm.n);
    const PlainMatrix c{beta != Sum{} ? gemm.c : gemm.d.data, gemm.d.type, gemm.d.ld, gemm.d.stride};
    const auto* old = member_of<Sum>(gemm, c, member, gemm.m, gemm.n);
    for (int64_t at = 0; at < gemm.m * gemm.n; ++at) {
      const Sum* row = rows.data() + at % gemm.m * gemm.k;
      const Sum sum = std::inner_product(row, row + gemm.k, columns.data() + at / gemm.m * gemm.k, Sum{});
      const int64_t entry = at % gemm.m + at / gemm.m * c.ld;
      d[entry] = alpha * sum + (beta != Sum{} ? beta * old[entry] : Sum{});
    }
  }
}

template <class Element, class Sum>
cublasStatus_t queue_as(const PlainGemm& gemm, cudaStream_t stream, bool has_device_scalars) {
  const auto read = [](const void* scalar) { return *static_cast<const Sum*>(scalar); };
  ++state().record.plain_gemms;
  if (has_device_scalars) {
    enqueue(stream, [=] { compute<Element>(gemm, read(gemm.alpha), read(gemm.beta)); });
  } else {
    enqueue(stream, [gemm, alpha = read(gemm.alpha), beta = read(gemm.beta)] {
      compute<Element>(gemm, alpha, beta);
    });
  }
  return CUBLAS_STATUS_SUCCESS;
}

}  // namespace

cublasStatus_t PlainGemm::queue(cudaStream_t stream, bool has_device_scalars) const {
  const auto is_short = [](const PlainMatrix& x, int64_t rows) { return x.ld < std::max<int64_t>(rows, 1); };
  if (std::min({m, n, k, count}) < 0 || alpha == nullptr || beta == nullptr || is_short(d, m) ||
      is_short(a, transa == CUBLAS_OP_N ? m : k) || is_short(b, transb == CUBLAS_OP_N ? k : n))
    return CUBLAS_STATUS_INVALID_VALUE;
  const auto has_types = [&](cudaDataType input, cudaDataType output) {
    return a.type == input && b.type == input && d.type == output;
  };
  const auto as = [&]<class Element, class Sum = Element>(Element, Sum = {}) {
    return queue_as<Element, Sum>(*this, stream, has_device_scalars);
  };
  if (has_types(CUDA_R_32F, CUDA_R_32F)) return as(float{});
  if (has_types(CUDA_R_64F, CUDA_R_64F)) return as(double{});
  if (has_types(CUDA_C_32F, CUDA_C_32F)) return as(std::complex<float>{});
  if (has_types(CUDA_C_64F, CUDA_C_64F)) return as(std::complex<double>{});
  if (has_types(CUDA_R_16BF, CUDA_R_32F)) return as(uint16_t{}, float{});
  // The manual asks this of A and B. CTranslate2 has seen the same asked of m, on sm_120.
  const auto addresses = reinterpret_cast<uintptr_t>(a.data) | reinterpret_cast<uintptr_t>(b.data);
  const bool is_aligned = (addresses | a.ld | b.ld | m) % 4 == 0;
  return has_types(CUDA_R_8I, CUDA_R_32I) && is_aligned && current_persona().int8_rate > 0
             ? as(int8_t{}, uint32_t{})
             : CUBLAS_STATUS_NOT_SUPPORTED;
}

}  // namespace simulator
