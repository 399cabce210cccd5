"""Timing, memory and tables for every benchmark."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Run:
    """What a call returned, its wall and processor times, and its process's peak memory."""

    value: Any
    seconds: float
    gigabytes: float
    cpu_seconds: float


def cold(function: Callable[..., Any], *arguments: Any, **options: Any) -> Run:
    """Call a module-level function in a new process, with no caches filled."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, function, arguments, options).result()


def best_time(function: Callable[[], Any], repeats: int) -> float:
    """The shortest wall time of several calls, after one that warms up."""
    function()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def best_times(*functions: Callable[[], Any], rounds: int = 8) -> list[float]:
    """`best_time` of several calls in turns, so that a busy moment cannot favour one of them."""
    times = [[best_time(function, 3) for function in functions] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def table(title: str, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    header = list(header)
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def _measured(function: Callable[..., Any], arguments: Any, options: Any) -> Run:
    start, cpu_start = time.perf_counter(), time.process_time()
    value = function(*arguments, **options)
    seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit
    return Run(value, seconds, peak / 1e9, cpu_seconds)
