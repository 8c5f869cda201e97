#include "tools/matrix/stored_types.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace awe::tools {
namespace {

static_assert(std::endian::native == std::endian::little);

// Decodes an "FNUZ" format of FP8, as AMD's GPUs have. It has no infinity, the bits of -0 are its only NaN,
// and its bias is 1 larger than IEEE 754's would be.
template <int kFractionBits>
double value_of_fnuz(uint64_t bits) {
  constexpr uint64_t kOne = uint64_t{1} << kFractionBits, kSign = 0x80;
  constexpr int kBias = 1 << (6 - kFractionBits);
  const auto exponent = static_cast<int>(bits % kSign / kOne);
  const double magnitude = std::ldexp(static_cast<double>(bits % kOne + (exponent > 0 ? kOne : 0)),
                                      max(exponent, 1) - kBias - kFractionBits);
  if (bits == kSign) return NAN;
  return bits > kSign ? -magnitude : magnitude;
}

// Decodes E8M0, the scale of the microscaling formats, which is only an exponent.
double value_of_scale(uint64_t bits) {
  return bits == 255 ? NAN : std::ldexp(1.0, static_cast<int>(bits) - 127);
}

// Any non-zero byte is true, since an image's mask may use 255.
double value_of_bool(uint64_t bits) { return bits != 0 ? 1 : 0; }

// The library's own types come first, because a matrix is written with the first row that has its type.
constexpr StoredType kStoredTypes[] = {{"i1", "I8", AWE_TYPE_I8, 1},
                                       {"u1", "U8", AWE_TYPE_U8, 1},
                                       {"i2", "I16", AWE_TYPE_I16, 2},
                                       {"u2", "U16", AWE_TYPE_U16, 2},
                                       {"i4", "I32", AWE_TYPE_I32, 4},
                                       {"u4", "U32", AWE_TYPE_U32, 4},
                                       {"i8", "I64", AWE_TYPE_I64, 8},
                                       {"u8", "U64", AWE_TYPE_U64, 8},
                                       {"f4", "F32", AWE_TYPE_F32, 4},
                                       {"f8", "F64", AWE_TYPE_F64, 8},
                                       {"c8", "C64", AWE_TYPE_C32, 8},
                                       {"c16", "", AWE_TYPE_C64, 16},
                                       {"f2", "F16", AWE_TYPE_F16, 2},
                                       {"", "BF16", AWE_TYPE_BF16, 2},
                                       {"", "F8_E5M2", AWE_TYPE_F8_E5M2, 1},
                                       {"", "F8_E4M3", AWE_TYPE_F8_E4M3, 1},
                                       {"b1", "BOOL", AWE_TYPE_U8, 1, value_of_bool},
                                       {"", "F8_E5M2FNUZ", AWE_TYPE_F32, 1, value_of_fnuz<2>},
                                       {"", "F8_E4M3FNUZ", AWE_TYPE_F32, 1, value_of_fnuz<3>},
                                       {"", "F8_E8M0", AWE_TYPE_F32, 1, value_of_scale}};

}  // namespace

const StoredType* find_stored_type(std::string_view StoredType::*format, std::string_view name) {
  const auto* found = std::ranges::find(kStoredTypes, name, format);
  return name.empty() || found == std::end(kStoredTypes) ? nullptr : found;
}

const StoredType* stored_type_of(aweType_t type) {
  const auto* found = std::ranges::find(kStoredTypes, type, &StoredType::type);
  return found == std::end(kStoredTypes) ? nullptr : found;
}

// The elements are converted from last to first, so that widening in place overwrites none that is still
// unread.
void widen_elements(Matrix& matrix, const StoredType& stored) {
  if (stored.value_of == nullptr) return;
  for (int64_t at = matrix.size() - 1; at >= 0; --at) {
    uint64_t bits = 0;
    memcpy(&bits, matrix.data() + at * stored.bytes, stored.bytes);
    if (is_floating(stored.type)) {
      matrix.set_real(at, 0, stored.value_of(bits));
    } else {
      matrix.set_integer(at, static_cast<int>(stored.value_of(bits)));
    }
  }
}

}  // namespace awe::tools
