import math

import numpy as np
import pytest
import scipy.signal
import scipy.stats

import markovsim
import montecarlo
from markovsim import Exponential, Fixed, Lognormal, Uniform, Weibull
from tests.support import assert_near, diagram


def passings(n, m, life, repair, mission):
    """The expected passings from m to m + 1 failed, of n independent disks, on a fine grid."""
    step = 0.25
    bounds = np.arange(0, mission + step, step)
    first = np.diff(life.cdf(bounds))
    in_repair = repair(bounds[:-1]) + repair(bounds[1:])
    cycle = scipy.signal.fftconvolve(first, -np.diff(repair(bounds)))[: len(first)]
    failures = latest = first
    for _ in range(6):
        latest = scipy.signal.fftconvolve(latest, cycle)[: len(first)]
        failures = failures + latest
    down = scipy.signal.fftconvolve(failures, in_repair / 2)[: len(first)]
    down = (down + np.r_[0, down[:-1]]) / 2
    return n * math.comb(n - 1, m) * np.sum(failures * down**m * (1 - down) ** (n - 1 - m))


def independent_disks(n, m, life, repair, mission):
    edges = [(k, k + 1, "failure", n - k, {"passings": float(k == m)}) for k in range(n)]
    edges += [(k, k - 1, "repair", k) for k in range(1, n + 1)]
    return diagram(edges, {"failure": life, "repair": repair}, mission)


FIXED = Fixed(156), lambda t: np.interp(t, [155.75, 156.25], [1, 0])
WEIBULL = Weibull(22.7, 1.65), scipy.stats.weibull_min(1.65, scale=22.7).sf
CASES = {
    "17+3 at 0.405% a year, for a year": (20, 3, 8760 / 0.00405, 1, FIXED, 8760),
    "17+3, wearing out": (20, 3, 1e6, 1.5, FIXED, 43800),
    "17+3, dying young": (20, 3, 1e9, 0.6, FIXED, 43800),
    "17+3, dying very young": (20, 3, 1e12, 0.4, WEIBULL, 43800),
    "14+2, disk A": (16, 2, 302016, 1.13, WEIBULL, 87600),
    "14+2, disk B": (16, 2, 4833522, 0.576, WEIBULL, 87600),
    "10+6": (16, 6, 302016, 1.13, FIXED, 87600),
}


@pytest.mark.parametrize(
    ("n", "m", "scale", "shape", "repair", "mission"), CASES.values(), ids=CASES
)
def test_deep_losses_of_independent_disks(n, m, scale, shape, repair, mission):
    graph = independent_disks(n, m, Weibull(scale, shape, kind="lifetime"), repair[0], mission)
    estimate = montecarlo.simulate(graph, precision=0.03)["passings"]
    exact = passings(n, m, scipy.stats.weibull_min(shape, scale=scale), repair[1], mission)
    assert exact < 1e-5 and estimate.converged
    assert_near(estimate, exact, 0.002 * exact)  # The grid's own error.


def test_the_hot_spare_at_a_tiny_hep():
    graph = markovsim.load("raid5_spare", hep=1e-5)
    assert montecarlo.simulate(graph, precision=0.05)["nomdu"].converged
    # The same diagram has an exact answer once its clocks are exponential.
    shapes = {name: 1 for name in graph.graph["parameters"] if name.endswith("_shape")}
    graph = markovsim.load(graph, **shapes)
    assert_near(montecarlo.simulate(graph)["nomdu"], markovsim.solve(graph)["nomdu"])


def test_rare_branches_of_a_fixed_clock():
    edges = [
        (k, to, "tick", weight) for k in range(3) for to, weight in ((0, 1 - 1e-4), (k + 1, 1e-4))
    ]
    graph = diagram(edges, {"tick": Fixed(1)}, 10.5)
    graph.edges[2, 3, 0]["rewards"] = {"n": 1}
    assert_near(montecarlo.simulate(graph)["n"], 8e-12, 1e-15)


def test_a_misleading_fit_does_no_harm():
    # Wear-out comes so late that every fitted rate is wrong by many orders of magnitude.
    life = Weibull(2000, 8, kind="lifetime")
    edges = [(k, k + 1, "wear", 3 - k, {"n": float(k == 2)}) for k in range(3)]
    estimate = montecarlo.simulate(diagram(edges, {"wear": life}, 500), precision=0.03)["n"]
    assert_near(estimate, (-math.expm1(-(0.25**8))) ** 3)


@pytest.mark.parametrize(
    ("deadline", "frozen_deadline"),
    [(Fixed(24), None), (Weibull(2, 2, 22), scipy.stats.weibull_min(2, 22, 2))],
)
@pytest.mark.parametrize(
    ("repair", "frozen"),
    [
        (Exponential(mean=1), scipy.stats.expon()),
        (Weibull(3, 1.5), scipy.stats.weibull_min(1.5, scale=3)),
        (Lognormal(1, 0.5), scipy.stats.lognorm(0.5)),
    ],
)
def test_a_repair_that_outlasts_a_deadline(deadline, frozen_deadline, repair, frozen):
    edges = [("up", "battery", "cut"), ("battery", "up", "repair"), ("dark", "up", "repair")]
    edges += [("battery", "dark", "deadline", 1, {"n": 1}), ("up", "up", "fire", 1, {"n": 1})]
    clocks = {"cut": Exponential(rate=1e-5), "fire": Exponential(rate=1e-17)}
    graph = diagram(
        edges, clocks | {"repair": repair, "deadline": deadline}, 1e5, {"dark": {"t": 1}}
    )
    estimates = montecarlo.simulate(graph, precision=0.02)
    times = np.linspace(22, 200, 178_001)
    passed = frozen_deadline.cdf(times) if frozen_deadline else times >= 24
    assert_near(estimates["n"], 1e-12 + np.trapezoid(passed * frozen.pdf(times), times))
    assert_near(estimates["t"], np.trapezoid(passed * frozen.sf(times), times))


def test_a_long_way_to_a_loss_beside_a_short_one():
    edges = [(0, 1, "rare"), (0, "lost", "rarer", 1, {"n": 1}), (1200, "lost", "step", 1, {"n": 1})]
    edges += [(k, k + 1, "step") for k in range(1, 1200)]
    rates = {"rare": 1e-15, "rarer": 1e-17, "step": 10}
    graph = diagram(edges, {name: Exponential(rate=rate) for name, rate in rates.items()}, 1e5)
    assert_near(montecarlo.simulate(graph, precision=0.05)["n"], 1e-15 * (1e5 - 120) + 1e-12)


def test_a_loss_that_never_shows_is_not_trusted():
    edges = [("ok", "down", "failure"), ("down", "ok", "repair")]
    edges.append(("down", "late", "deadline", 1, {"n": 1}))
    clocks = {"failure": Exponential(mean=50), "repair": Uniform(1, 2), "deadline": Fixed(30)}
    with pytest.warns(markovsim.MarkovsimWarning, match="never seen"):
        estimate = montecarlo.simulate(diagram(edges, clocks), max_time=0.2)["n"]
    assert not estimate.converged and estimate.mean == 0 < estimate.high
