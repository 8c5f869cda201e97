// The skinny engine's packing and micro-kernels, for any Form of forms.hpp. A run is a contiguous row or
// column of the stored weights: a line if the weights lie along K, and a position of K if they lie across it.
//
//   weights along K                                                  along()
//     for each KC block, whose packed activations stay in L1
//       for each four lines
//         for each step of K: load from each line, and multiply-add with every activation vector
//         add up the lanes of each sum, and add that to the earlier KC blocks' sum
//
//   weights across K                                                 across()
//     for each kPositions positions, and each SIMD vector of lines
//       interleave the positions, so that each 32-bit lane belongs to one line
//       for each activation vector: multiply-add into its sums, which stay in the cache
//     put the sums in the order of their lines                       sort_lines()
//
// A group of activation vectors is packed as [step of K][SIMD vector][part]. A SIMD vector usually holds
// values of one activation vector. Along K, a 64-byte one holds 16 bytes of each of four if the group's count
// allows, which leaves a quarter as many lanes to add up. The template parameter Sharing is that 1 or 4.
//
// Packed activations are padded with zeros, so it does not matter which weights are read beyond the end of K.
#pragma once

#include "kernels/cpu/skinny/forms.hpp"
#include "kernels/cpu/zip.hpp"

namespace awe::cpu {

template <class Form>
class SkinnyMicroKernel {
 public:
  // Returns the kernel for signed or unsigned weights. Signed 4-bit weights are made unsigned by adding 8.
  static constexpr SkinnyKernel kernel(bool for_signed) {
    return {kHasHalves && for_signed ? -8 : Form::kWeightOffset,
            Form::kTakes,
            kParts,
            kInVector,
            kInVector * kMostVectors,
            pack,
            multiply};
  }

 private:
  using Lanes = typename Form::Lanes;
  using ActivationValue = typename Form::ActivationValue;
  using Lane128 = typename VectorOf<uint32_t, kLane128Bytes>::Type;
  static constexpr int64_t kBytes = sizeof(Lanes);
  static constexpr int kParts = Form::kParts, kLanes128 = kBytes / kLane128Bytes;
  static constexpr bool kHasHalves = Form::kBits == 4;
  static constexpr int kInByte = 8 / Form::kBits;
  static constexpr int kInVector = kBytes == 64 ? kLanes128 : 1;

#if defined(__aarch64__)
  static constexpr int kRegisters = 32;
#else
  static constexpr int kRegisters = kBytes == 64 ? 32 : 16;
#endif
  // Along K, the register tile is lines_at_once() lines by at most kMostVectors SIMD vectors of activations.
  // Those sizes leave registers for the parts of each line's weights, and of one vector of activations.
  static constexpr int kLines = kLinesAlongK;
  static constexpr int lines_at_once(int vectors) {
    return kRegisters == 32 || vectors == 1 ? kLines : kLines / 2;
  }
  static constexpr int kMostVectors = kRegisters == 32 && kParts == 1 ? 6 : 4;
  static_assert(kInVector <= kMostInVector && kInVector * kMostVectors <= kMostInGroup);
  // The positions of K that across() takes at once. Their interleaved weights fill half of the registers.
  static constexpr int kPositions = kRegisters / 2;

  static AWE_INLINE int64_t bytes_of(int64_t weights) { return (weights + kInByte - 1) / kInByte; }

  static AWE_INLINE int activations_in_vector(const ActivationGroup& group) {
    return group.weights_run_along_depth && group.count % kInVector == 0 ? kInVector : 1;
  }

  template <class Vector = Lanes>
  static AWE_INLINE Vector load(const void* from) {
    Vector vector;
    memcpy(&vector, from, sizeof vector);
    return vector;
  }

