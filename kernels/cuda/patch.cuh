// Loads an operand from global memory through shared memory into registers, for the survey and encoding
// kernels. No other part of those kernels depends on the operand's storage type or layout.
//
// A patch is the tile of an operand that one thread block loads: 32 lines by 128 positions along K.
//   1. The threads load the patch in memory order, so that the loads coalesce. They use 16-byte vectors if
//      the patch is whole and aligned, and otherwise load single elements.
//   2. Each element is converted to a Word of 32 or 64 bits, and stored in shared memory.
//   3. Each thread reads back 32 consecutive positions of one line.
//
// A complex element takes two positions here, one for each part. The Word of a floating-point number is its
// bits as a double. The Word of an integer is the integer plus a bias, wrapped to the Word's width.
#pragma once

#include "kernels/common/gpu_planes.hpp"
#include "kernels/cuda/launch.cuh"

namespace awe::cuda {

// A thread's 32 positions fill one 16-byte store to an FP4 plane. A patch's 32 lines of one-byte elements
// fill a 32-byte sector of global memory.
constexpr int kPatchLines = 32, kPatchDepth = 128, kPerThread = 32;
constexpr int kThreadsPerLine = kPatchDepth / kPerThread;
constexpr int kPatchThreads = kPatchLines * kThreadsPerLine;
static_assert(kGpuPadding % kPatchLines == 0 && kGpuPadding % kPatchDepth == 0);

// The constants that the host precomputes for loading the patches of a Source.
struct Patches {
  Grid grid;  // in memory order, so that neighbouring thread blocks read neighbouring bytes
  bool along_depth, are_aligned;
  // `bias` is added to each integer; `padding` is the Word used beyond the operand's edges.
  uint64_t bias, padding;

  int positions;  // in one line of the Source, with each part of an element counted

  // Vectorised loads of U4, U16, U32 and U64 reuse the code for the signed type, `packed_type`. An XOR with
  // `top_bits` flips each element's top bit, which subtracts half the type's range, and `packed_bias` adds
  // that back.
  aweType_t packed_type;
  uint32_t top_bits = 0;
  uint64_t packed_bias;

  // The patches cover `lines` lines of `depth` elements, which may exceed the Source's sizes by the padding.
  Patches(const Source& source, int64_t lines, int64_t depth, uint64_t added, uint64_t beyond_edges)
      : grid(grid_of(runs_along_depth(source.operand), ceil_div(lines, kPatchLines),
                     ceil_div(depth * parts_of(source.operand.type), kPatchDepth), source.members)),
        along_depth(runs_along_depth(source.operand)),
        are_aligned(has_aligned_runs(source.operand, source.spacing)),
        bias(added),
        padding(beyond_edges),
        positions(source.depth * parts_of(source.operand.type)),
        packed_type(source.operand.type),
        packed_bias(added) {
    if (packed_type == AWE_TYPE_U4) packed_type = AWE_TYPE_I4, top_bits = 0x88888888;
    if (packed_type == AWE_TYPE_U16) packed_type = AWE_TYPE_I16, top_bits = 0x80008000;
    if (packed_type == AWE_TYPE_U32) packed_type = AWE_TYPE_I32, top_bits = 0x80000000;
    // U64 needs no flip, since a Word wraps modulo 2^64 anyway.
    if (packed_type == AWE_TYPE_U64) packed_type = AWE_TYPE_I64;
    packed_bias += top_bits & (0 - top_bits);
  }

 private:
  static Grid grid_of(bool along, int64_t down, int64_t across, int members) {
    return along ? Grid(across, down, members) : Grid(down, across, members);
  }
};

// Sets of input types for which a kernel can be instantiated. Each type needs its own code for vectorised
// loads, and that code accounts for most of an encoding kernel's compile time.
constexpr TypeSet kIntegers = kIntegerInputs, kReals = kExactInDouble & ~kComplexTypes;
constexpr TypeSet kAnyInput = kIntegers | kExactInDouble;
// The unsigned types whose vectorised loads reuse the code of the signed type, as Patches explains.
constexpr TypeSet kLoadedAsSigned = kUnsignedTypes & ~set_of(AWE_TYPE_U8);

// One thread's view of its thread block's patch. `Takes` is the set of types that the operand may have.
template <class Word, TypeSet Takes>
class Patch {
 public:
  // Shared memory has 16 bytes of padding after each thread's share of a line, and 16 more after each line,
  // to avoid bank conflicts.
  static constexpr int kInPack = kPackBytes / sizeof(Word);
  static constexpr int kSharePitch = kPerThread + kInPack;
  static constexpr int kLinePitch = kThreadsPerLine * kSharePitch + kInPack;
  using Shared = Pack<Word, kPatchLines * kLinePitch>;

