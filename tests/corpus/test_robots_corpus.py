"""The contest's own maps and packages, where $GPEVAL_SHARED has them."""

import json
import os
from pathlib import Path

import pytest
from cluster import run

FILES = Path(os.environ.get("GPEVAL_SHARED", "")) / "corpus/robots"

pytestmark = pytest.mark.skipif(not FILES.is_dir(), reason="no outside corpus")


@pytest.mark.parametrize(
    ("board", "packages", "weight"),
    [("cross", "cross", 440), ("cross2", "cross", 440), ("maze", "maze", 200), ("lakes", "lakes", 820)],
)
def test_the_default_bot_delivers_everything(tmp_path, board, packages, weight):
    files = FILES / f"{board}.map", FILES / f"{packages}.packs"
    problem = tmp_path / "problem.json"
    problem.write_text(run("robots", "problem", *files, "--money", 100_000).stdout)
    assert sum(package["weight"] for package in json.loads(problem.read_text())["robots"]["packages"]) == weight
    (fitness,) = json.loads(run("eval", problem, "--format", "json", stdin="-").stdout)
    assert (fitness["solved"], fitness["distance"]) == (1, 0)
    assert fitness["steps"] < 100_000, "the game ends early only if no package is left"


def test_a_missing_comma_is_refused_with_its_line():
    done = run("robots", "problem", FILES / "lakes.map", FILES / "broken.packs", code=2)
    assert "broken.packs:5: expected ',' or ']' after line 4" in done.stderr
