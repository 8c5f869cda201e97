#include "python/native/types.hpp"

#include <algorithm>
#include <array>
#include <cfloat>

#include "python/native/errors.hpp"

namespace awe::python {
namespace {

// The Type that has exactly the values of a type of the C API.
constexpr Type from_table(aweType_t code) {
  const char kind = is_floating(code) ? (is_complex(code) ? 'c' : 'f') : (is_unsigned(code) ? 'u' : 'i');
  return {format_of(code).numpy_name, kind, storage_bits(code) / 8, code};
}

// NumPy's float128 is the C compiler's long double.
constexpr aweType_t kLongDouble = LDBL_MANT_DIG == 64 ? AWE_TYPE_F80 : AWE_TYPE_F128;
static_assert(sizeof(long double) == 16 && significand_bits(kLongDouble) == LDBL_MANT_DIG);

// Searches return the first match, so the C API's own types come before the types that are converted to them.
// clang-format off
constexpr auto kTypes = std::to_array<Type>({
    from_table(AWE_TYPE_I8),  from_table(AWE_TYPE_U8),  from_table(AWE_TYPE_I16), from_table(AWE_TYPE_U16),
    from_table(AWE_TYPE_I32), from_table(AWE_TYPE_U32), from_table(AWE_TYPE_I64), from_table(AWE_TYPE_U64),
    from_table(AWE_TYPE_F32), from_table(AWE_TYPE_F64), from_table(AWE_TYPE_C32), from_table(AWE_TYPE_C64),
    from_table(AWE_TYPE_F16), from_table(AWE_TYPE_BF16),
    from_table(AWE_TYPE_F8_E4M3), from_table(AWE_TYPE_F8_E5M2), from_table(AWE_TYPE_I192),
    {"float128", 'f', 16, kLongDouble},
    {"QuadPrecDType(backend='longdouble')", 'f', 16, kLongDouble},
    from_table(AWE_TYPE_F64X2),
    {"QuadPrecDType(backend='sleef')", 'f', 16, AWE_TYPE_F128},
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
  // Objects and numbers of over 8 bytes a part are skipped, since DLPack's kind and size do not identify
  // them.
  return first_type([&](const Type& type) {
    return type.kind != 'O' && type.alignment() * parts_of(type.code) == type.bytes &&
           dlpack_type_of(type) == dtype;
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

const Type& object_type() { return kTypes.back(); }

const Type& as_operand(const Type& type, const Type& common) {
  if (type.kind == 'f' && common.kind == 'f') return type;
  // Integers beside a wide format become one of NumPy's own types, whose conversions are known to be exact.
  return is_wide(common.code) ? type_of(type.is_integer() && type.bytes == 8 ? kLongDouble : AWE_TYPE_F64)
                              : common;
}

const Type* common_floating_type(std::initializer_list<const Type*> types) {
  bool is_floating = false, is_complex = false, is_double = false;
  const Type* wide = nullptr;
  for (const Type* type : types) {
    if (type == nullptr) continue;
    // Of equally precise types, the later in kTypes is the one to which NumPy promotes.
    const auto rank = [](const Type* x) { return std::pair(significand_bits(x->code), x); };
    if (is_wide(type->code) && (wide == nullptr || rank(type) > rank(wide))) wide = type;
    is_floating |= type->is_floating();
    is_complex |= type->kind == 'c';
    is_double |= type->is_floating() ? type->alignment() == 8 : type->bytes > 2;
  }
  if (!is_floating) return nullptr;
  if (wide != nullptr && is_complex) refuse_type("{} cannot be mixed with complex numbers", wide->name);
  if (wide != nullptr) return wide;
  if (is_complex) return &type_of(is_double ? AWE_TYPE_C64 : AWE_TYPE_C32);
  return &type_of(is_double ? AWE_TYPE_F64 : AWE_TYPE_F32);
}

}  // namespace awe::python
