// Device memory that calls use one after another, and whose it is.
//
// CUDA orders nothing between streams, threads or graphs unless it is told to. So a Scratch has an event,
// which each of its calls waits for and then records. A handle's eager calls share one Scratch. A graph can
// run at any time, even after its handle is gone, so each capture gets another, which the graph then owns.
#pragma once

#include <array>
#include <map>
#include <set>

#include "src/backend/backend.hpp"
#include "src/cuda/context.hpp"

namespace awe::cuda {

// How much memory a region of a Scratch may take.
struct Allowance {
  size_t to_keep = SIZE_MAX;  // what an earlier call took beyond this is given back
  bool can_do_with_less = false;
};

class Scratch {
 public:
  enum Region : uint8_t {
    kRefused,           // the word that says an operand is out of its range
    kLibraryWorkspace,  // cuBLASLt's own
    kWorkspace,
    kStaging,
    kAddresses,
    kZeroPoints,
    kFirstCopy,
    kRegions = kFirstCopy + kCopies
  };

  // The contents are not kept. A caller that can do with less gets ALLOC_FAILED instead of more than half of
  // the memory that is free, since the program around it may need some too.
  std::byte* reserve(Region region, size_t bytes, const Allowance& allowance = {});
  [[nodiscard]] size_t held_bytes() const;
  // For anything else that the calls refer to. Only a graph needs this.
  void keep(std::shared_ptr<const void> object);

  void follow_last_call(cudaStream_t stream) const;
  void end_call(cudaStream_t stream);

 private:
  friend class ScratchOwner;

  std::array<std::shared_ptr<const Buffer>, kRegions> regions_;
  Event last_call_ = make_event(cudaEventDisableTiming);
  bool has_call_ = false, is_of_a_graph_ = false;
  std::set<std::shared_ptr<const void>> kept_;
};

// A handle's own Scratch, and those of its captures.
class ScratchOwner {
 public:
  explicit ScratchOwner(const Context& context) : context_id_(context.id) {}

  Scratch& of_eager_calls() { return eager_; }
  std::shared_ptr<Scratch> of_capture(const Capture& capture);

  // Frees what destroyed graphs have left in this context, which waits for the device if there is any.
  void free_abandoned() const;

 private:
  unsigned long long context_id_;
  Scratch eager_;
  std::map<unsigned long long, std::weak_ptr<Scratch>> of_captures_;
};

}  // namespace awe::cuda
