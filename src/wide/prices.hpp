// The measured times, in seconds, by which src/wide chooses between digits and dot products. They were set by
// hand, from timings on one core of an AMD EPYC (Zen 5). The planner estimates the products of digits.
#pragma once

namespace awe::wide::price {

// Dot products: a term, and each product of two words in a term of more than two by two.
constexpr double kTerm = 8e-9, kWordProduct = 0.7e-9;
// Dot products of doubles, in vectors: a vector of terms, and an element of a run.
constexpr double kVectorOfTerms = 1.1e-9, kRunElement = 0.3e-9;
// Storing an entry, in either way.
constexpr double kEntry = 20e-9;
// Reading a word of a partial product.
constexpr double kPartialWord = 0.5e-9;

// Digits: the survey and the first product's overhead, an element, each digit or difference of digits that is
// made from an element, and each product of digits that is added to an entry.
constexpr double kSetUp = 10e-6, kElement = 6.5e-9, kDigit = 0.7e-9, kDigitSum = 4e-9;
// What a term costs beyond its price as a dot product's, if it is in the remainder. Its elements are seldom
// cached.
constexpr double kScatteredTerm = 20e-9;

// The time of a term whose elements have these numbers of words.
inline double of_term(double words_a, double words_b) {
  return kTerm + (words_a > 2 || words_b > 2 ? kWordProduct * (words_a + 2) * (words_b + 2) : 0);
}

}  // namespace awe::wide::price
