#!/usr/bin/env python3
"""Measures the speed-up against the number of ranks, and draws it beside what `tdsim predict` models."""

import argparse
import dataclasses
import json
import math
import pathlib
import statistics
from collections.abc import Iterator
from xml.sax.saxutils import escape

import workloads

MODELLED_RANKS = [2**power for power in range(1, 11)]
COLOURS = ("#1f6fb4", "#c8401e", "#2a8a3c")
WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 720, 420, 56, 20, 16, 48
MAX_SPEED_UP = 128


@dataclasses.dataclass(frozen=True)
class Point:
    series: str
    workload: str
    ranks: int
    kind: str
    """One of "measured", "projected" and "modelled"."""
    speed_up: float
    error_percent: float = 0
    """That of an estimate's cycles."""

    def key(self) -> tuple[str, str, int, str]:
        return self.series, self.workload, self.ranks, self.kind


def print_shares(run: workloads.Run) -> None:
    """Prints how many ranks' time went to each activity, which shows what limits the run."""
    host = run.results["host"]
    shares = {name: sum(each) / host["projected_seconds"] for name, each in host["activity_seconds"].items()}
    print("  " + ", ".join(f"{name} {share:.2f}" for name, share in shares.items()), flush=True)


def measure(bench: workloads.Bench, workload: workloads.Workload, arguments: argparse.Namespace) -> Iterator[Point]:
    """Speed-ups are over the exact run on one rank, whatever the policy."""
    machine = ["--machine", arguments.machine]
    sequential = bench.simulate(workload, 1, machine)
    for policy in arguments.policy or ["exact"]:
        series = f"{arguments.machine}, {policy}"
        for ranks in workloads.rank_counts(arguments):
            run = bench.simulate(workload, ranks, [*machine, "--policy", policy])
            error = 0.0
            if policy == "exact":
                workloads.require_same(workload, run, sequential)
            else:
                error = 100 * (run.results["estimate"]["cycles"] / sequential.results["simulated"]["cycles"] - 1)
            is_real = ranks <= workloads.CORES
            seconds = run.seconds if is_real else run.results["host"]["projected_seconds"]
            kind = "measured" if is_real else "projected"
            yield Point(series, workload.name, ranks, kind, sequential.seconds / seconds, error)
            print_shares(run)
        if policy == "exact":
            probe = bench.simulate(workload, 1, [*machine, "--ranks", ",".join(map(str, MODELLED_RANKS))], "predict")
            for one in probe.results["predictions"]:
                yield Point(series, workload.name, one["ranks"], "modelled", one["speedup"])


def means_of(points: list[Point], series: str, kind: str) -> dict[int, float]:
    own = [point for point in points if (point.series, point.kind) == (series, kind)]
    counts = sorted({point.ranks for point in own})
    return {ranks: statistics.geometric_mean(one.speed_up for one in own if one.ranks == ranks) for ranks in counts}


def x_of(ranks: float) -> float:
    return round(LEFT + (WIDTH - LEFT - RIGHT) * math.log(ranks, MODELLED_RANKS[-1]), 1)


def y_of(speed_up: float) -> float:
    return round(HEIGHT - BOTTOM - (HEIGHT - TOP - BOTTOM) * math.log(speed_up, MAX_SPEED_UP), 1)


def text(x: float, y: float, words: str, anchor: str = "middle", colour: str = "#222") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{escape(words)}</text>'


def line(corners: list[tuple[float, float]], colour: str, dashes: str = "none") -> str:
    listed = " ".join(f"{x},{y}" for x, y in corners)
    return f'<polyline points="{listed}" fill="none" stroke="{colour}" stroke-dasharray="{dashes}"/>'


def marker(x: float, y: float, kind: str, colour: str) -> str:
    fill = colour if kind == "measured" else "white"
    return f'<circle cx="{x}" cy="{y}" r="4.5" fill="{fill}" stroke="{colour}" stroke-width="2"/>'


def draw(points: list[Point]) -> str:
    parts = [f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>']
    for count in [1, *MODELLED_RANKS]:
        parts.append(line([(x_of(count), TOP), (x_of(count), y_of(1))], "#e4e4e4"))
        parts.append(text(x_of(count), y_of(1) + 18, str(count)))
        if count <= MAX_SPEED_UP:
            parts.append(line([(LEFT, y_of(count)), (WIDTH - RIGHT, y_of(count))], "#e4e4e4"))
            parts.append(text(LEFT - 8, y_of(count) + 4, str(count), "end"))
    parts.append(line([(x_of(1), y_of(1)), (x_of(MAX_SPEED_UP), y_of(MAX_SPEED_UP))], "#999"))
    parts.append(text((LEFT + WIDTH - RIGHT) / 2, HEIGHT - 8, "Ranks"))
    parts.append(f'<g transform="translate(16 {(TOP + y_of(1)) / 2}) rotate(-90)">{text(0, 0, "Speed-up")}</g>')

    for row, (series, colour) in enumerate(zip(sorted({point.series for point in points}), COLOURS)):
        modelled = means_of(points, series, "modelled")
        parts.append(line([(x_of(ranks), y_of(mean)) for ranks, mean in modelled.items()], colour, "6 4"))
        for kind in ("measured", "projected"):
            for ranks, mean in means_of(points, series, kind).items():
                parts.append(marker(x_of(ranks), y_of(mean), kind, colour))
        parts.append(text(LEFT + 12, TOP + 20 + 18 * row, series, "start", colour))

    x, y = WIDTH - RIGHT - 215, HEIGHT - BOTTOM - 58
    parts += [marker(x, y, "measured", "#222"), text(x + 20, y + 4, "measured, by the wall clock", "start")]
    parts += [marker(x, y + 20, "projected", "#222"), text(x + 20, y + 24, "projected", "start")]
    parts += [line([(x - 12, y + 40), (x + 12, y + 40)], "#222", "6 4"), text(x + 20, y + 44, "modelled", "start")]
    font = 'font-family="sans-serif" font-size="13"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" {font}>'
    return "\n".join([head, *parts, "</svg>", ""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    workloads.add_arguments(parser, default_ranks="2,16,64,128")
    parser.add_argument("--machine", default="classic", help="a preset, or a file by its full path")
    parser.add_argument("--policy", choices=("exact", "approximate"), action="append", help="by default, exact")
    parser.add_argument("--plot", type=pathlib.Path, help="draws the points of all runs so far, in place of measuring")
    arguments = parser.parse_args()
    bench = workloads.Bench(arguments.tdsim, arguments.directory)
    saved = bench.directory / "scaling.json"
    earlier = [Point(**one) for one in json.loads(saved.read_text())] if saved.exists() else []
    points = {point.key(): point for point in earlier}
    if arguments.plot:
        arguments.plot.write_text(draw(list(points.values())))
        return
    for workload in workloads.chosen(arguments.names):
        # A point can take many minutes, so each is saved at once.
        for point in measure(bench, workload, arguments):
            print(point, flush=True)
            points[point.key()] = point
            saved.write_text(json.dumps([dataclasses.asdict(one) for one in points.values()]))


if __name__ == "__main__":
    main()
