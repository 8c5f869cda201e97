// The functions of cuBLAS's Level 3 that the simulator does not compute. A call is recorded and refused, so
// that a test sees whether the shim has passed it on. They ignore their arguments, and so go without NVIDIA's
// declarations.
#include "simulator/state.hpp"

namespace {

constexpr int kNotSupported = 15;

}  // namespace

#define AWE_REFUSED(name)                        \
  extern "C" int name() {                        \
    const simulator::Call call(__func__, false); \
    return kNotSupported;                        \
  }
#define AWE_TWINS(name) AWE_REFUSED(name) AWE_REFUSED(name##_64)
#define AWE_COMPLEX(stem) AWE_TWINS(cublasC##stem) AWE_TWINS(cublasZ##stem)
#define AWE_ANY(stem) AWE_TWINS(cublasS##stem) AWE_TWINS(cublasD##stem) AWE_COMPLEX(stem)

AWE_ANY(syrk_v2)
AWE_ANY(syr2k_v2)
AWE_ANY(syrkx)
AWE_ANY(symm_v2)
AWE_ANY(trmm_v2)
AWE_ANY(trsm_v2)
AWE_COMPLEX(herk_v2)
AWE_COMPLEX(her2k_v2)
AWE_COMPLEX(hemm_v2)
AWE_COMPLEX(gemm3m)
