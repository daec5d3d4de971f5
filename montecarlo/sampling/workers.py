"""Who runs the blocks: local threads, a given executor, or a dask cluster."""

import contextlib
import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from markovsim.errors import DiagramError, printable, quoted

__all__ = ["Workers", "connect", "workers"]

_REMOTE_BLOCKS = 32  # Enough work to hide a round trip.
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    executor: Executor
    slots: int
    blocks_per_task: int


@contextlib.contextmanager
def workers(executor: Any, jobs: int | None) -> Iterator[Workers]:
    """`executor` is None, a `concurrent.futures.Executor` or a `distributed.Client`."""
    if executor is None:
        threads = ThreadPoolExecutor(jobs or _cores())
        try:
            yield Workers(threads, jobs or _cores(), 1)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
    elif hasattr(executor, "get_executor"):
        slots = jobs or max(sum(executor.nthreads().values()), 1)
        yield Workers(executor.get_executor(pure=False), slots, _REMOTE_BLOCKS)
    elif hasattr(executor, "submit"):
        yield Workers(executor, jobs or _cores(), _REMOTE_BLOCKS)
    else:
        raise DiagramError(
            "executor must be a concurrent.futures.Executor or a dask Client, "
            f"not {quoted(executor)}."
        )


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the dask scheduler at `address`, once it has a worker."""
    try:
        import distributed
    except ImportError:
        raise DiagramError(
            "a scheduler needs dask. Install it: pip install 'dask[distributed]'"
        ) from None
    with contextlib.ExitStack() as stack:
        try:
            client = stack.enter_context(distributed.Client(address, timeout=_CONNECT_SECONDS))
            client.wait_for_workers(1, timeout=3 * _CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise DiagramError(
                printable(f"scheduler {address}: {error}. Check that it runs, and has workers.")
            ) from None
        yield client


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
