// The encoding kernel converts an operand into packed planes and their block scales, and reads each element
// once. jobs.hpp shows the layout of the planes.
//
// Each thread block loads one patch (see patch.cuh), and each thread gets 32 consecutive positions of one
// line.
//
//   scale_reals()      Scale floating-point elements to integers, and list those that are rounded.
//   add_to_sum()       For integers, add the elements to the line's sum instead.
//   copy_digits()      If the scheme has misses, copy the patch to the remainder.
//   share_tables()     Copy the lookup tables to shared memory, over the patch.
//   for each Lookup:
//     look_up()        Find each element's digit or residue, and read its entry in the table.
//     list_misses()    If the scheme has misses, list the elements whose first entries say so.
//     store_planes()   Transpose the entries into planes, and store them in vectors of up to 16 bytes.
//   store_scales()     Store the patch's block scales.
//
// An element, or each part of a complex one, is held in a few 32-bit words, with a bias that makes it
// unsigned. The bias is half the element's range for digits, and the top bit of those words for residues.
#include "kernels/cuda/patch.cuh"
#include "kernels/cuda/real_lines.cuh"

namespace awe::cuda {
namespace {

struct EncodeLaunch {
  EncodeJob job;
  Patches patches;
  uint32_t line_size;                // the padded length of a line, in units of 16 values
  uint32_t padded_lines, all_lines;  // in one member of the batch, and in the whole step
  // The mask of each byte's lower four bits. If it were a compile-time constant, the compiler would split a
  // bitwise select into two masks, and take two instructions in place of one.
  uint32_t lower_halves = 0x0F0F0F0F;
};

// offset_in_table() sums an element's bytes times their weights. That sum, times the rounding excess of the
// reciprocal (which is below the modulus), must stay below 2^30. The remainder then has two more exact bits,
// so that four times the residue, which is its byte offset, comes out of one multiplication.
static_assert((2 * 4 * kMostWords * 255 * 255 + kMaxModulus) * int64_t{kMaxModulus} < int64_t{1} << 30);

// One thread's state in the encoding kernel. An element has `Parts` parts, each held in `Words` 32-bit words.
template <bool UsesResidues, int Words, int Parts>
class PatchEncoder {
 public:
  using Word = std::conditional_t<Words == 1, uint32_t, uint64_t>;
  // The types that this instantiation may read. Floating point needs two words or more, and integers never
  // need more than two.
  static constexpr TypeSet kInputs =
      !UsesResidues ? (Words == 1 ? kIntegers : kIntegers | kNarrowTypes)
                    : (Parts == 2 ? kComplexTypes : (Words > 2 ? kReals : kIntegers | kReals));
  using Shared = typename Patch<Word, kInputs>::Shared;

  AWE_DEVICE PatchEncoder(const EncodeLaunch& launched, Shared& shared)
      : launched_(launched),
        job_(launched.job),
        encoding_(job_.encoding),
        shared_(shared),
        patch_(job_.source, launched.patches, shared) {}

  AWE_DEVICE void run() {
    Word read[kPerThread];
    patch_.read(read);
    if ((kInputs & kIntegers) == 0 || (Words > 1 && is_floating(job_.source.operand.type))) {
      if constexpr (Words > 1) scale_reals(read);
    } else if constexpr ((kInputs & kIntegers) != 0) {
      AWE_UNROLL
      for (int i = 0; i < kPerThread; ++i) set_element(i, read[i]);
      if (job_.summarises) add_to_sum(read);
    }
    const bool has_misses = Words == 1 && job_.remainder.digits != nullptr;
    if constexpr (Words == 1) {
      if (has_misses) copy_digits();
    }
    const bool has_shared_tables = share_tables();
    const uint32_t line = line_in_step();
    const PlanePlace* places = encoding_.places;
    AWE_KEEP_ROLLED
    for (int i = 0; i < encoding_.lookup_count; ++i) {
      const Lookup lookup = encoding_.lookups[i];
      uint32_t entries[kValues];
      if (has_shared_tables) {
        look_up(lookup, shared_.at, entries);
      } else {
        look_up(lookup, encoding_.tables, entries);
      }
      if (has_misses && i == 0) list_misses(entries);
      store_planes(lookup, entries, places, line);
      places += lookup.planes;
    }
    store_scales();
  }

