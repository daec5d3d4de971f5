"""The plain estimator: run each mission as it comes, and count what happens."""

import numpy as np

from markovsim.limits import EVENTS_PER_MISSION
from montecarlo.diagrams.pools import Clocks, clear, enter, next_aged, use_up
from montecarlo.diagrams.tables import Tables, pick
from montecarlo.sampling.jit import kernel, step
from montecarlo.sampling.sampler import TOO_MANY_EVENTS
from montecarlo.sampling.streams import exponential, start_stream

__all__ = ["book", "count_missions"]


@kernel
def count_missions(
    tables: Tables, clocks: Clocks, stream: np.ndarray, key: np.uint64, first: int, out: np.ndarray
) -> int:
    """Fill each row of `out` with a mission's totals. Returns the number of events."""
    events = 0
    for run in range(len(out)):
        start_stream(stream, key, first + run)
        taken = _mission(tables, clocks, stream, out[run])
        if taken > EVENTS_PER_MISSION:
            return TOO_MANY_EVENTS
        events += taken
    return events


@step
def book(totals: np.ndarray, rewards: np.ndarray, row: int, amount: float) -> None:
    for metric in range(len(totals)):
        totals[metric] += amount * rewards[row, metric]


@step
def _mission(tables: Tables, clocks: Clocks, stream: np.ndarray, totals: np.ndarray) -> int:
    clear(clocks)
    source, here = tables.states[len(tables.states) - 1], tables.initial
    now, due, rank, aged_fired = 0.0, 0.0, 0, True
    for events in range(1, EVENTS_PER_MISSION + 1):
        state = tables.states[here]
        # Between states that want the same aged copies, the next one due stays the same.
        if aged_fired or state.pattern != source.pattern:
            enter(tables, clocks, source, state, now, stream)
            due, race = next_aged(tables, clocks, state)
            rank = race - state.first_aged
        stay = exponential(stream) * state.mean_stay
        then = now + stay
        aged_fired = not then < due
        if aged_fired:
            stay, then = due - now, due
        if state.earns:
            book(totals, tables.state_rewards, here, min(stay, tables.horizon - now))
        if then > tables.horizon:
            return events
        if aged_fired:
            fired = tables.races[state.first_aged + rank]
            pool = clocks.pools[fired.clock]
            use_up(pool, clocks.copies, pool.soonest)
            edge = pick(tables.share_of_race, fired.first_edge, fired.end_edge, stream)
        else:
            edge = pick(tables.share_of_state, state.first_edge, state.end_memoryless, stream)
        if tables.edges[edge].earns:
            book(totals, tables.edge_rewards, edge, 1.0)
        source, here, now = state, tables.edges[edge].target, then
    return EVENTS_PER_MISSION + 1
