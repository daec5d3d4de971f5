"""The device-level event loop.

With `branching` off it counts events. With it on, it makes ghosts (see `sampling.ghosts`) of the
four steps towards a loss: a disk failure, a wrong pull, the ruin of a pulled disk, and an error in
the stripe that already has most. A state's level is the product of a factor for each. What an
event earns is weighted at its *peak* level, before a loss or a failure takes any errors away.
"""

import math

import numpy as np

from markovsim.limits import EVENTS_PER_MISSION
from montecarlo.devices import state
from montecarlo.devices.conditions import array_lost
from montecarlo.devices.incidents import book_outage, judge
from montecarlo.devices.sectors import add_error, crowding, drop_error, errors_in
from montecarlo.devices.service import may_go_wrong, schedule, serve
from montecarlo.devices.state import NONE, PULLED, WORKING, Array, Now, Work, note
from montecarlo.sampling.ghosts import brood, copy_row, ghost_mark
from montecarlo.sampling.jit import kernel, routine, step
from montecarlo.sampling.laws import draw, hazard_over, wait_for_hazard
from montecarlo.sampling.sampler import OVERFLOW, TOO_MANY_EVENTS
from montecarlo.sampling.streams import below, start_stream, uniform

__all__ = ["TOO_MANY_ERRORS", "run_missions"]

TOO_MANY_ERRORS = -3
_ENDED = NONE


@kernel
def run_missions(array: Array, work: Work, key: np.uint64, first: int, out: np.ndarray) -> int:
    """Fill each row of `out` with a mission's totals. Returns the number of events, or a fault."""
    events = 0
    for run in range(len(out)):
        start_stream(work.stream, key, first + run)
        taken = _mission(array, work, out[run])
        if taken < 0:
            return taken
        events += taken
    return events


@step
def _mission(array: Array, work: Work, totals: np.ndarray) -> int:
    main = work.paths[0]
    main.event, main.subject, main.logged = state.START, NONE, 0
    main.now, main.mark, main.weight, main.level = 0.0, 0.0, 1.0, 1.0
    top = events = 0
    while top >= 0:
        running, own = top, (work.disks[top], work.errors[top])
        shared = (array.laws, array.dos, work.stream, work.counts, work.log, totals)
        now = Now(array.setup[0], work.paths[top], *(own + shared))
        while top == running:  # Until the path ends, or has ghosts to wait for.
            events += 1
            if events > EVENTS_PER_MISSION:
                return TOO_MANY_EVENTS
            if now.path.errors == len(now.errors) and now.path.event == state.LSE:
                return TOO_MANY_ERRORS
            if now.path.event != _ENDED and _happen(array, now):
                top = _wait(array, work, now, top, events > now.setup.lavish_events)
            else:
                top -= 1
        if top >= len(work.paths):
            return OVERFLOW
    return events


@step
def _happen(array: Array, now: Now) -> bool:
    """Carry out the path's event. Returns whether the path is still watched."""
    path, setup, event = now.path, now.setup, now.path.event
    peak = path.level
    if event == state.LSE:
        disk = now.disks[path.subject]
        disk.lse_born, disk.lse_due = path.now, path.now + draw(now.laws[state.LSE], now.stream)
        present = errors_in(now, path.stripe)
        if setup.branching and present == crowding(now)[0]:
            peak *= _rise(array.level_by_crowding, present)
        add_error(now, path.subject, path.stripe)
        if present or path.failed + path.pulled >= setup.r:  # Else parity mends a lone error.
            judge(now, path.weight / peak)
    elif event == state.SCRUB:
        note(now, event, now.errors[path.subject].disk, now.errors[path.subject].stripe)
        drop_error(now, path.subject)
        if path.out_of_reach:
            judge(now, path.weight / peak)
    else:
        peak *= _boost(array, now, event)
        serve(now, event, path.subject)
        judge(now, path.weight / peak)
        schedule(now)
    if setup.branching:
        path.level = _level(array, now)
    return path.mark < path.level


@step
def _level(array: Array, now: Now) -> float:
    path, by_crowding = now.path, array.level_by_crowding
    # A failure is not over until its spare is restocked, for that visit can go wrong too.
    restocking = path.spares < now.setup.spares
    level = array.level_by_failures[max(path.failed - path.ruined, int(restocking))]
    for _ in range(path.pulled + path.ruined):
        level *= now.setup.wrong_boost
    for _ in range(path.ruined):
        level *= now.setup.crash_boost
    return level * by_crowding[min(crowding(now)[0], len(by_crowding) - 1)]


@step
def _rise(levels: np.ndarray, count: int) -> float:
    return levels[count + 1] / levels[count] if count + 1 < len(levels) else 1.0


