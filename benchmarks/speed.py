#!/usr/bin/env python3
"""Measures each gear against qemu, and several ranks against one. Every figure is a ratio taken in the same run."""

import argparse
import statistics
import sys
from collections.abc import Callable

import workloads

Figures = dict[str, float]


def median_seconds(run: Callable[[], workloads.Run]) -> float:
    return statistics.median(run().seconds for _ in range(3))


def measure(bench: workloads.Bench, workload: workloads.Workload, arguments: argparse.Namespace) -> Figures:
    qemu = median_seconds(lambda: bench.qemu(workload))
    functional = median_seconds(lambda: bench.simulate(workload, options=["--policy", "functional"]))
    logical = median_seconds(lambda: bench.simulate(workload, options=["--policy", "logical"]))
    sequential = bench.simulate(workload)
    millions = sequential.results["simulated"]["instructions"] / 1e6
    figures = {
        "Instructions, M": millions,
        "qemu, MIPS": millions / qemu,
        "Functional / qemu": qemu / functional,
        "Logical / qemu": qemu / logical,
        "qemu / detailed": sequential.seconds / qemu,
    }
    for ranks in workloads.rank_counts(arguments):
        for recovery in ["repair", "interval"] if arguments.both_recoveries else ["repair"]:
            run = bench.simulate(workload, ranks, ["--recovery", recovery])
            if run.results["simulated"] != sequential.results["simulated"]:
                sys.exit(f"{workload.name} has another result on {ranks} ranks")
            label = f"{ranks} ranks" + (", whole intervals" if recovery == "interval" else "")
            if ranks <= workloads.CORES:
                figures[f"{label}, wall"] = sequential.seconds / run.seconds
            figures[f"{label}, projected"] = sequential.seconds / run.results["host"]["projected_seconds"]
    return figures


def print_row(name: str, cells: list[str]) -> None:
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def show(figure: float) -> str:
    return f"{figure:.2f}" if figure < 20 else f"{figure:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    workloads.add_arguments(parser, default_ranks="2,16")
    parser.add_argument("--both-recoveries", action="store_true", help="also measure --recovery interval")
    arguments = parser.parse_args()
    selection = workloads.chosen(arguments.names)
    bench = workloads.Bench(arguments.tdsim, arguments.directory)

    rows: list[Figures] = []
    for workload in selection:
        rows.append(measure(bench, workload, arguments))
        if len(rows) == 1:
            print_row("Workload", list(rows[0]))
            print_row("---", ["--:"] * len(rows[0]))
        print_row(workload.name, [show(figure) for figure in rows[-1].values()])
    print_row("Geometric mean", [show(statistics.geometric_mean(row[name] for row in rows)) for name in rows[0]])


if __name__ == "__main__":
    main()
