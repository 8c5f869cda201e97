// Calls can bypass libawe in three ways, and each leaves a trace among the loaded objects:
//
// - The dynamic linker has bound a caller to another library. The caller's import then holds that address.
// - An object has a BLAS linked into it. It then defines BLAS functions that it does not export.
// - A library is called through dlsym, or only by itself. No other object then imports any of its routines.
#include "src/report/bypasses.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cerrno>
#include <map>
#include <set>
#include <span>

#include "src/host/elf_file.hpp"
#include "src/host/our_libraries.hpp"
#include "src/support/text.hpp"

namespace awe::report {
namespace {

using host::is_our_blas, host::is_our_lapack;
using Words = std::initializer_list<std::string_view>;

// Returns the routine in a name such as dgemm_, dsytrf_rook_64, cblas_dgemm64_ or scipy_LAPACKE_dgesv, or
// nothing if the name is spelled in none of those ways. A Fortran name keeps any prefix but the wheels'.
std::string_view routine_in(std::string_view name) {
  const bool is_fortran = name.ends_with('_') || name.ends_with("_64");
  for (const std::string_view suffix : {"_64_", "64_", "_64", "_"}) {
    if (name.ends_with(suffix)) name.remove_suffix(suffix.size());
  }
  for (const std::string_view prefix : {"cblas_", "LAPACKE_"}) {
    if (const size_t start = name.find(prefix); start != name.npos) return name.substr(start + prefix.size());
  }
  if (name.starts_with("scipy_")) name.remove_prefix(name.find('_') + 1);
  return is_fortran ? name : "";
}

// Removes a library's own prefix, as in mylib_dgemm, from a routine whose name has no underscore.
std::string_view last_word_of(std::string_view routine) { return routine.substr(routine.rfind('_') + 1); }

bool is_bare(std::string_view name) { return name.find('_') == name.npos; }

bool is_of_any_type(std::string_view routine, Words stems) {
  routine = last_word_of(routine);
  return routine.find_first_of("sdcz") == 0 && std::ranges::count(stems, routine.substr(1)) > 0;
}

// These routines mark an object as holding a BLAS or a LAPACK. A static link takes only the routines that a
// program needs, but QR, the eigenproblems and the SVD all need LARFG.
bool marks_a_lapack(std::string_view name) {
  return is_of_any_type(routine_in(name), {"getrf", "potrf", "larfg"});
}
bool is_a_mark(std::string_view name) {
  return is_of_any_type(routine_in(name), {"gemm", "gemv"}) || marks_a_lapack(name);
}

// Returns whether a name is spelled as a routine of a BLAS or a LAPACK that computes something. MKL also has
// bare names, such as dgesv and DGESV.
bool may_be_a_routine(std::string_view name) {
  const auto starts_with_a_type = [](std::string_view word) { return word.find_first_of("sdczSDCZ") == 0; };
  const std::string_view routine = is_bare(name) ? name : routine_in(name);
  const bool is_of_cpp = name.starts_with("_Z");
  return !is_of_cpp && routine.size() >= 4 &&
         (starts_with_a_type(routine) || starts_with_a_type(last_word_of(routine))) &&
         std::ranges::count(Words{"second", "dsecnd", "scabs1", "dcabs1"}, routine) == 0;
}

// What the search needs to know of one loaded object.
struct Object {
  host::ElfObject loaded;
  std::string name;
  bool is_program = false, is_ours = false;
  std::vector<std::string> marks;  // the functions that it defines and that show it to hold a BLAS or LAPACK
  bool exports_its_marks = false;
  // The routines that it imports, each with the object to which it is bound. An import that has not been
  // called yet may be bound to the importer itself.
  std::multimap<std::string, const link_map*> imports;

