#include "src/cuda/kernel_check.hpp"

#include <cmath>
#include <random>

#include "kernels/common/rounding.hpp"
#include "src/cuda/call_queue.hpp"
#include "src/gpu/planes/plan.hpp"

namespace awe::cuda {
namespace {

// The sizes of a test product. Most are ragged, so that the threads of a warp take different branches. K has
// two segments, except in kSmall.
struct SampleShape {
  std::array<int64_t, 2> extent;
  int64_t depth, segment;
};
constexpr SampleShape kRagged = {{38, 11}, 150, 100}, kWithWholePatches = {{48, 35}, 160, 128},
                      kSmall = {{7, 3}, 21, 21};

// One product of the self-test.
struct Specimen {
  const char* name;
  aweType_t a, b, c;
  std::array<int, 2> bits;
  aweMethod_t method;
  SampleShape shape = kRagged;
  bool is_out_of_range = false;
  bool exact = true;
  RoundingRule rule{};
  bool has_misses = false;  // on the FP4 unit, the product takes a scheme with misses
};

// A product that tests one rounding rule. At a fixed precision a few moduli are enough, and no entry is left
// undecided for another kernel.
constexpr Specimen of_rounding(const char* name, aweType_t type, const RoundingRule& rule) {
  return {name, type, type, type, {6, 6}, AWE_METHOD_CRT, kSmall, /*is_out_of_range=*/false, /*exact=*/false,
          rule};
}

// A product in one narrow format. It is either rounded once from residues, with repairs, or is a plain
// product of digits.
constexpr Specimen of_narrow(const char* name, aweType_t type, bool is_once) {
  const int bits = significand_bits(type) + 1;
  return {name,
          type,
          type,
          type,
          {bits, bits},
          is_once ? AWE_METHOD_CRT : AWE_METHOD_AUTO,
          kSmall,
          /*is_out_of_range=*/false,
          /*exact=*/is_once,
          {.is_once = is_once}};
}

// The comments say which kernels each group of products adds to the test. Floating-point data is scaled to
// fewer bits than its dynamic range needs.
constexpr Specimen kSpecimens[] = {
    // Encoding digits with aligned vector loads, folding them, and the 32-bit epilogue.
    {"INT8 x INT8", AWE_TYPE_I8, AWE_TYPE_I8, AWE_TYPE_I32, {8, 8}, AWE_METHOD_DIGITS, kWithWholePatches},
    // Listing the remainders and adding their terms, in those same kernels.
    {.name = "INT8 x INT8 with a remainder",
     .a = AWE_TYPE_I8,
     .b = AWE_TYPE_I8,
     .c = AWE_TYPE_I32,
     .bits = {8, 8},
     .method = AWE_METHOD_DIGITS,
     .has_misses = true},
    // The range check, the sums of lines, and the 64-bit epilogue into either type of C.
    {"UINT8 x INT16", AWE_TYPE_U8, AWE_TYPE_I16, AWE_TYPE_I64, {7, 7}, AWE_METHOD_DIGITS},
    {"INT16 x INT16", AWE_TYPE_I16, AWE_TYPE_I16, AWE_TYPE_I32, {13, 13}, AWE_METHOD_DIGITS},
    {"a call that is out of range",
     AWE_TYPE_I8,
     AWE_TYPE_I16,
     AWE_TYPE_I64,
     {3, 3},
     AWE_METHOD_DIGITS,
     kRagged,
     /*is_out_of_range=*/true},
    // Digits of two-word elements, and their 256-bit epilogue.
    {"INT64 x INT8", AWE_TYPE_I64, AWE_TYPE_I8, AWE_TYPE_I128, {33, 8}, AWE_METHOD_DIGITS},
    // Encoding residues, folding them, and the epilogue for wide integers.
    {"INT64 x INT32", AWE_TYPE_I64, AWE_TYPE_I32, AWE_TYPE_I128, {32, 32}, AWE_METHOD_CRT},
    // The scales of lines, and most of the floating-point epilogues.
    of_rounding("SGEMM", AWE_TYPE_F32, {}),
    of_rounding("SGEMM, rounded up", AWE_TYPE_F32, {.direction = AWE_DIRECTION_UP}),
    of_rounding("DGEMM, rounded once", AWE_TYPE_F64, {.is_once = true}),
    of_rounding("CGEMM, rounded down", AWE_TYPE_C32, {.direction = AWE_DIRECTION_DOWN}),
    of_rounding("ZGEMM, rounded once", AWE_TYPE_C64, {.is_once = true}),
    // The two integer engines without planes: skinny, and dot products.
    {"skinny INT8 x INT8",
     AWE_TYPE_I8,
     AWE_TYPE_I8,
     AWE_TYPE_I32,
     {8, 8},
     AWE_METHOD_DOTS,
     kWithWholePatches},
    {"INT64 x INT32 as dot products", AWE_TYPE_I64, AWE_TYPE_I32, AWE_TYPE_I128, {32, 32}, AWE_METHOD_DOTS},
    // The lines' norms, and the repair of entries from their remainders.
    {"SGEMM with repairs", AWE_TYPE_F32, AWE_TYPE_F32, AWE_TYPE_F32, {25, 25}, AWE_METHOD_CRT, kSmall},
    {"DGEMM with repairs", AWE_TYPE_F64, AWE_TYPE_F64, AWE_TYPE_F64, {55, 55}, AWE_METHOD_CRT, kSmall},
    {"CGEMM with repairs", AWE_TYPE_C32, AWE_TYPE_C32, AWE_TYPE_C32, {27, 27}, AWE_METHOD_CRT, kSmall},
    {"ZGEMM with repairs", AWE_TYPE_C64, AWE_TYPE_C64, AWE_TYPE_C64, {56, 56}, AWE_METHOD_CRT, kSmall},
    // The epilogues, repairs and dot products of each narrow format.
    of_narrow("FP16", AWE_TYPE_F16, /*is_once=*/false),
    of_narrow("FP16, rounded once", AWE_TYPE_F16, /*is_once=*/true),
    of_narrow("BF16", AWE_TYPE_BF16, /*is_once=*/false),
    of_narrow("BF16, rounded once", AWE_TYPE_BF16, /*is_once=*/true),
    of_narrow("FP8 E4M3", AWE_TYPE_F8_E4M3, /*is_once=*/false),
    of_narrow("FP8 E4M3, rounded once", AWE_TYPE_F8_E4M3, /*is_once=*/true),
    of_narrow("FP8 E5M2", AWE_TYPE_F8_E5M2, /*is_once=*/false),
    of_narrow("FP8 E5M2, rounded once", AWE_TYPE_F8_E5M2, /*is_once=*/true),
    // Inner equilibration, scaled elements of three and four words, complex residues, and exact dot products.
    {"DGEMM", AWE_TYPE_F64, AWE_TYPE_F64, AWE_TYPE_F64, {65, 65}, AWE_METHOD_CRT, kSmall},
    {"CGEMM", AWE_TYPE_C32, AWE_TYPE_C32, AWE_TYPE_C32, {32, 32}, AWE_METHOD_CRT},
    {"DGEMM at 96 bits", AWE_TYPE_F64, AWE_TYPE_F64, AWE_TYPE_F64, {97, 97}, AWE_METHOD_CRT},
    {"ZGEMM", AWE_TYPE_C64, AWE_TYPE_C64, AWE_TYPE_C64, {97, 65}, AWE_METHOD_CRT, kSmall}};

// An array of any type. It is made of 64-bit words, so that every type is aligned.
using Storage = std::vector<uint64_t>;

class SpecimenProduct {
 public:
  // A is contiguous across its lines and B along them, so that the encoder reads in both directions.
  explicit SpecimenProduct(const Specimen& specimen) : specimen_(specimen) {
    const SampleShape& shape = specimen.shape;
    const int64_t rows = shape.extent[kSideA];
    const int64_t depth = shape.depth;
    const auto range = [&](int side) {
      return declared_range(side == kSideA ? specimen.a : specimen.b, specimen.bits[side]);
    };
    const auto scalar = [&](int value) {
      return is_floating(specimen.c) ? Scalar{0, 0.5 * value, 0} : Scalar{value, 0, 0};
    };
    problem_ = {{shape.extent[kSideA], shape.extent[kSideB]},
                shape.depth,
                {{nullptr, 0, 1, rows, specimen.a, kSideA, /*conjugate=*/false, range(kSideA)},
                 {nullptr, 0, depth, 1, specimen.b, kSideB, /*conjugate=*/false, range(kSideB)}},
                {usual_action(specimen.c), nullptr, rows, specimen.c, scalar(3), scalar(-2), nullptr, nullptr,
                 specimen.c},
                specimen.exact};
    problem_.output.rule = specimen.rule;
    if (is_narrow(specimen.c) && !specimen.rule.is_once)
      problem_.output.alpha = scalar(2), problem_.output.beta = {};
    arrays_ = {random_array(specimen.a, rows * depth, range(kSideA)),
               random_array(specimen.b, depth * shape.extent[kSideB], range(kSideB)),
               random_array(specimen.c, rows * shape.extent[kSideB], {20, 0})};
    if (is_floating(specimen.c) && specimen.exact) {
      // Leave an entry undecided: the first row of A spans more bits than its scaled integers have, and the
      // first column of B has a zero where that row is largest.
      set(arrays_[kSideA], specimen.a, 0, std::ldexp(1, min(60, format_of(specimen.a).max_exponent)));
      for (int part = 0; part < parts_of(specimen.b); ++part) set(arrays_[kSideB], specimen.b, part, 0);
    }
    if (specimen.is_out_of_range) set(arrays_[kSideB], specimen.b, depth, 1 << (specimen.bits[kSideB] - 1));
  }

