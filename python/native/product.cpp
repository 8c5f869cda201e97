#include "python/native/product.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "python/native/big_product.hpp"
#include "python/native/calls.hpp"
#include "python/native/encodings.hpp"
#include "python/native/gil.hpp"
#include "python/native/integers.hpp"
#include "python/native/signals.hpp"

namespace awe::python {
namespace {

// A CPU product of at most this many terms keeps the GIL. It takes only microseconds, whereas getting the GIL
// back from a busy thread takes 5 ms.
constexpr double kFewTerms = 1 << 12;

std::string text_of(std::span<const int64_t> shape) {
  return fmt::format("({}{})", fmt::join(shape, ", "), shape.size() == 1 ? "," : "");
}

// The matrix in the last axes of an array. A vector lacks either the axis of rows or that of columns.
Matrix matrix_of(const Array& x, bool has_rows, bool has_columns) {
  Matrix matrix{x.data(), &x.type()};
  int axis = x.axes();
  if (has_columns) {
    --axis;
    matrix.columns = x.shape()[axis];
    matrix.column_stride = x.stride(axis);
  }
  if (has_rows) {
    --axis;
    matrix.rows = x.shape()[axis];
    matrix.row_stride = x.stride(axis);
  }
  return matrix;
}

// The lengths of an array's leading axes, which are those before its matrix.
std::span<const int64_t> stack_of(const Array& x, int matrix_axes) {
  return x.shape().first(std::max(x.axes() - matrix_axes, 0));
}

// Broadcasts `lengths` with `others` in place, by NumPy's rule. Returns false if they are incompatible.
bool broadcast(std::vector<int64_t>& lengths, std::span<const int64_t> others) {
  if (others.size() > lengths.size()) lengths.insert(lengths.begin(), others.size() - lengths.size(), 1);
  auto length = lengths.end() - std::ssize(others);
  for (const int64_t other : others) {
    if (*length == 1) *length = other;
    if (*length++ != other && other != 1) return false;
  }
  return true;
}

ZeroPoints zero_points_of(const GivenZeroPoints* given) {
  return given != nullptr ? given->points : ZeroPoints{};
}

// Computes only the middle entry, and throws OVERFLOW if it does not fit. Data that overflows nearly always
// does so there too, and finding that out early saves a whole product that would have to be repeated.
void try_one_entry(aweHandle_t handle, Gemm gemm) {
  gemm.advance({1, {gemm.a.row_stride, 0, 0}}, gemm.c.rows / 2);
  gemm.advance({1, {0, gemm.b.column_stride, 0}}, gemm.c.columns / 2);
  gemm.a.rows = gemm.b.columns = 1;
  int64_t entry = 0;
  gemm.c = {reinterpret_cast<char*>(&entry), gemm.c.type};
  call_gemm(handle, gemm);
}

// True if a stack could take longer than kUnnoticedSeconds on the CPU, with the worst data and layout.
bool may_take_long(aweHandle_t handle, const Stack& stack) {
  // Worst-case seconds for each call or product of a batch, and for each entry and term on the slowest
  // engine.
  constexpr double kMemberSeconds = 2e-6, kEntrySeconds = 1e-7, kTermSeconds = 5e-8;
  // Safety factors on the planner's estimate, which assumes a good layout, and floating-point data that needs
  // no exact dot products.
  constexpr double kIntegerMargin = 8, kFloatingMargin = 80;
  const auto& [a, b, c, zero_a, zero_b, batch] = stack.first();
  const double members = stack.calls() * static_cast<double>(batch.length);
  const double entries = members * static_cast<double>(c.rows) * static_cast<double>(c.columns);
  const double seconds_left = kUnnoticedSeconds - members * kMemberSeconds;
  if (entries * (kEntrySeconds + static_cast<double>(a.columns) * kTermSeconds) < seconds_left) return false;
  aweEstimate_t estimate{.size = sizeof estimate};
  if (aweEstimatePlan(handle, nullptr, c.rows, c.columns, a.columns, a.type->code, 0, b.type->code, 0,
                      batch.length, &estimate) != AWE_STATUS_SUCCESS)
    return true;
  const double each = estimate.encodeSeconds + estimate.multiplySeconds + estimate.reconstructSeconds;
  if (!a.type->is_floating()) return stack.calls() * each * kIntegerMargin >= seconds_left;
  return stack.calls() * each * kFloatingMargin + entries * kEntrySeconds >= seconds_left;
}

}  // namespace

Product::Product(const Array& a, const Array& b, const Array* out, const Options& options,
                 const GivenZeroPoints* zero_a, const GivenZeroPoints* zero_b)
    : operands_{&a, &b}, options_(options), zero_points_{zero_a, zero_b} {
  find_shape(out);
  find_types(out);
  if (out == nullptr) return;
  if (!out->is_writable()) fail(AWE_STATUS_INVALID_VALUE, "out is read-only");
  for (int axis = 0; axis < out->axes(); ++axis) {
    if (out->shape()[axis] > 1 && out->stride(axis) == 0 && !out->is_empty())
      fail(AWE_STATUS_INVALID_VALUE, "out is broadcast along axis {}, so its entries share their memory",
           axis);
  }
}

void Product::find_shape(const Array* out) {
  const Array &a = *operands_[0], &b = *operands_[1];
  if (a.axes() == 0 || b.axes() == 0)
    fail(AWE_STATUS_INVALID_VALUE, "{} is a scalar, and an operand needs at least one axis",
         a.axes() == 0 ? "a" : "b");
  matrices_ = {matrix_of(a, a.axes() > 1, /*has_columns=*/true),
               matrix_of(b, /*has_rows=*/true, b.axes() > 1)};
  if (matrices_[0].columns != matrices_[1].rows) {
    fail(AWE_STATUS_INVALID_VALUE, "a has the shape {} and b {}: rows of {} do not match columns of {}",
         text_of(a.shape()), text_of(b.shape()), matrices_[0].columns, matrices_[1].rows);
  }
  if (!broadcast(stack_, stack_of(a, 2)) || !broadcast(stack_, stack_of(b, 2)))
    fail(AWE_STATUS_INVALID_VALUE, "a has the shape {} and b {}, whose stacks do not broadcast",
         text_of(a.shape()), text_of(b.shape()));
  if (out == nullptr) return;
  // As in NumPy, the operands broadcast to the stack of `out`.
  const std::vector<int64_t> of_operands = shape();
  if (!broadcast(stack_, stack_of(*out, static_cast<int>(of_operands.size() - stack_.size()))) ||
      !std::ranges::equal(shape(), out->shape()))
    fail(AWE_STATUS_INVALID_VALUE, "out has the shape {}, and the product {}", text_of(out->shape()),
         text_of(of_operands));
}

void Product::find_types(const Array* out) {
  const Type &a = operands_[0]->type(), &b = operands_[1]->type();
  const Type* wanted = out != nullptr ? &out->type() : nullptr;
  if (a.is_floating() || b.is_floating() || (wanted != nullptr && wanted->is_floating())) {
    const Type& common = *common_floating_type({&a, &b, wanted});
    type_ = common.kind == 'f' && wanted != nullptr && wanted->kind == 'f' ? wanted : &common;
    matrices_[0].type = &as_operand(a, common);
    matrices_[1].type = &as_operand(b, common);
    if (options_.modulus.is_valid())
      refuse_type("a modulus needs integers, and the product is {}", type_->name);
    if (has_zero_points()) refuse_type("zero points need integers, and the product is {}", type_->name);
    if (wanted != nullptr && wanted != type_) {
      refuse_type("dtype or out is {}, and the product of {} and {} needs {}", wanted->name, a.name, b.name,
                  common_floating_type({&a, &b, wanted->is_floating() ? wanted : nullptr})->name);
    }
    return;
  }
  if (wanted != nullptr && wanted->kind == 'b') refuse_type("out is bool, and the product has integers");
  const bool has_big_modulus = options_.modulus.is_valid() && !options_.word_modulus;
  const bool has_objects = a.kind == 'O' || b.kind == 'O' || has_big_modulus;
  matrices_[0].type = has_objects ? &object_type() : &as_operand(a);
  matrices_[1].type = has_objects ? &object_type() : &as_operand(b);
  if (has_objects) {
    type_ = &type_of(AWE_TYPE_I64);
  } else if (has_zero_points()) {
    type_ = &type_of(AWE_TYPE_I32);
  } else if (wanted != nullptr && wanted->kind != 'O' &&
             (wanted->bytes >= 4 || options_.modulus.is_valid())) {
    type_ = wanted;
  } else if (options_.modulus.is_valid()) {
    type_ = &type_of(type_of_residues(*options_.word_modulus));
  } else {
    type_ = &type_of(type_of_sums(bounds(0), bounds(1), matrices_[0].columns, AWE_TYPE_I64));
  }
}

std::vector<int64_t> Product::shape() const {
  std::vector<int64_t> axes;
  axes.reserve(stack_.size() + 2);
  axes.assign(stack_.begin(), stack_.end());
  if (operands_[0]->axes() > 1) axes.push_back(matrices_[0].rows);
  if (operands_[1]->axes() > 1) axes.push_back(matrices_[1].columns);
  return axes;
}

const Type* Product::copy_needed(int side) const {
  const Array& x = *operands_[side];
  const Matrix& matrix = matrices_[side];
  return &x.type() == matrix.type &&
                 (x.is_empty() || (x.is_plain() && (is_of_objects() || matrix.suits_blas())))
             ? nullptr
             : matrix.type;
}

std::optional<int> Product::prepared_side() const {
  if (type_->is_floating() || is_of_objects() || options_.modulus.is_valid() || has_zero_points())
    return std::nullopt;
  for (const int side : {1, 0}) {
    if (operands_[side]->encodings) return side;
  }
  return std::nullopt;
}

bool Product::is_by_columns() const { return prepared_side() == 0 && operands_[1]->axes() > 1; }

Product::Target Product::target_of(const Array& c) const {
  Target target{matrix_of(c, operands_[0]->axes() > 1, operands_[1]->axes() > 1)};
  for (int axis = 0; axis < std::ssize(stack_); ++axis) target.stack_strides.push_back(c.stride(axis));
  return target;
}

bool Product::can_write(const Array& c) const {
  if (is_of_objects() || &c.type() != type_ || !c.is_writable() || !std::ranges::equal(c.shape(), shape()))
    return false;
  if (c.is_empty()) return true;
  const auto [first, strides] = target_of(c);
  for (size_t axis = 0; axis < stack_.size(); ++axis) {
    if (strides[axis] == 0 && stack_[axis] > 1) return false;
  }
  // The C API can prepare only its A, so the side of the prepared weights decides whether it computes C or
  // C^T.
  const std::optional<int> side = prepared_side();
  return c.is_plain() && ((side != 1 && first.is_by_columns()) || (side != 0 && first.is_by_rows())) &&
         !c.may_overlap(*operands_[0]) && !c.may_overlap(*operands_[1]);
}

Bounds Product::bounds(int side) const {
  const Bounds elements = bounds_of(matrices_[side].type->code);
  const Bounds points = zero_points_[side] != nullptr ? zero_points_[side]->bounds : Bounds{};
  return {elements.least - points.greatest, elements.greatest - points.least};
}

bool Product::may_overflow(const Type& result) const {
  return !result.is_floating() && result.bytes <= 8 && !options_.modulus.is_valid() &&
         !holds_sums(result.code, bounds(0), bounds(1), matrices_[0].columns);
}

bool Product::can_run() const {
  if (is_of_objects()) return !has_zero_points();
  return !has_zero_points() || !(options_.modulus.is_valid() || may_overflow(*type_));
}

double Product::entries() const {
  double count = static_cast<double>(matrices_[0].rows) * static_cast<double>(matrices_[1].columns);
  for (const int64_t length : stack_) count *= static_cast<double>(length);
  return count;
}

void Product::run(const Array& c, const Place& place, bool adds) const {
  if (!can_write(c)) {
    refuse_type("the arrays' library gave an array that cannot take a result of {} with the shape {}",
                type_->name, text_of(shape()));
  }
  multiply(target_of(c), place, adds);
}

void Product::run_partial(const Array& words, const Place& place) const {
  const Type sum{"partial", 'P', static_cast<int>(8 * words.shape().back()), AWE_TYPE_I64};
  multiply(dense_target(words.data(), sum, /*is_by_columns=*/false), place, /*adds=*/false);
}

const Type& Product::type_for_objects() const {
  return options_.word_modulus ? type_of(type_of_residues(*options_.word_modulus)) : object_type();
}

bool Product::run_on_objects(const Array& c) const {
  if (needs_a_copy()) refuse_type("the arrays' library gave a copy that is not an aligned array of objects");
  // Borrowing a handle checks the options, even if Python is to do all the arithmetic.
  const BorrowedHandle handle(options_, {});
  if (entries() == 0) return true;
  const Target target = target_of(c);
  const BigPlan plan = plan_big_product(*operands_[0], *operands_[1],
                                        {matrices_[0].rows, matrices_[1].columns, matrices_[0].columns},
                                        options_.modulus.is_valid() ? bits_of(options_.modulus.ptr()) : 0);
  bool are_ints = true;
  int64_t members = 0;
  for_each_member({matrices_[0], matrices_[1], target.first}, axes_of(target), [&](const Gemm& gemm) {
    if (++members % 64 == 0) handle_signals();
    are_ints = are_ints && multiply_objects(gemm, plan, options_, handle);
  });
  return are_ints;
}

Product::Target Product::dense_target(void* data, const Type& type, bool is_by_columns) const {
  const int64_t rows = matrices_[0].rows, columns = matrices_[1].columns;
  Target target{
      {static_cast<char*>(data), &type, rows, columns, is_by_columns ? 1 : columns, is_by_columns ? rows : 1},
      stack_};
  int64_t stride = rows * columns;
  for (auto axis = std::ssize(stack_) - 1; axis >= 0; stride *= stack_[axis--])
    target.stack_strides[axis] = stride;
  return target;
}

std::vector<Axis> Product::axes_of(const Target& target) const {
  const int last = static_cast<int>(stack_.size()) - 1;
  // If K is 0, the operands are empty, and their addresses and strides mean nothing.
  const auto stride_in = [&](int side, int axis) {
    const int own = operands_[side]->axes() - 3 - (last - axis);
    return own >= 0 && matrices_[0].columns > 0 ? operands_[side]->stride(own) : 0;
  };
  std::vector<Axis> axes;
  for (int axis = 0; axis <= last; ++axis)
    axes.push_back({stack_[axis], {stride_in(0, axis), stride_in(1, axis), target.stack_strides[axis]}});
  return axes;
}

void Product::multiply(const Target& target, const Place& place, bool adds) const {
  if (needs_a_copy()) refuse_type("the arrays' library gave a copy that BLAS cannot read");
  const BorrowedHandle handle(options_, place);
  if (entries() == 0) return;

  const int64_t depth = matrices_[0].columns;
  const std::optional<int> side = prepared_side();
  const bool is_transposed = side == 1;
  std::vector<Axis> axes = axes_of(target);
  for (Axis& axis : axes) axis = is_transposed ? axis.transposed() : axis;
  Gemm first{matrices_[0], matrices_[1], target.first, zero_points_of(zero_points_[0]),
             zero_points_of(zero_points_[1])};
  if (is_transposed) first = first.transposed();
  const Stack stack(first, std::move(axes), /*may_transpose=*/!side,
                    /*has_batched_call=*/!side && !options_.word_modulus && !has_zero_points() &&
                        first.c.type->kind != 'P');
  const std::shared_ptr<awePrepared> prepared =
      side ? operands_[*side]->encodings->get(handle, stack, is_transposed, place.device == kHost) : nullptr;

  const bool is_brief = !handle.is_on_gpu() && entries() * static_cast<double>(depth + 1) <= kFewTerms;
  const bool is_in_doubt = may_overflow(*first.c.type);
  const auto work = [&] {
    if (is_in_doubt && !is_brief && !handle.is_on_gpu() && entries() >= 64)
      try_one_entry(handle.get(), first);
    try {
      stack.for_each_call([&](const Gemm& gemm) {
        call_gemm(handle.get(), gemm, options_.word_modulus, prepared.get(), adds);
      });
    } catch (...) {
      // Wait for the earlier calls of the stack. They may still be using the arrays, and an overflow in one
      // of them must not be left for a later call to report.
      if (place.device != kHost) aweSynchronize(handle.get());
      throw;
    }
    if (place.device != kHost && (place.waits || is_in_doubt)) check(aweSynchronize(handle.get()));
  };
  if (!is_brief && !handle.is_on_gpu() && may_take_long(handle.get(), stack) && is_main_thread())
    return run_interruptibly(handle, work);
  const WithoutGil released(!is_brief);
  work();
}

nb::list Product::python_integers() const {
  // K is below 2^57, so 192 bits hold any sum of products of 64-bit integers.
  using Words = std::array<uint64_t, 3>;
  const int64_t rows = matrices_[0].rows, columns = matrices_[1].columns;
  const auto count = static_cast<int64_t>(entries());
  const auto wide = std::make_unique_for_overwrite<Words[]>(count);
  const Target target =
      dense_target(wide.get(), type_of(AWE_TYPE_I192), /*is_by_columns=*/prepared_side() == 0);
  multiply(target, {}, /*adds=*/false);

  nb::list integers;
  for (int64_t member = 0; member < count; member += rows * columns) {
    for (int64_t i = 0; i < rows; ++i) {
      for (int64_t j = 0; j < columns; ++j) {
        integers.append(
            from_words(wide[member + i * target.first.row_stride + j * target.first.column_stride]));
        if (integers.size() % kBetweenSignals == 0) handle_signals();
      }
    }
  }
  return integers;
}

}  // namespace awe::python
