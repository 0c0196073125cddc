#!/usr/bin/env python3
"""Measures how a run's time grows with the holes in an address space, the mappings of one file, and the threads."""

import argparse
import subprocess
import tempfile
import time

import workloads

COUNTS = {"holes": 30_000, "shared": 30_000, "threads": 8000, "signals": 8000}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    workloads.add_places(parser)
    arguments = parser.parse_args()
    tdsim = arguments.tdsim.resolve()
    guest = tdsim.parent / "tests/guests/demands"

    def seconds(what: str, count: int, policy: str) -> float:
        with tempfile.TemporaryDirectory() as directory:
            start = time.perf_counter()
            command = [str(tdsim), "run", "--quiet", "--policy", policy, str(guest), what, str(count)]
            subprocess.run(command, cwd=directory, stdout=subprocess.DEVNULL, check=True)
            return time.perf_counter() - start

    policies = ("functional", "exact")
    workloads.print_heading("Of", ["Count", *(f"`{policy}`: times that of a quarter" for policy in policies)])
    for what, count in COUNTS.items():
        ratios = [seconds(what, count, policy) / seconds(what, count // 4, policy) for policy in policies]
        workloads.print_row(what, [count, *ratios])


if __name__ == "__main__":
    main()
