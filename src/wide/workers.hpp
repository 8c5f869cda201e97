// The state that each thread needs to sum and store entries.
#pragma once

#include "src/cpu/thread_pool.hpp"
#include "src/wide/output.hpp"

namespace awe::wide {

// The memory of a product's threads, which are called its workers. The constructor does all the allocating,
// so summing and storing an entry cannot run out of memory.
class Workers {
 public:
  // Each of `count` workers gets `sums` LongSums for entries, and `extra_words` words for the caller's own
  // use.
  Workers(const Product& product, Environment& environment, int count, int sums = 1, int64_t extra_words = 0);

  [[nodiscard]] int count() const { return count_; }
  // An empty sum for an entry. A worker's sums share their scratch.
  [[nodiscard]] LongSum sum(int worker, int index = 0) const {
    return {of_sums_, zeros_of(worker) + 2 * (total_words_ + index * sum_words_), scratch_of(worker)};
  }
  // A buffer into which elements of one operand are loaded.
  [[nodiscard]] uint64_t* buffer(int worker, int side) const {
    return scratch_of(worker) + sum_words_ + total_words_ + side * buffer_words_;
  }
  [[nodiscard]] uint64_t* extra(int worker) const { return buffer(worker, kBuffers); }

  // Calls store(task, worker, output) for each task, on the workers' threads, to store some entries of C.
  template <class Store>
  void store_entries(const Target& c, int64_t tasks, const Store& store) {
    environment_.has_changed_c = true;
    cpu::run_tasks(tasks, count_, [&](int64_t task, int worker) {
      Output output(c, {of_totals_, zeros_of(worker), scratch_of(worker) + sum_words_},
                    buffer(worker, kForC));
      store(task, worker, output);
      if (output.exceptions() != 0)
        __atomic_fetch_or(&environment_.exceptions, output.exceptions(), __ATOMIC_RELAXED);
    });
  }

  // Stores every entry of C, whose exact sum is sum_of(row, column, worker, an empty LongSum).
  template <class SumOf>
  void store_each_entry(const Product& product, const SumOf& sum_of) {
    const int64_t rows = product.extent[kSideA], entries = rows * product.extent[kSideB];
    const int64_t each = count_ == 1 ? entries : ceil_div(entries, 8L * count_);
    store_entries(product.c, ceil_div(entries, each), [&](int64_t task, int worker, Output& output) {
      LongSum own = sum(worker);
      int64_t row = task == 0 ? 0 : task * each % rows, column = task == 0 ? 0 : task * each / rows;
      for (int64_t left = min(each, entries - task * each); left > 0 && !is_interrupted(product.interruption);
           --left) {
        output.store(row, column, sum_of(row, column, worker, own));
        if (++row == rows) row = 0, ++column;
      }
    });
  }

 private:
  static constexpr int kForC = 2, kBuffers = 3;

  [[nodiscard]] uint64_t* zeros_of(int worker) const {
    return environment_.memory.zeros.data() + worker * zeros_each_;
  }
  [[nodiscard]] uint64_t* scratch_of(int worker) const { return scratch_ + worker * scratch_each_; }

  Environment& environment_;
  int count_;
  Exponents of_sums_, of_totals_;
  int64_t sum_words_, total_words_, buffer_words_, zeros_each_, scratch_each_;
  uint64_t* scratch_;
};

// The number of threads among which work of this estimated time is shared.
int threads_for(double seconds, const Environment& environment);

}  // namespace awe::wide