  static void pack(const ActivationGroup& group) {
    const Operand x = *group.activations;
    const int offset = activation_offset(Form::kTakes, x.type);
    const int sign = x.type == AWE_TYPE_I8 ? 0x80 : 0;
    const bool has_plain_bytes = runs_along_depth(x) && !has_half_bytes(x.type);
    const int sharing = activations_in_vector(group);
    const int64_t step_stride = group.count / sharing * kParts * kBytes;
    constexpr int kAtOnce = kBytes * kInByte;
    for (int t = 0; t < group.count; ++t) {
      const int64_t activation = group.first + t;
      std::byte* to = group.packed + t / sharing * kParts * kBytes + t % sharing * kLane128Bytes;
      for (int64_t k = 0; k < round_up(group.depth, int64_t{kWidestVector} * kInByte);
           k += kAtOnce, to += sharing * step_stride) {
        ActivationValue values[kAtOnce] = {};
        if (has_plain_bytes && activation >= 0 && k + kAtOnce <= group.depth) {
          const uint8_t* from = static_cast<const uint8_t*>(x.data) + element_index(x, activation, k);
          for (int i = 0; i < kAtOnce; ++i)
            values[i] = static_cast<ActivationValue>((from[i] ^ sign) - sign - offset);
        } else if (activation < 0) {
          for (int i = 0; i < kAtOnce; ++i) values[i] = i < group.depth - k ? 1 : 0;
        } else {
          for (int i = 0; i < kAtOnce && k + i < group.depth; ++i)
            values[i] = static_cast<ActivationValue>(load_integer(x, activation, k + i) - offset);
        }
        AWE_UNROLL
        for (int p = 0; p < kParts; ++p) {
          ActivationValue part[kAtOnce / kParts];
          for (int i = 0; i < kAtOnce / kParts; ++i) part[i] = values[i * kParts + p];
          for (int64_t lane = 0; lane < kLanes128; ++lane) {
            memcpy(to + p * kBytes + lane * (sharing > 1 ? step_stride : kLane128Bytes),
                   reinterpret_cast<const std::byte*>(part) + lane * kLane128Bytes, kLane128Bytes);
          }
        }
      }
    }
  }

  // A copy of the last bytes of a run, which do not fill a whole kWidestVector.
  struct End {
    Lanes vectors[kWidestVector / kBytes];
  };

  // The job's weights, seen as `count` runs that are `stride` bytes apart.
  struct Runs {
    const std::byte* first;
    int64_t stride, count;
    int64_t whole_bytes, last_bytes;  // a run's bytes: a multiple of kWidestVector, and the remainder
    uint32_t signs;

    AWE_INLINE explicit Runs(const SkinnyJob& job) {
      const Operand& x = *job.weights;
      const bool is_along = job.group.weights_run_along_depth;
      first = static_cast<const std::byte*>(x.data) + element_index(x, job.first_line, 0) / kInByte;
      stride = (is_along ? x.line_stride : x.depth_stride) / kInByte;
      count = is_along ? job.lines : job.group.depth;
      const int64_t bytes = bytes_of(is_along ? job.group.depth : job.lines);
      last_bytes = bytes % kWidestVector;
      whole_bytes = bytes - last_bytes;
      signs = x.type == AWE_TYPE_I4 ? 0x88888888 : 0;
    }

    // Returns the runs' `bytes` whole bytes from `at` on, with the remainder if those are their last.
    [[nodiscard]] AWE_INLINE Runs part(int64_t at, int64_t bytes) const {
      Runs runs = *this;
      runs.first += at;
      runs.whole_bytes = min(bytes, whole_bytes - at);
      if (at + bytes < whole_bytes) runs.last_bytes = 0;
      return runs;
    }

    // Finds the starts of Count runs from `run` on, repeating the job's last run for any beyond it. Each
    // run's last bytes are copied to `ends`, since loading a whole vector there might touch unmapped memory.
    template <int Count>
    AWE_INLINE void find(int64_t run, const std::byte* (&starts)[Count], End (&ends)[Count]) const {
      AWE_UNROLL
      for (int i = 0; i < Count; ++i) starts[i] = first + min(run + i, count - 1) * stride;
      for (int i = 0; last_bytes > 0 && i < Count; ++i) memcpy(&ends[i], starts[i] + whole_bytes, last_bytes);
    }
  };

  static void multiply(const SkinnyJob& job) {
    if (!job.group.weights_run_along_depth)
      return job.group.count == 1 ? across<true>(job) : across<false>(job);
    if constexpr (kInVector > 1) {
      if (activations_in_vector(job.group) == 1) return along_for<1, kInVector - 1>(job, job.group.count);
    }
    along_for<kInVector, kMostVectors>(job, job.group.count / kInVector);
  }

