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
  // The weights are the stack's A. If its B can be read, the planes suit the values there and not only their
  // type.
  std::shared_ptr<awePrepared> get(const BorrowedHandle& handle, const Stack& stack, bool is_transposed,
                                   bool can_read_b);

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
