#include "src/cuda/checked_matmul.hpp"

#include <bit>

#include "src/catalog/storable.hpp"
#include "src/cuda/trial.hpp"

namespace awe::cuda {

std::optional<CheckedMatmul::Choice> CheckedMatmul::choose(const MatmulShape& shape, bool may_try) {
  const std::scoped_lock lock(findings_.mutex);
  auto& [unit, verdict, tried] = findings_.of(shape.format);
  // Until the unit has been probed, nothing could stand in.
  bool is_final = verdict.empty() || matmul_.may_ask();
  const std::vector<Algorithm> candidates = is_final ? matmul_.candidates(shape) : std::vector<Algorithm>();
  std::exception_ptr lack_of_memory;
  for (const Algorithm& algorithm : candidates) {
    if (may_try && !lack_of_memory && !tried.contains(algorithm.configuration)) {
      try {
        const bool passes = passes_trials(matmul_, shape.format, algorithm, unit, own_stream_);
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
  if (lack_of_memory) std::rethrow_exception(lack_of_memory);
  return std::nullopt;
}

// Some versions refuse INT8 with many columns, so a shape runs in groups of them. Each comes with its first
// column.
template <class Visit>
void CheckedMatmul::for_each_group(const MatmulShape& shape, const Visit& visit) const {
  const int64_t most = shape.format == Format::int8 ? matmul_.defects().most_int8_columns() : shape.n;
  for (int64_t first = 0; first < shape.n; first += most)
    visit(MatmulShape{shape.format, shape.m, lesser(most, shape.n - first), shape.k}, first);
}

size_t CheckedMatmul::prepare(const std::vector<MatmulShape>& shapes, bool may_try) {
  if (choices_.size() >= kMostCachedShapes) choices_.clear();
  size_t workspace_bytes = 0;
  const auto prepare_group = [&](const MatmulShape& group, int64_t /*first*/) {
    auto known = choices_.find(group);
    // While a stand-in serves, the next call tries again, then the second, the fourth and so on. A lasting
    // shortage of memory thus costs few trials, each of which waits for the device.
    const bool is_new = known == choices_.end();
    const uint64_t chances = is_new || known->second.is_final || !may_try ? 0 : ++known->second.chances;
    if (is_new || std::has_single_bit(chances)) {
      const std::optional<Choice> choice = choose(group, may_try);
      if (!choice) {
        fail(AWE_STATUS_NOT_SUPPORTED,
             "cuBLASLt has no {} algorithm for {} x {} x {} that has passed the self-test",
             format_name(group.format), group.m, group.n, group.k);
      }
      known = choices_.insert_or_assign(group, Choice{choice->algorithm, choice->is_final, chances}).first;
    }
    workspace_bytes = greater(workspace_bytes, known->second.algorithm.workspace_bytes);
  };
  for (const MatmulShape& shape : shapes) for_each_group(shape, prepare_group);
  return workspace_bytes;
}

void CheckedMatmul::run(const MatmulShape& shape, const MatmulOperands& operands, cudaStream_t stream) {
  for_each_group(shape, [&](const MatmulShape& group, int64_t first) {
    matmul_.run(group, choices_.at(group).algorithm,
                {operands.a, operands.b + first * shape.k,
                 static_cast<int32_t*>(operands.d) + first * shape.m, operands.workspace},
                stream);
  });
}

}  // namespace awe::cuda