  AWE_DEVICE Patch(const Source& source, const Patches& patches, Shared& shared)
      : source_(source), patches_(patches), shared_(shared) {
    const Grid::Place place = patches.grid.place_of(blockIdx.x);
    first_line = kPatchLines * (patches.along_depth ? place.second : place.first);
    first_position = kPatchDepth * (patches.along_depth ? place.first : place.second);
    member = place.member;
  }

  // The line of the Source that this thread gets, and the first of its 32 positions.
  [[nodiscard]] AWE_DEVICE int line() const { return first_line + threadIdx.x / kThreadsPerLine; }
  [[nodiscard]] AWE_DEVICE int position() const {
    return first_position + threadIdx.x % kThreadsPerLine * kPerThread;
  }

  // Loads the patch, and gives this thread its Words. Every thread of the block must call it, for its
  // barrier.
  AWE_DEVICE void read(Word (&words)[kPerThread]) const {
    const Operand x = member_of(source_.operand, source_.spacing, member);
    const bool is_whole =
        first_line + kPatchLines <= source_.lines && first_position + kPatchDepth <= patches_.positions;
    if (is_whole && patches_.are_aligned) {
      dispatch<Takes & ~kLoadedAsSigned>(patches_.packed_type, [&](auto tag) {
        patches_.along_depth ? load_packs<decltype(tag), true>(x) : load_packs<decltype(tag), false>(x);
      });
    } else {
      load_elements(x);
    }
    __syncthreads();
    const Word* share = slot(threadIdx.x / kThreadsPerLine, threadIdx.x % kThreadsPerLine * kPerThread);
    AWE_UNROLL
    for (int i = 0; i < kPerThread; i += kInPack) {
      const auto pack = load_pack<Pack<Word>>(share + i);
      AWE_UNROLL
      for (int j = 0; j < kInPack; ++j) words[i + j] = pack.at[j];
    }
  }

  // Returns a Word from shared memory, by its coordinates within the patch. It is valid only after read().
  [[nodiscard]] AWE_DEVICE Word at(unsigned line, unsigned position) const { return *slot(line, position); }

  int first_line, first_position, member;

 private:
  static_assert(Takes == kIntegers || sizeof(Word) == sizeof(double));

  [[nodiscard]] AWE_DEVICE Word* slot(unsigned line, unsigned position) const {
    return shared_.at + line * kLinePitch + position / kPerThread * kInPack + position;
  }

  [[nodiscard]] AWE_DEVICE Word word_of(const Operand& x, int64_t line, int64_t position,
                                        uint64_t bias) const {
    if constexpr (Takes != kIntegers) {
      if ((Takes & kIntegers) == 0 || is_floating(x.type))
        return same_bits<Word>(load_part(x, line, position));
    }
    return static_cast<Word>(load_integer(x, line, position)) + static_cast<Word>(bias);
  }

  // The scalar path from global to shared memory, for a patch that is unaligned or crosses an edge.
  AWE_DEVICE void load_elements(const Operand& x) const {
    AWE_KEEP_ROLLED
    for (int i = thread_index(); i < kPatchLines * kPatchDepth; i += kPatchThreads) {
      const int line = patches_.along_depth ? i / kPatchDepth : i % kPatchLines;
      const int position = patches_.along_depth ? i % kPatchDepth : i / kPatchLines;
      const bool is_inside =
          first_line + line < source_.lines && first_position + position < patches_.positions;
      *slot(line, position) = is_inside
                                  ? word_of(x, first_line + line, first_position + position, patches_.bias)
                                  : static_cast<Word>(patches_.padding);
    }
  }

