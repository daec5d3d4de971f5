"""Both estimators against answers from outside the simulator. Widths are in standard errors."""

import math

import numpy as np
import pytest
import scipy.integrate
import scipy.stats

import markovsim
import montecarlo
from markovsim import Exponential, Fixed, Gamma, Lognormal, Uniform, Weibull
from tests.support import assert_near, diagram, independent_groups, random_exponential, reference

pytestmark = pytest.mark.filterwarnings("ignore::markovsim.MarkovsimWarning")
RUNS = {"plain": 400_000, "auto": 20_000}
either = pytest.mark.parametrize("estimator", ["plain", "auto"])


@pytest.mark.parametrize(("cell", "rows"), reference().items(), ids=str)
def test_built_in_models_match_the_independent_simulation(cell, rows):
    model, disk, hep = cell
    estimates = montecarlo.simulate(markovsim.load(model, disk=disk, hep=hep))
    for metric, row in rows.items():
        assert estimates[metric].converged
        if row["monte_carlo"]:
            assert_near(estimates[metric], float(row["monte_carlo"]), float(row["standard_error"]))


@either
@pytest.mark.parametrize("seed", range(12))
def test_exponential_diagrams_match_the_chain(seed, estimator):
    graph = random_exponential(seed)
    estimates = montecarlo.simulate(graph, runs=RUNS[estimator], estimator=estimator)
    for metric, exact in markovsim.solve(graph).items():
        assert_near(estimates[metric], exact)


@pytest.mark.parametrize("seed", range(8))
def test_rare_exponential_diagrams_match_the_chain(seed):
    graph = random_exponential(seed, size=8, decades=7)
    estimates = montecarlo.simulate(graph, precision=0.02)
    for metric, exact in markovsim.solve(graph).items():
        assert estimates[metric].converged
        assert_near(estimates[metric], exact)


@pytest.mark.parametrize("seed", range(10))
def test_the_estimators_agree_on_clocks_of_every_family(seed):
    rng = np.random.default_rng(seed)
    laws = [
        Weibull(30, 0.6, kind="lifetime"),
        Weibull(3, 2, 1),
        Gamma(2.5, 15, kind="lifetime"),
        Lognormal(20, 1.2),
        Uniform(1, 25),
        Fixed(6),
        Exponential(mean=40),
    ]
    edges = [(0, 1, "c0", 3, {"count": 1})]
    for state in range(5):
        for clock in rng.choice(len(laws), 3, replace=False):
            copies, split = int(rng.integers(1, 4)), rng.choice([0.02, 0.5])
            edges += [
                (state, int(rng.integers(5)), f"c{clock}", copies - split),
                (state, min(state + 1, 4), f"c{clock}", split, {"count": state}),
            ]
    clocks = {f"c{i}": law for i, law in enumerate(laws)}
    graph = diagram(edges, clocks, 30, {4: {"time": 1}})
    plain = montecarlo.simulate(graph, runs=300_000, estimator="plain")
    for metric, auto in montecarlo.simulate(graph, runs=15_000, seed=1).items():
        assert_near(auto, plain[metric].mean, plain[metric].standard_error)


LAWS = [
    (Weibull(900, 0.4), scipy.stats.weibull_min(0.4, scale=900)),
    (Weibull(50, 3, 2), scipy.stats.weibull_min(3, 2, 50)),
    (Exponential(mean=60), scipy.stats.expon(scale=60)),
    (Uniform(4, 60), scipy.stats.uniform(4, 56)),
    (Lognormal(30, 0.8), scipy.stats.lognorm(0.8, scale=30)),
    (Gamma(0.5, 300), scipy.stats.gamma(0.5, scale=300)),
    (Gamma(7, 2), scipy.stats.gamma(7, scale=2)),
]


@either
@pytest.mark.parametrize(("law", "frozen"), LAWS, ids=lambda law: getattr(law, "family", ""))
def test_each_family_fires_at_the_right_time(law, frozen, estimator):
    graph = diagram([("a", "b", "c", 1, {"fired": 1})], {"c": law}, 20, {"b": {"since": 1}})
    estimates = montecarlo.simulate(graph, runs=RUNS[estimator], estimator=estimator)
    assert_near(estimates["fired"], frozen.cdf(20))
    assert_near(estimates["since"], scipy.integrate.quad(frozen.cdf, 0, 20)[0])


@either
@pytest.mark.parametrize("shape", [0.7, 2.5])
def test_a_weibull_renewal_count(shape, estimator):
    # Smith and Leadbetter's series for the renewal function.
    moments = [math.gamma(1 + k * shape) / math.factorial(k) for k in range(40)]
    terms = [0.0]
    for k in range(1, 40):
        terms.append(moments[k] - sum(moments[j] * terms[k - j] for j in range(1, k)))
    exact = sum(
        (-1) ** (k + 1) * terms[k] * 1.5 ** (k * shape) / math.gamma(1 + k * shape)
        for k in range(1, 40)
    )
    graph = diagram([("s", "s", "c", 3, {"n": 1})], {"c": Weibull(10, shape, kind="lifetime")}, 15)
    assert_near(montecarlo.simulate(graph, runs=200_000, estimator=estimator)["n"], 3 * exact)