 private:
  static constexpr int kValues = kPerThread / Parts;  // a thread's values in each plane

  AWE_DEVICE void set_element(int i, Uint128 value) {
    AWE_UNROLL
    for (int w = 0; w < Words; ++w) elements_[i][w] = static_cast<uint32_t>(value >> 32 * w);
  }

  [[nodiscard]] AWE_DEVICE LineSummary& summary() const {
    return summary_at(job_.summaries, job_.source, patch_.member, patch_.line());
  }

  [[nodiscard]] AWE_DEVICE uint32_t line_in_step() const {
    return patch_.member * launched_.padded_lines + patch_.line();
  }

  AWE_DEVICE void list_misses(const uint32_t (&entries)[kValues]) const {
    static_assert(kMissedBit == 1U << 31);
    uint32_t missed = 0;
    AWE_UNROLL
    for (int i = kValues - 1; i >= 0; --i) missed = __funnelshift_r(entries[i], missed, 31);
    if (missed == 0) return;
    uint32_t slot = atomicAdd(job_.remainder.counts + line_in_step(), __popc(missed));
    AWE_KEEP_ROLLED
    for (; missed != 0 && slot < job_.remainder.capacity; ++slot) {
      const int i = 31 - __clz(missed);
      job_.remainder.list(line_in_step(), slot, patch_.position() + i);
      missed ^= 1U << i;
    }
  }

  // Each thread copies one position of the patch's 32 lines, from shared memory. A Word is a digit plus half
  // its range. Adding the rest of 128 to each byte cannot carry, and flipping the top bit subtracts all 128.
  AWE_DEVICE void copy_digits() const {
    static_assert(kPatchLines == Remainder::kPanelLines && kPatchThreads == kPatchDepth);
    const uint32_t rest = (128 - (1U << (job_.source.operand.range.bits - 1))) * 0x01010101U;
    const auto pair = [&](int line) {
      return __byte_perm(patch_.at(line, threadIdx.x), patch_.at(line + 1, threadIdx.x), 0x0040);
    };
    Pack<uint32_t, kPatchLines / 4> digits;
    AWE_UNROLL
    for (int i = 0; i < kPatchLines / 4; ++i)
      digits.at[i] = (__byte_perm(pair(4 * i), pair(4 * i + 2), 0x5410) + rest) ^ 0x80808080U;
    store_pack(job_.remainder.digit_at(patch_.member * launched_.padded_lines + patch_.first_line,
                                       patch_.first_position + threadIdx.x),
               digits);
  }

  AWE_DEVICE void scale_reals(const Word (&read)[kPerThread]) {
    RealLine& line = summary().real;
    // The survey kernel stored the line's largest magnitude and sum of squares, but not the exponent, the
    // flags or the gain that follow from them.
    RealLine found = summary_from_largest(line.largest);
    add_gain(found, line.squares, job_.norm);
    const int scale = scale_of(found, job_.source.operand.range);
    int inexact = 0;
    // Only plans of the greatest width use inner equilibration, so narrower kernels omit its code.
    const bool equilibrates = Words == kMostWords && job_.equilibration.exponents[kSideA] != nullptr;
    AWE_UNROLL
    for (int i = 0; i < kPerThread; ++i) {
      const int shift = equilibrates ? equilibration_shift(job_.equilibration, job_.source.operand.side,
                                                           patch_.position() / Parts + i / Parts)
                                     : 0;
      const ScaledReal x = scaled_in_words<Words>(same_bits<double>(read[i]), scale + shift);
      set_element(i,
                  UsesResidues ? x.value ^ Uint128{1} << (32 * Words - 1) : x.value + launched_.patches.bias);
      inexact += x.is_inexact ? 1 : 0;
    }
    if (!job_.summarises) return;
    if (inexact != 0 && found.non_finite == kFinite)
      list_inexact(atomicAdd(as_atomic(&line.inexact), inexact), inexact, scale);
    if (patch_.position() != 0) return;
    line.exponent = found.exponent;
    line.non_finite = found.non_finite;
    line.gain = found.gain;
  }

