"""A chain that knows its clocks' ages, with a range for each rate that it is unsure of.

The real process has the same state probabilities as a chain in which each clock fires, in each
state and at each time, at the mean hazard of its copies there. `ages` estimates those means. The
estimate is exact if the copies that run beside one another

- started together, when the state was entered (a semi-Markov process);
- are exponential, all but one (a Markov regenerative process);
- have all run since time 0; or
- are as old as if each were renewed on its own (partial balance; Schassberger, 1978).

Anywhere else, the distance from the nearer of the last two is taken as the doubt, on either side.
"""

import numpy as np

from markovsim.caveats import ages
from markovsim.caveats.copies import Copies, shaped_clocks, unfolded
from markovsim.caveats.course import Course
from markovsim.caveats.grid import grid_for
from markovsim.caveats.rhythm import beat_doubt, in_step, is_regular
from markovsim.chain.ageing import unchanging_rates
from markovsim.chain.fits import edge_rates, fitted_rate
from markovsim.diagram.model import Model

__all__ = ["Reference", "reference_for"]

_MOST_STATES = 128
_MOST_WORK = 90**3  # The sum of the cubes of the places through which copies are followed.
_MOST_PASSES = 6
_SETTLED = 0.02
_INTERPOLATION = 0.05  # The share of a followed rate's distance that the grid of ages may cause.
_NEGLIGIBLE = 1e-40
_FARTHEST = 30.0  # How far above both its estimates a rate may be thought to lie.


def reference_for(model: Model, horizon: float) -> "Reference | None":
    """None if it would take more than a second or two."""
    if (found := unfolded(model, _MOST_STATES)) is None:
        return None
    larger, paused = found
    clocks = [Copies(larger, clock, paused.get(clock)) for clock in shaped_clocks(larger)]
    if sum(one.places**3 for one in clocks if one.needs_following()) > _MOST_WORK:
        return None
    return Reference(larger, clocks, horizon)


