// Keeps a library loaded for good, so that another thread cannot unload it while we call it.
#pragma once

#include "src/host/elf_object.hpp"

namespace awe::host {

// A handle for dlsym on the object that holds `address`. This takes the lock of dlopen.
void* keep_loaded(const void* address);

// A thread of ours takes that lock instead, once for each file. So this also waits for the object's
// constructors, but for no more than a moment, after which that thread is left to finish alone. False if the
// object has gone.
bool keep_loaded_without_lock(const ElfObject& object);

}  // namespace awe::host
