"""Clocks, memory and a light HTTP client."""

import http.client
import json
import statistics
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import httpx
import psutil

from tools.live_server import Server

JSON_HEADERS = {"content-type": "application/json"}


def seconds_for(job: Callable[[], object]) -> float:
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def race(ours: Callable[[], object], peer: Callable[[], object], rounds: int, repeats: int = 1) -> tuple[float, float]:
    """Median seconds for each, after a warm-up, taking turns so that both see the same machine."""
    ours()
    peer()
    turns = [[[seconds_for(job) for _ in range(repeats)] for job in (ours, peer)] for _ in range(rounds)]
    first, second = (statistics.median(each for turn in turns for each in turn[side]) for side in (0, 1))
    return first, second


def noting_stolen_time(section: Callable[[], str]) -> str:
    """Its figures, with a caution if this is a virtual machine whose host kept it waiting."""
    before, figures, after = psutil.cpu_times(), section(), psutil.cpu_times()
    stolen = (getattr(after, "steal", 0) - getattr(before, "steal", 0)) / (sum(after) - sum(before))
    caution = f"\n\nThe host took {stolen:.0%} of the processors' time during this run, which slows HTTP calls most."
    return figures + caution if stolen >= 0.01 else figures


def milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:,.0f}" if seconds >= 0.1 else f"{1000 * seconds:.3g}"


def verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else '**missed**'}"


def encoded(body: object) -> bytes:
    return json.dumps(body, default=lambda array: array.tolist()).encode()


def upload(content: bytes, **options: str) -> tuple[bytes, dict[str, str]]:
    request = httpx.Request("POST", "/", data=options, files={"file": ("table.csv", content)})
    return request.read(), {"content-type": request.headers["content-type"]}


class Caller:
    """One kept-alive connection. The standard library's client adds less time of its own than httpx."""

    def __init__(self, server: Server) -> None:
        self._connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=300)

    def fetch(self, path: str, body: bytes | None = None, headers: Mapping[str, str] = JSON_HEADERS) -> bytes:
        self._connection.request("POST" if body else "GET", path, body, dict(headers))
        response = self._connection.getresponse()
        content = response.read()
        if response.status != http.client.OK:
            raise RuntimeError(f"{path}: {response.status} {content[:300]!r}")
        return content

    def call(self, path: str, body: bytes) -> Any:
        return json.loads(self.fetch(path, body))


def family(server: Server) -> list[psutil.Process]:
    parent = psutil.Process(server.process.pid)
    return [parent, *parent.children(recursive=True)]


def resident_mb(processes: list[psutil.Process]) -> float:
    total = 0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            # Forked workers share pages, which the proportional size counts once.
            memory = process.memory_full_info()
            total += getattr(memory, "pss", memory.rss)
    return total / 1e6


@contextmanager
def watching_memory(server: Server, interval: float = 0.02) -> Iterator[list[float]]:
    """Samples of the resident memory of all the server's processes together, in MB."""
    samples, done = [resident_mb(family(server))], threading.Event()

    def watch() -> None:
        processes, listed = family(server), time.monotonic()
        while not done.wait(interval):
            if time.monotonic() - listed > 0.5:
                processes, listed = family(server), time.monotonic()
            samples.append(resident_mb(processes))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield samples
    finally:
        done.set()
        watcher.join()