  // Lists the thread's `count` inexact elements, from `slot` on, unless the line's list overflows. Few
  // threads have any, and finding them again in shared memory takes fewer registers than remembering them
  // would.
  AWE_DEVICE void list_inexact(uint64_t slot, int count, int scale) const {
    if (slot + count > job_.remainder.capacity) return;
    AWE_KEEP_ROLLED
    for (int position = patch_.position(); count > 0; ++position) {
      const Word word = patch_.at(threadIdx.x / kThreadsPerLine, position - patch_.first_position);
      if (scaled_in_words<Words>(same_bits<double>(word), scale).is_inexact)
        job_.remainder.list(line_in_step(), slot + --count,
                            static_cast<uint32_t>(job_.first_depth * Parts) + position);
    }
  }

  // Adds the thread's elements to their line's 128-bit sum, by two 64-bit atomic additions. The thread whose
  // addition wraps the lower half also adds that carry to the upper half.
  AWE_DEVICE void add_to_sum(const Word (&read)[kPerThread]) const {
    if (patch_.line() >= job_.source.lines) return;
    const int inside = job_.source.depth - patch_.position();
    const Int128 centre = job_.source.operand.range.centre;
    Int128 sum = centre * max(0, min(inside, kPerThread));
    AWE_UNROLL
    for (int i = 0; i < kPerThread; ++i) {
      // A Word may be too narrow for the element itself, but it always holds the distance from the range's
      // centre.
      const Word distance = read[i] - static_cast<Word>(launched_.patches.bias + centre);
      if (i < inside) sum += static_cast<std::make_signed_t<Word>>(distance);
    }
    unsigned long long* halves = as_atomic(&summary().sum);
    const auto low = static_cast<uint64_t>(sum);
    const uint64_t high = static_cast<uint64_t>(sum >> 64) + (atomicAdd(halves, low) + low < low ? 1 : 0);
    if (high != 0) atomicAdd(halves + 1, high);
  }

  // Copies the lookup tables to shared memory, or returns false if they do not fit. That can happen with a
  // scheme for digits of more than 12 bits.
  [[nodiscard]] AWE_DEVICE bool share_tables() const {
    if (encoding_.table_bytes > static_cast<int>(sizeof shared_)) return false;
    __syncthreads();
    AWE_KEEP_ROLLED
    for (int at = kPackBytes * thread_index(); at < encoding_.table_bytes; at += kPackBytes * kPatchThreads) {
      store_pack(reinterpret_cast<char*>(shared_.at) + at,
                 load_pack<Pack<uint32_t>>(reinterpret_cast<const char*>(encoding_.tables) + at));
    }
    __syncthreads();
    return true;
  }

  // Returns the byte offset of an element's entry among the tables. An element outside its declared range
  // still gives an offset inside the table; the range check refuses such a call. The residue is the "direct
  // remainder" of Lemire, Kaser and Kurz (2019): the fractional part of sum / modulus, times the modulus.
  [[nodiscard]] AWE_DEVICE uint32_t offset_in_table(const Lookup& lookup, int index) const {
    const auto& element = elements_[index * Parts];
    if constexpr (UsesResidues) {
      uint32_t sum = lookup.unbias[Words - 1];
      AWE_UNROLL
      for (int w = 0; w < Words; ++w) sum = __dp4a(element[w], lookup.weights[w], sum);
      AWE_UNROLL
      for (int w = 0; w < Words && Parts == 2; ++w)
        sum = __dp4a(elements_[index * Parts + Parts - 1][w], lookup.imag_weights[w], sum);
      return (uint64_t{sum * lookup.reciprocal} * lookup.table_bytes + (uint64_t{lookup.table} << 32)) >> 32;
    } else if constexpr (Words == 1) {
      // Rotating by two bits fewer than the shift multiplies the index by 4, the size of a table entry.
      return (__funnelshift_r(element[0], element[0], lookup.shift - 2) & 4 * lookup.mask) | lookup.table;
    } else {
      return lookup.table +
             4 * (static_cast<uint32_t>((element[0] | uint64_t{element[1]} << 32) >> lookup.shift) &
                  lookup.mask);
    }
  }

