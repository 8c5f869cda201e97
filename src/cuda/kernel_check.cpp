#include "src/cuda/kernel_check.hpp"

#include <cmath>
#include <random>

#include "src/cuda/call_queue.hpp"

namespace awe::cuda {
namespace {

struct Specimen {
  const char* name;
  aweType_t a, b, c;
  int bits;  // of both operands
  aweMethod_t method;
  bool is_out_of_range = false;
  bool has_whole_patches = false;
};

// Each line says which kernels it adds. Reals are scaled to fewer bits than their spread needs.
constexpr Specimen kSpecimens[] = {
    // Encoding digits from aligned packs, folding them, and finishing in 32 bits.
    {"INT8 x INT8", AWE_TYPE_I8, AWE_TYPE_I8, AWE_TYPE_I32, 8, AWE_METHOD_DIRECT, false, true},
    // Ranges, the sums of lines, and finishing in 64 bits, to either type.
    {"UINT8 x INT16", AWE_TYPE_U8, AWE_TYPE_I16, AWE_TYPE_I64, 7, AWE_METHOD_DIRECT},
    {"INT16 x INT16", AWE_TYPE_I16, AWE_TYPE_I16, AWE_TYPE_I32, 13, AWE_METHOD_DIRECT},
    {"a call that is out of range", AWE_TYPE_I8, AWE_TYPE_I16, AWE_TYPE_I64, 3, AWE_METHOD_DIRECT, true},
    // Digits of two words, and finishing them in 256 bits.
    {"INT64 x INT8", AWE_TYPE_I64, AWE_TYPE_I8, AWE_TYPE_I128, 33, AWE_METHOD_DIRECT},
    // Encoding residues, folding them, and finishing wide integers.
    {"INT64 x INT32", AWE_TYPE_I64, AWE_TYPE_I32, AWE_TYPE_I128, 32, AWE_METHOD_CRT},
    // The scales of lines, balancing, three and four words, rounding, and exact dot products, in each
    // precision.
    {"DGEMM", AWE_TYPE_F64, AWE_TYPE_F64, AWE_TYPE_F64, 65, AWE_METHOD_CRT},
    {"CGEMM", AWE_TYPE_C32, AWE_TYPE_C32, AWE_TYPE_C32, 32, AWE_METHOD_CRT},
    {"DGEMM at 96 bits", AWE_TYPE_F64, AWE_TYPE_F64, AWE_TYPE_F64, 97, AWE_METHOD_CRT},
    // The two direct kernels for integers.
    {"direct INT8 x INT8", AWE_TYPE_I8, AWE_TYPE_I8, AWE_TYPE_I32, 8, AWE_METHOD_DOTS, false, true},
    {"direct INT64 x INT32", AWE_TYPE_I64, AWE_TYPE_I32, AWE_TYPE_I128, 32, AWE_METHOD_DOTS}};

// Most are ragged, so that the threads of a warp take different branches. K has two segments.
struct SampleShape {
  std::array<int64_t, 2> extent;
  int64_t depth, segment;
};
constexpr SampleShape kRagged = {{38, 11}, 150, 100}, kWithWholePatches = {{48, 35}, 160, 128};

// Words, so that every type is aligned.
using Storage = std::vector<uint64_t>;

class SpecimenProduct {
 public:
  // A's lines lie across its columns and B's along them, so that the encoder reads both ways.
  explicit SpecimenProduct(const Specimen& specimen)
      : shape(specimen.has_whole_patches ? kWithWholePatches : kRagged), specimen_(specimen) {
    const int64_t rows = shape.extent[kSideA] / parts_of(specimen.c);
    const int64_t depth = shape.depth / parts_of(specimen.c);
    const auto range = [&](aweType_t type) {
      return Range{is_floating(type) ? specimen.bits : lesser(specimen.bits, storage_bits(type)),
                   type == AWE_TYPE_U8 ? 1 << (specimen.bits - 1) : 0};
    };
    const auto scalar = [&](int value) {
      return is_floating(specimen.c) ? Scalar{0, 0.5 * value, 0} : Scalar{value, 0, 0};
    };
    problem_ = {{shape.extent[kSideA], shape.extent[kSideB]},
                shape.depth,
                {{nullptr, 0, 1, rows, specimen.a, kSideA, false, range(specimen.a)},
                 {nullptr, 0, depth, 1, specimen.b, kSideB, false, range(specimen.b)}},
                {usual_action(specimen.c), nullptr, rows, specimen.c, scalar(3), scalar(-2), nullptr, nullptr,
                 specimen.c},
                true};
    arrays_ = {random_array(specimen.a, rows * depth, range(specimen.a)),
               random_array(specimen.b, depth * shape.extent[kSideB], range(specimen.b)),
               random_array(specimen.c, rows * shape.extent[kSideB], {20, 0})};
    if (is_floating(specimen.c)) {
      // The first row of A spreads too far for its integers, and the first column of B has a zero where that
      // row is largest.
      set(arrays_[kSideA], specimen.a, 0, 0x1p60);
      for (int part = 0; part < parts_of(specimen.b); ++part) set(arrays_[kSideB], specimen.b, part, 0);
    }
    if (specimen.is_out_of_range) set(arrays_[kSideB], specimen.b, depth, 1 << (specimen.bits - 1));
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

  // Nothing if the device's flags are wrong.
  std::optional<Storage> on_gpu(const Plan& plan, CallQueue& queue, cudaStream_t stream) const {
    std::array<Buffer, 3> copies;
    for (size_t i = 0; i < copies.size(); ++i) {
      copies[i] = Buffer(arrays_[i].size() * sizeof(uint64_t));
      to_completion(stream, [&] { copy(copies[i].data(), arrays_[i].data(), copies[i].size(), stream); });
    }
    const Batch batch{
        1, [&](int64_t) { return at(copies[kSideA].data(), copies[kSideB].data(), copies[2].data()); }};
    // Zeros, so that nothing left by an earlier product can make up for a store that a kernel misses.
    const Buffer workspace(GpuLayout(*plan.recipe, plan.tiling).bytes);
    if (workspace.size() > 0) fill(workspace.data(), 0, workspace.size(), stream);
    queue.run({batch, plan}, {stream, workspace.data(), workspace.size()}, workspace.size(),
              workspace.size());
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

  const SampleShape shape;

 private:
  [[nodiscard]] Problem at(const void* a, const void* b, void* c) const {
    Problem problem = problem_;
    std::tie(problem.operands[kSideA].data, problem.operands[kSideB].data, problem.output.data) =
        std::tuple(a, b, c);
    return problem;
  }

  // `index` counts real numbers, and an integer's value has at most 53 bits.
  static void set(Storage& array, aweType_t type, int64_t index, double value) {
    const auto single = static_cast<float>(value);
    const auto integer = is_floating(type) ? 0 : static_cast<Int128>(value);
    const void* bytes =
        !is_floating(type) ? &integer : (is_single(type) ? static_cast<const void*>(&single) : &value);
    const int size = storage_bits(type) / parts_of(type) / 8;
    memcpy(reinterpret_cast<char*>(array.data()) + index * size, bytes, size);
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

}  // namespace

const char* first_wrong_product(aweUnit_t unit, const Machine& machine, const Referee& referee,
                                const Context& context, CheckedMatmul& matmul, cudaStream_t stream) {
  // A queue of its own neither waits for the handle's calls nor takes their flags.
  CallQueue queue(context, matmul, stream);
  for (const Specimen& specimen : kSpecimens) {
    const SpecimenProduct product(specimen);
    Plan plan = referee.plan(product.request(unit), machine);
    const auto& [extent, depth, segment] = product.shape;
    if (plan.recipe->has_planes())
      plan.tiling = whole_tiling(extent, depth, lesser(plan.exact_length, segment));
    plan.tiling.balances = specimen.bits > AWE_PRECISION_MAX;
    if (product.on_gpu(plan, queue, stream) != product.on_cpu(referee)) return specimen.name;
  }
  return nullptr;
}

}  // namespace awe::cuda
