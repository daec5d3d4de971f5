"""Routes that a sample could miss: each is found, bounded, or named."""

import math

import pytest
from scipy import integrate, stats

import markovsim
import montecarlo
from markovsim import Exponential, Fixed, Gamma, Uniform, Weibull
from montecarlo.diagrams import planning
from tests.hard import generate, judge
from tests.support import assert_near, diagram


def unrepaired(n, lost):
    return [(k, k + 1, "life", n - k, {"n": float(k + 1 == lost)}) for k in range(lost)]


@pytest.mark.parametrize(
    "family", ["pool", "no_repair", "mixed_fleet", "cold_standby", "repair_visit", "retries"]
)
def test_generated_cases_converge_on_their_answers(family):
    case = generate(7, family)
    estimate = case.simulate(precision=0.1)
    assert estimate.converged and not judge(case, estimate).wrong


@pytest.mark.parametrize("seed", range(3))
def test_a_common_cause_does_not_hide_early_failures(seed):
    n, lost, rate, mission, common = 40, 11, 1e-5, 1000, 1e-19
    edges, clocks = unrepaired(n, lost), {"life": Exponential(rate=rate)}
    edges += [(k, lost, "common", 1, {"n": 1}) for k in range(lost)]
    graph = diagram(edges, clocks | {"common": Exponential(rate=common)}, mission)
    deep = stats.binom.sf(lost - 1, n, -math.expm1(-rate * mission))
    assert deep > 100 * common * mission
    estimate = montecarlo.simulate(graph, precision=0.05, seed=seed)["n"]
    assert estimate.converged
    assert_near(estimate, deep + common * mission)


def test_a_deadline_that_is_missed_over_several_stages():
    edges = [("up", 0, "cut"), ("up", "up", "fire", 1, {"n": 1})]
    edges += [(k, k + 1 if k < 3 else "done", "stage") for k in range(4)]
    edges += [(k, "dark", "battery", 1, {"n": 1}) for k in range(4)]
    clocks = {"cut": Exponential(rate=1), "fire": Exponential(rate=1e-13)}
    clocks |= {"stage": Gamma(2, 1), "battery": Fixed(40)}
    graph = diagram(edges, clocks, 1000, {"done": {}})
    estimate = montecarlo.simulate(graph, precision=0.05)["n"]
    assert estimate.converged
    assert_near(estimate, stats.gamma.sf(40, 8) + 1e-13)


def test_every_life_of_a_standby_chain_must_be_short():
    edges = [(k, k + 1, "life", 1, {"n": float(k == 1)}) for k in range(2)]
    life = stats.weibull_min(6, scale=1000)
    exact = integrate.quad(lambda t: life.pdf(t) * life.cdf(200 - t), 0, 200, epsabs=0)[0]
    graph = diagram(edges, {"life": Weibull(1000, 6, kind="lifetime")}, 200)
    assert_near(montecarlo.simulate(graph, precision=0.05)["n"], exact)


def test_a_survey_is_not_biased_by_paths_that_circle(monkeypatch):
    n, lost, life = 24, 7, Weibull(1e5, 0.75, kind="lifetime")
    edges, clocks = unrepaired(n, lost), {"life": life}
    edges += [(k, k, "tick") for k in range(lost)]
    graph = diagram(edges, clocks | {"tick": Exponential(rate=0.01)}, 3000)
    plans, plan = [], planning.Planner.plan
    monkeypatch.setattr(planning.Planner, "plan", lambda *a: plans.append(plan(*a)) or plans[-1])
    montecarlo.simulate(graph, precision=0.02)
    exact = stats.binom.sf(lost - 1, n, stats.weibull_min.cdf(3000, 0.75, scale=1e5))
    assert plans[0].surveyed[0] == pytest.approx(exact, rel=0.5)


def test_a_deadline_that_cannot_be_missed_leaves_the_easy_route_alone():
    edges = [("ok", "down", "failure"), ("down", "ok", "repair"), ("ok", "ok", "fire", 1, {"n": 1})]
    edges.append(("down", "late", "deadline", 1, {"n": 1}))
    clocks = {"failure": Exponential(mean=1e6), "repair": Uniform(1, 2), "deadline": Fixed(30)}
    graph = diagram(edges, clocks | {"fire": Exponential(rate=1e-12)}, 100)
    estimate = montecarlo.simulate(graph, precision=0.05)["n"]
    assert estimate.converged
    assert_near(estimate, 1e-10, 1e-15)


def test_a_route_with_no_time_to_explore_it_is_named_and_unbounded():
    edges, clocks = unrepaired(400, 60), {"life": Exponential(rate=5e-5)}
    edges.append((0, 60, "common", 1, {"n": 1}))
    graph = diagram(edges, clocks | {"common": Exponential(rate=1e-18)}, 1000)
    with pytest.warns(markovsim.MarkovsimWarning, match=r"no upper bound.* route through \d+ -> "):
        estimate = montecarlo.simulate(graph, max_time=1e-6)["n"]
    assert estimate.high == math.inf and not estimate.converged
