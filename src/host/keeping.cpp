// Keeps libraries loaded by opening them again with dlopen and never closing them.
#include "src/host/keeping.hpp"

#include <dlfcn.h>

#include <chrono>
#include <thread>

#include "src/support/cancellation.hpp"
#include "src/support/memo.hpp"
#include "src/support/threads.hpp"

namespace awe::host {
namespace {

// The longest that a caller waits for dlopen's lock. If the lock is held for this long and the object is
// still loaded, then the object is not being unloaded. The holder is most likely a library's constructor,
// which may itself be waiting for our caller.
constexpr std::chrono::milliseconds kLongestWait{250};

// Opens a library only if it is already loaded. A failure leaves no message for the program's next dlerror.
void* open_if_loaded(const char* file) {
  void* const handle = dlopen(file, RTLD_LAZY | RTLD_NOLOAD);
  if (handle == nullptr) dlerror();
  return handle;
}

// The progress of keeping one file loaded. A file is `overdue` if callers have stopped waiting for its
// dlopen.
struct KeptFile {
  enum State : uint8_t { not_kept, being_opened, overdue, kept };

  std::string name;
  std::atomic<State> state = not_kept;

  bool change(State from, State to) { return state.compare_exchange_strong(from, to); }

  // Starts the background thread. If no thread can be created, the file is used without being kept loaded.
  void start_opening() {
    const auto open = [](void* self) -> void* {
      KeptFile& file = *static_cast<KeptFile*>(self);
      pthread_setname_np(pthread_self(), "awe-dlopen");
      file.state = open_if_loaded(file.name.c_str()) != nullptr ? kept : not_kept;
      return nullptr;
    };
    pthread_t thread{};
    if (start_without_signals(thread, open, this)) {
      pthread_detach(thread);
    } else {
      state = overdue;
    }
  }
};

}  // namespace

void* keep_loaded(const void* address) {
  const link_map* map = map_at(address);
  return map != nullptr ? open_if_loaded(map->l_name) : nullptr;
}

bool keep_loaded_without_lock(const ElfObject& object) {
  const DeferredCancellation cancellation;
  const std::string name = object.names().front();
  if (!object.is_loaded()) return false;
  KeptFile& file = never_destroyed<GrowingMap<std::string, KeptFile>>().find_or_add(name, name);
  if (file.change(KeptFile::not_kept, KeptFile::being_opened)) file.start_opening();
  const auto deadline = std::chrono::steady_clock::now() + kLongestWait;
  while (file.state == KeptFile::being_opened && object.is_loaded()) {
    if (std::chrono::steady_clock::now() > deadline) file.change(KeptFile::being_opened, KeptFile::overdue);
    std::this_thread::sleep_for(std::chrono::microseconds(50));
  }
  return file.state >= KeptFile::overdue && object.is_loaded();
}

}  // namespace awe::host