  [[nodiscard]] Request request(aweUnit_t unit) const {
    return request_for(problem_, {unit, specimen_.method});
  }

  [[nodiscard]] Storage on_cpu(const Referee& referee) const {
    Storage c = arrays_[2];
    if (!specimen_.is_out_of_range)
      referee.multiply(at(arrays_[kSideA].data(), arrays_[kSideB].data(), c.data()), request(AWE_UNIT_AUTO));
    return c;
  }

  // Returns C as the GPU computes it, or nothing if the GPU reports the wrong status.
  std::optional<Storage> on_gpu(const Plan& plan, CallQueue& queue, cudaStream_t stream) const {
    std::array<Buffer, 3> copies;
    for (size_t i = 0; i < copies.size(); ++i) {
      copies[i] = Buffer(arrays_[i].size() * sizeof(uint64_t));
      to_completion(stream, [&] { copy(copies[i].data(), arrays_[i].data(), copies[i].size(), stream); });
    }
    const Batch batch{
        1, [&](int64_t) { return at(copies[kSideA].data(), copies[kSideB].data(), copies[2].data()); }};
    const Task task{batch, as_gpu(plan)};
    // The workspace is cleared, so that no value left by an earlier product can hide a store that a kernel
    // misses.
    const Buffer workspace(engine_of(plan).needs(task).workspace_bytes);
    if (workspace.size() > 0) fill(workspace.data(), 0, workspace.size(), stream);
    queue.run(task, {stream, workspace.data(), workspace.size()}, workspace.size(), workspace.size());
    aweStatus_t status = AWE_STATUS_SUCCESS;
    try {
      queue.synchronize({.stream = stream});
    } catch (const Error& error) {
      status = error.status();
      if (status != AWE_STATUS_OUT_OF_RANGE && status != AWE_STATUS_OVERFLOW) throw;
    }
    if (status != (specimen_.is_out_of_range ? AWE_STATUS_OUT_OF_RANGE : AWE_STATUS_SUCCESS))
      return std::nullopt;
    Storage c(arrays_[2].size());
    to_completion(stream, [&] { copy(c.data(), copies[2].data(), copies[2].size(), stream); });
    return c;
  }

