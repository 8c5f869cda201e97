// Reads a call under a BLAS name as a Routine, by its row of the table.
#pragma once

#include "src/shim/blas/frame.hpp"
#include "src/shim/blas/host_blas.hpp"

namespace awe::shim {

class Arguments {
 public:
  Arguments(const Name& name, const Frame& frame, const Convention& convention);

  // 1 unless it is a batch in groups.
  [[nodiscard]] int64_t groups() const;
  // Returns the position of the first bad argument, or 0. An argument is good if it is so by the rules of any
  // well-known BLAS. The routine is then one of matrices that are stored by columns. The groups before it
  // have so many members.
  int read(Routine& routine, int64_t group = 0, int64_t earlier_members = 0) const;
  // Hands over what a routine that has_a_result() has left there.
  void deliver(const Routine& routine, const std::array<uint64_t, 2>& value) const;

 private:
  [[nodiscard]] bool has_a_layout() const {
    return name_.is_of_cblas() ? !row_.is_of_level_1() : row_.blank.copies_a_matrix();
  }
  [[nodiscard]] int layout() const;
  [[nodiscard]] int64_t integer(int place, int64_t group) const;
  [[nodiscard]] int choice(int place, int64_t group, Parameter parameter) const;

  const Name& name_;
  const Row& row_;
  const Frame& frame_;
  const Convention convention_;
  const int first_;  // the place of the row's first parameter
};

}  // namespace awe::shim
