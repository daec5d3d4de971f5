import math

import mpmath
import networkx as nx
import numpy as np
import pytest
import scipy.integrate
import scipy.stats

import markovsim
from markovsim import DiagramError, Exponential, Fixed, MarkovsimWarning, Uniform, Weibull
from tests.support import DATA, diagram, independent_groups, random_exponential, reference


def close(expected, tolerance=1e-9):
    return pytest.approx(expected, rel=tolerance, abs=0)


@pytest.mark.parametrize(("cell", "rows"), reference().items(), ids=str)
def test_built_in_and_file_match_the_60_digit_reference(cell, rows):
    model, disk, hep = cell
    for source in (model, DATA / f"{model}.toml"):
        graph = markovsim.load(source, disk=disk, hep=hep)
        for fit in ("cdf", "hybrid", "mean"):
            totals = markovsim.solve(graph, fit)
            for metric, row in rows.items():
                assert totals[metric] == close(float(row[f"markov_{fit}"]), 2e-11)


def high_precision(graph):
    metrics, size = ["count", "time", "lost"], len(graph)
    with mpmath.workdps(60):
        matrix = mpmath.zeros(size + 3)
        for source, target, edge in graph.edges(data=True):
            rate = mpmath.mpf(graph.graph["clocks"][edge["clock"]].rate) * edge["weight"]
            matrix[source, target] += rate
            matrix[source, source] -= rate
            matrix[source, size] += rate * edge["rewards"].get("count", 0)
        for state, rewards in graph.nodes(data="rewards", default={}):
            for metric, amount in rewards.items():
                matrix[state, size + metrics.index(metric)] += amount
        result = mpmath.expm(matrix * graph.graph["mission"])
        return {metric: float(result[0, size + i]) for i, metric in enumerate(metrics)}


@pytest.mark.parametrize("seed", range(6))
def test_stiff_random_chains_match_high_precision(seed):
    graph = random_exponential(seed, decades=25, mission=1e14)
    assert markovsim.solve(graph) == close(high_precision(graph), 1e-11)


@pytest.mark.parametrize(("stages", "mission"), [(60, 0.5), (300, 100.0), (2000, 1500.0)])
def test_the_far_end_of_a_line_keeps_its_digits(stages, mission):
    edges = [(i, i + 1, "step", 1, {"done": float(i == stages - 1)}) for i in range(stages)]
    graph = diagram(edges, {"step": Exponential(rate=1)}, mission)
    assert markovsim.solve(graph)["done"] == close(scipy.stats.gamma.cdf(mission, stages))


def group_totals(groups, mission):
    def down(failure, repair, t):
        return failure / (failure + repair) * -math.expm1(-(failure + repair) * t)

    def all_hit(t):
        return math.prod(-math.expm1(n * math.log1p(-down(f, r, t))) for n, f, r in groups)

    def integral(function):
        points = np.geomspace(1e-9 * mission, mission, 30)[:-1]
        return scipy.integrate.quad(function, 0, mission, points=points, epsabs=0, limit=500)[0]

    return {
        "down": integral(lambda t: sum(n * down(f, r, t) for n, f, r in groups)),
        "all_hit": integral(all_hit),
    }


LARGE = {
    "stiff grid": ([(70, 1e-5, 1.0), (70, 2e-6, 0.2)], 87600),
    "a slow mode beside fast ones": ([(60, 1e-5, 10.0), (60, 1e-6, 1e-5)], 87600),
    "hypercube": ([(1, 1e-5 * (i + 1), 1 + i / 3) for i in range(12)], 87600),
    "not stiff": ([(40, 0.01, 0.02), (40, 0.002, 0.1)], 50),
}


