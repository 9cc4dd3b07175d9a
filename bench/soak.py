"""Soak: many clients stream candidates at a coordinator with default settings, and one of them never reads.

usage: /usr/bin/python3 bench/soak.py [--clients 50] [--candidates 100000000]
"""

import argparse
import random
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import grpc

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/support"))
from cluster import Cluster, peak_memory_mib, stubs

BATCH = 20_000
TOKENS = 12
LIMIT_MIB = 256
LONGEST_SECONDS = 900


def resident_mib(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096 / 2**20


class Load:
    def __init__(self, address: str) -> None:
        self.address = address
        self.messages = stubs()
        chance = random.Random(1)
        data = bytes(chance.choices(range(7), [10, 10, 10, 1, 1, 1, 1], k=BATCH * TOKENS))
        packed = {"encoding": "ENCODING_UINT8", "data": data, "lengths": [TOKENS] * BATCH}
        self.opening = self.messages.EvaluateStreamRequest(problem={"bundled": "flip"}).SerializeToString()
        self.batch = self.messages.EvaluateStreamRequest(packed=packed, packed_columns=True).SerializeToString()
        self.answers: set[int] = set()
        self.answered = 0
        self.lock = threading.Lock()

    def call(self, batches: int, sent: list[int]) -> Any:
        """Sends as fast as the coordinator lets it, on a connection of its own."""

        def requests() -> Iterator[bytes]:
            yield self.opening
            for index in range(batches):
                sent.append(index)
                yield self.batch

        options = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]
        method = grpc.insecure_channel(self.address, options).stream_stream(
            "/gpeval.v1.EvaluatorService/EvaluateStream"
        )
        return method(requests(), timeout=LONGEST_SECONDS)

    def client(self, batches: int) -> None:
        responses = self.call(batches, [])
        next(responses)
        for response in responses:
            with self.lock:
                self.answers.add(hash(response))
                self.answered += BATCH


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--candidates", type=int, default=100_000_000)
    args = parser.parse_args()
    readers = args.clients - 1
    batches = -(-args.candidates // (BATCH * readers))

    with tempfile.TemporaryDirectory() as folder, Cluster(folder) as cluster, ThreadPoolExecutor(readers) as pool:
        coordinator = cluster.serve()
        cluster.worker()
        cluster.worker()
        load = Load(cluster.address)
        unread: list[int] = []
        deaf = load.call(batches * readers, unread)
        start = time.monotonic()
        clients = [pool.submit(load.client, batches) for _ in range(readers)]
        by_fifth = [0.0] * 5
        while wait(clients, timeout=0.1).not_done:
            fifth = min(4, 5 * load.answered // args.candidates)
            by_fifth[fifth] = max(by_fifth[fifth], resident_mib(coordinator.pid))
        seconds = time.monotonic() - start
        for client in clients:
            client.result()
        peak = peak_memory_mib(coordinator.pid)
        deaf.cancel()

    print(f"{args.clients} clients, {load.answered:,} candidates in {seconds:.1f} s")
    print(f"the client that never read got to send {len(unread) * BATCH:,}")
    print("coordinator memory, the most in each fifth of the run:", ", ".join(f"{mib:.0f}" for mib in by_fifth), "MiB")
    print(f"peak {peak:.0f} MiB; the limit is {LIMIT_MIB}")
    exact = len(load.answers) == 1 and load.answered == batches * readers * BATCH
    print("equal batches got equal answers" if exact else "ANSWERS DIFFER OR ARE MISSING")
    return 0 if exact and peak < LIMIT_MIB and by_fifth[-1] < 1.25 * max(by_fifth[:2]) else 1


if __name__ == "__main__":
    sys.exit(main())
