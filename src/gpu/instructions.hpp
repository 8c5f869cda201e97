// The cost of each operation of the CUDA kernels, in instructions of one thread. The figures are counts along
// the executed path in the machine code for sm_103. tests/device/budgets.cpp prints them, and fails if the
// planner's totals are off by more than a tenth.
#pragma once

namespace awe::instructions {

// Encoding, per element: to survey it; to load it into one 32-bit word (narrow) or several (wide); to scale a
// floating-point element to an integer, plus a cost per word of that integer; and to add it to its line's
// sum.
constexpr double kSurvey = 13;
constexpr double kLoadNarrow = 5.7, kLoadWide = 10;
constexpr double kScale = 22, kScaleWord = 8;
constexpr double kLineSum = 8;
// The extra cost of inner equilibration, each time that an element is read.
constexpr double kEquilibration = 10;
// The table lookup (see Lookup) of a digit or of a residue. A residue costs one more instruction per word.
constexpr double kDigit = 4.2, kResidue = 3.5;
// The extra cost of each Mix of a complex element, because the encoder looks up half as many at a time.
constexpr double kMix = 1;
// The cost per element of writing one plane.
constexpr double kFp4Plane = 1.05, kOtherPlane = 1.7;

// Per entry: to convert one FP32 accumulator to an integer. The costs below are for INT32 accumulators.
constexpr double kConversion = 3;
// Digits, per entry: to add one accumulator into a 32-bit or a 64-bit sum; to fold one channel into its
// total; and to add one channel into a 256-bit sum.
constexpr double kDigitSum32 = 2.2, kDigitSum64 = 7;
constexpr double kDigitFold = 16, kChannel256 = 45;
// The integer epilogue, per entry: to store a sum of 32, 64 or 256 bits with alpha = 1 and beta = 0, and to
// correct it for offsets and zero points.
constexpr double kEntry32 = 9.4, kEntry64 = 20, kEntry256 = 110, kCorrection = 20;
// Residues, per entry: to fold one accumulator into its total; and to take in one accumulator or one total in
// the epilogue. Each of the last two also costs kPiece for every 32-bit piece of the cofactor, by which a
// SummandGroup of three is multiplied once.
constexpr double kResidueFold = 9, kResidueSum = 6.5, kResidueTotal = 6, kPiece = 1 / 3.0;
// Per entry: to complete the Chinese remainder theorem; to round and store a floating-point entry; to see
// whether it has an error, if it must be correctly rounded; and if it has, to bound that and round both ends.
constexpr double kRemainder = 55, kRealEntry = 170, kInterval = 20, kBothEnds = 240;
// The extra cost per entry of a RoundingRule that fails is_usual(), with a real alpha and beta.
constexpr double kOtherRule = 1100;
// The extra cost per entry of the usual rule's multiplications by alpha and beta.
constexpr double kScaling = 30;

// Floating point, per element: to add its square to its line's sum. Per part of a repaired entry: its fixed
// cost, and that of each term of the remainders. These two include the time that a thread idles while others
// in its warp follow longer lists.
constexpr double kSquare = 7;
constexpr double kRepairedEntry = 800, kRepairedTerm = 200;
// A scheme with misses: per element, to copy it and to list it if it is missed; per entry and segment, to
// look for the terms of the remainders; and to add each such term.
constexpr double kCopiedDigit = 6, kMissedEntry = 23, kMissedTerm = 11.4;

// The dot-product kernel: the cost of one term, and each thread's fixed cost (its "share"). At a fixed
// precision each floating-point term costs kRoundedTerm more.
constexpr double kIntegerTerm = 100, kIntegerShare = 400;
constexpr double kRealTerm = 200, kRoundedTerm = 120, kRealShare = 2700;
// The skinny kernel, per thread: the cost of a patch (the weights that a thread block holds at once); the
// extra cost of a patch that is not contiguous along K; the cost of each activation vector in a patch; and
// the thread's fixed cost.
constexpr double kSkinnyPatch = 150, kSkinnyTransposing = 140, kSkinnyActivation = 42, kSkinnyThread = 650;

// Counts of the instructions that take several issue slots each. The costs above include them once.
struct Slow {
  double fp64 = 0;
  double conversions = 0;  // between floats and integers or doubles
  double special = 0;      // counts of leading zeros or of set bits, and reciprocals
};
// To round one number, which normalises it by counting its leading zeros.
constexpr Slow kSlowInRounding = {.special = 1};
// Per entry, real and then complex: to apply a real alpha and beta by the usual rule. For floats, the two
// scalars are first narrowed from doubles.
constexpr Slow kSlowInScalingDoubles[] = {{.fp64 = 2}, {.fp64 = 6.5}};
constexpr Slow kSlowInScalingFloats[] = {{.conversions = 0.5}, {.conversions = 4.5}};
// Per thread of the kernels without planes. An integer division takes two conversions and a reciprocal.
constexpr Slow kSlowInIntegerShare = {.conversions = 4, .special = 2};
constexpr Slow kSlowInDoubleShare = {.fp64 = 2, .special = 3},
               kSlowInFloatShare = {.conversions = 2, .special = 3};
constexpr Slow kSlowInSkinnyThread = {.conversions = 2, .special = 1};

}  // namespace awe::instructions