  // Calls the instantiation of along() for the given number of SIMD vectors of activations.
  template <int Sharing, int Vectors>
  static AWE_INLINE void along_for(const SkinnyJob& job, int vectors) {
    if constexpr (Vectors > 1) {
      if (vectors < Vectors) return along_for<Sharing, Vectors - 1>(job, vectors);
    }
    // The KC blocks are equal, and the last also takes the ends of the lines.
    constexpr int64_t kGrowth = int64_t{Vectors} * kParts * Sharing;  // packed bytes for a byte of a line
    const Runs lines(job);
    const int64_t blocks = ceil_div(lines.whole_bytes * kGrowth, job.activation_bytes_in_l1);
    const int64_t kc_bytes = round_up(ceil_div(lines.whole_bytes, max<int64_t>(blocks, 1)), kWidestVector);
    for (int64_t at = 0;; at += kc_bytes) {
      const Runs block = lines.part(at, kc_bytes);
      along<Sharing, Vectors>(job, block, job.group.packed + at * kGrowth, /*adds=*/at > 0);
      if (at + kc_bytes >= lines.whole_bytes) return;
    }
  }

  // Adds the products of one step of K, which starts at byte `at` of each line, to the register tile.
  template <int Sharing, int Lines, int Vectors>
  static AWE_INLINE void add_step(const std::byte* const (&lines)[Lines], int64_t at, uint32_t signs,
                                  const std::byte* activations, Lanes (&sums)[Lines][Vectors]) {
    Lanes weights[Lines][kParts];
    AWE_UNROLL
    for (int i = 0; i < Lines; ++i) {
      if constexpr (Sharing == 1) {
        Form::split(load(lines[i] + at), signs, weights[i]);
      } else {
        Form::split(Form::Isa::repeated(lines[i] + at), signs, weights[i]);
      }
    }
    AWE_UNROLL
    for (int v = 0; v < Vectors; ++v) {
      Lanes activation[kParts];
      AWE_UNROLL
      for (int p = 0; p < kParts; ++p) activation[p] = load(activations + (v * kParts + p) * kBytes);
      AWE_UNROLL
      for (int i = 0; i < Lines; ++i) sums[i][v] = Form::add(sums[i][v], weights[i], activation);
    }
  }

  template <int Sharing, int Vectors>
  __attribute__((noinline)) static void along(const SkinnyJob& job, const Runs runs, const std::byte* packed,
                                              bool adds) {
    constexpr int64_t kActivationBytes = int64_t{Vectors} * kParts * kBytes;  // for one step of K
    constexpr int kLinesAtOnce = lines_at_once(Vectors);
    // Prefetch the lines that are about 4 KiB ahead, which gives them time to arrive from the last-level
    // cache.
    const int64_t ahead = runs.stride * kLines * (1 + 1024 / (1 + runs.whole_bytes));
    const int64_t ld = job.ld;
    End ends[kLinesAtOnce] = {};
    for (int line = 0; line < job.lines; line += kLines) {
      // A cache line of C holds the entries of 16 lines of weights, which take four iterations. Each
      // iteration therefore prefetches C for a quarter of the activation vectors.
      for (int t = line / kLines % 4; job.entries != nullptr && t < Sharing * Vectors; t += 4)
        __builtin_prefetch(job.entries + t * job.entries_ld + (line | 15), 1, 2);
      Lanes pairs[kLines / 2][Vectors];
      AWE_UNROLL
      for (int first = 0; first < kLines; first += kLinesAtOnce) {
        const std::byte* lines[kLinesAtOnce];
        runs.find(line + first, lines, ends);
        Lanes sums[kLinesAtOnce][Vectors] = {};
        const std::byte* activations = packed;
        // The first pass reads the whole vectors in place. A second pass reads the copied ends, if any.
        for (int64_t bytes = runs.whole_bytes, left = runs.last_bytes;; bytes = kWidestVector, left = 0) {
          for (int64_t at = 0; at < bytes; at += kWidestVector) {
            AWE_UNROLL
            for (const std::byte* from : lines) __builtin_prefetch(from + at + ahead);
            AWE_UNROLL
            for (int64_t step = 0; step < kWidestVector;
                 step += kBytes / Sharing, activations += kActivationBytes)
              add_step<Sharing>(lines, at + step, runs.signs, activations, sums);
          }
          if (left == 0) break;
          AWE_UNROLL
          for (int i = 0; i < kLinesAtOnce; ++i) lines[i] = reinterpret_cast<const std::byte*>(&ends[i]);
        }
        AWE_UNROLL
        for (int i = 0; i < kLinesAtOnce; i += 2) {
          AWE_UNROLL
          for (int v = 0; v < Vectors; ++v)
            pairs[(first + i) / 2][v] = halved<int32_t>(sums[i][v], sums[i + 1][v]);
        }
      }
      AWE_UNROLL
      for (int v = 0; v < Vectors; ++v)
        store_lines<Sharing>(halved<int64_t>(pairs[0][v], pairs[1][v]), job.sums + v * Sharing * ld + line,
                             ld, adds ? nullptr : job.starts + v * Sharing);
    }
  }