class Reference:
    """`rates`, `low` and `high` are piece × edge, and `hours` is piece × state, of `model`."""

    def __init__(self, model: Model, clocks: list[Copies], horizon: float) -> None:
        self.model, self.clocks = model, clocks
        self.grid = grid_for(horizon, min(filter(None, (c.expectation() for c in model.clocks))))
        self.course = Course(model, self.grid.widths)
        by_mean = np.array([fitted_rate(law, "mean", horizon) for law in model.clocks])
        by_mean[shaped_clocks(model)] += 1 / horizon
        self._by_mean = edge_rates(model, by_mean[model.clock])
        self.running_shares = {one.clock: np.ones(len(model.states)) for one in clocks}

        means = np.array([self._first_guess(one) for one in clocks])  # clock × piece × state
        self._adopt(means)
        for _ in range(_MOST_PASSES):
            earlier, spent = means, self.hours.sum(axis=0)
            means = self._mean_hazards(earlier)
            self._adopt(means)
            if np.allclose(self.hours.sum(axis=0), spent, rtol=_SETTLED, atol=1e-250):
                earlier = means
                break
        self.low, self.high = map(self.edge_rates, self._ranges(means, earlier))

    def edge_rates(self, means: np.ndarray) -> np.ndarray:
        """The edges' rates, from the rate of one copy of each shaped clock in each state."""
        model, rates = self.model, np.tile(self._by_mean, (len(self.grid.widths), 1))
        for one, own in zip(self.clocks, means, strict=True):
            # An instant clock leaves the others in its state no chance.
            edges = (model.clock == one.clock) & (self._by_mean > 0)
            rates[:, edges] = own[:, model.source[edges]] * model.weight[edges]
        return rates

    def fitted_rates(self, fit: str, fit_at: float) -> np.ndarray:
        """The rates that a fit gives, on this grid."""
        model = self.model
        if fit == "ageing":
            copy_rates = unchanging_rates(model)
        else:
            copy_rates = np.array([fitted_rate(c, fit, fit_at) for c in model.clocks])[model.clock]
        rates = np.tile(edge_rates(model, copy_rates), (len(self.grid.widths), 1))
        for one in self.clocks:
            if fit == "ageing" and one.law.kind == "lifetime":
                edges = (model.clock == one.clock) & (self._by_mean > 0)
                renewed, _ = ages.known_rates(self.grid, one.law)
                rates[:, edges] = renewed[:, None] * model.weight[edges]
        return rates

    def depends_on_state(self, one: Copies) -> bool:
        """Whether its copies are somewhere far from both renewed and original ones."""
        own = self._means[self.clocks.index(one)]
        apart = (_distance(own, self._nearest_known(one, own)) * self.hours).sum(axis=0)
        return bool((apart > 0.2 * self.hours.sum(axis=0))[one.states].any())

    def averaged(self, rates: np.ndarray) -> np.ndarray:
        """Each edge's rate over all the time that its state is occupied."""
        hours = self.hours[:, self.model.source] + 1e-290 * self.grid.widths[:, None]
        return (rates * (hours / hours.sum(axis=0))).sum(axis=0)

    def _adopt(self, means: np.ndarray) -> None:
        self._means, self.rates = means, self.edge_rates(means)
        self.hours = self.course.hours(self.rates)
        self.flows = self.hours[:, self.model.source] * self.rates

    def _first_guess(self, one: Copies) -> np.ndarray:
        renewed, never = ages.known_rates(self.grid, one.law)
        return np.where(one.original, never[:, None], renewed[:, None])

    def _mean_hazards(self, earlier: np.ndarray) -> np.ndarray:
        model, means = self.model, earlier.copy()
        for one, own in zip(self.clocks, means, strict=True):
            if one.needs_following():
                own[:, one.states] = ages.followed_rates(self.grid, one, self.rates, self.flows)
        fresh, entries = np.array([one.fresh for one in self.clocks]), self.clocks[0].entries
        typical = self.averaged(self.rates) * entries
        for state in np.flatnonzero(fresh.any(axis=0)).tolist():
            members = np.flatnonzero(fresh[:, state])
            group = [self.clocks[member] for member in members]
            others = (model.source == state) & ~np.isin(model.clock, [c.clock for c in group])
            entered = self.flows @ (entries & (model.target == state))
            means[members, :, state] = ages.fresh_rates(
                self.grid, group, state, entered, typical @ others
            )
        guess = np.array([self._first_guess(one) for one in self.clocks])
        original = np.array([one.original for one in self.clocks])[:, None]
        # A trickle keeps the states beyond in sight, in case the doubt opens the way to them.
        doubted = np.array([self._entanglement(one) > 0 for one in self.clocks])[:, None]
        means = np.maximum(means, _NEGLIGIBLE * guess * doubted)
        return np.where(np.isnan(means) | original, guess, means)

    def _ranges(self, means: np.ndarray, earlier: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        low, high, locked = means.copy(), means.copy(), in_step(self.clocks)
        for number, (one, own) in enumerate(zip(self.clocks, means, strict=True)):
            known = self._nearest_known(one, own)
            doubt = self._entanglement(one) * _distance(own, known)
            doubt += 3 * _distance(own, earlier[number]) + self._pause_doubt(one)
            for other in self.clocks:
                shares_beat = (one.fresh & other.fresh) | (other is one)
                doubt += beat_doubt(other.law, self.grid.horizon) * shares_beat
            doubt[:, locked[number]] = np.log(1 / _NEGLIGIBLE)
            factor = np.exp(np.minimum(doubt, 200))
            low[number] = own / factor
            high[number] = np.minimum(own * factor, _FARTHEST * np.maximum(own, known))
            # A regular clock's rate may leap anywhere in the piece.
            for shift in (1, -1) if is_regular(one.law) else ():
                beside = own[np.clip(np.arange(len(own)) + shift, 0, len(own) - 1)]
                leaps = _distance(own, beside) > 1
                low[number][leaps] = np.minimum(low[number], beside)[leaps]
                high[number][leaps] = np.maximum(high[number], beside)[leaps]
        return low, high

    def _nearest_known(self, one: Copies, own: np.ndarray) -> np.ndarray:
        renewed, never = (rates[:, None] for rates in ages.known_rates(self.grid, one.law))
        apart = [(_distance(own, known) * self.hours).sum(axis=0) for known in (never, renewed)]
        nearer = (apart[0] < apart[1]) & (one.running[self.model.initial] > 0)
        return np.where(one.original | nearer, never, renewed)

    def _entanglement(self, one: Copies) -> np.ndarray:
        """For each state, from 0 to 1: how far other copies' ages may be tied to this one's."""
        model, typical = self.model, self.averaged(self.rates) * one.entries
        exits = np.bincount(model.source, typical, len(model.states)) + 1e-300
        beside, apart = np.zeros((2, len(model.states)))
        for other in self.clocks:
            if other is one:
                tie = (one.running > 1).astype(float)
            elif other.law.kind == "timer":
                tie = (other.running > 0).astype(float)
            else:  # A lifetime's hazard moves little in a stay that it seldom ends.
                own = typical * (model.clock == other.clock)
                tie = np.bincount(model.source, own, len(model.states)) / exits
            beside, apart = beside + tie, apart + tie * ~other.fresh
        followed = one.carried_on(np.clip(beside, _INTERPOLATION, 1))
        return np.where(one.fresh, np.minimum(apart, 1), followed)

    def _pause_doubt(self, one: Copies) -> np.ndarray | float:
        """Copies are followed as if they aged while paused. This is what that may cost."""
        if not one.resumed.any():
            return 0.0
        grid, shares = self.grid, self.running_shares[one.clock]
        typical, flows = self.averaged(self.rates), self.flows.sum(axis=0)
        shares[one.states] = ages.running_share(one, typical, flows, grid.horizon)
        logs = np.log(np.array(ages.known_rates(grid, one.law)[0]) + 1e-300)
        younger = np.log(grid.middles[:, None]) + np.log(shares + 1e-300)
        return 1.5 * np.abs(np.interp(younger, np.log(grid.middles), logs) - logs[:, None])


def _distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.abs(np.log(first + 1e-300) - np.log(second + 1e-300))
