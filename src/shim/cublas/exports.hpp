// How a function of cuBLAS is taken over.
//
// A process may hold cuBLAS 12 and 13 at once, and a handle of one must never reach the other. So each
// function is exported three times: under the symbol version of each, and for callers that name no version.
// The dynamic linker then tells the shim which library the caller was linked to. Callers of any other version
// pass it by.
#pragma once

#include "src/shim/cublas/decision.hpp"

namespace awe::shim {

// Nothing here allocates, so nothing can throw into the caller's C.
template <class... Args>
cublasStatus_t take_over(const CallSite& site, const Describe& describe, Args... args) {
  const auto forward = [&](const RealLibrary& real) {
    return real.intercepted<cublasStatus_t(Args...)>()(args...);
  };
  return intercept(site, describe, std::cref(forward));
}

template <class... Args>
cublasStatus_t take_over_gemm(const CallSite& site, const Gemm& gemm, cublasHandle_t handle, Args... rest) {
  return take_over(
      site, [&](const RealLibrary& real) { return offer_of(real, handle, gemm); }, handle, rest...);
}

}  // namespace awe::shim

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and lists of parameters.

// Defines `symbol` to return function(its call site, the further arguments).
#define AWE_DEFINE(symbol, name, version, parameters, function, ...)             \
  extern "C" cublasStatus_t symbol parameters {                                  \
    return function({#name, version, __builtin_return_address(0)}, __VA_ARGS__); \
  }
#define AWE_VERSION_OF(name, library, major, ...)                     \
  AWE_DEFINE(awe_##name##_##major, name, library #major, __VA_ARGS__) \
  __asm__(".symver awe_" #name "_" #major ", " #name "@" library #major);
#define AWE_EXPORT(name, library, ...)           \
  AWE_DEFINE(name, name, nullptr, __VA_ARGS__)   \
  AWE_VERSION_OF(name, library, 12, __VA_ARGS__) \
  AWE_VERSION_OF(name, library, 13, __VA_ARGS__)

#define AWE_LIST(...) __VA_ARGS__
// NOLINTEND(bugprone-macro-parentheses)
