"""Large chains over a finite time, in memory that grows with the edges.

Uniformisation has a rigorous error bound, but takes a step for each jump of the fastest state.
Implicit Euler steps do not feel stiffness. Their error is a power series in the step length, which
extrapolation removes, and successive extrapolations show what is left.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy.sparse
import scipy.special

from markovsim.chain.generator import Chain
from markovsim.chain.linear import Inaccurate, Systems

__all__ = ["advance"]

_TOLERANCE = 1e-7  # A tenth of what is promised.
_FEW_JUMPS = 1500  # Extrapolation costs about as much as this many steps of uniformisation.
_MOST_WORK = 1e11  # Multiplications: a few minutes.
_STEP_COUNTS = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048)
_POINTS = 8  # More would amplify rounding errors.


def advance(
    chain: Chain, rewards: np.ndarray, start: np.ndarray, duration: float
) -> tuple[np.ndarray, np.ndarray]:
    """The distribution after `duration`, and the rewards earned meanwhile."""
    jumps = chain.exit_rates().max() * duration
    if jumps > _FEW_JUMPS:
        affordable = jumps * (len(chain.rate) + 3 * chain.size) < _MOST_WORK
        # Past this many steps, uniformisation is the cheaper way after all.
        counts = [count for count in _STEP_COUNTS if not affordable or count < jumps / 20]
        try:
            return _extrapolate(Systems(chain), rewards, start, duration, counts)
        except Inaccurate:
            if not affordable:
                raise
    return _uniformise(chain, rewards, start, duration)


def _uniformise(
    chain: Chain, rewards: np.ndarray, start: np.ndarray, duration: float
) -> tuple[np.ndarray, np.ndarray]:
    exits = chain.exit_rates()
    pace = max(exits.max(), 1 / duration)
    step = ((chain.inflow() + scipy.sparse.diags_array(pace - exits)) / pace).tocsr()
    mean = pace * duration
    # The chance of more than k jumps, down to where it underflows.
    more = scipy.special.pdtrc(np.arange(math.ceil(mean + 40 * math.sqrt(mean) + 200)), mean)
    exactly = -np.diff(more, prepend=1.0)
    hours_left = np.cumsum(more[::-1])[::-1] / pace
    earning = scipy.sparse.csr_array(np.vstack([rewards.T, np.abs(rewards.T)]))
    largest, metrics = np.abs(rewards).max(axis=0), rewards.shape[1]

    now, end, earned = start, np.zeros_like(start), np.zeros(2 * metrics)
    for k in range(len(more)):
        if k > mean:
            at_stake = hours_left[k] * largest
            if more[k] < 1e-12 and (at_stake <= 1e-12 * earned[metrics:]).all():
                break
        earned += more[k] / pace * (earning @ now)
        if exactly[k] > 0:
            end += exactly[k] * now
        now = step @ now
    return end / end.sum(), earned[:metrics]


def _extrapolate(
    systems: Systems, rewards: np.ndarray, start: np.ndarray, duration: float, counts: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Neville's scheme on ever shorter implicit steps, until two results in a row stand still."""
    tableau: list[np.ndarray] = []
    previous, calm = np.full(rewards.shape[1], np.inf), 0
    for level, count in enumerate(counts):
        row = [_euler(systems, start, duration, count)]
        for back, older in enumerate(tableau[: _POINTS - 1], 1):
            row.append(row[-1] + (row[-1] - older) / (count / counts[level - back] - 1))
        tableau = row
        end, hours = row[-1]
        totals = hours @ rewards
        allowed = _TOLERANCE * (hours @ np.abs(rewards)) + 1e-300
        calm = calm + 1 if (np.abs(totals - previous) <= allowed).all() else 0
        if calm == 2:
            return np.maximum(end, 0), totals
        previous = totals
    raise Inaccurate("its probabilities change too abruptly for implicit steps")


def _euler(systems: Systems, start: np.ndarray, duration: float, count: int) -> np.ndarray:
    """The last distribution and the hours spent in each state, after `count` equal steps."""
    leak = count / duration
    if systems.prefers_sweeps:
        try:
            sweep = systems.sweeper(leak)
            return _march(lambda now: sweep(leak * now, now), start, count, leak)
        except Inaccurate:
            systems.prefers_sweeps = False
    factors = systems.factorise(leak)
    return _march(lambda now: factors.solve(leak * now), start, count, leak)


def _march(
    step: Callable[[np.ndarray], np.ndarray], now: np.ndarray, count: int, leak: float
) -> np.ndarray:
    hours, drift = np.zeros_like(now), 0.0
    for _ in range(count):
        now = step(now)
        mass = now.sum()
        drift += abs(mass - 1)
        if not drift < _TOLERANCE:  # Lost probability measures the cancellation in the pivots.
            raise Inaccurate("it is too stiff for sparse elimination")
        now /= mass
        hours += now
    return np.array([now, hours / leak])
