#include "python/native/calls.hpp"

#include "python/native/errors.hpp"

namespace awe::python {
namespace {

// The number 1, in the type of aweGemmFloat's scalars for a C of this type.
std::array<uint64_t, 2> one_for(aweType_t type) {
  if (type == AWE_TYPE_F128) return {0, uint64_t{0x3FFF} << 48};
  if (type == AWE_TYPE_F80) return {uint64_t{1} << 63, 0x3FFF};
  return {same_bits<uint64_t>(1.0), 0};
}

aweStatus_t call_real(aweHandle_t handle, const Gemm& x, bool adds) {
  const std::array<uint64_t, 2> one = one_for(x.c.type->code), beta = adds ? one : decltype(one){};
  const auto& [a, b, c, zero_a, zero_b, batch] = x;
  return aweGemmFloatStridedBatched(handle, a.operation(), b.operation(), c.rows, c.columns, a.columns, &one,
                                    a.data, a.type->code, a.ld(), batch.strides[0], b.data, b.type->code,
                                    b.ld(), batch.strides[1], &beta, c.data, c.type->code, c.ld(),
                                    batch.strides[2], batch.length);
}

template <class Complex, auto StridedBatched>
aweStatus_t call_complex(aweHandle_t handle, const Gemm& x, bool adds) {
  if (adds) check(aweSetRounding(handle, AWE_ROUNDING_ONCE));
  const Complex one{1}, beta = adds ? one : Complex{};
  const auto& [a, b, c, zero_a, zero_b, batch] = x;
  return StridedBatched(handle, a.operation(), b.operation(), c.rows, c.columns, a.columns, &one,
                        reinterpret_cast<const Complex*>(a.data), a.ld(), batch.strides[0],
                        reinterpret_cast<const Complex*>(b.data), b.ld(), batch.strides[1], &beta,
                        reinterpret_cast<Complex*>(c.data), c.ld(), batch.strides[2], batch.length);
}

aweStatus_t call_integer(aweHandle_t handle, const Gemm& x, std::optional<uint64_t> modulus,
                         awePrepared_t prepared) {
  const auto& [a, b, c, zero_a, zero_b, batch] = x;
  const int64_t m = c.rows, n = c.columns, k = a.columns;
  if (modulus) {
    return aweGemmMod(handle, a.operation(), b.operation(), m, n, k, a.data, a.type->code, a.ld(), b.data,
                      b.type->code, b.ld(), *modulus, c.data, c.type->code, c.ld());
  }
  if (zero_a.data != nullptr || zero_b.data != nullptr) {
    const int32_t one = 1, zero = 0;
    return aweGemmZeroPoint(handle, a.operation(), b.operation(), m, n, k, &one, a.data, a.type->code, a.ld(),
                            zero_a.data, zero_a.increment, b.data, b.type->code, b.ld(), zero_b.data,
                            zero_b.increment, &zero, reinterpret_cast<int32_t*>(c.data), c.ld());
  }
  const int64_t one = 1, zero = 0;
  if (prepared != nullptr)
    return aweGemmPrepared(handle, prepared, b.operation(), n, &one, b.data, b.ld(), &zero, c.data,
                           c.type->code, c.ld());
  return aweGemmExStridedBatched(handle, a.operation(), b.operation(), m, n, k, &one, a.data, a.type->code, 0,
                                 a.ld(), batch.strides[0], b.data, b.type->code, 0, b.ld(), batch.strides[1],
                                 &zero, c.data, c.type->code, c.ld(), batch.strides[2], batch.length);
}

// A partial product has no leading dimension, so a C with gaps between its columns takes a call for each.
void call_partial(aweHandle_t handle, Gemm x) {
  const int64_t at_once = x.c.ld() == x.c.rows ? x.c.columns : 1;
  for (int64_t first = 0; first < x.c.columns; first += at_once) {
    if (first > 0) x.advance({1, {0, x.a.columns > 0 ? x.b.column_stride : 0, x.c.column_stride}}, 1);
    check(aweGemmPartial(handle, x.a.operation(), x.b.operation(), x.c.rows, at_once, x.a.columns, x.a.data,
                         x.a.type->code, x.a.ld(), x.b.data, x.b.type->code, x.b.ld(),
                         reinterpret_cast<int64_t*>(x.c.data)));
  }
}

}  // namespace

void call_gemm(aweHandle_t handle, const Gemm& gemm, std::optional<uint64_t> modulus, awePrepared_t prepared,
               bool adds) {
  if (gemm.c.type->kind == 'P') return call_partial(handle, gemm);
  const aweType_t type = gemm.c.type->code;
  if (!is_floating(type)) return check(call_integer(handle, gemm, modulus, prepared));
  if (!is_complex(type)) return check(call_real(handle, gemm, adds));
  check(is_single(type) ? call_complex<aweComplex, aweCgemmStridedBatched>(handle, gemm, adds)
                        : call_complex<aweDoubleComplex, aweZgemmStridedBatched>(handle, gemm, adds));
}

}  // namespace awe::python
