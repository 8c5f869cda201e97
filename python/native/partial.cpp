#include "python/native/partial.hpp"

#include "python/native/gil.hpp"

namespace awe::python {

int partial_words(const Type& a, const Type& b) {
  int words = 0;
  if (aweGetPartialWords(a.code, b.code, &words) != AWE_STATUS_SUCCESS) {
    refuse_type(
        "a partial product needs real floating point up to float64, and the operands would be {} and {}",
        a.name, b.name);
  }
  return words;
}

void round_partial(const Array& words, const Type& a, const Type& b, const Array& c, const Options& options,
                   const Place& place) {
  if (c.type().kind != 'f') refuse_type("dtype is {}, not a real floating-point type", c.type().name);
  const int64_t entries = c.size();
  const BorrowedHandle handle(options, place);
  const WithoutGil released(entries > 1024 || handle.is_on_gpu());
  check(aweRoundPartial(handle.get(), entries, 1, a.code, b.code,
                        reinterpret_cast<const int64_t*>(words.data()), c.data(), c.type().code,
                        std::max<int64_t>(entries, 1)));
}

}  // namespace awe::python
