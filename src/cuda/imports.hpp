// The plug-in opens the CUDA runtime and cuBLASLt instead of linking to them. So a package that holds it
// needs neither, and its calls reach the release that it was built for, whatever else the program has loaded.
#pragma once

namespace awe::cuda {

// Throws DEVICE_ERROR if a library or a function was not found. Nothing of CUDA may be called before this.
void check_imports();

}  // namespace awe::cuda
