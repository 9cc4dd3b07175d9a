import pickle
import runpy

import numpy as np
import pytest
from cluster import ROOT

import gpeval

adapter = pytest.importorskip("gpeval.pymoo", reason="Debian has no pymoo; see ./run test clients")


def test_objectives_are_columns_and_invalid_rows_are_the_worst(client):
    problem = pickle.loads(pickle.dumps(adapter.Problem(client, "flip", 5, ("solved", "size"))))
    rows = np.array([[2, 1.2, 2, 0, 3], [0, 0, 0, 0, 999]])
    assert problem.evaluate(rows).tolist() == [[0, 5], [gpeval.WORST, gpeval.WORST]]
    assert problem.decode(rows[0]) == "claw R claw L call1"


def test_the_example_solves_its_problem_and_keeps_its_history(capsys):
    example = runpy.run_path(str(ROOT / "client/python/examples/with_pymoo.py"))
    assert capsys.readouterr().out.startswith("solved ")
    assert len(example["result"].history) > 1
