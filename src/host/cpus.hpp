// Which CPUs the process may use. One thread's affinity mask does not say, since programs pin their threads.
#pragma once

#include <sched.h>

namespace awe::host {

// How many threads are worth running: one for each CPU of the process, within its control groups' quota.
int available_cpus();

// Where workers run when a call has this many threads. Empty if the system does not tell.
cpu_set_t cpus_for_workers(int threads);

}  // namespace awe::host
