"""Leading terms and elasticities, against formulas derived from the diagrams' paths."""

import itertools
import math

import pytest
import sympy

import markovsim
from markovsim.algebra import symbolic

n, lam, mu, mission = sympy.symbols("n lambda_failure lambda_rebuild mission")
a, b, c = sympy.symbols("lambda_a lambda_b lambda_c")


def test_raid5_beside_its_error(raid5):
    result = symbolic(raid5)
    assert result.approximation == {"losses": n * (n - 1) * lam**2 * mission / mu}
    [row] = result.rows("approximation")
    assert row["value"] == pytest.approx(56e-12 * 87600 / 0.1)
    assert row["error"] == pytest.approx(row["value"] / markovsim.solve(raid5)["losses"] - 1)
    assert row["note"] is None


def test_a_saturated_metric_keeps_its_leading_term_and_says_that_it_is_poor(raid5):
    [row] = symbolic(raid5, pin={"lambda_failure": 1e-3}).rows("approximation")
    assert row["value"] == pytest.approx(56e-6 * 87600 / 0.1)
    assert "poor guide" in row["note"]


def test_erasure_code():
    expected = n * (n - 1) * (n - 2) * (n - 3) * lam**4 * mission / (6 * mu**3)
    assert symbolic("erasure").approximation["losses"] == expected


def test_without_repair_the_mission_is_squared(diagram):
    edges = [(2, 1, "a", 2), (1, 0, "b", 1, {"m": 1})]
    assert symbolic(diagram(edges, {"a": 1e-7, "b": 5e-7})).approximation["m"] == a * b * mission**2


def test_racing_repairs_add_up(diagram):
    edges = [("Up", "Down", "a"), ("Down", "Up", "b"), ("Down", "Up", "c")]
    graph = diagram(edges, {"a": 1e-4, "b": 0.5, "c": 0.2}, rewards={"Down": {"hours": 1}})
    assert symbolic(graph).approximation["hours"] == a * mission / (b + c)


def test_a_very_rare_single_failure_does_not_hide_a_double_one(diagram):
    edges = [(0, 1, "a"), (1, 0, "b"), (1, 2, "a", 1, {"m": 1}), (0, 2, "c", 1, {"m": 1})]
    formula = symbolic(diagram(edges, {"a": 1e-5, "b": 0.1, "c": 1e-13})).approximation["m"]
    assert (formula - mission * (c + a**2 / b)).expand() == 0


def test_a_fast_cycle_through_the_initial_state(diagram):
    edges = [("Idle", "Busy", "b"), ("Busy", "Idle", "c"), ("Busy", "Dead", "a", 1, {"m": 1})]
    formula = symbolic(diagram(edges, {"a": 1e-7, "b": 1, "c": 3})).approximation["m"]
    assert formula == a * b * mission / (b + c)


def test_any_two_of_five_independent_parts(diagram):
    states = list(itertools.product((0, 1), repeat=5))
    edges = [
        (state, (*state[:i], 1 - down, *state[i + 1 :]), "ab"[down])
        for state in states
        for i, down in enumerate(state)
    ]
    outages = {state: {"m": 1} for state in states if sum(state) >= 2}
    formula = symbolic(diagram(edges, {"a": 1e-5, "b": 0.1}, rewards=outages)).approximation["m"]
    assert formula == math.comb(5, 2) * (a / b) ** 2 * mission


def test_a_diagram_with_no_faster_way_back(diagram):
    graph = diagram([(0, 1, "a"), (1, 0, "b")], {"a": 2, "b": 1}, rewards={1: {"m": 1}})
    assert symbolic(graph).approximation["m"] == a * mission / (a + b)


def test_rates_written_as_weights(diagram):
    edges = [(0, 1, "unit", "f"), (1, 0, "unit", "r"), (1, 2, "unit", "f", {"m": 1})]
    result = symbolic(diagram(edges, {"unit": 1}, f=1e-5, r=0.1), pin={"lambda_unit": 1})
    f, r = sympy.symbols("f r")
    assert result.approximation["m"] == f**2 * mission / r


@pytest.mark.parametrize("model", ["raid5_lse", "raid5_spare", "raid6"])
def test_one_line_and_close_when_failures_are_slow(model):
    pin = {"lambda_failure": 1e-8} | ({} if model == "raid6" else {"lambda_lse": 1e-7})
    for row in symbolic(model, pin=pin).rows("approximation"):
        assert abs(row["error"]) < 0.03
        assert len(row["expression"]) < 250


def test_elasticities_of_a_single_failure(diagram):
    edges = [("Up", "Down", "a", "k * p", {"m": 1, "never": 0})]
    graph = diagram(edges, {"a": "1 / life"}, mission=50, life=400, n=3, k="n - 1", p=1, idle=7)
    result, x = symbolic(graph), 2 * 50 / 400
    e = x * math.exp(-x) / -math.expm1(-x)  # Of 1 - exp(-x).
    expected = {"lambda_a": e, "life": -e, "k": e, "n": 1.5 * e, "p": e, "mission": e}
    assert {k: float(v) for k, v in result.sensitivity["m"].items()} == pytest.approx(expected)
    assert "is 0" in result.rows("sensitivity", "never")[0]["note"]
    assert "life" not in symbolic(graph, pin={"lambda_a": 0.01}).sensitivity["m"]


def test_elasticity_at_a_bound(diagram):
    edges = [(0, 0, "a", "p", {"m": "p"}), (0, 0, "a", "1 - p", {"m": 5})]
    found = symbolic(diagram(edges, {"a": 1}, p=1)).sensitivity["m"]["p"]
    assert float(found) == pytest.approx(2 - 5)  # Of p**2 + 5 (1 - p).


def test_elasticities_follow_the_fit():
    found = symbolic("raid5", fit="cdf").sensitivity["nomdl_ddf"]
    assert float(found["failure_scale"] / found["lambda_failure"]) == pytest.approx(-1.13)
    assert float(found["n"]) == pytest.approx(1 + 8 / 7, rel=0.01)
