"""All that is kept of a sample, so that memory does not grow with the runs."""

import math
from dataclasses import dataclass

import numpy as np

__all__ = ["Moments"]


@dataclass(frozen=True, eq=False)
class Moments:
    """For each metric. `spread` is the root of the summed squared deviations, whose square might
    underflow."""

    runs: int
    mean: np.ndarray
    spread: np.ndarray
    smallest: np.ndarray
    largest: np.ndarray

    @staticmethod
    def of(samples: np.ndarray) -> "Moments":
        """From one row of totals for each mission."""
        by_metric = np.ascontiguousarray(samples.T)
        smallest, largest = by_metric.min(axis=1), by_metric.max(axis=1)
        mean = np.clip(by_metric.mean(axis=1), smallest, largest)
        unit = np.where(largest > smallest, largest - smallest, 1)
        deviations = (by_metric - mean[:, None]) / unit[:, None]
        spread = unit * np.sqrt(np.square(deviations, out=deviations).sum(axis=1))
        return Moments(len(samples), mean, spread, smallest, largest)

    def merged(self, other: "Moments") -> "Moments":
        runs, shift = self.runs + other.runs, other.mean - self.mean
        between = shift * math.sqrt(self.runs * other.runs / runs)
        return Moments(
            runs,
            self.mean + shift * (other.runs / runs),
            np.hypot(np.hypot(self.spread, other.spread), between),
            np.minimum(self.smallest, other.smallest),
            np.maximum(self.largest, other.largest),
        )
