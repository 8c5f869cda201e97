// Which copy of a CUDA library the plug-in opens.
#pragma once

namespace awe::cuda {

// As dlopen, except that NVIDIA's wheels in the program's Python environment come before the plug-in's own
// folders. `package` is the folder that CUDA 12's wheel has under nvidia/.
void* open_cuda_library(const char* name, const char* package);

}  // namespace awe::cuda
