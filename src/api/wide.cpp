#include "src/api/wide.hpp"

#include "kernels/common/epilogue.hpp"
#include "src/api/host_copy.hpp"
#include "src/api/shortage.hpp"
#include "src/cpu/dots/plan.hpp"
#include "src/wide/output.hpp"

namespace awe {
namespace {

wide::ElementType element_type(const MatrixArgument& x) {
  const bool has_words = !is_floating(x.type) && storage_bits(x.type) > 64;
  return {has_words ? AWE_TYPE_I64 : x.type, has_words ? storage_bits(x.type) / 64 : x.words};
}

// One wide call on one handle.
class WideCall final : wide::Engines {
 public:
  WideCall(aweContext& context, const Call& call)
      : context_(context),
        call_(call),
        settings_(context.settings),
        interruption_{context.interrupt_flag},
        environment_{*this,
                     *host_stages(context).exact_dot,
                     context.wide_memory,
                     wide::Environment::Way::fastest,
                     context.resources.threads,
                     0} {
    // The digits are in host memory on either back end, and the engines' own workspace comes on top of them.
    const size_t limit = context.resources.workspace_limit;
    environment_.workspace_limit = min(limit != 0 ? limit : SIZE_MAX, cpu::kDefaultWorkspaceLimit / 2);
    product_.extent[kSideA] = call.shape.m, product_.extent[kSideB] = call.shape.n;
    product_.interruption = interruption_.flag != nullptr ? &interruption_ : nullptr;
    for (const int side : {kSideA, kSideB}) product_.operands[side].type = element_type(call.input(side));
    describe_c();
    // The digits are integers, but must not be bound by settings that floating point ignores.
    if (is_floating(call.a.type)) context.settings = for_floating_point(context.settings);
    if (context.settings != Settings{}) {
      using enum wide::Environment::Way;
      environment_.way = context.settings.method == AWE_METHOD_DOTS ? dots : digits;
    }
  }
  WideCall(const WideCall&) = delete;
  WideCall& operator=(const WideCall&) = delete;
  ~WideCall() {
    // A handle keeps up to 16 MiB, which is enough for the largest blocks of eight threads.
    constexpr size_t kMostKeptWords = size_t{1} << 21;
    if (context_.wide_memory.zeros.size() + context_.wide_memory.scratch.size() > kMostKeptWords ||
        !is_complete_)
      context_.wide_memory = {};
    context_.settings = settings_;
  }

  void multiply_batch() {
    const wide::Target& c = product_.c;
    product_.depth = is_zero(c.alpha) ? 0 : call_.shape.k;
    // Without terms, alpha makes no summand, even if it is a NaN.
    if (product_.depth == 0) product_.c.alpha = wide::number_of(wide::Short{}, scalars_[0]);
    if (!call_.is_empty()) check_memory(call_, product_.depth > 0);
    const bool leaves_c = call_.is_empty() || (product_.depth == 0 && is_one(c.beta));
    for (const int side : {kSideA, kSideB}) {
      if (call_.input(side).bits != 0 && product_.depth > 0 && !leaves_c) check_declared_range(side);
    }
    store_members(leaves_c ? 0 : call_.batch_count, [&](int64_t member) {
      if (product_.depth == 0) return wide::multiply(product_, environment_);
      const HostCopy a = read_operand(kSideA, member), b = read_operand(kSideB, member);
      wide::multiply(product_, environment_);
    });
  }

  void round(const MatrixArgument& total) {
    store_members(1, [&](int64_t /*member*/) {
      const HostCopy words(context_, {total, kPartialNames, call_.shape.m, call_.shape.n}, 0,
                           /*is_read=*/true);
      wide::round_total(product_, static_cast<const int64_t*>(words.data), environment_);
    });
  }

 private:
  void describe_c() {
    using enum wide::Result;
    if (call_.alpha == nullptr || call_.beta == nullptr)
      fail(AWE_STATUS_INVALID_VALUE, "{} is NULL", call_.alpha == nullptr ? "alpha" : "beta");
    wide::Target& c = product_.c;
    c.result = call_.keeps_sums ? partial
                                : (call_.modulus ? reduced : (is_floating(call_.c.type) ? rounded : stored));
    c.type = element_type(call_.c);
    c.scalar_type = {call_.scalar_type};
    c.alpha = read_scalar(call_.alpha, scalars_[0]);
    c.beta = read_scalar(call_.beta, scalars_[1]);
    c.rule = context_.rounding;
    if (call_.modulus) c.modulus = modulus_of(*call_.modulus);
    if (call_.keeps_sums) c.partial = {product_.exponents()};
  }