 private:
  [[nodiscard]] Problem at(const void* a, const void* b, void* c) const {
    Problem problem = problem_;
    problem.operands[kSideA].data = a;
    problem.operands[kSideB].data = b;
    problem.output.data = c;
    return problem;
  }

  // Stores one number. `index` counts the parts of complex elements separately. An integer's value must fit
  // 53 bits.
  static void set(Storage& array, aweType_t type, int64_t index, double value) {
    const auto put = [&](auto number, size_t size) {
      memcpy(reinterpret_cast<char*>(array.data()) + index * size, &number, size);
    };
    if (!is_floating(type)) return put(static_cast<Int128>(value), bytes_of(type, 1));
    dispatch_part<kExactInDouble>(type, [&]<class Real>(Real) { put(narrowed<Real>(value), sizeof(Real)); });
  }

  Storage random_array(aweType_t type, int64_t elements, const Range& range) {
    Storage array(ceil_div(elements * storage_bits(type), 64));
    for (int64_t index = 0; index < elements * parts_of(type); ++index) {
      const auto bits = static_cast<int64_t>(random_());
      set(array, type, index,
          is_floating(type) ? std::ldexp(static_cast<double>(bits), -63)
                            : static_cast<double>(range.centre + (bits >> (64 - range.bits))));
    }
    return array;
  }

