#!/usr/bin/env python3
"""Compares --policy approximate with the exact result, on modern and with each baseline."""

import argparse
import statistics

import workloads
from baselines import BASELINES, options_for

WINDOW = ["--skip", "200M", "--max", "48M"]
# This is the default for a run of the workloads' length.
INTERVAL = ["--interval", str(2 << 20)]
APPROXIMATE = ["--policy", "approximate"]


def print_errors(bench: workloads.Bench, names: list[str], each: int) -> None:
    errors, ratio_errors, margins = [], [], []
    workloads.print_heading("Run", ["Error, %", "Margin, %", "Error in the ratio to modern, %"])
    for workload in workloads.chosen(names):
        # The baselines go round the workloads in a stride that mixes their kinds.
        first = workloads.WORKLOADS.index(workload) * each
        settings = [BASELINES[(first + turn) * 3 % len(BASELINES)] for turn in range(each)]
        ratios = []
        for setting in ["", *settings]:
            options = [*WINDOW, *options_for(setting)]
            exact = bench.simulate(workload, 1, options).results["simulated"]["cycles"]
            estimate = bench.simulate(workload, 1, [*options, *APPROXIMATE, *INTERVAL]).results["estimate"]
            ratios.append(estimate["cycles"] / exact)
            errors.append(100 * (ratios[-1] - 1))
            margins.append(100 * (estimate["cycles_high"] - estimate["cycles"]) / exact)
            ratio_errors += [100 * (ratios[-1] / ratios[0] - 1)] if setting else []
            in_ratio = f"{ratio_errors[-1]:+.3f}" if setting else ""
            print(f"| {workload.name} {setting} | {errors[-1]:+.3f} | {margins[-1]:.3f} | {in_ratio} |", flush=True)

    held = sum(abs(error) <= margin for error, margin in zip(errors, margins))
    for name, figures in (("Error", errors), ("Error in a ratio", ratio_errors), ("Margin", margins)):
        sizes = [abs(figure) for figure in figures]
        print(f"{name}: mean {statistics.mean(sizes):.3f}%, worst {max(sizes):.3f}%")
    print(f"The 95% interval held in {held} of {len(errors)} runs")


def print_speed_ups(bench: workloads.Bench, names: list[str], ranks: int) -> None:
    selection = workloads.chosen(names)
    workloads.print_heading(f"{ranks} ranks", ["Speed-up, projected", "Ranks in the detailed mode", "Error, %"])
    for number, setting in enumerate(("", *BASELINES)):
        workload = selection[number % len(selection)]
        options = ["--max", "120M", *options_for(setting)]
        alone = bench.simulate(workload, 1, options).results
        divided = bench.simulate(workload, ranks, [*options, *APPROXIMATE]).results
        seconds = divided["host"]["projected_seconds"]
        figures = [
            alone["host"]["wall_seconds"] / seconds,
            sum(divided["host"]["activity_seconds"]["detailed"]) / seconds,
            100 * (divided["estimate"]["cycles"] / alone["simulated"]["cycles"] - 1),
        ]
        workloads.print_row(f"{workload.name} {setting}", figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    workloads.add_arguments(parser, default_ranks="16")
    parser.add_argument("--each", type=int, default=3, help="baselines for each workload (default: %(default)s)")
    parser.add_argument("--speed", action="store_true", help="measure the speed-up, with one workload for each")
    arguments = parser.parse_args()
    bench = workloads.Bench(arguments.tdsim, arguments.directory)
    if arguments.speed:
        print_speed_ups(bench, arguments.names, workloads.rank_counts(arguments)[0])
    else:
        print_errors(bench, arguments.names, arguments.each)


if __name__ == "__main__":
    main()
