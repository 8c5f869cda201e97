// Decodes the raw arguments of a BLAS or CBLAS call into a Routine, following the routine's row in table.def.
// It validates them, and converts a row-major call to column-major.
//
// The row is a template argument, so the compiler reduces all this to a few instructions for each argument.
#pragma once

#include <utility>

#include "src/shim/blas/frame.hpp"
#include "src/shim/blas/host_blas.hpp"
#include "src/shim/blas/rows.hpp"

namespace awe::shim {

// CBLAS's values for the two layouts, and the value that stands for an invalid option of any kind.
constexpr int kRowMajor = 101, kColumnMajor = 102, kNoChoice = 1000;

constexpr aweOperation_t operation_with(bool is_transposed, bool is_conjugated) {
  return is_transposed ? (is_conjugated ? AWE_OP_C : AWE_OP_T) : (is_conjugated ? AWE_OP_CONJ : AWE_OP_N);
}

// Returns whether one argument is valid. As in OpenBLAS, a matrix with no rows may have a leading dimension
// of 0.
AWE_INLINE bool is_good(Parameter parameter, const Routine& routine, bool by_rows) {
  using enum Parameter;
  const auto spans = [&](const Routine::Array& array, const Sizes& sizes) {
    return array.ld >= (by_rows ? sizes.columns : sizes.rows);
  };
  switch (parameter) {
    case side: return routine.side <= AWE_SIDE_RIGHT;
    case uplo: return routine.uplo <= AWE_FILL_MODE_UPPER;
    case diag: return routine.diag <= AWE_DIAG_UNIT;
    case transa: return takes_operation(routine, routine.transa);
    case transb: return takes_operation(routine, routine.transb);
    case m: return routine.m >= 0;
    case n: return routine.n >= 0;
    case k: return routine.k >= 0;
    case kl: return routine.kl >= 0;
    case ku: return routine.ku >= 0;
    case batch_count: return routine.batch_count >= 0;
    case incx: return routine.b.ld != 0;
    case incy: return routine.c.ld != 0;
    case stride_a: return routine.a.stride >= 0;
    case stride_b: return routine.b.stride >= 0;
    case stride_c: return routine.c.stride >= 0;
    case ldb: return spans(routine.b, sizes_of_b(routine));
    case ldc: return spans(routine.c, {routine.m, routine.n});
    case lda:
      if (routine.storage != Routine::banded) return spans(routine.a, sizes_of_a(routine));
      return routine.a.ld > (routine.kind == Routine::gemv ? Int128{routine.kl} + routine.ku : routine.k);
    default: return true;
  }
}

// Converts a row-major call to a column-major one. A row-major matrix is its own transpose in column-major
// order, so the call is rewritten in terms of the transposes. The transpose of a Hermitian matrix is its
// conjugate.
AWE_INLINE void take_transposes(Routine& call) {
  const auto exchange_factors = [&](Routine::Array& first, Routine::Array& second) {
    std::swap(first, second);
    std::swap(call.transa, call.transb);
  };
  std::swap(call.m, call.n);
  std::swap(call.kl, call.ku);
  call.side = call.side == AWE_SIDE_LEFT ? AWE_SIDE_RIGHT : AWE_SIDE_LEFT;
  call.uplo = call.uplo == AWE_FILL_MODE_LOWER ? AWE_FILL_MODE_UPPER : AWE_FILL_MODE_LOWER;
  switch (call.kind) {
    case Routine::gemm:
    case Routine::gemmt: return exchange_factors(call.a, call.b);
    case Routine::syr2k: std::swap(call.a, call.b); [[fallthrough]];
    case Routine::syrk:
      call.transa = transposes(call.transa) ? AWE_OP_N : (call.is_hermitian ? AWE_OP_C : AWE_OP_T);
      return;
    case Routine::gemv:
    case Routine::trmv:
    case Routine::trsv:
      call.transa = operation_with(!transposes(call.transa), conjugates(call.transa));
      return;
    case Routine::ger:
    case Routine::syr2: std::swap(call.b, call.c); [[fallthrough]];
    case Routine::syr:
    case Routine::symv: call.transa = call.transb = call.is_hermitian ? AWE_OP_CONJ : AWE_OP_N; return;
    default: return;
  }
}

// Converts an option from a Fortran letter or a CBLAS number to libawe's enum, or to kNoChoice if it is
// invalid. The letter R is OpenBLAS's extension for conjugation without transposition.
AWE_INLINE int choice_of(Parameter option, int given, bool is_a_number) {
  const auto among = [&](const char* letters, int first_number, auto... values) AWE_INLINE_LAMBDA {
    int found = kNoChoice, i = 0;
    ((found = given == (is_a_number ? first_number + i : letters[i]) ? static_cast<int>(values) : found, ++i),
     ...);
    return found;
  };
  switch (option) {
    case Parameter::side: return among("LR", 141, AWE_SIDE_LEFT, AWE_SIDE_RIGHT);
    case Parameter::uplo: return among("UL", 121, AWE_FILL_MODE_UPPER, AWE_FILL_MODE_LOWER);
    case Parameter::diag: return among("NU", 131, AWE_DIAG_NON_UNIT, AWE_DIAG_UNIT);
    default: return among("NTCR", 111, AWE_OP_N, AWE_OP_T, AWE_OP_C, AWE_OP_CONJ);
  }
}

// The arguments of a call of any routine whose row has the same form as row number `Model`.
template <size_t Model, bool IsCblas>
class Arguments {
 public:
  AWE_INLINE Arguments(Frame& frame, const Row& row, Convention convention)
      : frame_(frame), row_(row), convention_(convention) {}