@step
def _boost(array: Array, now: Now, event: int) -> float:
    """The factor by which an event on a whole disk raises the level."""
    if event == state.FAILURE:
        return _rise(array.level_by_failures, now.path.failed - now.path.ruined)
    if event == state.WRONG_PULL:
        return now.setup.wrong_boost
    return now.setup.crash_boost if event == state.CRASH else 1.0


@step
def _wait(array: Array, work: Work, now: Now, top: int, lavish: bool) -> int:
    """Find the path's next event and pass the time until then. Returns the new top."""
    path, setup = now.path, now.setup
    due, event, subject = path.next_due, path.next_event, path.next_disk
    lost = array_lost(setup.r, path.failed)
    if not lost:
        soonest, which = math.inf, NONE
        for number in range(setup.n):
            disk = now.disks[number]
            candidate = disk.lse_due if disk.status == WORKING else math.inf
            soonest, which = min(soonest, candidate), number if candidate < soonest else which
        if soonest < due:
            due, event, subject = soonest, state.LSE, which
        for number in range(path.errors):
            if now.errors[number].due < due:
                due, event, subject = now.errors[number].due, state.SCRUB, number
    if due > setup.horizon:
        due, event = setup.horizon, _ENDED
    if lost or path.out_of_reach:
        book_outage(now, due - path.now)
    if setup.branching and not lost:
        top = _make_ghosts(array, work, now, top, due - path.now, event, lavish)
    if event == state.LSE:
        path.stripe = below(now.stream, setup.stripes)
    elif may_go_wrong(now, event) and uniform(now.stream) < setup.hep:
        event = state.WRONG_PULL
    path.now, path.event, path.subject = due, event, subject
    return top


@step
def _make_ghosts(
    array: Array, work: Work, now: Now, parent: int, span: float, coming: int, lavish: bool
) -> int:
    """Each kind of ghost, over the `span` until the event that is `coming`."""
    setup, top = now.setup, parent
    most, stripes = crowding(now)
    for event in (state.FAILURE, state.LSE, state.CRASH, state.WRONG_PULL):
        boost = _boost(array, now, event)
        if event == state.LSE:
            boost = _rise(array.level_by_crowding, most)
        if boost == 1 or (event == state.CRASH and not now.path.pulled):
            continue
        if event == state.WRONG_PULL:
            exposure = setup.hep * may_go_wrong(now, coming)
        else:
            exposure = _hazard(now, event, span, math.inf)[0]
        chance = stripes / setup.stripes if event == state.LSE else 1.0
        room = len(work.paths) - 1 - top
        count, factor = brood((boost - 1) * chance * exposure, room, lavish, now.stream)
        for _ in range(count):
            top += 1
            if top < len(work.paths):
                _fill_ghost(work, now, parent, top, event, span, exposure)
                work.paths[top].mark = ghost_mark(
                    now.path.level, now.path.level * boost, now.stream
                )
                work.paths[top].weight *= factor
    return top


@step
def _hazard(now: Now, event: int, span: float, enough: float) -> tuple[float, int, float, float]:
    """Add up the disks' hazards of an event over `span`, stopping once that is `enough`.

    Returns the sum, and the last disk with its age and its own hazard.
    """
    exposed = PULLED if event == state.CRASH else WORKING
    total, last, last_age, hazard = 0.0, NONE, -1.0, 0.0
    for number in range(now.setup.n):
        disk = now.disks[number]
        if disk.status == exposed and total <= enough:
            born = disk.failure_born if event == state.FAILURE else disk.lse_born
            age = now.path.now - (disk.since if event == state.CRASH else born)
            if age != last_age:
                hazard = hazard_over(now.laws[event], age, span)
            total, last, last_age = total + hazard, number, age
    return total, last, last_age, hazard


@routine
def _fill_ghost(
    work: Work, now: Now, parent: int, top: int, event: int, span: float, exposure: float
) -> None:
    work.paths[top] = work.paths[parent]
    copy_row(work.disks, parent, top)
    for number in range(now.path.errors):
        work.errors[top, number] = now.errors[number]
    ghost = work.paths[top]
    ghost.event, ghost.now = event, now.path.now + span
    if event != state.WRONG_PULL:
        _, ghost.subject, age, hazard = _hazard(now, event, span, exposure * uniform(now.stream))
        wait = wait_for_hazard(now.laws[event], age, span, hazard * uniform(now.stream))
        ghost.now = now.path.now + wait
    if event == state.LSE:
        ghost.stripe = _crowded_stripe(now)


@step
def _crowded_stripe(now: Now) -> int:
    """One of the stripes with the most errors, at random."""
    most, stripes = crowding(now)
    skip = below(now.stream, stripes * max(most, 1))
    for number in range(now.path.errors):
        skip -= now.errors[number].in_stripe == most
        if skip < 0:
            return now.errors[number].stripe
    return skip
