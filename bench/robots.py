"""Evolves the Baseline bot on a random duel, and compares it with the defaults on seeds that the run never saw.

usage: /usr/bin/python3 bench/robots.py [--map-seed 1] [--evaluations 2000]
"""

import argparse
import json
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/support"))
from cluster import run

TRAINING_GAMES = 32
BLOCKS = 20
GAMES_PER_BLOCK = 100


def save(problem: dict[str, Any], seeds: range, path: Path) -> Path:
    path.write_text(json.dumps({"robots": problem | {"seeds": list(seeds)}}))
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--map-seed", type=int, default=1)
    parser.add_argument("--evaluations", type=int, default=2000)
    options = parser.parse_args()
    problem = json.loads(run("generate", "robots", "--seed", options.map_seed).stdout)["robots"]
    weight = sum(package["weight"] for package in problem["packages"])
    default: list[float] = []
    evolved: list[float] = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "duel.json"
        training = save(problem, range(TRAINING_GAMES), path)
        search = run("evolve", training, "--evaluations", options.evaluations, "--islands", 4, "--format", "json")
        best = json.loads(search.stdout)["best"]["candidate"]
        for block in range(BLOCKS):
            first = TRAINING_GAMES + block * GAMES_PER_BLOCK
            unseen = save(problem, range(first, first + GAMES_PER_BLOCK), path)
            rows = json.loads(run("eval", unseen, "--format", "json", stdin=f"-\n{best}\n").stdout)
            for scores, row in zip((default, evolved), rows, strict=True):
                scores.append(weight - row["distance"] / GAMES_PER_BLOCK)
    margins = [new - old for new, old in zip(evolved, default, strict=True)]
    margin, error = statistics.mean(margins), statistics.stdev(margins) / BLOCKS**0.5
    print(best)
    print(f"mean score in {BLOCKS * GAMES_PER_BLOCK} unseen games against a default bot, out of {weight}:")
    print(f"default {statistics.mean(default):.1f}, evolved {statistics.mean(evolved):.1f}")
    print(f"margin {margin:+.1f} ({margin / statistics.mean(default):+.0%}), standard error {error:.1f}")


if __name__ == "__main__":
    main()
