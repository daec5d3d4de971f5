"""Expected rewards over a finite time, by the method that suits the chain's size."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from markovsim.chain import dense
from markovsim.chain.generator import Chain, reward_rates
from markovsim.diagram.model import Model
from markovsim.errors import DiagramError

__all__ = ["ALWAYS_DENSE", "LARGEST_DENSE", "inaccurate", "piecewise_totals", "totals"]

ALWAYS_DENSE = 600
LARGEST_DENSE = 3000  # As a last resort: a minute or two, and half a gigabyte.
_BATCH_CELLS = 500_000


def totals(model: Model, rates: np.ndarray, horizon: float) -> np.ndarray:
    """Each metric's expected total up to `horizon`, given the edges' rates."""
    return piecewise_totals(model, [(rates, horizon)])


def piecewise_totals(model: Model, pieces: Iterable[tuple[np.ndarray, float]]) -> np.ndarray:
    """The same for rates that change: each piece is the edges' rates and how long they hold."""
    size, pieces = len(model.states), iter(pieces)
    now, earned = np.zeros(size), np.zeros(len(model.metrics))
    now[model.initial] = 1
    at_once = max(1, _BATCH_CELLS // size**2) if size <= ALWAYS_DENSE else 1
    while batch := list(islice(pieces, at_once)):
        chains = [Chain.of(model, rates) for rates, _ in batch]
        rewards = np.array([reward_rates(model, rates) for rates, _ in batch])
        durations = np.array([duration for _, duration in batch])
        advance = _advance_dense if size <= ALWAYS_DENSE else _advance_large
        now, gained = advance(chains, rewards, now, durations)
        earned += gained
    if not np.isfinite(earned).all():
        raise DiagramError("a metric's total is too large for a number. Scale its rewards down.")
    return earned


def inaccurate(size: int, reason: object) -> DiagramError:
    return DiagramError(
        f"this chain of {size:,} states cannot be solved to 1e-6: {reason}. Narrow the range of "
        f"its rates (try the hybrid fit), lump it to {LARGEST_DENSE:,} states, or simulate it."
    )


def _advance_dense(
    chains: list[Chain], rewards: np.ndarray, now: np.ndarray, durations: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    earned = np.zeros(rewards.shape[-1])
    jumps = np.array([chain.dense() for chain in chains])
    for moves, gains in zip(*dense.propagate(jumps, rewards, durations), strict=True):
        earned += now @ gains
        now = now @ moves
    return now, earned


def _advance_large(
    chains: list[Chain], rewards: np.ndarray, now: np.ndarray, durations: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    from markovsim.chain import linear, sparse

    (chain,) = chains
    try:
        return sparse.advance(chain, rewards[0], now, durations[0])
    except linear.Inaccurate as reason:
        if chain.size > LARGEST_DENSE:
            raise inaccurate(chain.size, reason) from None
    return _advance_dense(chains, rewards, now, durations)
