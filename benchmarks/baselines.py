#!/usr/bin/env python3
"""Measures how well each baseline divides, on modern: the share of instructions that is simulated again."""

import argparse

import repairs
import workloads

# modern itself has tage_sc_l and ittage. The policies are in the L2, since its L3 seldom evicts in a short window.
BASELINES = (
    "predictor.kind=hashed_perceptron",
    "l2.prefetcher=best_offset",
    "l2.prefetcher=spp",
    "l1d.prefetcher=ipcp",
    "l1d.prefetcher=berti",
    "l3.prefetcher=bingo",
    "l2.replacement=drrip",
    "l2.replacement=ship",
    "l2.replacement=hawkeye",
    "l2.replacement=mockingjay",
)


def options_for(setting: str) -> list[str]:
    return ["--machine", "modern", *(["--set", setting] if setting else [])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    workloads.add_arguments(parser, default_ranks="4")
    in_last_level = [setting.replace("l2", "l3") for setting in BASELINES if "replacement" in setting]
    repairs.print_shares([("modern", setting) for setting in ("", *BASELINES, *in_last_level)], parser.parse_args())


if __name__ == "__main__":
    main()
