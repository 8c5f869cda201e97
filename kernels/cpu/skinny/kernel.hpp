// The interface of the skinny engine's kernels, which multiply 4- or 8-bit weights in place. Only the
// activation vectors are packed, a group of them at a time.
//
// The weights lie "along K" if the elements of each line are contiguous, and otherwise "across K".
#pragma once

#include "kernels/common/problem.hpp"

namespace awe::cpu {

// The longest K whose sums fit 32 bits, given that a term is at most 255 x 128 in magnitude.
constexpr int64_t kMaxSkinnyDepth = 65536;
static_assert(kMaxSkinnyDepth * 255 * 128 <= INT32_MAX);

// The bytes in the widest SIMD vector. Packed activations are padded to match a multiple of this many bytes
// of weights.
constexpr int kWidestVector = 64;
// The lines of weights that a kernel takes at once. Along K it takes kLinesAlongK. Across K it takes at most
// kLinesInVector, which is the number of 4-bit weights in the widest vector.
constexpr int kLinesAlongK = 4, kLinesInVector = 2 * kWidestVector;

// Upper bounds on SkinnyKernel::in_vector and SkinnyKernel::in_group, over all kernels.
constexpr int kMostInVector = 4, kMostInGroup = 24;

// `count` consecutive activation vectors, from vector `first` on, which are packed and multiplied together.
struct ActivationGroup {
  const Operand* activations;
  int64_t first, depth;  // vector -1 is all ones, and so yields the sum of each line of weights
  int count;
  bool weights_run_along_depth;
  std::byte* packed;  // aligned to kWidestVector bytes
};

// Multiplies some lines of weights by a packed group of activation vectors:
//
//   sums[vector * ld + line] = the sum along K of (weight - weight_offset) (activation - activation_offset())
//
// Along K, each sum starts from its vector's start value.
struct SkinnyJob {
  const Operand* weights;  // each stored row or column must start on a byte boundary
  int64_t first_line;      // must be even
  int lines;
  ActivationGroup group;
  int32_t* sums;
  int64_t ld;  // must cover `lines` rounded up to kLinesAlongK, or across K to kLinesInVector
  // The job's entries of C, if they have 32 bits and the same orientation as the sums, and otherwise null.
  // The kernel only prefetches them, for the epilogue.
  const int32_t* entries;
  int64_t entries_ld;
  const uint32_t* starts;          // one for each activation vector of the group
  int64_t activation_bytes_in_l1;  // along K, the most packed bytes that one KC block should have
};

// The range of activations that a kernel can multiply by.
enum class Activations { signed_bytes, unsigned_bytes, as_they_are };

// The kernel for one type of weights on one instruction set.
struct SkinnyKernel {
  int weight_offset;  // what the kernel subtracts from each weight
  Activations takes;
  int parts;      // bytes of a packed activation vector for each byte of weights
  int in_vector;  // along K, a group's count must be a multiple of this number, or less than it
  int in_group;   // along K, the most activation vectors in a group
  void (*pack)(const ActivationGroup&);
  void (*multiply)(const SkinnyJob&);
};

// Returns the offset to subtract from activations of this type, to bring them into the kernel's range.
AWE_INLINE int activation_offset(Activations takes, aweType_t type) {
  if (takes == Activations::unsigned_bytes) return is_unsigned(type) ? 0 : INT8_MIN;
  return takes == Activations::signed_bytes && type == AWE_TYPE_U8 ? -INT8_MIN : 0;
}

struct SkinnyKernels {
  SkinnyKernel i8, u8, i4, u4;

  [[nodiscard]] const SkinnyKernel& for_weights(aweType_t type) const {
    return has_half_bytes(type) ? (is_unsigned(type) ? u4 : i4) : (is_unsigned(type) ? u8 : i8);
  }
};

}  // namespace awe::cpu
