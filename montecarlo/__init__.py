"""Monte Carlo simulation, of a diagram or of an array's devices."""

from montecarlo.sampling.estimates import Estimate
from montecarlo.simulation import simulate, simulate_array

__all__ = ["Estimate", "simulate", "simulate_array"]
