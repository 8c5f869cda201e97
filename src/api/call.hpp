// A Call holds the arguments of any GEMM entry point. This header also declares the steps of the route that
// every product takes, from the argument checks to the back end.
#pragma once

#include "src/api/context.hpp"
#include "src/report/counted_call.hpp"

namespace awe {

struct MatrixArgument {
  const void* data = nullptr;
  aweType_t type = AWE_TYPE_I8;
  int64_t ld = 1;
  int64_t stride = 0;  // in elements, between consecutive matrices of a batch
  int bits = 0;        // the declared width of integer elements; 0 means the whole type
  const int32_t* zero_points = nullptr;
  int64_t zero_point_stride = 0;  // 0 means that all lines share one zero point
  int words = 1;  // each element is this many values of `type`, as a big integer or a partial sum is
};

struct Shape {
  aweOperation_t transa, transb;
  int64_t m, n, k;
};

struct Call {
  Shape shape;
  MatrixArgument a, b, c;
  const void* alpha;  // alpha and beta both have the type scalar_type
  const void* beta;
  aweType_t scalar_type;
  int64_t batch_count = 1;
  bool has_pointer_arrays = false;  // each matrix's `data` points to batch_count pointers
  bool surveys_integers = false;    // plan for the widths that integers in host memory really have
  bool always_residues = false;     // use residues, whatever the handle's method
  bool has_own_scalars = false;  // alpha and beta are the entry point's constants, whatever the pointer mode
  bool mixes_formats = false;    // the caller names three floating-point types, and C is always rounded once
  bool takes_int128 = false;     // A and B may have the type I128
  bool keeps_sums = false;       // C is a partial product
  const awePrepared* prepared = nullptr;  // if not null, A comes from awePrepare
  std::optional<uint64_t> modulus;

  // True if A was prepared as encoded planes, rather than as a copy of its elements.
  [[nodiscard]] bool has_planes_of_a() const;
  // True if the engines cannot do the call by themselves, so that it goes through src/wide.
  [[nodiscard]] bool is_wide() const {
    const TypeSet inputs = set_of(a.type) | set_of(b.type);
    return ((inputs | set_of(c.type)) & kWideTypes) != 0 || is_in(inputs, AWE_TYPE_I128) ||
           (a.words | b.words | c.words) != 1;
  }
  [[nodiscard]] bool is_empty() const { return shape.m == 0 || shape.n == 0 || batch_count == 0; }
  [[nodiscard]] const MatrixArgument& input(int side) const { return side == kSideA ? a : b; }
  [[nodiscard]] aweOperation_t operation(int side) const {
    return side == kSideA ? shape.transa : shape.transb;
  }
  [[nodiscard]] int64_t lines(int side) const { return side == kSideA ? shape.m : shape.n; }
  // True if the operand's stored columns run along K, so that each line is contiguous.
  [[nodiscard]] bool columns_are_lines(int side) const {
    return transposes(operation(side)) == (side == kSideA);
  }
};

// Checks everything that needs no pointer: sizes, operations, types and strides. Throws INVALID_VALUE or
// NOT_SUPPORTED.
void check_shape_and_types(const Call& call);
// Throws NOT_SUPPORTED unless the argument `name` is a real floating-point type. With `for_partial`, it must
// not be a wide one.
void check_real_type(aweType_t type, const char* name, bool for_partial = false);
// Checks the pointers of a call that is not empty. Throws INVALID_VALUE if a matrix is null, is misaligned,
// or overlaps C. A and B are checked only if `reads_inputs` is set.
void check_memory(const Call& call, bool reads_inputs);
// Checks that the pointer to one operand is neither null nor misaligned.
void check_input_memory(const Call& call, int side);

// The Problem for the first product of the batch. Its operands have their declared ranges, and its alpha and
// beta are not yet set.
Problem problem_of(const Call& call, int precision, const RoundingRule& rule = {});

// Runs a GEMM entry point: enters the boundary (see boundary.hpp), multiplies, and logs the call.
aweStatus_t run_call(const char* function, aweHandle_t handle, const Call& call) noexcept;
// Checks, plans and runs a call. The caller must be inside the boundary, since failures are thrown.
void multiply(aweContext& context, const Call& call);
// Plans and runs one product of a BLAS routine. The product must not be empty, and the caller must already
// have waited for the stream if any array is in host memory.
void multiply(aweContext& context, const Problem& problem);
// Prints the AWE_LOG line for a call, including the handle's last plan if there is one.
void log_call(const char* function, const aweContext& context, const Shape& shape, int64_t batch_count);

// Runs a call of the C API, and logs or counts it as AWE_LOG asks.
template <class Run>
void run_and_report(const char* function, const aweContext& context, const Shape& shape, int64_t batch_count,
                    const Run& run) {
  const int64_t start = context.log == LogMode::summary ? report::nanoseconds_now() : 0;
  run();
  if (context.logs()) log_call(function, context, shape, batch_count);
  if (context.log == LogMode::summary)
    report::count(
        {.routine = function,
         .nanoseconds = report::nanoseconds_now() - start,
         .shape = {
             {letter_of(shape.transa), letter_of(shape.transb)}, shape.m, shape.n, shape.k, batch_count}});
}

}  // namespace awe

// The operand that awePrepare returns: A as encoded planes, or as a copy of its elements.
struct awePrepared {
  awe::Call call;  // A's shape, the address of its copy if it has one, and both operands' types and widths
  aweBackend_t backend = AWE_BACKEND_CPU;

  struct Planes {
    std::shared_ptr<const awe::Plan> plan;  // the plan by which A was encoded; null if A has no planes
    std::unique_ptr<awe::PreparedA> kept;   // owns the planes or the copy
  };
  // If A's data allows a scheme with misses, A is encoded both ways, and each call chooses by B's data.
  Planes usual, with_misses;
  float listed = 0;  // Widths::listed of A, for that scheme

  // What a plan multiplies.
  [[nodiscard]] const awe::PreparedA* kept_for(const awe::Plan& plan) const {
    return (with_misses.plan && with_misses.plan->recipe == plan.recipe ? with_misses : usual).kept.get();
  }
};

inline bool awe::Call::has_planes_of_a() const {
  return prepared != nullptr && prepared->usual.plan != nullptr;
}
