"""Where a chain spends its time in the long run."""

import numpy as np
import scipy.sparse.csgraph

from markovsim.chain import dense
from markovsim.chain.generator import Chain
from markovsim.chain.linear import Inaccurate, Systems
from markovsim.chain.transient import ALWAYS_DENSE, LARGEST_DENSE, inaccurate

__all__ = ["limit"]

_TOLERANCE = 1e-7


def limit(chain: Chain, initial: int) -> np.ndarray:
    """The limiting distribution: each closed class's own, times the chance of ending up in it."""
    links = chain.inflow().T.tocsr()
    count, group = scipy.sparse.csgraph.connected_components(links, connection="strong")
    reached = np.zeros(chain.size, dtype=bool)
    reached[scipy.sparse.csgraph.breadth_first_order(links, initial)[0]] = True
    leaky = np.zeros(count, dtype=bool)
    leaky[group[chain.source][group[chain.source] != group[chain.target]]] = True
    closed = np.unique(group[reached & ~leaky[group]])

    chances = np.zeros(count)
    transient = reached & leaky[group]
    chances[closed] = 1 if len(closed) == 1 else _absorption(chain, initial, transient, group)
    probabilities = chances[group]
    states_of, jumps_of = _members(group, count), _members(group[chain.source], count)
    for large in closed[np.bincount(group)[closed] > 1]:
        members, inside = states_of[large], jumps_of[large]
        source, target = np.searchsorted(members, [chain.source[inside], chain.target[inside]])
        probabilities[members] *= _stationary(
            Chain(len(members), source, target, chain.rate[inside])
        )
    return probabilities


def _members(group: np.ndarray, count: int) -> list[np.ndarray]:
    """For each group, its positions in rising order."""
    return np.split(
        np.argsort(group, kind="stable"), np.cumsum(np.bincount(group, minlength=count))
    )


def _absorption(chain: Chain, initial: int, transient: np.ndarray, group: np.ndarray) -> np.ndarray:
    """The chance of each closed class: its share of the flow, if the chain began anew each time."""
    leaving, number = transient[chain.source], np.cumsum(transient) - 1
    source, target, rate = chain.source[leaving], chain.target[leaving], chain.rate[leaving]
    ends = ~transient[target]
    restarted = np.where(ends, initial, target)
    moves = source != restarted
    cycle = Chain(
        int(transient.sum()), number[source[moves]], number[restarted[moves]], rate[moves]
    )
    flow = _stationary(cycle)[number[source[ends]]] * rate[ends]
    by_class = np.bincount(np.unique(group[target[ends]], return_inverse=True)[1], flow)
    return by_class / by_class.sum()


def _stationary(chain: Chain) -> np.ndarray:
    if chain.size > ALWAYS_DENSE:
        try:
            return _large_stationary(Systems(chain))
        except Inaccurate as reason:
            if chain.size > LARGEST_DENSE:
                raise inaccurate(chain.size, reason) from None
    return dense.stationary(chain.dense())


def _large_stationary(systems: Systems) -> np.ndarray:
    size = len(systems.exits)
    uniform, nothing = np.full(size, 1 / size), np.zeros(size)
    if systems.prefers_sweeps:
        try:
            sweep = systems.sweeper(0.0)
            # Sweeps can stall between weakly linked parts, but then they depend on their start.
            tilted = np.geomspace(1, 1e-6, size)
            first, second = sweep(nothing, uniform), sweep(nothing, tilted)
            if np.allclose(first, second, rtol=_TOLERANCE, atol=1e-270):
                return first
        except Inaccurate:
            pass
    # Count the time in each state until a likely state leaks away: the pivots then stay large.
    likely = systems.factorise(1e-10 * systems.exits.max())(uniform).argmax()
    leak = np.where(np.arange(size) == likely, systems.exits, 0)
    solve = systems.factorise(leak)
    # Every state leaks away in the end, so this is all ones, up to the factors' error.
    if not np.abs(solve(leak, trans="T") - 1).max() < _TOLERANCE:
        raise Inaccurate("it is too stiff for sparse elimination")
    weights = solve(leak)
    return weights / weights.sum()
