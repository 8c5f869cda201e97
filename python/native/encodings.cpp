#include "python/native/encodings.hpp"

#include <algorithm>

#include "python/native/gil.hpp"

namespace awe::python {

std::shared_ptr<awePrepared> Encodings::get(const BorrowedHandle& handle, const Gemm& gemm,
                                            bool is_transposed, int partner_bits) {
  Use use{is_transposed, handle.is_on_gpu(), gemm.b.type->code};
  check(aweGetUnit(handle.get(), &use.unit));
  const int bits = partner_bits != 0 ? partner_bits : 8 * gemm.b.type->bytes;
  const auto found = std::ranges::find(known_, use, &Encoding::use);
  if (found != known_.end() && found->partner_bits >= bits) return found->prepared;

  awePrepared_t made = nullptr;
  {
    const WithoutGil released;
    const Matrix& a = gemm.a;
    check(awePrepare(handle.get(), a.operation(), a.rows, a.columns, a.data, a.type->code, 0, a.ld(),
                     use.partner, bits, &made));
  }
  // A fork's child must not call CUDA, even to free.
  std::shared_ptr<awePrepared> prepared(made, [is_on_gpu = use.is_on_gpu, maker = getpid()](awePrepared_t x) {
    if (!is_on_gpu || getpid() == maker) aweDestroyPrepared(x);
  });
  std::erase_if(known_, [&](const Encoding& narrower) { return narrower.use == use; });
  known_.push_back({use, bits, prepared});
  return prepared;
}

}  // namespace awe::python