@pytest.mark.parametrize(("groups", "mission"), LARGE.values(), ids=LARGE)
def test_large_chains_of_independent_parts(groups, mission):
    graph = independent_groups(groups, mission)
    assert markovsim.solve(graph) == close(group_totals(groups, mission), 1e-6)
    steady = markovsim.steady_state(graph).rates
    assert steady["down"] == close(sum(n * f / (f + r) for n, f, r in groups), 1e-6)
    hit = math.prod(-math.expm1(n * math.log1p(-f / (f + r))) for n, f, r in groups)
    assert steady["all_hit"] == close(hit, 1e-6)


def test_a_lasting_rhythm_is_not_smoothed_away():
    size, laps = 3000, 20.25
    edges = [(i, (i + 1) % size, "step") for i in range(size)]
    clocks = {"step": Exponential(rate=size * laps / 100)}
    graph = diagram(edges, clocks, 100, {i: {"m": 1} for i in range(300)})
    steps = np.arange(80_000)
    hours = scipy.stats.poisson.sf(steps, size * laps) * 100 / (size * laps)
    assert markovsim.solve(graph)["m"] == close(hours[steps % size < 300].sum(), 1e-6)


def test_a_chain_beyond_every_method_is_refused():
    edges = [(i, i + 1, "slow") for i in range(2000)]
    edges += [(a, b, "fast") for i in range(2000) for a, b in ((i, -i - 1), (-i - 1, i))]
    clocks = {"slow": Exponential(rate=1), "fast": Exponential(rate=1e15)}
    with pytest.raises(DiagramError, match="cannot be solved to 1e-6"):
        markovsim.solve(diagram(edges, clocks, 4000, {2000: {"done": 1}}))


def test_the_limit_splits_between_closed_classes():
    edges = [("s", "a", "c", 1), ("s", "x", "c", 3), ("x", "y", "c", 1), ("y", "x", "c", 2)]
    graph = diagram([*edges, ("z", "a", "c")], {"c": Exponential(rate=1)}, states={"y": {"m": 8}})
    steady = markovsim.steady_state(graph)
    assert steady.probabilities == close({"s": 0, "a": 0.25, "x": 0.5, "y": 0.25, "z": 0})
    assert steady.rates == close({"m": 2})


def loop(clock):
    return diagram([("s", "s", "c", 1, {"n": 1})], {"c": clock})


def test_each_fit_gives_its_rate():
    timer, lifetime = Weibull(10, 2), Weibull(10, 2, kind="lifetime")
    by_mean = 100 / (10 * math.sqrt(math.pi) / 2)
    assert markovsim.solve(loop(timer), "cdf")["n"] == close(100)
    assert markovsim.solve(loop(timer), "cdf", fit_at="20 h")["n"] == close(20)
    assert markovsim.solve(loop(timer), "cdf", time=50)["n"] == close(50)
    assert markovsim.solve(loop(timer), "hybrid")["n"] == close(by_mean)
    assert markovsim.solve(loop(lifetime), "hybrid")["n"] == close(100)
    assert markovsim.solve(loop(lifetime), "mean")["n"] == close(by_mean)


@pytest.mark.parametrize("clock", [Fixed(4), Uniform(2, 6)])
def test_an_infinite_hazard_falls_back_on_the_mean_and_says_so(clock):
    with pytest.warns(MarkovsimWarning, match="1 / mean"):
        assert markovsim.solve(loop(clock))["n"] == close(25)


def test_the_instant_clock_declared_first_wins():
    edges = [("a", "b", "go"), ("b", "a", "late", 1, {"late": 1}), ("b", "a", "now", 1, {"n": 1})]
    graph = diagram(edges, {"go": Exponential(rate=0.5), "now": Fixed(0), "late": Fixed(0)})
    assert markovsim.solve(graph, "mean") == close({"late": 0, "n": 50})


def test_a_lone_state_earns_its_reward():
    graph = nx.DiGraph(initial="s", mission=7)
    graph.add_node("s", rewards={"m": -2})
    for fit in ("cdf", "ageing"):
        assert markovsim.solve(graph, fit) == close({"m": -14})
