"""A diagram solved as a Markov chain."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from markovsim.chain.ageing import ageing_totals
from markovsim.chain.fits import account_fit_at, constant_rates, require_fit
from markovsim.chain.generator import Chain, reward_rates
from markovsim.chain.transient import totals
from markovsim.diagram.expressions import hours
from markovsim.diagram.model import Model
from markovsim.loading import Source, load_model
from markovsim.tables import Tabular

__all__ = ["SteadyState", "Totals", "solve", "solve_model", "steady_model", "steady_state"]


class Totals(dict[str, float], Tabular):
    """Metric -> expected total."""

    def records(self) -> list[dict[str, Any]]:
        return [{"metric": metric, "markov": value} for metric, value in self.items()]


@dataclass(frozen=True)
class SteadyState(Tabular):
    """The long run: each state's probability, and what each metric earns per hour."""

    probabilities: dict[Hashable, float]
    rates: dict[str, float]

    def records(self) -> list[dict[str, Any]]:
        return [{"state": state, "probability": p} for state, p in self.probabilities.items()]


def solve(
    diagram: Source,
    fit: str = "cdf",
    *,
    fit_at: float | str | None = None,
    time: float | str | None = None,
) -> Totals:
    """Each metric's expected total over the mission, by a Markov chain.

    Parameters
    ----------
    diagram
        A graph, or anything that `load` takes.
    fit
        How clocks become rates: "cdf", "hybrid", "mean" or "ageing".
    fit_at
        When the CDFs agree, for "cdf" and "hybrid". The end of the mission by default.
    time
        Count rewards up to this time, in place of the mission's end.

    Examples
    --------
    >>> f"{solve('raid5_lse', fit='hybrid')['nomdl_ddf']:.4e}"
    '6.5408e-04'
    """
    model = load_model(diagram).pruned()
    account_fit_at(model, [fit], fit_at)
    return solve_model(model, fit, fit_at, time)


def solve_model(
    model: Model, fit: str, fit_at: float | str | None = None, time: float | str | None = None
) -> Totals:
    """`solve` for a pruned model."""
    horizon = model.mission if time is None else hours(time, "time")
    if require_fit(fit) == "ageing":
        values = ageing_totals(model, horizon)
    else:
        values = totals(model, constant_rates(model, fit, fit_at), horizon)
    return Totals(zip(model.metrics, values.tolist(), strict=True))


def steady_state(
    diagram: Source, fit: str = "cdf", *, fit_at: float | str | None = None
) -> SteadyState:
    """The limit of the chain as time goes on, from its initial state.

    Where there are absorbing states or several closed classes, each has the probability of ending
    up in it.
    """
    model = load_model(diagram)
    account_fit_at(model, [fit], fit_at)
    return steady_model(model, fit, fit_at)


def steady_model(model: Model, fit: str, fit_at: float | str | None = None) -> SteadyState:
    """`steady_state` for a model."""
    from markovsim.chain.steady import limit

    live = model.pruned()
    rates = constant_rates(live, fit, fit_at)
    probabilities = limit(Chain.of(live, rates), live.initial)
    earned = probabilities @ reward_rates(live, rates)
    by_state = dict(zip(live.states, probabilities.tolist(), strict=True))
    return SteadyState(
        {state: by_state.get(state, 0.0) for state in model.states},
        dict(zip(model.metrics, earned.tolist(), strict=True)),
    )
