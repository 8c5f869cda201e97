// GPUs as Machines. Nothing here needs a device.
#pragma once

#include <span>

#include "src/plan/machine.hpp"

namespace awe {

constexpr size_t kGpuDefaultWorkspace = size_t{4} << 30;

// What all GPUs have in common. The plug-in's probe adds the units and the bandwidth that it finds.
Machine gpu_machine(const char* name);

// B200, B300 and RTX PRO 6000 at their published dense rates.
std::span<const Machine> published_gpus();
const Machine& b300();

}  // namespace awe
