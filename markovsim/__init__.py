"""State diagrams, and their analytic side."""

from markovsim.diagram.distributions import Exponential, Fixed, Gamma, Lognormal, Uniform, Weibull
from markovsim.errors import DiagramError, MarkovsimWarning
from markovsim.loading import load
from markovsim.solving import solve, steady_state
from markovsim.version import __version__

__all__ = [
    "DiagramError",
    "Exponential",
    "Fixed",
    "Gamma",
    "Lognormal",
    "MarkovsimWarning",
    "Uniform",
    "Weibull",
    "__version__",
    "load",
    "solve",
    "steady_state",
]