@either
@pytest.mark.parametrize("kind", ["lifetime", "timer"])
def test_a_lifetime_pauses_and_a_timer_starts_afresh(kind, estimator):
    edges = [("on", "off", "shift"), ("off", "on", "rest"), ("on", "dead", "wear", 1, {"n": 1})]
    clocks = {"shift": Fixed(4), "rest": Fixed(6), "wear": Weibull(50, 2, kind=kind)}
    hazard = (40 / 50) ** 2 if kind == "lifetime" else 10 * (4 / 50) ** 2
    estimate = montecarlo.simulate(diagram(edges, clocks), runs=50_000, estimator=estimator)["n"]
    assert_near(estimate, -math.expm1(-hazard))


@either
def test_the_copy_that_pauses_is_chosen_at_random(estimator):
    # At 4 h a new part joins an old one; at 5 h one of them pauses. Only the old can die by 12 h.
    edges = [("a", "b", "join"), ("b", "c", "pause"), ("a", "x", "wear"), ("b", "x", "wear", 2)]
    edges.append(("c", "x", "wear", 1, {"n": 1}))
    clocks = {"join": Fixed(4), "pause": Fixed(1), "wear": Fixed(10, kind="lifetime")}
    estimate = montecarlo.simulate(diagram(edges, clocks, 12), runs=20_000, estimator=estimator)
    assert_near(estimate["n"], 0.5)


@either
def test_the_newest_timer_is_dropped(estimator):
    edges = [("a", "b", "join"), ("b", "c", "drop"), ("a", "x", "job"), ("b", "x", "job", 2)]
    edges.append(("c", "x", "job"))
    clocks = {"join": Fixed(4), "drop": Fixed(1), "job": Fixed(10)}
    graph = diagram(edges, clocks, 20, {"x": {"done": 1}})
    estimate = montecarlo.simulate(graph, estimator=estimator)["done"]
    assert (estimate.mean, estimate.standard_error, estimate.converged) == (10, 0, True)


@either
def test_a_fixed_timer_outlives_a_change_of_state(estimator):
    edges = [("a", "b", "move"), ("a", "end", "job"), ("b", "end", "job", 1, {"via_b": 1})]
    graph = diagram(edges, {"move": Exponential(mean=50), "job": Fixed(10)}, 25, {"end": {"t": 1}})
    estimates = montecarlo.simulate(graph, runs=50_000, estimator=estimator)
    assert_near(estimates["t"], 15)
    assert_near(estimates["via_b"], -math.expm1(-10 / 50))


@either
@pytest.mark.parametrize("order", [("x", "y"), ("y", "x")])
def test_the_clock_declared_first_wins_a_tie(order, estimator):
    edges = [("s", name, name, 1, {name: 1}) for name in "xy"]
    estimates = montecarlo.simulate(
        diagram(edges, dict.fromkeys(order, Fixed(5))), estimator=estimator
    )
    assert [estimates[name].mean for name in order] == [1, 0]


@either
def test_rounding_does_not_break_a_tie(estimator):
    edges = [("s", 0, "start"), (0, 1, "step"), (1, 2, "step"), (2, "ok", "step", 1, {"ok": 1})]
    edges += [(k, "late", "deadline") for k in range(3)]
    clocks = {"start": Uniform(0, 50), "step": Fixed("10 min"), "deadline": Fixed("30 min")}
    assert_near(montecarlo.simulate(diagram(edges, clocks), estimator=estimator)["ok"], 1)
    ticks = diagram([("s", "s", "tick", 1, {"n": 1})], {"tick": Fixed(0.1)}, 0.3)
    assert montecarlo.simulate(ticks, estimator=estimator)["n"].mean == 3


def test_firings_within_the_rounding_of_a_time_are_not_lost():
    graph = diagram([("s", "s", "c", 1, {"n": 1})], {"c": Gamma(0.03, 1e4)}, 1e4)
    exact = scipy.stats.gamma.cdf(1, 0.03 * np.arange(1, 1000)).sum()
    assert_near(montecarlo.simulate(graph)["n"], exact)


def test_a_large_chain_with_a_rare_corner():
    graph = independent_groups([(60, 1e-7, 0.1), (60, 1e-7, 0.1)], 87600)
    estimates = montecarlo.simulate(graph, precision=0.02)
    for metric, exact in markovsim.solve(graph).items():
        assert_near(estimates[metric], exact)


def test_cases_a_and_b_of_the_paper():
    up, down = 1000.0, 10.0
    clocks = {"failure": Exponential(mean=up), "repair": Exponential(mean=down)}
    availability = up / (up + down)
    for disks in (4, 8):  # Case A: NOMDU is 1 - A at any size, while availability is A ** disks.
        edges = [(k, k + 1, "failure", disks - k) for k in range(disks)]
        edges += [(k, k - 1, "repair", k) for k in range(1, disks + 1)]
        states = {k: {"nomdu": f"{k} / {disks} / mission"} for k in range(disks + 1)}
        graph = diagram(edges, clocks, 1e6, states)
        assert_near(montecarlo.simulate(graph)["nomdu"], 1 - availability)
        assert markovsim.steady_state(graph).probabilities[0] == pytest.approx(availability**disks)
    # Case B: a bad sector counts by its size. Here a "sector" is a tenth of the disk.
    clocks |= {"lse": Exponential(mean=480), "mend": Fixed(20)}
    edges = [("ok", "down", "failure"), ("down", "ok", "repair")]
    edges += [("ok", "bad", "lse"), ("bad", "ok", "mend"), ("bad", "down", "failure")]
    states = {"down": {"nomdu": "1 / mission"}, "bad": {"nomdu": "0.1 / mission"}}
    estimate = montecarlo.simulate(diagram(edges, clocks, 1e6, states))["nomdu"]
    assert estimate.mean == pytest.approx(0.1 * 20 / 500 + down / (up + down), rel=0.02)
