#!/usr/bin/env bash
# Installs the missing Debian or Ubuntu packages of the groups named on the command line. A package whose name
# ends in ? is optional, and is skipped if the distribution lacks it.
set -euf -o pipefail

declare -A groups=(
  [build]="g++ make cmake ninja-build libfmt-dev nlohmann-json3-dev libcli11-dev zlib1g-dev libbz2-dev catch2 libgmp-dev libmpfr-dev liblapack-dev liblapack64-dev"
  [test]="gfortran libsimde-dev libblas3 libblas-test liblapack3 liblapacke libopenblas0-pthread libopenblas64-0-pthread python3-scipy python3-threadpoolctl pkg-config binutils file git python3-venv python3-dev libopenmpi-dev openmpi-bin"
  [lint]="clang-format clang-tidy clang-tidy-22?"
  [slow]="clang libclang-rt-dev liblapack-test hpcc qemu-user locales debootstrap valgrind"
)

if ! command -v apt-get >/dev/null; then
  echo "There is no apt-get here; the build will say what it lacks."
  exit
fi

find_missing() {
  missing=()
  for group in "$@"; do
    # An argument that names no group is a package.
    for wanted in ${groups[$group]:-$group}; do
      package=${wanted%\?}
      [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed* ]] || continue
      if [[ $package == "$wanted" ]] || apt-cache show "$package" >/dev/null 2>&1; then missing+=("$package"); fi
    done
  done
}

find_missing "$@"
((${#missing[@]} > 0)) || exit 0

as_root=(env DEBIAN_FRONTEND=noninteractive)
((EUID == 0)) || as_root=(sudo "${as_root[@]}")
"${as_root[@]}" apt-get update -qq
find_missing "$@"
echo "Installing ${missing[*]}"
"${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
