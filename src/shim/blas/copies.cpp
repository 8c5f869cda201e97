// Copies the arrays of a Level 3 call that libawe has refused, runs the call, and copies the result back.
#include "src/shim/blas/copies.hpp"

#include <cstdlib>
#include <memory>

#include "src/shim/blas/counting.hpp"
#include "src/support/cancellation.hpp"

namespace awe::shim {
namespace {

// A temporary copy of one array of a routine. Only the elements that BLAS defines as referenced are read or
// written, because the others may be unmapped or in use by another thread.
class Duplicate {
 public:
  Duplicate(const Routine& routine, const Sizes& sizes, bool is_a_triangle, bool has_unit_diagonal = false)
      : routine_(routine),
        sizes_(sizes),
        is_a_triangle_(is_a_triangle),
        skipped_(has_unit_diagonal ? 1 : 0) {}

  // Allocates the copy, fills it if `is_read`, and points `x` at it. Returns false if memory runs out. A null
  // array is left unchanged, so that libawe reports it.
  bool take_the_place_of(Routine::Array& x, bool is_read = true) {
    if (x.data == nullptr) return true;
    original_ = x;
    members_ = x.stride == 0 ? 1 : routine_.batch_count;
    size_t bytes = bytes_of(routine_.type, 1);
    for (const int64_t factor : {sizes_.rows, sizes_.columns, members_}) {
      if (__builtin_mul_overflow(bytes, factor, &bytes)) return false;
    }
    memory_.reset(std::malloc(bytes));
    x = copy_ = {memory_.get(), sizes_.rows, x.stride == 0 ? 0 : sizes_.rows * sizes_.columns};
    if (is_read) move(original_, copy_);
    return memory_ != nullptr;
  }

  void write_back() const { move(copy_, original_); }

 private:
  void move(const Routine::Array& from, const Routine::Array& to) const {
    for (int64_t member = 0; memory_ && member < members_; ++member) {
      for (int64_t j = 0; j < sizes_.columns; ++j) {
        Span rows{0, sizes_.rows};
        if (is_a_triangle_)
          rows =
              routine_.uplo == AWE_FILL_MODE_LOWER ? Span{j + skipped_, rows.end} : Span{0, j + 1 - skipped_};
        const auto start_in = [&](const Routine::Array& x) {
          return address_in(x.data, routine_.type, member * x.stride + j * x.ld + rows.first);
        };
        std::memcpy(start_in(to), start_in(from), bytes_of(routine_.type, rows.length()));
      }
    }
  }

  const Routine& routine_;
  const Sizes sizes_;
  const bool is_a_triangle_;
  const int skipped_;  // 1 if each column's diagonal element is not referenced, and otherwise 0
  int64_t members_ = 0;
  Routine::Array original_, copy_;
  std::unique_ptr<void, decltype(&std::free)> memory_{nullptr, std::free};
};

Outcome run_strided_on_copies(Routine x, const Name& name, const void* caller) {
  const aweType_t real_type = real_type_of(x.type);
  const bool is_in_place = x.has_triangular_a();
  const bool reads_c =
      is_in_place ? !x.has_zero_alpha() : !is_zero(load_scalar(x.beta, x.has_real_beta ? real_type : x.type));
  const bool is_misaligned = reinterpret_cast<uintptr_t>(x.c.data) % bytes_of(real_type, 1) != 0;
  Duplicate a(x, sizes_of_a(x), x.kind >= Routine::symm, x.diag == AWE_DIAG_UNIT);
  Duplicate b(x, sizes_of_b(x), /*is_a_triangle=*/false), c(x, {x.m, x.n}, x.has_triangular_c());
  if ((x.reads_inputs() && !(a.take_the_place_of(x.a) && (is_in_place || b.take_the_place_of(x.b)))) ||
      (is_misaligned && !c.take_the_place_of(x.c, reads_c))) {
    print_to_stderr("libawe_blas: %s: there is no memory for copies of the arrays\n", name.text());
    return {AWE_STATUS_ALLOC_FAILED};
  }
  if (is_in_place) x.b = x.c;
  const Outcome outcome = run_and_count(x, name, caller);
  if (outcome.status == AWE_STATUS_SUCCESS) c.write_back();
  return outcome;
}

}  // namespace

Outcome run_on_copies(const Routine& routine, const Name& name, const void* caller) {
  if (routine.m == 0 || routine.n == 0 || routine.batch_count == 0 || routine.alpha == nullptr ||
      (routine.beta == nullptr && !routine.has_triangular_a()))
    return {AWE_STATUS_INVALID_VALUE};
  if (!routine.has_pointer_arrays) return run_strided_on_copies(routine, name, caller);
  Outcome outcome{AWE_STATUS_SUCCESS};
  for (int64_t i = 0; i < routine.batch_count && outcome.status == AWE_STATUS_SUCCESS; ++i) {
    Routine member = routine;
    member.has_pointer_arrays = false;
    member.batch_count = 1;
    for (Routine::Array* x : {&member.a, &member.b, &member.c}) {
      if (x->data != nullptr && (x == &member.c || routine.reads_inputs()))
        x->data = static_cast<void**>(x->data)[i];
    }
    outcome = run_strided_on_copies(member, name, caller);
  }
  return outcome;
}

}  // namespace awe::shim
