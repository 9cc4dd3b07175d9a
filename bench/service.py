"""What the service costs: `eval` from text to CSV, growth with size, and the coordinator's share.

usage: /usr/bin/python3 bench/service.py [text] [growth] [coordinator]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from workloads import BUILD, Cluster, Workload, cpu_seconds, run

import gpeval

PASSES = 3
FLEETS = (10, 100, 1000)
THREADS = 4
MOST_ISLANDS = 4096


def time_eval(problem: Path, candidates: Path) -> tuple[float, float]:
    """The best seconds, start-up included, and the peak memory in MiB."""
    results = []
    for _ in range(PASSES):
        start = time.perf_counter()
        # Through time(1), since a child's peak otherwise starts at this script's.
        command = ["/usr/bin/time", "-f%M", BUILD / "gpeval", "eval", problem, candidates, "--format", "csv"]
        done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True)
        results.append((time.perf_counter() - start, int(done.stderr) / 1024))
    return min(results)


def export(name: str, count: int, folder: Path) -> tuple[Path, Path]:
    folder /= str(count)
    run("bench", "--workload", name, "--count", count, "--export", folder)
    return folder / f"{name}.json", folder / f"{name}.txt"


def measure_text(folder: Path) -> None:
    count = 2_000_000
    rate = count / time_eval(*export("cargobot-random", count, folder))[0]
    plain = json.loads(run("bench", "--workload", "cargobot-random", "--format", "json").stdout)["workloads"][0][
        "plain"
    ]
    print(f"eval from text to CSV {rate:,.0f} a second; plain {plain:,.0f}: {rate / plain:.1f}x")


def measure_growth(folder: Path) -> None:
    def report(what: str, small: tuple[Path, Path], large: tuple[Path, Path]) -> None:
        (before, memory_before), (after, memory_after) = time_eval(*small), time_eval(*large)
        print(f"10x the {what}: {after / before:.1f}x the time, memory {memory_before:.0f} to {memory_after:.0f} MiB")

    report("population", export("cargobot-looping", 1_000_000, folder), export("cargobot-looping", 10_000_000, folder))
    problem, candidates = export("cargobot-cases", 20_000, folder)
    for what, field in (("cases", "cases"), ("step limit", "step_limit")):
        larger = json.loads(problem.read_text())
        larger["cargobot"][field] *= 10
        (folder / "larger.json").write_text(json.dumps(larger))
        report(what, (problem, candidates), (folder / "larger.json", candidates))


def loopback_bytes() -> int:
    return int(Path("/sys/class/net/lo/statistics/rx_bytes").read_text())


def measure_coordinator(folder: Path) -> None:
    with Cluster(folder) as cluster:
        coordinator = cluster.serve()
        worker = cluster.worker(threads=os.cpu_count())
        client = gpeval.connect(cluster.address)

        def counters() -> Any:
            status = client.status()
            times = [1e9 * cpu_seconds(process.pid) for process in (coordinator, worker)]
            return np.array([*times, loopback_bytes(), status["tasks"], status["evaluations"]])

        def measure(kind: str, work: Callable[[], object]) -> tuple[float, float, float]:
            """The coordinator's nanoseconds for a task and for a candidate, and the worker's for a candidate."""
            before = counters()
            work()
            own, workers, moved, tasks, candidates = counters() - before
            print(
                f"{kind}: {own / tasks / 1000:.0f} us a task of {candidates / tasks:,.0f}; for a candidate "
                f"{own / candidates:.1f} ns and {moved / candidates:.1f} bytes; "
                f"a coordinator core serves {workers / own:.0f} worker cores"
            )
            return own / tasks, own / candidates, workers / candidates

        def batches(name: str, count: int, repeats: int) -> Callable[[], object]:
            workload = Workload(client, name, count, folder)
            array = np.tile(np.array(workload.candidates, np.uint8), (repeats, 1))
            return lambda: client.evaluate(workload.problem, array)

        _, move, single = measure("single-case batches", batches("cargobot-looping", 200_000, 100))
        task, _, many = measure("many-case batches", batches("cargobot-cases", 20_000, 10))
        step, per_evaluation, evolving = measure(
            "island steps", lambda: cluster.run("evolve", "undermine", "--time", 8)
        )
        client.close()

    def islands(threads: int, evaluations: float) -> list[float]:
        return [evolving * evaluations, min(2 * threads, MOST_ISLANDS), 1, step, 0, 1]

    # The default queue holds about 16 batches of 65,536. A candidate's share of its task is counted twice.
    kinds: dict[str, Callable[[int], list[float]]] = {
        "single-case batches": lambda _: [single, 65536, 16, task, move, 65536],
        "many-case batches": lambda _: [many, 65536, 16, task, move, 65536],
        "island steps": lambda threads: islands(threads, step / per_evaluation),
        "island steps of 20 million": lambda threads: islands(threads, 20e6),
    }
    print(f"simulated busy cores with {FLEETS} workers of {THREADS} threads:")
    for kind, costs in kinds.items():
        commands = ([BUILD / "bench/fleet_simulation", size, THREADS, *costs(size * THREADS)] for size in FLEETS)
        shares = [float(subprocess.check_output(list(map(str, command)))) for command in commands]
        print(f"  {kind}:", *(f"{share * size * THREADS:.0f}" for share, size in zip(shares, FLEETS, strict=True)))


if __name__ == "__main__":
    parts = {"text": measure_text, "growth": measure_growth, "coordinator": measure_coordinator}
    for part in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[part](Path(scratch))
