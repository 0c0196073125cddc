"""A guest program: builds a road map, finds routes through it, and round-trips them through JSON."""

import heapq
import json
import random
import re

Roads = dict[int, list[tuple[int, int]]]


def build_roads(towns: int) -> Roads:
    chance = random.Random(1)
    return {
        town: [((town + chance.randint(-40, 40)) % towns, chance.randint(1, 99)) for _ in range(4)]
        for town in range(towns)
    }


def distances_from(roads: Roads, start: int) -> dict[int, int]:
    settled: dict[int, int] = {}
    frontier = [(0, start)]
    while frontier:
        distance, town = heapq.heappop(frontier)
        if town not in settled:
            settled[town] = distance
            for neighbour, length in roads[town]:
                heapq.heappush(frontier, (distance + length, neighbour))
    return settled


def main() -> None:
    roads = build_roads(2000)
    for start in (0, 1000):
        text = json.dumps({f"town {town}": distance for town, distance in distances_from(roads, start).items()})
        farthest = max((distance, town) for town, distance in json.loads(text).items())
        print(start, farthest, len(re.findall(r"7\d*0\b", text)))


main()