  [[nodiscard]] bool has_lapack() const { return std::ranges::any_of(marks, marks_a_lapack); }
  [[nodiscard]] const char* kind() const { return has_lapack() ? "LAPACK" : "BLAS"; }
};

Object examine(const host::MapEntry& entry) {
  Object object{host::ElfObject(entry)};
  const std::string path = object.loaded.names().front();
  object.is_program = path.empty();
  object.name = object.is_program ? program_invocation_short_name : path.substr(path.rfind('/') + 1);
  object.is_ours = is_our_blas(object.loaded) || is_our_lapack(object.loaded);
  if (object.is_ours) return object;
  const host::ElfFile file(object.is_program ? "/proc/self/exe" : path);
  object.marks = file.exported_functions(is_a_mark);
  object.exports_its_marks = !object.marks.empty();
  host::MemoryReader memory;
  for (const auto& [name, slot] : file.imports(may_be_a_routine))
    object.imports.emplace(name, host::map_at(memory.read<const void*>(entry.base + slot)));
  if (object.exports_its_marks) return object;
  // SciPy's modules each have a hidden dgemm_, which only jumps to the imported scipy_dgemm_.
  object.marks = file.all_functions(is_a_mark);
  std::erase_if(object.marks, [&](const std::string& mark) {
    return std::ranges::any_of(
        object.imports, [&](const auto& import) { return routine_in(import.first) == routine_in(mark); });
  });
  return object;
}

// Returns the routines of `library` that other objects are bound to, and adds those objects to `callers`.
// Calls of LAPACKE are left out if the library imports its own LAPACK routines, as OpenBLAS does, because
// LAPACKE's calls of those then come to us.
std::set<std::string> routines_bound_to(const Object& library, std::span<const Object> objects,
                                        std::set<std::string>& callers) {
  const bool lapacke_reaches_us = std::ranges::any_of(library.imports, [](const auto& import) {
    return marks_a_lapack(import.first) && import.first.find("LAPACKE_") == std::string::npos;
  });
  std::set<std::string> routines;
  for (const Object& caller : objects) {
    for (const auto& [name, target] : caller.imports) {
      if (&caller == &library || target != library.loaded.map() ||
          (lapacke_reaches_us && name.find("LAPACKE_") != name.npos))
        continue;
      // A library may hold more than a BLAS, but every bare name of a BLAS has a twin with an underscore.
      if (is_bare(name) && library.loaded.definition((lower_case(name) + '_').c_str()) == nullptr) continue;
      routines.insert(name);
      callers.insert(caller.name);
    }
  }
  return routines;
}

bool is_called_by_name(const Object& library, std::span<const Object> objects) {
  return std::ranges::any_of(objects, [&](const Object& caller) {
    return &caller != &library && std::ranges::any_of(caller.imports, [&](const auto& import) {
      return library.loaded.definition(import.first.c_str()) != nullptr;
    });
  });
}

bool is_a_dependency(const Object& library, std::span<const Object> objects) {
  const std::vector<std::string> names = library.loaded.names();
  return std::ranges::any_of(objects, [&](const Object& other) {
    return std::ranges::find_first_of(names, other.loaded.needs()) != names.end();
  });
}

// A library with such a name is a BLAS or a LAPACK and nothing else, and so makes no calls of its own accord.
bool is_named_as_a_blas(const Object& library) {
  const auto has = [&](std::string_view word) { return library.name.find(word) != std::string::npos; };
  return std::ranges::any_of(Words{"blas", "lapack", "mkl", "blis"}, has);
}

// A library that calls its own routines through imports, as PyTorch's does, reaches us like any other caller.
bool imports_from_us(const Object& library, std::span<const Object> objects) {
  return std::ranges::any_of(objects, [&](const Object& other) {
    return other.is_ours && std::ranges::any_of(library.imports, [&](const auto& import) {
             return import.second == other.loaded.map();
           });
  });
}

std::string first_few_of(const std::set<std::string>& names) {
  constexpr size_t kFew = 3;
  if (names.size() <= kFew) return fmt::format("{}", fmt::join(names, ", "));
  return fmt::format("{} and {} more", fmt::join(names.begin(), std::next(names.begin(), kFew - 1), ", "),
                     names.size() - (kFew - 1));
}

// Returns how the calls of one BLAS or LAPACK bypass libawe, or nothing if none is known to.
std::string bypass_of(const Object& library, std::span<const Object> objects) {
  if (library.is_program || !library.exports_its_marks)
    return fmt::format("{} has a {} linked into it, whose calls do not reach libawe.", library.name,
                       library.kind());
  std::set<std::string> callers;
  if (const std::set<std::string> routines = routines_bound_to(library, objects, callers);
      !routines.empty()) {
    const auto is_loaded = [&](const auto& is_it) {
      return std::ranges::any_of(objects, is_it, &Object::loaded);
    };
    const bool lacks_lapack = library.has_lapack() && !is_loaded(is_our_lapack);
    return fmt::format(
        "Calls of {} do not reach libawe: they go from {} to {}.{}", first_few_of(routines),
        first_few_of(callers), library.name,
        !is_loaded(is_our_blas) ? " libawe's BLAS is not loaded; `awe run` loads it."
        : lacks_lapack ? " libawe's LAPACK is not loaded; `awe run` loads it, unless AWE_BLAS_ROUTINES=gemm."
                       : "");
  }
  if (is_called_by_name(library, objects)) return {};
  if (is_a_dependency(library, objects) && (is_named_as_a_blas(library) || imports_from_us(library, objects)))
    return {};
  return fmt::format(
      "{} holds a {} that no other library imports. Calls through dlsym or ctypes do not reach "
      "libawe, and its own calls may not.",
      library.name, library.kind());
}

}  // namespace

std::vector<std::string> bypasses() {
  std::vector<Object> objects;
  for (const host::MapEntry& entry : host::loaded_maps()) objects.push_back(examine(entry));
  std::vector<std::string> sentences;
  for (const Object& object : objects) {
    if (object.marks.empty()) continue;
    if (std::string sentence = bypass_of(object, objects); !sentence.empty())
      sentences.push_back(std::move(sentence));
  }
  return sentences;
}

}  // namespace awe::report
