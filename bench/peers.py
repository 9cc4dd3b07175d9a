"""gpeval from Python beside multiprocessing, Dask and Ray, on one population. Start it with bench/peers.sh."""

import argparse
import multiprocessing
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from chart import bar_chart
from emulators import CompiledKernel, PythonEmulator
from numpy.typing import NDArray
from workloads import BUILD, Cluster, Workload

import gpeval
import gpeval.deap

CORES = multiprocessing.cpu_count()
# Each peer gets its best of these, for the kernel; the emulator is so slow that it makes no difference.
CHUNKS_PER_CORE = (1, 2, 8)
Mapper = Callable[[Callable[[Any], Any], list[Any]], list[Any]]


def nothing(*_: object) -> None:
    pass


@contextmanager
def with_multiprocessing() -> Iterator[Mapper]:
    with multiprocessing.get_context("spawn").Pool(CORES) as pool:
        yield partial(pool.map, chunksize=1)


@contextmanager
def with_dask() -> Iterator[Mapper]:
    import distributed

    with distributed.Client(n_workers=CORES, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        yield lambda function, chunks: client.gather(client.map(function, chunks, pure=False))


@contextmanager
def with_ray() -> Iterator[Mapper]:
    import ray

    with ray.init(num_cpus=CORES, include_dashboard=False, _node_ip_address="127.0.0.1", logging_level="error"):
        apply = ray.remote(lambda function, chunk: function(chunk))
        yield lambda function, chunks: ray.get([apply.remote(function, chunk) for chunk in chunks])


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def round_trip_ms(work: Callable[[], object]) -> float:
    return 1000 * statistics.median(seconds(work) for _ in range(200))


def in_chunks(mapper: Mapper, function: Callable[[Any], Any], population: Any, chunks: int) -> NDArray[Any]:
    size = -(-len(population) // chunks)
    return np.hstack(mapper(function, [population[first : first + size] for first in range(0, len(population), size)]))


class Comparison:
    def __init__(self, client: gpeval.Client, workload: Workload) -> None:
        self.lists = workload.candidates
        self.array = np.array(self.lists, np.uint8)
        text = workload.problem.read_text()
        self.emulator = PythonEmulator(text, workload.description.alphabet)
        self.kernel = CompiledKernel(str(BUILD / "bench/libgpeval_kernel.so"), text)
        self.rates: dict[str, float] = {}

        evaluate = partial(client.evaluate, workload.problem)
        self.expected = np.array(list(evaluate(self.array).columns.values()))
        self.record("gpeval, NumPy array", lambda: list(evaluate(self.array).columns.values()), passes=15)
        adapter = gpeval.deap.Evaluator(client, workload.problem, workload.description.columns)
        self.record("gpeval, DEAP's map over lists", partial(adapter.map, adapter, self.lists), passes=3, by_rows=True)
        self.trips = {"gpeval, 1,000 candidates": round_trip_ms(partial(evaluate, self.array[:1000]))}

    def record(self, name: str, work: Callable[[], Any], passes: int, by_rows: bool = False) -> None:
        for _ in range(passes):
            start = time.perf_counter()
            result = work()
            rate = len(self.lists) / (time.perf_counter() - start)
            assert np.array_equal(np.transpose(result) if by_rows else result, self.expected), f"{name} differs"
            self.rates[name] = max(rate, self.rates.get(name, 0))

    def add_peer(self, name: str, mapper: Mapper) -> None:
        for per_core in CHUNKS_PER_CORE:
            self.record(
                f"{name} + our kernel", partial(in_chunks, mapper, self.kernel, self.array, per_core * CORES), 5
            )
        self.record(f"{name} + Python emulator", partial(in_chunks, mapper, self.emulator, self.lists, 8 * CORES), 1)
        self.trips[f"{name}, one empty task"] = round_trip_ms(partial(mapper, nothing, [0]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200_000)
    parser.add_argument("--chart", type=Path, help="writes an SVG file")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Cluster(folder) as cluster:
        cluster.serve()
        cluster.worker(threads=CORES)
        with gpeval.connect(cluster.address) as client:
            comparison = Comparison(client, Workload(client, "cargobot-looping", args.count, Path(folder)))
    for name, start in (("multiprocessing", with_multiprocessing), ("Dask", with_dask), ("Ray", with_ray)):
        with start() as mapper:
            comparison.add_peer(name, mapper)

    rates = dict(sorted(comparison.rates.items(), key=lambda entry: -entry[1]))
    for name, rate in rates.items():
        print(f"{name:36} {rate:12,.0f} a second  {rate / rates['gpeval, NumPy array']:7.4f}")
    for name, milliseconds in comparison.trips.items():
        print(f"{name:36} {milliseconds:12.2f} ms a round trip")
    if args.chart:
        args.chart.write_text(bar_chart(f"Candidates a second from Python, cargobot-looping, {CORES} cores", rates))


if __name__ == "__main__":
    main()
