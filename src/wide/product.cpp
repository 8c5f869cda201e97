#include "src/wide/product.hpp"

#include "src/backend/batch.hpp"
#include "src/plan/counting.hpp"
#include "src/support/error.hpp"
#include "src/wide/digits.hpp"
#include "src/wide/dots.hpp"
#include "src/wide/prices.hpp"

namespace awe::wide {

void multiply(const Product& product, Environment& environment) {
  const std::optional<Split> split = choose_split(product, environment);
  environment.digit_products = split ? split->products() : 0;
  split ? multiply_digits(product, *split, environment) : multiply_dots(product, environment);
  if (is_interrupted(product.interruption)) report_interruption();
}

void round_total(const Product& product, const int64_t* total, Environment& environment) {
  const PartialFormat format{product.exponents()};
  const int64_t rows = product.extent[kSideA], columns = product.extent[kSideB], words = format.words();
  for (int64_t entry = 0; entry < rows * columns; ++entry) {
    if (const int64_t parts = total[entry * words + PartialFormat::kParts];
        magnitude_of(parts) > AWE_MAX_PARTS) {
      fail(AWE_STATUS_OUT_OF_RANGE,
           "the total at row {}, column {} counts {} parts, and at most {} add up exactly", entry % rows,
           entry / rows, parts, AWE_MAX_PARTS);
    }
  }
  Workers workers(product, environment,
                  threads_for(real(rows * columns * words) * price::kPartialWord, environment));
  workers.store_each_entry(product, [&](int64_t row, int64_t column, int /*worker*/, LongSum& sum) {
    add_partial(total + (row + column * rows) * words, format, sum);
    return sum.take();
  });
  if (is_interrupted(product.interruption)) report_interruption();
}

}  // namespace awe::wide
