// Expresses each routine as the Views that it multiplies and the entries of C that it wants.
#include "src/routines/products.hpp"

#include "src/api/planning.hpp"
#include "src/api/shortage.hpp"
#include "src/cpu/dots/plan.hpp"
#include "src/cpu/unpacked/plan.hpp"
#include "src/routines/level2.hpp"
#include "src/routines/small.hpp"
#include "src/routines/sums.hpp"
#include "src/support/error.hpp"

namespace awe::routines {
namespace {

// Runs one Level 3 routine other than GEMM, on a Workbench or a SmallBench. A call may use only 32 KiB of
// stack, so the larger steps are not inlined, and only the one that runs takes up stack space.
template <class Bench>
class Products {
 public:
  Products(Bench& bench, const Routine& routine)
      : bench_(bench),
        x_(routine),
        a_(with_operation(view_of_a(routine), routine.transa)),
        b_(dense(x_.b.data, x_.type, x_.b.ld)),
        c_{.action = Action::round,
           .data = x_.c.data,
           .ld = x_.c.ld,
           .type = x_.type,
           .scalar_type = x_.has_real_alpha ? real_type_of(x_.type) : x_.type,
           .rule = bench.rule(),
           .has_real_beta = x_.has_real_beta},
        alpha_(bench.scalar(x_.alpha, c_.scalar_type)) {
    const aweType_t of_beta = x_.has_real_beta ? real_type_of(x_.type) : x_.type;
    set_scalars(c_, alpha_, x_.beta != nullptr ? bench.scalar(x_.beta, of_beta) : ScalarArgument{});
    if (x_.has_triangular_c()) c_.entries = x_.uplo == AWE_FILL_MODE_LOWER ? Entries::lower : Entries::upper;
  }

  [[nodiscard]] bool reads_inputs() const { return has_alpha() && (x_.k > 0 || !x_.has_triangular_c()); }

  void run() {
    if (!reads_inputs()) return update({a_, {0, x_.m}}, {b_, {0, x_.n}}, 0);
    switch (x_.kind) {
      case Routine::gemmt:
        return update({a_, {0, x_.n}}, {with_operation(b_, x_.transb).transposed(), {0, x_.n}}, x_.k);
      case Routine::syrk: return update({a_, {0, x_.n}}, {partner_of(a_), {0, x_.n}}, x_.k);
      case Routine::syr2k: return update_by_both();
      default: return with_a_matrix();
    }
  }

 private:
  [[nodiscard]] bool has_alpha() const { return alpha_.on_device != nullptr || !is_zero(alpha_.value); }
  // The second factor of a rank-k update by x: x itself, or its conjugate in a Hermitian routine.
  [[nodiscard]] View partner_of(const View& x) const { return x_.is_hermitian ? x.conjugated() : x; }

  // Computes C = alpha a b^T + beta C. After the last product of a Hermitian update, it clears the imaginary
  // parts of C's diagonal, which is a row when the leading dimension is increased by 1.
  __attribute__((noinline)) void update(const Factor& a, const Factor& b, int64_t depth,
                                        std::optional<int> only_part = {}) {
    ViewProduct product{{a, b}, {0, has_alpha() ? depth : 0}, c_, bench_.precision(), only_part};
    Epilogue& c = product.c;
    // A Hermitian diagonal has no imaginary parts. Where HER2K takes a product for each part of C, the second
    // is s - conj t, and on the diagonal t is conj s, so both its parts are 0 there.
    constexpr unsigned kImaginaryParts = 2, kBothParts = 3;
    if (x_.is_hermitian && x_.has_triangular_c())
      product.zeros_on_diagonal = !only_part ? kImaginaryParts : (*only_part == 1 ? kBothParts : 0);
    if (depth == 0) c.alpha = {}, c.device_alpha = nullptr;
    multiply(bench_, product);
    if (!x_.is_hermitian || !x_.has_triangular_c() || only_part == 0) return;
    ++c.ld;
    bench_.run({Pass::make_real, 1, x_.n, c});
  }

  // Runs SYR2K or HER2K. With s = A B^H and t = B A^H, the sum s + t is the single product [A B] [B A]^H. If
  // HER2K's alpha may not be real, the result has the real part of alpha (s + conj t) and the imaginary part
  // of alpha (s - conj t). Each of those is a single product too.
  void update_by_both() {
    const View b = with_operation(b_, x_.transa), partner_of_a = partner_of(a_);
    if (!x_.is_hermitian || (alpha_.on_device == nullptr && is_zero(alpha_.value.imag)))
      return update({.view = a_, .lines = {0, x_.n}, .continuation = &b},
                    {.view = partner_of(b), .lines = {0, x_.n}, .continuation = &partner_of_a}, x_.k);
    View signed_b = b.conjugated();
    for (const int part : {0, 1}) {
      signed_b.is_negated = part == 1;
      update({.view = a_, .lines = {0, x_.n}, .continuation = &signed_b},
             {.view = b.conjugated(), .lines = {0, x_.n}, .continuation = &a_}, x_.k, part);
    }
  }

