// Defines the UnpackedKernel table of one instruction set. The build compiles this file as it does
// kernels/cpu/fp64/kernel.cpp.
#include "kernels/cpu/unpacked/solve.hpp"
#include "kernels/cpu/unpacked/vector_sums.hpp"

namespace awe::cpu {

namespace own = AWE_FP64_NAMESPACE;

const UnpackedKernel AWE_UNPACKED_TABLE = {own::Lanes::kCount, own::multiply, own::multiply_vector,
                                           own::sum_vectors, own::solve};

}  // namespace awe::cpu
