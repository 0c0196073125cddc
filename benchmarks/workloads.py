"""The one list of workloads that every figure in the manual uses, and how to run one."""

import argparse
import concurrent.futures
import copy
import dataclasses
import hashlib
import io
import json
import os
import pathlib
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import IO, Any

import inputs

HERE = pathlib.Path(__file__).resolve().parent
CORES = len(os.sched_getaffinity(0))

PACKAGES = (
    "lua5.4 xz-utils sqlite3 cpp-14-riscv64-linux-gnu python3.13 lame libjpeg-turbo-progs mjpegtools mpeg2dec"
).split()


@dataclasses.dataclass(frozen=True)
class Workload:
    name: str
    command: str
    """{root} is the sysroot, and {data} holds the inputs and the guests built here."""
    stdin: str | None = None
    environment: tuple[str, ...] = ()
    is_rva23: bool = False
    """Such a workload needs clang 19, qemu 10, and a machine whose VLEN is 256."""


WORKLOADS = (
    Workload("lua", "{root}/usr/bin/lua5.4 {data}/words.lua {data}/prose.txt"),
    Workload("xz", "{root}/usr/bin/xz -9 -c {data}/prose.txt"),
    Workload("sqlite", "{root}/usr/bin/sqlite3 shop.db", stdin="orders.sql"),
    Workload("cc1", "{root}/usr/libexec/gcc/riscv64-linux-gnu/14/cc1 -quiet -nostdinc -O2 {data}/source.c -o source.s"),
    Workload("python", "{root}/usr/bin/python3.13 -B -s {data}/routes.py", environment=("PYTHONHASHSEED=1",)),
    Workload("lame", "{root}/usr/bin/lame --quiet {data}/music.wav music.mp3"),
    Workload("cjpeg", "{root}/usr/bin/cjpeg -optimize -progressive {data}/photograph.ppm"),
    Workload("mpeg2enc", "{root}/usr/bin/mpeg2enc -v 0 -M 0 -f 3 -b 1000 -o film.m2v", stdin="film.y4m"),
    Workload("multigrid", "{data}/multigrid 6 5"),
    Workload("heat", "{data}/heat 120 8"),
)

LONG_WORKLOADS = (
    Workload("lua-long", "{root}/usr/bin/lua5.4 {data}/words.lua {data}/long.txt"),
    Workload("xz-long", "{root}/usr/bin/xz -9 -c {data}/medium.txt"),
    Workload("multigrid-long", "{data}/multigrid 6 48"),
)
"""These run for four billion instructions or more, which is enough for many ranks."""

LARGE_WORKLOADS = (
    Workload("search", "{data}/large search 2"),
    Workload("join", "{data}/large join 16"),
    Workload("graph", "{data}/large graph 4"),
    Workload("triad", "{data}/large triad 1"),
)
"""These wait for memory, and each has 1 GiB of data or more."""

VECTOR_WORKLOADS = tuple(
    Workload(kind, f"{{data}}/loops {kind} {rounds}", is_rva23=True)
    for kind, rounds in dict(matrix=1000, stencil=2000, image=3500, audio=3000, hashing=2000, gather=7000).items()
)
"""Loops that clang has vectorised."""

GENERATED: dict[str, Callable[[int], bytes]] = {
    "prose.txt": lambda seed: inputs.prose(260_000, seed),
    "medium.txt": lambda seed: inputs.prose(1_900_000, seed),
    "long.txt": lambda seed: inputs.prose(7_600_000, seed),
    "source.c": lambda seed: inputs.c_source(6, seed),
    "music.wav": lambda seed: inputs.music(2.5, seed),
    "photograph.ppm": lambda seed: inputs.photograph(1200, 900, seed),
    "film.y4m": lambda seed: inputs.film(176, 144, 12, seed),
    "still.y4m": lambda seed: inputs.film(80, 48, 450, seed, speed=0.1),
    "fast.y4m": lambda seed: inputs.film(80, 48, 450, seed, speed=10),
}

