#!/usr/bin/env bash
# AWE_LOG=summary counts the calls that were served and passed on, and warns of each way past libawe.
source "$(dirname "$0")/../support/common.sh"
openblas=$system/libopenblas.so.0 static_lapack=$system/liblapack_pic.a
for file in "$libraries/libawe_lapack.so" "$openblas" "$static_lapack" gfortran; do needs "$file"; done
awe=$libraries/../bin/awe

cc "$here/blas_host.c" -ldl -o host
cc -O1 -fPIC -c "$here/summary_client.c" -o client.o
cc "$here/blas_host.c" client.o "$openblas" -pthread -o client

report() { "$awe" run --report "$@" 2>log || fail "$* ends with status $?: $(<log)"; }
# has COUNT PATTERN: so many lines of the report match, once its runs of blanks are squeezed.
has() { [[ $(tr -s ' ' <log | grep -cE -- "$2") == "$1" ]] || fail "not $1 lines like \"$2\" in: $(<log)"; }
under() { sed -n "/^  $1/,/^  [a-z]/p" log | tr -s ' ' | grep -E -- "^ $2" >/dev/null || fail "no \"$2\" under \"$1\" in: $(<log)"; }

echo "Counts"
report ./client calls
has 1 '^libawe: summary of client'
has 0 warning
under served 'ddot 40001 0\.'
under served 'dgemm 3 0\.'
under served 'dgetrf 1 0\.0*[1-9]'
under "slowest BLAS routines inside LAPACK" 'dgemm [0-9]+ '
under "slowest shapes" 'dgemm TN m=400 n=300 k=200 3 0\.0*[1-9]'
under "passed on: an argument is not valid" 'dgemm 2$'
under "passed on: .*C overlaps A" 'dgemm 1$'
AWE_BLAS_ROUTINES=gemm report ./client calls
under "passed on: AWE_BLAS_ROUTINES=gemm" 'ddot 40001$'
AWE_LOG=summary LD_LIBRARY_PATH=$libraries/awe-blas LD_PRELOAD=$libraries/awe-blas/libblas.so.3 ./client fork 2>log
under served 'ddot 2 '
AWE_LOG=Summary "$libraries/../examples/int8_gemm" >/dev/null 2>log
under served 'aweGemmI8 [0-9]+ '

echo "Processes"
report ./client fork
has 2 '^libawe: summary'
has 1 '^ ddot 1 '
has 1 '^ ddot 2 '
report /bin/true
has 1 'no call reached libawe'
report bash -c '/bin/true; ./client fork; /bin/true; exit 0'
has 0 'summary of true'
"$awe" run ./client fork 2>log
has 0 .

echo "Ways past libawe"
AWE_LOG=summary LD_PRELOAD=$libraries/libawe_blas.so ./client calls >/dev/null 2>log
has 1 "warning: Calls of dgetrf_, dsytrf_rook_ do not reach libawe: they go from client to libopenblas.* LAPACK is not loaded"
has 1 warning
report ./client extension
has 1 "warning: Calls of daxpby_ do not reach libawe"
cc -shared client.o "$openblas" -o client.so
report ./host calls ./client.so >/dev/null
has 0 "warning: .*(dgemm|dgetrf|holds|linked)"

gfortran "$here/blas_host.c" client.o "$static_lapack" "$openblas" -pthread -o with_lapack_inside
report ./with_lapack_inside fork
has 2 "warning: with_lapack_inside has a LAPACK linked into it"
gfortran -shared client.o "$static_lapack" "$openblas" -Wl,--exclude-libs,ALL,-z,nodelete -o hidden.so
report ./host none ./hidden.so
has 1 "warning: hidden.so has a LAPACK linked into it"

cc -xc - -ldl -o opener <<<'#include <dlfcn.h>
int main(int argc, char** argv) { return !dlopen(argv[1], RTLD_NOW | (argc > 2 ? RTLD_DEEPBIND : 0)); }'
report ./opener "$openblas"
has 1 "warning: libopenblas.so.0 holds a LAPACK that no other library imports"
report ./opener ./client.so deeply
has 1 "warning: Calls of .* do not reach libawe: they go from client.so to libopenblas.so.0"

# Like PyTorch's, this library holds a BLAS among other functions, whose names are no routines.
cc -shared -fPIC -xc - -o libmixed.so <<<'void dgemm_(void) {} void crc32(void) {} void _Z1fPiS_(void) {} void dgemv(void) {}
void dgemv_(void) {} void dgesv(void) {} void dgesv_(void) {}'
cc -xc - -xnone "$PWD/libmixed.so" -o mixed <<<'void crc32(void), _Z1fPiS_(void), dgesv(void);
int main(void) { crc32(), _Z1fPiS_(), dgesv(); }'
report ./mixed
has 1 "warning: Calls of dgesv do not reach libawe"
# A library's calls of its own BLAS come to us, unless it was linked to bind them itself.
for binding in -Bno-symbolic:0 -Bsymbolic:1; do
  cc -shared -fPIC -Wl,"${binding%:*}" -xc - -o libmixed.so <<<'void dgemm_(void) {}
void drotg_(double* a, double* b, double* c, double* s) {} void work(void) { double x[4] = {3, 4}; drotg_(x, x + 1, x + 2, x + 3); }'
  cc -xc - -xnone "$PWD/libmixed.so" -o mixed <<<'void work(void); int main(void) { work(); }'
  report ./mixed
  has "${binding#*:}" "warning: libmixed.so holds a BLAS"
done

# A library's file may be damaged or gone by the time that it is read.
cc -shared -xc /dev/null -o changing.so
size=$(stat -c %s changing.so)
for change in "rm changing.so" "head -c $((size - 700)) original.so >new && mv new changing.so" \
  "(head -c 64 original.so && head -c $size /dev/zero | tr '\\0' '\\377') >new && mv new changing.so"; do
  cc -shared -xc /dev/null -o changing.so && cp changing.so original.so
  LD_PRELOAD=$PWD/changing.so CHANGE=$change report ./client change
  has 1 '^libawe: summary of client'
done

echo "awe run"
status_of() { "$awe" run "$@" >out 2>log && echo 0 || echo $?; }
[[ $(status_of nonesuch) == 127 && $(<log) == *"cannot run nonesuch"* ]] || fail "a missing program: $(<log)"
[[ $(status_of ./client.o) == 126 ]] || fail "a file that is no program: $(<log)"
[[ $(status_of sh -c 'exit 3') == 3 ]] || fail "the program's status is lost"
[[ $(status_of --nonesuch sh) != 0 && $(status_of --report) != 0 ]] || fail "bad options are accepted"
[[ $(status_of printf '%s|' --report -- '' 'a b' '[x,y]' info) == 0 && $(<out) == '--report|--||a b|[x,y]|info|' ]] ||
  fail "the program's arguments have changed: $(<out)"
AWE_BLAS_ROUTINES=gemm "$awe" run printenv LD_PRELOAD | grep -x '[^:]*/libawe_blas.so' || fail "GEMM alone loads LAPACK"
if cc -static -xc - -o static <<<'int main(void) { return 0; }'; then
  [[ $(PATH=$PWD:$PATH status_of static) == 0 && $(<log) == *"static is linked statically"* ]] || fail "a static program: $(<log)"
fi
mkdir -p without/{bin,lib} && cp "$awe" without/bin && cp -a "$libraries"/libawe{,_blas}.so* without/lib
without/bin/awe run ./client fork 2>log
has 1 "this build has no libawe_lapack.so"
without/bin/awe info | grep '^LAPACK *none' || fail "awe info claims a LAPACK"
