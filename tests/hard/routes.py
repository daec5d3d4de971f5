"""Easy routes to the metric, which can be added to any diagram.

Each takes the deep route's answer and the amount that it should add, and returns the new answer.
"""

import math

from tests.hard.chains import chain_answer
from tests.hard.sketch import exponential, fixed


def _everywhere(sketch, clock, reward):
    sketch.clocks["direct"] = clock
    for state in list(sketch.graph):
        sketch.edge(state, state, "direct", reward=reward)


def demand(sketch, deep, amount):
    """Frequent events, each with a tiny reward."""
    _everywhere(sketch, exponential(sketch.mission / 30), amount / 30)
    return deep + amount


def surge(sketch, deep, amount):
    """A rare event with a whole reward."""
    _everywhere(sketch, exponential(sketch.mission / amount), 1)
    return deep + amount


def trickle(sketch, deep, amount):
    """A tiny reward each hour, which has no variance at all."""
    for state in sketch.graph:
        sketch.hourly(state, amount / sketch.mission)
    return deep + amount


def dead_on_arrival(sketch, deep, amount):
    """A rare branch at time 0."""
    chance = min(amount, 0.5)
    sketch.clocks["direct"] = fixed(0)
    sketch.edge("delivered", sketch.graph.graph["initial"], "direct", 1 - chance)
    sketch.edge("delivered", "dead", "direct", chance, reward=1)
    sketch.graph.graph["initial"] = "delivered"
    return chance + (1 - chance) * deep


def common_cause(sketch, deep, amount):
    """A rare event that ends the mission, and with it the deep route."""
    if amount > 1e-5:  # It would take a visible share from the deep route.
        return surge(sketch, deep, amount)
    sketch.clocks["direct"] = exponential(sketch.mission / amount)
    for state in list(sketch.graph):
        sketch.edge(state, "destroyed", "direct", reward=1)
    return deep - math.expm1(-amount)


def shortcut(sketch, deep, amount):
    """A rare event in the first state alone. Only for a diagram that has an exact chain."""
    sketch.clocks["direct"] = exponential(sketch.mission / amount)
    sketch.edge(sketch.graph.graph["initial"], "destroyed", "direct", reward=1)
    return chain_answer(sketch.graph)


ANYWHERE = (demand, surge, trickle, dead_on_arrival, common_cause)
IN_A_CHAIN = (demand, trickle, common_cause, shortcut, shortcut)
