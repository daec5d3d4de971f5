"""The choice of rates that a picture or an export is made with."""

from dataclasses import dataclass

import numpy as np

from markovsim.chain.fits import clock_rates, edge_rates, require_fit
from markovsim.diagram.expressions import hours
from markovsim.diagram.model import Model

__all__ = ["Fit"]


@dataclass(frozen=True)
class Fit:
    """A rule for the rates, and the time at which it matches CDFs (None for the mission)."""

    name: str
    at: float | None

    @classmethod
    def of(cls, fit: str, fit_at: float | str | None) -> "Fit":
        return cls(require_fit(fit), None if fit_at is None else hours(fit_at, "fit_at"))

    def __str__(self) -> str:
        matched = self.at is not None and self.name != "mean"
        return f"{self.name} fit" + (f" at {self.at:g} h" if matched else "")

    def rates(self, model: Model) -> tuple[np.ndarray, np.ndarray]:
        """The rate of one copy of each clock, and the rate of each edge."""
        of_clocks = clock_rates(model, self.name, self.at)
        return of_clocks, edge_rates(model, of_clocks[model.clock])
