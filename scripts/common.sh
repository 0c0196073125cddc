# shellcheck shell=bash
# What the other scripts share: where things are, installing what is missing, and building.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${TDSIM_BUILD:-$root/build}

qemu_10=$build/qemu-10

build_packages=(
  cmake g++ ninja-build pkg-config openmpi-bin libopenmpi-dev libasmjit-dev libboost-serialization-dev libcli11-dev
  libeigen3-dev libelf-dev libfmt-dev libjs-chart.js liblzma-dev libspdlog-dev libtomlplusplus-dev libxxhash-dev
  libzstd-dev nlohmann-json3-dev robin-map-dev zlib1g-dev
)
guest_packages=(gcc-riscv64-linux-gnu libc6-dev-riscv64-cross)
test_packages=("${guest_packages[@]}" chromium dpkg-dev file libbenchmark-dev libgmock-dev libgtest-dev qemu-user xxhash
  xz-utils zstd)
# These build and disassemble RVA23 code. Where the system does not offer them, some tests are skipped.
rva23_packages=(clang-19 lld-19 llvm-19)
# These are for the tests of launching, which only root can run.
launch_packages=(bsdutils hostname iproute2 mount munge slurm-client slurmctld slurmd util-linux)

# Installs those of the Debian packages that are missing.
require() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian or Ubuntu, so make sure yourself that it has the like of: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# RVA23 needs qemu 10 as its reference. Debian 13's is a static program, which runs on older systems too.
require_rva23_tools() {
  command -v apt-cache >/dev/null || return 0
  if apt-cache show "${rva23_packages[0]}" &>/dev/null; then require "${rva23_packages[@]}"; fi
  if [[ -e $qemu_10/qemu-riscv64 ]] || qemu-riscv64 --version | grep -Eq 'version [1-9][0-9]\.'; then return; fi
  require debian-archive-keyring
  if DEBIAN_ARCHITECTURE=$(dpkg --print-architecture) "$root/benchmarks/sysroot" "$qemu_10/unpacked" qemu-user >/dev/null; then
    mv "$qemu_10/unpacked/usr/bin/qemu-riscv64" "$qemu_10"
  else
    echo "qemu 10 could not be fetched, so the tests against it will be skipped" >&2
  fi
  rm -rf "$qemu_10/unpacked"
}

# Takes options for cmake.
configure() {
  local generator=(-G Ninja)
  [[ ! -e $build/CMakeCache.txt ]] || generator=()
  cmake -S "$root" -B "$build" "${generator[@]}" --log-level=WARNING "$@"
}

build_all() {
  cmake --build "$build" --parallel "$(nproc)"
}

# Takes more options for cmake.
configure_with_tests() {
  require "${build_packages[@]}" "${test_packages[@]}"
  ((EUID != 0)) || require "${launch_packages[@]}"
  require_rva23_tools
  configure -DBUILD_TESTING=ON -DTDSIM_QEMU_10_HINT="$qemu_10" -DTDSIM_WERROR="${TDSIM_WERROR:-OFF}" "$@"
}

# Simulates a guest on one rank and on several. The arguments are the number of ranks, which may be empty, a title, and
# the guest's command.
compare_ranks() {
  local demo=$build/demo cores
  cores=$(nproc)
  local ranks=${1:-$((cores < 2 ? 2 : cores > 16 ? 16 : cores))}
  echo $'\n'"== $2, on one rank"
  "$build/tdsim" run --out "$demo/one" "${@:3}"
  echo $'\n'"== The same, on $ranks ranks"
  mpirun --allow-run-as-root --oversubscribe -np "$ranks" "$build/tdsim" run --out "$demo/many" "${@:3}"

  echo
  jq --slurp --raw-output '
    (.[] | "ranks \(.host.ranks): \(.simulated.cycles) cycles, digest \(.simulated.digest), \(.host.wall_seconds * 100 | round / 100) s"),
    if .[0].simulated == .[1].simulated
    then "Every cycle and counter is equal. Speed-up by the wall clock: \(.[0].host.wall_seconds / .[1].host.wall_seconds * 100 | round / 100)"
    else error("the two results differ") end' "$demo/one/results.json" "$demo/many/results.json"
}