  // One step of a horizontal sum: adds the two halves of each 128-bit lane, in a and in b, and interleaves
  // the two results in elements of type T.
  template <class T>
  static AWE_INLINE Lanes halved(Lanes a, Lanes b) {
    return zip<T, 0>(a, b) + zip<T, 1>(a, b);
  }

  // Stores the sums of four lines for each of Sharing activation vectors, added to that vector's start value,
  // or without those to what is stored already. Every 128-bit lane of `sums` holds a partial sum for each
  // line, and the lanes that belong to one activation vector are added up.
  template <int Sharing>
  static AWE_INLINE void store_lines(Lanes sums, int32_t* to, int64_t ld, const uint32_t* starts) {
    AWE_UNROLL
    for (int activation = 0; activation < Sharing; ++activation) {
      Lane128 total =
          starts != nullptr ? Lane128{} + starts[activation] : load<Lane128>(to + activation * ld);
      AWE_UNROLL
      for (int at = 4 * activation; at < 4 * (activation + kLanes128 / Sharing); at += 4)
        total += Lane128{sums[at], sums[at + 1], sums[at + 2], sums[at + 3]};
      memcpy(to + activation * ld, &total, sizeof total);
    }
  }

  // Across K, kZipped runs are interleaved, which gives each 32-bit lane that many positions of one line.
  // Form::split() then separates even lines from odd lines, and not even positions from odd ones. Each part
  // of the activations is therefore paired with runs of its own.
  static constexpr int kZipped = sizeof(int32_t) / sizeof(ActivationValue);
  static constexpr int kSumVectors = kZipped * kParts, kInLane = kZipped * kParts;
  using Interleaved = Lanes[kPositions / kInLane][kSumVectors][kParts];

  static AWE_INLINE void interleave_positions(const std::byte* const (&runs)[kPositions], int64_t at,
                                              uint32_t signs, Interleaved& weights) {
    AWE_UNROLL
    for (int lane = 0; lane < kPositions / kInLane; ++lane) {
      AWE_UNROLL
      for (int p = 0; p < kParts; ++p) {
        Lanes zipped[kZipped];
        AWE_UNROLL
        for (int i = 0; i < kZipped; ++i) zipped[i] = load(runs[lane * kInLane + i * kParts + p] + at);
        interleave<ActivationValue>(zipped);
        AWE_UNROLL
        for (int v = 0; v < kZipped; ++v) {
          Lanes of_lines[kParts];
          Form::split(zipped[v], signs, of_lines);
          AWE_UNROLL
          for (int odd = 0; odd < kParts; ++odd) weights[lane][odd * kZipped + v][p] = of_lines[odd];
        }
      }
    }
  }

  static AWE_INLINE void add_to_sums(const Interleaved& weights, const std::byte* activation, int32_t* sums) {
    Lanes lanes[kPositions / kInLane][kParts];
    AWE_UNROLL
    for (int lane = 0; lane < kPositions / kInLane; ++lane) {
      AWE_UNROLL
      for (int p = 0; p < kParts; ++p)
        lanes[lane][p] = Lanes{} + load<uint32_t>(activation + p * kBytes + lane * sizeof(uint32_t));
    }
    AWE_UNROLL
    for (int v = 0; v < kSumVectors; ++v, sums += kBytes / 4) {
      Lanes sum = load(sums);
      AWE_UNROLL
      for (int lane = 0; lane < kPositions / kInLane; ++lane)
        sum = Form::add(sum, weights[lane][v], lanes[lane]);
      memcpy(sums, &sum, sizeof sum);
    }
  }

