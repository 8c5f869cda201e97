#include "src/wide/workers.hpp"

#include <algorithm>

#include "src/cpu/prices.hpp"

namespace awe::wide {

Workers::Workers(const Product& product, Environment& environment, int count, int sums, int64_t extra_words)
    : environment_(environment),
      count_(count),
      of_sums_(product.exponents()),
      of_totals_(Output::exponents_for(product.c, of_sums_)) {
  // Every part of the scratch starts a cache line.
  constexpr int64_t kLineWords = 8;
  const auto in_lines = [](int64_t words) { return (words + kLineWords - 1) & -kLineWords; };
  sum_words_ = in_lines(LongSum::words_for(of_sums_));
  total_words_ = in_lines(LongSum::words_for(of_totals_));
  buffer_words_ = in_lines(std::max({kMostFloatingWords, product.operands[kSideA].type.words,
                                     product.operands[kSideB].type.words, product.c.type.words}));
  zeros_each_ = 2 * (total_words_ + sums * sum_words_);
  scratch_each_ = sum_words_ + total_words_ + kBuffers * buffer_words_ + in_lines(extra_words);
  const auto reserve = [](std::vector<uint64_t>& words, int64_t length) {
    if (std::ssize(words) < length) words.assign(length, 0);
  };
  reserve(environment.memory.zeros, count * zeros_each_);
  reserve(environment.memory.scratch, count * scratch_each_ + kLineWords);
  scratch_ = environment.memory.scratch.data();
  scratch_ += -reinterpret_cast<uintptr_t>(scratch_) / sizeof(uint64_t) % kLineWords;
}

int threads_for(double seconds, const Environment& environment) {
  return static_cast<int>(std::clamp<double>(seconds / (2 * cpu::kSharingSeconds), 1, environment.threads));
}

}  // namespace awe::wide
