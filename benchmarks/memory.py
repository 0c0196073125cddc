#!/usr/bin/env python3
"""Measures what the ranks need beyond the guest's own memory, on long runs, large guests and much input and output."""

import argparse
import concurrent.futures
import os
import pathlib
import time

import workloads
from workloads import Workload

MEBIBYTE = 1 << 20
INPUTS = {"200MiB": 200 * MEBIBYTE, "2000MiB": 2000 * MEBIBYTE}

CASES = {
    "short": Workload("heat, 3 steps", "{data}/heat 120 3"),
    "long": Workload("heat, 30 steps", "{data}/heat 120 30"),
    "read": Workload("Reads 200 MiB", "{data}/hog read {data}/200MiB"),
    "read-more": Workload("Reads 2000 MiB", "{data}/hog read {data}/2000MiB"),
    "write": Workload("Writes 200 MiB", "{data}/hog write 200"),
    "write-more": Workload("Writes 2000 MiB", "{data}/hog write 2000"),
    "small": Workload("Random updates in 4 MiB", "{data}/hog touch 4 24"),
    "large": Workload("Random updates in 4 GiB", "{data}/hog touch 4096 24"),
    "search": Workload("Binary searches of 1 GiB", "{data}/large search 2"),
    "reserve": Workload("Reserves 64 GiB", "{data}/hog reserve 64"),
}


def bytes_in_use() -> int:
    """This counts shared memory once, which a sum over the ranks would not. The host must be otherwise idle."""
    sizes = dict(line.split()[:2] for line in pathlib.Path("/proc/meminfo").read_text().splitlines())
    return 1024 * sum(int(sizes[name]) for name in ("AnonPages:", "Shmem:", "PageTables:"))


def simulate_and_watch(bench: workloads.Bench, workload: Workload, ranks: int) -> tuple[workloads.Run, int]:
    """Also returns the most memory that all ranks have taken together."""
    before = peak = bytes_in_use()
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        run = pool.submit(bench.simulate, workload, ranks)
        while not run.done():
            peak = max(peak, bytes_in_use())
            time.sleep(0.05)
    return run.result(), peak - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    workloads.add_places(parser)
    parser.add_argument("--ranks", type=int, default=8, help="all need up to 11 GiB, from 6 on (default: %(default)s)")
    parser.add_argument("--only", choices=CASES, action="append", help="by default, every case")
    arguments = parser.parse_args()
    bench = workloads.Bench(arguments.tdsim, arguments.directory)
    for name, size in INPUTS.items():
        (bench.data / name).touch()
        os.truncate(bench.data / name, size)

    workloads.print_heading(
        "Guest", ["Instructions, M", "Functional, MiB", "All ranks, MiB", "1 rank, s", "Projected speed-up"]
    )
    for workload in (CASES[name] for name in arguments.only or CASES):
        functional = bench.simulate(workload, options=["--policy", "functional"]).results
        sequential = bench.simulate(workload)
        divided, peak = simulate_and_watch(bench, workload, arguments.ranks)
        workloads.require_same(workload, divided, sequential)
        figures = [
            functional["simulated"]["instructions"] / 1e6,
            max(functional["host"]["peak_bytes"]) / MEBIBYTE,
            peak / MEBIBYTE,
            sequential.seconds,
            sequential.seconds / divided.results["host"]["projected_seconds"],
        ]
        workloads.print_row(workload.name, figures)


if __name__ == "__main__":
    main()
