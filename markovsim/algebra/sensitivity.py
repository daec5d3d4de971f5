"""Elasticities: the percentage by which a metric moves when a rate or a parameter moves by 1%.

A mission total has no closed form, so these are differences of the numeric solver's totals. The
solver keeps relative accuracy, which leaves about seven good decimals after differencing.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from markovsim.algebra.budget import check_time
from markovsim.algebra.setting import Setting

__all__ = ["elasticities"]

_STEP = 1e-5
_DECIMALS = 7


def elasticities(setting: Setting) -> dict[str, np.ndarray]:
    """For each rate and parameter that the chain depends on, the elasticity of each metric.

    It is NaN where the metric is 0, or where the parameter can move neither way.
    """
    movers: dict[str, tuple[float, Callable[[float], Setting | None]]] = {}
    for clock, rate in enumerate(setting.clock_rates()):
        movers[setting.rate_names[clock]] = rate, functools.partial(setting.with_rate, clock)
    for name, value in setting.parameters.items():
        if name not in setting.graph.graph.get("shaped_by", ()):
            movers[name] = value, functools.partial(setting.with_parameter, name)
    base, found = setting.totals(), {}
    for name, (value, move) in movers.items():
        check_time()
        if value == 0 or math.isinf(value):
            continue
        up, down = move(value * (1 + _STEP)), move(value * (1 - _STEP))
        if not all(moved and _same_chain(moved, setting) for moved in (up, down)):
            with np.errstate(divide="ignore", invalid="ignore"):
                ratio = _slope(base, up, down, move, value) / np.where(base == 0, np.nan, base)
            found[name] = np.round(ratio, _DECIMALS) + 0.0  # Adding turns -0.0 into 0.0.
    return found


def _slope(
    base: np.ndarray,
    up: Setting | None,
    down: Setting | None,
    move: Callable[[float], Setting | None],
    value: float,
) -> np.ndarray:
    """The derivative by the relative change; one-sided at a bound, such as a probability of 1."""
    if up and down:
        return (up.totals() - down.totals()) / (2 * _STEP)
    near, step = (up, _STEP) if up else (down, -_STEP)
    if near and (far := move(value * (1 + 2 * step))):
        return (4 * near.totals() - far.totals() - 3 * base) / (2 * step)
    return np.full_like(base, np.nan)


def _same_chain(a: Setting, b: Setting) -> bool:
    return (
        a.model.mission == b.model.mission
        and np.array_equal(a.edge_rates(), b.edge_rates())
        and np.array_equal(a.model.edge_rewards, b.model.edge_rewards)
        and np.array_equal(a.model.state_rewards, b.model.state_rewards)
    )
