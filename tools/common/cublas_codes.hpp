// cuBLAS's enumerators, for a command that is built without its headers.
#pragma once

namespace awe::tools {

// Those of the input type, the output type and the arithmetic.
struct CublasTypes {
  int input, output, compute;
};
constexpr CublasTypes kCublasInt8 = {3, 10, 72}, kCublasBfloat16 = {14, 0, 68};
constexpr CublasTypes kCublasSingle = {0, 0, 68}, kCublasDouble = {1, 1, 70};

constexpr int kNotTransposed = 0, kTransposed = 1, kDefaultAlgorithm = -1;

}  // namespace awe::tools
