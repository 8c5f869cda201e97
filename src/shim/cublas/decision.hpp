// Whether libawe or cuBLAS serves a call. Whatever goes wrong on our side, cuBLAS gets the call for as long
// as it can still give the right answer.
#pragma once

#include <functional>

#include "src/shim/cublas/offer.hpp"

namespace awe::shim {

using Describe = std::function<Offer(const RealLibrary&)>;
using Forward = std::function<cublasStatus_t(const RealLibrary&)>;

// Calls `forward` at most once.
cublasStatus_t intercept(const CallSite& site, const Describe& describe, const Forward& forward) noexcept;

// Frees what was kept for a handle, and forwards.
cublasStatus_t intercept_destroy(const CallSite& site, void* owner) noexcept;

}  // namespace awe::shim
