"""Exact answers for an array whose clocks are all exponential, from the manual's rules.

The chain follows one stripe. Errors do not bear on disks, and stripes do not bear on each other, so
the share of data lost is exact for any number of stripes. Counts of incidents need a single one.
"""

import math
from typing import NamedTuple

import numpy as np

from tests.hard.chains import accumulated
from tests.hard.sketch import UnsuitableError

_MOST_STATES = 420
_LOST = "lost"


class _State(NamedTuple):
    working: tuple  # The errors in the stripe on each working disk, sorted.
    pulled: tuple
    waiting: int
    blank: int
    spares: int


def _without(counts, count):
    place = counts.index(count)
    return counts[:place] + counts[place + 1 :]


def _with(counts, count):
    return tuple(sorted((*counts, count)))


class _Rules:
    def __init__(self, code, settings):
        self.m, self.n, self.r, self.s = code
        self.settings = settings
        self.stripes = settings["disk_bytes"] // (self.m * 4096)
        self.start = _State((0,) * self.n, (), 0, 0, settings["spares"])

    def rate(self, clock):
        return 1 / self.settings[f"{clock}_scale"]

    def beyond_parity(self, counts):
        """Whether a stripe cannot be read from the disks that have these errors."""
        parity = self.r - (self.n - len(counts))
        return parity < 0 or sum(sorted(counts, reverse=True)[parity:]) > self.s

    def down(self, state):
        return len(state.working) < self.n - self.r

    def outage(self, state):
        return "adu" if self.down(state) else "sdu" if self.beyond_parity(state.working) else None

    def failed(self, state):
        if state.spares:
            return state._replace(blank=state.blank + 1, spares=state.spares - 1)
        return state._replace(waiting=state.waiting + 1)

    def visited(self, state):
        if state.waiting:
            return state._replace(waiting=0, blank=state.blank + state.waiting)
        return state._replace(spares=self.start.spares)

    def moves(self, state):
        """(rate, next state), before any loss is judged."""
        hep = 0 if state.pulled and self.down(state) else self.settings["hep"]
        called = state.waiting or (state.spares < self.start.spares and not state.blank)
        visits = (
            self.rate("human_recovery") if state.pulled else self.rate("replace") * bool(called)
        )
        for count in set(state.working):
            disks, rest = state.working.count(count), _without(state.working, count)
            yield disks * self.rate("failure"), self.failed(state._replace(working=rest))
            wrong = state._replace(working=rest, pulled=_with(state.pulled, count))
            yield visits * hep * disks / len(state.working), wrong
            spoils = self.rate("lse") / self.stripes * (1 - count / self.m)
            yield disks * spoils, state._replace(working=_with(rest, count + 1))
            yield disks * count * self.rate("scrub"), state._replace(working=_with(rest, count - 1))
        for count in set(state.pulled):
            disks, rest = state.pulled.count(count), _without(state.pulled, count)
            yield disks * self.rate("crash"), self.failed(state._replace(pulled=rest))
            yield disks * count * self.rate("scrub"), state._replace(pulled=_with(rest, count - 1))
            back = state._replace(working=_with(state.working, count), pulled=rest)
            rate = visits * (1 - hep) * disks / len(state.pulled)
            yield rate, back if rest else self.visited(back)
        if not state.pulled:
            yield visits * (1 - hep), self.visited(state)
        if state.blank and not self.down(state):
            rebuilt = state._replace(working=_with(state.working, 0), blank=state.blank - 1)
            yield self.rate("rebuild"), rebuilt

    def judged(self, before, state):
        """The state after any loss, and the incidents on the way."""
        if state.waiting + state.blank > self.r:
            return _LOST, ["adl"]
        incidents = []
        if self.beyond_parity(state.working + state.pulled):
            incidents.append("sdl")
            state = state._replace(
                working=(0,) * len(state.working), pulled=(0,) * len(state.pulled)
            )
        if self.outage(state) not in (None, self.outage(before)):
            incidents.append(self.outage(state))
        return state, incidents


def array_answer(code, settings, metric):
    """`code` is (m, n, r, s). A lost array ends the mission, unless it has a backup (`dos`).

    The outage of a lost stripe is left out, so `dos` is for arrays without sector errors.
    """
    rules, mission = _Rules(code, settings), settings["mission"]
    outage = (metric == "nomdu") / mission
    parts = {"losses": ("adl", "sdl"), "nomdl": ("adl", "sdl")}
    wanted = parts.get(metric, (metric.removeprefix("nomdl_"),))
    states, numbers = [rules.start, _LOST], {rules.start: 0, _LOST: 1}
    rates, rewards = np.zeros((_MOST_STATES, _MOST_STATES)), np.zeros(_MOST_STATES)
    for number, state in enumerate(states):
        if state == _LOST:
            if dos := settings.get("dos"):
                rates[number, 0], rewards[number] = rules.rate("backup"), outage * dos
            continue
        rewards[number] = outage * (rules.outage(state) is not None)
        for rate, moved in rules.moves(state):
            if rate <= 0:
                continue
            after, incidents = rules.judged(state, moved)
            if after not in numbers:
                if len(states) == _MOST_STATES:
                    raise UnsuitableError
                numbers[after] = len(states)
                states.append(after)
            rates[number, numbers[after]] += rate
            rewards[number] += rate * math.fsum(kind in wanted for kind in incidents)
    return accumulated(rates[: len(states), : len(states)], rewards[: len(states)], mission)
