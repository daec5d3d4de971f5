"""A model, laid out for the event loops. Their size grows with the edges.

A *race* is one clock in one state. A state's memoryless races come first, and are drawn together
as one exponential time. Its *aged* races follow, in the order of their clocks.
"""

from typing import NamedTuple

import numpy as np

from markovsim.diagram.model import Model
from montecarlo.sampling.jit import record, step
from montecarlo.sampling.laws import laws_of
from montecarlo.sampling.streams import uniform

__all__ = ["Layout", "Tables", "cumulative_shares", "lay_out", "pick"]

# States with the same `pattern` want the same aged copies.
_STATE = record("first_edge end_memoryless first_aged end_aged pattern earns", "mean_stay")
_RACE = record("clock copies first_edge end_edge", "rate")
_EDGE = record("target race earns")


class Tables(NamedTuple):
    """What the kernels read. `states` ends with an empty one, which a mission comes from."""

    initial: int
    horizon: float
    states: np.ndarray
    races: np.ndarray
    edges: np.ndarray
    laws: np.ndarray
    share_of_state: np.ndarray  # edge -> cumulative chance among its state's memoryless edges
    share_of_race: np.ndarray  # edge -> cumulative chance within its race
    state_rewards: np.ndarray
    edge_rewards: np.ndarray


class Layout(NamedTuple):
    """The tables, and what planning needs beside them."""

    tables: Tables
    race_state: np.ndarray
    race_weight: np.ndarray
    branch: np.ndarray  # edge -> its chance when its race fires


def lay_out(model: Model, horizon: float) -> Layout:
    size = len(model.states) + 1
    rate = np.array([clock.constant_rate() or 0.0 for clock in model.clocks])
    model = model.with_edges(np.lexsort((model.clock, rate[model.clock] == 0, model.source)))
    starts_race = np.diff(model.source * len(rate) + model.clock, prepend=-1) != 0
    race, first_edge = np.cumsum(starts_race) - 1, np.flatnonzero(starts_race)
    state, clock = model.source[first_edge], model.clock[first_edge]
    weight = np.bincount(race, model.weight, len(state)).astype(float)
    aged = rate[clock] == 0

    races = np.zeros(len(state), _RACE)
    races["clock"], races["rate"] = clock, weight * rate[clock]
    races["copies"][aged] = np.round(weight[aged])
    races["first_edge"], races["end_edge"] = first_edge, first_edge + np.bincount(race)

    edges = np.zeros(len(race), _EDGE)
    edges["target"], edges["race"] = model.target, race
    edges["earns"] = model.edge_rewards.any(axis=1)

    states = np.zeros(size, _STATE)
    states["first_edge"] = np.searchsorted(model.source, np.arange(size))
    memoryless = np.bincount(model.source[~aged[race]], minlength=size)
    states["end_memoryless"] = states["first_edge"] + memoryless
    states["end_aged"] = np.searchsorted(state, np.arange(size), side="right")
    states["first_aged"] = states["end_aged"] - np.bincount(state[aged], minlength=size)
    states["pattern"] = _patterns(states, races)
    states["earns"][:-1] = model.state_rewards.any(axis=1)
    with np.errstate(divide="ignore", over="ignore"):
        states["mean_stay"] = 1 / np.bincount(state, races["rate"], size)

    tables = Tables(
        model.initial,
        float(horizon),
        states,
        races,
        edges,
        laws_of(model.clocks, horizon),
        cumulative_shares(model.weight * rate[model.clock], model.source),
        cumulative_shares(model.weight, race),
        np.ascontiguousarray(model.state_rewards),
        np.ascontiguousarray(model.edge_rewards),
    )
    return Layout(tables, state, weight, model.weight / weight[race])


def _patterns(states: np.ndarray, races: np.ndarray) -> list[int]:
    wanted = list(zip(races["clock"].tolist(), races["copies"].tolist(), strict=True))
    spans = zip(states["first_aged"].tolist(), states["end_aged"].tolist(), strict=True)
    numbers: dict[object, int] = {}
    return [numbers.setdefault(tuple(wanted[first:end]), len(numbers)) for first, end in spans]


def cumulative_shares(amounts: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Running totals within each of the sorted groups, as shares of the group's total."""
    totals = np.bincount(group, amounts)[group]
    shares = np.divide(amounts, totals, out=np.zeros_like(amounts), where=totals > 0)
    running = np.cumsum(shares)
    return running - (running - shares)[np.searchsorted(group, group)]


@step
def pick(shares: np.ndarray, first: int, end: int, stream: np.ndarray) -> int:
    """An edge from `first` up to `end`, drawn by its cumulative share."""
    last = end - 1
    if first < last:
        chance = uniform(stream)
        while first < last:
            middle = (first + last) >> 1
            if chance < shares[middle]:
                last = middle
            else:
                first = middle + 1
    return first
