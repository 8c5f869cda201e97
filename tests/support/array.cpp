#include "support/array.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <bit>
#include <cfloat>
#include <cmath>
#include <cstring>
#include <stdexcept>

#include "tools/common/device.hpp"

namespace awe::test {

int width_of(aweType_t type) {
  switch (type) {
    case AWE_TYPE_I4:
    case AWE_TYPE_U4: return 4;
    case AWE_TYPE_I8:
    case AWE_TYPE_F8_E4M3:
    case AWE_TYPE_F8_E5M2:
    case AWE_TYPE_U8: return 8;
    case AWE_TYPE_I16:
    case AWE_TYPE_F16:
    case AWE_TYPE_BF16:
    case AWE_TYPE_U16: return 16;
    case AWE_TYPE_I32:
    case AWE_TYPE_U32:
    case AWE_TYPE_F32: return 32;
    case AWE_TYPE_I64:
    case AWE_TYPE_U64:
    case AWE_TYPE_F64:
    case AWE_TYPE_C32: return 64;
    case AWE_TYPE_F64X2:
    case AWE_TYPE_F128:
    case AWE_TYPE_F80:
    case AWE_TYPE_I128:
    case AWE_TYPE_C64: return 128;
    case AWE_TYPE_I192: return 192;
  }
  throw std::out_of_range("no such type");
}

Format format_of_parts(aweType_t type) {
  switch (type) {
    case AWE_TYPE_F8_E4M3: return {4, 0x1p-9, 448, false};
    case AWE_TYPE_F8_E5M2: return {3, 0x1p-16, 57344, true};
    case AWE_TYPE_F16: return {11, 0x1p-24, 65504, true};
    case AWE_TYPE_BF16: return {8, 0x1p-133, 0x1.FEp127, true};
    default:
      return is_single_type(type) ? Format{24, FLT_TRUE_MIN, FLT_MAX, true}
                                  : Format{53, DBL_TRUE_MIN, DBL_MAX, true};
  }
}

double narrow_value(aweType_t type, unsigned bits) {
  const Format format = format_of_parts(type);
  const unsigned sign = 1U << (width_of(type) - 1), binade = 1U << (format.digits - 1);
  const unsigned field = bits % sign / binade, fraction = bits % binade;
  double size = field == 0 ? fraction * format.least
                           : std::ldexp((binade + fraction) * format.least, static_cast<int>(field) - 1);
  if (size > format.largest) {
    const uint64_t payload = format.has_infinity ? uint64_t{fraction} << (53 - format.digits) : 0;
    size = fraction == 0 ? INFINITY : std::bit_cast<double>(std::bit_cast<uint64_t>(double{NAN}) | payload);
  }
  return bits >= sign ? -size : size;
}

namespace {

// Finds the bit pattern that is nearest to a value, by bisection. The patterns rise with their magnitudes.
unsigned narrow_bits(aweType_t type, double value) {
  const Format format = format_of_parts(type);
  const unsigned sign = 1U << (width_of(type) - 1), binade = 1U << (format.digits - 1);
  const unsigned beyond = format.has_infinity ? sign - binade : sign - 1;
  const double size = std::abs(value);
  unsigned low = 0, high = beyond;
  while (high - low > 1) (narrow_value(type, (low + high) / 2) <= size ? low : high) = (low + high) / 2;
  const double below = narrow_value(type, low),
               above = high == beyond ? 2 * below - narrow_value(type, low - 1) : narrow_value(type, high);
  unsigned bits = 2 * size > below + above || (2 * size == below + above && low % 2 == 1) ? high : low;
  if (std::isnan(value))
    bits = beyond | binade / 2 |
           static_cast<unsigned>(std::bit_cast<uint64_t>(size) >> (53 - format.digits)) % binade;
  return bits | (std::signbit(value) ? sign : 0);
}

}  // namespace

Array::Array(aweType_t element, int64_t rows, int64_t columns, int64_t padding, int64_t count)
    : type(element), ld(std::max<int64_t>(rows, 1) + padding), stride(ld * columns + padding) {
  const int64_t elements = rows * columns * count == 0 ? 0 : index(rows, columns - 1, count - 1);
  bytes.resize((elements * width_of(type) + 7) / 8);
  // As floating point this is NaN, and as an integer it is outside any declared range.
  for (size_t i = 0; i < bytes.size(); ++i) bytes[i] = is_real_type(type) ? 0xFF : 0x88 + i % 3;
}

mpz_class Array::integer(int64_t at) const {
  const int width = width_of(type);
  mpz_class value = bytes[at * width / 8] >> (at % 2 * 4) & 15;
  if (width > 4) mpz_import(value.get_mpz_t(), width / 8, -1, 1, 0, 0, &bytes[at * width / 8]);
  if (!is_unsigned_type(type) && mpz_tstbit(value.get_mpz_t(), width - 1) != 0)
    value -= mpz_class(1) << width;
  return value;
}

void Array::set(int64_t at, const mpz_class& value) {
  const int width = width_of(type);
  mpz_class wrapped;
  mpz_fdiv_r_2exp(wrapped.get_mpz_t(), value.get_mpz_t(), width);
  uint8_t* to = &bytes[at * width / 8];
  if (width == 4) {
    *to = at % 2 == 0 ? (*to & 0xF0) | wrapped.get_ui() : (*to & 0x0F) | wrapped.get_ui() << 4;
    return;
  }
  memset(to, 0, width / 8);
  mpz_export(to, nullptr, -1, 1, 0, 0, wrapped.get_mpz_t());
}

std::complex<double> Array::real(int64_t at) const {
  if (is_narrow_type(type))
    return narrow_value(type, width_of(type) == 8 ? bytes[at] : bytes[2 * at] + 256U * bytes[2 * at + 1]);
  std::array<float, 2> singles{};
  std::array<double, 2> doubles{};
  memcpy(is_single_type(type) ? static_cast<void*>(singles.data()) : doubles.data(),
         &bytes[at * width_of(type) / 8], width_of(type) / 8);
  return is_single_type(type) ? std::complex<double>(singles[0], singles[1])
                              : std::complex<double>(doubles[0], doubles[1]);
}

void Array::set(int64_t at, std::complex<double> value) {
  if (is_narrow_type(type)) return set(at, narrow_bits(type, value.real()));
  const std::complex<float> single(value);
  memcpy(&bytes[at * width_of(type) / 8], is_single_type(type) ? static_cast<const void*>(&single) : &value,
         width_of(type) / 8);
}

Placed::Placed(const void* data, size_t bytes, bool on_device) : bytes_(bytes), on_device_(on_device) {
  if (on_device) {
    const auto copy = std::make_shared<tools::DeviceCopy>(data, bytes);
    owner_ = copy;
    data_ = copy->data();
    return;
  }
  const auto page = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  const size_t usable = (bytes + page - 1) / page * page;
  auto* start = static_cast<char*>(
      mmap(nullptr, usable + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  owner_ = {start, [=](void* mapping) { munmap(mapping, usable + page); }};
  mprotect(start + usable, page, PROT_NONE);
  data_ = start + usable - bytes;
  if (bytes > 0) memcpy(data_, data, bytes);
}

std::vector<uint8_t> Placed::fetch() const {
  if (!on_device_) return {data<uint8_t>(), data<uint8_t>() + bytes_};
  std::vector<uint8_t> copy(bytes_);
  static_cast<const tools::DeviceCopy*>(owner_.get())->fetch(copy.data());
  return copy;
}

}  // namespace awe::test