  // Fetching also waits for the stream, which may still be writing any of the call's arrays.
  wide::Number read_scalar(const void* pointer, uint64_t* buffer) const {
    alignas(16) std::byte copy[16];
    if (context_.backend->kind() != AWE_BACKEND_CPU) {
      context_.backend->fetch(copy, pointer, bytes_of(call_.scalar_type, 1), context_.resources);
      pointer = copy;
    }
    return wide::load_number(pointer, {call_.scalar_type}, 0, buffer);
  }

  // Makes one member's operand that of product_, for as long as the result lives.
  HostCopy read_operand(int side, int64_t member) {
    HostCopy x(context_, stored_input(call_, side), member, /*is_read=*/true);
    const bool along = call_.columns_are_lines(side);
    product_.operands[side].layout = {
        x.data, x.first, along ? x.ld : 1, along ? 1 : x.ld, call_.input(side).type, side};
    return x;
  }

  void check_declared_range(int side) {
    const MatrixArgument& x = call_.input(side);
    const Stored stored = stored_input(call_, side);
    const int magnitude_bits = x.bits - (is_unsigned(x.type) ? 0 : 1);
    for (int64_t member = 0; member < call_.batch_count && x.bits < storage_bits(x.type); ++member) {
      const HostCopy copy(context_, stored, member, /*is_read=*/true);
      for (int64_t j = 0; j < stored.columns; ++j) {
        for (int64_t i = 0; i < stored.rows; ++i) {
          uint64_t words[wide::kMostFloatingWords];
          const wide::Number element =
              load_number(copy.data, element_type(x), copy.first + i + j * copy.ld, words);
          if ((low_words(element) - (element.negative ? 1 : 0)) >> magnitude_bits == 0) continue;
          const Int128 end = Int128{1} << magnitude_bits;
          fail(AWE_STATUS_OUT_OF_RANGE, "{} holds {}{} at row {}, column {}{}, and {} = {} declares {} to {}",
               stored.names.matrix, element.negative ? "-" : "", low_words(element), i, j,
               member > 0 ? fmt::format(" of member {}", member) : "", stored.names.bits, x.bits,
               is_unsigned(x.type) ? 0 : -end, end - 1);
        }
      }
    }
  }

  // Calls store(member) for the first `count` members of the batch, with product_.c set to that member's C on
  // the host. Then reports what the entries have raised.
  template <class Store>
  void store_members(int64_t count, const Store& store) {
    wide::Target& c = product_.c;
    try {
      for (int64_t member = 0; member < count; ++member) {
        const HostCopy entries(context_, stored_output(call_), member, /*is_read=*/!is_zero(c.beta));
        c.data = static_cast<char*>(entries.data) + entries.first * c.type.bytes();
        c.ld = entries.ld;
        store(member);
        entries.send_back(context_, stored_output(call_));
      }
    } catch (const Error& error) {
      // An error from the engines says whether they had written their own C, which is not the caller's.
      throw Error(error.status(), error.what(), environment_.has_changed_c);
    } catch (const std::bad_alloc&) {
      throw Error(AWE_STATUS_ALLOC_FAILED, "out of host memory", environment_.has_changed_c);
    }
    is_complete_ = true;
    if (environment_.digit_products > 0 && context_.last) {
      context_.last->digit_products = environment_.digit_products;
    } else {
      note_unplanned_call(context_, AWE_TYPE_F64, cpu::kDotsEngine);
    }
    if (c.result == wide::Result::stored && environment_.exceptions != 0) report_overflow();
    context_.host_exceptions |= environment_.exceptions;
  }

  double seconds(int64_t m, int64_t n, int64_t k) override {
    const Call of_digits{.shape = {AWE_OP_N, AWE_OP_T, m, n, k},
                         .a = {nullptr, AWE_TYPE_I64, m},
                         .b = {nullptr, AWE_TYPE_I64, n},
                         .c = {nullptr, AWE_TYPE_I192, m},
                         .scalar_type = AWE_TYPE_I64};
    Request request = request_of(context_, of_digits, problem_of(of_digits, AWE_PRECISION_EXACT));
    request.on_host.fill(context_.backend->kind() != AWE_BACKEND_CPU);
    return plan_for(context_, *context_.backend, request, context_.resources)->estimate.seconds();
  }

  bool multiply(const Problem& problem) override {
    try {
      awe::multiply(context_, problem);
      return true;
    } catch (...) {
      if (!is_a_shortage()) throw;
      return false;
    }
  }

  aweContext& context_;
  const Call& call_;
  const Settings settings_;  // the handle's own, which are put back at the end
  Interruption interruption_;
  wide::Environment environment_;
  wide::Product product_{};
  uint64_t scalars_[2][wide::kMostFloatingWords];  // the words of alpha and of beta
  bool is_complete_ = false;
};

}  // namespace

void multiply_wide(aweContext& context, const Call& call) { WideCall(context, call).multiply_batch(); }

void round_partial(aweContext& context, const Call& call, const MatrixArgument& total) {
  WideCall(context, call).round(total);
}

}  // namespace awe