  AWE_DEVICE void look_up(const Lookup& lookup, const void* tables, uint32_t (&entries)[kValues]) const {
    const char* table = static_cast<const char*>(tables);
    AWE_UNROLL
    for (int i = 0; i < kValues; ++i)
      entries[i] = *reinterpret_cast<const uint32_t*>(table + offset_in_table(lookup, i));
  }

  // Returns the address of this thread's first value in a plane, of which 16 values take `bytes` bytes.
  [[nodiscard]] AWE_DEVICE std::byte* start_of(const PlanePlace& place, uint32_t line, int bytes) const {
    const uint32_t start = place.before * launched_.all_lines + place.width * line + place.offset;
    return job_.planes + static_cast<uint32_t>(patch_.position()) / (16 * Parts) * bytes +
           uint64_t{start} * launched_.line_size;
  }

  // Transposes `Count` words into up to four planes, and stores each plane's `Count` bytes as one vector.
  // Byte p of word_at(i) becomes byte i of plane p.
  template <int Count, class WordAt>
  AWE_DEVICE void store_bytes(const WordAt& word_at, const PlanePlace* places, int planes, uint32_t line,
                              int bytes, int offset) const {
    Pack<uint32_t> columns[Count / 4];
    AWE_UNROLL
    for (int i = 0; i < Count / 4; ++i)
      columns[i] = transposed(word_at(4 * i), word_at(4 * i + 1), word_at(4 * i + 2), word_at(4 * i + 3));
    AWE_UNROLL
    for (int p = 0; p < 4; ++p) {
      if (p > 0 && p >= planes) break;
      Pack<uint32_t, Count / 4> words;
      AWE_UNROLL
      for (int i = 0; i < Count / 4; ++i) words.at[i] = columns[i].at[p];
      store_pack(start_of(load_pack<PlanePlace>(places + p), line, bytes) + offset, words);
    }
  }

  AWE_DEVICE void store_planes(const Lookup& lookup, const uint32_t (&e)[kValues], const PlanePlace* places,
                               uint32_t line) const {
    if (lookup.format == PlaneFormat::fp4) {
      // Two FP4 values share a byte, and the one at the even position takes the lower half.
      const auto pair = [&](uint32_t even, uint32_t odd) {
        return ((even ^ odd) & launched_.lower_halves) ^ odd;
      };
      store_bytes<kValues / 2>([&](int i) { return pair(e[2 * i], e[2 * i + 1] << 4); }, places,
                               lookup.planes, line, 8, 0);
      if (lookup.planes <= 4) return;
      store_bytes<kValues / 2>([&](int i) { return pair(e[2 * i] >> 4, e[2 * i + 1]); }, places + 4,
                               lookup.planes - 4, line, 8, 0);
    } else if (lookup.format == PlaneFormat::bf16) {
      std::byte* to = start_of(places[0], line, 32);
      AWE_UNROLL
      for (int i = 0; i < kValues; i += 8) {
        const auto pair = [&](int at) { return __byte_perm(e[i + at], e[i + at + 1], 0x5410); };
        store_pack(to + 2 * i, Pack<uint32_t>{{pair(0), pair(2), pair(4), pair(6)}});
      }
    } else {
      AWE_UNROLL
      for (int at = 0; at < kValues; at += kPackBytes)
        store_bytes<kPackBytes>([&](int i) { return e[at + i]; }, places, lookup.planes, line, 16, at);
    }
  }

