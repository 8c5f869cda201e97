// NVIDIA's cuBLAS, for the self-test and the benchmark.
#pragma once

#include <link.h>

#include <filesystem>

#include "tools/common/device.hpp"
#include "tools/common/library.hpp"

namespace awe::tools {

// The cuBLAS that lies beside the plug-in's cuBLASLt, since the two must be of one release, and only the
// plug-in knows CUDA's folders. It also has cuBLASLt's functions. A CUDA handle must have been made.
inline const Library& real_cublas() {
  static const Library library = [] {
    int version = 0;
    call_cuda("cudaRuntimeGetVersion", &version);
    const std::string name = fmt::format("libcublas.so.{}", version / 1000);
    link_map* cublaslt = nullptr;
    if (void* handle = library_of_plug_in("aweCudaBlasLt"))
      dlinfo(handle, RTLD_DI_LINKMAP, static_cast<void*>(&cublaslt));
    const std::filesystem::path neighbour = cublaslt != nullptr ? cublaslt->l_name : "";
    return Library("AWE_BENCH_CUBLAS", {neighbour.parent_path() / name, name});
  }();
  return library;
}

}  // namespace awe::tools
