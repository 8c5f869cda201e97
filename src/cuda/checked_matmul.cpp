#include "src/cuda/checked_matmul.hpp"

#include <bit>

#include "src/catalog/storable.hpp"
#include "src/cuda/trial.hpp"

namespace awe::cuda {

CheckedMatmul::Choice CheckedMatmul::choose(const MatmulShape& shape, bool may_try) {
  const std::scoped_lock lock(findings_.mutex);
  auto& [unit, verdict, single, batched] = findings_.of(shape.format);
  UnitFindings::Tried& tried = shape.members > 1 ? batched : single;
  // Until the unit has been probed, nothing could stand in.
  bool is_final = verdict.empty() || matmul_.may_ask();
  const std::vector<Algorithm> candidates = is_final ? matmul_.candidates(shape) : std::vector<Algorithm>();
  std::exception_ptr lack_of_memory;
  for (const Algorithm& algorithm : candidates) {
    if (may_try && !lack_of_memory && !tried.contains(algorithm.configuration)) {
      try {
        const bool passes =
            passes_trials(matmul_, shape.format, shape.members > 1, algorithm, unit, own_stream_);
        tried[algorithm.configuration] = passes ? std::optional(algorithm) : std::nullopt;
      } catch (const Error& error) {
        if (error.status() != AWE_STATUS_ALLOC_FAILED) throw;
        lack_of_memory = std::current_exception();
      }
    }
    const auto found = tried.find(algorithm.configuration);
    is_final = is_final && found != tried.end();
    if (found != tried.end() && found->second) return Choice{algorithm, is_final};
  }
  for (const auto& [configuration, passed] : tried) {
    if (const auto fitted = passed ? matmul_.fit(*passed, shape) : std::nullopt)
      return Choice{*fitted, is_final};
  }
  // A batch can still run a member at a time.
  if (lack_of_memory && shape.members == 1) std::rethrow_exception(lack_of_memory);
  return {std::nullopt, is_final};
}

// Without a batched algorithm, a shape runs a member at a time. Some versions refuse INT8 with many columns,
// so those run in groups. Each call comes with its member and its first column.
template <class Visit>
void CheckedMatmul::for_each_call(const MatmulShape& shape, int64_t members, const Visit& visit) const {
  const int64_t most = shape.format == Format::int8 ? matmul_.defects().most_int8_columns() : shape.n;
  for (int64_t member = 0; member < members; ++member) {
    for (int64_t first = 0; first < shape.n; first += most)
      visit(MatmulShape{shape.format, shape.m, lesser(most, shape.n - first), shape.k}, member, first);
  }
}

// While a stand-in serves, the next call tries again, then the second, the fourth and so on. A lasting
// shortage of memory thus costs few trials, each of which waits for the device.
const CheckedMatmul::Choice& CheckedMatmul::remembered(const MatmulShape& shape, bool may_try) {
  auto known = choices_.find(shape);
  const bool is_new = known == choices_.end();
  const uint64_t chances = is_new || known->second.is_final || !may_try ? 0 : ++known->second.chances;
  if (is_new || std::has_single_bit(chances)) {
    known = choices_.insert_or_assign(shape, choose(shape, may_try)).first;
    known->second.chances = chances;
  }
  return known->second;
}

size_t CheckedMatmul::prepare(const std::vector<MatmulShape>& shapes, bool may_try) {
  if (choices_.size() >= kMostCachedShapes) choices_.clear();
  size_t workspace_bytes = 0;
  const auto has_algorithm = [&](const MatmulShape& shape) {
    const std::optional<Algorithm>& algorithm = remembered(shape, may_try).algorithm;
    if (algorithm) workspace_bytes = greater(workspace_bytes, algorithm->workspace_bytes);
    return algorithm.has_value();
  };
  for (const MatmulShape& shape : shapes) {
    const bool may_batch = shape.format != Format::int8 || matmul_.defects().int8_takes_batches();
    if (shape.members > 1 && may_batch && has_algorithm(shape)) continue;
    for_each_call(shape, 1, [&](const MatmulShape& call, int64_t /*member*/, int64_t /*first*/) {
      if (has_algorithm(call)) return;
      choices_.erase(call);
      fail(AWE_STATUS_NOT_SUPPORTED,
           "cuBLASLt has no {} algorithm for {} x {} x {} that has passed the self-test",
           format_name(call.format), call.m, call.n, call.k);
    });
  }
  return workspace_bytes;
}

void CheckedMatmul::run(const MatmulShape& shape, const MatmulOperands& operands, cudaStream_t stream) {
  if (const auto batched = choices_.find(shape);
      shape.members > 1 && batched != choices_.end() && batched->second.algorithm)
    return matmul_.run(shape, *batched->second.algorithm, operands, stream);
  for_each_call(shape, shape.members, [&](const MatmulShape& call, int64_t member, int64_t first) {
    const int64_t column = member * shape.n + first;
    matmul_.run(call, choices_.at(call).algorithm.value(),
                {operands.a.from_line(member * shape.m, shape), operands.b.from_line(column, shape),
                 operands.d + column * shape.m, operands.workspace},
                stream);
  });
}

}  // namespace awe::cuda