  // Stores the FP4 block scales. A plane's scales for 128 lines by a patch's depth are contiguous and all
  // equal, so cuBLASLt's tiled order within them does not matter. Each of the four patches in those lines
  // fills a quarter.
  AWE_DEVICE void store_scales() const {
    constexpr unsigned kQuarter = kPatchLines * kPatchDepth / Parts / kValuesPerScale;
    constexpr unsigned kThreadsEach = kQuarter / kPackBytes;
    constexpr int kFp4Bytes = 8;  // the size of the 16 values that share one scale
    const uint32_t line = patch_.member * launched_.padded_lines + patch_.first_line;
    const uint32_t origin = line / kScaleTileLines * kScaleTileLines;  // the first line of the scale tile
    std::byte* within = job_.planes + patch_.first_position * (kScaleTileBytes / kScaleTileDepth / Parts) +
                        line % kScaleTileLines / kPatchLines * kQuarter +
                        threadIdx.x % kThreadsEach * kPackBytes;
    AWE_KEEP_ROLLED
    for (int p = threadIdx.x / kThreadsEach; p < encoding_.plane_count; p += kPatchThreads / kThreadsEach) {
      const auto place = load_pack<PlanePlace>(encoding_.places + p);
      if (place.scale == 0) continue;
      const uint32_t start = (place.before + place.width) * launched_.all_lines +
                             place.width / kFp4Bytes * origin + place.offset * (kScaleTileLines / kFp4Bytes);
      store_pack(within + uint64_t{start} * launched_.line_size,
                 Pack<uint32_t>{{place.scale, place.scale, place.scale, place.scale}});
    }
  }

  const EncodeLaunch& launched_;
  const EncodeJob& job_;
  const EncodingView& encoding_;
  Shared& shared_;
  const Patch<Word, kInputs> patch_;
  uint32_t elements_[kPerThread][Words];
};

// The encoding kernel is bound by memory, so it gains from the highest occupancy that its registers allow. On
// sm_120, shared memory holds only two thread blocks with 64-bit Words, and asking for three causes spills.
#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ >= 1200
constexpr int kWideBlocks = 2;
#else
[[maybe_unused]] constexpr int kWideBlocks = 3;  // the simulated device ignores launch bounds
#endif

template <bool UsesResidues, int Words, int Parts>
AWE_KERNEL(kPatchThreads, Words == 1 ? 4 : (Words < kMostWords ? kWideBlocks : 2))
encode_kernel(const EncodeLaunch launched) {
  using Encoder = PatchEncoder<UsesResidues, Words, Parts>;
  __shared__ typename Encoder::Shared shared;
  Encoder(launched, shared).run();
}

}  // namespace

cudaError_t encode(const EncodeJob& job, cudaStream_t stream) {
  const Range& range = job.source.operand.range;
  const bool uses_residues = job.encoding.uses_residues;
  const int words = words_for(range.bits + job.norm.headroom, job.source.operand.type, uses_residues);
  // Only digits and integers use `half`, and they have at most two words. An integer's padding is the value
  // whose digits are all 0.
  const uint64_t half = uint64_t{1} << (uses_residues ? 63 : range.bits - 1);
  const uint64_t padding = is_floating(job.source.operand.type) ? 0 : half + job.encoding.digit_offset;
  const int64_t lines = padded(job.source.lines);
  const auto line_size = static_cast<uint32_t>(padded(job.source.depth) / 16);
  const EncodeLaunch launched{
      job,
      {job.source, lines, padded(job.source.depth), half - static_cast<uint64_t>(range.centre), padding},
      line_size,
      static_cast<uint32_t>(lines),
      static_cast<uint32_t>(lines * job.source.members)};
  void (*const of_digits[])(EncodeLaunch) = {encode_kernel<false, 1, 1>, encode_kernel<false, 2, 1>};
  void (*const of_residues[][3])(EncodeLaunch) = {
      {encode_kernel<true, 2, 1>, encode_kernel<true, 3, 1>, encode_kernel<true, 4, 1>},
      {encode_kernel<true, 2, 2>, encode_kernel<true, 3, 2>, encode_kernel<true, 4, 2>}};
  const int parts = parts_of(job.source.operand.type);
  return launch(uses_residues ? of_residues[parts - 1][words - 2] : of_digits[words - 1],
                launched.patches.grid.size, kPatchThreads, launched, stream);
}

}  // namespace awe::cuda
