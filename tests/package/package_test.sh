#!/usr/bin/env bash
# Installs a build, packs it, and builds the example against it. Usage: package_test.sh BUILD GUEST
set -euo pipefail
build=$1
guest=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
  echo "$*" >&2
  exit 1
}
simulated_in() { sed -n '/"simulated"/,/"host"/p' "$1/results.json"; }
mispredictions_in() { grep -m 1 '"predictor.mispredictions"' "$1/results.json" | tr -dc 0-9; }

# It is moved, so nothing in it can depend on where it was put.
cmake --install "$build" --prefix first >/dev/null
mv first prefix
for file in include/tdsim/roi.h include/tdsim/loop_timer.h share/tdsim/mpi_launch/mpirun.sbatch share/doc/tdsim/copyright; do
  [[ -s prefix/$file ]] || fail "$file is not installed"
done
! grep -rF "$build" prefix/lib*/ --include='*.cmake' || fail "the package names the build tree"
[[ $(prefix/bin/tdsim --version) == "tdsim "[0-9]* ]] || fail "there is no version"
page=$(zcat prefix/share/man/man1/tdsim.1.gz)
[[ $page == *'tdsim trace select'*'\-\-share'* ]] || fail "the man page lacks an option"

# shellcheck source=/dev/null
source prefix/share/bash-completion/completions/tdsim
COMP_WORDS=(tdsim trace select --sha)
COMP_CWORD=3
_tdsim tdsim --sha select
[[ ${COMPREPLY[*]} == --share ]] || fail "--sha is completed to '${COMPREPLY[*]}'"

cpack --config "$build/CPackConfig.cmake" -B packed >/dev/null
depends=$(dpkg-deb --field packed/tdsim_*.deb Depends)
[[ $depends == *openmpi-bin* && $depends == *libzstd1* ]] || fail "the .deb depends only on $depends"
dpkg-deb --extract packed/tdsim_*.deb unpacked
unpacked/usr/bin/tdsim run --quiet --out bimodal "$guest" >/dev/null
[[ -s bimodal/report.html ]] || fail "the .deb's program wrote no report"

cmake -S prefix/share/doc/tdsim/examples/perceptron -B example -DCMAKE_PREFIX_PATH="$work/prefix" >/dev/null
cmake --build example >/dev/null
options=(run --quiet --set predictor.kind=perceptron --set predictor.history=16 --interval 50k)
example/perceptron "${options[@]}" --out one "$guest" >/dev/null
mpirun --allow-run-as-root --oversubscribe -np 3 example/perceptron "${options[@]}" --out three "$guest" >/dev/null
[[ $(simulated_in one) == "$(simulated_in three)" ]] || fail "the perceptron has another result on three ranks"
(($(mispredictions_in one) < $(mispredictions_in bimodal))) || fail "the perceptron is no better than two-bit counters"
