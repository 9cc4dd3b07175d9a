import json
import re
import signal
import subprocess

import pytest
from cluster import catches_ctrl_c, cpu_seconds, run, wait_for

METHODS = ["search", "sat", "milp", "gradient", "learned"]


def solve(*args, code=0):
    return json.loads(run("solve", *args, "--format", "json", code=code).stdout)


def solves(problem, bricks):
    return json.loads(run("eval", problem, "--format", "json", stdin=bricks).stdout)[0]["solved"] == 1


def generated(folder, size, bricks, **changes):
    level = json.loads(run("generate", "lemmings", "--size", size, "--bricks", bricks).stdout)
    level["lemmings"] |= changes
    (folder / "level.json").write_text(json.dumps(level))
    return folder / "level.json"


@pytest.fixture
def endless(tmp_path):
    """Five lemmings on a bare, wrapping map, whose target needs a long bridge."""
    rows = ["." * 40 for _ in range(40)]
    rows[0], rows[20], rows[21] = ">.<.>.<.>" + "." * 31, "." * 24 + "T" + "." * 15, "." * 24 + "X" + "." * 15
    (tmp_path / "endless.json").write_text(json.dumps({"lemmings": {"map": rows, "frames": 150, "max_bricks": 14}}))
    return tmp_path / "endless.json"


@pytest.mark.parametrize("method", METHODS)
def test_every_method_solves_several_lemmings(method):
    [bricks] = solve("twins", "--method", method)["solutions"]
    assert solves("twins", bricks)


@pytest.mark.parametrize("method", METHODS)
def test_one_brick_short(tmp_path, method):
    answer = solve(generated(tmp_path, 12, 3, max_bricks=2), "--method", method)
    assert (answer["status"], answer["solutions"]) == ("gave_up" if method == "gradient" else "unsolvable", [])


@pytest.mark.parametrize("method", METHODS)
def test_the_clock_and_ctrl_c_stop_every_method(cluster, endless, method):
    assert solve(endless, "--method", method, "--time", 0.3)["reason"] == "out of time"
    solver = cluster.start("solve", endless, "--method", method)
    wait_for(lambda: catches_ctrl_c(solver.pid) and cpu_seconds(solver.pid) > 0.7, "the solver to be at work")
    solver.send(signal.SIGINT)
    assert solver.finish().startswith("gave_up: interrupted\n")


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_level_that_is_too_large(endless, method):
    assert "too large for this method" in solve(endless, "--method", method, "--memory-mib", 4)["reason"]


@pytest.mark.parametrize("method", ["sat", "learned"])
def test_another_sat_solver_reads_the_export(tmp_path, method):
    model, answer = tmp_path / "level.cnf", tmp_path / "answer"
    for budget, code in ((2, 20), (3, 10)):
        level = generated(tmp_path, 12, 3, max_bricks=budget)
        solve(level, "--method", method, "--export", model)
        assert subprocess.run(["minisat", model, answer], capture_output=True, check=False).returncode == code
    cells = dict(re.findall(r"^c brick (\d+) (\S+)$", model.read_text(), re.MULTILINE))
    assert solves(level, " ".join(cells[word] for word in answer.read_text().split() if word in cells))


def test_another_milp_solver_reads_the_export(tmp_path):
    level = generated(tmp_path, 12, 3, max_bricks=5)
    ours = solve(level, "--method", "milp", "--export", tmp_path / "level.mps")["statistics"]

    def glpk(*flags):
        subprocess.run(
            ["glpsol", "--freemps", "level.mps", "-o", "out", *flags], cwd=tmp_path, check=True, capture_output=True
        )
        report = (tmp_path / "out").read_text()
        return float(re.search(r"bricks = (\S+)", report)[1]), re.findall(r"brick_(\d+)_(\d+)\s+\*\s+1 ", report)

    assert glpk("--nomip")[0] == pytest.approx(ours["relaxation_bound"], abs=1e-5)
    fewest, cells = glpk()
    assert fewest == ours["bricks"] == 3
    assert solves(level, " ".join(map(",".join, cells)))


def test_an_export_that_does_not_happen_is_a_failure(tmp_path, endless):
    assert "No such file" in run("solve", "gap", "--method", "sat", "--export", tmp_path / "no/gap.cnf", code=1).stderr
    done = run("solve", endless, "--method", "sat", "--export", tmp_path / "x.cnf", "--memory-mib", 4, code=1)
    assert "x.cnf was not written: the level is too large" in done.stderr


def test_learn_prints_trees_and_the_games_that_they_took():
    learned = json.loads(run("lemmings", "learn", "--seed", 2, "--format", "json").stdout)
    assert learned["exact"]
    assert learned["games"] == solve("gap", "--method", "learned", "--seed", 2)["statistics"]["games"]
    text = run("lemmings", "learn", "--seed", 2).stdout
    assert "obstacle below?" in learned["trees"]["left"]["text"] in text
    assert f"After {learned['games']} games, the trees equal the true rules on all 373,977 neighbourhoods" in text
