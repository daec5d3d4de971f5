"""The levels of the device-level simulator, from rough odds. They steer effort, not the answer."""

import numpy as np

from markovsim.chain.renewal import renewal_rates, time_grid
from markovsim.diagram.distributions import Distribution
from montecarlo.devices.spec import ArraySpec

__all__ = ["crash_boost", "levels_by_crowding", "levels_by_failures", "wrong_boost"]

_FAILURE_PATHS = 24.0  # In a mission, with each number of failed disks.
_CROWDING_PATHS = 12.0
_STEPS = 64
_HIGHEST = 1e100


def levels_by_failures(spec: ArraySpec, horizon: float) -> np.ndarray:
    repair = sum(spec.clocks[name].expectation() for name in ("replace", "rebuild"))
    entries = _pile_ups(spec.clocks["failure"], spec.code.n, repair, 1.0, spec.code.r + 1, horizon)
    return _levels(_FAILURE_PATHS, entries)


def levels_by_crowding(spec: ArraySpec, horizon: float) -> np.ndarray:
    lasting = spec.scrub_period / 2 or spec.clocks["scrub"].expectation()
    fatal = spec.code.r + spec.code.s + 1
    entries = _pile_ups(spec.clocks["lse"], spec.code.n, lasting, 1 / spec.stripes, fatal, horizon)
    return _levels(_CROWDING_PATHS, entries)


def wrong_boost(spec: ArraySpec) -> float:
    return _boost(0.5, spec.hep)


def crash_boost(spec: ArraySpec, horizon: float) -> float:
    exposure = min(spec.clocks["human_recovery"].expectation(), horizon)
    return _boost(0.1, float(spec.clocks["crash"].cumulative_hazard(exposure)))


def _boost(wanted: float, chance: float) -> float:
    return float(np.clip(wanted / chance, 1, 1e12)) if chance else 1.0


def _pile_ups(
    clock: Distribution, disks: int, lasting: float, meeting: float, most: int, horizon: float
) -> np.ndarray:
    """How often, in a mission, a fault is the first, the second, ... of those that meet.

    Young disks of shape below 1 fail together, so the rate is followed over time.
    """
    if clock.constant_rate() == 0 or clock.cumulative_hazard(horizon) == 0:
        return np.zeros(most)
    grid = time_grid(horizon, _STEPS)
    arrivals = disks * renewal_rates(clock, horizon, _STEPS) * np.diff(grid)
    so_far, middles = np.cumsum([0, *arrivals]), (grid[1:] + grid[:-1]) / 2
    present = np.interp(middles, grid, so_far) - np.interp(middles - lasting, grid, so_far)
    odds = np.minimum(present * meeting, 1)
    return np.array([arrivals @ (odds**others) for others in range(most)]) / np.cumprod(
        np.maximum(np.arange(most), 1.0)
    )


def _levels(paths: float, entries: np.ndarray) -> np.ndarray:
    wanted = np.divide(paths, entries, out=np.ones_like(entries), where=entries > 1e-300)
    return np.maximum.accumulate(np.clip([1, *wanted], 1, _HIGHEST))
