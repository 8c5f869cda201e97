#include "support/gemm.hpp"

#include <fmt/format.h>

namespace awe::test {
namespace {

// alpha, then beta, in the type that the entry point takes.
Array scalars_of(const Gemm& gemm) {
  const bool is_wide = gemm.entry == Entry::ex || gemm.entry == Entry::prepared;
  const aweType_t of_reals = gemm.entry == Entry::any_format ? AWE_TYPE_F64 : gemm.c.type;
  Array scalars(is_real_type(gemm.c.type) ? of_reals : (is_wide ? AWE_TYPE_I64 : AWE_TYPE_I32), 2, 1, 0, 1);
  for (const int i : {0, 1}) {
    if (is_real_type(gemm.c.type)) {
      scalars.set(i, i == 0 ? gemm.real_alpha : gemm.real_beta);
    } else {
      scalars.set(i, i == 0 ? gemm.alpha : gemm.beta);
    }
  }
  return scalars;
}

Placed pointer_array(const Array& array, const void* first, int64_t count, bool on_device) {
  std::vector<const char*> pointers(count);
  for (int64_t i = 0; i < count; ++i)
    pointers[i] = static_cast<const char*>(first) + i * array.stride * width_of(array.type) / 8;
  return {static_cast<const void*>(pointers.data()), pointers.size() * sizeof(void*), on_device};
}

}  // namespace

Shape random_shape(Random& random, int64_t largest, int64_t deepest) {
  const auto size = [&](int64_t most) {
    const auto near_an_edge = static_cast<int64_t>((16 << random() % 4) + random() % 3 - 1);
    return random() % 3 == 0 && near_an_edge <= most
               ? near_an_edge
               : 1 + static_cast<int64_t>(random() % (random() % 4 == 0 ? std::min<int64_t>(most, 4) : most));
  };
  const auto operation = [&] { return static_cast<aweOperation_t>(random() % 3); };
  return {size(largest),
          size(largest),
          size(deepest),
          operation(),
          operation(),
          static_cast<int64_t>(random() % 4),
          random() % 5 == 0 ? 3 : 1};
}

int64_t random_integer(Random& random, int bits, bool is_unsigned) {
  const uint64_t kind = random() % 16;
  const int64_t value =
      (kind == 0 ? INT64_MIN : (kind == 1 ? INT64_MAX : static_cast<int64_t>(random()))) >> (64 - bits);
  return is_unsigned ? static_cast<int64_t>(value + (uint64_t{1} << (bits - 1))) : value;
}

mpz_class extreme_of(aweType_t type, int64_t index) {
  const mpz_class count = mpz_class(1) << width_of(type);
  return (index % 2) * (count - 1) - (is_unsigned_type(type) ? 0 : 1) * (count / 2);
}

Gemm::Gemm(const Types& types, const Shape& dimensions)
    : shape(dimensions),
      a(types.a, !transposes(shape.transa) ? shape.m : shape.k, !transposes(shape.transa) ? shape.k : shape.m,
        shape.padding, shape.batch),
      b(types.b, !transposes(shape.transb) ? shape.k : shape.n, !transposes(shape.transb) ? shape.n : shape.k,
        shape.padding, shape.batch),
      c(types.c, shape.m, shape.n, shape.padding, shape.batch) {
  const bool has_own_entry = is_real_type(types.c) || ((types.a == AWE_TYPE_I4 || types.a == AWE_TYPE_I8) &&
                                                       types.b == AWE_TYPE_I8 && types.c == AWE_TYPE_I32);
  if (!has_own_entry) entry = Entry::ex;
  if (is_narrow_type(types.a) || is_narrow_type(types.b) || is_narrow_type(types.c))
    entry = Entry::any_format;
}

void Gemm::each(int64_t rows, int64_t columns,
                const std::function<void(int64_t, int64_t, int64_t)>& visit) const {
  for (int64_t at = 0; at < rows * columns * shape.batch; ++at)
    visit(at % rows, at / rows % columns, at / rows / columns);
}

Gemm& Gemm::fill(Random& random) {
  if (is_real_type(c.type)) {
    const auto normal = [&](int64_t, int64_t) {
      return Complex{std::normal_distribution()(random), std::normal_distribution()(random)};
    };
    if (real_beta != 0.0) fill_c(normal);
    return fill(normal, normal);
  }
  const auto over = [&](aweType_t type, int bits) {
    return [&random, type, bits](int64_t, int64_t) {
      return random_integer(random, bits != 0 ? bits : width_of(type), is_unsigned_type(type));
    };
  };
  if (beta != 0) fill_c(over(c.type, 20));
  return fill(over(a.type, bits_a), over(b.type, bits_b));
}

void Gemm::place_randomly(Random& random) {
  const uint64_t kind = random() % 4;
  for (bool& flag : on_device) flag = kind == 0 ? random() % 2 == 0 : kind > 1;
}

aweStatus_t Gemm::call(aweHandle_t handle, const void* from_a, const void* from_b, void* to_c,
                       const void* device_scalars, std::array<const void*, 2> placed_zero_points) const {
  const Array scalars = scalars_of(*this);
  const AnyArgument x{device_scalars != nullptr ? device_scalars : scalars.bytes.data()};
  const AnyArgument y{static_cast<const char*>(x.pointer) + scalars.bytes.size() / 2};
  const AnyArgument A{from_a};
  const AnyArgument B{from_b};
  const AnyArgument C{to_c};
  const Shape& s = shape;
  const auto enter = [&](auto function, auto... rest) {
    return function(handle, s.transa, s.transb, s.m, s.n, s.k, rest...);
  };
  const auto typed = [&](auto single, auto batched, auto of_pointers) {
    if (entry == Entry::pointer_arrays) return enter(of_pointers, x, A, a.ld, B, b.ld, y, C, c.ld, s.batch);
    return s.batch == 1
               ? enter(single, x, A, a.ld, B, b.ld, y, C, c.ld)
               : enter(batched, x, A, a.ld, a.stride, B, b.ld, b.stride, y, C, c.ld, c.stride, s.batch);
  };
  if (entry == Entry::crt) return enter(aweGemmCRT, A, bits_a, a.ld, B, bits_b, b.ld, C, c.type, c.ld);
  if (entry == Entry::modular)
    return enter(aweGemmMod, A, a.type, a.ld, B, b.type, b.ld, modulus, C, c.type, c.ld);
  if (entry == Entry::zero_points) {
    return enter(aweGemmZeroPoint, x, A, a.type, a.ld, AnyArgument{placed_zero_points[0]},
                 zero_points[0].increment, B, b.type, b.ld, AnyArgument{placed_zero_points[1]},
                 zero_points[1].increment, y, C, c.ld);
  }
  if (entry == Entry::ex && s.batch == 1)
    return enter(aweGemmEx, x, A, a.type, bits_a, a.ld, B, b.type, bits_b, b.ld, y, C, c.type, c.ld);
  if (entry == Entry::ex) {
    return enter(aweGemmExStridedBatched, x, A, a.type, bits_a, a.ld, a.stride, B, b.type, bits_b, b.ld,
                 b.stride, y, C, c.type, c.ld, c.stride, s.batch);
  }
  if (entry == Entry::any_format && s.batch == 1)
    return enter(aweGemmFloat, x, A, a.type, a.ld, B, b.type, b.ld, y, C, c.type, c.ld);
  if (entry == Entry::any_format) {
    return enter(aweGemmFloatStridedBatched, x, A, a.type, a.ld, a.stride, B, b.type, b.ld, b.stride, y, C,
                 c.type, c.ld, c.stride, s.batch);
  }
  if (entry == Entry::prepared) {
    awePrepared_t prepared = nullptr;
    aweStatus_t status =
        awePrepare(handle, s.transa, s.m, s.k, A, a.type, bits_a, a.ld, b.type, bits_b, &prepared);
    if (status == AWE_STATUS_SUCCESS)
      status = aweGemmPrepared(handle, prepared, s.transb, s.n, x, B, b.ld, y, C, c.type, c.ld);
    aweDestroyPrepared(prepared);
    return status;
  }
  switch (a.type) {
    case AWE_TYPE_I4: return typed(aweGemmI4I8, aweGemmI4I8StridedBatched, aweGemmI8Batched);
    case AWE_TYPE_I8: return typed(aweGemmI8, aweGemmI8StridedBatched, aweGemmI8Batched);
    case AWE_TYPE_F32: return typed(aweSgemm, aweSgemmStridedBatched, aweSgemmBatched);
    case AWE_TYPE_F64: return typed(aweDgemm, aweDgemmStridedBatched, aweDgemmBatched);
    case AWE_TYPE_C32: return typed(aweCgemm, aweCgemmStridedBatched, aweCgemmBatched);
    default: return typed(aweZgemm, aweZgemmStridedBatched, aweZgemmBatched);
  }
}

void Gemm::set_rule_of(const Handle& handle) const {
  if (!rule) return;
  REQUIRE_OK(aweSetRounding(handle, rule->rounding));
  REQUIRE_OK(aweSetDirection(handle, rule->direction));
  REQUIRE_OK(aweSetNanPayloads(handle, rule->keeps_payloads ? 1 : 0));
}

Gemm::Outcome Gemm::run(const Handle& handle) const {
  set_rule_of(handle);
  const bool has_device = handle.is_on_device();
  std::vector<Placed> operands;
  for (const Array* array : {&a, &b, &c})
    operands.emplace_back(*array, has_device && on_device[operands.size()]);
  const Placed scalars(scalars_of(*this), has_device && on_device[3]);
  REQUIRE_OK(aweSetPointerMode(handle, on_device[3] ? AWE_POINTER_MODE_DEVICE : AWE_POINTER_MODE_HOST));
  std::vector<Placed> arguments = operands;
  for (int i = 0; entry == Entry::pointer_arrays && i < 3; ++i) {
    arguments[i] = pointer_array(*std::array{&a, &b, &c}[i], operands[i].data(), shape.batch,
                                 has_device && on_device[i]);
  }
  std::array<const void*, 2> points{};
  for (const int i : {0, 1}) {
    const auto& [values, increment, is_on_device] = zero_points[i];
    if (values.empty()) continue;
    points[i] =
        arguments.emplace_back(values.data(), values.size() * sizeof(int32_t), has_device && is_on_device)
            .data();
  }
  Outcome outcome{
      call(handle, arguments[0].data(), arguments[1].data(), arguments[2].data(), scalars.data(), points), c};
  // Host memory must be complete when the call returns.
  const bool is_complete = !has_device || !on_device[2];
  if (is_complete) outcome.c.bytes = operands[2].fetch();
  const aweStatus_t later = aweSynchronize(handle);
  if (outcome.status == AWE_STATUS_SUCCESS && !is_complete) outcome.status = later;
  if (is_complete) REQUIRE(later == AWE_STATUS_SUCCESS);
  if (!is_complete) outcome.c.bytes = operands[2].fetch();
  return outcome;
}

void Gemm::check(const Handle& handle, const Outcome& wanted) const {
  const Outcome found = run(handle);
  awePlanInfo_t plan{.size = sizeof plan};
  const std::string message = aweGetLastError();
  aweGetLastPlan(handle, &plan);
  INFO(
      fmt::format("{} x {} x {} {}{} padding {} batch {}, types {} {} {}, bits {} {}, entry {}, on device "
                  "{:d}{:d}{:d}{:d}; {} on {}; last error: {}",
                  shape.m, shape.n, shape.k, "NTCR"[std::min<int>(shape.transa, 3)],
                  "NTCR"[std::min<int>(shape.transb, 3)], shape.padding, shape.batch, +a.type, +b.type,
                  +c.type, bits_a, bits_b, static_cast<int>(entry), on_device[0], on_device[1], on_device[2],
                  on_device[3], plan.scheme, plan.kernel, message));
  INFO(fmt::format("rounding {}, direction {}, alpha ({}, {}), beta ({}, {})",
                   +rule.value_or(Rule{}).rounding, +rule.value_or(Rule{}).direction, real_alpha.real(),
                   real_alpha.imag(), real_beta.real(), real_beta.imag()));
  INFO("modulus " << modulus);
  REQUIRE(found.status == wanted.status);
  const auto first = std::ranges::mismatch(found.c.bytes, wanted.c.bytes).in1 - found.c.bytes.begin();
  if (first == std::ssize(c.bytes)) return;
  const int64_t at = first * 8 / width_of(c.type);
  const auto shown = [&](const Array& x) {
    return is_real_type(x.type) ? fmt::format("({:a}, {:a})", x.real(at).real(), x.real(at).imag())
                                : x.integer(at).get_str();
  };
  FAIL(fmt::format("C({}, {}) is {}, not {}", at % c.stride % c.ld, at % c.stride / c.ld, shown(found.c),
                   shown(wanted.c)));
}

void Gemm::check(const Handle& handle) const {
  int precision = 0;
  REQUIRE_OK(aweGetPrecision(handle, &precision));
  check(handle, expected(precision));
}

}  // namespace awe::test
