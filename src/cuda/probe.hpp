// What a GPU's units can do, found by trying each when it is first wanted.
#pragma once

#include <string>

#include "src/backend/backend.hpp"
#include "src/cuda/checked_matmul.hpp"
#include "src/cuda/context.hpp"

namespace awe::cuda {

// One handle's view of its device's findings.
class Probe {
 public:
  // The context is current. Tests run on `own_stream`.
  Probe(const Context& context, const Referee& referee, cudaStream_t own_stream);

  // Probes those of the request's units that this process has not yet. A unit that is absent, inexact or
  // fails to run has no rate. Throws if the probe cannot be made now, for lack of memory or because of a
  // capture.
  const Machine& machine(const Settings& settings);
  // The same, and then throws DEVICE_ERROR if one of those units has failed.
  void check_units(const Settings& settings);

  [[nodiscard]] std::string report() const;
  [[nodiscard]] size_t device_memory() const { return properties_.totalGlobalMem; }
  CheckedMatmul& matmul() { return checked_; }

 private:
  void learn(Format format);
  Verdict try_unit(Format format);
  bool find_exact_limit(Format format);

  Context context_;
  Referee referee_;
  cudaStream_t own_stream_;
  cudaDeviceProp properties_;
  Findings& findings_;
  Matmul matmul_;
  CheckedMatmul checked_;
  Machine machine_;
  std::array<Verdict, kFormats> verdicts_;
};

}  // namespace awe::cuda
