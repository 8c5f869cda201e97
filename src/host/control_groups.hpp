// The limits that a container or a batch system sets through Linux's control groups, version 1 or 2. Neither
// shows in an affinity mask or makes an allocation fail: the process is throttled, or killed.
#pragma once

#include <cstdint>
#include <string>

namespace awe::host {

// `root` is the folder that holds proc and sys, which tests replace.

// The CPUs' worth of time that the process may use, rounded up; INT_MAX without a quota.
int cpu_quota(const std::string& root = "");

// The bytes that the process can still fill without swapping or being killed; INT64_MAX if nothing tells.
int64_t free_memory(const std::string& root = "");

}  // namespace awe::host
