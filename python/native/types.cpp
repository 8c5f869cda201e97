#include "python/native/types.hpp"

#include <algorithm>
#include <array>

namespace awe::python {
namespace {

// The Type that has exactly the values of a type of the C API.
constexpr Type from_table(aweType_t code) {
  const char kind = is_floating(code) ? (is_complex(code) ? 'c' : 'f') : (is_unsigned(code) ? 'u' : 'i');
  return {format_of(code).numpy_name, kind, storage_bits(code) / 8, code};
}

// Searches return the first match, so the C API's own types come before the types that are converted to them.
// clang-format off
constexpr auto kTypes = std::to_array<Type>({
    from_table(AWE_TYPE_I8),  from_table(AWE_TYPE_U8),  from_table(AWE_TYPE_I16), from_table(AWE_TYPE_U16),
    from_table(AWE_TYPE_I32), from_table(AWE_TYPE_U32), from_table(AWE_TYPE_I64), from_table(AWE_TYPE_U64),
    from_table(AWE_TYPE_F32), from_table(AWE_TYPE_F64), from_table(AWE_TYPE_C32), from_table(AWE_TYPE_C64),
    from_table(AWE_TYPE_F16), from_table(AWE_TYPE_BF16),
    from_table(AWE_TYPE_F8_E4M3), from_table(AWE_TYPE_F8_E5M2), from_table(AWE_TYPE_I192),
    {"bool", 'b', 1, AWE_TYPE_U8},
    {"object", 'O', 8, AWE_TYPE_I64}});
// clang-format on

template <class Matches>
const Type* first_type(const Matches& matches) {
  const auto* found = std::ranges::find_if(kTypes, matches);
  return found != kTypes.end() ? found : nullptr;
}

}  // namespace

const Type* find_type(char kind, int bytes) {
  return first_type([&](const Type& type) {
    return type.kind == kind && type.bytes == bytes && !type.is_missing_from_numpy();
  });
}

const Type* find_type(std::string_view name) {
  return first_type([&](const Type& type) { return type.name == name; });
}

const Type* find_type(nanobind::dlpack::dtype dtype) {
  return first_type([&](const Type& type) {
    return type.kind != 'O' && type.code != AWE_TYPE_I192 && dlpack_type_of(type) == dtype;
  });
}

nanobind::dlpack::dtype dlpack_type_of(const Type& type) {
  using Code = nanobind::dlpack::dtype_code;
  const auto with = [&](Code code) {
    return nanobind::dlpack::dtype{static_cast<uint8_t>(code), static_cast<uint8_t>(8 * type.bytes), 1};
  };
  if (type.code == AWE_TYPE_BF16) return with(Code::Bfloat);
  if (type.code == AWE_TYPE_F8_E4M3) return with(Code::Float8_E4M3FN);
  if (type.code == AWE_TYPE_F8_E5M2) return with(Code::Float8_E5M2);
  switch (type.kind) {
    case 'b': return with(Code::Bool);
    case 'u': return with(Code::UInt);
    case 'f': return with(Code::Float);
    case 'c': return with(Code::Complex);
    default: return with(Code::Int);
  }
}

const Type& type_of(aweType_t code) {
  return *first_type([&](const Type& type) { return type.code == code; });
}

const Type* common_floating_type(std::initializer_list<const Type*> types) {
  bool is_floating = false, is_complex = false, is_double = false;
  for (const Type* type : types) {
    if (type == nullptr) continue;
    is_floating |= type->is_floating();
    is_complex |= type->kind == 'c';
    is_double |= type->is_floating() ? type->alignment() == 8 : type->bytes > 2;
  }
  if (!is_floating) return nullptr;
  if (is_complex) return &type_of(is_double ? AWE_TYPE_C64 : AWE_TYPE_C32);
  return &type_of(is_double ? AWE_TYPE_F64 : AWE_TYPE_F32);
}

}  // namespace awe::python