COMPILERS = {".c": "riscv64-linux-gnu-gcc", ".f90": "riscv64-linux-gnu-gfortran"}
CLANG_RVA23 = (
    "clang-19 --target=riscv64-linux-gnu -march=rva23u64 -menable-experimental-extensions --ld-path=ld.lld-19 -O3"
).split()
QEMU_RVA23 = [str(HERE.parent / "build/qemu-10/qemu-riscv64"), "-cpu", "rva23u64,vlen=256"]
"""scripts/test fetches it."""


@dataclasses.dataclass(frozen=True)
class Effects:
    """The effects of a run that can be seen from outside, with hashes in place of contents."""

    status: int
    stdout: str
    files: dict[str, str]


@dataclasses.dataclass(frozen=True)
class Run:
    effects: Effects
    seconds: float
    """The wall-clock time of the whole process."""
    results: dict[str, Any]
    processor_seconds: float
    """Other work on the host changes this less than it does the wall clock."""


class Bench:
    """A directory with the sysroot and the inputs, which are made when first needed."""

    def __init__(
        self, tdsim: pathlib.Path, directory: pathlib.Path, packages: Sequence[str] = PACKAGES, seed: int = 0
    ) -> None:
        self.tdsim = tdsim.resolve()
        self.directory = directory.resolve()
        self.root = self.directory / "sysroot"
        self.data = self.directory / (f"data-{seed}" if seed else "data")
        for tool in (str(self.tdsim), "qemu-riscv64", "mpirun", *COMPILERS.values()):
            if shutil.which(tool) is None:
                sys.exit(f"{tool} is missing; docs/performance.md says what the benchmarks need")
        if not (self.root / "lib").exists():
            subprocess.run([HERE / "sysroot", self.root, *packages], check=True)
        self._prepare_data(seed)

    def _prepare_data(self, seed: int) -> None:
        stamp = self.data / ".complete"
        sources = [HERE / "inputs.py", HERE / "workloads.py", *HERE.glob("guests/**/*.*"), *HERE.glob("programs/*.*")]
        if stamp.exists() and stamp.stat().st_mtime > max(source.stat().st_mtime for source in sources):
            return
        shutil.copytree(HERE / "programs", self.data, dirs_exist_ok=True)
        for name, generate in GENERATED.items():
            (self.data / name).write_bytes(generate(seed))
        for source in HERE.glob("guests/*.*"):
            self._compile(source, source.stem)
            if "omp parallel" in source.read_text():
                # A static libgfortran refers to that function only weakly, and would call a null pointer.
                self._compile(source, source.stem + "-omp", "-fopenmp", "-Wl,-u,pthread_mutex_destroy")
        for source in HERE.glob("guests/rva23/*.c") if shutil.which(CLANG_RVA23[0]) else ():
            subprocess.run([*CLANG_RVA23, "-static", str(source), "-lm", "-o", source.stem], cwd=self.data, check=True)
        stamp.touch()

    def _compile(self, source: pathlib.Path, name: str, *options: str) -> None:
        command = [COMPILERS[source.suffix], "-O2", "-static", *options, str(source), "-lm", "-o", name]
        built = subprocess.run(command, cwd=self.data, stderr=subprocess.PIPE, text=True)
        if built.returncode != 0:
            sys.exit(built.stderr)

    def qemu(self, workload: Workload) -> Run:
        settings = [word for entry in workload.environment for word in ("-E", entry.format(root=self.root))]
        qemu = QEMU_RVA23 if workload.is_rva23 else ["qemu-riscv64"]
        return self._run(workload, ["env", "-i", *qemu, "-L", str(self.root), *settings])

    def simulate(self, workload: Workload, ranks: int = 1, options: Sequence[str] = (), command: str = "run") -> Run:
        out = self.directory / "out"
        shutil.rmtree(out, ignore_errors=True)
        launcher = ["mpirun", "--oversubscribe", "-np", str(ranks)] if ranks > 1 else []
        settings = [word for entry in workload.environment for word in ("--env", entry.format(root=self.root))]
        own = ["--quiet", "--out", str(out), "--sysroot", str(self.root), *settings, *options, "--"]
        run = self._run(workload, [*launcher, str(self.tdsim), *command.split(), *own])
        if not (out / "results.json").exists():
            sys.exit(f"{workload.name} left no results on {ranks} ranks")
        return dataclasses.replace(run, results=json.loads((out / "results.json").read_text()))

    def simulate_side_by_side(self, workload: Workload, copies: int, options: Sequence[str]) -> float:
        """Returns the mean time of separate one-rank runs, all at once, which shows how well the host itself scales."""
        benches = [copy.copy(self) for _ in range(copies)]
        for number, bench in enumerate(benches):
            bench.directory = self.directory / f"copy-{number}"
            bench.directory.mkdir(exist_ok=True)
        with concurrent.futures.ThreadPoolExecutor(copies) as pool:
            runs = [pool.submit(bench.simulate, workload, 1, options) for bench in benches]
        return sum(run.result().seconds for run in runs) / copies

    def _run(self, workload: Workload, runner: list[str]) -> Run:
        scratch = self.directory / "run"
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
        command = runner + [word.format(root=self.root, data=self.data) for word in shlex.split(workload.command)]
        environment = os.environ | {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
        with open(self.data / workload.stdin if workload.stdin else os.devnull, "rb") as stdin:
            start, used = time.perf_counter(), _children_seconds()
            with subprocess.Popen(command, cwd=scratch, env=environment, stdin=stdin, stdout=subprocess.PIPE) as child:
                stdout = _hash(child.stdout or io.BytesIO())
            seconds = time.perf_counter() - start
        files = {}
        for path in filter(pathlib.Path.is_file, scratch.iterdir()):
            with path.open("rb") as file:
                files[path.name] = _hash(file)
        return Run(Effects(child.returncode, stdout, files), seconds, {}, _children_seconds() - used)


def _children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _hash(stream: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while block := stream.read(1 << 20):
        digest.update(block)
    return digest.hexdigest()


def require_same(workload: Workload, divided: Run, sequential: Run) -> None:
    if (divided.results["simulated"], divided.effects) != (sequential.results["simulated"], sequential.effects):
        sys.exit(f"{workload.name} has another result on {divided.results['host']['ranks']} ranks")


def print_heading(first: str, others: Sequence[str]) -> None:
    print(f"| {first} | {' | '.join(others)} |\n|---|{'--:|' * len(others)}", flush=True)


def print_row(name: str, figures: Sequence[float]) -> None:
    cells = [f"{figure:.2f}" if figure < 20 and isinstance(figure, float) else f"{figure:.0f}" for figure in figures]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def add_places(parser: argparse.ArgumentParser, directory: str = "workloads") -> None:
    build = HERE.parent / "build"
    parser.add_argument("--tdsim", type=pathlib.Path, default=build / "tdsim", help="the program to measure")
    parser.add_argument("--directory", type=pathlib.Path, default=build / directory, help="for inputs and runs")


def add_arguments(parser: argparse.ArgumentParser, default_ranks: str) -> None:
    add_places(parser)
    parser.add_argument("--ranks", default=default_ranks, help="the counts to compare with 1 (default: %(default)s)")
    parser.add_argument("names", nargs="*", metavar="WORKLOAD", help="by default, the ten usual ones")


def rank_counts(arguments: argparse.Namespace) -> list[int]:
    return [int(count) for count in arguments.ranks.split(",") if count]


def chosen(
    names: Sequence[str],
    usual: Sequence[Workload] = WORKLOADS,
    every: Sequence[Workload] = WORKLOADS + LONG_WORKLOADS + LARGE_WORKLOADS + VECTOR_WORKLOADS,
) -> list[Workload]:
    known = [workload.name for workload in every]
    for name in names:
        if name not in known:
            sys.exit(f"there is no workload '{name}'; give any of {', '.join(known)}")
    return [workload for workload in every if workload.name in names] or list(usual)
