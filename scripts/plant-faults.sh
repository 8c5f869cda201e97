#!/usr/bin/env bash
# Plants faults in a copy of the CUDA back end, one at a time, and checks that the tests on the simulated
# device catch each one.
set -euo pipefail
cd "$(dirname "$0")/.."

copy=build-faults
mkdir -p $copy
# Files are compared by content, not by date, because a run that was killed leaves its fault in the copy.
git ls-files | while read -r file; do cmp -s "$file" "$copy/$file" || cp --parents "$file" $copy; done
cd $copy
cmake --preset default -DAWE_TOOLS=OFF -DAWE_FORTRAN=OFF >/dev/null
build() { cmake --build build -j "$(nproc)" --target awe_simulated_cuda conformance_test backends_test device_test >build.log || { cat build.log; exit 1; }; }
passes() { ctest --test-dir build --no-tests=error --tests-regex "$1" >test.log 2>&1; }

# Replaces OLD by NEW in FILE, checks that the tests matching TEST then fail, and restores FILE.
#
# Usage: plant NAME TEST FILE OLD NEW
plant() {
  local text
  text=$(<"$3")
  [[ $text == *"$4"* ]] || { echo "$1: $3 has changed, and the fault no longer applies"; exit 1; }
  printf '%s\n' "${text/"$4"/"$5"}" >"$3"
  build
  if passes "$2"; then echo "NOT CAUGHT: $1"; exit 1; fi
  cp "../$3" "$3"
  echo "caught by $2: $1"
}

build
passes 'simulated/(int8|integers|records|remainder|repair)|device/(streams|graphs|trust|host_arrays|shapes|algorithms)' || { cat test.log; exit 1; }

encode=kernels/cuda/planes/encode.cu
patch=kernels/cuda/patch.cuh
plant "nibble order: the halves of a pair change places in A" simulated/int8 $patch \
  'words[i + j] = pack.at[j];' 'words[i + j] = source_.operand.side == kSideA ? pack.at[j ^ 1] : pack.at[j];'
plant "scale layout: a plane's scales take the place of the next one's" simulated/int8 $encode \
  'place.offset * (kScaleTileLines / kFp4Bytes)' '(place.width - 8 - place.offset) * (kScaleTileLines / kFp4Bytes)'
plant "a dropped barrier" simulated/int8 $patch '__syncthreads();' ''
plant "padding along K is not zero" simulated/int8 $patch 'position < patches_.positions' 'position <= patches_.positions'
plant "an edge tile writes one row too many" simulated/int8 kernels/cuda/output.cuh '[kSideA]) - row);' '[kSideA]) + 1 - row);'
plant "a slot is filled while it is still in use" device/host_arrays src/cuda/staging.cpp \
  'follow(lanes_->in.get(), lanes_->vacated[array][held.slot]);' ''
plant "an exact sum forgets the earlier segments of K" device/host_arrays kernels/cuda/dots.cu '&& !job_.is_first_segment;' '&& false;'
plant "kept planes are encoded again" device/shapes src/plan/tiling.hpp '&& !tiling.keeps[side]' ''
plant "a dropped synchronisation" simulated/int8 src/cuda/runtime.hpp '    wait_for(stream);' ''
scratch=src/cuda/scratch.cpp
plant "a stream does not wait for the call before" device/streams $scratch 'if (has_call_) follow' 'if (false) follow'
plant "what a graph refers to is freed" device/graphs $scratch 'if (is_of_a_graph_) kept_' 'if (false) kept_'
plant "graphs share the scratch of one capture" device/graphs $scratch 'of_captures_[capture.id].lock()' \
  'of_captures_.empty() ? nullptr : of_captures_.begin()->second.lock()'
plant "an algorithm is trusted whatever its trial shows" device/trust src/cuda/checked_matmul.cpp '{algorithm, result};' '{algorithm, TrialResult::exact};'
order=src/cuda/gemm_order.cpp
plant "a GEMM does not wait for the one before" device/algorithms $order 'follow(stream, last_gemm_);' ''
plant "the branches of a graph run their GEMMs side by side" device/algorithms $order 'follow(stream, in_graph);' ''
plant "a refused call writes C" simulated/integers kernels/cuda/output.cuh '*target.refused != 0' 'false'
plant "a segment one block too long" simulated/records src/plan/machine.hpp \
  'return unit.exact_sum / term_bound;' 'return unit.exact_sum / term_bound + 128;'
plant "a term of both remainders counts twice" simulated/remainder kernels/cuda/planes/remainder.cuh \
  'held(job, kSideA, byte_of(factors[j], i))' 'static_cast<int8_t>(byte_of(factors[j], i))'
plant "a list that has overflowed is trusted" simulated/remainder kernels/common/remainder.hpp 'count <= capacity;' 'count <= capacity + 1;'
plant "a line gains one bit too many" simulated/repair kernels/floating/scaling.hpp '(binades >> 1)' '((binades + 1) >> 1)'
plant "a repair forgets the bits that it truncates" simulated/repair kernels/floating/interval.hpp '!= product ? 1 : 0' '!= product ? 0 : 0'
plant "a repair takes the wrong part of a complex element" simulated/repair kernels/floating/interval.hpp '] ^ part :' '] :'
echo "22 passed, 0 failed"
