#!/usr/bin/env python3
"""Measures each mode against qemu, and several ranks against one. Every figure is a ratio taken in the same run."""

import argparse
import statistics
import sys

import workloads

Figures = dict[str, float]
"""A key names a table and a column, as in "Modes: Logical / qemu"."""

LOSSES = {
    "Functional": ("functional", "scouting"),
    "Logical": ("logical",),
    "Verifying and repair": ("verifying", "repair", "overlap"),
    "Start-up and messages": ("other",),
    "Waiting": ("waiting",),
}


def measure_modes(bench: workloads.Bench, workload: workloads.Workload, machine: list[str]) -> list[float]:
    """Times qemu, the functional mode and the logical mode. They take turns, since a host's speed drifts."""
    modes = [[*(machine if workload.is_rva23 else []), "--policy", "functional"], [*machine, "--policy", "logical"]]
    rounds = [[bench.qemu(workload), *(bench.simulate(workload, 1, mode) for mode in modes)] for _ in range(3)]
    return [statistics.median(run.seconds for run in runs) for runs in zip(*rounds)]


def measure(bench: workloads.Bench, workload: workloads.Workload, arguments: argparse.Namespace) -> Figures:
    machine = ["--machine", arguments.machine]
    qemu, functional, logical = measure_modes(bench, workload, machine)
    sequential = bench.simulate(workload, 1, machine)
    millions = sequential.results["simulated"]["instructions"] / 1e6
    figures = {
        "Modes: Instructions, M": millions,
        "Modes: qemu, MIPS": millions / qemu,
        "Modes: Functional / qemu": qemu / functional,
        "Modes: Logical / qemu": qemu / logical,
        "Modes: qemu / detailed": sequential.seconds / qemu,
    }
    for ranks in workloads.rank_counts(arguments):
        run = bench.simulate(workload, ranks, machine)
        workloads.require_same(workload, run, sequential)
        host = run.results["host"]
        projected = host["projected_seconds"]
        table = f"{ranks} ranks: "
        if ranks <= workloads.CORES:
            figures[table + "Speed-up, wall"] = sequential.seconds / run.seconds
            ceiling = ranks * sequential.seconds / bench.simulate_side_by_side(workload, ranks, machine)
            figures[table + "The host's ceiling"] = ceiling
            figures[table + "Share of the ceiling"] = sequential.seconds / run.seconds / ceiling
            figures[table + "Projected / wall"] = projected / run.seconds
        figures[table + "Speed-up, projected"] = sequential.seconds / projected
        figures[table + "qemu / projected speed"] = projected / qemu
        # This ratio is within one run, so it is steady on a host whose speed is not.
        figures[table + "Ranks in the detailed mode"] = sum(host["activity_seconds"]["detailed"]) / projected
        again = max(host["reexecuted_instructions"], 1)  # A geometric mean cannot take 0.
        figures[table + "Simulated again, %"] = again / millions / 1e4
        for name, activities in LOSSES.items():
            seconds = sum(sum(host["activity_seconds"][activity]) for activity in activities)
            figures[f"Where the rest of {ranks} ranks went: {name}"] = seconds / projected
        if arguments.both_recoveries and ranks > workloads.CORES:
            redone = bench.simulate(workload, ranks, [*machine, "--recovery", "interval"])
            workloads.require_same(workload, redone, sequential)
            whole = redone.results["host"]["projected_seconds"]
            figures[table + "With `--recovery interval`, projected"] = sequential.seconds / whole
    return figures


def print_tables(rows: dict[str, Figures]) -> None:
    keys = list(next(iter(rows.values())))
    for table in dict.fromkeys(key.split(": ")[0] for key in keys):
        columns = [key for key in keys if key.startswith(table + ": ")]
        print()
        workloads.print_heading(table, [column.split(": ")[1] for column in columns])
        for name, figures in rows.items():
            workloads.print_row(name, [figures[column] for column in columns])
        means = [statistics.geometric_mean(figures[column] for figures in rows.values()) for column in columns]
        workloads.print_row("Geometric mean", means)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    workloads.add_arguments(parser, default_ranks="2,16")
    parser.add_argument("--machine", default="classic", help="a preset, or a file by its full path")
    parser.add_argument("--both-recoveries", action="store_true", help="on more ranks than cores, also whole intervals")
    arguments = parser.parse_args()
    selection = workloads.chosen(arguments.names)
    bench = workloads.Bench(arguments.tdsim, arguments.directory)
    rows = {}
    for workload in selection:
        print(f"Measuring {workload.name}", file=sys.stderr, flush=True)
        rows[workload.name] = measure(bench, workload, arguments)
    print_tables(rows)


if __name__ == "__main__":
    main()
