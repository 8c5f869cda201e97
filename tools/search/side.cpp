#include "tools/search/side.hpp"

#include "tools/search/lattice.hpp"

namespace awe::search {
namespace {

// Returns the storable value of least magnitude that is congruent to `value` modulo `period`. A period of 0
// allows only `value` itself.
std::optional<int> stored_value(int64_t value, int64_t period, const ValueSet& storable) {
  if (period == 0) return storable.has(value) ? std::optional(static_cast<int>(value)) : std::nullopt;
  const int64_t residue = (value % period + period) % period;
  std::optional<int> best;
  for (int64_t step = 0; step <= storable.largest(); step += period) {
    for (const int64_t x : {residue + step, residue - period - step}) {
      if (storable.has(x) && (!best || std::abs(x) < std::abs(*best))) best = static_cast<int>(x);
    }
  }
  return best;
}

}  // namespace

Side::Side(const std::vector<Form>& planes, const ValueSet& storable, const Form& periods)
    : planes_(planes.size()), limbs_(planes[0].size()) {
  const std::vector<int> values = storable.values();
  std::vector<size_t> indices(limbs_.size());
  Form tuple(limbs_.size());
  for (size_t carry = 0; carry < indices.size();) {
    for (size_t i = 0; i < tuple.size(); ++i) tuple[i] = values[indices[i]];
    const size_t before = stored_.size();
    for (size_t k = 0; k < planes_; ++k) {
      const auto value = stored_value(dot(planes[k], tuple), periods.empty() ? 0 : periods[k], storable);
      if (!value) break;
      stored_.push_back(*value);
    }
    if (stored_.size() < before + planes_) stored_.resize(before);
    for (size_t i = 0; stored_.size() > before && i < tuple.size(); ++i)
      limbs_[i].push_back(static_cast<int>(tuple[i]));
    for (carry = 0; carry < indices.size() && ++indices[carry] == values.size(); ++carry) indices[carry] = 0;
  }
}

const std::vector<int>& Side::magnitudes(const Form& weights, int modulus) const {
  magnitudes_.assign(tuples(), 0);
  for (size_t i = 0; i < limbs_.size(); ++i) {
    const auto weight = static_cast<int>(weights[i]);
    for (size_t t = 0; t < magnitudes_.size(); ++t) magnitudes_[t] += weight * limbs_[i][t];
  }
  for (int& x : magnitudes_) x = std::abs(x);
  if (modulus != 0) {
    for (int& x : magnitudes_) x = std::min(x % modulus, modulus - x % modulus);
  }
  return magnitudes_;
}

int Side::coverage(const Form& weights, int modulus) const {
  // The tuples cannot reach more magnitudes than there are tuples, so the first gap comes before `last`. All
  // larger magnitudes can therefore share that slot.
  const auto last = static_cast<int>(tuples()) + 1;
  reached_.assign(last + 1, 0);
  for (const int x : magnitudes(weights, modulus)) reached_[std::min(x, last)] = 1;
  return static_cast<int>(std::ranges::find(reached_, 0) - reached_.begin()) - 1;
}

int Side::values_up_to(const Form& weights, int last) const {
  reached_.assign(last + 2, 0);
  for (const int x : magnitudes(weights, 0)) reached_[std::min(x, last + 1)] = 1;
  return static_cast<int>(std::count(reached_.begin() + 1, reached_.end() - 1, 1));
}

std::vector<int> Side::misses(const Form& weights, int half) const {
  std::vector<int> missed;
  if (values_up_to(weights, half) == half) return missed;
  for (int x = -half; x < half; ++x) {
    if (reached_[std::abs(x)] == 0) missed.push_back(x);
  }
  return missed;
}

}  // namespace awe::search
