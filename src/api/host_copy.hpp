// Gives the host one matrix of a call, wherever that matrix is.
#pragma once

#include "src/api/stored.hpp"

namespace awe {

// A matrix in host memory is used in place. One on a device is copied, after the work that is queued so far.
class HostCopy {
 public:
  // `member` is the matrix's index in its batch. Unless `is_read`, a copy starts uninitialised.
  HostCopy(aweContext& context, const Stored& x, int64_t member, bool is_read)
      : data(const_cast<void*>(x.matrix.data)), first(member * x.matrix.stride), ld(x.matrix.ld) {
    if (context.backend->kind() != AWE_BACKEND_CPU && !context.backend->is_on_host(data))
      fetch(context, x, is_read);
  }

  // Copies the entries back to the device, if they came from there. `x` must be as it was for the
  // constructor.
  void send_back(aweContext& context, const Stored& x) const;

  // Element (i, j) has the index first + i + j ld in `data`.
  void* data;
  int64_t first, ld;

 private:
  void fetch(aweContext& context, const Stored& x, bool is_read);

  std::unique_ptr<uint64_t[]> copy_;
  char* on_device_ = nullptr;  // the address of element (0, 0)
};

}  // namespace awe