  // Returns a Routine for read() to fill in.
  [[nodiscard]] AWE_INLINE Routine blank() const {
    Routine routine = kModel.blank;
    routine.name = row_.in_messages.data();
    routine.type = row_.blank.type;
    routine.is_hermitian = row_.blank.is_hermitian;
    return routine;
  }

  // Returns the number of groups in a call of gemm_batch, and 1 for any other routine.
  [[nodiscard]] AWE_INLINE int64_t groups() const {
    return kIsGrouped ? integer(first() + static_cast<int>(kModel.count) - 2, 0, IsCblas) : 1;
  }

  // Fills in `routine` from one group of the call. A row-major call is converted to the equivalent
  // column-major one. `earlier_members` is the total number of products in the groups before `group`.
  //
  // Returns the position of the first invalid argument, counting from 1, or 0 if all are valid. An argument
  // is valid if any well-known BLAS accepts it.
  AWE_INLINE int read(Routine& routine, int64_t group = 0, int64_t earlier_members = 0) const {
    Cursor cursor{first(), 0, group, earlier_members};
    each_parameter([&](auto parameter) AWE_INLINE_LAMBDA {
      read_next<parameter>(routine, cursor);
      return true;
    });
    if (kModel.is_square) routine.m = routine.n;
    if constexpr (!kModel.is_of_level_1()) {
      const int layout = this->layout();
      if (layout != kRowMajor && layout != kColumnMajor) return 1;
      int position = first();
      if (!each_parameter([&](auto parameter) AWE_INLINE_LAMBDA {
            ++position;
            return is_good(parameter, routine, layout == kRowMajor);
          }))
        return position;
      routine.a.ld = max<int64_t>(routine.a.ld, 1);
      if (routine.b.ld == 0) routine.b.ld = 1;
      if (routine.c.ld == 0) routine.c.ld = 1;
      if (routine.has_triangular_a()) routine.c = routine.b;
      if (layout == kRowMajor) take_transposes(routine);
    }
    return 0;
  }

  // Returns `value`, the result of a routine such as DOT for which has_a_result() is true, to the caller: in
  // a register or through an argument, as the function's convention requires.
  AWE_INLINE void deliver(const void* value) const {
    constexpr bool kIsAnIndex = kModel.blank.kind == Routine::iamax;
    const aweType_t type = kIsAnIndex ? (convention_.has_wide_integers ? AWE_TYPE_I64 : AWE_TYPE_I32)
                                      : result_type_of(row_.blank);
    if (!kModel.is_a_function() || first() > 0) {
      void* const to = frame_.pointer(first() > 0 ? 0 : static_cast<int>(kModel.count) - 1);
      std::memcpy(to, value, bytes_of(type, 1));
      return frame_.return_integer(reinterpret_cast<uintptr_t>(to));
    }
    // Each part is loaded with the width in which it was stored, since a wider load would wait for the store.
    const auto part = [&]<class Bits>(Bits bits, int index) -> uint64_t {
      std::memcpy(&bits, static_cast<const char*>(value) + index * sizeof bits, sizeof bits);
      return bits;
    };
    // CBLAS's indices start at 0 and Fortran's at 1. Both return 0 for an empty vector.
    if (const uint64_t index = part(uint64_t{}, 0); kIsAnIndex)
      return frame_.return_integer(index - (IsCblas && index > 0 ? 1 : 0));
    if (!is_single(type))
      return frame_.return_reals(part(uint64_t{}, 0), part(uint64_t{}, 1), /*are_floats=*/false);
    const auto real = static_cast<uint32_t>(part(uint32_t{}, 0));
    if (convention_.returns_floats_as_doubles)
      return frame_.return_reals(same_bits<uint64_t>(widened(same_bits<float>(real))), 0,
                                 /*are_floats=*/false);
    frame_.return_reals(real | part(uint32_t{}, 1) << 32, 0, /*are_floats=*/true);
  }

