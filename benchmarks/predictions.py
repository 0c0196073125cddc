#!/usr/bin/env python3
"""Compares what `tdsim predict` says with the runs themselves, and measures what its probe costs."""

import argparse
import statistics

import workloads


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    workloads.add_arguments(parser, default_ranks="2,8,16,64")
    parser.add_argument("--machine", default="classic", help="a preset, or a file by its full path")
    arguments = parser.parse_args()
    bench = workloads.Bench(arguments.tdsim, arguments.directory)
    machine = ["--machine", arguments.machine]
    counts = [1, *workloads.rank_counts(arguments)]

    workloads.print_heading("Predicted / measured", ["Probe / 1 rank", *(f"{ranks} ranks" for ranks in counts)])
    rows = []
    for workload in workloads.chosen(arguments.names):
        ratios = []
        for ranks in counts:
            # Each run has a probe of its own just before it, since a host's speed drifts.
            probe = bench.simulate(workload, 1, [*machine, "--ranks", str(ranks)], "predict")
            run = bench.simulate(workload, ranks, machine)
            seconds = run.seconds if ranks <= workloads.CORES else run.results["host"]["projected_seconds"]
            ratios += [probe.seconds / seconds] if ranks == 1 else []
            ratios.append(probe.results["predictions"][0]["seconds"] / seconds)
        rows.append(ratios)
        workloads.print_row(workload.name, ratios)
    workloads.print_row("Geometric mean", [statistics.geometric_mean(column) for column in zip(*rows)])


if __name__ == "__main__":
    main()
