#include "shim/real_library.hpp"

#include <link.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <string>
#include <vector>

namespace awe::shim {
namespace {

Dl_info object_at(const void* address) {
  Dl_info info{};
  dladdr(address, &info);
  return info;
}

bool are_in_one_object(const void* x, const void* y) {
  return x != nullptr && y != nullptr && object_at(x).dli_fbase == object_at(y).dli_fbase;
}

void* loaded(const char* file) { return file != nullptr ? dlopen(file, RTLD_LAZY | RTLD_NOLOAD) : nullptr; }

// Never the shim's own.
void* symbol_in(void* scope, const char* name, const char* version) {
  void* symbol = version != nullptr ? dlvsym(scope, name, version) : dlsym(scope, name);
  return are_in_one_object(symbol, reinterpret_cast<void*>(&symbol_in)) ? nullptr : symbol;
}

// In a file that is loaded, or in what it needs.
void* symbol_from(const char* file, const char* name, const char* version) {
  void* library = loaded(file);
  if (library == nullptr) return nullptr;
  void* symbol = symbol_in(library, name, version);
  dlclose(library);
  return symbol;
}

// Every definition in the process, in the order of loading.
std::vector<void*> definitions_of(const char* name, const char* version) {
  std::vector<std::string> files;
  dl_iterate_phdr(
      [](dl_phdr_info* object, size_t /*size*/, void* list) {
        static_cast<std::vector<std::string>*>(list)->emplace_back(object->dlpi_name);
        return 0;
      },
      &files);
  std::vector<void*> symbols;
  for (const std::string& file : files) {
    void* symbol = symbol_from(file.c_str(), name, version);
    if (symbol != nullptr && std::ranges::count(symbols, symbol) == 0) symbols.push_back(symbol);
  }
  return symbols;
}

bool has_no_version(const void* function) {
  Dl_info info{};
  void* symbol = nullptr;
  void* object = nullptr;
  if (dladdr1(function, &info, &symbol, RTLD_DL_SYMENT) == 0 || symbol == nullptr) return false;
  dladdr1(function, &info, &object, RTLD_DL_LINKMAP);
  const ElfW(Sym)* symbols = nullptr;
  const ElfW(Half)* versions = nullptr;
  for (const ElfW(Dyn)* entry = static_cast<link_map*>(object)->l_ld; entry->d_tag != DT_NULL; ++entry) {
    if (entry->d_tag == DT_SYMTAB) symbols = reinterpret_cast<const ElfW(Sym)*>(entry->d_un.d_ptr);
    if (entry->d_tag == DT_VERSYM) versions = reinterpret_cast<const ElfW(Half)*>(entry->d_un.d_ptr);
  }
  return versions == nullptr || versions[static_cast<const ElfW(Sym)*>(symbol) - symbols] == VER_NDX_GLOBAL;
}

// What the dynamic linker would have bound the caller to, had the shim not been there.
void* bound_without_shim(const CallSite& site) {
  // The global scope comes first. There a function without a version, such as another preload's, serves all.
  void* function = symbol_in(RTLD_NEXT, site.name, nullptr);
  if (function != nullptr && site.version != nullptr && !has_no_version(function))
    function = symbol_in(RTLD_NEXT, site.name, site.version);
  // Then the caller and what it needs, which RTLD_NEXT misses under RTLD_LOCAL.
  if (function == nullptr) function = symbol_from(object_at(site.caller).dli_fname, site.name, site.version);
  if (function != nullptr) return function;
  // A tail call hides the caller, and one that found the shim by dlsym may need no cuBLAS at all.
  const std::vector<void*> all = definitions_of(site.name, site.version);
  return all.empty() ? nullptr : all.front();
}

// The cuBLAS behind a function, which may only be a stub, as in CTranslate2's wheels. Null if that is in
// doubt.
void* library_behind(void* function, const CallSite& site) {
  const bool is_light = std::string_view(site.name).starts_with("cublasLt");
  const char* getter = is_light ? "cublasLtMatmulDescGetAttribute" : "cublasGetStream_v2";
  const char* file = object_at(function).dli_fname;
  if (symbol_from(file, getter, nullptr) != nullptr) return loaded(file);
  const std::vector<void*> all = definitions_of(getter, site.version);
  return all.size() == 1 ? loaded(object_at(all.front()).dli_fname) : nullptr;
}

bool is_in_a_library(const void* caller) {
  return std::ranges::any_of(std::array{"aweCreateCudaBackend", "cublasSetVector"}, [&](const char* name) {
    return are_in_one_object(symbol_from(object_at(caller).dli_fname, name, nullptr), caller);
  });
}

}  // namespace

RealLibrary::RealLibrary(const CallSite& site) {
  // Never destroyed: a program may multiply while it exits.
  static auto* const known = new std::map<CallSite, RealLibrary>;
  static std::mutex mutex;
  {
    const std::scoped_lock lock(mutex);
    if (const auto found = known->find(site); found != known->end()) *this = found->second;
  }
  if (is_found()) return;
  function_ = bound_without_shim(site);
  if (!is_found()) return;
  loaded(object_at(function_).dli_fname);  // never closed, so that the function stays
  library_ = library_behind(function_, site);
  is_called_by_a_library_ = is_in_a_library(site.caller);
  const std::scoped_lock lock(mutex);
  known->try_emplace(site, *this);
}

}  // namespace awe::shim
