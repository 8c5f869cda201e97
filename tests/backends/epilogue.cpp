// Tests the epilogue: triangular outputs on either back end, and each fast form of alpha s + beta C against
// the reference.
#include "kernels/common/epilogue.hpp"

#include <bit>
#include <limits>
#include <set>

#include "backends/below_api.hpp"
#include "kernels/cpu/kernel.hpp"
#include "kernels/floating/interval.hpp"
#include "kernels/floating/single_entries.hpp"

namespace awe::test {
namespace {

void as_planned(Plan& /*plan*/) {}

// The real or imaginary part of a sum s: the exact sum of three doubles, or else an infinity or a NaN in the
// first of them.
using ThreeWords = std::array<double, 3>;

// Draws numbers that are hard to round to a Real.
template <class Real>
struct HardNumbers {
  using Limits = std::numeric_limits<Real>;
  Random& random;
  int extremes_in_16;  // this many numbers in 16 are at the edge of the range, or beyond it

  double with_any_sign(double x) { return random() % 2 == 0 ? x : -x; }

  double number() {
    const std::array<Real, 9> extremes = {0,
                                          Limits::denorm_min(),
                                          5 * Limits::denorm_min(),
                                          Limits::min(),
                                          3 * Limits::min(),
                                          Limits::max(),
                                          Limits::max() / 2,
                                          Limits::infinity(),
                                          Limits::quiet_NaN()};
    const auto normal = static_cast<Real>(std::normal_distribution()(random));
    const std::array<Real, 7> plain = {0, 1, 3, 1 + Limits::epsilon(), Limits::epsilon() / 2, normal, normal};
    return with_any_sign(static_cast<int>(random() % 16) < extremes_in_16 ? one_of(random, extremes)
                                                                          : one_of(random, plain));
  }

  // Draws a sum that is a Real, or a tie between two Reals, or a number very close to either.
  ThreeWords sum() {
    const double x = number();
    if (!std::isfinite(x) || (x == 0 && random() % 2 == 0)) return {x, 0, 0};
    const double half_ulp =
        std::ldexp(1, std::ilogb(std::max<double>(std::abs(x), Limits::min())) - Limits::digits);
    return {x, with_any_sign(one_of(random, std::array{0.0, 1.0, 1.0, 0.375}) * half_ulp) + 0.0,
            with_any_sign(one_of(random, std::array{0.0, 0.0, 0x1p-40}) * half_ulp) + 0.0};
  }
};

// A column of sums for the epilogue, and the entries that the reference epilogue, RealEntry, makes of them.
struct Column {
  Gemm gemm;  // holds C, the scalars and the rule; its A holds the words of the sums, and its B ones
  int parts;
  std::vector<ThreeWords> sums;  // one for each part of each entry
  Array wanted;
  std::vector<int> exceptions;  // the exceptions that the reference raises for each entry, or kUndecided

  Column(Random& random, aweType_t type, const Rule& rule, int rows)
      : gemm({is_complex_type(type) ? AWE_TYPE_C64 : AWE_TYPE_F64,
              is_complex_type(type) ? AWE_TYPE_C64 : AWE_TYPE_F64, type},
             {rows, 1, 3}),
        parts(is_complex_type(type) ? 2 : 1),
        wanted(gemm.c) {
    gemm.rule = rule;
    const int extremes = one_of(random, std::array{0, 1, 8});
    is_single_type(type) ? draw(HardNumbers<float>{random, extremes})
                         : draw(HardNumbers<double>{random, extremes});
    wanted = gemm.c;
    for (int row = 0; row < rows; ++row) {
      Interval s[2] = {};
      for (int part = 0; part < parts; ++part) {
        const auto [high, low, tail] = sums[row * parts + part];
        s[part] = std::isfinite(high) ? interval_around({high, low, tail, 0}, 0)
                                      : Interval{.non_finite = non_finite_flags(1, high)};
      }
      exceptions.push_back(store_if_decided(epilogue_into(wanted), row, 0, s, worst_in(row)));
    }
  }

  template <class Numbers>
  void draw(Numbers numbers) {
    Random& random = numbers.random;
    const auto element = [&] { return Complex{numbers.number(), parts == 2 ? numbers.number() : 0}; };
    gemm.real_alpha = random() % 3 == 0 ? 1 : element();
    gemm.real_beta = random() % 2 == 0 ? static_cast<double>(random() % 2) : element();
    // A call with an alpha of 0 never computes s, so the epilogue need not handle that.
    if (gemm.real_alpha == 0.0) gemm.real_alpha = -1;
    for (int64_t i = 0; i < gemm.shape.m * parts; ++i) sums.push_back(numbers.sum());
    const auto word = [&](int64_t row, int64_t index) {
      return Complex{sums[row * parts][index], sums[row * parts + parts - 1][index]};
    };
    gemm.fill(word, [](int64_t, int64_t) { return Complex(1); });
    // One entry of C in four is chosen to cancel the leading word of s when alpha equals beta.
    gemm.fill_c([&](int64_t row, int64_t) { return random() % 4 == 0 ? -word(row, 0) : element(); });
  }

