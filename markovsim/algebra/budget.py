"""The limits on size and time.

Nothing is interrupted from outside. The work is cut into steps of bounded size, each of which looks
at the clock first. So the limit holds on any thread and platform, and leaves nothing running.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from markovsim.errors import DiagramError

__all__ = ["EDGES", "FORMULA_SIZE", "MAX_TIME", "STATES", "TooLong", "check_time", "time_limit"]

MAX_TIME = 60.0
STATES = 300
EDGES = 5_000
FORMULA_SIZE = 100_000  # symbols, numbers and operations

_CURE = "Pin symbols to numbers (--set name=value, or pin= in Python)"
_deadline: ContextVar[float] = ContextVar("deadline", default=float("inf"))


class TooLong(Exception):
    """A formula has outgrown `FORMULA_SIZE`."""


class _OutOfTime(Exception):
    pass


def check_time() -> None:
    if time.monotonic() >= _deadline.get():
        raise _OutOfTime


@contextmanager
def time_limit(seconds: float, what: str) -> Iterator[None]:
    """Give the block `seconds`, and turn any limit that it meets into a refusal."""
    token = _deadline.set(min(_deadline.get(), time.monotonic() + seconds))
    try:
        yield
    except _OutOfTime:
        raise DiagramError(
            f"{what}: not finished within the time limit of {seconds:g} s. "
            f"{_CURE}, or allow more time (--max-time, or max_time=)."
        ) from None
    except TooLong:
        raise DiagramError(
            f"{what}: the formula is longer than the limit of {FORMULA_SIZE:,} symbols and "
            f"operations. {_CURE}, or ask for the approximation."
        ) from None
    except RecursionError:
        raise DiagramError(f"{what}: the formula nests too deeply for SymPy. {_CURE}.") from None
    finally:
        _deadline.reset(token)
