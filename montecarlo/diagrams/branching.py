"""The auto estimator's event loop: ghosts (see `sampling.ghosts`), and rewards booked by hazard.

Whatever is due at a firing (a reward averaged over the clock's branches, or ghosts) may be handed
out in proportion to any measure of the firings that has the same expectation. Each race has one:

- COUNT: 1 when it fires. For a clock that fires often.
- HAZARD: its integrated hazard over the stay, which differs from the count by a martingale. For a
  slow clock, which then contributes on every visit.
- OUTLAST: the chance that all the state's other clocks last until it is due, which is the count's
  expectation given the clock's own due time. For a deadline that a repair nearly always beats.
"""

from typing import Any, NamedTuple

import numpy as np

from markovsim.limits import EVENTS_PER_MISSION
from montecarlo.diagrams.counting import book
from montecarlo.diagrams.pools import (
    Clocks,
    chance_to_outlast,
    clear,
    cross,
    next_aged,
    outlast,
    use_up,
)
from montecarlo.diagrams.tables import Tables, memoryless_stay, pick
from montecarlo.sampling.ghosts import brood, copy_row, ghost_mark
from montecarlo.sampling.jit import kernel, record, routine, signed, step
from montecarlo.sampling.laws import hazard_over, wait_for_hazard
from montecarlo.sampling.sampler import OVERFLOW, TOO_MANY_EVENTS
from montecarlo.sampling.streams import start_stream, uniform

__all__ = [
    "COUNT",
    "FIRINGS",
    "HAZARD",
    "OUTLAST",
    "PATH",
    "RACE_PLAN",
    "STATE_PLAN",
    "VISITS",
    "Plan",
    "Work",
    "branch_missions",
]

STATE_PLAN = record(indices="first_watched end_watched", floats="level")
COUNT, HAZARD, OUTLAST = range(3)
RACE_PLAN = record(indices="measure on_trial earns", floats="ghosts")
# A path waits on an edge, which the copy in `slot` of `clock` has fired.
PATH = record("slot", "now mark weight", indices="edge clock")
# A pilot sums each race's measure and its square; and for a race `on_trial`, those of OUTLAST too.
FIRINGS = record(floats="total squares trial trial_squares")
VISITS = record(floats="count weighted ended hours")

_ENDED = np.inf  # A mark above every level.
_NO_COPY = -1


class Plan(NamedTuple):
    """Where to spend effort. Any plan gives the same expectation."""

    states: np.ndarray
    races: np.ndarray
    watched: np.ndarray  # The races that are not just counted, by state.
    share_of_ghosts: np.ndarray  # edge -> cumulative chance among its race's ghosts
    race_rewards: np.ndarray  # race × metric, averaged over the race's edges
    lavish_events: int


class Work(NamedTuple):
    """A stack of paths with their clocks, and the tallies that the next plan is made from."""

    paths: np.ndarray
    clocks: Clocks
    stream: np.ndarray
    visits: np.ndarray
    firings: np.ndarray


class _Stay(NamedTuple):
    """One path's visit to one state."""

    path: int
    state: int
    start: float
    length: float
    weight: float
    lavish: bool


@kernel
def branch_missions(
    tables: Tables, plan: Plan, work: Work, key: np.uint64, first: int, out: np.ndarray, budget: int
) -> int:
    """Fill rows of `out` until the events pass `budget`. Returns how many, or a fault."""
    for run in range(len(out)):
        start_stream(work.stream, key, first + run)
        events = _mission(tables, plan, work, out[run])
        if events < 0:
            return events
        budget -= events
        if budget < 0:
            return run + 1
    return len(out)


@step
def _clocks(work: Work, path: int) -> Clocks:
    return Clocks(work.clocks.pools[path], work.clocks.copies[path])


@step
def _mission(tables: Tables, plan: Plan, work: Work, totals: np.ndarray) -> int:
    """Always advance the newest path, so that the stack stays shallow."""
    clear(_clocks(work, 0))
    main = work.paths[0]
    main.edge, main.slot = len(tables.edges) - 1, _NO_COPY
    main.now, main.mark, main.weight = 0.0, 0.0, 1.0
    top = events = main_events = 0
    while top >= 0:
        path = work.paths[top]
        edge = tables.edges[path.edge]
        if path.mark >= plan.states[edge.target].level:
            top -= 1
            continue
        events += 1
        main_events += top == 0
        if main_events > EVENTS_PER_MISSION:
            return TOO_MANY_EVENTS
        clocks = _clocks(work, top)
        if path.slot != _NO_COPY:
            use_up(clocks.pools[path.clock], clocks.copies, path.slot)
        cross(tables, clocks, edge, path.now, work.stream)
        top = _visit(tables, plan, work, top, events > plan.lavish_events, totals)
        if top >= len(work.paths):
            return OVERFLOW
    return events


