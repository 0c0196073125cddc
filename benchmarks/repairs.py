#!/usr/bin/env python3
"""Measures the share of instructions that are simulated again, with each part of a machine that could raise it."""

import argparse
import statistics
from collections.abc import Sequence

import workloads

INTERVAL = 2 << 20
WINDOW = ["--skip", str(50 * INTERVAL), "--max", str(8 * INTERVAL), "--interval", str(INTERVAL)]

TAGE = "predictor.kind=tage predictor.indirect=basic"
MACHINES = (
    ("classic", ""),
    ("classic", "predictor.kind=tage predictor.indirect_entries=512"),
    ("classic", "predictor.kind=tournament predictor.history_registers=1024"),
    ("classic", "l1d.replacement=plru l2.replacement=plru"),
    ("classic", "l1d.replacement=srrip l2.replacement=srrip"),
    ("classic", "l1d.prefetcher=next_line"),
    ("classic", "l2.prefetcher=stride"),
    ("classic", "store_sets.entries=2048"),
    ("classic", "memory.banks=16 memory.burst=4"),
    ("little", ""),
    ("modern", TAGE),
    ("modern", TAGE + " dram.refresh=periodic"),
    ("modern", TAGE + " l2.replacement=plru"),
    ("u74", ""),
    ("c910", ""),
)


def print_shares(machines: Sequence[tuple[str, str]], arguments: argparse.Namespace) -> None:
    selection = workloads.chosen(arguments.names)
    bench = workloads.Bench(arguments.tdsim, arguments.directory)

    workloads.print_heading("Machine", ["Median, %", "Mean, %", "Worst, %", "CPI, geometric mean"])
    for preset, settings in machines:
        options = [*WINDOW, "--machine", preset, *(f"--set={setting}" for setting in settings.split())]
        shares, cpis = [], []
        for workload in selection:
            results = bench.simulate(workload, workloads.rank_counts(arguments)[0], options).results
            instructions = results["simulated"]["instructions"]
            shares.append(100 * results["host"]["reexecuted_instructions"] / instructions)
            cpis.append(results["simulated"]["cycles"] / instructions)
        name = f"`{preset}` with `{settings}`" if settings else f"`{preset}`"
        figures = [statistics.median(shares), statistics.mean(shares), max(shares), statistics.geometric_mean(cpis)]
        workloads.print_row(name, figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    workloads.add_arguments(parser, default_ranks="4")
    print_shares(MACHINES, parser.parse_args())


if __name__ == "__main__":
    main()
