"""Checks ball sort against outside answers, where $GPEVAL_SHARED has them."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from cluster import GPEVAL, run

SHARED = Path(os.environ.get("GPEVAL_SHARED", ""))
LEVELS = SHARED / "corpus/ballsort"
SHORTEST = {"level0": 0, "level1": 10, "level2": 10, "level3": 15, "level4": 25, "wide": 36, "phone": 48}
VISITED_BY_THE_ORIGINAL = {"level4": 1921, "wide": 6001, "phone": 23_026}

pytestmark = pytest.mark.skipif(not LEVELS.is_dir(), reason="no outside corpus")


def statistics(*args):
    return json.loads(run("solve", *args, "--format", "json").stdout)["statistics"]


def test_random_levels():
    subprocess.run([SHARED / "check-corpus", GPEVAL, LEVELS / "shortest.jsonl"], check=True)


def test_level_files_alone_and_in_a_row(tmp_path):
    files = [LEVELS / f"{name}.txt" for name in SHORTEST]
    (tmp_path / "all.txt").write_text("\n".join(file.read_text() for file in files))
    for number, file in enumerate(files, 1):
        assert statistics(file)["length"] == SHORTEST[file.stem]
        assert statistics(tmp_path / "all.txt", "--level", number)["length"] == SHORTEST[file.stem]


@pytest.mark.parametrize("name", VISITED_BY_THE_ORIGINAL)
def test_fewer_states_than_the_original(name):
    assert statistics(LEVELS / f"{name}.txt")["states_visited"] < VISITED_BY_THE_ORIGINAL[name]