 private:
  static constexpr const Row& kModel = table::kRows[Model];
  static constexpr bool kIsGrouped = kModel.is_grouped();
  // True if the function's first argument selects row-major or column-major storage.
  static constexpr bool kHasALayout = IsCblas ? !kModel.is_of_level_1() : kModel.blank.copies_a_matrix();
  // CBLAS passes options, integers and real scalars by value, except that a grouped routine takes an array
  // with an item for each group. Fortran passes everything by reference.
  static constexpr bool kTakesValues = IsCblas && !kIsGrouped;

  // The indices in the Frame of the next integer or pointer, and of the next real, and the group being read.
  struct Cursor {
    int place, reals;
    int64_t group, earlier_members;
  };

  // Calls `visit` with each parameter as a constant, until it returns false. Returns whether it never did.
  template <class Visit>
  AWE_INLINE static bool each_parameter(const Visit& visit) {
    return [&]<size_t... I>(std::index_sequence<I...>) AWE_INLINE_LAMBDA {
      return (visit(std::integral_constant<Parameter, kModel.list[I]>()) && ...);
    }
    (std::make_index_sequence<kModel.count>());
  }

  // The index in the Frame of the row's first parameter.
  [[nodiscard]] AWE_INLINE int first() const {
    constexpr bool kMayBeComplex = !IsCblas && kModel.is_a_function() && kModel.blank.kind == Routine::dot;
    return kHasALayout || (kMayBeComplex && convention_.returns_by_argument) ? 1 : 0;
  }

  [[nodiscard]] AWE_INLINE int64_t integer(int place, int64_t group, bool is_a_value = kTakesValues) const {
    if (is_a_value) {
      const auto value = static_cast<int64_t>(frame_.integer(place));
      return convention_.has_wide_integers ? value : static_cast<int32_t>(value);
    }
    const void* const array = frame_.pointer(place);
    return convention_.has_wide_integers ? static_cast<const int64_t*>(array)[group]
                                         : static_cast<const int32_t*>(array)[group];
  }

  // Returns an option as CBLAS's number, or as Fortran's letter in upper case.
  [[nodiscard]] AWE_INLINE int option(int place, int64_t group, bool is_a_value = kTakesValues) const {
    if (!IsCblas) return static_cast<const char*>(frame_.pointer(place))[group] & ~('a' - 'A');
    return is_a_value ? static_cast<int>(frame_.integer(place))
                      : static_cast<const int*>(frame_.pointer(place))[group];
  }

  [[nodiscard]] AWE_INLINE int layout() const {
    if (!kHasALayout) return kColumnMajor;
    const int given = option(0, 0, /*is_a_value=*/true);
    return IsCblas ? given : (given == 'R' ? kRowMajor : (given == 'C' ? kColumnMajor : kNoChoice));
  }

  template <Parameter Next>
  AWE_INLINE void read_next(Routine& to, Cursor& at) const {
    using enum Parameter;
    if constexpr (Next <= diag) {
      const int choice = choice_of(Next, option(at.place++, at.group), IsCblas);
      if constexpr (Next == side) to.side = static_cast<aweSideMode_t>(choice);
      if constexpr (Next == uplo) to.uplo = static_cast<aweFillMode_t>(choice);
      if constexpr (Next == transa) to.transa = static_cast<aweOperation_t>(choice);
      if constexpr (Next == transb) to.transb = static_cast<aweOperation_t>(choice);
      if constexpr (Next == diag) to.diag = static_cast<aweDiagType_t>(choice);
    } else if constexpr (Next < group_count) {
      field_for(Next, to) = integer(at.place++, at.group);
      if constexpr (Next == k) to.kl = to.ku = to.k;
    } else if constexpr (Next == group_count) {
      ++at.place;
    } else if constexpr (Next <= real_beta) {
      (Next == alpha || Next == real_alpha ? to.alpha : to.beta) =
          kTakesValues && (Next >= real_alpha || !is_complex(to.type))
              ? frame_.real(at.reals++)
              : address_in(frame_.pointer(at.place++), to.type, at.group);
    } else {
      (Next == result ? to.result : array_for(Next, to).data) =
          static_cast<char*>(frame_.pointer(at.place++)) + at.earlier_members * sizeof(void*);
    }
  }

  Frame& frame_;
  const Row& row_;
  const Convention convention_;
};

}  // namespace awe::shim
