"""Timing, and the form of a result."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
REPEATS = 5


class Result(NamedTuple):
    work: str
    ours: str
    peer: str
    ratio: str
    target: str


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def paired(
    ours: Callable[[], float], peer: Callable[[], float], repeats: int = REPEATS
) -> tuple[float, float, float]:
    """The medians of two costs and of peer / ours. They take turns, so that drift cancels."""
    pairs = [(ours(), peer()) for _ in range(repeats)]
    columns = [*zip(*pairs, strict=True), [theirs / mine for mine, theirs in pairs]]
    mine, theirs, ratio = map(statistics.median, columns)
    return mine, theirs, ratio


def process(*arguments: str, environment: Mapping[str, str] | None = None) -> tuple[float, float]:
    """The seconds and the peak megabytes of a whole Python process."""
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, *arguments],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env={**os.environ, **(environment or {})},
    )
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, arguments)
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def require_agreement(what: str, first: float, second: float, allowed: float) -> None:
    """A race counts only if both sides reach the same answer."""
    if not abs(first - second) <= allowed:
        raise SystemExit(f"{what}: the answers differ, {first:.8g} against {second:.8g}.")
