#include "src/shim/cublas/companions.hpp"

#include <bit>
#include <map>

#include "src/support/memo.hpp"

namespace awe::shim {
namespace {

struct Companions {
  std::mutex mutex;
  std::map<const void*, std::map<unsigned long long, std::shared_ptr<Companion>>> by_owner;
};

Companions& companions() { return never_destroyed<Companions>(); }

}  // namespace

aweHandle_t Companion::handle() {
  // A failure may pass, as a lack of memory does. Trying again at the second request, the fourth, the eighth
  // and so on finds that out, and costs a machine without a usable GPU next to nothing.
  if (handle_ || !std::has_single_bit(static_cast<uint64_t>(++requests_))) return handle_.get();
  aweHandle_t made = nullptr;
  if (aweCreateLenient(&made) == AWE_STATUS_SUCCESS &&
      aweSetBackend(made, AWE_BACKEND_CUDA) == AWE_STATUS_SUCCESS) {
    handle_.reset(made);
    return made;
  }
  aweDestroy(made);
  failure_ = aweGetLastError();
  return nullptr;
}

std::shared_ptr<Companion> companion_of(const void* owner, unsigned long long context_id) {
  const std::scoped_lock lock(companions().mutex);
  auto& companion = companions().by_owner[owner][context_id];
  if (!companion) companion = std::make_shared<Companion>();
  return companion;
}

void forget_companions(const void* owner) {
  // Destroying a handle waits for the device and comes back to the shim, so it happens without the lock.
  std::unique_lock lock(companions().mutex);
  const auto forgotten = companions().by_owner.extract(owner);
  lock.unlock();
}

}  // namespace awe::shim
