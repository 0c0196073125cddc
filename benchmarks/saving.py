#!/usr/bin/env python3
"""Measures what saving progress costs. That is lost in a host's noise, so it saves far more often, and divides."""

import argparse

import workloads

USUAL_PERIOD = 2
PERIODS = ("3600", "0.01")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    workloads.add_arguments(parser, default_ranks="2")
    arguments = parser.parse_args()
    bench = workloads.Bench(arguments.tdsim, arguments.directory)
    workloads.print_heading("Run", ["Ranks", "Saves", "Each, ms", f"Of {USUAL_PERIOD} s, %"])
    for workload in workloads.chosen(arguments.names, usual=workloads.chosen(["sqlite"])):
        for machine in ("classic", "modern"):
            for ranks in (1, *workloads.rank_counts(arguments)):
                never, often = (
                    bench.simulate(workload, ranks, ["--machine", machine, "--save-every", period])
                    for period in PERIODS
                )
                saves = often.results["host"]["saves"]
                each = (often.seconds - never.seconds) / saves
                figures = [ranks, saves, 1000 * each, 100 * each / USUAL_PERIOD]
                workloads.print_row(f"{workload.name} on `{machine}`", figures)


if __name__ == "__main__":
    main()
