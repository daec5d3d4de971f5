"""Monte Carlo simulation, of a diagram or of an array's devices."""

from montecarlo.sampling.estimates import Estimate
from montecarlo.simulation import simulate

__all__ = ["Estimate", "simulate"]
