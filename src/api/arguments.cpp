#include "src/api/arguments.hpp"

#include <algorithm>
#include <bit>

#include "kernels/common/epilogue.hpp"
#include "kernels/floating/scaling.hpp"
#include "src/support/error.hpp"

namespace awe {
namespace {

// The Call behind each product of a routine: it has no batch, no modulus and no prepared operand.
constexpr Call kOneProduct{};

}  // namespace

Problem problem_of(const Call& call, int precision, const RoundingRule& rule) {
  Problem problem{};
  // If one size of a call is 0, nothing has bounded the others, so all three are replaced by 0.
  const bool is_empty = call.is_empty();
  problem.extent[kSideA] = is_empty ? 0 : call.shape.m;
  problem.extent[kSideB] = is_empty ? 0 : call.shape.n;
  problem.depth = is_empty ? 0 : call.shape.k;
  problem.exact = precision == AWE_PRECISION_EXACT;
  for (const int side : {kSideA, kSideB}) {
    const MatrixArgument& x = call.input(side);
    const int bits = is_floating(x.type) ? width_without_data(x.type, call.c.type, precision)
                                         : (x.bits != 0 ? x.bits : storage_bits(x.type));
    // A leading dimension of 1 means one stored row. Both strides are then 1, and the operand may rightly be
    // taken as contiguous in either direction.
    const bool along = call.columns_are_lines(side);
    problem.operands[side] = {x.data,
                              0,
                              along ? x.ld : 1,
                              along ? 1 : x.ld,
                              x.type,
                              side,
                              conjugates(call.operation(side)),
                              declared_range(x.type, bits)};
  }
  if (call.has_planes_of_a()) problem.operands[kSideA].range = call.prepared->usual.plan->ranges[kSideA];
  problem.output = {.action = call.modulus ? Action::reduce : usual_action(call.c.type),
                    .data = const_cast<void*>(call.c.data),
                    .ld = call.c.ld,
                    .type = call.c.type,
                    .scalar_type = call.scalar_type,
                    .modulus = modulus_of(call.modulus.value_or(0)),
                    .rule = rule};
  problem.output.rule.is_once |= call.mixes_formats;
  return problem;
}

ScalarArgument read_scalar(aweContext& context, const void* pointer, aweType_t type, awePointerMode_t mode) {
  Backend& backend = *context.backend;
  const Place place = backend.place_of(pointer);
  const bool wants_device = mode == AWE_POINTER_MODE_DEVICE;
  if (wants_device && place.for_device != nullptr) return {.on_device = place.for_device};
  std::array<int64_t, 2> copy{};
  if (!place.is_on_host) {
    backend.fetch(copy.data(), pointer, bytes_of(type, 1), context.resources);
  } else if (wants_device || place.for_device != nullptr) {
    backend.await_stream(context.resources);
  }
  return {load_scalar(place.is_on_host ? pointer : copy.data(), type)};
}

Arguments::Arguments(aweContext& context, const Problem& problem)
    : context_(context),
      backend_(*context.backend),
      call_(kOneProduct),
      problem_(problem),
      batch_{1, [this](int64_t) { return problem_; }} {
  handle_trivial_cases();
  if (backend_.kind() == AWE_BACKEND_CUDA) locate_arrays();
}

Arguments::Arguments(aweContext& context, const Call& call)
    : context_(context),
      backend_(*context.backend),
      call_(call),
      problem_(problem_of(call, context.precision, context.rounding)),
      batch_{call.is_empty() ? 0 : call.batch_count, [this](int64_t index) { return member(index); }} {
  // A call with host arrays has to wait for the stream in any case. Waiting now lets earlier work finish
  // writing the data that the host is about to read.
  if (!call.is_empty() && has_host_arrays()) backend_.await_stream(context.resources);
  read_scalars();
  if (call.is_empty()) return;
  check_pointers();
  for (const int side : {kSideA, kSideB}) {
    if (problem_.depth > 0 && call.input(side).zero_points != nullptr) read_zero_points(side);
  }
  if (backend_.kind() == AWE_BACKEND_CUDA) locate_arrays();
}

void Arguments::set_ranges(const std::array<Range, 2>& ranges) {
  for (const int side : {kSideA, kSideB}) problem_.operands[side].range = ranges[side];
}

bool Arguments::has_host_arrays() const {
  const auto is_on_host = [&](const MatrixArgument& x) {
    return x.data != nullptr && backend_.is_on_host(x.data);
  };
  return call_.has_pointer_arrays || is_on_host(call_.c) ||
         (problem_.depth > 0 && (is_on_host(call_.a) || is_on_host(call_.b)));
}

void Arguments::read_scalars() {
  if (call_.alpha == nullptr || call_.beta == nullptr)
    fail(AWE_STATUS_INVALID_VALUE, "{} is NULL", call_.alpha == nullptr ? "alpha" : "beta");
  const awePointerMode_t mode = call_.has_own_scalars ? AWE_POINTER_MODE_HOST : context_.pointer_mode;
  Epilogue& c = problem_.output;
  set_scalars(c, read_scalar(context_, call_.alpha, call_.scalar_type, mode),
              read_scalar(context_, call_.beta, call_.scalar_type, mode));
  handle_trivial_cases();
}

void Arguments::handle_trivial_cases() {
  Epilogue& c = problem_.output;
  if (problem_.depth == 0 || (c.device_alpha == nullptr && is_zero(c.alpha))) {
    problem_.depth = 0;
    c.alpha = {};
    c.device_alpha = nullptr;
  }
  // If alpha is 1 and beta is 0, rounding the exact sum is the only rounding under either rule.
  // AWE_ROUNDING_PRODUCT then gives the same bits as AWE_ROUNDING_ONCE, and has faster kernels.
  if (c.rule.is_once && c.device_alpha == nullptr && c.device_beta == nullptr && is_one(c.alpha) &&
      is_zero(c.beta))
    c.rule.is_once = false;
}

// Finds how many bits an operand's zero points need, because that bounds the entries. Zero points in device
// memory cannot be inspected, so they are assumed to need all 32.
void Arguments::read_zero_points(int side) {
  const MatrixArgument& x = call_.input(side);
  ZeroPoints& points = problem_.zero_points[side];
  points = {x.zero_points, x.zero_point_stride, 0, 32};
  const Place place = backend_.place_of(points.data);
  if (!place.is_on_host) return;
  const int64_t count = points.stride == 0 ? 1 : problem_.extent[side];
  // Wait for earlier work, which may still be writing these zero points in pinned memory, or reading the
  // device's copy of the previous call's zero points.
  if (count > 1 || place.for_device != nullptr) backend_.await_stream(context_.resources);
  uint64_t magnitudes = 0;
  for (int64_t line = 0; line < count; ++line) magnitudes |= magnitude_of(zero_point_of(points, line));
  points.bits = static_cast<int>(std::bit_width(magnitudes));
  if (count == 1 || points.bits == 0) points = {nullptr, 0, *points.data, points.bits};
  batch_.has_host_zero_points[side] = points.data != nullptr;
}

void Arguments::check_pointers() {
  if (!call_.has_pointer_arrays) return check_memory(call_, problem_.depth > 0);
  const std::array arrays = {call_.a.data, call_.b.data, call_.c.data};
  for (size_t i = 0; i < arrays.size(); ++i) {
    pointers_[i].resize(call_.batch_count);
    if (i < 2 && problem_.depth == 0) continue;
    if (arrays[i] == nullptr) fail(AWE_STATUS_INVALID_VALUE, "{} is NULL", "ABC"[i]);
    backend_.fetch(static_cast<void*>(pointers_[i].data()), arrays[i], call_.batch_count * sizeof(void*),
                   context_.resources);
  }
  Call single = call_;
  single.batch_count = 1;
  for (int64_t i = 0; i < call_.batch_count; ++i) {
    single.a.data = pointers_[0][i], single.b.data = pointers_[1][i], single.c.data = pointers_[2][i];
    check_memory(single, problem_.depth > 0);
  }
}

// Tells a GPU's back end which of A, B and C are in host memory, and what their batch strides are.
void Arguments::locate_arrays() {
  const std::array arrays = {&call_.a, &call_.b, &call_.c};
  for (size_t i = 0; i < arrays.size(); ++i) {
    (*batch_.strides)[i] = arrays[i]->stride;
    const bool is_used = i == 2 || (problem_.depth > 0 && (i == kSideB || call_.prepared == nullptr));
    const void* const data = i == 2 ? problem_.output.data : problem_.operands[i].data;
    const auto is_on_host = [&](const void* pointer) { return is_used && backend_.is_on_host(pointer); };
    // count_if visits every pointer, where any_of would stop early: a pointer on another device is an error
    // that must be reported.
    batch_.on_host[i] =
        call_.has_pointer_arrays ? std::ranges::count_if(pointers_[i], is_on_host) > 0 : is_on_host(data);
  }
  if (call_.has_pointer_arrays) batch_.strides.reset();
}

Problem Arguments::member(int64_t index) const {
  Problem problem = problem_;
  for (const int side : {kSideA, kSideB}) {
    problem.operands[side].first = index * call_.input(side).stride;
    if (call_.has_pointer_arrays) problem.operands[side].data = pointers_[side][index];
  }
  void* strided = address_in(problem.output.data, call_.c.type, index * call_.c.stride);
  problem.output.data = call_.has_pointer_arrays ? pointers_[2][index] : strided;
  return problem;
}

bool Arguments::is_visible(int side) const {
  return problem_.depth > 0 && (side == kSideB || call_.prepared == nullptr) &&
         (call_.has_pointer_arrays ? backend_.kind() == AWE_BACKEND_CPU
                                   : backend_.is_on_host(problem_.operands[side].data));
}

}  // namespace awe
