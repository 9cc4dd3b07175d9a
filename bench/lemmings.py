"""Prints the table of docs/lemmings-solvers.md: every solver, `evolve` and brute force on generated levels.

usage: /usr/bin/python3 bench/lemmings.py [--levels 5] [--time 30]
       /usr/bin/python3 bench/lemmings.py --gradient [--levels 50]     only how often that method solves
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/support"))
from cluster import BUILD, run

SIZES = ((10, 3), (16, 4), (24, 5), (32, 6))
METHODS = ("search", "search --all", "sat", "milp", "gradient", "learned")
BRUTE_FORCE_SECONDS = 3
BRUTE_FORCE = "Tuned brute force"


def solve(method: str, limit: float, level: Path) -> float:
    answer = json.loads(run("solve", level, "--method", *method.split(), "--time", limit, "--format", "json").stdout)
    assert answer["status"] != "unsolvable", level
    return float(answer["statistics"]["seconds"]) if answer["status"] == "solved" else math.inf


def evolve(limit: float, level: Path) -> float:
    start = time.monotonic()
    solved = json.loads(run("evolve", level, "--first", "--time", limit, "--format", "json").stdout)["solved"]
    return time.monotonic() - start if solved else math.inf


def brute_force(level: Path) -> float:
    """Extrapolated from its rate if it does not finish."""
    result = json.loads(
        subprocess.check_output([BUILD / "bench/lemmings_brute_force", level, str(BRUTE_FORCE_SECONDS)])
    )
    return float(result["seconds"] * result["placements"] / result["evaluated"])


def duration(seconds: float) -> str:
    units = (("days", 86400), ("h", 3600), ("min", 60), ("s", 1), ("ms", 1e-3))
    unit, length = next((unit for unit in units if seconds >= unit[1]), units[-1])
    return f"{float(f'{seconds / length:.2g}'):,g} {unit}"


def cell(times: list[float]) -> str:
    median, solved = statistics.median(times), sum(map(math.isfinite, times))
    text = duration(median) if math.isfinite(median) else "gave up"
    return text if solved == len(times) else f"{text} ({solved} of {len(times)})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--levels", type=int, default=5, help="of each size")
    parser.add_argument("--time", type=float, default=30)
    parser.add_argument("--gradient", action="store_true")
    options = parser.parse_args()
    timers: dict[str, Callable[[Path], float]] = {f"`{name}`": partial(solve, name, options.time) for name in METHODS}
    timers |= {"`evolve --first`": partial(evolve, options.time), BRUTE_FORCE: brute_force}
    times: dict[str, list[list[float]]] = {}
    print("| |", " | ".join(f"{size} x {size}, {bricks} bricks" for size, bricks in SIZES), "|")
    print("|---" + "|--:" * len(SIZES) + "|")
    with tempfile.TemporaryDirectory() as folder:
        groups = [[Path(folder) / f"{size}-{seed}.json" for seed in range(options.levels)] for size, _ in SIZES]
        for (size, bricks), levels in zip(SIZES, groups, strict=True):
            for seed, level in enumerate(levels, 1):
                level.write_text(run("generate", "lemmings", "--size", size, "--bricks", bricks, "--seed", seed).stdout)
        for name in ["`gradient`"] if options.gradient else timers:
            times[name] = [[timers[name](level) for level in levels] for levels in groups]
            print(f"| {name} |", " | ".join(map(cell, times[name])), "|", flush=True)
    for name in [] if options.gradient else ["`search`", "`search --all`"]:
        pairs = zip(times[BRUTE_FORCE], times[name], strict=True)
        least = [min(slow / fast for slow, fast in zip(*pair, strict=True)) for pair in pairs]
        print(f"| Brute force / {name}, at least |", " | ".join(f"{float(f'{x:.2g}'):,.0f}x" for x in least), "|")


if __name__ == "__main__":
    main()
