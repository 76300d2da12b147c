"""Measures the package beside its peers, in interleaved rounds, and prints tables of ratios."""

import argparse
import gc
import random
import sys
import tempfile
import time
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from contestants import CONTESTANTS

QUERIES = 200_000
PREFIXES = 10_000
MOST_COMPLETIONS = 100
LONGEST_LMDB_KEY = 511

# By measure, and then by contestant.
Figures = dict[str, dict[str, float]]


def read_keys(path: Path, most: int) -> list[str]:
    """The distinct lines that every contestant can hold, in order: the middle `most` of them."""
    lines = set(path.read_bytes().split(b"\n"))
    fitting = (line for line in lines if 0 < len(line) <= LONGEST_LMDB_KEY and b"\0" not in line)
    keys = sorted({line.decode(errors="ignore") for line in fitting} - {""})
    return keys[max(len(keys) - most, 0) // 2 :][:most]


def copied(keys: list[str]) -> list[str]:
    """New strings, as a program gets from its input: with no hash or UTF-8 kept in them."""
    return "\n".join(keys).split("\n")


def under(keys: list[str], prefix: str) -> int:
    return bisect_left(keys, prefix + "\U0010ffff") - bisect_left(keys, prefix)


def short_prefix(keys: list[str], key: str) -> str:
    while len(key) > 1 and under(keys, key[:-1]) <= MOST_COMPLETIONS:
        key = key[:-1]
    return key


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.perf_counter_ns()
    result = work(*arguments)
    return time.perf_counter_ns() - start, result


def measure(keys: list[str], directory: str, builds: int, rounds: int) -> Figures:
    dice, indexes = random.Random(1), {}
    shuffled = dice.sample(keys, len(keys))
    samples: dict[tuple[str, str], list[float]] = defaultdict(list)
    for turn in range(builds):
        for one in CONTESTANTS:
            path = f"{directory}/{one.name}-{turn}"
            took, indexes[one.name] = timed(one.build, copied(shuffled), path)
            samples["Build, ns a key", one.name].append(took / len(keys))
            if one.size:
                size = one.size(indexes[one.name], path)
                samples["File, bits a key", one.name].append(8 * size / len(keys))

    stored = dice.choices(keys, k=QUERIES)
    near = [key[:-1] + dice.choice("qxz#") for key in stored]
    absent = [key for key in near if key not in indexes["dict"]]
    prefixes = [short_prefix(keys, key) for key in stored[:PREFIXES]]
    completions = sum(under(keys, prefix) for prefix in prefixes)
    for _ in range(rounds):
        for one in dice.sample(CONTESTANTS, len(CONTESTANTS)):
            for name, work, queries, expected in [
                ("Lookup of a stored key, ns", one.lookups, stored, len(stored)),
                ("Lookup of a near miss, ns", one.lookups, absent, 0),
                ("Batched lookup, ns a key", one.batch, stored, len(stored)),
                ("Keys under a prefix, ns a key", one.completions, prefixes, completions),
            ]:
                if work:
                    took, found = timed(work, indexes[one.name], copied(queries))
                    if found != expected:
                        sys.exit(f"{name}: {one.name} found {found} keys, and not {expected}")
                    samples[name, one.name].append(took / (expected or len(queries)))

    figures: Figures = defaultdict(dict)
    for (name, contestant), values in samples.items():
        figures[name][contestant] = median(values)
    return figures


def report(results: dict[str, Figures]) -> None:
    print(f"| | {' | '.join(results)} | mean |\n|---|{'--:|' * (len(results) + 1)}")
    for name, first in next(iter(results.values())).items():
        rows = [figures[name] for figures in results.values()]
        own = " | ".join(f"{row['keyloom']:.{1 if 'bits' in name else 0}f}" for row in rows)
        print(f"| **{name}** | {own} | |")
        for peer in (one.name for one in CONTESTANTS[1:] if one.name in first):
            ratios = [row[peer] / row["keyloom"] for row in rows]
            cells = " | ".join(f"{ratio:.2f}" for ratio in ratios)
            print(f"| {peer} | {cells} | **{geometric_mean(ratios):.2f}** |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="files of a key a line")
    parser.add_argument("--most", type=int, default=500_000, help="keys taken from each file")
    parser.add_argument("--builds", type=int, default=3)
    parser.add_argument("--rounds", type=int, default=7)
    arguments, results = parser.parse_args(), {}
    gc.disable()
    for path in arguments.files:
        print(f"Measuring {path}", file=sys.stderr)
        with tempfile.TemporaryDirectory() as directory:
            keys = read_keys(path, arguments.most)
            results[path.stem] = measure(keys, directory, arguments.builds, arguments.rounds)
    report(results)


if __name__ == "__main__":
    main()
