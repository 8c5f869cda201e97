// The epilogue of src/wide, which turns an exact sum into an entry of C.
#pragma once

#include "src/wide/long_sum.hpp"
#include "src/wide/product.hpp"

namespace awe::wide {

// Each thread needs an Output of its own.
class Output {
 public:
  // The exponents of alpha s + beta C, for sums s with the given ones.
  static Exponents exponents_for(const Target& c, const Exponents& of_sums);

  // `total` is for numbers of exponents_for(), and `buffer` is for an old entry, as in load_number().
  Output(const Target& c, const LongSum& total, uint64_t* buffer);

  AWE_INLINE void store(int64_t row, int64_t column, const Number& s) {
    const int64_t index = row + column * c_.ld;
    void* const at = static_cast<char*>(c_.data) + index * entry_bytes_;
    is_scaled_ ? (this->*store_)(scaled(s, index), at) : (this->*store_)(s, at);
  }
  // The bits of aweFloatException_t that the stored entries have raised.
  [[nodiscard]] int exceptions() const { return exceptions_; }

 private:
  using Store = void (Output::*)(const Number& x, void* at);
  static Store store_for(const Target& c);

  Number scaled(const Number& s, int64_t index);
  template <class Real>
  void store_rounded(const Number& x, void* at);
  void store_wrapped(const Number& x, void* at);
  void store_residue_of(const Number& x, void* at);
  void store_words(const Number& x, void* at);

  const Target& c_;
  LongSum total_;
  uint64_t* buffer_;
  int64_t entry_bytes_;
  Store store_;
  bool is_alpha_one_, is_beta_one_;
  bool is_scaled_;  // alpha is not 1, or beta is not 0
  int exceptions_ = 0;
};

AWE_INLINE bool is_one(const Number& x) {
  return x.kind == kFinite && !x.negative && !is_zero(x) && unit_of(x) == 0 && top_of(x) == 1;
}

}  // namespace awe::wide
