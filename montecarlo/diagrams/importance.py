"""Choosing the levels: how many times over each state is to be seen.

A state's *importance* is the share of a metric that one visit leads to, before the path is back in
an everyday state. Levels in proportion to it keep the number of paths about the same at each step
towards a loss. It is computed on a chain of jumps whose chances come from pilot runs; rough rates
only fill in for the states that no pilot has reached.
"""

import numpy as np

from markovsim.chain.fits import fitted_rate
from markovsim.diagram.distributions import Distribution
from markovsim.diagram.model import Model
from montecarlo.diagrams.branching import COUNT, HAZARD, OUTLAST, RACE_PLAN, STATE_PLAN, Plan
from montecarlo.diagrams.tables import Layout, cumulative_shares

__all__ = ["Planner"]

_RARE = 0.3  # Below this chance of firing in a visit, a race's hazard varies less than its count.
_FEWEST_PATHS, _MOST_PATHS = 6.0, 24.0  # Through each step towards a loss, in one mission.
_SPARE_EVENTS = 64  # Ghosts may cost this many events a mission, and twice the main path's.
_WELL_SEEN = 30  # Visits.
_HIGHEST_LEVEL = 1e280


class Planner:
    """Learns from pilot runs, and makes plans."""

    def __init__(self, model: Model, layout: Layout) -> None:
        self.layout, tables = layout, layout.tables
        self.size = len(tables.states)
        self.race, self.target = (
            tables.edges[field][:-1].astype(int) for field in ("race", "target")
        )
        self.initial = model.initial
        self.source = layout.race_state[self.race]
        self.race_rewards = self._by_race(tables.edge_rewards)
        self.race_stakes = self._by_race(np.abs(tables.edge_rewards))
        smooth = np.array([_has_usable_hazard(law, tables.horizon) for law in model.clocks], bool)
        self.continuous = smooth[tables.races["clock"]]
        self.is_deadline = np.zeros(len(self.continuous), dtype=bool)

        guesses = np.array([fitted_rate(clock, "hybrid", tables.horizon) for clock in model.clocks])
        rates = layout.race_weight * np.minimum(guesses, 1e200)[tables.races["clock"]]
        self.hours = 1 / (np.bincount(layout.race_state, rates, self.size) + 1 / tables.horizon)
        self.chance = rates * self.hours[layout.race_state]
        self.levels, self.time_share = np.ones(self.size), np.zeros(self.size)
        self.events = 1.0

    def plan(self, pilot: bool) -> Plan:
        """A pilot watches every rare race, to measure it. Later only those that matter are."""
        tables, race_state = self.layout.tables, self.layout.race_state
        rise = self.levels[self.target] / self.levels[self.source]
        ghosts = self.layout.branch * np.maximum(rise - 1, 0)
        races = np.zeros(len(race_state), RACE_PLAN)
        races["ghosts"] = np.bincount(self.race, ghosts, len(races))
        races["earns"] = self.race_stakes.any(axis=1)
        matters = pilot | (races["ghosts"] > 0) | (races["earns"] > 0)
        # Where most of the mission is spent, too, the total hazard is steadier than the count.
        steadier = (self.chance < _RARE) | (self.time_share[race_state] > 0.5)
        measure = np.where(self.continuous & steadier, HAZARD, COUNT)
        races["measure"] = np.where(matters, np.where(self.is_deadline, OUTLAST, measure), COUNT)
        aged = tables.races["rate"] == 0
        races["on_trial"] = pilot & aged & (self.chance < _RARE) & ~self.is_deadline
        watched = np.flatnonzero((races["measure"] != COUNT) | races["on_trial"]).astype(np.uint32)
        states = np.zeros(len(tables.states), STATE_PLAN)
        bounds = np.searchsorted(race_state[watched], np.arange(self.size + 1))
        states["first_watched"], states["end_watched"] = bounds[:-1], bounds[1:]
        states["level"] = self.levels
        lavish = int(5 * self.events + 20_000 if pilot else 20 * self.events + 300_000)
        shares = cumulative_shares(ghosts, self.race)
        return Plan(states, races, watched, shares, self.race_rewards, lavish)

    def learn(self, tally: np.ndarray, firings: np.ndarray, missions: int) -> bool:
        """Take in a pilot's tallies and set new levels. Returns whether they have settled."""
        found = _outlasting_is_steadier(firings)
        self.is_deadline |= found
        self._measure(tally, np.where(found, firings["trial"], firings["total"]))
        flow = self.chance[self.race] * self.layout.branch
        visits = self._visits(flow, tally, missions)
        self.time_share = visits * self.hours / self.layout.tables.horizon
        importance = self._importance(flow, visits)
        cost = max(visits @ importance, 1e-300)
        most = max(_MOST_PATHS, visits.sum() / 5)  # A long main path is worth more ghosts.
        paths = np.clip((2 * visits.sum() + _SPARE_EVENTS) / cost, _FEWEST_PATHS, most)
        levels = np.clip(paths * importance, 1, _HIGHEST_LEVEL)
        levels[levels < 2] = 1

        moved = (levels > 3 * self.levels) | (levels < self.levels / 3)
        at_stake = visits * np.maximum(levels, self.levels)
        self.levels, self.events = levels, max(visits @ levels, 1)
        return bool(at_stake[moved].sum() < 0.25 * paths)

    def _measure(self, tally: np.ndarray, firings: np.ndarray) -> None:
        state, seen = self.layout.race_state, tally["weighted"] > 0
        exits = np.maximum(np.bincount(state, firings, self.size) + tally["ended"], 1e-300)
        count = np.where(seen, tally["count"], 0)[state]
        # A few visits without a firing make a race less likely; many rule it out.
        unfired = np.where(count < _WELL_SEEN, self.chance / (count + 1), 0)
        self.chance = np.where(firings > 0, firings / exits[state], unfired)
        self.chance /= np.maximum(np.bincount(state, self.chance, self.size), 1)[state]
        self.hours[seen] = tally["hours"][seen] / tally["weighted"][seen]

    def _visits(self, flow: np.ndarray, tally: np.ndarray, missions: int) -> np.ndarray:
        """Per mission: as measured, or for a seldom seen state as its neighbours imply."""
        measured, known = tally["weighted"] / missions, tally["count"] >= _WELL_SEEN
        known |= measured >= 1
        known[self.initial] = True

        return self._settle(measured * known, flow * ~known[self.target], self.source, self.target)

    def _importance(self, flow: np.ndarray, visits: np.ndarray) -> np.ndarray:
        tables = self.layout.tables
        everyday = visits >= _MOST_PATHS
        has_exit = np.bincount(self.source, minlength=self.size) > 0
        everyday[self.initial] = everyday[(self.time_share * has_exit).argmax()] = True
        onward = flow * ~everyday[self.target]
        importance = np.zeros(self.size)
        for metric in range(self.race_stakes.shape[1]):
            earned = self.chance * self.race_stakes[:, metric]
            direct = np.bincount(self.layout.race_state, earned, self.size).astype(float)
            direct += self.hours * np.abs(tables.state_rewards[:, metric])
            if (total := visits @ direct) > 1e-290:
                value = self._settle(direct, onward, self.target, self.source)
                with np.errstate(over="ignore"):
                    importance = np.maximum(importance, value / total)
        # No state need be entered more often than the first step is.
        return np.where(everyday, 0, np.minimum(importance, 1 / np.maximum(visits, 1e-280)))

    def _settle(
        self, given: np.ndarray, flow: np.ndarray, tail: np.ndarray, head: np.ndarray
    ) -> np.ndarray:
        """Roughly solve x[head] = given[head] + Σ flow × x[tail], in a bounded amount of work."""
        values = given
        for _ in range(int(np.clip(2e6 / (len(flow) + 1), 20, 200))):
            previous, values = values, given + np.bincount(head, flow * values[tail], self.size)
            if (values - previous <= 0.02 * values).all():
                return values
        # Each sweep goes one edge further. For longer ways, the likeliest one gives a floor.
        return np.maximum(values, _likeliest(values, flow, tail, head))

    def _by_race(self, edge_rewards: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(self.layout.race_state), edge_rewards.shape[1]))
        np.add.at(sums, self.race, self.layout.branch[:, None] * edge_rewards)
        return sums


