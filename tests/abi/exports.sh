#!/usr/bin/env bash
# What each library exports and needs.
source "$(dirname "$0")/../support/common.sh"

exports() { nm -D --defined-only "$libraries/$1" | awk '{ print $3 }' | sort; }
same() { diff <(exports "$1") <(printf '%s\n' "${@:2}" | sort -u) || fail "$1 exports other symbols"; }

mapfile -t declared < <(grep -o '\bawe[A-Za-z0-9]*(' "$root/include/awe_blas.h" | tr -d '(')
same libawe.so "${declared[@]}" awePrivate{Count,CreateOnCpu,Run,RunLayer,TryShortPath}

# Nothing of CUDA, nothing that a host may have a newer copy of, and no relative entry in a search path.
objdump -p "$libraries"/{libawe*.so,awe-blas/libblas.so.3} >headers
if grep NEEDED headers | grep -vE ' (lib(awe|c|m|dl|rt|pthread)\.so|ld-linux)'; then fail "a library needs more"; fi
objdump -p "$libraries/../bin/awe" >>headers
if awk '/R(UN)?PATH/ { print $2 }' headers | tr : '\n' | grep -vE '^(/|\$ORIGIN)'; then fail "a search path is relative"; fi

routines=({s,d,c,z}{gemm{,t,tr,_batch,_batch_strided},sy{rk,r2k,mm},tr{mm,sm},g{e,b}mv,t{r,b,p}{m,s}v,copy,swap,scal,axpy,rotg}
  {c,z}{gemm3m{,_batch,_batch_strided},he{rk,r2k,mm},h{e,b,p}mv,ger{u,c},h{e,p}r{,2},dot{u,c}}
  {s,d}{s{y,b,p}mv,ger,s{y,p}r{,2},dot,rot{,m,mg}} {,s}dsdot {s,d,sc,dz}{nrm2,asum} i{s,d,c,z}amax {cs,zd}{scal,rot}
  sbgemm gemm_{bf16bf16,f16f16}f32)
names=(xerbla_)
for x in "${routines[@]}"; do names+=({,scipy_}"$x"_{,64_} {"$x","${x^^}"}{,_64}); done
for x in "${routines[@]}" {c,z}dot{u,c}_sub; do names+=({,scipy_}cblas_"$x"{,64_} cblas_"$x"_64); done
same libawe_blas.so "${names[@]}"

# libawe_lapack.so has each routine of the reference in four spellings, if it holds the system's release.
version=$("$libraries/../bin/awe" info | awk '/^LAPACK/ { print $2 }')
if [[ -e $system/lapack/liblapack.so.$version ]]; then
  names=(awePrivateLapackVersion)
  for x in $(nm -D --defined-only "$system/lapack/liblapack.so.3" | awk '$3 ~ /^[a-z].*_$/ { print $3 }' |
    grep -vxE '(lsame|xerbla|xerbla_array|second|dsecnd)_'); do names+=({,scipy_}"$x"{,64_}); done
  same libawe_lapack.so "${names[@]}"
fi

# libblas.so.3 has all that the reference has, and needs no library of ours.
needs "$system/blas/libblas.so.3"
if nm -D --defined-only "$system/blas/libblas.so.3" | awk '{ print $3 }' | sort | comm -23 - <(exports awe-blas/libblas.so.3) | grep .; then
  fail "libblas.so.3 lacks those"
fi
for name in {s,d,c,z}{axpby,omatcopy,imatcopy}; do
  [[ $(exports awe-blas/libblas.so.3 | grep -cxE "${name}_|cblas_$name") == 2 ]] || fail "libblas.so.3 lacks $name"
done
grep -q 'SONAME *libblas.so.3$' headers || fail "libblas.so.3 has another name for the dynamic linker"
if exports awe-blas/libblas.so.3 | grep -vE '^(cblas_.*|openblas_[gs]et_.*|[a-z][a-z0-9_]*_|RowMajorStrg|CBLAS_CallFromC)$'; then fail "libblas.so.3 exports more"; fi
if objdump -p "$libraries/awe-blas/libblas.so.3" | grep -E 'NEEDED.*(awe|blas)'; then fail "libblas.so.3 is not whole"; fi
if readelf -lW "$libraries"/{libawe_blas.so,awe-blas/libblas.so.3} | grep 'GNU_STACK.*RWE'; then fail "the stack is executable"; fi

if [[ -e $libraries/libawe_cuda.so ]]; then
  same libawe_cuda.so aweCreateCudaBackend aweCudaRuntime aweCudaBlasLt
  same libawe_cublas.so AWE libcublas{,Lt}.so.{12,13} cublasLt{Matmul,Destroy}@{@AWE,libcublasLt.so.{12,13}} \
    cublas{{Gemm{,Batched,StridedBatched}Ex,{S,D,C,Z}{gemm{_v2,Batched,StridedBatched},{syrk,syr2k,symm,trmm,trsm}_v2,syrkx},{C,Z}{gemm3m,{herk,her2k,hemm}_v2}}{,_64},Destroy_v2}@{@AWE,libcublas.so.{12,13}}
fi
