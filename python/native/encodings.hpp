// What awePrepare has made of one matrix of weights. It needs to know their side and their partner's type, so
// each encoding waits for its first use.
#pragma once

#include <memory>

#include "python/native/handles.hpp"
#include "python/native/stack.hpp"

namespace awe::python {

// The GIL guards it.
class Encodings {
 public:
  // The weights are gemm.a, and the elements of gemm.b have at most `partner_bits`; 0 is their whole type.
  std::shared_ptr<awePrepared> get(const BorrowedHandle& handle, const Gemm& gemm, bool is_transposed,
                                   int partner_bits);

 private:
  struct Use {
    bool is_transposed, is_on_gpu;
    aweType_t partner;
    aweUnit_t unit;

    bool operator==(const Use&) const = default;
  };
  struct Encoding {
    Use use;
    int partner_bits;
    std::shared_ptr<awePrepared> prepared;
  };

  std::vector<Encoding> known_;
};

}  // namespace awe::python