  // Runs SYMM, HEMM, TRMM or TRSM.
  void with_a_matrix() {
    const bool is_left = x_.side == AWE_SIDE_LEFT;
    const int64_t order = is_left ? x_.m : x_.n, others = is_left ? x_.n : x_.m;
    const Factor square{is_left ? a_ : a_.transposed(), {0, order}};
    const Factor general{is_left ? b_.transposed() : b_, {0, others}, x_.b.data == x_.c.data};
    if (x_.kind == Routine::trsm) return solve(bench_, {square.view, order, general.view, others, alpha_});
    update(is_left ? square : general, is_left ? general : square, order);
  }

  Bench& bench_;
  const Routine& x_;
  const View a_, b_;  // op(A), and B without its op()
  Epilogue c_;
  const ScalarArgument alpha_;
};

// Runs a GEMM as dot products, allocating no memory. Arguments would allocate a copy of any arrays of
// pointers, so their products are given to it one at a time. The first pass only checks every product of the
// batch, and the second writes C.
__attribute__((noinline)) void use_dot_products(aweContext& context, Call call, bool reads_inputs) {
  check_shape_and_types(call);
  const Call whole = call;
  if (std::exchange(call.has_pointer_arrays, false)) call.batch_count = 1;
  for (const bool writes : {false, true}) {
    for (int64_t first = 0; first < whole.batch_count; first += call.batch_count) {
      for (MatrixArgument Call::*x : {&Call::a, &Call::b, &Call::c}) {
        if (whole.has_pointer_arrays && (whole.*x).data != nullptr && (reads_inputs || x == &Call::c))
          (call.*x).data = static_cast<const void* const*>((whole.*x).data)[first];
      }
      const Arguments arguments(context, call);
      for (int64_t i = 0; writes && i < arguments.batch().count; ++i)
        context.host_exceptions |= store_each_entry(arguments.batch().member(i), host_stages(context));
    }
  }
}

// On the CPU, a lack of memory must not fail this call: it may be one group of a grouped batch, whose earlier
// groups have already been written.
void run_gemm(aweContext& context, const Routine& x) {
  const Call call = call_for(x, x.input_type(), x.type);
  try {
    multiply(context, call);
  } catch (...) {
    if (!is_a_shortage() || context.backend->kind() != AWE_BACKEND_CPU) throw;
    use_dot_products(context, call, x.reads_inputs());
    note_unplanned_call(context, x.type, cpu::kDotsEngine);
  }
}

// Restarts the routine with smaller copies after a failed allocation, since one copy may have taken the
// memory that the next one needs.
void run_within_free_memory(Workbench& bench, const Routine& routine) {
  for (;;) {
    try {
      Products products(bench, routine);
      check_arrays(routine, products.reads_inputs());
      return products.run();
    } catch (...) {
      if (!is_a_shortage() || !bench.make_do_with_less()) throw;
    }
  }
}

}  // namespace

Call call_for(const Routine& gemm, aweType_t input_type, aweType_t scalar_type) {
  const auto matrix = [](const Routine::Array& array, aweType_t type) {
    return MatrixArgument{array.data, type, array.ld, array.stride};
  };
  Call call{{gemm.transa, gemm.transb, gemm.m, gemm.n, gemm.k},
            matrix(gemm.a, input_type),
            matrix(gemm.b, input_type),
            matrix(gemm.c, gemm.type),
            gemm.alpha,
            gemm.beta,
            scalar_type,
            gemm.batch_count,
            gemm.has_pointer_arrays};
  call.mixes_formats = is_narrow(input_type);
  return call;
}

int run_small_product(const Routine& routine, const HostSettings& settings) {
  if (routine.kind == Routine::gemm) return run_small_gemm(routine, settings);
  SmallBench bench(settings);
  Products(bench, routine).run();
  return bench.exceptions();
}

void run_product(aweContext& context, const Routine& routine) {
  if (routine.kind == Routine::gemm) return run_gemm(context, routine);
  const HostSettings settings{host_stages(context), context.rounding, context.resources.threads};
  context.last.reset();
  if (!routine.is_of_level_3()) {
    context.host_exceptions |= run_level_2(routine, settings, /*may_allocate=*/true);
    return note_unplanned_call(context, routine.type, cpu::kUnpackedEngine);
  }
  check_arguments(routine);
  if (routine.m == 0 || routine.n == 0) return;
  if (allows_short_path(context) && is_small(routine)) {
    check_arrays(routine, /*reads_inputs=*/true);
    context.host_exceptions |= run_small_product(routine, settings);
    return note_unplanned_call(context, routine.type, cpu::kUnpackedEngine);
  }
  Workbench bench(context, routine);
  try {
    run_within_free_memory(bench, routine);
  } catch (const Error& error) {
    throw Error(error.status(), error.what(), error.changed_c() || bench.has_changed_c());
  } catch (const std::bad_alloc&) {
    if (!bench.has_changed_c()) throw;
    throw Error(AWE_STATUS_ALLOC_FAILED, "out of host memory", /*changed_c=*/true);
  }
}

}  // namespace awe::routines
