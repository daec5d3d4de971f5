"""Branching: the variance reduction of both simulators, and why it has no bias.

Give each state a *level* N >= 1, and picture independent, ordinary missions, one for each *mark*
u >= 0. Watch the mission with mark u only while it is in states whose level exceeds u, and count
what it earns there with weight 1 / N. Each state is then seen N times over, at weight 1 / N, so
every expectation is unchanged, whatever the levels are.

Only the watched stretches need simulating. The main path (u < 1) is always watched. Where a
watched path could step from level N up to N', the missions with marks in (N, N') come into view
(N' / N - 1) times as often as it takes that step itself. These *ghosts* are born as copies of the
path, at the step's own hazard, so that a step too rare ever to be drawn still gives its share. A
ghost is dropped on entering a state whose level is not above its mark.

No path's law is changed, so there are no likelihood ratios to degenerate. Levels that are badly
chosen cost time and variance, never bias. If ghosts grow too many, a random few are kept, with
weights raised to match; that keeps the expectation too.
"""

import numpy as np

from montecarlo.sampling.jit import scratch, step
from montecarlo.sampling.streams import uniform

__all__ = ["brood", "copy_row", "ghost_mark", "stack", "stack_depth"]

_LARGEST_BROOD = 256.0
_STACK_BYTES = 100e6


def stack_depth(bytes_per_path: int) -> int:
    """How many paths may wait at once. Pages that are never touched cost no memory."""
    return int(np.clip(_STACK_BYTES // max(bytes_per_path, 1), 64, 4096))


def stack(dtype: np.dtype, depth: int, *shape: int) -> np.ndarray:
    """A row for each path. A deep stack is left unfilled, as most of it is never used."""
    return np.empty((depth, *shape), dtype) if depth > 1 else scratch(dtype, depth, *shape)


@step
def brood(expected: float, room: int, lavish: bool, stream: np.ndarray) -> tuple[int, float]:
    """How many ghosts to make, and the factor on their weight.

    `room` is what is left of the stack. A `lavish` mission has had its share of work, so its tree
    is made to die out.
    """
    allowed = 0.02 if lavish else min(_LARGEST_BROOD, max(room, 1) / 4)
    if expected <= allowed:
        return int(expected + uniform(stream)), 1.0
    return int(allowed + uniform(stream)), expected / allowed


@step
def ghost_mark(level: float, higher: float, stream: np.ndarray) -> float:
    return level + (higher - level) * uniform(stream)


@step
def copy_row(rows: np.ndarray, parent: int, ghost: int) -> None:
    """A ghost inherits its parent's due times: given the past, they have the right law."""
    for column in range(rows.shape[1]):
        rows[ghost, column] = rows[parent, column]
