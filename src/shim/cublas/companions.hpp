// The libawe handle that is kept beside each of a program's cuBLAS handles.
#pragma once

#include <memory>
#include <mutex>
#include <string>

#include "awe_blas.h"

namespace awe::shim {

class Companion {
 public:
  std::mutex mutex;  // threads may share a cuBLAS handle

  [[nodiscard]] bool has_handle() const { return handle_ != nullptr; }
  // Makes the handle if there is none, which runs the self-test. Null if that fails.
  aweHandle_t handle();
  [[nodiscard]] const std::string& failure() const { return failure_; }

 private:
  std::unique_ptr<aweContext, decltype(&aweDestroy)> handle_{nullptr, aweDestroy};
  std::string failure_;
  int64_t requests_ = 0;
};

// Some programs use one cuBLASLt handle on several devices, so there is a companion for each CUDA context.
std::shared_ptr<Companion> companion_of(const void* owner, unsigned long long context_id);
void forget_companions(const void* owner);

}  // namespace awe::shim
