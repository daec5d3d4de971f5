"""A segment: the stretch from a particle's present until it would leave its cell by waiting.

It ends in one of the state's edges, or in staying. With H the hazard of all the clocks over it, and
H_r that of one race, the race is given the chance (1 - exp(-H)) H_r / H. Its time is drawn as if
all the hazards were in proportion, and the likelihood ratio of that draw makes up the difference.
So any outcome can be *forced*, however rare, and weighed by its true chance.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from montecarlo.diagrams.cohorts import NO_COHORT
from montecarlo.diagrams.tables import Tables
from montecarlo.sampling.jit import routine, step
from montecarlo.sampling.laws import (
    FIXED,
    hazard_over,
    is_brief,
    share_of_hazard,
    wait_for_hazard,
    wait_for_share,
)
from montecarlo.sampling.streams import uniform

__all__ = ["Segment", "draw_firing", "open_segment", "weigh_outcomes"]

_SAME_INSTANT = 1e-11  # Ages are sums of many steps, so ties are seen more loosely than in `pools`.
_HUGE = 1e100


class Segment(NamedTuple):
    span: float
    rate: float  # Of the memoryless clocks.
    hazard: float  # Of all the clocks, over the span.
    ageing: bool  # Whether an aged clock has a part in that.
    fires: float  # The chance that some clock fires within the span.
    certain: int  # The cohort that fires at the end, if nothing else has.
    last: bool  # Whether it ends with the mission.


@step
def open_segment(
    tables: Tables, particle: Any, cohorts: np.ndarray, hazards: np.ndarray, most_hazard: float
) -> Segment:
    """Also fills `hazards`, by cohort. It is cut short where that keeps the ratios near 1."""
    left = max(tables.horizon - particle.now, 0.0)
    span, rate = min(particle.room, left), 1 / tables.states[particle.state].mean_stay
    due, certain = _next_certain(tables, cohorts)
    if due <= span + _SAME_INSTANT * tables.horizon * (span == left):
        span = max(due, 0.0)
    else:
        certain = NO_COHORT
    if rate * span > 1.5 * most_hazard and _any_ageing(tables, cohorts):
        span, certain = 1.2 * most_hazard / rate, NO_COHORT
    while True:
        aged, chief = 0.0, 0
        for number in range(len(cohorts)):
            cohort, law = cohorts[number], tables.laws[cohorts[number].clock]
            hazards[number] = 0.0
            if cohort.count > 0 and law.family != FIXED:
                hazards[number] = min(cohort.count * hazard_over(law, cohort.age, span), _HUGE)
                aged += hazards[number]
                chief = number if hazards[number] > hazards[chief] else chief
        hazard = aged + rate * span
        if aged == 0 or hazard <= 1.5 * most_hazard:
            break
        share = 1.2 * most_hazard / hazard
        shorter = span * share
        if hazards[chief] > rate * span:
            cohort = cohorts[chief]
            wanted = share * hazards[chief] / cohort.count
            shorter = wait_for_hazard(tables.laws[cohort.clock], cohort.age, span, wanted)
        if not 0 < shorter < span:
            break
        span, certain = shorter, NO_COHORT
    last = span >= left and certain == NO_COHORT
    return Segment(span, rate, hazard, aged > 0, -math.expm1(-hazard), certain, last)


@step
def _any_ageing(tables: Tables, cohorts: np.ndarray) -> bool:
    ageing = False
    for number in range(len(cohorts)):
        cohort, law = cohorts[number], tables.laws[cohorts[number].clock]
        ageing |= cohort.count > 0 and law.family != FIXED and cohort.age >= law.location
    return ageing


@step
def _next_certain(tables: Tables, cohorts: np.ndarray) -> tuple[float, int]:
    """The clock declared first wins a tie."""
    due, winner, slack = math.inf, NO_COHORT, 0.0
    for number in range(len(cohorts)):
        cohort, latest = cohorts[number], tables.laws[cohorts[number].clock].latest
        if cohort.count > 0 and latest < math.inf:
            left, tie = latest - cohort.age, max(slack, _SAME_INSTANT * latest)
            if left < due - tie or (left <= due + tie and cohort.clock < cohorts[winner].clock):
                due, winner, slack = left, number, _SAME_INSTANT * latest
    return due, winner


@step
def weigh_outcomes(
    tables: Tables,
    state: Any,
    segment: Segment,
    cohorts: np.ndarray,
    hazards: np.ndarray,
    chances: np.ndarray,
) -> None:
    """Fill `chances`: one for each of the state's edges, and then that of staying."""
    per_hazard = segment.fires / segment.hazard if segment.hazard else 0.0
    lasts = 1 - segment.fires if segment.fires < 0.5 else math.exp(-segment.hazard)
    for edge in range(state.first_edge, state.end_edge):
        race = tables.races[tables.edges[edge].race]
        chance = per_hazard * race.rate * segment.span
        if edge >= state.end_memoryless:
            for number in range(len(cohorts)):
                if cohorts[number].clock == race.clock:
                    chance += per_hazard * hazards[number] + lasts * (number == segment.certain)
        chances[edge - state.first_edge] = chance * tables.edges[edge].branch
    goes_on = segment.certain == NO_COHORT and not segment.last
    chances[state.end_edge - state.first_edge] = lasts * goes_on


@routine
def draw_firing(
    laws: np.ndarray,
    segment: Segment,
    clock: int,
    cohorts: np.ndarray,
    hazards: np.ndarray,
    stream: np.ndarray,
) -> tuple[float, int, float]:
    """When an aged clock fires, in which cohort, and the likelihood ratio of that draw.

    A `clock` of -1 stands for anything that happens at a constant rate.
    """
    fired = NO_COHORT if clock < 0 else _which_cohort(segment, clock, cohorts, hazards, stream)
    if fired == len(cohorts):
        return segment.span, segment.certain, 1.0
    part = uniform(stream)
    if segment.hazard > 1e-9:
        part = min(-math.log1p(-part * segment.fires) / segment.hazard, 1.0)
    wait = part * segment.span
    if not segment.ageing:
        return wait, fired, 1.0
    if fired != NO_COHORT:
        cohort, law = cohorts[fired], laws[cohorts[fired].clock]
        if is_brief(law, cohort.age, segment.span):
            wait = wait_for_share(law, cohort.age, segment.span, part)
        else:
            wanted = part * hazards[fired] / cohort.count
            wait = wait_for_hazard(law, cohort.age, segment.span, wanted)
    excess = segment.rate * (wait - part * segment.span)
    for number in range(len(cohorts)):
        if number != fired and hazards[number] > 1e-9:
            cohort, law = cohorts[number], laws[cohorts[number].clock]
            if is_brief(law, cohort.age, segment.span):
                met = hazards[number] * share_of_hazard(law, cohort.age, segment.span, wait)
            else:
                met = cohort.count * hazard_over(law, cohort.age, wait)
            excess += met - part * hazards[number]
    return wait, fired, math.exp(-excess)


@step
def _which_cohort(
    segment: Segment, clock: int, cohorts: np.ndarray, hazards: np.ndarray, stream: np.ndarray
) -> int:
    """One of the clock's, by its hazard; or one past the last, for the certain firing."""
    total, chosen = 0.0, len(cohorts)
    if segment.certain != NO_COHORT and cohorts[segment.certain].clock == clock:
        total = segment.hazard / math.expm1(segment.hazard) if segment.hazard else 1.0
    for number in range(len(cohorts)):
        if cohorts[number].clock == clock and hazards[number] > 0:
            total += hazards[number]
            if total == hazards[number] or uniform(stream) * total < hazards[number]:
                chosen = number
    return chosen
