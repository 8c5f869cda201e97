// A kernel is trusted only once it has given the portable one's results on this CPU. An emulator or a
// hypervisor may announce instructions that it gets wrong, and a compiler may translate them wrongly.
#pragma once

namespace awe::cpu {

// Of the kernel with this index among those available. Only the first answer takes any time.
bool passes_its_check(int kernel);
// Whether it has been asked about, and did not pass.
bool has_failed_its_check(int kernel);

}  // namespace awe::cpu
