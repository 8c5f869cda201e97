#include "python/native/big_product.hpp"

#include <ranges>

#include "python/native/gil.hpp"
#include "python/native/integers.hpp"
#include "python/native/signals.hpp"

namespace awe::python {
namespace {

PyObject*& object_at(const Matrix& x, int64_t row, int64_t column) {
  return reinterpret_cast<PyObject**>(x.data)[row * x.row_stride + column * x.column_stride];
}

// Runs pending signal handlers after every so many steps. Python's own arithmetic runs them within a long
// step.
class Pace {
 public:
  void step() {
    if (++steps_ % kStepsBetween == 0) handle_signals();
  }

 private:
  static constexpr unsigned kStepsBetween = 256;
  unsigned steps_ = 0;
};

// An operand in words, without the elements that do not fit. Its rows are its lines.
struct Packed {
  bool is_by_rows;
  std::unique_ptr<uint64_t[]> words;
  std::vector<std::vector<int64_t>> left_out;  // for each line, the positions of those elements, in order

  // Returns false if an element is not a plain int.
  bool pack(const Matrix& lines, int length, nb::handle modulus) {
    // The objects of an array were usually made in its order, so that is the order in which they are cached.
    is_by_rows =
        lines.rows == 1 || (lines.columns > 1 && std::abs(lines.column_stride) < std::abs(lines.row_stride));
    const Matrix x = is_by_rows ? lines : lines.transposed();
    words = std::make_unique_for_overwrite<uint64_t[]>(x.rows * x.columns * length);
    left_out.resize(lines.rows);
    Pace pace;
    uint64_t* next = words.get();
    for (int64_t i = 0; i < x.rows; ++i) {
      for (int64_t j = 0; j < x.columns; ++j, next += length, pace.step()) {
        nb::object element = nb::borrow(object_at(x, i, j));
        if (!is_plain_int(element.ptr())) return false;
        if (modulus) element = checked(PyNumber_Remainder(element.ptr(), modulus.ptr()));
        if (to_words(element.ptr(), {next, next + length})) continue;
        std::fill_n(next, length, 0);
        left_out[is_by_rows ? i : j].push_back(is_by_rows ? j : i);
      }
    }
    return true;
  }
};

class BigProduct {
 public:
  BigProduct(const Gemm& gemm, const Options& options, const BorrowedHandle& handle)
      : gemm_(gemm), options_(options), handle_(handle) {}

  bool by_python() {
    for (int64_t i = 0; i < gemm_.c.rows; ++i) {
      for (int64_t j = 0; j < gemm_.c.columns; ++j) {
        if (!finish_entry(i, j, {}, std::views::iota(int64_t{0}, gemm_.a.columns))) return false;
      }
    }
    return true;
  }

  bool in_words(const BigPlan& plan) {
    const nb::handle modulus = plan.reduces ? options_.modulus.ptr() : nullptr;
    Packed a, b;
    if (!a.pack(gemm_.a, plan.words[0], modulus) || !b.pack(gemm_.b.transposed(), plan.words[1], modulus))
      return false;
    const int length = plan.words[0] + plan.words[1] + 1;
    const auto sums = std::make_unique_for_overwrite<uint64_t[]>(gemm_.c.rows * gemm_.c.columns * length);
    multiply(a, b, plan, sums.get(), length);
    const uint64_t* next = sums.get();
    std::vector<int64_t> positions;
    for (int64_t i = 0; i < gemm_.c.rows; ++i) {
      for (int64_t j = 0; j < gemm_.c.columns; ++j, next += length) {
        positions.clear();
        std::ranges::set_union(a.left_out[i], b.left_out[j], std::back_inserter(positions));
        if (!finish_entry(i, j, from_words({next, next + length}), positions)) return false;
      }
    }
    return true;
  }

 private:
  // The sums are row-major, so the C API computes their transpose.
  void multiply(const Packed& a, const Packed& b, const BigPlan& plan, uint64_t* sums, int length) const {
    const int64_t m = gemm_.c.rows, n = gemm_.c.columns, k = gemm_.a.columns;
    const auto work = [&] {
      check(aweGemmBigInt(handle_.get(), b.is_by_rows ? AWE_OP_T : AWE_OP_N,
                          a.is_by_rows ? AWE_OP_N : AWE_OP_T, n, m, k, b.words.get(), plan.words[1],
                          b.is_by_rows ? k : n, a.words.get(), plan.words[0], a.is_by_rows ? k : m, sums,
                          length, n));
    };
    // The estimate may be this many times too low, on a slow CPU.
    constexpr double kMargin = 8, kBriefSeconds = 50e-6;
    if (kMargin * plan.seconds > kUnnoticedSeconds && !handle_.is_on_gpu() && is_main_thread())
      return run_interruptibly(handle_, work);
    const WithoutGil released(plan.seconds > kBriefSeconds || handle_.is_on_gpu());
    work();
  }

  // Adds the terms at some positions to `sum`, which may be null for 0, and stores it.
  template <class Positions>
  AWE_INLINE bool finish_entry(int64_t row, int64_t column, nb::object sum, const Positions& positions) {
    for (const int64_t position : positions) {
      PyObject *const x = object_at(gemm_.a, row, position), *const y = object_at(gemm_.b, position, column);
      if (!is_plain_int(x) || !is_plain_int(y)) return false;
      nb::object term = checked(PyLong_Type.tp_as_number->nb_multiply(x, y));
      sum =
          sum.is_valid() ? checked(PyLong_Type.tp_as_number->nb_add(sum.ptr(), term.ptr())) : std::move(term);
      pace_.step();
    }
    if (!sum.is_valid()) sum = nb::int_(0);
    if (options_.modulus.is_valid()) sum = checked(PyNumber_Remainder(sum.ptr(), options_.modulus.ptr()));
    const Matrix& c = gemm_.c;
    if (c.type->kind == 'O') {
      Py_XDECREF(std::exchange(object_at(c, row, column), sum.release().ptr()));
    } else {
      const uint64_t residue = PyLong_AsUnsignedLongLongMask(sum.ptr());
      memcpy(c.data + (row * c.row_stride + column * c.column_stride) * c.type->bytes, &residue,
             c.type->bytes);
    }
    if (positions.empty()) pace_.step();
    return true;
  }

  const Gemm gemm_;
  const Options& options_;
  const BorrowedHandle& handle_;
  Pace pace_;
};

}  // namespace

bool multiply_objects(const Gemm& gemm, const BigPlan& plan, const Options& options,
                      const BorrowedHandle& handle) {
  BigProduct product(gemm, options, handle);
  return plan.words[0] == 0 ? product.by_python() : product.in_words(plan);
}

}  // namespace awe::python