  [[nodiscard]] uint64_t worst_in(int64_t row) const {
    return std::max(worst_of(sums[row * parts][0]), worst_of(sums[row * parts + parts - 1][0]));
  }

  [[nodiscard]] Epilogue epilogue_into(Array& c) const {
    return {.action = Action::round,
            .data = c.bytes.data(),
            .ld = c.ld,
            .type = c.type,
            .alpha = {0, gemm.real_alpha.real(), gemm.real_alpha.imag()},
            .beta = {0, gemm.real_beta.real(), gemm.real_beta.imag()},
            .rule = {gemm.rule->rounding == AWE_ROUNDING_ONCE, false, gemm.rule->direction}};
  }

  void require_alike(const Array& found, const Array& other, int64_t row) const {
    const int64_t size = width_of(found.type) / 8;
    if (std::equal(&found.bytes[row * size], &found.bytes[row * size] + size, &other.bytes[row * size]))
      return;
    const auto [high, low, tail] = sums[row * parts];
    FAIL(std::hexfloat << "s = " << high << " + " << low << " + " << tail << ", alpha = " << gemm.real_alpha
                       << ", beta = " << gemm.real_beta << ", C = " << gemm.c.real(row) << ": "
                       << found.real(row) << ", and not " << other.real(row));
  }

