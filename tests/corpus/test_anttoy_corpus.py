"""Checks Ant Toy against behaviour recorded from the original, where $GPEVAL_SHARED has it."""

import os
import subprocess
from pathlib import Path

import pytest
from cluster import BUILD, GPEVAL

SHARED = Path(os.environ.get("GPEVAL_SHARED", ""))
VECTORS = SHARED / "corpus/anttoy"

pytestmark = pytest.mark.skipif(not VECTORS.is_dir(), reason="no outside corpus")


def test_fitness_of_whole_runs():
    subprocess.run([SHARED / "check-corpus", GPEVAL, VECTORS / "runs.jsonl"], check=True)


def test_language_worlds_boards_and_logs():
    command = [BUILD / "tests/anttoy_test", "--gtest_filter=AntToyCorpus.*"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert "[  PASSED  ] 3 tests." in done.stdout, done.stdout
