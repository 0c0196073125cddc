#!/usr/bin/env bash
# Installs a build, packs it, and builds programs against it. Usage: package_test.sh BUILD GUESTS
set -euo pipefail
build=$1
guest=$2/algorithms
long_guest=("$2/frames" 240 6000)
tests=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
  echo "$*" >&2
  exit 1
}
simulated_in() { sed -n '/"simulated"/,/"host"/p' "$1/results.json"; }
count_in() { grep -m 1 "\"$1\"" "$2" | tr -dc 0-9; }
mispredictions_in() { count_in predictor.mispredictions "$1/results.json"; }
build_against_prefix() {
  cmake -S "$1" -B "$2" -DCMAKE_PREFIX_PATH="$work/prefix" >/dev/null
  cmake --build "$2" >/dev/null
}
# Runs the command with the long guest, whose status is 3.
with_long_guest() { "$@" "${long_guest[@]}" </dev/null 2>errors || (($? == 3)) || fail "$* failed: $(cat errors)"; }
on_three_ranks() { mpirun --allow-run-as-root --oversubscribe -np 3 "$@"; }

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

# The example as version 0.1 shipped it.
build_against_prefix "$tests/samples/perceptron-1" example
options=(run --quiet --set predictor.kind=perceptron --set predictor.history=16)
example/perceptron "${options[@]}" --out one "$guest" >/dev/null
on_three_ranks example/perceptron "${options[@]}" --interval 50k --out three "$guest" >/dev/null
[[ $(simulated_in one) == "$(simulated_in three)" ]] || fail "the perceptron has another result on three ranks"
(($(mispredictions_in one) < $(mispredictions_in bimodal))) || fail "the perceptron is no better than two-bit counters"

# The same, with a count in a static.
cp -r "$tests/samples/perceptron-1" hiding
sed -i 's/^\( *\)\(void train(.*{\)$/\1\2 static int count = 0; if (++count % 64 == 0) return;/' hiding/perceptron.cpp
build_against_prefix hiding hiding/build
hiding/build/perceptron "${options[@]}" --out one "$guest" >/dev/null 2>&1
on_three_ranks hiding/build/perceptron "${options[@]}" --interval 50k --out three "$guest" >/dev/null 2>printed
grep -q 'keeps state outside its bytes' printed || fail "a static went unnoticed: $(cat printed)"
[[ $(simulated_in one) == "$(simulated_in three)" ]] || fail "a static gives another result on three ranks"

# A policy from outside the tree.
(($(wc -l <prefix/share/doc/tdsim/examples/random_sampling/random_sampling.cpp) < 100)) || fail "the policy is too long"
build_against_prefix prefix/share/doc/tdsim/examples/random_sampling policy
options=(run --quiet --policy random --samples 60)
with_long_guest policy/random_sampling "${options[@]}" --out one >/dev/null
with_long_guest on_three_ranks policy/random_sampling "${options[@]}" --out three >/dev/null
[[ $(simulated_in one) == "$(simulated_in three)" ]] || fail "the policy has another estimate on three ranks"
grep -q coefficient_of_variation three/results.json || fail "the policy's own result is missing"
with_long_guest prefix/bin/tdsim run --quiet --out exact >/dev/null
cycles=$(count_in cycles exact/results.json)
(($(count_in cycles_low three/results.json) < cycles && cycles < $(count_in cycles_high three/results.json))) ||
  fail "the policy's interval does not hold the exact $cycles cycles"

# The manual's program that runs a job.
mkdir job
sed -n '/^## Running jobs/,/^## /p' "$tests/../docs/extending.md" | sed -n '/^#include/,/^}/p' >job/main.cpp
cat >job/CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.22)
project(job LANGUAGES CXX)
find_package(tdsim REQUIRED)
add_executable(job main.cpp)
target_link_libraries(job PRIVATE tdsim::run)
END
build_against_prefix job job/build
cp "$guest" program
on_three_ranks job/build/job </dev/null >/dev/null 2>printed
prefix/bin/tdsim run --quiet --out job/out --machine modern --max 10M --policy periodic --error 2% ./program >/dev/null
grep -qx "$(count_in cycles job/out/results.json) cycles" printed || fail "the manual's job gave $(cat printed)"

# Every header and name of version 0.1, and a program that runs jobs with them.
mkdir released
{
  sed -n 's|^\([^#:]*\):.*|#include <tdsim/\1>|p' "$tests/../released/headers.txt"
  awk '!/^#/ {
    for (field = 3; field <= NF; ++field) {
      name = $2 "::" $field
      if ($1 == "name") print "namespace name" ++count " { using " name "; }"
      if ($1 == "type") print "using Type" ++count " = " name ";"
      if ($1 == "value") print "static_assert(sizeof(" name ") != 0);"
      if ($1 == "member") print "static_assert(sizeof(&" name ") != 0);"
    }
  }' "$tests/package/released_names.txt"
} >released/names.cpp
cat >released/CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.22)
project(released LANGUAGES CXX)
find_package(tdsim 0.1 REQUIRED)
add_executable(program "$tests/package/released_program.cpp" names.cpp)
target_compile_options(program PRIVATE -w)
target_link_libraries(program PRIVATE tdsim::policy tdsim::report)
END
build_against_prefix released released/build
with_long_guest released/build/program >printed
with_long_guest prefix/bin/tdsim run --quiet --out exact --max 3M >/dev/null
# 3M instructions are 43 intervals of 70,000.
[[ $(head -n 1 printed) == "10 20 30 43 $(count_in cycles exact/results.json)" ]] ||
  fail "a released policy gave $(head -n 1 printed)"
with_long_guest prefix/bin/tdsim run --quiet --out periodic --max 3M --policy periodic --error 20% >/dev/null
[[ $(sed -n 2p printed) == 10000 && $(count_in cycles_low printed) == "$(count_in cycles_low periodic/results.json)" ]] ||
  fail "periodic gives another estimate through the released interface"
