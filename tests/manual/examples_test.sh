#!/usr/bin/env bash
# Runs the commands in the manual's blocks of shell, on small programs. Usage: examples_test.sh TDSIM
#
# Those that install, build, load a plug-in, measure or submit are for other tests, and are listed as left out.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/bin"
ln -s "$1" "$work/bin/tdsim"
cd "$work"

# Three ranks show as much as sixteen.
cat >bin/mpirun <<END
#!/bin/sh
shift 2
exec $(command -v mpirun) --allow-run-as-root --oversubscribe --bind-to none -np 3 "\$@"
END
chmod +x bin/mpirun
export PATH=$work/bin:$PATH

ln -s "$root/benchmarks" "$root/include" .
cat >program.c <<'END'
#include <stdio.h>
#include <tdsim/loop_timer.h>
#include <tdsim/roi.h>
int main(void) {
  unsigned sum = 0;
  tdsim_roi_begin();
  for (int round = 0; round < 40; ++round) {
    tdsim_iteration();
#pragma omp parallel for reduction(+ : sum)
    for (unsigned step = 0; step < 20000; ++step) sum += step * step % 7;
  }
  tdsim_roi_end();
  return printf("%u\n", sum) < 0;
}
END
export CPATH=$root/include
cp program.c encoder.c
riscv64-linux-gnu-gcc -O2 -static program.c -o encoder
riscv64-linux-gnu-gcc -O2 -static -fopenmp program.c -o openmp-solver 2>/dev/null

count=0
for page in "$root/README.md" "$root"/docs/*.md; do
  cp encoder program # A page may build another in its place.
  while IFS= read -r line; do
    if [[ ! $line =~ ^(tdsim|mpirun|riscv64-linux-gnu-|cc ) || $line == *ROOT* || $line == *DIR* || $line == *build/* || $line == *--plugin* ]]; then
      [[ -z $line ]] || echo "Left out: $line"
      continue
    fi
    echo "${page##*/}: $line"
    bash -c "$line" </dev/null >/dev/null
    count=$((count + 1))
  done < <(awk '/^```/ { inside = $0 == "```sh"; next } inside' "$page")
done
((count >= 20))