  // Checks the output of a vector epilogue, which may decline an entry. `left` has a bit for each part that
  // it did not store, and `raised` has the exceptions that it reported. Returns the number of entries that
  // were stored and compared.
  [[nodiscard]] int check_stored(const Array& found, uint64_t left, int raised = 0) const {
    int compared = 0, of_stored_entries = 0;
    for (int row = 0; row < gemm.shape.m; ++row) {
      if ((left >> row * parts & 1) != 0) {
        require_alike(found, gemm.c, row);
      } else if (exceptions[row] != kUndecided) {
        require_alike(found, wanted, row);
        of_stored_entries |= exceptions[row];
        ++compared;
      }
    }
    REQUIRE(raised == of_stored_entries);
    return compared;
  }
};

// Calls compare(column) on many columns of each type, under each rule. `compare` returns how many entries it
// has compared. That must be over a third of them, so that an epilogue cannot pass by declining them all.
template <class Compare>
void for_hard_columns(int columns, int most_parts, const Compare& compare) {
  Random random(6);
  for (const aweType_t type : kRealTypes) {
    for (int rule = 0; rule < kRules; ++rule) {
      INFO(type_name(type) << ", rule " << rule);
      int entries = 0, compared = 0;
      for (int round = 0; round < columns; ++round) {
        const int rows = 1 + static_cast<int>(random() % (most_parts / (is_complex_type(type) ? 2 : 1)));
        entries += rows;
        compared += compare(Column(random, type, nth_rule(rule), rows));
      }
      CHECK(3 * compared > entries);
    }
  }
}

// Calls visit(kernel) with the FP64 kernel of each instruction set that this CPU has.
template <class Visit>
void for_each_instruction_set(const Visit& visit) {
  std::set<const cpu::Fp64Kernel*> seen;
  for (const cpu::Kernel* kernel : cpu::available_kernels()) {
    INFO(kernel->name);
    if (seen.insert(kernel->stages->fp64).second) visit(*kernel->stages->fp64);
  }
}

// The quantum that packing would find for these words as terms: half the value of the lowest bit that is set
// in any of them.
double quantum_of(const ThreeWords& words) {
  double quantum = INFINITY;
  for (const double word : words) {
    const Unpacked x = unpack(word);
    if (x.significand != 0)
      quantum = std::min(quantum,
                         std::ldexp(1, static_cast<int>(x.exponent) + std::countr_zero(x.significand) - 1));
  }
  return quantum;
}

}  // namespace

TEST_CASE("A triangle gets its entries, and the rest of C is left as it is") {
  Random random(2);
  const std::array types = {kInt8, Types{AWE_TYPE_U8, AWE_TYPE_I16, AWE_TYPE_I64}, kInt64, kDoubles,
                            all_of_type(AWE_TYPE_C32)};
  for (int round = 0; round < rounds(200); ++round) {
    const Handle handle = forced_handle(random, round / 5);
    Shape shape = single_shape(random, is_slow_machine() ? 12 : 60, 20);
    // A minimal workspace makes the diagonal cross several tiles.
    if (round % 7 == 0) {
      shape = {131, 135, 2};
      REQUIRE_OK(aweSetWorkspaceLimit(handle, 1));
    }
    Gemm gemm(types[round % types.size()], shape);
    gemm.real_beta = static_cast<double>(gemm.beta = static_cast<int64_t>(random() % 2));
    gemm.fill(random).place_randomly(random);
    const Entries entries = random() % 2 == 0 ? Entries::lower : Entries::upper;

    Array wanted = gemm.expected().c;
    const int64_t size = width_of(wanted.type) / 8;
    gemm.each(shape.m, shape.n, [&](int64_t i, int64_t j, int64_t) {
      const int64_t at = wanted.index(i, j) * size;
      if (entries == Entries::lower ? i < j : i > j) std::copy_n(&gemm.c.bytes[at], size, &wanted.bytes[at]);
    });
    INFO("round " << round);
    REQUIRE(run_below_api(
                gemm, handle, [&](Problem& problem) { problem.output.entries = entries; }, as_planned)
                .bytes == wanted.bytes);
  }
}

TEST_CASE("The vector epilogue stores the reference's bits, or declines") {
  for_each_instruction_set([](const cpu::Fp64Kernel& kernel) {
    for_hard_columns(rounds(1000), Enclosures::kCount, [&](const Column& column) {
      Enclosures s{};
      for (int i = 0; const auto& [high, low, tail] : column.sums) {
        s.high[i] = high;
        s.low[i] = low;
        s.tail[i++] = tail;
      }
      Array c = column.gemm.c;
      const uint64_t all = (uint64_t{1} << column.sums.size()) - 1;
      return column.check_stored(c, kernel.store_enclosed(s, column.epilogue_into(c), c.bytes.data(), all));
    });
  });
}

TEST_CASE("The epilogue of a register tile stores the reference's bits, or declines") {
  for_each_instruction_set([](const cpu::Fp64Kernel& kernel) {
    for_hard_columns(rounds(4000), kernel.mr, [&](const Column& column) {
      alignas(64) double enclosures[4 * cpu::kFp64Nr * cpu::kMaxMr] = {};
      cpu::MicroPanelStats of_rows{.is_finite = true};
      const cpu::MicroPanelStats of_columns{.quantum = {1}, .is_finite = true};
      const int lanes = kernel.mr / 2;
      for (int i = 0; i < std::ssize(column.sums); ++i) {
        for (int word = 0; word < 3; ++word)
          enclosures[(i / lanes * 4 + word) * lanes + i % lanes] = column.sums[i][word];
        of_rows.quantum[i] = quantum_of(column.sums[i]);
        // A NaN in a line makes both parts of a complex sum NaNs, and an infinity leaves neither finite.
        const int row = i / column.parts;
        const double real = column.sums[row * column.parts][0],
                     imag = column.sums[(row + 1) * column.parts - 1][0];
        if (worst_of(real) == 0 || worst_of(real) != worst_of(imag)) continue;
        of_rows.worst[i] = static_cast<int64_t>(column.worst_in(row));
        of_rows.is_finite = false;
      }
      Array c = column.gemm.c;
      cpu::TileMask pending{{static_cast<uint16_t>((1U << column.sums.size()) - 1)}};
      cpu::HardResults hard;
      const int raised = kernel.try_rounding({&of_rows, &of_columns, 1, enclosures}, column.epilogue_into(c),
                                             c.bytes.data(), pending, hard);
      return column.check_stored(c, pending.columns[0], raised);
    });
  });
}

TEST_CASE("The Kulisch accumulator's epilogue has the reference's bits and exceptions") {
  for_hard_columns(rounds(500), 16, [](const Column& column) {
    Array c = column.gemm.c;
    int compared = 0;
    for (int row = 0; row < column.gemm.shape.m; ++row) {
      if (column.exceptions[row] == kUndecided) continue;
      KulischAccumulator s[2] = {};
      for (int part = 0; part < column.parts; ++part) {
        for (const double word : column.sums[row * column.parts + part]) {
          s[part].non_finite |= non_finite_flags(word, 1);
          spread_product(unpack(word), unpack(1),
                         [&](int piece, int64_t amount) { s[part].pieces[piece] += amount; });
        }
      }
      REQUIRE(store_exactly(column.epilogue_into(c), row, 0, s, column.worst_in(row)) ==
              column.exceptions[row]);
      column.require_alike(c, column.wanted, row);
      ++compared;
    }
    return compared;
  });
}

// A GPU's epilogue can be reached only through a product, which here adds up the three words of each sum.
TEST_CASE("The epilogue after planes has the reference's bits on either back end") {
  const Handle handle({AWE_UNIT_INT8});
  REQUIRE_OK(aweSetMethod(handle, AWE_METHOD_CRT));
  for_hard_columns(std::max(12, rounds(50)), 48, [&](const Column& column) {
    const Array c = run_below_api(
        column.gemm, handle, [](Problem&) {}, as_planned);
    int compared = 0;
    for (int row = 0; row < column.gemm.shape.m; ++row) {
      // Multiplying a complex number by 1 spreads an infinity or a NaN to its other part.
      if (column.exceptions[row] == kUndecided || (column.parts == 2 && column.worst_in(row) != 0)) continue;
      column.require_alike(c, column.wanted, row);
      ++compared;
    }
    return compared;
  });
}

}  // namespace awe::test