  // The vectorised path from global to shared memory. All of a thread's loads are issued before any is used.
  template <class Tag, bool AlongDepth, aweType_t Type = Tag::kType>
  AWE_DEVICE void load_packs(Operand x) const {
    constexpr int kElements = 8 * kPackBytes / storage_bits(Type);
    constexpr int kPositionsEach = parts_of(Type);
    // One pack covers kLines x kPositions of the patch, and kInRun packs make one contiguous row or column of
    // it. A thread loads kPacks packs, which lie kLinesOn lines and kPositionsOn positions apart.
    constexpr int kLines = AlongDepth ? 1 : kElements;
    constexpr int kPositions = kPositionsEach * (AlongDepth ? kElements : 1);
    constexpr unsigned kInRun = AlongDepth ? kPatchDepth / kPositions : kPatchLines / kLines;
    constexpr int kRunsAtOnce = kPatchThreads / kInRun, kPacks = kPerThread / (kLines * kPositions);
    constexpr int kLinesOn = AlongDepth ? kRunsAtOnce * kLines : 0;
    constexpr int kPositionsOn = AlongDepth ? 0 : kRunsAtOnce * kPositions;

    x.type = Type;
    const unsigned line = kLines * (AlongDepth ? threadIdx.x / kInRun : threadIdx.x % kInRun);
    const unsigned position = kPositions * (AlongDepth ? threadIdx.x % kInRun : threadIdx.x / kInRun);
    (AlongDepth ? x.depth_stride : x.line_stride) = 1;
    const int64_t first = element_index(x, first_line + line, (first_position + position) / kPositionsEach);
    const int64_t onwards = kRunsAtOnce * (AlongDepth ? x.line_stride : x.depth_stride);
    Pack<uint32_t> packs[kPacks];
    AWE_UNROLL
    for (int i = 0; i < kPacks; ++i) packs[i] = load_pack<Pack<uint32_t>>(address_of(x, first + i * onwards));

    AWE_UNROLL
    for (int i = 0; i < kPacks; ++i) {
      if constexpr (Type == AWE_TYPE_I4 || Type == AWE_TYPE_I16 || Type == AWE_TYPE_I32) {
        AWE_UNROLL
        for (uint32_t& word : packs[i].at) word ^= patches_.top_bits;
      }
      Word* to = slot(line + i * kLinesOn, position + i * kPositionsOn);
      constexpr int kAtOnce = min(kPositions, kInPack);
      AWE_UNROLL
      for (int l = 0; l < kLines; ++l) {
        AWE_UNROLL
        for (int p = 0; p < kPositions; p += kAtOnce) {
          Pack<Word, kAtOnce> words;
          AWE_UNROLL
          for (int j = 0; j < kAtOnce; ++j)
            words.at[j] = word_in<Tag, AlongDepth>(packs[i], x.conjugate, l, p + j);
          store_pack(to + l * kLinePitch + p, words);
        }
      }
    }
  }

  // Extracts one Word from a loaded pack, by treating the pack as a tiny operand held in registers.
  template <class Tag, bool AlongDepth, aweType_t Type = Tag::kType>
  [[nodiscard]] AWE_DEVICE Word word_in(const Pack<uint32_t>& pack, bool conjugate, int line,
                                        int position) const {
    if constexpr (storage_bits(Type) <= 8 && sizeof(Word) == sizeof(uint32_t)) {
      // One DP4A instruction selects a byte, extends it and adds the bias. 4-bit elements are first made
      // unsigned.
      const int index = line + position;
      const auto bias = static_cast<uint32_t>(patches_.packed_bias);
      if constexpr (Type == AWE_TYPE_I8)
        return __dp4a(static_cast<int>(pack.at[index / 4]), 1 << 8 * (index % 4), static_cast<int>(bias));
      if constexpr (Type == AWE_TYPE_U8) return __dp4a(pack.at[index / 4], 1U << 8 * (index % 4), bias);
      const uint32_t halves = ((pack.at[index / 8] ^ 0x88888888U) >> 4 * (index % 2)) & 0x0F0F0F0FU;
      return __dp4a(halves, 1U << 8 * (index % 8 / 2), bias - 8);
    } else {
      const auto typed = same_bits<Pack<typename Tag::Part>>(pack);
      return word_of({typed.at, 0, AlongDepth ? 0 : 1, AlongDepth ? 1 : 0, Type, kSideB, conjugate, {}}, line,
                     position, patches_.packed_bias);
    }
  }

  const Source& source_;
  const Patches& patches_;
  Shared& shared_;
};

// Returns a line's summary. A step's array has one for every padded line of every member of the batch.
AWE_DEVICE LineSummary& summary_at(LineSummary* summaries, const Source& source, int member, int line) {
  return summaries[member * padded(source.lines) + line];
}

// CUDA's 64-bit atomic functions take `unsigned long long`, which is not the same type as uint64_t.
AWE_DEVICE unsigned long long* as_atomic(void* word) { return static_cast<unsigned long long*>(word); }

}  // namespace awe::cuda
