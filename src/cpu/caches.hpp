// The sizes of one core's data caches, by which the engines choose their blocks.
#pragma once

#include <unistd.h>

#include <cstdint>

#include "src/support/memo.hpp"

namespace awe::cpu {

struct CacheBytes {
  // On Arm, glibc may not know the sizes. The defaults are the least usual L1, and the L2 of Neoverse and of
  // Intel's servers.
  int64_t l1 = reported_or(_SC_LEVEL1_DCACHE_SIZE, 32 << 10);
  int64_t l2 = reported_or(_SC_LEVEL2_CACHE_SIZE, 1 << 20);

 private:
  static int64_t reported_or(int name, int64_t usual) {
    const int64_t reported = sysconf(name);
    return reported > 0 ? reported : usual;
  }
};

inline const CacheBytes& cache_bytes() { return never_destroyed<CacheBytes>(); }

}  // namespace awe::cpu
