"""From a seed to a diagram whose answer is about as small as the seed asks."""

import itertools
import math
import zlib
from dataclasses import dataclass

import networkx as nx
import numpy as np

import montecarlo
from tests.hard import parts, phased, races, routes
from tests.hard.renewal import ACCURACY
from tests.hard.sketch import METRIC, Dice, UnsuitableError, rounded

FAMILIES = {f.__name__: f for module in (phased, parts, races) for f in module.FAMILIES}


@dataclass(frozen=True)
class Case:
    name: str
    family: str
    diagram: nx.MultiDiGraph
    metric: str
    exact: float
    markovian: bool  # Whether every clock is exponential.
    accuracy: float  # A bound on the relative error of `exact`.

    def simulate(self, **options):
        return montecarlo.simulate(self.diagram, **options)[self.metric]


def _tuned(draw, target):
    """The draw at a rarity that brings its answer near the target, by the secant method."""
    position, before = 0.0, None
    for _ in range(8):
        sketch, exact = draw(rounded(math.exp(position)))
        excess = math.log(max(exact, 1e-300) / target)
        if abs(excess) < 1.2:
            return sketch, float(exact)
        step = math.copysign(0.3, excess)
        if before and (position - before[0]) * (before[1] - excess) > 0:
            step = excess * (position - before[0]) / (before[1] - excess)
        before = position, excess
        position += min(max(step, -1.5), 3)
    raise UnsuitableError


def _finished(sketch):
    used = {clock for _, _, clock in sketch.graph.edges(data="clock")}
    clocks = {name: dict(clock) for name, clock in sketch.clocks.items() if name in used}
    sketch.graph.graph["clocks"] = clocks
    return sketch.graph, all(clock["distribution"] == "exponential" for clock in clocks.values())


def generate(seed, family=None, *, size=None):
    """The case with this number. The families take turns, unless one is named.

    Its deep route earns about `size`, which is drawn between 1e-15 and 1e-1 by default.
    """
    family = family or list(FAMILIES)[seed % len(FAMILIES)]
    build, key = FAMILIES[family], [seed, zlib.crc32(family.encode())]
    dice = Dice(np.random.default_rng(key))
    for attempt in itertools.count(1):
        entropy = [*key, attempt]
        try:
            sketch, exact = _tuned(
                lambda rarity, entropy=entropy: build(Dice(np.random.default_rng(entropy)), rarity),
                size or dice.between(3e-15, 0.1),
            )
            name, chained = f"{family}_{seed}", build in phased.FAMILIES
            if dice.chance():
                route = dice.one_of(*(routes.IN_A_CHAIN if chained else routes.ANYWHERE))
                exact = route(sketch, exact, rounded(exact * dice.between(1e-3, 1)))
                name += f"_{route.__name__}"
        except UnsuitableError:
            if attempt == 200:
                raise
            continue
        graph, markovian = _finished(sketch)
        return Case(name, family, graph, METRIC, exact, markovian, 1e-5 if chained else ACCURACY)
