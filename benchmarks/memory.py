#!/usr/bin/env python3
"""Measures what a rank needs beyond the guest's own memory, on long runs, large guests and much input and output."""

import argparse
import os

import workloads
from workloads import Workload

MEBIBYTE = 1 << 20
INPUTS = {"200MiB": 200 * MEBIBYTE, "2000MiB": 2000 * MEBIBYTE}

CASES = {
    "short": Workload("heat, 3 steps", "{data}/heat 120 3"),
    "long": Workload("heat, 30 steps", "{data}/heat 120 30"),
    "read": Workload("Reads 200 MiB", "{data}/hog read", stdin="200MiB"),
    "read-more": Workload("Reads 2000 MiB", "{data}/hog read", stdin="2000MiB"),
    "write": Workload("Writes 200 MiB", "{data}/hog write 200"),
    "write-more": Workload("Writes 2000 MiB", "{data}/hog write 2000"),
    "small": Workload("Random updates in 4 MiB", "{data}/hog touch 4 24"),
    "large": Workload("Random updates in 4 GiB", "{data}/hog touch 4096 24"),
    "reserve": Workload("Reserves 64 GiB", "{data}/hog reserve 64"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    workloads.add_places(parser)
    parser.add_argument("--ranks", type=int, default=4, help="each needs up to 4.3 GiB (default: %(default)s)")
    parser.add_argument("--only", choices=CASES, action="append", help="by default, every case")
    arguments = parser.parse_args()
    bench = workloads.Bench(arguments.tdsim, arguments.directory)
    for name, size in INPUTS.items():
        (bench.data / name).touch()
        os.truncate(bench.data / name, size)

    workloads.print_heading(
        "Guest", ["Instructions, M", "Functional, MiB", "Largest rank, MiB", "1 rank, s", "Projected speed-up"]
    )
    for workload in (CASES[name] for name in arguments.only or CASES):
        functional = bench.simulate(workload, options=["--policy", "functional"]).results
        sequential = bench.simulate(workload)
        divided = bench.simulate(workload, arguments.ranks)
        workloads.require_same(workload, divided, sequential)
        figures = [
            functional["simulated"]["instructions"] / 1e6,
            max(functional["host"]["peak_bytes"]) / MEBIBYTE,
            max(divided.results["host"]["peak_bytes"]) / MEBIBYTE,
            sequential.seconds,
            sequential.seconds / divided.results["host"]["projected_seconds"],
        ]
        workloads.print_row(workload.name, figures)


if __name__ == "__main__":
    main()
