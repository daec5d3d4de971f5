"""What the families draw with: clocks that know their own law, and a diagram under construction."""

import math
from functools import cached_property

import networkx as nx
from scipy import stats

METRIC = "loss"


class UnsuitableError(Exception):
    """The draw is too large for its method, or outside the range where that is accurate."""


class Clock(dict):
    """A clock's table, as a diagram takes it, with SciPy's version of its law."""

    @cached_property
    def law(self):
        match self["distribution"]:
            case "exponential":
                return stats.expon(scale=1 / self["rate"])
            case "weibull":
                return stats.weibull_min(self["shape"], self.get("location", 0), self["scale"])
            case "lognormal":
                return stats.lognorm(self["sigma"], scale=self["median"])
            case "gamma":
                return stats.gamma(self["shape"], scale=self["scale"])
            case "uniform":
                return stats.uniform(self["low"], self["high"] - self["low"])
            case "fixed":
                return stats.rv_discrete(values=([0], [1]))(loc=self["value"])


def exponential(mean):
    return Clock(distribution="exponential", rate=1 / mean)


def fixed(value):
    return Clock(distribution="fixed", value=value)


def uniform(low, high):
    return Clock(distribution="uniform", low=low, high=high)


def weibull(scale, shape, kind="timer"):
    return Clock(distribution="weibull", scale=scale, shape=shape, kind=kind)


def lognormal(median, sigma, kind="timer"):
    return Clock(distribution="lognormal", median=median, sigma=sigma, kind=kind)


def gamma(mean, shape, kind="timer"):
    return Clock(distribution="gamma", shape=shape, scale=mean / shape, kind=kind)


def rounded(value):
    """Short enough to read, and to be the same on every platform."""
    return float(f"{value:.4g}")


class Dice:
    """Draws of a diagram's parameters."""

    def __init__(self, generator):
        self.generator = generator

    def between(self, low, high):
        """Evenly on a logarithmic scale."""
        return rounded(math.exp(self.generator.uniform(math.log(low), math.log(high))))

    def whole(self, low, high):
        return int(self.generator.integers(low, high + 1))

    def chance(self, probability=0.5):
        return bool(self.generator.random() < probability)

    def one_of(self, *choices):
        return choices[self.whole(0, len(choices) - 1)]

    def life(self, scale, kind="lifetime"):
        """A part's life: infant mortality, wear, or neither."""
        return self.one_of(
            weibull(scale, self.between(0.5, 0.95), kind),
            weibull(scale, self.between(1.1, 2), kind),
            weibull(scale, self.between(2, 5), kind),
            lognormal(scale, self.between(0.4, 1.5), kind),
            gamma(scale, self.between(0.6, 5), kind),
        )

    def task(self, scale):
        """How long an activity takes, with a light tail or a heavy one."""
        return self.one_of(
            weibull(scale, self.between(1.2, 3)),
            weibull(scale, self.between(0.7, 1)),
            lognormal(scale, self.between(0.3, 1.2)),
            gamma(scale, self.between(1.5, 6)),
        )


class Sketch:
    """A diagram with one metric. States are named by text, so that it can be written as TOML."""

    def __init__(self, initial, mission, **clocks):
        self.mission, self.clocks = mission, clocks
        self.graph = nx.MultiDiGraph(initial=str(initial), mission=mission, clocks=clocks)
        self.graph.add_node(str(initial))

    def edge(self, source, target, clock, weight=1, reward=0):
        if weight:
            rewards = {"rewards": {METRIC: float(reward)}} if reward else {}
            self.graph.add_edge(str(source), str(target), clock=clock, weight=weight, **rewards)

    def hourly(self, state, reward):
        rewards = self.graph.nodes[str(state)].setdefault("rewards", {METRIC: 0.0})
        rewards[METRIC] += reward
