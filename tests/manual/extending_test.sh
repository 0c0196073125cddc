#!/usr/bin/env bash
# Runs the plug-ins in docs/extending.md, as the page has them. Usage: extending_test.sh TDSIM
set -euo pipefail
page=$(cd "$(dirname "$0")/../.." && pwd)/docs/extending.md
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
  echo "$*" >&2
  exit 1
}
# Prints the blocks of one language under a heading.
blocks() {
  awk -v heading="$1" -v fence="\`\`\`$2" '/^#+ / { chosen = $0 == heading } /^```/ { inside = $0 == fence; next } chosen && inside' "$page"
}
simulated_in() { sed -n '/"simulated"/,/"host"/p' "$1/results.json"; }
count_in() { grep -m 1 "\"$1\"" "$2/results.json" | sed 's/.*://' | tr -dc 0-9; }

mkdir bin
ln -s "$1" bin/tdsim
cat >bin/mpirun <<END
#!/bin/sh
exec $(command -v mpirun) --allow-run-as-root --oversubscribe --bind-to none "\$@"
END
chmod +x bin/mpirun
export PATH=$work/bin:$PATH XDG_CACHE_HOME=$work/cache

# 128 KiB that are used again and again, between scans that would push them out of the L2.
cat >program.c <<'END'
static volatile char hot[128 << 10], cold[64][512 << 10];
int main(void) {
  for (int round = 0; round < 256; ++round) {
    for (int index = 0; index < 2 * sizeof hot; index += 64) hot[index % sizeof hot];
    for (int index = 0; index < sizeof cold[0]; index += 64) cold[round % 64][index];
  }
}
END
riscv64-linux-gnu-gcc -O2 -static program.c -o program

blocks '## From an empty file to SHiP' cpp >my_ship.cpp
blocks '## From an empty file to SHiP' sh | while IFS= read -r line; do bash -c "$line" </dev/null; done >printed 2>errors
! grep warning errors || fail "there is a warning"
[[ $(count_in ranks tdsim-out) == 16 && $(count_in intervals tdsim-out) -gt 15 ]] || fail "the run was not divided"
[[ $(simulated_in one) == "$(simulated_in tdsim-out)" ]] || fail "16 ranks give another result"
grep -q 'my_ship.signatures = 16384' printed || fail "tdsim machine does not show the setting"
# The scans have 2,097,152 lines, and LRU would miss 524,288 more.
(($(count_in l2.my_ship.dead_fills one) > 2000000)) || fail "SHiP has not learnt that the scans are dead"
(($(count_in l2.misses one) < 2150000)) || fail "SHiP has not kept the lines that are used again"

blocks '### Predictors' cpp >predictor.cpp
blocks '### Prefetchers' cpp >prefetcher.cpp
tdsim run --quiet --max 1M --plugin predictor.cpp --set predictor.kind=my_gshare \
  --plugin prefetcher.cpp --set l2.prefetcher=two_ahead ./program 2>errors
[[ ! -s errors ]] || fail "$(cat errors)"
(($(count_in predictor.mispredictions tdsim-out) < 2000)) || fail "the predictor has not learnt the loops"
(($(count_in l2.useful_prefetches tdsim-out) > 100000)) || fail "the prefetcher has not covered the scans"