  // The case of one activation vector has its own instantiation, which uses each vector of weights as soon as
  // it is interleaved, so that none is spilled to memory.
  template <bool HasOneActivation>
  __attribute__((noinline)) static void across(const SkinnyJob& job) {
    const Runs runs(job);
    const int activations = HasOneActivation ? 1 : job.group.count;
    const int64_t ld = job.ld, lines = round_up(job.lines, int64_t{kWidestVector} * kInByte);
    for (int t = 0; t < activations; ++t) memset(job.sums + t * ld, 0, lines * sizeof(int32_t));
    End ends[kPositions] = {};
    for (int64_t k = 0; k < runs.count; k += kPositions) {
      const std::byte* positions[kPositions];
      runs.find(k, positions, ends);
      const std::byte* packed =
          job.group.packed + k / kInByte / kBytes * activations * kParts * kBytes + k / kInByte % kBytes;
      int32_t* sums = job.sums;
      // The next runs are prefetched one after another, in an order that the hardware prefetcher can follow.
      const std::byte* upcoming = positions[0] + kPositions * runs.stride;
      int64_t fetched = 0;
      for (int64_t bytes = runs.whole_bytes, left = runs.last_bytes;; bytes = kWidestVector, left = 0) {
        for (int64_t at = 0; at < bytes; at += kBytes, sums += kBytes * kInByte) {
          Interleaved weights;
          interleave_positions(positions, at, runs.signs, weights);
          AWE_UNROLL
          for (int64_t i = 0; i < kPositions * kBytes; i += kWidestVector)
            __builtin_prefetch(upcoming + fetched + i, 0, 2);
          fetched += kPositions * kBytes;
          if (fetched >= runs.whole_bytes) {
            fetched = 0;
            upcoming += runs.stride;
          }
          for (int64_t t = 0; t < activations; ++t)
            add_to_sums(weights, packed + t * kParts * kBytes, sums + t * ld);
        }
        if (left == 0) break;
        for (int i = 0; i < kPositions; ++i) positions[i] = reinterpret_cast<const std::byte*>(&ends[i]);
      }
    }
    for (int t = 0; t < activations; ++t) {
      for (int64_t line = 0; line < lines; line += kBytes * kInByte) sort_lines(job.sums + t * ld + line);
    }
  }

  // Puts the sums for one SIMD vector of weights in the order of their lines. On entry, 128-bit lane p of
  // vector v has four sums from lane p of the runs. With two parts, those are the sums of even lines, and the
  // odd lines' sums are kZipped vectors further on.
  static AWE_INLINE void sort_lines(int32_t* sums) {
    Lane128 unsorted[kSumVectors][kLanes128];
    memcpy(unsorted, sums, sizeof unsorted);
    for (int p = 0; p < kLanes128; ++p) {
      for (int v = 0; v < kZipped; ++v) {
        Lane128 sorted[kParts];
        for (int odd = 0; odd < kParts; ++odd) sorted[odd] = unsorted[odd * kZipped + v][p];
        interleave<int32_t>(sorted);
        memcpy(sums, sorted, sizeof sorted);
        sums += 4 * kParts;
      }
    }
  }
};

// Builds an instruction set's table from its Forms for signed bytes, unsigned bytes and 4-bit weights.
template <class SignedForm, class UnsignedForm, class HalvesForm>
constexpr SkinnyKernels skinny_kernels() {
  return {SkinnyMicroKernel<SignedForm>::kernel(/*for_signed=*/true),
          SkinnyMicroKernel<UnsignedForm>::kernel(/*for_signed=*/false),
          SkinnyMicroKernel<HalvesForm>::kernel(/*for_signed=*/true),
          SkinnyMicroKernel<HalvesForm>::kernel(/*for_signed=*/false)};
}

}  // namespace awe::cpu
