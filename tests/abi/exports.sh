#!/usr/bin/env bash
# What each library exports and needs.
source "$(dirname "$0")/../support/common.sh"

exports() { nm -D --defined-only "$libraries/$1" | awk '{ print $3 }' | sort; }
same() { diff <(exports "$1") <(printf '%s\n' "${@:2}" | sort -u) || fail "$1 exports other symbols"; }

mapfile -t declared < <(grep -o '\bawe[A-Za-z0-9]*(' "$root/include/awe_blas.h" | tr -d '(')
same libawe.so "${declared[@]}"
if objdump -p "$libraries"/libawe{,_blas}.so | grep 'NEEDED.*libcu'; then fail "libawe needs CUDA to load"; fi

# Nothing that a host may have a newer copy of, and no relative entry in a search path.
objdump -p "$libraries"/libawe*.so >headers
if grep NEEDED headers | grep -vE ' (lib(awe|c|m|dl|rt|pthread|cudart|cublasLt)\.so|ld-linux)'; then fail "a library needs more"; fi
objdump -p "$libraries/../bin/awe" >>headers
if awk '/R(UN)?PATH/ { print $2 }' headers | tr : '\n' | grep -vE '^(/|\$ORIGIN)'; then fail "a search path is relative"; fi

for name in "${declared[@]}"; do
  grep -q "name='$name'" "$root/src/fortran/awe_blas.f90" || fail "the Fortran module lacks $name"
done
grep -o 'AWE_[A-Z0-9_]* = [0-9]*' "$root/include/awe_blas.h" | while read -r constant; do
  grep -qw "$constant" "$root/src/fortran/awe_blas.f90" || fail "the Fortran module lacks $constant"
done

same libawe_blas.so xerbla_ {,scipy_}{s,d,c,z}gemm_{,64_} {,scipy_}cblas_{s,d,c,z}gemm{,64_} cblas_{s,d,c,z}gemm_64
if [[ -e $libraries/libawe_cuda.so ]]; then
  same libawe_cuda.so aweCreateCudaBackend
  same libawe_cublas.so AWE libcublas{,Lt}.so.{12,13} cublasLt{Matmul,Destroy}@{@AWE,libcublasLt.so.{12,13}} \
    cublas{{Gemm{,Batched,StridedBatched}Ex,{S,D,C,Z}gemm{_v2,Batched,StridedBatched}}{,_64},Destroy_v2}@{@AWE,libcublas.so.{12,13}}
  if objdump -p "$libraries/libawe_cublas.so" | grep 'NEEDED.*libcu'; then fail "the shim needs CUDA to load"; fi
fi
