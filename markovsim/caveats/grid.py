"""The times and the ages at which the reference chain looks, and integrals over them.

Every width is the horizon over a power of two, so squaring one matrix gives the step of each.
"""

from functools import lru_cache

import numpy as np

from markovsim.diagram.distributions import Distribution

__all__ = ["Grid", "grid_for"]

# How many pieces each octave of time has, from the horizon down. With the first, they make 64.
_PIECES = (8,) * 4 + (2,) * 12 + (1,) * 7
_SLICES = 16  # Of each step of age, for integrating a law.
_CERTAIN = 700.0  # A cumulative hazard past which nothing survives.


def grid_for(horizon: float, shortest: float) -> "Grid":
    """A grid whose ages go well below `shortest`."""
    octaves = np.log2(horizon) - np.log2(shortest) + 5
    return _grid(horizon, int(np.clip(octaves, len(_PIECES), 64)))


def _edges(parts: tuple[int, ...]) -> np.ndarray:
    octaves = [(1 + np.arange(1, n + 1) / n) / 2 ** (k + 1) for k, n in enumerate(parts)]
    return np.concatenate([[0, 0.5 ** len(parts)], *reversed(octaves)])


class Grid:
    """Pieces of time, within which rates are constant, and ages, which include their ends."""

    def __init__(self, horizon: float, octaves: int) -> None:
        times, ages = _edges(_PIECES), _edges((8,) * 4 + (4,) * (octaves - 4))
        self.horizon, self.times, self.ages = horizon, times * horizon, ages * horizon
        self.widths = np.diff(self.times)
        self.middles = self.times[:-1] + self.widths / 2
        # A width of level k is horizon / 2**k.
        self.piece_levels = -np.log2(np.diff(times)).round().astype(int)
        self.age_levels = -np.log2(np.diff(ages)).round().astype(int)
        # Each age is read on both its sides, so that a burst of births is not given to one piece.
        blur = np.diff(self.ages, prepend=0) / 3
        sides = np.array([self.ages - blur, self.ages + blur])
        sides[1, -1] = sides[0, -1]
        began = (self.times - sides[..., None])[..., None]
        reached = np.clip((began - self.times[:-1]) / self.widths, 0, 1).mean(axis=0)
        # The share of the births in a piece (last) that reach an age (first) in a piece.
        self.reaching = np.diff(reached, axis=1)

    def piece_at(self, times: np.ndarray) -> np.ndarray:
        return np.clip(np.searchsorted(self.times, times) - 1, 0, len(self.widths) - 1)

    def windows(self, births: np.ndarray) -> np.ndarray:
        """The births (piece × column) that reach each age in each piece: age × piece × column."""
        flat = self.reaching.reshape(-1, len(births)) @ births
        return flat.reshape(len(self.ages), *births.shape)

    def race(self, laws: tuple[Distribution, ...], copies: np.ndarray, others: float) -> "Race":
        """The race of copies that start together, which `others` may end at a constant rate."""
        slices = np.linspace(self.ages[:-1], self.ages[1:], _SLICES, endpoint=False, axis=1)
        # Of two clocks that are due together, the first wins; one due at the horizon counts.
        hurries = 1 + 1e-10 * np.arange(len(laws), 0, -1)
        due = [
            time / hurry * side
            for law, hurry in zip(laws, hurries, strict=True)
            if (time := law.certain_time()) and time <= self.horizon
            for side in (1 - 1e-12, 1 + 1e-12)
        ]
        fine = np.unique([*slices.ravel(), self.horizon, *due])
        hazards = [law.cumulative_hazard(fine * h) for law, h in zip(laws, hurries, strict=True)]
        gained = np.diff(np.minimum(hazards, _CERTAIN), axis=1)
        total = copies @ gained + others * np.diff(fine)
        running = np.exp(-np.cumsum(np.append(0, total[:-1])))
        running *= np.divide(-np.expm1(-total), total, out=np.ones_like(total), where=total > 0)
        return Race(
            self, fine[:-1] + np.diff(fine) / 2, np.vstack([np.diff(fine), gained]) * running
        )


class Race:
    """What one start yields. Row 0 is hours, and each further row the firings of one copy."""

    def __init__(self, grid: Grid, ages: np.ndarray, amounts: np.ndarray) -> None:
        below = np.clip(np.searchsorted(grid.ages, ages) - 1, 0, len(grid.ages) - 2)
        upper = (ages - grid.ages[below]) / np.diff(grid.ages)[below]
        ends, size, pieces = np.append(below, below + 1), len(grid.ages), grid.piece_at(ages)
        # Shared between the two nearest ages, so that the mean age is kept.
        self.by_age = np.array(
            [np.bincount(ends, np.append(row * (1 - upper), row * upper), size) for row in amounts]
        )
        self.by_piece = np.array([np.bincount(pieces, row, len(grid.widths)) for row in amounts])


_grid = lru_cache(maxsize=4)(Grid)