@step
def _visit(
    tables: Tables, plan: Plan, work: Work, top: int, lavish: bool, totals: np.ndarray
) -> int:
    """Take the top path through its state. Returns the new top, above it if ghosts were born."""
    path, clocks = work.paths[top], _clocks(work, top)
    here = tables.edges[path.edge].target
    state, planned = tables.states[here], plan.states[here]
    due, race = next_aged(tables, clocks, state)
    length = memoryless_stay(state, work.stream)
    then = path.now + length
    aged_fires = not then < due
    if aged_fires:
        length, then = due - path.now, due
    ends = then > tables.last_firing
    length = max(min(length, tables.horizon - path.now), 0.0)
    stay = _Stay(top, here, path.now, length, path.weight / planned.level, lavish)

    _tally(work.visits[here], stay, ends)
    if state.earns:
        book(totals, tables.state_rewards, here, stay.weight * length)
    for watched in range(planned.first_watched, planned.end_watched):
        other = plan.watched[watched]
        if plan.races[other].measure == HAZARD:
            top = _watch(tables, plan, work, stay, other, top, totals)
        if plan.races[other].measure == OUTLAST or plan.races[other].on_trial:
            top = _watch_deadline(tables, plan, work, stay, other, top, totals)
    if ends:
        path.mark = _ENDED
        return top

    if aged_fires:
        fired = tables.races[race]
        slot = clocks.pools[fired.clock].soonest
        edge = pick(tables.share_of_race, fired.first_edge, fired.end_edge, work.stream)
    else:
        edge = pick(tables.share_of_state, state.first_edge, state.end_memoryless, work.stream)
        race, slot = tables.edges[edge].race, _NO_COPY
    if plan.races[race].measure == COUNT:
        count, factor = _credit(plan, work, stay, race, 1.0, top, totals)
        for _ in range(count):
            top = _push_ghost(tables, plan, work, stay, race, slot, then, factor, top)
    path.edge, path.clock, path.slot, path.now = edge, tables.races[race].clock, slot, then
    return top


@step
def _tally(visits: Any, stay: _Stay, ends: bool) -> None:
    visits.count += 1
    visits.weighted += stay.weight
    visits.ended += stay.weight * ends
    visits.hours += stay.weight * stay.length


@step
def _watch(
    tables: Tables, plan: Plan, work: Work, stay: _Stay, race: int, top: int, totals: np.ndarray
) -> int:
    """Credit a race's hazard over the stay. Neighbouring copies of equal age are done together."""
    entry, clocks = tables.races[race], _clocks(work, stay.path)
    if entry.rate > 0:
        count, factor = _credit(plan, work, stay, race, entry.rate * stay.length, top, totals)
        for _ in range(count):
            when = stay.start + stay.length * uniform(work.stream)
            top = _push_ghost(tables, plan, work, stay, race, _NO_COPY, when, factor, top)
        return top
    law, slot = tables.laws[entry.clock], signed(clocks.pools[entry.clock].start)
    end = slot + entry.copies
    while slot < end:
        born, alike = clocks.copies[slot].born, 1
        while slot + alike < end and clocks.copies[slot + alike].born == born:
            alike += 1
        age = stay.start - born
        hazard = hazard_over(law, age, stay.length)
        count, factor = _credit(plan, work, stay, race, alike * hazard, top, totals)
        for _ in range(count):
            wait = wait_for_hazard(law, age, stay.length, hazard * uniform(work.stream))
            fired = slot + int(alike * uniform(work.stream))
            top = _push_ghost(tables, plan, work, stay, race, fired, stay.start + wait, factor, top)
        slot += alike
    return top


@routine
def _watch_deadline(
    tables: Tables, plan: Plan, work: Work, stay: _Stay, race: int, top: int, totals: np.ndarray
) -> int:
    clocks, state = _clocks(work, stay.path), tables.states[stay.state]
    pool = clocks.pools[tables.races[race].clock]
    if pool.due > tables.last_firing:
        return top
    chance = chance_to_outlast(tables, clocks, state, race, stay.start)
    if plan.races[race].on_trial:
        work.firings[race].trial += stay.weight * chance
        work.firings[race].trial_squares += (stay.weight * chance) ** 2
        return top
    count, factor = _credit(plan, work, stay, race, chance, top, totals)
    for _ in range(count):
        top = _push_ghost(
            tables, plan, work, stay, race, signed(pool.soonest), pool.due, factor, top
        )
        if top < len(work.paths):
            outlast(tables, _clocks(work, top), state, race, work.stream)
    return top


@step
def _credit(
    plan: Plan, work: Work, stay: _Stay, race: int, firings: float, top: int, totals: np.ndarray
) -> tuple[int, float]:
    """Book so many firings of a race. Returns the brood of ghosts that they are worth."""
    planned = plan.races[race]
    work.firings[race].total += stay.weight * firings
    work.firings[race].squares += (stay.weight * firings) ** 2
    if planned.earns:
        book(totals, plan.race_rewards, race, stay.weight * firings)
    if planned.ghosts == 0:
        return 0, 1.0
    return brood(planned.ghosts * firings, len(work.paths) - 1 - top, stay.lavish, work.stream)


@step
def _push_ghost(
    tables: Tables,
    plan: Plan,
    work: Work,
    stay: _Stay,
    race: int,
    slot: int,
    when: float,
    factor: float,
    top: int,
) -> int:
    top += 1
    if top < len(work.paths):
        ghost, fired = work.paths[top], tables.races[race]
        edge = pick(plan.share_of_ghosts, fired.first_edge, fired.end_edge, work.stream)
        ghost.edge, ghost.clock, ghost.slot, ghost.now = edge, fired.clock, slot, when
        level, higher = plan.states[stay.state].level, plan.states[tables.edges[edge].target].level
        ghost.mark = ghost_mark(level, higher, work.stream)
        ghost.weight = work.paths[stay.path].weight * factor
        copy_row(work.clocks.pools, stay.path, top)
        copy_row(work.clocks.copies, stay.path, top)
    return top
