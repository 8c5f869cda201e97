#include "src/api/host_copy.hpp"

namespace awe {
namespace {

int64_t bytes_for(const Stored& x, int64_t elements) {
  return ceil_div(elements * x.matrix.words * (storage_bits(x.matrix.type) / 4), 2);
}

}  // namespace

// Each transfer has to be waited for, so short gaps between the columns are copied along with them. So are
// any gaps between 4-bit elements, whose columns may start in the middle of a byte.
void HostCopy::fetch(aweContext& context, const Stored& x, bool is_read) {
  const int64_t skipped = has_half_bytes(x.matrix.type) ? first % 2 : 0;
  on_device_ = static_cast<char*>(data) + bytes_for(x, first - skipped);
  first = skipped;
  if (ld > 2 * x.rows && !has_half_bytes(x.matrix.type)) ld = x.rows;
  const int64_t bytes = bytes_for(x, first + ld * (x.columns - 1) + x.rows);
  copy_ = std::make_unique_for_overwrite<uint64_t[]>(ceil_div(bytes, sizeof(uint64_t)));
  data = copy_.get();
  if (!is_read) return;
  if (ld == x.matrix.ld) return context.backend->fetch(data, on_device_, bytes, context.resources);
  for (int64_t j = 0; j < x.columns; ++j) {
    context.backend->fetch(static_cast<char*>(data) + bytes_for(x, j * ld),
                           on_device_ + bytes_for(x, j * x.matrix.ld), bytes_for(x, x.rows),
                           context.resources);
  }
}

void HostCopy::send_back(aweContext& context, const Stored& x) const {
  const int64_t columns_at_once = x.matrix.ld == x.rows ? x.columns : 1;
  for (int64_t j = 0; j < x.columns && copy_; j += columns_at_once) {
    context.backend->send(on_device_ + bytes_for(x, j * x.matrix.ld),
                          static_cast<char*>(data) + bytes_for(x, j * ld),
                          bytes_for(x, x.rows * columns_at_once), context.resources);
  }
}

}  // namespace awe
