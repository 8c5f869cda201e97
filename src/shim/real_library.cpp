#include "shim/real_library.hpp"

#include <map>
#include <mutex>

namespace awe::shim {
namespace {

Dl_info object_at(const void* address) {
  Dl_info info{};
  dladdr(address, &info);
  return info;
}

void* loaded(const char* file) { return file != nullptr ? dlopen(file, RTLD_LAZY | RTLD_NOLOAD) : nullptr; }

void* search(const char* name, const void* caller) {
  const auto in_file = [&](const char* file) -> void* {
    void* library = loaded(file);
    if (library == nullptr) return nullptr;
    void* function = dlsym(library, name);
    dlclose(library);
    const bool is_ours = function != nullptr && object_at(function).dli_fbase ==
                                                    object_at(reinterpret_cast<void*>(&search)).dli_fbase;
    return is_ours ? nullptr : function;
  };
  // The order of the dynamic linker: the global scope, then the caller's own dependencies, which RTLD_NEXT
  // misses under RTLD_LOCAL. A caller that found the shim by dlsym may have neither.
  void* function = dlsym(RTLD_NEXT, name);
  for (const char* file : {object_at(caller).dli_fname, "libcublas.so.13", "libcublasLt.so.13",
                           "libcublas.so.12", "libcublasLt.so.12"}) {
    if (function == nullptr) function = in_file(file);
  }
  return function;
}

}  // namespace

RealLibrary::RealLibrary(const char* name, const void* caller) {
  // Never destroyed: a program may multiply while it exits. The libraries found are kept loaded.
  static auto* const known = new std::map<std::pair<const char*, const void*>, RealLibrary>;
  static std::mutex mutex;
  {
    const std::scoped_lock lock(mutex);
    if (const auto found = known->find({name, caller}); found != known->end()) *this = found->second;
  }
  if (is_found()) return;
  function_ = search(name, caller);
  if (!is_found()) return;
  library_ = loaded(object_at(function_).dli_fname);
  const std::scoped_lock lock(mutex);
  known->try_emplace({name, caller}, *this);
}

}  // namespace awe::shim
