# shellcheck shell=bash
# What the tests of launching share. Each runs as root, in namespaces of its own for the network, mounts, the host's
# name and processes. So it can reach nothing else, and all that it starts ends with it.
#
# Their arguments are tdsim and the directory of the test guests.

skip() {
  echo "SKIPPED: $1" >&2
  [[ -z ${TDSIM_REQUIRE_ROOT_TESTS:-} ]] || exit 1
  exit 77
}

fail() {
  echo "FAILED: $1" >&2
  tail -n 8 "$work"/*.log "$work"/*/slurm-*.out >&2 2>/dev/null || true
  exit 1
}

if [[ -z ${TDSIM_IN_NAMESPACES:-} ]]; then
  isolate=(unshare --net --mount --uts --ipc --pid --fork --kill-child --mount-proc)
  ((EUID == 0)) || skip "this test needs root"
  "${isolate[@]}" true || skip "this test needs to make namespaces"
  work=$(mktemp -d)
  status=0
  TDSIM_IN_NAMESPACES=$work "${isolate[@]}" bash "$0" "$@" || status=$?
  rm -rf "$work"
  exit "$status"
fi

work=$TDSIM_IN_NAMESPACES
export TDSIM=$1 OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 ASAN_OPTIONS=detect_leaks=0
guests=$2
# shellcheck disable=SC2034 # The tests use it.
launch=$(cd "$(dirname "$0")/../../mpi_launch" && pwd)
hostname pc1
ip link set lo up
mount -t tmpfs private /run
mount -t tmpfs private "$work" # On a slow disk, a job that is to be stopped after a save would end first.
printf '127.0.0.1 localhost\n' >/run/hosts
mount --bind /run/hosts /etc/hosts

# Makes a directory with the guest and its input, and goes there. A path is input, so all have the same one.
enter() {
  mkdir -p "$work/$1" "$work/here"
  mount --bind "$work/$1" "$work/here"
  cd "$work/here" || exit
  cp "$guests/chores" .
  seq 30000 >input
  seq 5000 >ledger
  seq 6000 >words
}

simulated_in() { sed -n '/^  "simulated"/,/^  }/p' "$1/results.json"; }
ranks_in() { sed -n 's/^    "ranks": \([0-9]*\),$/\1/p' "$1/results.json"; }

# The one directory of results below a directory.
out_in() { echo "$1"/tdsim-out*; }

# Takes the directories of the two runs, and the number of ranks that the second must have had.
expect_same_run() {
  local first second
  first=$(out_in "$work/$1")
  second=$(out_in "$work/$2")
  [[ $(simulated_in "$first") == *cycles* ]] || fail "$1 has no results"
  diff <(simulated_in "$first") <(simulated_in "$second") || fail "$2 has other results"
  [[ $(ranks_in "$second") == "$3" ]] || fail "$2 did not run on $3 ranks"
  diff -r -x 'tdsim-out*' -x 'slurm-*' "$work/$1" "$work/$2" || fail "$2 has other files"
}
