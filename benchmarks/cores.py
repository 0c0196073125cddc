#!/usr/bin/env python3
"""Measures how fast several busy cores are simulated, against one core that runs the same program."""

import argparse

import workloads

PROGRAMS = {
    "relax": "{data}/relax-omp 160 60",
    "xz": "{root}/usr/bin/xz -1 --threads=CORES --block-size=16300 -c {data}/prose.txt",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    workloads.add_places(parser)
    parser.add_argument("--cores", type=int, default=16, help="the number to compare with 1 (default: %(default)s)")
    arguments = parser.parse_args()
    bench = workloads.Bench(arguments.tdsim, arguments.directory)

    many = f"{arguments.cores} cores"
    workloads.print_heading("Program", ["1 core, MIPS", f"{many}, MIPS", "Ratio", "Cores busy", "Simulated speed-up"])
    for machine in ("classic", "modern"):
        for name, command in PROGRAMS.items():
            speeds, results = [], []
            for cores in (1, arguments.cores):
                workload = workloads.Workload(name, command.replace("CORES", str(cores)))
                run = bench.simulate(workload, 1, ["--machine", machine, "--cores", str(cores)])
                results.append(run.results["simulated"])
                speeds.append(results[-1]["instructions"] / run.seconds / 1e6)
            one, several = results
            busy = arguments.cores * (1 - several["cpi_stack"]["idle"] / several["cycles"])
            figures = [*speeds, speeds[1] / speeds[0], busy, one["cycles"] / several["cycles"]]
            workloads.print_row(f"{name} on `{machine}`", figures)


if __name__ == "__main__":
    main()