def _has_usable_hazard(clock: Distribution, horizon: float) -> bool:
    """Not if it is fixed, or fires within the rounding of a time: that hazard would be lost."""
    if clock.constant_rate() is not None:
        return True
    return clock.certain_time() is None and bool(clock.cumulative_hazard(1e-15 * horizon) < 1e-4)


def _outlasting_is_steadier(firings: np.ndarray) -> np.ndarray:
    """By the effective sample sizes of the measure in use and the one on trial."""
    in_use, trial = (
        firings[total] ** 2 / np.maximum(firings[squares], 1e-300)
        for total, squares in (("total", "squares"), ("trial", "trial_squares"))
    )
    return (trial > 3 * in_use) & (
        (trial > 10) | (firings["trial"] > 1e3 * firings["total"]) & (in_use < 3)
    )


def _likeliest(
    values: np.ndarray, flow: np.ndarray, tail: np.ndarray, head: np.ndarray
) -> np.ndarray:
    """The most that any one way brings to each state, by Dijkstra's method on logarithms."""
    import scipy.sparse.csgraph

    size, largest = len(values), values.max()
    ends = np.append(tail, np.full(size, size)), np.append(head, np.arange(size))
    graph = scipy.sparse.csr_array((np.append(flow, values / largest), ends), shape=(size + 1,) * 2)
    graph.eliminate_zeros()
    graph.data = np.maximum(-np.log(graph.data), 1e-12)
    return largest * np.exp(-scipy.sparse.csgraph.dijkstra(graph, indices=size)[:size])
