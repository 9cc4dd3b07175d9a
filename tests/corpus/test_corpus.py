"""Checks against outside answers, where $GPEVAL_SHARED has them."""

import csv
import itertools
import json
import os
import subprocess
from pathlib import Path

import pytest
from cluster import GPEVAL, run

SHARED = Path(os.environ.get("GPEVAL_SHARED", ""))
CORPUS = SHARED / "corpus"
FILES = ["cargobot/emulator", "cargobot/game", "lemmings/simulation"]
SIX_SOLUTIONS = {f"{a} {b} 6,6" for a, b in itertools.product(["2,1", "4,1", "5,1"], ["5,4", "6,4"])}

pytestmark = pytest.mark.skipif(not CORPUS.is_dir(), reason="no outside corpus")


def check_corpus(*flags):
    files = [CORPUS / f"{name}.jsonl" for name in FILES]
    subprocess.run([SHARED / "check-corpus", GPEVAL, *files, "--", *flags], check=True)


def test_embedded():
    check_corpus()


def test_through_separate_processes(cluster):
    cluster.serve()
    cluster.worker(threads=2)
    check_corpus("--server", cluster.address)


def test_the_known_lemmings_level_has_six_solutions():
    level = CORPUS / "lemmings/level.txt"
    rows = level.read_text().splitlines()[2:]
    cells = [f"{r},{c}" for r, row in enumerate(rows) for c, cell in enumerate(row) if cell != "X"]
    placements = [" ".join(bricks) or "-" for count in range(4) for bricks in itertools.combinations(cells, count)]
    assert len(placements) == 20_876
    results = csv.DictReader(run("eval", level, "--format", "csv", stdin="\n".join(placements)).stdout.splitlines())
    solutions = {placements[int(row["index"])] for row in results if row["solved"] == "1"}
    assert solutions == SIX_SOLUTIONS


@pytest.mark.parametrize("method", ["search", "sat", "learned", "milp", "gradient"])
def test_solvers_on_the_known_lemmings_level(method):
    flags = [] if method in ("milp", "gradient") else ["--all"]
    answer = json.loads(
        run("solve", CORPUS / "lemmings/level.txt", "--method", method, *flags, "--format", "json").stdout
    )
    assert (answer["status"], len(answer["solutions"])) == ("solved", 6 if flags else 1)
    assert len(set(answer["solutions"]) & SIX_SOLUTIONS) == len(answer["solutions"])


def test_the_real_level_list():
    levels = CORPUS / "cargobot/solver-list.txt"
    assert "Tutorial Cargo 101" in run("eval", levels, code=2).stderr
    done = run("eval", levels, "--level", "Tutorial Cargo 101", "--format", "json", stdin="claw R claw")
    assert json.loads(done.stdout)[0]["solved"] == 1
