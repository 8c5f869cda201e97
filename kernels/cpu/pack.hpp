// Transposes a patch of one plane, 16 runs of 64 values, into the slices of strips. It uses 16-byte vectors,
// which every CPU has.
//
//   runs are lines       value [line][k]  ->  strip 0, slice k / 4, lane line
//   runs are positions   value [k][line]  ->  strip line / 16, slice k / 4, lane line % 16
//
// That is for four 8-bit values in a lane. With two 16-bit values it is k / 2, and bytes are widened on the
// way.
#pragma once

#include <utility>

#include "kernels/cpu/kernel.hpp"

namespace awe::cpu {

template <class T>
using Vector16 = typename VectorOf<T, 16>::Type;
using Bytes = Vector16<int8_t>;

// Interleaves the low (Half = 0) or high halves of two vectors, in elements of T.
template <class T, size_t Half, size_t... I>
AWE_INLINE Bytes zip(Bytes a, Bytes b, std::index_sequence<I...> /*lanes*/) {
  using V = Vector16<T>;
  constexpr size_t kCount = sizeof...(I);
#if defined(__clang__)
  return Bytes(__builtin_shufflevector(V(a), V(b), (I / 2 + Half * kCount / 2 + I % 2 * kCount)...));
#else
  return Bytes(__builtin_shuffle(V(a), V(b), V{(I / 2 + Half * kCount / 2 + I % 2 * kCount)...}));
#endif
}

// Turns Count vectors of T into their elements in turn: element 0 of each, then element 1 of each, and so on.
template <class T, int Count>
AWE_INLINE void interleave(Bytes (&vectors)[Count]) {
  constexpr auto kElements = std::make_index_sequence<sizeof(Bytes) / sizeof(T)>();
  AWE_UNROLL
  for (int round = 1; round < Count; round *= 2) {
    Bytes next[Count];
    AWE_UNROLL
    for (int i = 0; i < Count / 2; ++i) {
      next[2 * i] = zip<T, 0>(vectors[i], vectors[i + Count / 2], kElements);
      next[2 * i + 1] = zip<T, 1>(vectors[i], vectors[i + Count / 2], kElements);
    }
    AWE_UNROLL
    for (int i = 0; i < Count; ++i) vectors[i] = next[i];
  }
}

template <class Value, int LaneValues>
class Packer {
 public:
  // The runs are `ld` values apart. `to` is the first slice to write in the first strip.
  AWE_INLINE Packer(const Value* from, int64_t ld, std::byte* to, int bias)
      : from_(from), ld_(ld), to_(to), bias_(bias) {}

  // Each run is a line: they fill one strip for `depth` positions, rounded up to a whole vector.
  AWE_INLINE void runs_are_lines(int depth) const {
    using Lane = std::conditional_t<kLanesPerVector == 4, int32_t, int16_t>;
    for (int64_t k = 0; k < depth; k += kValuesPerVector) {
      for (int vector = 0; vector < kLanes / kLanesPerVector; ++vector) {
        Bytes lines[kLanesPerVector];
        AWE_UNROLL
        for (int i = 0; i < kLanesPerVector; ++i) lines[i] = load(vector * kLanesPerVector + i, k);
        interleave<Lane>(lines);
        AWE_UNROLL
        for (int i = 0; i < kLanesPerVector; ++i)
          store(to_ + (k / LaneValues + i) * kSliceBytes, vector, lines[i]);
      }
    }
  }

  // Each run is a position along K: 16 of them, for up to four strips.
  AWE_INLINE void runs_are_positions(int strips, int64_t strip_bytes) const {
    for (int64_t strip = 0; strip < strips; ++strip) {
      for (int slice = 0; slice < kLanes / LaneValues; ++slice) {
        for (int lane = 0; lane < kLanes; lane += kValuesPerVector) {
          Bytes positions[LaneValues];
          AWE_UNROLL
          for (int i = 0; i < LaneValues; ++i)
            positions[i] = load(slice * LaneValues + i, strip * kLanes + lane);
          interleave<Value>(positions);
          AWE_UNROLL
          for (int i = 0; i < LaneValues; ++i)
            store(to_ + strip * strip_bytes + int64_t{slice} * kSliceBytes, lane / kLanesPerVector + i,
                  positions[i]);
        }
      }
    }
  }

 private:
  static constexpr int kValuesPerVector = sizeof(Bytes) / sizeof(Value);
  static constexpr int kLanesPerVector = kValuesPerVector / LaneValues;

  [[nodiscard]] AWE_INLINE Bytes load(int run, int64_t position) const {
    Bytes bytes;
    memcpy(&bytes, from_ + run * ld_ + position, sizeof bytes);
    return bytes;
  }

  AWE_INLINE void store(std::byte* slice, int vector, Bytes values) const {
    if constexpr (LaneValues == 4) {
      const auto biased = Vector16<uint8_t>(values) + static_cast<uint8_t>(bias_);
      memcpy(slice + vector * sizeof biased, &biased, sizeof biased);
    } else if constexpr (sizeof(Value) == 2) {
      memcpy(slice + vector * sizeof values, &values, sizeof values);
    } else {
      using Words = int16_t __attribute__((vector_size(32)));
      const Words words = __builtin_convertvector(values, Words);
      memcpy(slice + vector * sizeof words, &words, sizeof words);
    }
  }

  const Value* from_;
  int64_t ld_;
  std::byte* to_;
  int bias_;
};

}  // namespace awe::cpu
