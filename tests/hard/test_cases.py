"""The generator's own answers, against counting and against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from montecarlo import Estimate
from tests.hard import FAMILIES, __main__, generate, judge, renewal
from tests.hard.chains import chain_answer
from tests.hard.sketch import Sketch, gamma
from tests.support import assert_near


@pytest.mark.parametrize(("seed", "family"), list(enumerate(FAMILIES)))
def test_a_mild_case_agrees_with_counting(seed, family):
    case = generate(seed, family, size=30 if family == "long_mission" else 0.3)
    assert_near(case.simulate(estimator="plain", precision=0.06, jobs=1), case.exact)


def test_the_expanded_chain_keeps_a_far_tail():
    sketch = Sketch(0, 10.0, wear=gamma(1000, 3, "lifetime"))
    for down in range(3):
        sketch.edge(down, down + 1, "wear", 6 - down, reward=down == 2)
    exact = stats.binom.sf(2, 6, stats.gamma.cdf(10, 3, scale=1000 / 3))
    assert exact < 1e-14 and chain_answer(sketch.graph) / exact == pytest.approx(1, rel=1e-9)


def test_renewal_equations_agree_with_the_expanded_chain_in_a_far_tail():
    life, repair = gamma(3e4, 2, "lifetime"), gamma(5, 2)
    sketch = Sketch(0, 2e4, life=life, repair=repair)
    for down in range(5):
        sketch.edge(down, down + 1, "life", 5 - down, reward=down == 4)
        sketch.edge(down + 1, down, "repair", down + 1)
    grid = renewal.LogGrid(1e-3, 2e4)
    losses, _ = renewal.beyond_tolerance(5, 4, *renewal.alternating(life.law, repair.law, grid))
    assert grid.integral(losses) / chain_answer(sketch.graph) == pytest.approx(1, rel=1e-4)


def test_a_grid_convolution_keeps_a_far_tail():
    law, times = stats.gamma(2.5), np.linspace(0, 45, 3001)
    tail = law.sf(times) + renewal.delayed(law.sf(times), law, times)
    assert tail[-1] / stats.gamma.sf(45, 5) == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize(
    ("mean", "error", "converged", "verdict"),
    [
        (1.01, 0.01, True, (False, True, True)),
        (1.03, 0.01, True, (False, False, True)),
        (1.01, 0.001, True, (False, False, True)),
        (1.05, 0.01, True, (True, False, True)),
        (0.7, 0.01, False, (False, False, False)),
        (0.4, 0.01, False, (True, False, False)),
    ],
)
def test_verdicts(mean, error, converged, verdict):
    estimate = Estimate(mean, error, mean - 2 * error, mean + 2 * error, 1000, converged, 100)
    assert judge(replace(generate(1, "pool"), exact=1.0), estimate) == verdict


@pytest.mark.parametrize(("factor", "status"), [(1, 0), (3, 1)])
def test_the_sweep_fails_on_a_wrong_answer(monkeypatch, capsys, factor, status):
    case = generate(1, "pool", size=0.3)
    monkeypatch.setattr(__main__, "generate", lambda *_: replace(case, exact=factor * case.exact))
    assert __main__.main(["--cases", "1", "--precision", "5%"]) == status
    assert ("WRONG" in capsys.readouterr().out) == bool(status)
