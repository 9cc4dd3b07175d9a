"""NumPy candidates through the service, against multiprocessing with a function that does nothing.

usage: /usr/bin/python3 bench/from_python.py
"""

import multiprocessing
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from workloads import Cluster, Workload

import gpeval

COUNT = 1_000_000
PASSES = 3


def nothing(_: list[int]) -> None:
    pass


def rate(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(PASSES):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return COUNT / min(seconds)


def main() -> None:
    # The pool is forked before gRPC starts its threads.
    with multiprocessing.Pool() as pool, tempfile.TemporaryDirectory() as folder, Cluster(folder) as cluster:
        cluster.serve()
        cluster.worker(threads=multiprocessing.cpu_count())
        with gpeval.connect(cluster.address) as client:
            workload = Workload(client, "cargobot-looping", COUNT, Path(folder))
            array = np.array(workload.candidates, np.uint8)
            served = rate(lambda: client.evaluate(workload.problem, array)["distance"])
        pooled = rate(lambda: pool.map(nothing, workload.candidates))
    print(f"gpeval {served:,.0f} a second; Pool.map doing nothing {pooled:,.0f}: {served / pooled:.1f}x")


if __name__ == "__main__":
    main()
