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


# A child starts with its parent's peak memory, so a small launcher stands between them.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def process(*arguments: str, environment: Mapping[str, str] | None = None) -> tuple[float, float]:
    """The seconds of a whole Python command, and the peak megabytes of its largest process."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *arguments]
    printed = subprocess.check_output(command, env={**os.environ, **(environment or {})})
    took, peak = map(float, printed.split())
    return took, peak / (1e6 if sys.platform == "darwin" else 1e3)


def require_agreement(what: str, first: float, second: float, allowed: float) -> None:
    """A race counts only if both sides reach the same answer."""
    if not abs(first - second) <= allowed:
        raise SystemExit(f"{what}: the answers differ, {first:.8g} against {second:.8g}.")