  const Specimen& specimen_;
  std::mt19937_64 random_;
  Problem problem_{};
  std::array<Storage, 3> arrays_;  // A, B and C
};

// Tests the Pass kernel against the host: it copies a Hermitian band matrix, divides the copy by one of
// its elements, and repeats a column over a corner of that.
template <class Real>
bool passes_are_right(aweType_t type, CallQueue& queue, cudaStream_t stream) {
  constexpr int64_t kOrder = 5, kParts = 2 * kOrder * kOrder;
  std::array<Real, 2 * kParts> on_cpu{}, on_gpu{};
  for (int i = 0; i < kParts; ++i) on_cpu[i] = static_cast<Real>(i - 17) / 7;
  const Buffer buffer(sizeof on_cpu);
  to_completion(stream, [&] { copy(buffer.data(), on_cpu.data(), buffer.size(), stream); });
  for (const Pass::Kind kind : {Pass::copy, Pass::divide, Pass::repeat_column}) {
    const int64_t order = kind == Pass::repeat_column ? 2 : kOrder;
    const auto pass_in = [&](Real* array) {
      return Pass{kind,
                  order,
                  order,
                  {.data = array + kParts, .ld = kOrder, .type = type, .alpha = {0, 1, 0}},
                  {array, type, 1, kOrder, 0, 2, 0, Mirror::hermitian},
                  kind == Pass::divide ? 1 : 0};
    };
    const Pass pass = pass_in(on_cpu.data());
    for (int64_t at = 0; at < order * order; ++at)
      pass_over_entry<Real>(pass, pass.to, at % order, at / order);
    queue.run(pass_in(buffer.data<Real>()), {.stream = stream});
  }
  to_completion(stream, [&] { copy(on_gpu.data(), buffer.data(), buffer.size(), stream); });
  return on_gpu == on_cpu;
}

}  // namespace

const char* first_wrong_product(aweUnit_t unit, const Machine& machine, const Referee& referee,
                                const Context& context, CheckedMatmul& matmul, cudaStream_t stream) {
  // The test has its own queue, so that it neither waits for the handle's calls nor consumes their flags.
  CallQueue queue(context, matmul, stream);
  for (const Specimen& specimen : kSpecimens) {
    if (specimen.has_misses && unit != AWE_UNIT_FP4) continue;
    const SpecimenProduct product(specimen);
    Request request = product.request(unit);
    if (specimen.has_misses)
      request.surveyed = {{.ranges = request.declared.ranges, .with_misses = referee.with_misses}};
    const auto plan = referee.plan(request, machine);
    const auto& [extent, depth, segment] = specimen.shape;
    if (plan->recipe->has_planes()) {
      // Force several segments, and a separate fold for each modulus, so that every folding kernel runs.
      auto& planes = static_cast<gpu::PlanesPlan&>(*plan);
      planes.tiling = whole_tiling(extent, depth, min(plan->exact_length, segment));
      planes.has_one_wave = false;
      planes.equilibrates = specimen.bits[kSideB] > AWE_PRECISION_MAX;
    }
    if (product.on_gpu(*plan, queue, stream) != product.on_cpu(referee)) return specimen.name;
  }
  const bool are_right = passes_are_right<float>(AWE_TYPE_C32, queue, stream) &&
                         passes_are_right<double>(AWE_TYPE_C64, queue, stream);
  return are_right ? nullptr : "the passes of TRSM";
}

}  // namespace awe::cuda
