"""Ant Toy's figures.

usage: /usr/bin/python3 bench/anttoy.py speed PROGRAM    ticks a second on 20 default worlds of 20 x 20
       /usr/bin/python3 bench/anttoy.py unseen           evolved programs on worlds that their run never saw
"""

import argparse
import json
import statistics
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/support"))
from cluster import ROOT, run

DRIFTER = ROOT / "examples/drifter.ant"
UNSEEN_WORLDS = 200


def speed(program: Path, folder: Path) -> None:
    worlds = [{"seed": seed, "width": 20, "height": 20} for seed in range(1, 21)]
    problem = folder / "worlds.json"
    problem.write_text(json.dumps({"anttoy": {"worlds": worlds, "tick_limit": 5000}}))
    arguments = [problem, "--candidate-file", program, "--format", "json"]
    ticks = json.loads(run("eval", *arguments).stdout)[0]["steps"]
    rates = json.loads(run("bench", *arguments, "--passes", 5).stdout)["workloads"][0]
    print(f"{ticks:,} ticks; a second on one thread, loading and world generation included:")
    print(f"plain {rates['plain'] * ticks:,.0f}, tuned {rates['tuned'] * ticks:,.0f}")


def report(label: str, program: str, problem: Path) -> None:
    file = problem.with_name("program.ant")
    file.write_text(program)
    output = run("eval", problem, "--candidate-file", file, "--per-case", "--format", "json").stdout
    cases: dict[str, list[int]] = json.loads(output)[0]["cases"]
    mean, error = statistics.mean(cases["distance"]), statistics.stdev(cases["distance"]) / UNSEEN_WORLDS**0.5
    print(f"| {label} | {sum(cases['solved'])} | {mean:.1f} ± {error:.1f} | {cases['size'][0]} |", flush=True)


def unseen(evaluations: int, folder: Path) -> None:
    problem = folder / "unseen.json"
    problem.write_text(run("generate", "anttoy", "--cases", UNSEEN_WORLDS, "--seed", 1000).stdout)
    print(f"| Program | Won, of {UNSEEN_WORLDS} | Distance | Size |\n|---|--:|--:|--:|")
    report("`drifter.ant`", DRIFTER.read_text(), problem)
    for label, start in (("from it", ["--from", DRIFTER]), ("from scratch", [])):
        for seed in (1, 2, 3):
            search = run("evolve", "garden", *start, "--evaluations", evaluations, "--seed", seed, "--format", "json")
            report(f"Evolved {label}, seed {seed}", json.loads(search.stdout)["best"]["candidate"], problem)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("speed").add_argument("program", type=Path)
    commands.add_parser("unseen").add_argument("--evaluations", type=int, default=20_000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.command == "speed":
            speed(options.program, Path(folder))
        else:
            unseen(options.evaluations, Path(folder))


if __name__ == "__main__":
    main()
